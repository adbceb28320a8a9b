"""Bellman's test of a valuation: which pairs would improve on it, and what it proves.

The reduced cost of a pair is c + discount * P v - v, less duration * g for an average. Every
occupation x has sum(duration * x) = 1, so no policy beats the valuation by more than the least
reduced cost per duration. That is weak duality, and it holds wherever v came from.

Without a discount that holds for the policies that are sure to end, and most pairs take no time.
Their reduced costs must then not be negative at all, which only ``bounds`` can make sure of.

With several gains, a pair that leads to a worse gain is never used in the long run, so only the
pairs that keep their gain compete on value (Howard's multichain rule).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from formulations.common.certifier.chain import Chain, Valuation, chain_of
from formulations.common.certifier.cycles import without_cycles
from formulations.common.certifier.proof import PrecisionError, rounding
from formulations.common.family import Deadline
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP

# A switch must gain this share of its terms, some 450 roundings, or ties would never settle.
_WORTH_SWITCHING = 1e-13
# Gains that agree to this share come from one closed class, and differ only by rounding.
_GAIN_NOISE = 1e-12
_MOST_POLICIES = 10_000  # Policy iteration takes tens of steps: this only stops a runaway.


class BellmanTest:
    """The reduced costs of every pair under one valuation.

    Attributes:
        reduced: For each pair, what using it once adds to the valuation. Negative is better.
    """

    def __init__(self, mdp: SparseMDP, costs: Floats, valuation: Valuation) -> None:
        self.mdp, self.costs, self.valuation = mdp, costs, valuation
        values, gains = valuation.values, valuation.gains
        self._has_one_gain = gains is None or not np.ptp(gains)
        # What is charged for each unit of duration: a gain, or the values' shared part.
        self._level: float | Floats
        if gains is None:
            # Discounted values share a large part, which would only add to the rounding.
            self._level = float(np.clip(0, values.min(), values.max()))
            values = values - self._level
        elif self._has_one_gain:
            self._level = float(gains[0])
        else:
            self._level = gains[mdp.pair_states]
        self._relative = values
        self._ahead = mdp.ahead(values)
        self.reduced = costs + self._ahead
        self.reduced -= values[mdp.pair_states]
        self.reduced -= self._level * (mdp.common_duration or mdp.durations)

    @property
    def estimate(self) -> float:
        """The valuation's cost under the initial law."""
        return self.valuation.under(self.mdp.initial)

    @cached_property
    def _drift(self) -> Floats:
        """How each pair changes the gain. Summing differences lets a very rare exit tell."""
        mdp, gains = self.mdp, np.asarray(self.valuation.gains)
        moves = mdp.transitions[mdp.rows].tocoo()
        gain_here = gains[mdp.pair_states[moves.row]]
        gain_there = gains[moves.col]
        noise = _GAIN_NOISE * (np.abs(gain_here) + np.abs(gain_there))
        changes = gain_there - gain_here
        chances = np.where(np.abs(changes) > noise, moves.data, 0)
        drift = np.bincount(moves.row, chances * changes, mdp.pair_count).astype(float)
        noise_in_drift = np.bincount(moves.row, chances * noise, mdp.pair_count)
        return np.where(np.abs(drift) > noise_in_drift, drift, 0)

    @cached_property
    def _scores(self) -> Floats:
        """The reduced costs, infinite where the gain worsens."""
        if self._has_one_gain:
            return self.reduced
        return np.where(self._drift > 0, np.inf, self.reduced)

    @property
    def _has_better_gain(self) -> bool:
        return not self._has_one_gain and bool((self._drift < 0).any())

    def _size(self, pairs: Ints | slice) -> Floats:
        """Return the size of the terms in some pairs' reduced costs, which sets their noise."""
        here = self.valuation.values[self.mdp.pair_states[pairs]]
        return np.abs(self.costs[pairs]) + np.abs(self._ahead[pairs]) + np.abs(here)

    def improved(self, pairs: Ints) -> Ints:
        """Switch states to a better gain if any can, else to a better value. Ties stay."""
        if self._has_better_gain:
            best = self.mdp.best_pairs(self._drift)
            return np.where(self._drift[best] < 0, best, pairs)
        to_beat = self.reduced[pairs] - _WORTH_SWITCHING * self._size(pairs)
        switches = self.mdp.least(self._scores) < to_beat
        if not switches.any():
            return pairs
        return np.where(switches, self.mdp.best_pairs(self._scores), pairs)

    def has_best_gains(self, tolerance: float) -> bool:
        """Whether no policy seems to have a better gain from any state."""
        shortfall = -(self._scores / self.mdp.durations).min()
        return not self._has_better_gain and shortfall <= tolerance * abs(self.estimate)

    def head_start(self) -> Floats | float:
        """Return what to add to the values so that value iteration sees a better gain at once.

        A pair that leads to a better gain may look worse by its value, until enough steps have
        passed for the gain to outweigh that. This is the gains times twice the fewest such steps.
        """
        if not self._has_better_gain:
            return 0.0
        is_better = self._drift < 0
        gains = np.asarray(self.valuation.gains)
        handicaps = self.reduced - self.mdp.least(self.reduced)[self.mdp.pair_states]
        steps_to_catch_up = handicaps[is_better] / -self._drift[is_better]
        return 2 * steps_to_catch_up.min() * (gains - gains[0])

    def ties(self, tolerance: float) -> Bools:
        """Mark the pairs that are as good as the valuation, to a relative tolerance."""
        return self._scores <= tolerance * self._size(slice(None))

    def errors(self) -> Floats:
        """Bound the rounding error of each pair's reduced cost."""
        mdp, sizes = self.mdp, np.abs(self._relative)
        terms = np.abs(self.costs) + mdp.ahead(sizes) + sizes[mdp.pair_states]
        return rounding(mdp.widest_row) * (terms + mdp.durations * np.abs(self._level))

    def lower_bound(self) -> float:
        """Return a cost that no policy beats. One allowance covers every pair's rounding."""
        return self._extreme(slice(None), 1)

    def upper_bound(self, pairs: Ints) -> float:
        """Return a cost that the policy with these pairs does not pass."""
        return self._extreme(pairs, -1)

    def _extreme(self, pairs: Ints | slice, sign: int) -> float:
        """Add the least (sign 1) or greatest (-1) reduced cost per duration to the estimate.

        Rounding is allowed for on the safe side.
        """
        mdp = self.mdp
        share = rounding(mdp.widest_row)
        reduced = self.reduced[pairs]
        durations = mdp.common_duration or mdp.durations[pairs]
        # A pair's cost is at most its reduced cost plus its other terms, so those count twice.
        level = np.abs(self._level).max() * np.max(durations)
        error = share * (4 * np.abs(self._relative).max() + 2 * level)
        if isinstance(self._level, np.ndarray):
            # With several gains there is no one estimate to add to: each pair takes back its own.
            reduced = reduced + (self._level * mdp.durations)[pairs]
            base = 0.0
        else:
            base = self.estimate
        least = least_rate(sign * reduced - error, durations)
        return base + sign * (least - share * (abs(least) + abs(base)))


def least_rate(amounts: Floats, durations: Floats | float) -> float:
    """Return the least amount per duration. A negative amount in no time has no floor."""
    if isinstance(durations, float) and durations > 0:
        return float(amounts.min()) / durations
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.nanmin(amounts / durations, initial=np.inf))


def tested(
    mdp: SparseMDP, costs: Floats, pairs: Ints, guess: Floats | None = None
) -> tuple[Chain, BellmanTest]:
    """Evaluate the policy with the given pairs, and put it to the test."""
    chain = chain_of(mdp, mdp.certain(pairs))
    return chain, BellmanTest(mdp, costs, chain.valuation(costs, guess))


class StablePolicy(NamedTuple):
    """A policy that no switch improves, as a pair for each state, and how it was reached."""

    pairs: Ints
    chain: Chain
    test: BellmanTest
    steps: int


def improve_until_stable(
    mdp: SparseMDP,
    costs: Floats,
    pairs: Ints,
    deadline: Deadline,
    guess: Floats | None = None,
    *,
    ignore_gains: bool = False,
) -> StablePolicy:
    """Run policy iteration from the given pairs.

    Without a discount, the first policy must be sure to end, and so is each after it. A cycle that
    gains raises GainingCycleError, or with ``ignore_gains`` is left unused.
    """
    seen = set()
    for step in range(1, _MOST_POLICIES + 1):
        deadline.check()
        chain, test = tested(mdp, costs, pairs, guess)
        seen.add(hash(pairs.tobytes()))
        improved = test.improved(pairs)
        if mdp.is_undiscounted:
            improved = without_cycles(mdp, costs, pairs, improved, ignore_gains=ignore_gains)
        if hash(improved.tobytes()) in seen:  # unchanged, or circling among ties by rounding
            return StablePolicy(pairs, chain, test, step)
        pairs, guess = improved, test.valuation.values
    raise PrecisionError(
        say(
            "policy iteration did not settle in {count:,} steps",
            count=_MOST_POLICIES,
        )
    )
