"""The life-cycle cost of each choice, with what is still to come when the plan ends."""

from weakref import WeakKeyDictionary

import numpy as np

from formulations.common.family import Deadline
from formulations.discrete.iteration import policy_iteration
from mdp_models.core.arrays import Floats
from mdp_models.portfolio.network import Network

# They take a solve, and one network's are asked for several times.
_END_VALUES: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()


def life_cycle_costs(network: Network) -> Floats:
    """Return the discounted costs as [year][pair]. The last year's include the end values."""
    mdp = network.mdp
    costs = np.tile(mdp.costs, (network.model.years, 1))
    if network not in _END_VALUES:
        _END_VALUES[network] = _end_values(network)
    costs[-1] += mdp.ahead(_END_VALUES[network])
    return network.yearly_discounts * costs


def _end_values(network: Network) -> Floats:
    """Return the cost still to come from each state when the plan ends.

    Unless the user states it, it is the least cost for ever with no budget, if the worst grade
    and the mandatory ones are always treated.
    """
    mdp = network.mdp
    managed = mdp.restricted(~network.neglects_the_worst & ~network.is_neglect)
    for_ever = policy_iteration(managed, managed.costs, Deadline()).test.valuation.values
    stated = network.stated_end_values()
    return np.where(np.isnan(stated), for_ever, stated)
