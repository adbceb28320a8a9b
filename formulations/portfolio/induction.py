"""Backward induction: the best plan at given prices, and with a search over them, under limits."""

from fractions import Fraction
from typing import Any

import numpy as np

from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.common.lagrangian import Column, best_mixture
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from mdp_models.core.arrays import Floats, Ints
from mdp_models.portfolio.network import Network


def pair_values(network: Network, costs: Floats) -> Floats:
    """Return the least cost from each pair on, as [year][pair], for costs already discounted."""
    mdp = network.mdp
    values = costs.copy()
    for year in reversed(range(len(costs) - 1)):
        values[year] += network.a_year_on(mdp.least(values[year + 1]))
    return values


def best_plan(network: Network, costs: Floats) -> Ints:
    """Return the best pair in each [year][state]."""
    mdp = network.mdp
    pairs = np.empty((len(costs), mdp.state_count), dtype=np.int64)
    state_values = np.zeros(mdp.state_count)
    for year in reversed(range(len(costs))):
        values = costs[year] + network.a_year_on(state_values)
        pairs[year] = mdp.best_pairs(values)
        state_values = values[pairs[year]]
    return pairs


def losses_at(problem: PlanningProblem, prices: Floats) -> Floats:
    """Return what each pair loses against the best of its state at some prices, as [year][pair]."""
    mdp = problem.network.mdp
    values = pair_values(problem.network, problem.priced_costs(prices))
    return np.array([of_year - mdp.least(of_year)[mdp.pair_states] for of_year in values])


def best_shares(network: Network, values: Floats) -> Floats:
    """Return the plan that takes each state's best pair."""
    mdp = network.mdp
    return np.array([mdp.certain(mdp.best_pairs(of_year)) for of_year in values])


def solve(
    problem: PlanningProblem, deadline: Deadline, effort: Effort, *, exactly: bool = False
) -> ProposedPlan | None:
    """Return the best mixture of plans that are each best at some prices, or None if none fits.

    With ``exactly``, the plans are mixed in fractions, which tell apart costs of any sizes.
    """
    network = problem.network
    as_numbers: Any = np.frompyfunc(Fraction, 1, 1) if exactly else np.asarray
    relief = as_numbers(problem.relief_per_allowance)

    def best_at(cost_weight: int, prices: Floats) -> Column[Floats]:
        """Return the plan of least priced cost, with its own cost and its excess over each row."""
        effort.iterations += 1
        values = pair_values(network, problem.priced_costs(prices.astype(float), cost_weight))
        occupation = network.forecast(best_shares(network, values))
        # The priced cost is linear in the allowance, so the best is all of it or none.
        allowance_pays = prices @ relief > cost_weight
        allowance = as_numbers(problem.most_allowance if allowance_pays else 0.0)
        cost = as_numbers(float((problem.costs * occupation).sum())) + allowance
        excess = as_numbers(problem.excess(occupation)) - allowance * relief
        return Column(occupation, cost, excess)

    mixture = best_mixture(best_at, len(problem.rows), deadline, exactly=exactly)
    if mixture is None:
        return None
    occupations = np.array([column.policy for column in mixture.columns])
    mixed = np.tensordot(mixture.weights.astype(float), occupations, axes=1)
    return ProposedPlan(mixed, mixture.prices.astype(float))
