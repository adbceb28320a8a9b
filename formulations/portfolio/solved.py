"""Solves a stated portfolio problem for its goal, and gathers the facts about the answer."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.common.certifier.proof import MOST_GAP, MOST_VIOLATION
from formulations.portfolio import closest, induction
from formulations.portfolio.diagnosis import diagnose
from formulations.portfolio.plan import Plan, exact_plan
from formulations.portfolio.planner import ROUGH_GAP, Planner
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from formulations.portfolio.rules import WithoutRule
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks, notes
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say
from mdp_models.core.result import Certificate
from mdp_models.core.stated_limit import round_step
from mdp_models.portfolio.asset_class import refuse_prohibitive_cost
from mdp_models.portfolio.outcome import LargerBudget, PlanOptimum, RuleCost
from mdp_models.portfolio.shortfall import Infeasibility

MOST_SEARCHED_ROWS = 64  # backward induction searches one price for each, and slows as they grow


@dataclass(frozen=True, eq=False)
class SolvedPortfolio:
    """The best plan for a ``stated`` problem; or, with an ``infeasibility``, the closest one.

    The closest plan is the best for an easier problem, which is ``plan.problem``.
    """

    stated: PlanningProblem
    plan: Plan
    planner: Planner
    infeasibility: Infeasibility | None = None
    barred_by_projects: Bools | None = None

    @property
    def is_only_closest(self) -> bool:
        """Whether the plan is for eased rows, and so has no prices to give."""
        return self.plan.problem is not self.stated

    def certificate(self) -> Certificate:
        certificate = self.plan.certificate(self.planner.request.method)
        if self.infeasibility is None:
            return certificate
        return replace(
            certificate,
            proven_optimal=False,
            limit_violation=self.stated.violation(self.plan.occupation),
            bound=None,
            duality_gap=None,
            notes=notes.worded(notes.CLOSEST),
        )

    def optimum(self, without_rules: Iterable[WithoutRule]) -> PlanOptimum:
        """Work out the values, the prices, worst first, and what each of some rules costs.

        The closest plan has no prices, and its rules no costs.
        """
        goal = self.planner.request.minimize or "cost"
        is_feasible = not self.is_only_closest
        spends_all = goal in ("risk", "condition")
        practice = worst_first(self.stated, spends_all, self.barred_by_projects)
        return PlanOptimum(
            goal=goal,
            objective=self.plan.objective,
            values=self._values_per_unit(),
            prices=self._shadow_prices() if is_feasible else {},
            worst_first=self.stated.objective(practice),
            worst_first_keeps_limits=self.stated.violation(practice) <= MOST_VIOLATION,
            rule_costs=self._rule_costs(without_rules) if is_feasible else [],
            misses=closest.misses_of(self.stated, self.stated.excess(self.plan.occupation)),
            infeasibility=self.infeasibility,
        )

    def with_larger_budget(self) -> LargerBudget | None:
        """Solve again with a round sum more in every year, if the budget has a price."""
        plan = self.plan
        rows = plan.problem.rows
        is_budget = [row.is_budget and not row.is_elastic for row in rows]
        budgets = plan.problem.network.model.yearly_budgets()
        if self.is_only_closest or not plan.prices[is_budget].any() or not np.any(budgets):
            return None
        more = round_step(float(np.mean(np.asarray(budgets))))
        raised = [replace(row, level=row.level + more) if row.is_budget else row for row in rows]
        problem = replace(plan.problem, rows=raised)
        start = ProposedPlan(plan.occupation, plan.prices * problem.scales / plan.problem.scales)
        richer = replace(self.planner, mixing_gap=ROUGH_GAP).find(problem, start)
        if richer is None:
            return None
        return LargerBudget(more, max(plan.objective - richer.objective, 0))

    def how_found(self) -> dict[str, Any]:
        """Return the fields of a Result that give the method, and the work done so far."""
        return {
            "method": self.planner.request.method,
            "iterations": self.planner.effort.iterations,
            "timings": self.planner.effort.timings,
        }

    def _values_per_unit(self) -> Floats:
        """Return the least priced cost from each state in the first year, for one unit."""
        problem = self.plan.problem
        network = problem.network
        values = induction.pair_values(network, problem.priced_costs(self.plan.prices))
        return network.mdp.least(values[0]) / network.amounts

    def _shadow_prices(self) -> dict[str, Floats]:
        """Return d objective / d level for each limit: by year, unless it weighs all years."""
        problem = self.plan.problem
        years = np.arange(problem.years)
        by_limit: dict[str, Any] = {}
        for row, price in zip(problem.rows, self.plan.prices / problem.scales, strict=True):
            if row.is_elastic:
                continue
            slope = -row.sign * price
            if row.is_yearly:
                is_pooled = (years <= row.due_year) & (years > row.due_year - row.pooled_years)
                slope = np.where(is_pooled, slope / row.pooled_years, 0.0)
            by_limit[row.limit.name] = by_limit.get(row.limit.name, 0) + slope
        return by_limit

    def _rule_costs(self, without_rules: Iterable[WithoutRule]) -> list[RuleCost]:
        plan = self.plan
        costs = []
        for rule, problem in without_rules:
            freer = self._best_without_a_rule(problem)
            if freer is None:
                continue
            doubt = max(plan.objective - plan.bound, freer.objective - freer.bound)
            is_clear = abs(freer.objective - plan.objective) > doubt
            objective_without = freer.objective if is_clear else plan.objective
            costs.append(RuleCost(rule, plan.objective, objective_without))
        return costs

    def _best_without_a_rule(self, problem: PlanningProblem) -> Plan | None:
        """Solve a problem that lacks one rule, from this plan if it keeps the others."""
        plan = self.plan
        planner = replace(self.planner, mixing_gap=ROUGH_GAP)
        if problem.violation(plan.occupation) > MOST_VIOLATION:
            return planner.find(problem)
        price_of = dict(zip((row.key for row in plan.problem.rows), plan.prices, strict=True))
        prices = np.array([price_of.get(row.key, 0) for row in problem.rows])
        start = ProposedPlan(plan.occupation, prices)
        unchanged = exact_plan(problem, start)
        # If the same prices prove it about as well, the rule adds nothing, and needs no solve.
        if unchanged.proof.gap > max(MOST_GAP, 2 * plan.proof.gap):
            return planner.find(problem, start)
        return unchanged


def solve_portfolio(
    problem: PlanningProblem,
    planner: Planner,
    may_miss: bool,
    barred_by_projects: Bools | None = None,
) -> SolvedPortfolio | Infeasibility:
    """Return the best plan, with ties broken by cost, or else the reason why there is none.

    With ``may_miss`` the closest plan will do, but it never uses what projects bar.
    """
    found = _plan_or_reason(problem, planner)
    if isinstance(found, Plan):
        solved = SolvedPortfolio(problem, found, planner, None, barred_by_projects)
    elif not may_miss:
        return found
    else:
        missable = closest.with_must_treat_as_rows(problem, barred_by_projects)
        plan = closest.closest_plan(missable, planner)
        if plan is None:
            # Then the money is too little even for what is never missed, whatever else fails too.
            firm = replace(missable, rows=[row for row in problem.rows if row.caps_spending])
            return diagnose(firm, planner) if planner.attempt(firm) is None else found
        solved = SolvedPortfolio(missable, plan, planner, found, barred_by_projects)
    if planner.request.minimize in (None, "cost"):
        return solved
    return replace(solved, plan=planner.cheapest_tie(solved.plan))


def _plan_or_reason(problem: PlanningProblem, planner: Planner) -> Plan | Infeasibility:
    """Solve or diagnose. If the solver itself fails, blame a prohibitive cost if there is one."""
    if planner.request.method == "backward_induction":
        what = say("backward induction's yearly budgets and limits")
        checks.size(what, len(problem.rows), MOST_SEARCHED_ROWS, say("use method='lp'"))
    try:
        return planner.find(problem) or diagnose(problem, planner)
    except (SolverError, ModelError):
        planner.request.deadline.check()
        for asset_class in problem.network.model.classes:
            refuse_prohibitive_cost(asset_class)
        raise
