"""The two steps that every exact method shares: evaluate a policy, and find the best choices.

Both work on remainders y. With P the law of the next stock s, a cost f, and y(s, a) the remainder
that choice a leaves, the optimal gain g and relative values h solve

    g + h(y) = (T h)(y) = sum_s P(s | y) min_a [f(s, a) + h(y(s, a))].

For any h at all, no policy has a long-run mean of f below min_y (T h - h)(y). That floor is the
proof behind every bound.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from formulations.common.certifier.chain import EliminatedChain
from formulations.common.certifier.figures import chain_as_mdp
from formulations.common.certifier.proof import rounding
from formulations.leveling.measures import Measures
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure
from mdp_models.leveling.space import Decisions, StockSpace

# Stands for no discounting. It keeps the equations regular where dropping tiny probabilities has
# cut a chain in two.
LONG_RUN = 1 - 1e-15


class RemainderChain:
    """One policy's Markov chain over the remainders.

    Attributes:
        moves: The chance of each remainder one period after each other.
        ahead: For each remainder, the next period's expected measures.
    """

    def __init__(self, measures: Measures, decisions: Decisions) -> None:
        space = measures.space
        self.measures, self.decisions = measures, decisions
        starts = np.append(0, np.cumsum(np.bincount(decisions.stocks))).astype(np.int32)
        rows = np.arange(len(decisions.stocks), dtype=np.int32)
        mixing = sparse.csr_array((decisions.chances, rows, starts))
        left = space.choice_remainder[decisions.choices].astype(np.int32)
        shape = len(space.stocks), len(space.middles)
        repairing = sparse.csr_array((decisions.chances, left, starts), shape=shape)
        self.moves: Floats = (space.transitions @ repairing).toarray()
        self.ahead: Floats = space.transitions @ (mixing @ measures.at(decisions))

    @cached_property
    def _factors(self) -> object:
        # The first remainder's relative value is 0, so its column is free to carry the gain.
        system = np.eye(len(self.moves)) - LONG_RUN * self.moves
        system[:, 0] = 1
        return linalg.lu_factor(system, overwrite_a=True, check_finite=False)

    @cached_property
    def law(self) -> Floats:
        """The long-run chance of each remainder."""
        law = linalg.lu_solve(self._factors, np.eye(1, len(self.moves))[0], trans=1).clip(0)
        return law / law.sum()

    @property
    def levels(self) -> Floats:
        """The long-run mean of each measure."""
        return self.law @ self.ahead

    @property
    def occupation(self) -> Floats:
        """The long-run chance of each decision."""
        found = self.law @ self.measures.space.transitions
        return found[self.decisions.stocks] * self.decisions.chances

    def valuation(self, weights: Floats) -> tuple[float, Floats]:
        """Return the gain and the remainders' relative values, for weighted measures."""
        values = linalg.lu_solve(self._factors, self.ahead @ weights)
        gain, values[0] = float(values[0]), 0
        return gain, values


class CheckedChain(RemainderChain):
    """A chain whose figures may be reported: its law comes from the certifier's elimination."""

    @cached_property
    def law(self) -> Floats:
        all_new = np.eye(1, len(self.moves))[0]
        mdp = chain_as_mdp(sparse.csr_array(self.moves), None, all_new, Measure(all_new))
        return EliminatedChain(mdp, np.ones(len(all_new))).occupation


@dataclass(frozen=True, eq=False)
class Sweep:
    """The best choice for each stock given values h, and T h - h for each remainder."""

    rule: Ints
    changes: Floats
    find_errors: Callable[[], Floats]

    @property
    def floor(self) -> float:
        return float(self.changes.min())

    @property
    def proven_floor(self) -> float:
        """The floor, less the most that rounding can have added to it."""
        return float((self.changes - self.find_errors()).min())


class RepairChooser:
    """Finds the best choices without listing the pairs: one block for each set of middle counts.

    Unless ``everywhere`` is set, it skips the stocks that no remainder leads to.
    """

    def __init__(self, space: StockSpace, *, everywhere: bool = False) -> None:
        self._space = space
        reached = np.full(len(space.stocks), everywhere)
        reached[space.transitions.indices] = True
        self._stocks = np.flatnonzero(reached)
        self._middle, self._worst = space.stock_middle[reached], space.stock_worst[reached]
        self._idle = space.first_choice[space.stock_middle]
        low, high = np.full(len(space.middles), len(space.bills)), np.zeros(len(space.middles), int)
        np.minimum.at(low, self._middle, self._worst)
        np.maximum.at(high, self._middle, self._worst + 1)
        self._blocks = []
        for middle, (start, stop) in enumerate(pairwise(space.first_choice.tolist())):
            repairs = space.choice_repair[start:stop]
            columns = slice(stop - start) if (np.diff(repairs) == 1).all() else repairs
            if high[middle]:
                rows = slice(int(low[middle]), int(high[middle]))
                self._blocks.append((middle, rows, columns, slice(start, stop)))

    def sweep(self, table: Floats, values: Floats) -> Sweep:
        """Apply T once. ``table`` is f, by count in the worst grade and preventive repairs."""
        space = self._space
        later = values[space.choice_remainder]
        best = np.empty(table.shape[::-1], dtype=np.int64)
        for middle, rows, columns, choices in self._blocks:
            (table[rows, columns] + later[choices]).argmin(axis=1, out=best[middle, rows])
        chosen = space.first_choice[self._middle] + best[self._middle, self._worst]
        rule, stock_values = self._idle.copy(), np.zeros(len(space.stocks))
        rule[self._stocks] = chosen
        stock_values[self._stocks] = table[self._worst, space.choice_repair[chosen]] + later[chosen]

        def errors() -> Floats:
            sizes = np.abs(stock_values) + np.abs(later[rule])
            shares = rounding(np.diff(space.transitions.indptr))
            return shares * (space.transitions @ sizes + np.abs(values))

        return Sweep(rule, space.transitions @ stock_values - values, errors)
