"""Several budgets side by side, with doing nothing and with repairing the worst first."""

import numpy as np
from numpy.typing import ArrayLike

from formulations.api import Constraints, checked_request
from formulations.common import progress
from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.discrete.candidate import shares
from formulations.portfolio.family import result_of
from formulations.portfolio.problem import build, life_cycle_costs
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.result import Certificate
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel, presentation
from mdp_models.portfolio.lowering import lower
from mdp_models.portfolio.presentation import budgets as side_by_side

_MOST_BUDGETS = 12
_AROUND = np.array([0.75, 1, 1.25])


def compare_budgets(
    model: PortfolioModel,
    constraints: Constraints,
    budgets: ArrayLike | None,
    minimize: str,
    time_limit: float | None,
) -> Frontier:
    """Plan at each flat budget. The usual practices get the model's own, or else the largest."""
    request = checked_request(model, constraints, None, "randomized", minimize, time_limit)
    if any(limit.confidence for limit in request.limits) or minimize == "budget":
        raise ModelError("scenarios take plain limits, and minimise condition, risk or cost")
    model, own = model.for_limits(request.limits), model.yearly_budgets()
    if budgets is None and own is None:
        raise ModelError("give the budgets to compare, as the model has none of its own")
    given = own.mean() * _AROUND if budgets is None and own is not None else budgets
    levels = np.unique(checks.vector("budgets", given, each="scenario", at_least=0))
    checks.whole("the number of budgets", len(levels), at_least=1, at_most=_MOST_BUDGETS)
    plans = {}
    with progress.shown("Scenarios"):
        for level in levels.tolist():
            progress.report(f"budget {level:,.0f}")
            problem = build(lower(model.with_budget(level)), request.limits, minimize)
            plans[level] = result_of(problem, request, may_miss=True)
    request.deadline.check()
    network = lower(model.with_budget(levels[-1]) if own is None else model)
    problem, mdp = build(network, request.limits, "cost"), network.mdp
    idle = mdp.certain(mdp.first_pairs)
    occupations = {
        side_by_side.WORST_FIRST: worst_first(problem, spends_all=minimize != "cost"),
        side_by_side.DO_NOTHING: network.forecast(np.tile(idle, (model.years, 1))),
    }
    fields = {"method": "evaluation", "certificate": Certificate("evaluation")}
    costs = life_cycle_costs(network)
    practices = {
        name: presentation.forecast(
            network, np.array([shares(mdp, flow, idle) for flow in x]), x, costs, None, **fields
        )
        for name, x in occupations.items()
    }
    keeps = ["shortfalls" not in plan.tables for plan in plans.values()]
    keeps += [problem.violation(x) <= MOST_VIOLATION for x in occupations.values()]
    return side_by_side.scenarios(network.model, plans, practices, keeps, minimize)
