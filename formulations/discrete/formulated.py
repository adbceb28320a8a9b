"""Hands the LP to users as a Pyomo model, and solves it back once they have added to it.

A row over the occupation alone becomes one more limit of the problem, so it gets a shadow price
and the full certificate. With rows over other variables, HiGHS solves the model as it stands, and
the policy is checked against those rows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.repn import generate_standard_repn

from formulations.common.certifier.cycles import GainingCycleError
from formulations.common.certifier.goals import way_to_end
from formulations.common.effort import Effort
from formulations.common.family import Deadline, Request
from formulations.discrete.candidate import candidates_for, widened
from formulations.discrete.iteration import policy_iteration
from formulations.discrete.lp_solver import flows
from formulations.discrete.occupation_lp import build_lp, scaled_objective
from formulations.discrete.optimum import OptionSolver, ThresholdRules, no_rules
from formulations.discrete.part import Part
from formulations.discrete.problem import Problem, limit_rows
from formulations.discrete.randomized import has_solver_cost
from formulations.discrete.relaxation import Relaxation, priced_relaxation
from formulations.lp.highs import Program
from formulations.lp.user_rows import UserRows
from mdp_models.core import notes
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError, ModelError, SolverError
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.result import Result
from mdp_models.core.sparse import Measure

_ROW_TOLERANCE = 1e-7


def formulate(
    option: Option,
    limits: Sequence[Limit],
    lift: Callable[[Solution], Result],
    threshold_rules: ThresholdRules = no_rules,
) -> Any:
    """Return the readable LP of one option, with a ``read_back`` that solves it to a Result."""
    problem = Problem(option.mdp, limit_rows(option.mdp, limits), Deadline(), Effort())
    lp = build_lp(problem, readable=True)
    lp.name = " ".join([lp.name, *(f"{key}={at}" for key, at in option.settings.items())])
    rows = UserRows(lp, editable=lp.limit.values())
    lp.read_back = _ReadBack(lp, option, tuple(limits), problem, rows, lift, threshold_rules)
    return lp


@dataclass(frozen=True)
class _ReadBack:
    lp: Any
    option: Option
    limits: tuple[Limit, ...]
    problem: Problem
    user_rows: UserRows
    lift: Callable[[Solution], Result]
    threshold_rules: ThresholdRules

    def __call__(self, request: Request) -> Result:
        if (rows := self.user_rows.as_limits()) is None:
            solution = self._solve_as_it_stands(request, self.user_rows.added())
        else:
            solution = self._solve_as_limits(request, rows)
        self.user_rows.load(solution.best.occupation)
        return self.lift(solution)

    def _declared(self) -> Iterator[Limit]:
        """Yield the declared limits, at the levels and on the sides that the LP now has."""
        ratios = {row.name for row in self.problem.rows if row.per is not None}
        for limit in self.limits:
            sides = {
                side: value(self.lp.level[name, side])
                for name, side in self.lp.sides
                if name == limit.name and self.lp.limit[name, side].active
            }
            if limit.name in ratios:
                if any(sides.values()):
                    raise ModelError(f"{limit.name} is a ratio: formulate again to move its level")
                sides = {side: getattr(limit, side) for side in sides}
            if sides:
                yield Limit(limit.measure, name=limit.name, **sides)

    def _solve_as_limits(self, request: Request, rows: list[tuple[Limit, Floats]]) -> Solution:
        mdp = self.option.mdp
        measures, limits = dict(mdp.measures), list(self._declared())
        for limit, weights in rows:
            name = limit.name + " (row)" * (limit.name in measures)
            measures[name] = Measure(weights, mdp.durations)
            limits.append(replace(limit, measure=name))
        option = replace(self.option, mdp=replace(mdp, measures=measures))
        return OptionSolver([option], request, self.threshold_rules).solve(as_limits(limits))

    def _solve_as_it_stands(self, request: Request, added: list[Any]) -> Solution:
        if request.policy != "randomized":
            raise ModelError("rows over other variables need policy='randomized'")
        lp, mdp, limits = self.lp, self.option.mdp, tuple(self._declared())
        problem = Problem(mdp, limit_rows(mdp, limits), request.deadline, Effort())
        program = Program(lp, problem.effort)
        lp.objective.deactivate()
        lp.scaled_objective = scaled_objective(lp, mdp)
        try:
            if not program.solve(problem.deadline, ("branch_and_bound",)):
                raise InfeasibleError("no policy meets the limits together with the added rows")
            program.load_values()
        finally:
            lp.del_component("scaled_objective")
            lp.objective.activate()
        part = Part.of(mdp)
        smaller, (occupation, passage) = part.narrowed(problem), flows(program, lp)
        relaxed = _bounded_without_limits(smaller, occupation[part.kept], passage[part.kept])
        cost = program.objective * lp.cost_scale
        for found in candidates_for(smaller, replace(relaxed, solver_cost=cost)):
            candidate = widened(found, part, problem)
            self.user_rows.load(candidate.chain.occupation)
            if (
                candidate.proof.keeps_limits
                and has_solver_cost(candidate)
                and all(map(_holds, added))
            ):
                best = candidate.noting(notes.SOLVED_AS_IT_STANDS).outcome(self.option, ("lp",))
                return Solution(
                    best=replace(best, shadow_prices={}),
                    method="lp",
                    limits=limits,
                    iterations=problem.effort.iterations,
                )
        raise SolverError("no stationary policy was found that attains the extended LP's solution")


def _bounded_without_limits(problem: Problem, occupation: Floats, passage: Floats) -> Relaxation:
    """Give a flow the bound of the problem without limits, which has none if a cycle gains."""
    mdp, prices = problem.mdp, np.zeros(len(problem.rows))
    try:
        unlimited = policy_iteration(mdp, mdp.costs, problem.deadline)
    except GainingCycleError:
        return Relaxation(
            occupation=occupation,
            passage=passage,
            prices=prices,
            bound=-np.inf,
            pairs=way_to_end(mdp),
            ties=lambda: occupation > 0,
        )
    return priced_relaxation(problem, unlimited, prices, occupation=occupation, passage=passage)


def _holds(row: Any) -> bool:
    terms = generate_standard_repn(row.body)
    sizes = (abs(w * x.value) for w, x in zip(terms.linear_coefs, terms.linear_vars, strict=True))
    return row.slack() >= -_ROW_TOLERANCE * max(sum(sizes), 1e-3)
