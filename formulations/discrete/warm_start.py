"""A cheap first policy for a large problem, so that few exact evaluations are needed.

After one sweep over all pairs, only those close to their state's best are likely to matter. Sweeps
over that shortlist cost a fraction as much, and shrink the spread of the residual geometrically
when the chain mixes well. They work on corrections in single precision, which halves the memory
that they read; the residual itself is always taken in double. Nothing rests on the guess: policy
iteration then tests every pair.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.common.certifier.chain import Valuation
from formulations.common.certifier.goals import way_to_end
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import SparseMDP

_WORTHWHILE_PAIRS = 10_000  # a rough size below which exact evaluations are cheap anyway
# For each round: the shortlist's margin and where to stop, in deviations of the residual. While the
# list is long, the residual is only shrunk far enough to draw up a shorter one.
_ROUNDS = ((0.0, 0.1), (4.5, 0.01), (30.0, 0.01), (40.0, 0.0))
_SHORT = 1.5  # pairs a state; a list this short has little more to lose
_SETTLED = 1e-11  # a tenth of the relative gap at which policy iteration accepts the guess
_SINGLE_PRECISION = 1e-5  # how far one run of sweeps can be trusted to shrink the residual
_SWEEPS_TO_HALVE = 10  # any slower, and exact evaluations are cheaper
_HOPELESS = 1e9  # a reduced cost, in deviations, that cannot matter but could overflow


def first_policy(mdp: SparseMDP, costs: Floats) -> tuple[Ints, Valuation | None]:
    """Return a pair for each state, with an estimate of that policy's values if one was made."""
    if mdp.is_undiscounted:
        return way_to_end(mdp), None
    if mdp.common_duration is None or mdp.pair_count < _WORTHWHILE_PAIRS:
        return mdp.best_pairs(costs / mdp.durations), None
    values = mdp.least(costs)
    settled = _SETTLED * np.abs(values).mean()
    for margin, shrinkage in _ROUNDS:
        scores = mdp.ahead(values)
        scores += costs
        least = mdp.least(scores)
        spread = _deviation(least - values)
        listed = np.flatnonzero(scores <= (least + margin * spread)[mdp.pair_states])
        is_short = margin > 0 and len(listed) < _SHORT * mdp.state_count
        target = settled if is_short else max(settled, shrinkage * spread)
        shortlist = _Shortlist(mdp, costs, listed)
        values, rate = shortlist.settle(least, target)
        if is_short:
            break
    if mdp.is_average:
        gains = np.full(mdp.state_count, rate / mdp.common_duration)
        return shortlist.best_pairs(), Valuation(values, gains)
    return shortlist.best_pairs(), Valuation(values + rate / mdp.common_duration)


class _Correction(NamedTuple):
    """What single-precision sweeps found should be added to the values."""

    values: Floats
    drift: float  # the mean change in the last sweep
    has_stalled: bool


class _Shortlist:
    """The listed pairs: the first of each state, and after those all the others, its *rivals*.

    So an array over the list starts with one entry for each state, and only the few rivals need
    a search for the least.
    """

    def __init__(self, mdp: SparseMDP, costs: Floats, listed: Ints) -> None:
        is_first = np.diff(mdp.pair_states[listed], prepend=-1) > 0
        self._pairs = np.concatenate([listed[is_first], listed[~is_first]])
        self._rival_states = mdp.pair_states[listed[~is_first]]
        rows = self._pairs
        self._after = None
        if mdp.after is not None:
            rows, self._after = np.unique(mdp.after[self._pairs], return_inverse=True)
        moves = mdp.transitions[rows]
        self._moves = moves
        entries = moves.data.astype(np.float32), moves.indices, moves.indptr
        self._rough_moves = sparse.csr_array(entries, shape=moves.shape)
        self._costs = costs[self._pairs]
        self._state_count = mdp.state_count
        self._discount = 1.0 if mdp.discount is None else float(np.max(mdp.discount))

    def settle(self, values: Floats, target: float) -> tuple[Floats, float]:
        """Sweep until the residual is level to within a target. Return the values, and its mean."""
        while True:
            reduced = self._scores(self._moves, self._costs, values)
            reduced -= np.append(values, values[self._rival_states])
            residual = self._least(reduced.copy())
            rate = float(residual.mean())
            spread = _deviation(residual)
            if not spread > target:
                return values, rate
            # The correction solves a like problem, whose costs are these, scaled to about 1.
            scaled = np.minimum((reduced - rate) / spread, _HOPELESS).astype(np.float32)
            goal = max(target / spread, _SINGLE_PRECISION)
            correction, drift, has_stalled = self._correction(scaled, goal)
            values = values + spread * correction.astype(float)
            if has_stalled or goal > _SINGLE_PRECISION:
                return values, rate + spread * drift * self._discount

    def _correction(self, costs: np.ndarray, goal: float) -> _Correction:
        """Sweep from zero until the change is level to within a goal, or levels too slowly."""
        values = self._least(costs.copy())
        spreads = [np.inf] * _SWEEPS_TO_HALVE
        while True:
            least = self._least(self._scores(self._rough_moves, costs, values))
            change = least - values
            values = least
            spreads.append(_deviation(change))
            has_stalled = not spreads[-1] < spreads[-1 - _SWEEPS_TO_HALVE] / 2
            if has_stalled or spreads[-1] <= goal:
                return _Correction(values, float(change.mean()), has_stalled)

    def _scores(self, moves: sparse.csr_array, costs: Floats, values: Floats) -> Floats:
        """Return each listed pair's cost plus the discounted value ahead."""
        ahead = moves @ (self._discount * values)
        scores = ahead if self._after is None else ahead[self._after]
        scores += costs
        return scores

    def _least(self, scores: Floats) -> Floats:
        """Return each state's least score, written over its first. Keep it for ``best_pairs``."""
        least, rivals = scores[: self._state_count], scores[self._state_count :]
        np.minimum.at(least, self._rival_states, rivals)
        self._last = least, rivals
        return least

    def best_pairs(self) -> Ints:
        """Return the best listed pairs in the last sweep."""
        pairs, rivals = np.split(self._pairs.copy(), [self._state_count])
        least, rival_scores = self._last
        wins = rival_scores == least[self._rival_states]
        pairs[self._rival_states[wins]] = rivals[wins]
        return pairs


def _deviation(change: Floats) -> float:
    """Return the standard deviation."""
    centred = change - change.mean()
    return float(np.sqrt(np.einsum("i,i", centred, centred) / len(change)))
