"""Finds why a problem has no plan: the first year that fails, and what would mend it."""

import bisect
from collections.abc import Sequence

from formulations.portfolio.planner import Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from mdp_models.portfolio.shortfall import (
    Infeasibility,
    LimitOutOfReach,
    RulesInConflict,
    Shortfall,
)


def diagnose(problem: PlanningProblem, planner: Planner) -> Infeasibility:
    """Blame the budget if more money would do, or else one limit, or else the rules together."""
    year = _first_failing_year(problem, planner)
    problem = problem.up_to(year)
    rows = problem.rows
    budget_rows = [row for row in rows if row.is_budget]
    limit_rows = [row for row in rows if not row.is_budget]
    limits = tuple({row.limit.name: row.limit for row in limit_rows}.values())
    has_required_work = bool(problem.barred[: year + 1].any())

    def least_easing(eased: Sequence[LimitRow], kept: Sequence[LimitRow]) -> float | None:
        """Return how far some rows must all be eased, or None if no easing would do."""
        plan = planner.attempt(problem.relaxing(eased, kept))
        return None if plan is None else plan.objective

    if budget_rows:
        *earlier_budgets, last_budget = budget_rows
        amount = least_easing([last_budget], [*earlier_budgets, *limit_rows])
        is_needed_every_year = amount is None
        if is_needed_every_year:
            amount = least_easing(budget_rows, limit_rows)
        elif amount is not None:
            amount *= last_budget.pooled_years
        if amount is not None:
            return Shortfall(
                year=year,
                amount=amount,
                is_needed_every_year=is_needed_every_year,
                budget=last_budget.reached(0),
                limits=limits,
                has_required_work=has_required_work,
            )
    for row in limit_rows:
        if row.due_year == year or not row.is_yearly:
            amount = least_easing([row], [other for other in limit_rows if other is not row])
            if amount is not None:
                return LimitOutOfReach(year=year, limit=row.limit, nearest=row.passed_by(amount))
    return RulesInConflict(year=year, limits=limits, has_required_work=has_required_work)


def _first_failing_year(problem: PlanningProblem, planner: Planner) -> int:
    """Return the first year by which the rows that are due cannot all be met."""

    def fails_by(year: int) -> bool:
        return planner.attempt(problem.up_to(year)) is None

    # Early years are quick to solve, and most often the ones that fail. So try those first.
    first_untried = 0
    year = 0
    while year < problem.years - 1 and not fails_by(year):
        first_untried = year + 1
        year = 2 * year + 1
    # The last year is known to fail, and is the answer if no earlier one does.
    failing = min(year, problem.years - 1)
    return bisect.bisect_left(range(failing), True, lo=first_untried, key=fails_by)
