"""Backward induction: the best plan at given prices, and with a search over them, under limits."""

from fractions import Fraction
from typing import Any

import numpy as np

from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.common.lagrangian import Column, best_mixture
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Floats
from mdp_models.portfolio.lowering import Network


def pair_values(network: Network, costs: Floats) -> Floats:
    """Return the least cost from each pair on, as [year][pair], for costs already discounted."""
    mdp, values = network.mdp, costs.copy()
    for year in range(len(costs) - 2, -1, -1):
        values[year] += mdp.transitions @ mdp.least(values[year + 1])
    return values


def advantages(problem: PlanningProblem, prices: Floats) -> Floats:
    """Return what each pair loses against the best of its state, as [year][pair]."""
    mdp, values = problem.network.mdp, pair_values(problem.network, problem.priced_costs(prices))
    return np.array([row - mdp.least(row)[mdp.pair_states] for row in values])


def best_shares(network: Network, values: Floats) -> Floats:
    """Return the plan that takes each state's best pair."""
    return np.array([network.mdp.certain(network.mdp.best_pairs(row)) for row in values])


def solve(
    problem: PlanningProblem, deadline: Deadline, effort: Effort, *, exactly: bool = False
) -> tuple[Floats, Floats] | None:
    """Return the best occupation and its prices, or None if there is none.

    With ``exactly``, the plans are mixed in fractions, which tell apart costs of any sizes.
    """
    network = problem.network
    number: Any = np.frompyfunc(Fraction, 1, 1) if exactly else np.asarray
    give = number(problem.relief_per_allowance)

    def oracle(weight: int, prices: Floats) -> Column[Floats]:
        effort.iterations += 1
        values = pair_values(network, problem.priced_costs(prices.astype(float), weight))
        occupation = network.forecast(best_shares(network, values))
        allowance = number(problem.most_allowance * bool(prices @ give > weight))
        cost = number(float((problem.costs * occupation).sum())) + allowance
        return Column(occupation, cost, number(problem.excess(occupation)) - allowance * give)

    if (mixture := best_mixture(oracle, len(problem.rows), deadline, exactly=exactly)) is None:
        return None
    plans = np.array([column.policy for column in mixture.columns])
    return np.tensordot(mixture.weights.astype(float), plans, 1), mixture.prices.astype(float)
