"""The life-cycle cost of each choice, with what is still to come when the plan ends."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from formulations.common.family import Deadline
from formulations.discrete.iteration import policy_iteration
from mdp_models.core.arrays import Floats
from mdp_models.core.sparse import SparseMDP
from mdp_models.portfolio.choices import policy_of
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.outcome import PlanForecast, yearly_levels

# They take a solve, and one network's are asked for several times.
_END_VALUES: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()
# With no discounting, end values look this far ahead: several lives of the most lasting bridge.
_UNDISCOUNTED_YEARS = 500


def life_cycle_costs(network: Network) -> Floats:
    """Return the discounted costs as [year][pair]. The last year's include the end values."""
    mdp = network.mdp
    costs = np.tile(mdp.costs, (network.model.years, 1))
    if network not in _END_VALUES:
        _END_VALUES[network] = _end_values(network)
    costs[-1] += mdp.ahead(_END_VALUES[network])
    return network.yearly_discounts * costs


def forecast_of(
    network: Network, shares: Floats, occupation: Floats, set_aside: Floats | None = None
) -> PlanForecast:
    """Return what follows from a plan. Money ``set_aside``, as [year][pair], counts as spent."""
    policy = policy_of(network, shares)
    costs = life_cycle_costs(network)
    if set_aside is not None and set_aside.any():
        policy = replace(policy, set_aside=tuple((set_aside * occupation).sum(axis=1).tolist()))
        costs += network.yearly_discounts * set_aside
    levels = yearly_levels(network, occupation, set_aside)
    return PlanForecast(network, policy, occupation, costs, levels)


def _end_values(network: Network) -> Floats:
    """Return the cost still to come from each state when the plan ends.

    Unless the user states it, it is the least cost for ever with no budget, if the worst grade
    and the mandatory ones are always treated.
    """
    managed = network.mdp.restricted(~network.neglects_the_worst & ~network.is_neglect)
    if network.discount == 1:
        for_ever = _costs_over_a_new_asset(network, managed)
    else:
        for_ever = policy_iteration(managed, managed.costs, Deadline()).test.valuation.values
    stated = network.stated_end_values()
    return np.where(np.isnan(stated), for_ever, stated)


def _costs_over_a_new_asset(network: Network, managed: SparseMDP) -> Floats:
    """Return how much more each state will cost than the cheapest of its cohort.

    With no discounting the cost for ever is infinite, but these differences are not.
    """
    values = np.zeros(managed.state_count)
    for _ in range(_UNDISCOUNTED_YEARS):
        values = managed.least(managed.costs + managed.ahead(values))
        values -= np.minimum.reduceat(values, network.first_states)[network.cohort_of]
    return values
