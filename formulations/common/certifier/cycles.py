"""What it means when, without a discount, improving a proper policy closes a cycle.

Each switch is a strict improvement, so the closed class that it makes has a negative average cost:
circling there gains without limit. Unless the switch was only rounding; then it is taken back.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from formulations.common.certifier.chain import chain_of
from formulations.common.certifier.goals import endless_classes
from formulations.common.certifier.proof import CANCELLED, PrecisionError, rounding
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP


class GainingCycleError(PrecisionError):
    """A cycle gains at the given costs, so no policy is best. A caller may yet price it out.

    Attributes:
        circulation: The use of each pair in the cycle, up to a factor.
    """

    def __init__(self, circulation: Any) -> None:
        super().__init__(say("a cycle that never reaches the goal gains, or all but breaks even"))
        self.circulation = circulation


def without_cycles(
    mdp: SparseMDP, costs: Floats, pairs: Ints, improved: Ints, *, ignore_gains: bool = False
) -> Ints:
    """Take back the switches from a proper policy that close a cycle, but raise if one gains."""
    while not np.array_equal(improved, pairs):
        used = mdp.certain(improved) > 0
        classes = endless_classes(mdp, used)
        if (classes < 0).all():
            break
        if not ignore_gains:
            # Only a cycle with some negative cost can gain.
            for number in np.unique(classes[(classes >= 0) & (costs[improved] < 0)]):
                _refuse_gain(mdp, costs, used & (classes[mdp.pair_states] == number))
        improved = np.where(classes >= 0, pairs, improved)
    return improved


def _refuse_gain(mdp: SparseMDP, costs: Floats, members: Bools) -> None:
    """Raise if a closed class surely gains: its average is at most the largest c + P h - h."""
    own_costs = costs[members]
    cycle = replace(mdp.within(members), discount=None)  # judged by its long-run average
    cycle = replace(cycle, initial=np.full(cycle.state_count, 1 / cycle.state_count))
    chain = chain_of(cycle, np.ones(cycle.pair_count))
    values = chain.valuation(own_costs).values
    terms = np.abs(own_costs) + cycle.ahead(np.abs(values)) + np.abs(values)
    most = own_costs + cycle.ahead(values) - values + rounding(cycle.widest_row) * terms
    if most.max() < -CANCELLED * (np.abs(own_costs) @ chain.occupation):
        circulation = np.zeros(mdp.pair_count)
        circulation[members] = chain.occupation
        raise GainingCycleError(circulation)
