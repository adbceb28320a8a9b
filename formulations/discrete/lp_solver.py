"""Solves the occupation LP on HiGHS, and proves the answer from our own matrices."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.common.certifier.linear_system import is_banded
from formulations.discrete.occupation_lp import build_lp
from formulations.discrete.problem import Problem
from formulations.discrete.pruning import pruned
from formulations.discrete.relaxation import Relaxation, best_at_prices, priced_relaxation
from formulations.lp.highs import Algorithm, Program
from mdp_models.core import notes
from mdp_models.core.arrays import Floats

# Rough sizes at which another algorithm is tried first. They affect speed only.
_SIMPLEX_STATES = 200  # up to here, even a basis that fills in is small
_MANY_CHOICES = 3  # pairs for each state
_MANY_PAIRS = 5_000

# What is taken for HiGHS's noise. Its default tolerances, primal and dual, are 1e-7.
_TRACE = 1e-7  # a share of all occupation that may be no more than infeasibility
_NEARLY_TIED = 1e-7  # a reduced cost that HiGHS need not tell from zero
_VISITED = 1e-9  # to drop a share above this is a correction, which the certificate mentions
_ROUNDING = 1e-14  # a share of one state's occupation that is some tens of rounding errors


class LoadedLP:
    """One problem's LP, kept in HiGHS so that a moved limit costs only a few pivots."""

    def __init__(self, problem: Problem) -> None:
        started = time.perf_counter()
        smaller, self._kept = pruned(problem)
        self._lp = build_lp(smaller)
        problem.effort.timings["build"] += time.perf_counter() - started
        self._built_for = problem
        self._program = Program(self._lp, problem.effort, only_parameters_change=True)
        self._algorithms = _algorithms_for(problem)

    def fits(self, problem: Problem) -> bool:
        """Whether the problem differs from the loaded one only in its limits' levels."""
        built = self._built_for
        if problem.mdp is not built.mdp or len(problem.rows) != len(built.rows):
            return False
        rows = zip(problem.rows, built.rows, strict=True)
        return all(np.array_equal(new.weights, old.weights) for new, old in rows)

    def relax(self, problem: Problem) -> Relaxation | None:
        """Solve, or return None if HiGHS finds the LP infeasible."""
        lp = self._lp
        program = self._program
        sides = list(zip(lp.level.values(), self._built_for.rows, problem.rows, strict=True))
        for level, built, row in sides:
            level.set_value(built.sign * row.bound)
        program.effort = problem.effort
        if not program.solve(problem.deadline, self._algorithms):
            return None
        self._algorithms = ("simplex", "interior_point")  # only simplex can start from a basis
        # The loaded rows keep the scales of their first levels; prices are for the new scales.
        rescale = np.array([row.scale / built.scale for _, built, row in sides])
        prices = np.maximum(-program.duals(lp.limit.values()), 0) * lp.cost_scale * rescale
        occupation, passage = np.zeros((2, len(self._kept)))
        occupation[self._kept], passage[self._kept] = flows(program, lp)
        completed = _complete(problem, occupation, passage, prices)
        return replace(completed, solver_cost=program.objective * lp.cost_scale)


def _algorithms_for(problem: Problem) -> tuple[Algorithm, ...]:
    """Put first what suits the LP's shape. Simplex's bases fill in if it is large and scattered."""
    mdp = problem.mdp
    has_many_choices = mdp.pair_count >= max(_MANY_CHOICES * mdp.state_count, _MANY_PAIRS)
    if mdp.after is not None and has_many_choices and not mdp.is_average:
        # Presolve would fold the shared rows back into every pair.
        return "plain_primal_simplex", "simplex", "interior_point"
    is_scattered = mdp.after is None and not is_banded(mdp.transitions, mdp.pair_states)
    if mdp.state_count > _SIMPLEX_STATES and is_scattered:
        return "interior_point", "simplex"
    return "simplex", "interior_point"


def flows(program: Program, lp: Any) -> tuple[Floats, Floats]:
    """Read the occupation and the passing flow of the last solution."""
    occupation = np.maximum(program.values(lp.occupation.values()), 0)
    if lp.component("passage") is None:
        return occupation, np.zeros_like(occupation)
    return occupation, np.maximum(program.values(lp.passage.values()), 0)


def _complete(problem: Problem, occupation: Floats, passage: Floats, prices: Floats) -> Relaxation:
    """Give every state a dual value and an action.

    Where the LP has no occupation it names no action, and its duals are arbitrary. Improving its
    policy at its own prices settles both, and gives a bound that does not rest on HiGHS.
    """
    mdp = problem.mdp
    is_occupied = mdp.by_state(occupation)[mdp.pair_states] != 0
    flow = np.where(is_occupied, occupation, passage)
    start = mdp.best_pairs(-flow)  # each state's busiest pair
    priced, prices = best_at_prices(problem, prices, start)
    is_trace = occupation < _TRACE * occupation.sum()
    is_noise = is_trace & ~priced.test.ties(_NEARLY_TIED)
    is_corrected = (occupation[is_noise] > _VISITED * occupation.sum()).any()
    if (
        not problem.has_limits
    ):  # Only a limit calls for mixing, so each state keeps its busiest action.
        is_noise |= mdp.certain(start) == 0
    is_noise |= occupation < _ROUNDING * mdp.by_state(occupation)[mdp.pair_states]
    return priced_relaxation(
        problem,
        priced,
        prices,
        occupation=np.where(is_noise, 0, occupation),
        passage=passage,
        fallbacks=(notes.LP_CORRECTED,) if is_corrected else (),
    )
