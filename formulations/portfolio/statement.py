"""States a network's goal, budgets and limits as a planning problem."""

from collections.abc import Sequence

import numpy as np

from formulations.portfolio.life_cycle import life_cycle_costs
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import AT_MOST, LimitRow
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.portfolio.measures import counted_cohorts, limited, yearly, yearly_factors
from mdp_models.portfolio.network import BUDGET, Network
from mdp_models.portfolio.schedule import SPENDING_CHANGE

GOALS = ("cost", "risk", "condition", BUDGET)
# A change is the difference of two large sums, and its limit may be 0. So it is judged against no
# less than this share of the cost of treating every asset, which is about a year's spending.
_FINEST_CHANGE = 1e-2


def build(network: Network, limits: Sequence[Limit], goal: str) -> PlanningProblem:
    """State the problem for a goal. The least flat budget takes the place of given budgets."""
    if goal not in GOALS:
        raise unknown_name(say("objective"), goal, GOALS)
    rows = _budget_rows(network, goal)
    for limit in limits:
        rows += _limit_rows(network, limit)
    barred = np.tile(network.is_neglect, (network.model.years, 1))
    return PlanningProblem(network, _goal_costs(network, goal), rows, barred)


def _budget_rows(network: Network, goal: str) -> list[LimitRow]:
    """Return a row for each year's budget. To find the least, the allowance lifts them from 0.

    spending(t) <= budget(t);    with carry-over, the same of their means over the years up to t

    Means stand for running totals, so that a flat budget lifts every row by the same amount.
    """
    model = network.model
    budgets = np.zeros(model.years) if goal == BUDGET else model.yearly_budgets()
    if budgets is None:
        if model.carry_over:
            raise ModelError(say("carry_over is of the budgets: give them, or drop it"))
        return []
    price_levels = model.price_levels.tolist()
    rows = []
    for year, amount in enumerate(budgets.tolist()):
        pooled = range(year + 1) if model.carry_over else range(year, year + 1)
        row = LimitRow(
            limit=Limit("spending", at_most=amount, name=BUDGET),
            sign=AT_MOST,
            level=float(budgets[pooled].mean()),
            weights=yearly(network, "spending"),
            factors={each: price_levels[each] / len(pooled) for each in pooled},
            due_year=year,
            pooled_years=len(pooled),
            is_elastic=goal == BUDGET,
        )
        rows.append(row)
    return rows


def _limit_rows(network: Network, limit: Limit) -> list[LimitRow]:
    """Return a row for each side of a limit, in each year in which it holds."""
    if limit.name == BUDGET:
        raise ModelError(say("budgets belong to the model: give budgets=, or limit 'spending'"))
    model = network.model
    weights = limited(network, limit)
    if limit.measure == SPENDING_CHANGE:
        return _change_rows(network, limit, weights)
    factors = yearly_factors(model, limit.measure)
    return [
        LimitRow.in_year(year, held, sign, level, weights, factors[year])
        for year, held in model.schedule(limit).items()
        for sign, level in held.sides()
    ]


def _change_rows(network: Network, limit: Limit, spending: Floats) -> list[LimitRow]:
    """Return a row on the rise in spending and one on its fall, in each year.

    spending(t) - spending(t - 1) <= level,    spending(t - 1) - spending(t) <= level
    """
    price_levels = network.model.price_levels
    cohort_count = counted_cohorts(network, limit).sum()
    least_scale = _FINEST_CHANGE * cohort_count * network.mdp.ordinary(spending)
    return [
        LimitRow(
            limit=held,
            sign=AT_MOST,
            level=level,
            weights=spending,
            factors={year: rise * price_levels[year], year - 1: -rise * price_levels[year - 1]},
            due_year=year,
            least_scale=least_scale,
        )
        for year, held in network.model.schedule(limit).items()
        for _, level in held.sides()
        for rise in (1, -1)
    ]


def _goal_costs(network: Network, goal: str) -> Floats:
    """Return each pair's part in the objective, as [year][pair]."""
    years = network.model.years
    if goal == "cost":
        return life_cycle_costs(network)
    if goal == BUDGET:
        return np.zeros((years, network.mdp.pair_count))  # The allowance is the whole objective.
    return np.tile(yearly(network, goal) / years, (years, 1))  # the mean over the years
