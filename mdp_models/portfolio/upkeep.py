"""Preventive and corrective upkeep, as the choices that each rules out.

Both treat a part as soon as it is found at a given rating or worse. Corrective upkeep treats
nothing else. Preventive upkeep may also treat earlier.
"""

from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Bools
from mdp_models.core.ratings import grade_of_rating
from mdp_models.portfolio.asset_class import Rating
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.states import AssetStates


class UpkeepBars(NamedTuple):
    """The pairs that each kind of upkeep may not take."""

    preventive: Bools
    corrective: Bools


def upkeep_bars(network: Network, rating: Rating) -> UpkeepBars:
    """Return the bars, if corrective upkeep treats from some rating of the whole asset."""

    def has_reached(states: AssetStates) -> Bools:
        """Mark the parts at that rating or worse, as [state][part]."""
        asset_class = states.asset_class
        place = f"corrective_from, {asset_class.name}"
        grade = grade_of_rating(asset_class.labels, rating, place)
        by_part = zip(states.parts, states.part_grades.T, strict=True)
        return np.column_stack([part.asset_grades[grades] >= grade for part, grades in by_part])

    def is_early(states: AssetStates) -> Bools:
        reached = has_reached(states)[states.pair_states]
        is_treated = states.actions.of_parts[states.pair_actions] > 0
        is_whole = states.actions.of_whole[states.pair_actions] > 0
        return np.where(is_whole, ~reached.any(axis=1), (is_treated & ~reached).any(axis=1))

    is_late = network.from_states(lambda states: states.neglects(has_reached(states)))
    return UpkeepBars(is_late, is_late | network.from_states(is_early))
