"""Several budgets side by side, with doing nothing and with repairing the worst first."""

import numpy as np
from numpy.typing import ArrayLike

from formulations.api import Constraints, checked_request
from formulations.common import progress
from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.common.family import Request
from formulations.portfolio.family import evaluation_of, result_of
from formulations.portfolio.frontiers import report_budget
from formulations.portfolio.plan import shares_by_year
from formulations.portfolio.statement import build
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.lowering import lower
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.presentation.budgets import (
    DO_NOTHING,
    WORST_FIRST,
    Scenario,
    budget_name,
    side_by_side,
)

_MOST_BUDGETS = 12  # more lines than this cannot be told apart on one chart
_AROUND_OWN_BUDGET = np.array([0.75, 1, 1.25])  # a quarter either side


def compare_budgets(
    model: PortfolioModel,
    constraints: Constraints,
    budgets: ArrayLike | None,
    minimize: str,
    time_limit: float | None,
) -> Frontier:
    """Plan at each flat budget. The usual practices get the model's own, or else the largest."""
    request = checked_request(model, constraints, None, "randomized", minimize, time_limit)
    if any(limit.confidence for limit in request.limits) or minimize == BUDGET:
        raise ModelError(say("scenarios take plain limits, and minimise condition, risk or cost"))
    model = model.for_limits(request.limits)
    levels = _budget_levels(model, budgets)
    with progress.shown(say("Scenarios")):
        plans = [_plan_at(level, model, request, minimize) for level in levels.tolist()]
    request.deadline.check()
    if model.budgets is None:
        model = model.with_budget(levels[-1])
    practices = _usual_practices(model, request, minimize)
    return side_by_side(model, [*plans, *practices], minimize)


def _budget_levels(model: PortfolioModel, budgets: ArrayLike | None) -> Floats:
    """Return the budgets to compare, checked and in rising order."""
    if budgets is None:
        own_budgets = model.yearly_budgets()
        if own_budgets is None:
            raise ModelError(say("give the budgets to compare, as the model has none of its own"))
        budgets = own_budgets.mean() * _AROUND_OWN_BUDGET
    levels = np.unique(checks.vector("budgets", budgets, each=term("scenario"), at_least=0))
    checks.whole(say("the number of budgets"), len(levels), at_least=1, at_most=_MOST_BUDGETS)
    return levels


def _plan_at(level: float, model: PortfolioModel, request: Request, goal: str) -> Scenario:
    """Return the best plan at a flat budget, or the closest if that is too small."""
    report_budget(level)
    problem = build(lower(model.with_budget(level)), request.limits, goal)
    result = result_of(problem, request, may_miss=True)
    keeps_limits = "shortfalls" not in result.tables
    return Scenario(budget_name(model, level), result, keeps_limits)


def _usual_practices(model: PortfolioModel, request: Request, goal: str) -> list[Scenario]:
    network = lower(model)
    problem = build(network, request.limits, "cost")
    no_work = network.mdp.certain(network.untreated_pairs)
    occupations = {
        WORST_FIRST: worst_first(problem, spends_all=goal != "cost"),
        DO_NOTHING: network.forecast(np.tile(no_work, (model.years, 1))),
    }
    practices = []
    for name, occupation in occupations.items():
        shares = shares_by_year(network, occupation, elsewhere=no_work)
        result = evaluation_of(network, shares, occupation, problem.costs)
        keeps_limits = problem.violation(occupation) <= MOST_VIOLATION
        practices.append(Scenario(name, result, keeps_limits, is_practice=True))
    return practices
