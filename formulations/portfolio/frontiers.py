"""A network's trade-off curves: condition against budget, and cost against steadiness."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from formulations.common import progress
from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.common.family import Request
from formulations.portfolio.diagnosis import diagnose
from formulations.portfolio.planner import Planner
from formulations.portfolio.statement import build
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.lowering import lower
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import yearly_levels
from mdp_models.portfolio.presentation.curves import budget_curve, steadiness_curve
from mdp_models.portfolio.presentation.shortfall import infeasible_error
from mdp_models.portfolio.schedule import SPENDING_CHANGE

MOST_POINTS = 200  # each takes a whole solve, and a chart could show no more
_JUST_ABOVE = 1.001  # a curve starts here, as the least budget itself may fail by a rounding
_PAST_OWN_BUDGET = 1.25  # a curve goes at least this far, to show what more money would buy

PlanSolver: TypeAlias = Callable[[PortfolioModel, Request], Result]


def by_budget(
    model: PortfolioModel,
    request: Request,
    budgets: ArrayLike | None,
    points: int,
    solve: PlanSolver,
) -> Frontier:
    """Trace the best mean grade against a flat budget."""
    if budgets is None:
        budgets = _frontier_budgets(model, request, points)
    levels = _checked_levels("budgets", budgets)
    for_condition = replace(request, minimize="condition")

    def solve_at(level: float) -> Result:
        report_budget(level)
        return solve(model.with_budget(level), for_condition)

    return budget_curve(model, levels, _solved_at(levels, solve_at))


def by_steadiness(
    model: PortfolioModel,
    request: Request,
    levels: ArrayLike | None,
    points: int,
    solve: PlanSolver,
) -> Frontier:
    """Trace the least life-cycle cost against the most that spending may change in a year."""
    if model.years == 1:
        raise ModelError(say("spending cannot change in a plan of one year: plan more"))
    own = [x for x in request.limits if x.figure == SPENDING_CHANGE and not x.by_year()]
    others = [limit for limit in request.limits if limit not in own]
    own_level = min((limit.upper or 0.0 for limit in own), default=None)

    def solve_at(level: float | None) -> Result:
        progress.report(say("change of {amount:,.0f}", amount=level or 0))
        moved = [] if level is None else [Limit(SPENDING_CHANGE, at_most=level)]
        limits = as_limits([*moved, *others])
        return solve(model.for_limits(limits), replace(request, limits=limits))

    if levels is None:
        spending = solve_at(None).tables["years"]["spending"]
        # The cost falls fastest near a flat budget, so the points are closest there.
        freest = np.abs(np.diff(spending)).max()
        steadiest = min(_JUST_ABOVE * _least_change(model, others, request), freest)
        levels = steadiest + (freest - steadiest) * np.linspace(0, 1, points) ** 2
        levels = np.union1d(levels, [] if own_level is None else [own_level])
    checked = _checked_levels("levels", levels)
    return steadiness_curve(model, checked, _solved_at(checked, solve_at), own_level)


def _least_change(model: PortfolioModel, others: Sequence[Limit], request: Request) -> float:
    """Return the tightest limit on the change in spending that the other limits allow."""
    flat, *others = as_limits([Limit(SPENDING_CHANGE, at_most=0), *others])
    problem = build(lower(model.for_limits([flat, *others])), [flat, *others], "cost")
    changes = [row for row in problem.rows if row.limit.name == flat.name]
    kept = [row for row in problem.rows if row.limit.name != flat.name]
    plan = Planner(request).attempt(problem.relaxing(changes, kept))
    if plan is None or problem.violation(plan.occupation) <= MOST_VIOLATION:
        return 0.0
    return plan.objective


def _checked_levels(keyword: str, given: ArrayLike) -> Floats:
    levels = np.sort(checks.vector(keyword, given, each=term("point"), at_least=0))
    what = say("the number of {levels}", levels=keyword)
    checks.whole(what, len(levels), at_least=1, at_most=MOST_POINTS)
    return levels


def _solved_at(levels: Floats, solve_at: Callable[[float], Result]) -> list[Result]:
    """Solve at rising levels. The lowest may have no plan, but the highest must."""
    results = []
    for level in levels.tolist():
        try:
            results.append(solve_at(level))
        except InfeasibleError:
            if level == levels[-1]:
                raise
    return results


def report_budget(level: float) -> None:
    """Show which of several budgets is being solved."""
    progress.report(say("budget {amount:,.0f}", amount=level))


def _frontier_budgets(model: PortfolioModel, request: Request, points: int) -> Floats:
    """Spread budgets from the lowest of interest to twice that, and take in the model's own."""
    lowest = _lowest_budget(model, request)
    own_budgets = model.yearly_budgets()
    if own_budgets is None:
        return lowest * np.linspace(1, 2, points)
    highest = max(2 * lowest, _PAST_OWN_BUDGET * own_budgets.mean())
    return np.union1d(np.linspace(lowest, highest, points), own_budgets.mean())


def _lowest_budget(model: PortfolioModel, request: Request) -> float:
    """Return what the limits need; or, if they need nothing, half of what worst first spends."""
    problem = build(lower(model), request.limits, BUDGET)
    planner = Planner(request)
    plan = planner.find(problem)
    if plan is None:
        raise infeasible_error(model, diagnose(problem, planner))
    if plan.objective:
        return _JUST_ABOVE * plan.objective
    practice = worst_first(replace(problem, rows=[]), spends_all=False)
    return float(yearly_levels(problem.network, practice)["spending"].mean()) / 2
