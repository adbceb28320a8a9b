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

_FIRST_PARTS = 6
_NEARBY = np.arange(-3, 4)
_NARROWING = 2.0
_DIVIDED_SHARE = 0.9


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
            is_useful = (cheapest < PROHIBITIVE * scales.scale) | (
                edges < scales.reach(scales.pace)
            )
            edges = edges[: np.flatnonzero(is_useful).max() + 2]
        parts = np.where(edges[:-1] < scales.reach(scales.pace), _FIRST_PARTS, 1)
        levels = scales.axis.divide(edges, parts)
        states = len(levels) + len(np.unique(scales.model.fresh_levels))
        return cls(levels, np.tile(_ladder(scales), (states, 1)), math.log(2) / 2)

    def refined(self, lowered: Lowered, outcome: Outcome) -> Mesh:
        """Return the mesh for the next round."""
        scales, levels = lowered.scales, _divided(lowered, outcome)
        ladder, spacing = _ladder(scales), self.spacing / _NARROWING
        nearby = _best_waits(lowered, outcome, levels)[:, None] * np.exp(spacing * _NEARBY)
        waits = [np.tile(ladder, (len(nearby), 1)), np.clip(nearby, ladder[0], scales.longest)]
        return Mesh(levels, np.hstack(waits), spacing)


def inspecting_start(lowered: Lowered, outcome: Outcome) -> tuple[int, float]:
    """Return the start's best pair among those that inspect, and its cost."""
    pairs, costs = _best_finite(lowered, outcome)
    start = int(lowered.mdp.initial.argmax())
    is_idle = outcome.probabilities[pairs[start]] == 0
    return int(pairs[start]), float(costs[pairs[start]]) if is_idle else outcome.objective


def _ladder(scales: ModelScales) -> Floats:
    finite = scales.time_edges(scales.shortest / 4, scales.longest)[1:]
    return finite if scales.diverges else np.append(finite, math.inf)


def _best_finite(lowered: Lowered, outcome: Outcome) -> tuple[Ints, Floats]:
    """Return each state's finite wait in use, or else its cheapest; and the cost of every pair."""
    mdp = lowered.mdp
    costs = mdp.costs + mdp.ahead(outcome.values)
    ranks = np.where(outcome.probabilities > 0, costs.min() - outcome.probabilities, costs)
    is_finite = (lowered.choices == 0) & np.isfinite(lowered.waits)
    return mdp.best_pairs(np.where(is_finite, ranks, np.inf)), costs


def _divided(lowered: Lowered, outcome: Outcome) -> Floats:
    """Halve the cells that are often found and wide or steep, and those where actions change."""
    mdp, levels, axis = lowered.mdp, lowered.levels, lowered.scales.axis
    tried = 0.1 * mdp.certain(np.array([inspecting_start(lowered, outcome)[0]]))
    found = mdp.inflow(outcome.occupation + tried)[: len(levels)]
    visits = found[:-1] + found[1:]
    weights = np.zeros(len(visits))
    for rise in np.diff([axis.position(levels), outcome.values[: len(levels)]]):
        weights += visits * np.abs(rise) / (visits @ np.abs(rise) or 1)
    least = np.quantile(
        weights, 1 - _DIVIDED_SHARE, weights=weights + 1e-300, method="inverted_cdf"
    )
    choices = mdp.by_state(outcome.probabilities * lowered.choices)[: len(levels)]
    changes = np.convolve(np.abs(np.diff(choices)) > 1e-9, [1, 1, 1], "same") > 0
    return axis.divide(levels, 1 + ((weights >= least) | (changes & (weights > 1e-3 * least))))


def _best_waits(lowered: Lowered, outcome: Outcome, levels: Floats) -> Floats:
    """Return the best finite wait at each new level, then at each fresh level."""
    count, pairs = len(lowered.levels), _best_finite(lowered, outcome)[0]
    waits = lowered.waits[pairs].clip(max=lowered.scales.longest)
    is_known = outcome.probabilities[pairs[:count]] > 0
    is_known &= lowered.choices[pairs[:count]] == 0
    if not is_known.any():
        is_known[:] = True
    at_levels = waits_at(levels, lowered.levels[is_known], waits[:count][is_known])
    return np.append(at_levels, waits[count:])
