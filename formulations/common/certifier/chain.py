"""Evaluates one stationary policy, with transition matrix P and costs c.

Discounted:  v = c + discount * P v.
Average:     g = P g  and  h + duration * g = c + P h,  with h = 0 at one state of each closed
class, its *anchor*. This holds for periodic chains and for any number of classes.

A small chain is solved by elimination, which is accurate entry by entry. A large one is solved by
faster methods, whose figures must pass ``figures.checked_chain`` before they are reported.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from formulations.common.certifier.elimination import expected_visits
from formulations.common.certifier.graph import closed_classes
from formulations.common.certifier.linear_system import LinearSystem
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import SparseMDP

_ALWAYS_ELIMINATED = 200  # states; dense work grows with their cube, and is still slight here
_MOST_WARM_UP_STEPS = 100  # enough for a first guess at the anchors, which is checked afterwards
# An anchor is replaced if another state is visited this much more often: that costs three digits.
_RARE_ANCHOR = 1e3


@dataclass(frozen=True, eq=False)
class Valuation:
    """A value for each state, and for an average each state's gain."""

    values: Floats
    gains: Floats | None = None

    def under(self, initial: Floats) -> float:
        """Return the discounted total, or the average, from an initial law."""
        return float(initial @ (self.values if self.gains is None else self.gains))

    def __neg__(self) -> Valuation:
        return Valuation(-self.values, None if self.gains is None else -self.gains)


class Chain(ABC):
    """The Markov chain of a policy, given as a probability for each pair."""

    classes: Ints
    """For an average, each state's closed class from 0, or -1 if it is transient."""

    def __init__(self, mdp: SparseMDP, probabilities: Floats) -> None:
        self.mdp = mdp
        self.probabilities = probabilities

    @abstractmethod
    def valuation(self, costs: Floats, guess: Floats | None = None) -> Valuation:
        """Value every state, given a cost for each pair."""

    @property
    @abstractmethod
    def occupation(self) -> Floats:
        """The discounted or long-run use of each pair, from the initial law."""

    @property
    def passage(self) -> Floats:
        """The expected use of each pair before a closed class is reached, for an average."""
        return np.zeros(self.mdp.pair_count)

    def anchored(self, valuation: Valuation) -> Valuation:
        """Shift an average's relative values to be 0 at the first state of each closed class."""
        if valuation.gains is None:
            return valuation
        numbers, firsts = np.unique(self.classes, return_index=True)
        levels = valuation.values[firsts[numbers >= 0]]
        if len(levels) == 1:
            return Valuation(valuation.values - levels[0], valuation.gains)
        # A passing state takes the mean level of the classes that it ends in, as it does its gain.
        by_pair = levels[self.classes[self.mdp.pair_states]] * self.mdp.durations
        shifts = np.asarray(self.valuation(by_pair).gains)
        return Valuation(valuation.values - shifts, valuation.gains)

    def expected(self, pair_values: Floats) -> Floats:
        """Return each state's mean of a value of its pairs."""
        return self.mdp.by_state(self.probabilities * pair_values)

    def _spread(self, visits: Floats) -> Floats:
        """Share out each state's visits among its pairs."""
        return np.maximum(visits, 0)[self.mdp.pair_states] * self.probabilities


def chain_of(mdp: SparseMDP, probabilities: Floats) -> Chain:
    """Return the chain of a policy, under the MDP's criterion."""
    if mdp.state_count <= _ALWAYS_ELIMINATED:
        return EliminatedChain(mdp, probabilities)
    if mdp.is_average:
        return _AverageChain(mdp, probabilities)
    return _DiscountedChain(mdp, probabilities)


class EliminatedChain(Chain):
    """A chain of either criterion, known through its visits before an end or an anchor.

    ``_visits`` is by [start][state]. For an average, ``_ends`` is the chance of ending in each
    closed class, by [class][start], and ``_long_runs`` the visits per duration, by [class][state].
    """

    def __init__(self, mdp: SparseMDP, probabilities: Floats) -> None:
        super().__init__(mdp, probabilities)
        self._durations = self.expected(mdp.durations)
        if mdp.discount is not None:
            moves = mdp.dense_moves(probabilities * mdp.discount)
            self._visits = expected_visits(moves, self._durations)
            return
        moves = mdp.dense_moves(probabilities)
        self.classes = closed_classes(moves)
        # Relative values lose digits unless the anchors are visited often.
        likely = np.ones(len(moves))
        for _ in range(min(len(moves) // 2, _MOST_WARM_UP_STEPS)):
            likely = (likely + likely @ moves) / 2
        cycles = self._anchor(moves, likely)
        if cycles.max() > _RARE_ANCHOR:
            cycles = self._anchor(moves, cycles.sum(axis=0))
        self._long_runs = cycles / (cycles @ self._durations)[:, None]

    def _anchor(self, moves: Floats, likely: Floats) -> Floats:
        """Anchor each class at its likeliest state, and return the visits in one cycle of each."""
        is_member = self.classes == np.arange(self.classes.max() + 1)[:, None]  # [class][state]
        anchors = np.where(is_member, likely, -1).argmax(axis=1)
        others = np.delete(np.arange(len(moves)), anchors)
        among_others = np.ix_(others, others)
        into_anchors = moves[:, anchors]
        self._visits = np.zeros_like(moves)
        exits = into_anchors[others].sum(axis=1)
        self._visits[among_others] = expected_visits(moves[among_others], exits)
        ends = np.where(self.classes < 0, (self._visits @ into_anchors).T, is_member)
        self._ends = ends / ends.sum(axis=0)
        cycles = moves[anchors] @ self._visits  # from each anchor until it comes back
        cycles[np.arange(len(anchors)), anchors] = 1
        return cycles

    def valuation(self, costs: Floats, guess: Floats | None = None) -> Valuation:
        expected = self.expected(costs)
        if not self.mdp.is_average:
            return Valuation(self._visits @ expected)
        gains = self._long_runs @ expected @ self._ends
        return Valuation(self._visits @ (expected - self._durations * gains), gains)

    @cached_property
    def occupation(self) -> Floats:
        if not self.mdp.is_average:
            return self._spread(self.mdp.initial @ self._visits)
        return self._spread(self._ends @ self.mdp.initial @ self._long_runs)

    @property
    def passage(self) -> Floats:
        if not self.mdp.is_average:
            return super().passage
        return self._spread(self.mdp.initial @ self._visits * (self.classes < 0))


class _DiscountedChain(Chain):
    """A large discounted chain, through the sparse system I - discount * P."""

    @cached_property
    def _system(self) -> LinearSystem:
        moves = self.mdp.moves(self.probabilities * np.asarray(self.mdp.discount))
        return LinearSystem(sparse.eye_array(self.mdp.state_count, format="csr") - moves)

    def valuation(self, costs: Floats, guess: Floats | None = None) -> Valuation:
        return Valuation(self._system.solve(self.expected(costs), guess=guess))

    @cached_property
    def occupation(self) -> Floats:
        occupation = self._spread(self._system.solve(self.mdp.initial, transposed=True))
        # Near a discount of 1, most of the error is in the total, which is known.
        return occupation / (self.mdp.durations @ occupation)


class _AverageChain(Chain):
    """A large chain's average: one system for its recurrent states, one for the transient."""

    def __init__(self, mdp: SparseMDP, probabilities: Floats) -> None:
        super().__init__(mdp, probabilities)
        moves = mdp.moves(probabilities)
        moves.eliminate_zeros()
        self.classes = classes = closed_classes(moves)
        self._transient = np.flatnonzero(classes < 0)
        self._recurrent = np.flatnonzero(classes >= 0)
        # These two, like the system ``_settled``, count the recurrent states alone.
        self._classes = classes[self._recurrent]
        self._anchors: Ints = np.unique(self._classes, return_index=True)[1]
        self._durations = self.expected(mdp.durations)

        # I - P, its diagonal summed from the moves away: 1 - P[i, i] would lose small chances.
        moves -= sparse.diags_array(moves.diagonal(), format="csr")
        balance = sparse.diags_array(moves.sum(axis=1), format="csr") - moves
        if self._transient.size:
            passing = balance[self._transient]
            self._passing = LinearSystem(passing[:, self._transient])
            self._entering = -passing[:, self._recurrent]
            balance = balance[self._recurrent][:, self._recurrent]
        self._settled = LinearSystem(self._with_gains(balance))

    def _with_gains(self, balance: sparse.csr_array) -> sparse.csr_array:
        """Give each anchor's column, whose relative value is 0, to its class's gain."""
        count = len(self._recurrent)
        is_anchor = np.zeros(count, dtype=bool)
        is_anchor[self._anchors] = True
        balance.data[is_anchor[balance.indices]] = 0
        # One entry in each row: the state's duration, in the column of its class's anchor.
        durations = self._durations[self._recurrent]
        columns = self._anchors[self._classes]
        row_starts = np.arange(count + 1)
        return balance + sparse.csr_array((durations, columns, row_starts), shape=balance.shape)

    def valuation(self, costs: Floats, guess: Floats | None = None) -> Valuation:
        recurrent, transient = self._recurrent, self._transient
        expected = self.expected(costs)
        solution = self._settled.solve(expected[recurrent])
        class_gains = solution[self._anchors]
        solution[self._anchors] = 0
        values = np.empty_like(expected)
        values[recurrent] = solution
        gains = np.full_like(expected, class_gains[0])
        gains[recurrent] = class_gains[self._classes]
        if transient.size:
            if np.ptp(class_gains):
                gains[transient] = self._passing.solve(self._entering @ gains[recurrent])
            net = (expected - self._durations * gains)[transient]
            values[transient] = self._passing.solve(net + self._entering @ solution)
        return Valuation(values, gains)

    @cached_property
    def _transient_visits(self) -> Floats:
        visits = np.zeros(self.mdp.state_count)
        if self._transient.size:
            start = self.mdp.initial[self._transient]
            visits[self._transient] = self._passing.solve(start, transposed=True)
        return visits

    @property
    def passage(self) -> Floats:
        return self._spread(self._transient_visits)

    @cached_property
    def occupation(self) -> Floats:
        class_shares = np.zeros(len(self._recurrent))
        class_shares[self._anchors] = self._class_shares() if len(self._anchors) > 1 else 1
        visits = np.zeros(self.mdp.state_count)
        visits[self._recurrent] = self._settled.solve(class_shares, transposed=True)
        return self._spread(visits)

    def _class_shares(self) -> Floats:
        """Return the chance of ending in each closed class."""
        arrivals = self.mdp.initial[self._recurrent]
        if self._transient.size:
            arrivals = arrivals + self._transient_visits[self._transient] @ self._entering
        return np.bincount(self._classes, arrivals) / arrivals.sum()
