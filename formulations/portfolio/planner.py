"""Solves a portfolio problem by the method asked for, and by another where that one fails."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from formulations.common.certifier.proof import PrecisionError
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.portfolio import induction
from formulations.portfolio.plan import Plan, exact_plan, rules_out_every_plan
from formulations.portfolio.problem import AT_MOST, LimitRow, PlanningProblem, life_cycle_costs
from mdp_models.core.errors import SolverError
from mdp_models.core.limits import Limit

_TIE_SLACK = 1e-8  # as a share of the objective: a tenth of the gap that a proof allows
_MOST_EXACT_ROWS = 16  # fractions grow longer with each row, and soon become too slow


@dataclass(frozen=True)
class Planner:
    """Solves problems by one method, within one deadline."""

    request: Request
    effort: Effort = field(default_factory=Effort)

    def find(self, problem: PlanningProblem) -> Plan | None:
        """Return the best plan, proven, or None if no plan meets the rows."""
        plan = self.attempt(problem)
        if plan is not None and not plan.proof.is_optimal:
            raise plan.proof.unverified()
        return plan

    def attempt(self, problem: PlanningProblem) -> Plan | None:
        """Return the best plan found, even if its proof falls short, or None if there is none."""
        if self.request.method == "lp":
            return self._by_lp(problem)
        if self.request.method == "decomposition":
            return self._by_decomposition(problem)
        return self._by_induction(problem)

    def cheapest_tie(self, plan: Plan) -> Plan:
        """Among the plans as good by another goal, take the one of least life-cycle cost.

        If that one cannot be found and proven, the given plan stands.
        """
        try:
            tied = self.attempt(_least_cost_among_ties(plan))
        except SolverError:
            self.request.deadline.check()
            return plan
        if tied is None:
            return plan
        cheaper = replace(plan, shares=tied.shares, occupation=tied.occupation)
        return cheaper if cheaper.proof.is_optimal else plan

    def _by_induction(self, problem: PlanningProblem) -> Plan | None:
        """Search the prices in floating point. With few rows, fractions settle any doubt."""
        if not _suits_fractions(problem):
            return self._search_prices(problem, exactly=False)
        with suppress(PrecisionError):
            plan = self._search_prices(problem, exactly=False)
            if plan is not None and plan.proof.is_optimal:
                return plan
        return self._search_prices(problem, exactly=True)

    def _by_lp(self, problem: PlanningProblem) -> Plan | None:
        """Solve the whole LP. With few rows, induction in fractions mends a failed proof."""
        if not _suits_fractions(problem):
            return self._solve_lp(problem)
        with suppress(PrecisionError):
            plan = self._solve_lp(problem)
            if plan is None or plan.proof.is_optimal:
                return plan
        return _with_help_of("backward_induction", self._search_prices(problem, exactly=True))

    def _by_decomposition(self, problem: PlanningProblem) -> Plan | None:
        """Take the first proposal that can be proven. If none can, solve the whole LP."""
        from formulations.portfolio.decomposition import proposals

        if not problem.has_allowance:  # The smoothed dual has no place for one.
            with suppress(PrecisionError):
                for proposed in proposals(problem, self.request.deadline, self.effort):
                    plan = exact_plan(problem, proposed)
                    if plan.proof.is_optimal:
                        return plan
                    if rules_out_every_plan(problem, proposed.prices):
                        return None
        return _with_help_of("lp", self._by_lp(problem))

    def _solve_lp(self, problem: PlanningProblem) -> Plan | None:
        from formulations.portfolio import lp

        proposed = lp.solve(problem, self.request.deadline, self.effort)
        return None if proposed is None else exact_plan(problem, proposed)

    def _search_prices(self, problem: PlanningProblem, *, exactly: bool) -> Plan | None:
        proposed = induction.solve(problem, self.request.deadline, self.effort, exactly=exactly)
        return None if proposed is None else exact_plan(problem, proposed)


def _suits_fractions(problem: PlanningProblem) -> bool:
    return len(problem.rows) <= _MOST_EXACT_ROWS


def _with_help_of(method: str, plan: Plan | None) -> Plan | None:
    """Record that another method took over."""
    return None if plan is None else replace(plan, helped_by=(method, *plan.helped_by))


def _least_cost_among_ties(plan: Plan) -> PlanningProblem:
    """State the problem of the least life-cycle cost, with a plan's objective held as a limit."""
    problem = plan.problem
    most = plan.objective * (1 + _TIE_SLACK)
    # The objective is either the allowance, which is the level of the elastic rows, or the costs.
    rows = [
        replace(row, level=most, is_elastic=False) if row.is_elastic else row
        for row in problem.rows
    ]
    if problem.costs.any():
        goal = Limit("goal", at_most=most)
        rows.append(LimitRow.over_all_years(goal, AT_MOST, most, problem.costs.ravel()))
    return replace(problem, costs=life_cycle_costs(problem.network), rows=rows)
