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
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from formulations.common.certifier.cycles import GainingCycleError
from formulations.common.certifier.goals import way_to_end
from formulations.common.effort import Effort
from formulations.common.family import Deadline, Request
from formulations.discrete.candidate import candidates_for, widened
from formulations.discrete.iteration import policy_iteration
from formulations.discrete.lp_solver import flows
from formulations.discrete.occupation_lp import build_lp, scaled_objective
from formulations.discrete.optimum import ThresholdRules, no_rules
from formulations.discrete.part import Part
from formulations.discrete.problem import Problem, limit_rows
from formulations.discrete.randomized import has_solver_cost
from formulations.discrete.relaxation import Relaxation, priced_relaxation
from formulations.discrete.rest import Resting
from formulations.discrete.rest_search import resting_in, solver_for, with_policy
from formulations.lp.highs import Program
from formulations.lp.user_rows import UserRows
from mdp_models.core import notes
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import InfeasibleError, ModelError, SolverError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.result import Result
from mdp_models.core.sparse import Measure

_ROW_TOLERANCE = 1e-7  # HiGHS's default feasibility tolerance, here as a share of a row's terms
_LEAST_ROW_SIZE = 1e-3  # so that a row whose terms are all but zero still has some tolerance


def formulate(
    option: Option,
    limits: Sequence[Limit],
    lift: Callable[[Solution], Result],
    threshold_rules: ThresholdRules = no_rules,
) -> Any:
    """Return the readable LP of one option, with a ``read_back`` that solves it to a Result."""
    resting = resting_in(option, [limit.measure for limit in limits])
    mdp = resting.lowered if resting else option.mdp
    problem = Problem(mdp, limit_rows(mdp, limits), Deadline(), Effort())
    lp = build_lp(problem, readable=True)
    lp.name = " ".join([lp.name, *(f"{key}={at}" for key, at in option.settings.items())])
    rows = UserRows(lp, editable=lp.limit.values())
    lp.read_back = _ReadBack(
        lp, option, tuple(limits), problem, rows, lift, threshold_rules, resting
    )
    return lp


@dataclass(frozen=True)
class _ReadBack:
    """Solves an LP that users may have edited, and gives the answer in the model's terms."""

    lp: Any
    option: Option
    limits: tuple[Limit, ...]
    problem: Problem
    user_rows: UserRows
    lift: Callable[[Solution], Result]
    threshold_rules: ThresholdRules
    resting: Resting | None

    def __call__(self, request: Request) -> Result:
        if (rows := self.user_rows.as_limits()) is None:
            solve = self._solve_with_rest if self.resting else self._solve_as_it_stands
            solution = solve(request, self.user_rows.added())
        else:
            solution = self._solve_as_limits(request, rows)
        best = solution.best
        self.user_rows.load(
            self.resting.lowered_occupation(best) if self.resting else best.occupation
        )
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
                # A ratio's level is inside its weights, so the LP's own level must stay at 0.
                if any(sides.values()):
                    raise ModelError(
                        say(
                            "{limit} is a ratio: formulate again to move its level",
                            limit=limit.name,
                        )
                    )
                sides = {side: getattr(limit, side) for side in sides}
            if sides:
                yield Limit(limit.measure, name=limit.name, **sides)

    def _solve_as_limits(self, request: Request, rows: list[tuple[Limit, Floats]]) -> Solution:
        """Make each added row a measure with a limit, and solve as for any other model."""
        mdp = self.option.mdp
        measures = dict(mdp.measures)
        limits = list(self._declared())
        for limit, weights in rows:
            name = limit.name
            if name in measures:
                name = f"{name} (row)"  # not translated
            measures[name] = Measure(self._on_own_pairs(weights), mdp.durations)
            limits.append(replace(limit, measure=name))
        option = replace(self.option, mdp=replace(mdp, measures=measures))
        request = replace(request, limits=as_limits(limits))
        return solver_for([option], request, self.threshold_rules).solve(request.limits)

    def _on_own_pairs(self, weights: Floats) -> Floats:
        """Return a row's weights for the model's pairs, without those that stand for rest."""
        if self.resting is None:
            return weights
        if weights[~self.resting.is_own].any():
            raise ModelError(
                say(
                    "an added row cannot count {action!r}, which is no action of the model",
                    action=self.problem.mdp.action_labels[-1],
                )
            )
        return weights[self.resting.is_own]

    def _solve_with_rest(self, request: Request, added: list[Any]) -> Solution:
        """Solve as it stands, where no policy may rest on a pair that an added row counts."""
        resting = self.resting
        assert resting is not None
        variables = list(self.lp.occupation.values())
        counted = self._counted_by(added)
        allowed = replace(resting, free=resting.free & ~counted).states
        is_barred = ~resting.is_own & ~np.isin(self.problem.mdp.pair_states, allowed)
        barred = [variables[pair] for pair in np.flatnonzero(is_barred[:-1])]  # the last is a goal
        for variable in barred:
            variable.setub(0)
        try:
            solution = self._solve_as_it_stands(request, added)
        finally:
            for variable in barred:
                variable.setub(None)
        if resting.conflict(solution.best) is not None:
            raise _not_attained()
        settled = resting.lifted(solution.best, spare_busy=True)
        if (settled.used_for_ever & counted).any():
            raise _not_attained()
        return with_policy(solution, settled)

    def _counted_by(self, added: list[Any]) -> Bools:
        """Mark the model's pairs that appear in some rows."""
        named = {id(each) for row in added for each in identify_variables(row.body)}
        appears = np.array([id(each) in named for each in self.lp.occupation.values()], dtype=float)
        return self._on_own_pairs(appears) > 0

    def _solve_as_it_stands(self, request: Request, added: list[Any]) -> Solution:
        """Let HiGHS solve the whole Pyomo model, and find a policy that attains its solution."""
        if request.policy != "randomized":
            raise ModelError(say("rows over other variables need policy='randomized'"))
        mdp = self.problem.mdp
        option = replace(self.option, mdp=mdp)
        limits = tuple(self._declared())
        problem = Problem(mdp, limit_rows(mdp, limits), request.deadline, Effort())
        program = self._solved_program(problem)
        part = Part.of(mdp)
        smaller = part.narrowed(problem)
        occupation, passage = flows(program, self.lp)
        relaxed = _bounded_without_limits(smaller, occupation[part.kept], passage[part.kept])
        relaxed = replace(relaxed, solver_cost=program.objective * self.lp.cost_scale)
        for found in candidates_for(smaller, relaxed):
            candidate = widened(found, part, problem)
            self.user_rows.load(candidate.chain.occupation)
            is_attained = candidate.proof.keeps_limits and has_solver_cost(candidate)
            if is_attained and all(_holds(row) for row in added):
                best = candidate.noting(notes.SOLVED_AS_IT_STANDS).outcome(option, ("lp",))
                return Solution(
                    best=replace(best, shadow_prices={}),
                    method="lp",
                    limits=limits,
                    iterations=problem.effort.iterations,
                )
        raise _not_attained()

    def _solved_program(self, problem: Problem) -> Program:
        """Solve with a scaled objective, and then put the readable one back."""
        lp = self.lp
        program = Program(lp, problem.effort)
        lp.objective.deactivate()
        lp.scaled_objective = scaled_objective(lp, problem.mdp)
        try:
            if not program.solve(problem.deadline, ("branch_and_bound",)):
                raise InfeasibleError(
                    say("no policy meets the limits together with the added rows")
                )
            program.load_values()
        finally:
            lp.del_component("scaled_objective")
            lp.objective.activate()
        return program


def _not_attained() -> SolverError:
    return SolverError(
        say("no stationary policy was found that attains the extended LP's solution")
    )


def _bounded_without_limits(problem: Problem, occupation: Floats, passage: Floats) -> Relaxation:
    """Give a flow the bound of the problem without limits, which has none if a cycle gains."""
    mdp = problem.mdp
    prices = np.zeros(len(problem.rows))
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
    """Whether a Pyomo constraint is met by the values now in its variables."""
    body = generate_standard_repn(row.body)
    terms = zip(body.linear_coefs, body.linear_vars, strict=True)
    size = sum(abs(coefficient * variable.value) for coefficient, variable in terms)
    return row.slack() >= -_ROW_TOLERANCE * max(size, _LEAST_ROW_SIZE)
