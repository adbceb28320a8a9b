"""What each asset can expect under the plan, given what it gets in the first year."""

from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.portfolio.network import Network


class WorkOutlook(NamedTuple):
    """The work that some histories lead to in each later year. A history is a first year's pair.

    Attributes:
        chances: Of each action, as [year][history][action]. The first year's are 0.
        unit_costs: Likewise, the expected cost of its treatments for one unit of size.
        set_aside: The expected money for commitments that lapse, for one unit, as [year][history].
    """

    chances: Floats
    unit_costs: Floats
    set_aside: Floats


def work_outlook(
    network: Network, cohort: int, first_pairs: Ints, shares: Floats, set_aside: Floats
) -> WorkOutlook:
    """Follow some of a cohort's own pairs through the years of ``shares``, which are a plan's."""
    moves = network.cohorts[cohort].moves
    states = moves.states
    own = network.pairs_of(cohort)
    shape = len(shares), len(first_pairs), len(states.actions.is_work)
    outlook = WorkOutlook(np.zeros(shape), np.zeros(shape), np.zeros(shape[:2]))
    in_states = moves.transitions[moves.rows[first_pairs]].toarray()
    for year, own_shares in enumerate(shares[1:, own], start=1):
        used = np.flatnonzero(own_shares)
        chances = in_states[:, states.pair_states[used]] * own_shares[used]  # [history][pair]
        to_actions = np.eye(shape[2])[states.pair_actions[used]] * states.is_work[used, None]
        outlook.chances[year] = chances @ to_actions
        outlook.unit_costs[year] = (chances * states.unit_costs[used]) @ to_actions
        unit_set_aside = set_aside[year, own][used] / network.cohorts[cohort].amount
        outlook.set_aside[year] = chances @ unit_set_aside
        in_states = chances @ moves.transitions[moves.rows[used]]
    return outlook
