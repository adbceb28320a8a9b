"""The years in which each asset is inspected, if it gets just the work that a programme names."""

import numpy as np

from mdp_models.core.arrays import Bools, Ints
from mdp_models.portfolio.choices import pair_names
from mdp_models.portfolio.network import INSPECTIONS, Network
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.programme import Programme, states_if_unchanged


def inspection_years(listed: WholeAssets, programme: Programme) -> Bools:
    """Mark the inspections that are due or that follow work, as [year][asset].

    The first year's are the list's own. Later, each inspection is taken to find the ratings as
    they were, or after work the likeliest ones.
    """
    network = listed.inventory.network
    is_inspected = np.zeros((programme.years, len(listed.pairs)), dtype=bool)
    if not network.model.has_inspections:
        return is_inspected
    ends_with_inspection = network.mdp.measures[INSPECTIONS].values > 0
    unchanged = states_if_unchanged(network)
    names = pair_names(network)
    ends = np.append(network.untreated_pairs[1:], len(names))
    pairs = listed.pairs
    is_inspected[0] = ends_with_inspection[pairs]
    for year in range(1, programme.years):
        states = unchanged[pairs]
        is_treated = network.is_treatment[pairs]
        states[is_treated] = _likeliest_states(network, pairs[is_treated])
        pairs = network.untreated_pairs[states]
        for work in (each for each in programme.named if each.year == year):
            choices = np.arange(pairs[work.row], ends[states[work.row]])
            # Committed work may not apply at today's ratings, and then changes nothing here.
            pairs[work.row] = next(iter(choices[names[choices] == work.action]), pairs[work.row])
        is_inspected[year] = ends_with_inspection[pairs]
    return is_inspected


def _likeliest_states(network: Network, pairs: Ints) -> Ints:
    if not len(pairs):
        return pairs
    chances = network.mdp.transitions[network.mdp.rows[pairs]]
    return np.asarray(chances.argmax(axis=1)).ravel()
