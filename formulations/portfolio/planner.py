"""Solves a portfolio problem by the method asked for, and by another where that one fails."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from formulations.common.certifier.proof import MOST_GAP, PrecisionError
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.portfolio import induction
from formulations.portfolio.life_cycle import life_cycle_costs
from formulations.portfolio.plan import Plan, exact_plan, rules_out_every_plan
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from formulations.portfolio.rows import AT_MOST, LimitRow
from mdp_models.core.errors import SolverError
from mdp_models.core.limits import Limit
from mdp_models.portfolio.network import Network

MIXING = "column_generation"
_PROOF_GAP = MOST_GAP / 4  # leaves room for the rounding that a proof allows for
# Enough for a figure that is shown to three digits, or a plan that is rounded to whole assets.
ROUGH_GAP = 1e-5
TIE_GAP = 1e-3  # of the life-cycle cost, when it only chooses among equally good plans
_TIE_SLACK = 1e-8  # as a share of the objective: a tenth of the gap that a proof allows
# Decomposition has a fixed cost in estimating prices, which only a large LP repays.
_MOST_VARIABLES_FOR_THE_LP = 15_000
_MOST_EXACT_ROWS = 16  # fractions grow longer with each row, and soon become too slow


@dataclass(frozen=True)
class Planner:
    """Solves problems by one method, within one deadline.

    Attributes:
        mixing_gap: The relative gap at which column generation may stop.
    """

    request: Request
    effort: Effort = field(default_factory=Effort)
    mixing_gap: float = _PROOF_GAP

    def find(self, problem: PlanningProblem, start: ProposedPlan | None = None) -> Plan | None:
        """Return the best plan, or None if no plan meets the rows.

        It is proven, unless column generation stopped short: then its certificate has the gap.
        """
        plan = self.attempt(problem, start)
        if plan is None or plan.proof.is_optimal:
            return plan
        if MIXING in plan.helped_by and plan.proof.keeps_limits:
            return plan
        raise plan.proof.unverified()

    def attempt(self, problem: PlanningProblem, start: ProposedPlan | None = None) -> Plan | None:
        """Return the best plan found, even if its proof falls short, or None if there is none.

        ``start`` is a plan that is known to keep the rows, with a guess at their prices or zeros.
        """
        if self.request.method == "lp":
            return self._by_lp(problem)
        if self.request.method == "decomposition":
            return self._by_decomposition(problem, start)
        return self._by_induction(problem)

    def mixes_plans(self, problem: PlanningProblem) -> bool:
        """Tell whether column generation stands in for the whole LP, which would be too slow."""
        has_few_states = all(each.goes_by_grade for each in problem.network.model.classes)
        return self.request.method == "decomposition" and not has_few_states

    def cheapest_tie(self, plan: Plan) -> Plan:
        """Among the plans as good by another goal, take the one of least life-cycle cost.

        If that one cannot be found and proven, the given plan stands.
        """
        if self.mixes_plans(plan.problem) and _needs_every_budget(plan):
            return plan  # Its ties all spend the same, and would take long to search.
        try:
            ties = _least_cost_among_ties(plan)
            start = ProposedPlan(plan.occupation, np.zeros(len(ties.rows)))
            tied = replace(self, mixing_gap=TIE_GAP).attempt(ties, start)
        except SolverError:
            self.request.deadline.check()
            return plan
        if tied is None:
            return plan
        cheaper = replace(plan, shares=tied.shares, occupation=tied.occupation)
        is_as_good = cheaper.proof.gap <= max(MOST_GAP, plan.proof.gap + 2 * _TIE_SLACK)
        return cheaper if cheaper.proof.keeps_limits and is_as_good else plan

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

    def _by_decomposition(
        self, problem: PlanningProblem, start: ProposedPlan | None
    ) -> Plan | None:
        """Take the first proposal that can be proven. If none can, mix plans or solve it whole."""
        from formulations.portfolio.decomposition import proposals

        # Even a small LP is slow if it is dense, and a known plan is a better start than it has.
        if self.mixes_plans(problem) and (problem.network.has_dense_moves or start is not None):
            return self._by_mixing(problem, start)
        if not problem.has_allowance:  # The smoothed dual has no place for one.
            with suppress(PrecisionError):
                for proposed in proposals(problem, start, self.request.deadline, self.effort):
                    plan = exact_plan(problem, proposed)
                    if plan.proof.is_optimal:
                        return plan
                    if rules_out_every_plan(problem, proposed.prices):
                        return None
        if self.mixes_plans(problem):
            return self._by_mixing(problem, start)
        return _with_help_of("lp", self._by_lp(problem))

    def _by_mixing(self, problem: PlanningProblem, start: ProposedPlan | None) -> Plan | None:
        from formulations.portfolio.mixing import PlanMixer

        mixed = PlanMixer(problem, self.request.deadline, self.effort).search(
            start, self.mixing_gap
        )
        return None if mixed is None else _with_help_of(MIXING, exact_plan(problem, mixed))

    def _solve_lp(self, problem: PlanningProblem) -> Plan | None:
        from formulations.portfolio import lp

        proposed = lp.solve(problem, self.request.deadline, self.effort)
        return None if proposed is None else exact_plan(problem, proposed)

    def _search_prices(self, problem: PlanningProblem, *, exactly: bool) -> Plan | None:
        proposed = induction.solve(problem, self.request.deadline, self.effort, exactly=exactly)
        return None if proposed is None else exact_plan(problem, proposed)


def method_for(variables: int) -> str:
    """Return the default method for an LP of some size."""
    return "lp" if variables <= _MOST_VARIABLES_FOR_THE_LP else "decomposition"


def _needs_every_budget(plan: Plan) -> bool:
    """Tell whether each year's budget has a price, so that every best plan spends it all."""
    is_budget = [row.is_budget for row in plan.problem.rows]
    return any(is_budget) and bool((plan.prices[is_budget] > 0).all())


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
    rows = problem.rows_with_allowance(most)
    if problem.costs.any():
        goal = Limit("goal", at_most=most)
        rows.append(LimitRow.over_all_years(goal, AT_MOST, most, problem.costs))
    return replace(problem, costs=life_cycle_costs(problem.network), rows=rows)


def for_network(request: Request, network: Network) -> Request:
    """Turn from a default LP where projects, weights or filters have made the network too large."""
    if not request.is_default or request.method != "lp":
        return request
    return replace(request, method=method_for(network.model.years * network.mdp.pair_count))
