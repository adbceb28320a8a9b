"""Policy iteration in exact fractions, for small problems that defeat double precision.

Every float is a fraction, so nothing is rounded: a tie is a tie, and an exit with a chance of 1e-12
counts in full. A state's chance of staying is whatever its moves away leave.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from formulations.common.certifier.cycles import GainingCycleError
from formulations.common.certifier.proof import PrecisionError
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP

MOST_TRANSITIONS = 50_000
"""Past this, even a few steps in fractions would use up the work allowed."""
MOST_WORK = 20_000_000
"""Fractions grow as states are eliminated. One unit of work takes about a microsecond."""

_ZERO = Fraction(0)


class TooLargeError(PrecisionError):
    """Exact arithmetic would take too long."""


def fractions(values: Sequence[float] | np.ndarray) -> list[Fraction]:
    """Return each float as the fraction that it exactly is."""
    return [Fraction(value) for value in np.asarray(values).tolist()]


class RationalMDP:
    """A sparse MDP in fractions. ``moves`` holds each pair's discounted chances of moving away."""

    most_transitions = MOST_TRANSITIONS
    numbers = staticmethod(fractions)

    def __init__(self, mdp: SparseMDP, deadline: Deadline, effort: Effort) -> None:
        self._deadline, self._effort = deadline, effort
        if np.diff(mdp.transitions.indptr)[mdp.rows].sum() > self.most_transitions:
            raise _too_large()
        self.is_average, self.states = mdp.is_average, mdp.pair_states.tolist()
        self.initial = self.numbers(mdp.initial)
        factors = np.broadcast_to(1.0 if mdp.discount is None else mdp.discount, mdp.pair_count)
        discounts = self.numbers(factors)
        self.endings = [1 - discount for discount in discounts]
        self.durations = self.numbers(mdp.durations) if mdp.is_average else self.endings
        self.moves: list[dict[int, Fraction]] = [{} for _ in self.states]
        entries = mdp.transitions[mdp.rows].tocoo()
        places = zip(entries.row.tolist(), entries.col.tolist(), strict=True)
        for (pair, target), chance in zip(places, self.numbers(entries.data), strict=True):
            if target != self.states[pair] and chance * discounts[pair]:
                self.moves[pair][target] = chance * discounts[pair]

    def spend(self, operations: int, like: Fraction) -> None:
        """Count arithmetic on fractions of a size, and give up once it is too much."""
        self._deadline.check()
        bits = like.denominator.bit_length() if isinstance(like, Fraction) else 0
        # A fixed overhead, then adding, which is linear in the digits, and the quadratic gcd.
        work_for_one = 4 + bits // 100 + bits * bits // 200_000
        self._effort.exact_work += operations * work_for_one
        if self._effort.exact_work > MOST_WORK:
            raise _too_large()

    def best_policy(self, costs: Sequence[Fraction], start: Sequence[int]) -> RationalOptimum:
        """Improve a policy, by gain and then by value, until no state can switch.

        Without a discount the start must be sure to end, so a closed class is one that gains.
        """
        pairs = list(start)
        while True:
            self._effort.iterations += 1
            chain = RationalChain(self, pairs)
            if chain.class_count and not self.is_average:
                raise GainingCycleError(chain.circulation())
            values, gains = chain.valuation(costs)
            scores = [self._score(pair, cost, values, gains) for pair, cost in enumerate(costs)]
            improved = list(pairs)
            for pair, state in enumerate(self.states):
                if scores[pair] < scores[improved[state]]:
                    improved[state] = pair
            if improved == pairs:
                return RationalOptimum(chain, scores, gains)
            pairs = improved

    def _score(
        self, pair: int, cost: Fraction, values: list[Fraction], gains: list[Fraction]
    ) -> tuple[Fraction, Fraction]:
        """Return a pair's change of gain, and its reduced cost."""
        state = self.states[pair]
        moves = self.moves[pair].items()
        self.spend(3 * len(moves), values[state])

        def expected_rise(levels: list[Fraction]) -> Fraction:
            here = levels[state]
            rises = (chance * (levels[to] - here) for to, chance in moves if levels[to] != here)
            return sum(rises, _ZERO)

        drift = expected_rise(gains)
        change = expected_rise(values)
        charge = self.endings[pair] * values[state] + self.durations[pair] * gains[state]
        return drift, cost + change - charge


class RationalChain:
    """One deterministic policy, with its states eliminated in order.

    A state that is left with nowhere to go is the last of a closed class, and becomes its anchor.
    """

    def __init__(self, mdp: RationalMDP, pairs: list[int]) -> None:
        self.mdp, self.pairs = mdp, pairs
        # For each state, its chance of moving to each that was not eliminated before it.
        self._onward = [dict(mdp.moves[pair]) for pair in pairs]
        # For each state, how often one visit to each later state leads to a visit here.
        self._feeders: list[dict[int, Fraction]] = [{} for _ in pairs]
        # For each eliminated state, in order, its chance of moving on or ending.
        self._leaving: dict[int, Fraction] = {}
        self._eliminate()
        self._anchors = [state for state in range(len(pairs)) if state not in self._leaving]
        self._cycles = self._gathered([mdp.durations[pair] for pair in pairs])

    def _eliminate(self) -> None:
        """Take out each state in turn: a later one that moved to it now moves on as it does."""
        endings = [self.mdp.endings[pair] for pair in self.pairs]
        arriving_from: list[set[int]] = [set() for _ in self.pairs]
        for state, row in enumerate(self._onward):
            for target in row:
                arriving_from[target].add(state)
        for state, row in enumerate(self._onward):
            row.pop(state, None)
            leaving = sum(row.values(), endings[state])
            if not leaving:
                continue  # an anchor
            self._leaving[state] = leaving
            for later in (each for each in arriving_from[state] if each > state):
                later_row = self._onward[later]
                visits = later_row.pop(state) / leaving
                self._feeders[state][later] = visits
                self.mdp.spend(2 * len(row) + 2, visits)
                endings[later] += visits * endings[state]
                for target, chance in row.items():
                    later_row[target] = later_row.get(target, 0) + visits * chance
                    arriving_from[target].add(later)

    @property
    def class_count(self) -> int:
        """How many closed classes were found."""
        return len(self._anchors)

    @property
    def rarest_exit(self) -> Fraction | int:
        """The least chance of leaving by which elimination divided."""
        return min(self._leaving.values(), default=1)

    def valuation(self, costs: Sequence[Fraction]) -> tuple[list[Fraction], list[Fraction]]:
        """Return each state's value and gain. Under discounting the gains are 0."""
        amounts = [costs[pair] for pair in self.pairs]
        gains = [_ZERO] * len(self.pairs)
        if self._anchors:
            totals = self._gathered(amounts)
            at_anchors = {state: totals[state] / self._cycles[state] for state in self._anchors}
            gains = self._solved(gains, at_anchors)
            for state, pair in enumerate(self.pairs):
                amounts[state] -= self.mdp.durations[pair] * gains[state]
        return self._solved(self._gathered(amounts), {}), gains

    @cached_property
    def flows(self) -> tuple[list[Fraction], list[Fraction]]:
        """Each state's occupation, and its visits on the way to the long run."""
        nothing = [_ZERO] * len(self.pairs)
        arrivals = list(self.mdp.initial)  # pushed on, until all has ended or is at an anchor
        for state, leaving in self._leaving.items():
            arrivals[state] /= leaving
            for target, chance in self._onward[state].items():
                arrivals[target] += arrivals[state] * chance
        at_anchors = list(nothing)
        for state in self._anchors:
            at_anchors[state] = arrivals[state] / self._cycles[state]
            arrivals[state] = _ZERO
        visits = self._traced_back(arrivals)
        if not self.mdp.is_average:
            return visits, nothing
        lasting = self._traced_back(at_anchors)
        by_state = zip(visits, lasting, strict=True)
        passing = [_ZERO if long_run_share else count for count, long_run_share in by_state]
        return lasting, passing

    def circulation(self) -> np.ndarray:
        """Return the use of each pair in one round of the first closed class."""
        at_anchor = [Fraction(state == self._anchors[0]) for state in range(len(self.pairs))]
        uses = np.full(len(self.mdp.states), _ZERO, dtype=object)
        uses[self.pairs] = self._traced_back(at_anchor)
        return uses

    def total(self, amounts: Sequence[Fraction]) -> Fraction:
        """Return the discounted total or long-run average of an amount for each pair."""
        uses = zip(self.pairs, self.flows[0], strict=True)
        return sum((amounts[pair] * use for pair, use in uses if use), _ZERO)

    def _gathered(self, amounts: list[Fraction]) -> list[Fraction]:
        """Add to each state's amount those of the eliminated states that it passes through."""
        totals = list(amounts)
        for state, feeders in enumerate(self._feeders):
            self.mdp.spend(len(feeders), totals[state])
            for feeder, share in feeders.items():
                totals[feeder] += share * totals[state]
        return totals

    def _solved(self, totals: list[Fraction], at_anchors: dict[int, Fraction]) -> list[Fraction]:
        """Substitute back, last eliminated first, for each state's value of the gathered totals."""
        values = [at_anchors.get(state, _ZERO) for state in range(len(totals))]
        for state, leaving in reversed(self._leaving.items()):
            self.mdp.spend(len(self._onward[state]), totals[state])
            ahead = (chance * values[target] for target, chance in self._onward[state].items())
            values[state] = sum(ahead, totals[state]) / leaving
        return values

    def _traced_back(self, direct: list[Fraction]) -> list[Fraction]:
        """Add to each state's direct visits those that come back to it from later states."""
        visits = list(direct)
        for state in reversed(self._leaving):
            visits[state] += sum(visits[k] * share for k, share in self._feeders[state].items())
        return visits


@dataclass(frozen=True, eq=False)
class RationalOptimum:
    """A best policy, with each pair's change of gain and reduced cost, and each state's gain."""

    chain: RationalChain
    scores: list[tuple[Fraction, Fraction]]
    gains: list[Fraction]


def _too_large() -> TooLargeError:
    return TooLargeError(
        say(
            "the problem is too badly conditioned for double precision, and too large for exact "
            "arithmetic: look for vanishingly small probabilities, or limits that can only just "
            "be met"
        )
    )
