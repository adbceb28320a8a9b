"""The levels and waits that the occupation LP may choose among, and how they are refined."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from formulations.impulse.lowering import PROHIBITIVE, Lowered
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.outcome import Outcome
from mdp_models.impulse.policy import waits_at

_FIRST_PARTS = 6  # cells in each first panel that a usual wait can reach; a coarse start will do
_FIRST_SPACING = math.log(2) / 2  # half a rung of the ladder of waits
_NEARBY = np.arange(-3, 4)  # steps from the best wait, to beyond its neighbours of the last round
_NARROWING = 2.0  # The spacing of waits halves in each round, as the cells do.
_BELOW_SHORTEST = 4  # The ladder starts two rungs under the shortest wait that seems worthwhile.
_DIVIDED_SHARE = 0.9  # The heaviest cells are halved, until they hold this share of all weight.
_TRIAL_VISITS = 0.1  # lent to the start's best finite wait: enough to count, too few to lead
_LIGHT_CELL = 1e-3  # A cell this far under those halved is not worth it, even if actions change.
_SAME_CHOICE = 1e-9  # above the rounding in a state's probabilities
_TINY_WEIGHT = 1e-300  # keeps a weighted quantile defined when every weight is 0


@dataclass(frozen=True, eq=False)
class Mesh:
    """Levels, and a row of waits for each of them and then for each fresh level.

    A row is a ladder that doubles, and waits near the last best, ``spacing`` apart in logarithm.
    """

    levels: Floats
    waits: Floats
    spacing: float

    @classmethod
    def first(cls, scales: ModelScales) -> Mesh:
        """Return a coarse mesh over every level that counts."""
        edges = scales.first_edges(scales.reach(math.inf))
        if scales.diverges:
            cheapest = np.min([cost(edges) for cost in scales.repair_costs], axis=0)
            is_affordable = cheapest < PROHIBITIVE * max(scales.typical_cost, cheapest.min())
            is_useful = is_affordable | (edges < scales.reach(scales.pace))
            one_past_useful = np.flatnonzero(is_useful).max() + 1
            edges = edges[: one_past_useful + 1]
        parts = np.where(edges[:-1] < scales.reach(scales.pace), _FIRST_PARTS, 1)
        levels = scales.axis.divide(edges, parts)
        states = len(levels) + len(np.unique(scales.model.fresh_levels))
        return cls(levels, np.tile(_ladder(scales), (states, 1)), _FIRST_SPACING)

    def refined(self, lowered: Lowered, outcome: Outcome) -> Mesh:
        """Return the mesh for the next round."""
        scales = lowered.scales
        levels = _divided(lowered, outcome)
        ladder = _ladder(scales)
        spacing = self.spacing / _NARROWING
        nearby = _best_waits(lowered, outcome, levels)[:, None] * np.exp(spacing * _NEARBY)
        waits = [np.tile(ladder, (len(nearby), 1)), np.clip(nearby, ladder[0], scales.longest)]
        return Mesh(levels, np.hstack(waits), spacing)


def inspecting_start(lowered: Lowered, outcome: Outcome) -> tuple[int, float]:
    """Return the start's best pair among those that inspect, and its cost."""
    pairs, costs = _best_finite(lowered, outcome)
    start = int(lowered.mdp.initial.argmax())
    pair = int(pairs[start])
    if outcome.probabilities[pair] == 0:  # The policy never inspects.
        return pair, float(costs[pair])
    return pair, outcome.objective


def _ladder(scales: ModelScales) -> Floats:
    """Return waits that double up to the longest, and then never, if that has a finite cost."""
    finite = scales.time_edges(scales.shortest / _BELOW_SHORTEST, scales.longest)[1:]
    return finite if scales.diverges else np.append(finite, math.inf)


def _best_finite(lowered: Lowered, outcome: Outcome) -> tuple[Ints, Floats]:
    """Return each state's finite wait in use, or else its cheapest; and the cost of every pair."""
    mdp = lowered.mdp
    costs = mdp.costs + mdp.ahead(outcome.values)
    # The lowest rank wins: the pairs in use, likeliest first, and then the others by cost.
    ranks = np.where(outcome.probabilities > 0, costs.min() - outcome.probabilities, costs)
    is_finite = (lowered.choices == 0) & np.isfinite(lowered.waits)
    return mdp.best_pairs(np.where(is_finite, ranks, np.inf)), costs


def _divided(lowered: Lowered, outcome: Outcome) -> Floats:
    """Halve the cells that are often found and wide or steep, and those where actions change."""
    weights = _cell_weights(lowered, outcome)
    lightest_halved = np.quantile(
        weights, 1 - _DIVIDED_SHARE, weights=weights + _TINY_WEIGHT, method="inverted_cdf"
    )
    mean_choices = lowered.mdp.by_state(outcome.probabilities * lowered.choices)
    action_changes = np.abs(np.diff(mean_choices[: len(lowered.levels)])) > _SAME_CHOICE
    is_near_change = np.convolve(action_changes, [1, 1, 1], "same") > 0  # or is next to one
    is_heavy = weights >= lightest_halved
    is_halved = is_heavy | (is_near_change & (weights > _LIGHT_CELL * lightest_halved))
    return lowered.scales.axis.divide(lowered.levels, np.where(is_halved, 2, 1))


def _cell_weights(lowered: Lowered, outcome: Outcome) -> Floats:
    """Weigh each cell by its share of visits times width, plus its share of visits times rise."""
    mdp = lowered.mdp
    level_count = len(lowered.levels)
    # Even if the policy never inspects, refine where an inspection would land: it may yet win.
    start_pair, _ = inspecting_start(lowered, outcome)
    tried = _TRIAL_VISITS * mdp.certain(np.array([start_pair]))
    found = mdp.inflow(outcome.occupation + tried)[:level_count]
    visits = found[:-1] + found[1:]
    widths = np.abs(np.diff(lowered.scales.axis.position(lowered.levels)))
    rises = np.abs(np.diff(outcome.values[:level_count]))
    weights = np.zeros(len(visits))
    for sizes in (widths, rises):
        weights += visits * sizes / (visits @ sizes or 1)
    return weights


def _best_waits(lowered: Lowered, outcome: Outcome, levels: Floats) -> Floats:
    """Return the best finite wait at each new level, then at each fresh level."""
    count = len(lowered.levels)
    pairs, _ = _best_finite(lowered, outcome)
    waits = lowered.waits[pairs].clip(max=lowered.scales.longest)
    # Interpolate between the old levels at which the policy does wait, if there are any.
    is_known = outcome.probabilities[pairs[:count]] > 0
    is_known &= lowered.choices[pairs[:count]] == 0
    if not is_known.any():
        is_known[:] = True
    at_levels = waits_at(levels, lowered.levels[is_known], waits[:count][is_known])
    return np.append(at_levels, waits[count:])
