"""The one form that every discrete model lowers to: state-action pairs and sparse transitions."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.core.errors import unknown_name
from mdp_models.core.language import say

# A value this many times the typical one is taken to rule an action out, not to be a real cost.
_PROHIBITIVE = 1e6


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity that accrues each time a pair is used.

    With occupation x, its discounted total is sum(values * x). Its long-run average is
    sum(values * x) / sum(per * x), where ``per`` is positive, and 1 for each pair unless given.
    """

    values: Floats
    per: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseMDP:
    """A checked problem, with its pairs sorted by state. Whoever builds one vouches for it.

    Attributes:
        pair_states: The state of each pair, ascending; every state has at least one.
        pair_actions: Each pair's index into ``action_labels``.
        transitions: Rows that sum to 1: one for each pair, or for each after-decision state.
        after: Each pair's row of ``transitions``, where pairs share rows.
        discount: A factor below 1 for all pairs, or up to 1 for each (0 ends the process). With
            factors of 1, only policies that are sure to end count. None asks for the average.
        initial: The law of the first state.
        measures: Everything that can be reported, limited or optimised, by name.
        objective: The name of the measure to optimise.
        maximize: Whether more of it is better.
        state_labels: A name for each state.
        action_labels: A name for each action.
    """

    pair_states: Ints
    pair_actions: Ints
    transitions: sparse.csr_array
    after: Ints | None = None
    discount: float | Floats | None
    initial: Floats
    measures: Mapping[str, Measure]
    objective: str
    maximize: bool = False
    state_labels: Sequence[Hashable]
    action_labels: Sequence[Hashable]

    @property
    def state_count(self) -> int:
        return len(self.initial)

    @property
    def pair_count(self) -> int:
        return len(self.pair_states)

    @property
    def is_average(self) -> bool:
        return self.discount is None

    @cached_property
    def is_undiscounted(self) -> bool:
        """Whether this is a total until an end, with some pairs that are not discounted at all."""
        return self.discount is not None and bool(np.max(self.discount) == 1)

    @property
    def sign(self) -> int:
        """What turns the objective into a cost, and back."""
        return -1 if self.maximize else 1

    @cached_property
    def first_pairs(self) -> Ints:
        """The first pair of each state."""
        return np.flatnonzero(np.diff(self.pair_states, prepend=-1))

    @cached_property
    def rows(self) -> Ints:
        """Each pair's row of ``transitions``."""
        return np.arange(self.pair_count) if self.after is None else self.after

    @cached_property
    def costs(self) -> Floats:
        """The objective of each pair, as something to minimise."""
        return self.sign * self.measures[self.objective].values

    def typical(self, values: Floats) -> float:
        """Return a scale for a value of each pair: the median of the states' least nonzero sizes.

        Unlike the largest or the mean, it is not swamped by the prohibitive costs with which
        users rule actions out.
        """
        sizes = np.abs(values)
        least = self.least(np.where(sizes > 0, sizes, np.inf))
        least = least[np.isfinite(least)]
        return float(np.quantile(least, 0.5, method="lower")) if least.size else 1.0

    def ordinary(self, values: Floats) -> float:
        """Return the largest size of a value of each pair, short of prohibitive ones."""
        return min(float(np.abs(values).max()), _PROHIBITIVE * self.typical(values)) or 1.0

    @cached_property
    def durations(self) -> Floats:
        """The weights with sum(durations * x) = 1 for the occupation x of every policy."""
        if self.discount is not None:
            return np.broadcast_to(1 - np.asarray(self.discount), self.pair_count)
        return self.denominator(self.measures[self.objective])

    @cached_property
    def common_duration(self) -> float | None:
        """The duration of every pair, if they are all alike."""
        if isinstance(self.discount, float):
            return 1 - self.discount
        return None if np.ptp(self.durations) else float(self.durations[0])

    @cached_property
    def widest_row(self) -> int:
        """The most states that one pair can lead to."""
        return int(np.diff(self.transitions.indptr).max())

    def denominator(self, measure: Measure) -> Floats:
        """Return the weights that a measure's total is divided by."""
        if not self.is_average:
            return self.durations
        return np.broadcast_to(1.0, self.pair_count) if measure.per is None else measure.per

    def measure(self, name: str) -> Measure:
        """Look a measure up by a name that a user gave."""
        if name not in self.measures:
            raise unknown_name(say("measure"), name, self.measures)
        return self.measures[name]

    def level(self, measure: Measure, occupation: Floats) -> float:
        """Return the discounted total or long-run average of a measure."""
        total = float(measure.values @ occupation)
        return total / float(self.denominator(measure) @ occupation) if self.is_average else total

    def ahead(self, values: Floats) -> Floats:
        """Return, for each pair, the discounted expectation of ``values`` at the next state."""
        expected = self.transitions @ values
        if self.after is not None:
            expected = expected[self.after]
        if self.discount is not None:
            expected *= self.discount
        return expected

    def inflow(self, occupation: Floats) -> Floats:
        """Return the discounted flow into each state."""
        leaving = occupation if self.discount is None else occupation * self.discount
        flow = np.bincount(self.rows, leaving, self.transitions.shape[0])
        used = np.flatnonzero(flow)
        return flow[used] @ self.transitions[used]

    def by_state(self, pair_values: Floats) -> Floats:
        """Sum over the pairs of each state."""
        return np.bincount(self.pair_states, pair_values, self.state_count).astype(float)

    def has_any(self, marked: Bools) -> Bools:
        """Mark the states that have a marked pair."""
        return np.bincount(self.pair_states[marked], minlength=self.state_count) > 0

    def least(self, pair_values: Floats) -> Floats:
        """Return the least value among the pairs of each state."""
        least = pair_values[self.first_pairs]
        np.minimum.at(least, self.pair_states, pair_values)
        return least

    def best_pairs(self, pair_values: Floats) -> Ints:
        """Return each state's first pair of least value."""
        best = np.flatnonzero(pair_values == self.least(pair_values)[self.pair_states])
        if len(best) == self.state_count:
            return best
        return best[np.diff(self.pair_states[best], prepend=-1) > 0]

    def certain(self, pairs: Ints) -> Floats:
        """Return the probabilities of the policy that always uses the given pairs."""
        probabilities = np.zeros(self.pair_count)
        probabilities[pairs] = 1
        return probabilities

    def optimizing(self, name: str, *, maximize: bool = False) -> SparseMDP:
        """Return the same process with another measure as its objective."""
        self.measure(name)
        return replace(self, objective=name, maximize=maximize)

    def restricted(self, allowed: Bools) -> SparseMDP:
        """Return the problem with only the allowed pairs, at least one for each state."""
        discount = self.discount
        if isinstance(discount, np.ndarray):
            discount = discount[allowed]
        return replace(
            self,
            pair_states=self.pair_states[allowed],
            pair_actions=self.pair_actions[allowed],
            after=self.rows[allowed],
            discount=discount,
            measures={
                name: Measure(each.values[allowed], None if each.per is None else each.per[allowed])
                for name, each in self.measures.items()
            },
        )

    def within(self, kept: Bools) -> SparseMDP:
        """Return the problem with only some pairs, and without the states that then have none."""
        if kept.all():
            return self
        smaller = self.restricted(kept)
        states = self.has_any(kept)
        if states.all():
            return smaller
        rows, after = np.unique(smaller.rows, return_inverse=True)
        new_numbers = np.cumsum(states) - 1
        return replace(
            smaller,
            pair_states=new_numbers[smaller.pair_states],
            transitions=self.transitions[rows][:, states],
            after=None if self.after is None else after,
            initial=self.initial[states],
            state_labels=[self.state_labels[state] for state in np.flatnonzero(states).tolist()],
        )

    def moves(self, pair_weights: Floats) -> sparse.csr_array:
        """Return the state-to-state matrix that weighs each pair's transitions as given."""
        used = np.flatnonzero(pair_weights != 0)
        if np.array_equal(self.pair_states[used], np.arange(self.state_count)):
            # With one pair in each state, picking rows takes the place of a product.
            matrix = self.transitions[self.rows[used]]
            matrix.data *= np.repeat(pair_weights[used], np.diff(matrix.indptr))
            return matrix
        entries = pair_weights[used], (self.pair_states[used], self.rows[used])
        shape = self.state_count, self.transitions.shape[0]
        return sparse.csr_array(entries, shape=shape) @ self.transitions

    def dense_moves(self, pair_weights: Floats) -> Floats:
        """Return :meth:`moves` as an array. For a small MDP this is many times quicker."""
        used = np.flatnonzero(pair_weights)
        count = self.state_count
        matrix = self.transitions
        # Find the used rows' stored entries, and add each into its cell of the flattened result.
        starts = matrix.indptr[self.rows[used]]
        lengths = matrix.indptr[self.rows[used] + 1] - starts
        entries = starts.repeat(lengths) + ramps(lengths)
        cells = (self.pair_states[used] * count).repeat(lengths) + matrix.indices[entries]
        chances = pair_weights[used].repeat(lengths) * matrix.data[entries]
        return np.bincount(cells, chances, count * count).reshape(count, count).astype(float)
