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
from typing import NamedTuple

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
        ahead: The next period's expected measures, as (remainders, measures).
    """

    def __init__(self, measures: Measures, decisions: Decisions) -> None:
        space = measures.space
        self.measures = measures
        self.decisions = decisions
        # Two matrices with a row for each stock: its chance of each decision and each remainder.
        row_starts = np.append(0, np.cumsum(np.bincount(decisions.stocks))).astype(np.int32)
        numbers = np.arange(len(decisions.stocks), dtype=np.int32)
        mixing = sparse.csr_array((decisions.chances, numbers, row_starts))
        remainders = space.choice_remainder[decisions.choices].astype(np.int32)
        shape = len(space.stocks), len(space.middles)
        repairing = sparse.csr_array((decisions.chances, remainders, row_starts), shape=shape)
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
        # Transposed, the first equation makes the law sum to 1, and the rest make it steady.
        right_side = np.eye(1, len(self.moves))[0]
        law = linalg.lu_solve(self._factors, right_side, trans=1).clip(0)
        return law / law.sum()

    @property
    def levels(self) -> Floats:
        """The long-run mean of each measure."""
        return self.law @ self.ahead

    @property
    def occupation(self) -> Floats:
        """The long-run chance of each decision."""
        stock_law = self.law @ self.measures.space.transitions
        return stock_law[self.decisions.stocks] * self.decisions.chances

    def valuation(self, weights: Floats) -> tuple[float, Floats]:
        """Return the gain and the remainders' relative values, for weighted measures."""
        values = linalg.lu_solve(self._factors, self.ahead @ weights)
        gain = float(values[0])
        values[0] = 0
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


class _ChoiceBlock(NamedTuple):
    """The stocks that share their middle counts, and so their choices.

    ``worst_counts`` and ``repairs`` are their rows and columns in a table of costs.
    """

    middle: int
    worst_counts: slice
    repairs: slice | Ints
    choices: slice


class RepairChooser:
    """Finds the best choices without listing the pairs: one block for each set of middle counts.

    Unless ``everywhere`` is set, it skips the stocks that no remainder leads to.
    """

    def __init__(self, space: StockSpace, *, everywhere: bool = False) -> None:
        self._space = space
        reached = np.full(len(space.stocks), everywhere)
        reached[space.transitions.indices] = True
        self._stocks = np.flatnonzero(reached)
        self._middle = space.stock_middle[reached]
        self._worst = space.stock_worst[reached]
        self._no_early_repair = space.first_choice[space.stock_middle]
        self._blocks = self._list_blocks()

    def _list_blocks(self) -> list[_ChoiceBlock]:
        space = self._space
        # For each set of middle counts, the range of counts in the worst grade found with it.
        worst_start = np.full(len(space.middles), len(space.bills))
        worst_stop = np.zeros(len(space.middles), int)
        np.minimum.at(worst_start, self._middle, self._worst)
        np.maximum.at(worst_stop, self._middle, self._worst + 1)
        blocks = []
        for middle, (start, stop) in enumerate(pairwise(space.first_choice.tolist())):
            if not worst_stop[middle]:
                continue
            worst_counts = slice(int(worst_start[middle]), int(worst_stop[middle]))
            repairs = space.choice_repair[start:stop]
            is_consecutive = (np.diff(repairs) == 1).all()
            columns = slice(stop - start) if is_consecutive else repairs  # a slice saves a copy
            blocks.append(_ChoiceBlock(middle, worst_counts, columns, slice(start, stop)))
        return blocks

    def sweep(self, table: Floats, values: Floats) -> Sweep:
        """Apply T once. ``table`` is f, by count in the worst grade and preventive repairs."""
        space = self._space
        later = values[space.choice_remainder]  # for each choice
        # The best choice's position in its block, by middle counts and count in the worst grade.
        best = np.empty(table.shape[::-1], dtype=np.int64)
        for middle, worst_counts, repairs, choices in self._blocks:
            totals = table[worst_counts, repairs] + later[choices]
            totals.argmin(axis=1, out=best[middle, worst_counts])
        chosen = space.first_choice[self._middle] + best[self._middle, self._worst]
        rule = self._no_early_repair.copy()
        rule[self._stocks] = chosen
        stock_values = np.zeros(len(space.stocks))
        stock_values[self._stocks] = table[self._worst, space.choice_repair[chosen]] + later[chosen]

        def errors() -> Floats:
            """Bound the rounding in T h - h, for each remainder."""
            sizes = np.abs(stock_values) + np.abs(later[rule])
            shares = rounding(np.diff(space.transitions.indptr))
            return shares * (space.transitions @ sizes + np.abs(values))

        return Sweep(rule, space.transitions @ stock_values - values, errors)
