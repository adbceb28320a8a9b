"""The best stationary policy, which may mix actions, by LP or by iteration."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.common.certifier.proof import MOST_ERROR, PrecisionError
from formulations.common.certifier.rational import TooLargeError
from formulations.discrete import circulation, stationary
from formulations.discrete.candidate import Candidate, attained, widened
from formulations.discrete.iteration import ITERATIONS
from formulations.discrete.part import Part
from formulations.discrete.problem import Problem
from formulations.discrete.relaxation import Relaxation, UnboundedError, relax, relax_exactly
from mdp_models.core import notes
from mdp_models.core.sparse import Measure

_SOLVER_COST_ERROR = 1e-6  # ten times HiGHS's default tolerances, which its objective inherits


class RandomizedSolver:
    """Solves problems by one method, and keeps the last LP loaded for the next."""

    def __init__(self, method: str) -> None:
        self.method = method
        self._loaded: Any = None
        self._part: Part | None = None

    def solve(self, problem: Problem) -> Candidate | None:
        """Return the best policy, or None if no policy meets the limits."""
        if problem.mdp.is_undiscounted:
            return self._to_goal(problem)
        return self._by_method(problem)

    def _to_goal(self, problem: Problem) -> Candidate | None:
        """Solve on the part of the problem that a policy can use and still be sure to end."""
        if self._part is None or self._part.whole is not problem.mdp:
            self._part = Part.of(problem.mdp)
        smaller = self._part.narrowed(problem)
        try:
            found = self._by_method(smaller)
        except UnboundedError as unbounded:
            if not problem.has_limits:
                raise
            found = _despite_a_gaining_cycle(smaller, unbounded)
        if found is None:
            return None
        return widened(found, self._part, problem)

    def _by_method(self, problem: Problem) -> Candidate | None:
        """Solve by the method that was asked for. Without a discount, it must be given a part."""
        mdp = problem.mdp
        if self.method == "lp":
            return self._by_lp(problem)
        if not problem.has_limits and len(mdp.measures) == 1 and not mdp.is_undiscounted:
            with suppress(PrecisionError):
                if found := self._by_values_alone(problem):
                    return found
        relaxed = relax(problem, self.method)
        return _as_policy(problem, relaxed) if relaxed else None

    def _by_lp(self, problem: Problem) -> Candidate | None:
        """Take the LP's policy if it can be proven, by the LP's own prices or by any others."""
        from formulations.discrete.lp_solver import LoadedLP

        if self._loaded is None or not self._loaded.fits(problem):
            self._loaded = LoadedLP(problem)
        solved = None
        found = None
        with suppress(PrecisionError):
            solved = self._loaded.relax(problem)
            found = attained(problem, solved) if solved else None
        if found and found.proof.is_optimal:
            return _noting_another_cost(found)
        # Our own arithmetic confirms an infeasible LP, and corrects an inexact one.
        relaxed = relax(problem, "policy_iteration", solved.pairs if solved else None)
        if relaxed is None:
            return None
        if found:  # The LP's policy may be right, and only its prices too rough to prove it.
            found = replace(found, bound=relaxed.bound, prices=relaxed.prices, notes=relaxed.notes)
            if found.proof.is_optimal:
                return _noting_another_cost(found)
        relaxed = replace(relaxed, fallbacks=(notes.LP_REPLACED, *relaxed.fallbacks))
        found = _as_policy(problem, relaxed)
        if found is None:
            return None
        return replace(found, solver_cost=solved.solver_cost if solved else None)

    def _by_values_alone(self, problem: Problem) -> Candidate | None:
        """With nothing but the objective to measure, iteration can do without the occupation."""
        best = ITERATIONS[self.method](problem.mdp, problem.mdp.costs, problem.deadline)
        problem.effort.iterations += best.steps
        cost = best.test.estimate
        most = best.test.upper_bound(best.pairs)
        if best.has_stalled or max(most - cost, cost - best.bound) > MOST_ERROR * abs(cost):
            return None
        return Candidate(
            problem,
            best.chain,
            best.bound,
            prices=np.zeros(0),
            valuation=best.test.valuation,
            needs_occupation=False,
        )


def has_solver_cost(found: Candidate) -> bool:
    """Whether a policy costs what HiGHS said. If not, the states that we completed decided it."""
    distance = np.inf if found.solver_cost is None else abs(found.solver_cost - found.cost)
    return distance <= _SOLVER_COST_ERROR * found.proof.size


def _noting_another_cost(found: Candidate) -> Candidate:
    """Note that the LP's answer was replaced, if the proven policy's cost is not HiGHS's."""
    if has_solver_cost(found):
        return found
    return replace(found, fallbacks=(notes.LP_REPLACED,))


def _despite_a_gaining_cycle(problem: Problem, unbounded: UnboundedError) -> Candidate | None:
    """Return the best policy if the limits bar the way to the cycle, or None if they bar all."""
    with suppress(TooLargeError):
        return circulation.best_joined(problem)
    # The problem is too large for exact fractions. Ask only whether the limits can be met.
    nothing = {problem.mdp.objective: Measure(np.zeros(problem.mdp.pair_count))}
    at_no_cost = replace(problem, mdp=replace(problem.mdp, measures=nothing))
    if relax(at_no_cost, "policy_iteration") is None:
        return None
    raise unbounded


def _as_policy(problem: Problem, relaxed: Relaxation) -> Candidate | None:
    """Return the policy that attains a relaxation, or else the nearest within the limits."""
    found = attained(problem, relaxed)
    if not found.proof.is_optimal and relaxed.priced:
        # A mixture can be right in its totals, and yet too coarse in the rare moves that split it.
        with suppress(PrecisionError):
            if (exact := relax_exactly(problem, relaxed.pairs)) is None:
                return None
            relaxed = replace(exact, fallbacks=(*relaxed.fallbacks, *exact.fallbacks))
            found = attained(problem, relaxed)
    if found.proof.is_optimal:
        return found
    if problem.mdp.is_average:
        memory_error = stationary.needs_memory(problem, relaxed)
        if memory_error:
            if searched := stationary.search(problem, relaxed):
                fallbacks = (*searched.fallbacks, notes.SEARCHED_FOR_NO_MEMORY)
                return replace(searched, fallbacks=fallbacks)
            if problem.rows:
                raise memory_error
    if problem.mdp.is_undiscounted and circulation.detached(problem.mdp, relaxed.occupation).any():
        with suppress(TooLargeError):
            return circulation.best_joined(problem)
        raise circulation.not_attained(problem.mdp, relaxed)
    if found.proof.keeps_limits:
        return found
    raise found.proof.unverified()
