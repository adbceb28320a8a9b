"""Solves a portfolio problem, proves the plan, and explains a budget that is too small."""

import bisect
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION, PrecisionError, Proof, rounding
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.discrete.candidate import shares
from formulations.portfolio import induction
from formulations.portfolio.problem import LimitRow, PlanningProblem, life_cycle_costs
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError, SolverError
from mdp_models.core.limits import Limit, unattainable
from mdp_models.core.result import Certificate
from mdp_models.portfolio.lowering import BUDGET

_TIE_SLACK = 1e-8
_NOISE = 1e-13
_MOST_EXACT_ROWS = 16


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan's shares and exact occupation, with the prices and the bound that prove it."""

    problem: PlanningProblem
    shares: Floats
    occupation: Floats
    prices: Floats
    bound: float
    solver_objective: float | None = None
    helped_by: tuple[str, ...] = ()

    @property
    def objective(self) -> float:
        return self.problem.objective(self.occupation)

    @property
    def proof(self) -> Proof:
        size = max(abs(self.objective), self.problem.negligible)
        return Proof(self.objective, self.bound, size, self.problem.violation(self.occupation))

    def certificate(self, request: Request) -> Certificate:
        mdp = self.problem.network.mdp
        arriving = np.vstack([mdp.initial, self.occupation[:-1] @ mdp.transitions])
        leaving = np.array([mdp.by_state(row) for row in self.occupation])
        return self.proof.certificate(
            flow_residual=float(np.abs(leaving - arriving).max()),
            solved_by=(request.method, *self.helped_by),
            solver_objective=self.solver_objective,
        )


@dataclass(frozen=True)
class Planner:
    """Solves problems by one method, within one deadline."""

    request: Request
    effort: Effort = field(default_factory=Effort)

    def solve(self, problem: PlanningProblem) -> Plan:
        """Return the best plan, or raise InfeasibleError naming the first year that fails."""
        if (plan := self.find(problem)) is None:
            raise self._diagnose(problem)
        return plan

    def find(self, problem: PlanningProblem) -> Plan | None:
        """Return the best plan, or None if no plan meets the rows."""
        if (plan := self._unchecked(problem)) is None or plan.proof.is_optimal:
            return plan
        raise plan.proof.unverified()

    def cheapest_tie(self, plan: Plan) -> Plan:
        """Among the plans as good by another goal, take the one of least life-cycle cost."""
        problem, most = plan.problem, plan.objective * (1 + _TIE_SLACK)
        rows = [
            replace(r, level=most, is_elastic=False) if r.is_elastic else r for r in problem.rows
        ]
        if problem.costs.any():
            rows.append(LimitRow(Limit("goal", most), None, 1, most, problem.costs.ravel()))
        try:
            tied = self._unchecked(
                replace(problem, costs=life_cycle_costs(problem.network), rows=rows)
            )
        except SolverError:
            self.request.deadline.check()
            return plan
        cheaper = tied and replace(plan, shares=tied.shares, occupation=tied.occupation)
        return cheaper if cheaper and cheaper.proof.is_optimal else plan

    def _unchecked(self, problem: PlanningProblem) -> Plan | None:
        deadline, is_small = self.request.deadline, len(problem.rows) <= _MOST_EXACT_ROWS
        if self.request.method == "lp":
            return self._by_lp(problem)
        if self.request.method == "decomposition":
            return self._by_decomposition(problem)
        if is_small:
            with suppress(PrecisionError):
                plan = self._plan(problem, induction.solve(problem, deadline, self.effort))
                if plan and plan.proof.is_optimal:
                    return plan
        return self._plan(
            problem, induction.solve(problem, deadline, self.effort, exactly=is_small)
        )

    def _by_lp(self, problem: PlanningProblem) -> Plan | None:
        from formulations.portfolio import lp

        deadline, is_small = self.request.deadline, len(problem.rows) <= _MOST_EXACT_ROWS
        try:
            plan = self._plan(problem, lp.solve(problem, deadline, self.effort))
            if plan is None or plan.proof.is_optimal or not is_small:
                return plan
        except PrecisionError:
            if not is_small:
                raise
        plan = self._plan(problem, induction.solve(problem, deadline, self.effort, exactly=True))
        return plan and replace(plan, helped_by=("backward_induction",))

    def _by_decomposition(self, problem: PlanningProblem) -> Plan | None:
        from formulations.portfolio.decomposition import attempts

        if (
            not problem.relief_per_allowance.any()
        ):  # The smoothed dual has no place for an allowance.
            with suppress(PrecisionError):
                for found in attempts(problem, self.request.deadline, self.effort):
                    if (plan := self._plan(problem, found)) and plan.proof.is_optimal:
                        return plan
                    if _rules_out_every_plan(problem, found[1]):
                        return None
        plan = self._by_lp(problem)
        return plan and replace(plan, helped_by=("lp", *plan.helped_by))

    def _plan(self, problem: PlanningProblem, found: Any) -> Plan | None:
        if found is None:
            return None
        (occupation, prices, *by_highs), network = found, problem.network
        mdp, values = network.mdp, induction.pair_values(network, problem.priced_costs(prices))
        # A trace of flow is noise, unless a huge weight makes it count.
        reach = np.maximum(np.abs(mdp.costs) / mdp.ordinary(mdp.costs), 1)
        by_year = zip(occupation, induction.best_shares(network, values), strict=True)
        plan = np.array(
            [shares(mdp, np.where(x * reach > _NOISE, x, 0), best) for x, best in by_year]
        )
        bound = mdp.initial @ mdp.least(values[0]) - prices @ problem.bounds
        terms = mdp.initial @ np.abs(mdp.least(values[0])) + prices @ np.abs(problem.bounds)
        bound -= len(plan) * rounding(mdp.widest_row + len(prices)) * terms
        occupation = network.forecast(plan)
        # No better plan needs more allowance than this one.
        bound += min(1 - float(prices @ problem.relief_per_allowance), 0) * problem.allowance(
            occupation
        )
        return Plan(problem, plan, occupation, prices, float(bound), *by_highs)

    def _least(
        self, problem: PlanningProblem, elastic: Sequence[LimitRow], kept: Sequence[LimitRow]
    ) -> float | None:
        """Return the least allowance on the elastic rows, if the kept ones can be met."""
        if not elastic:
            return None
        plan = self._unchecked(problem.relaxing(elastic, kept))
        return plan.objective if plan else None

    def _diagnose(self, problem: PlanningProblem) -> InfeasibleError:
        def until(year: int) -> list[LimitRow]:
            return [r for r in problem.rows if not r.is_elastic and (r.year or 0) <= year]

        def fails(year: int) -> bool:
            return self._unchecked(replace(problem, rows=until(year))) is None

        year = bisect.bisect_left(range(len(problem.costs) - 1), True, key=fails)
        rows, unit = until(year), problem.network.model.cost_unit
        budgets = [row for row in rows if row.limit.name == BUDGET]
        limits = [row for row in rows if row.limit.name != BUDGET]
        model = problem.network.model
        rules = [*dict.fromkeys(str(row.limit) for row in limits)]
        rules += ["the work that must be done"] * bool(problem.barred[: year + 1].any())
        kept, when_named = " and ".join(rules) or "the limits", model.calendar[year]
        for short, when in ((budgets[-1:], "in that year"), (budgets, "in each year up to it")):
            if (
                extra := self._least(problem, short, [*budgets[: -len(short)], *limits])
            ) is not None:
                return InfeasibleError(
                    f"the budget cannot keep {kept} in year {when_named}, the first year that "
                    f"fails: the shortfall is {_amount(extra)} {unit} {when}. Later years may need "
                    "more too. --minimize budget finds the least flat budget, and --closest the "
                    "closest plan within this one (in Python, minimize='budget' and closest=True)",
                    BUDGET,
                    budgets[-1].level + extra,
                )
        for row in (each for each in limits if each.year in (year, None)):
            others = [each for each in limits if each is not row]
            if (extra := self._least(problem, [row], others)) is not None:
                error = unattainable(row.limit, row.level + row.sign * extra, (), "plan")
                error.args = (f"in year {when_named}, at any budget, {error}",)
                return error
        return InfeasibleError(f"in year {when_named}, at any budget, no plan keeps {kept}")


def _amount(money: float) -> str:
    return f"{math.ceil(money):,}" if money >= 1e6 else f"{money:,.7g}"


def _rules_out_every_plan(problem: PlanningProblem, prices: Floats) -> bool:
    """Tell whether every plan passes the rows, once they are summed at these prices."""
    mdp = problem.network.mdp
    least = mdp.least(induction.pair_values(problem.network, problem.priced_costs(prices, 0))[0])
    return bool(mdp.initial @ least - prices @ problem.bounds > MOST_VIOLATION * prices.sum())
