"""The occupation LP by column generation.

The LP has a row for each remainder. A column is a remainder with a whole rule for the stock that
follows it, so the choices are never listed. Each round HiGHS solves the LP over the columns in
hand; its duals h and prices give the best rule, which supplies the next columns. The rounds stop
when the floor min(T h - h), which holds for every column there could be, meets the LP's gain.

Occupations range over a hundred orders of magnitude, and HiGHS resolves ten. So the improbable
remainders follow the newest rule and are eliminated from the LP by exact algebra: a column's
coefficients cover its whole passage through them. Nothing is lost, and the LP stays small.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from formulations.common import progress
from formulations.common.certifier.proof import PrecisionError
from formulations.common.family import Deadline
from formulations.leveling.chain import LONG_RUN, RemainderChain
from formulations.leveling.iteration import PolicyIteration
from formulations.leveling.linear import LinearSolver, Optimum, RuleFlows, is_settled
from formulations.leveling.master import MET, MasterColumns, MasterSolution, solve_master
from formulations.leveling.measures import Measures, Rows
from mdp_models.core import notes
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.leveling.space import Decisions

# The gap at which the rounds stop: a hundredth of what a proof allows.
_TOLERANCE = 1e-9
# At first the LP holds the remainders with this share of the likeliest one's chance, to stay small.
_PROBABLE = 1e-2
# The least occupation that HiGHS can tell from zero, with a digit to spare.
_RESOLVED = 1e-9
# Coefficients this close are the same to HiGHS, and twin columns can stall it.
_ALIKE = 1e-11
# The rounds before rarer remainders are let in. Their least share then halves in each round.
_PATIENCE = 12
# Leaves some twenty rounds after that share has fallen to _RESOLVED.
_MOST_ROUNDS = 60
# Only a guard against endless creeping: the bound holds for any duals.
_MOST_RAISES = 500
# Unused columns kept at each remainder: a few save finding them again, and many slow the LP.
_SPARE_COLUMNS = 2


@dataclass(frozen=True, eq=False)
class _RuleColumn:
    """A remainder with a rule, and that remainder's rows of the rule's RemainderChain."""

    remainder: int
    rule: Ints
    moves: Floats
    ahead: Floats


class ColumnGeneration(LinearSolver):
    """The LP method. Columns carry over from one problem to the next."""

    def __init__(self, measures: Measures, deadline: Deadline) -> None:
        super().__init__(measures, deadline)
        self._pool: list[_RuleColumn] = []
        self._flow = np.zeros(len(self.values))
        self._prices: dict[Rows, Floats] = {}

    def minimize(self, objective: Floats, rows: Rows) -> Optimum | None:
        with suppress(PrecisionError, ModelError):
            if not self.fallback_notes:
                return self._generate(objective, rows)
        self.fallback_notes.append(notes.LP_FINISHED)
        finisher = PolicyIteration(self.measures, self.deadline)
        return finisher.minimize(objective, rows)

    def _generate(self, objective: Floats, rows: Rows) -> Optimum | None:
        """Add columns until the LP is optimal among all, or the rows are proven out of reach."""
        last_prices = self._prices.get(rows, 0 * rows.bounds)
        weights = objective + last_prices @ rows.weights
        rule = self.chooser.sweep(self.measures.table(weights), self.values).rule
        # Without limits nothing is mixed, so spare columns would only make the LP larger.
        most_spare = _SPARE_COLUMNS if len(rows.bounds) else 0
        for count in range(_MOST_ROUNDS):
            progress.report(say("round {number}", number=count + 1))
            # Slow progress means that the decisive choices lie among rarer remainders.
            halvings = max(count - _PATIENCE, 0)
            share = max(_PROBABLE * 0.5**halvings, _RESOLVED)
            passage = self._admit(rule, share)
            columns = passage.fold(self._pool)
            found = solve_master(columns, objective, rows, self.deadline, self.effort)

            # Price every choice by the LP's duals. Until the rows are met, only they count.
            objective_weight = 1.0 if found.is_feasible else 0.0
            weights = objective_weight * objective + found.prices @ rows.weights
            values, reduced_costs = _raised_duals(columns, found, weights)
            self.values = passage.complete(values, found.gain, weights)
            sweep = self.chooser.sweep(self.measures.table(weights), self.values)
            rule = sweep.rule

            plan = passage.plan(self._pool, found.occupation)
            self._flow = np.sum([flow for _, flow in plan], axis=0)
            self._prune(found.occupation, reduced_costs, most_spare)

            bound = sweep.proven_floor - float(found.prices @ rows.bounds)
            if not found.is_feasible and bound > MET:
                return None
            is_best = is_settled(found.gain - sweep.floor, found.gain, self.values, _TOLERANCE)
            if found.is_feasible and is_best:
                self._prices = {rows: found.prices}
                return Optimum(
                    plan=plan,
                    levels=found.occupation @ columns.totals,
                    objective=objective,
                    bound=bound,
                    prices=found.prices,
                    weights=weights,
                    values=self.values,
                )
        raise PrecisionError(
            say("column generation did not settle in {rounds} rounds", rounds=_MOST_ROUNDS)
        )

    def _admit(self, rule: Ints, share: float) -> _Passage:
        """Add a rule's columns at the remainders that it or the last solution makes probable."""
        chain = RemainderChain(self.measures, Decisions.certain(rule))
        probable_now = chain.law > share * chain.law.max()
        probable_before = self._flow > share * self._flow.max()
        kept = probable_now | probable_before
        fresh = {
            y: _RuleColumn(y, rule, chain.moves[y].copy(), chain.ahead[y])
            for y in np.flatnonzero(kept).tolist()
        }
        held = [
            old
            for old in self._pool
            if old.remainder in fresh and not _is_alike(old, fresh[old.remainder])
        ]
        self._pool = [*held, *fresh.values()]
        return _Passage(chain, kept)

    def _prune(self, occupation: Floats, reduced_costs: Floats, most_spare: int) -> None:
        """Keep the columns in use, and a few of the next best at each remainder."""
        spare = np.full(len(self.values), most_spare)
        kept = occupation > 0
        for k in np.argsort(reduced_costs):
            if not kept[k] and spare[self._pool[k].remainder]:
                kept[k] = True
                spare[self._pool[k].remainder] -= 1
        self._pool = [column for column, keep in zip(self._pool, kept, strict=True) if keep]


class _Passage:
    """The way through the remainders outside the LP, under one rule.

    ``kept`` marks the remainders inside. A *step* is a row of three parts: the chance of moving to
    each remainder inside, the expected measures, and 1 for the period that it takes.
    """

    def __init__(self, chain: RemainderChain, kept: Bools) -> None:
        self._rule = chain.decisions.choices
        self._kept = kept
        moves = chain.moves[~kept]
        self._factors = linalg.lu_factor(np.eye(len(moves)) - LONG_RUN * moves[:, ~kept])
        self._steps = np.column_stack([moves[:, kept], chain.ahead[~kept], np.ones(len(moves))])

    def fold(self, pool: list[_RuleColumn]) -> MasterColumns:
        """Return the columns' coefficients, each with its passage outside added in."""
        moves = np.array([column.moves for column in pool])
        ahead = np.array([column.ahead for column in pool])
        direct = np.column_stack([moves[:, self._kept], ahead, np.ones(len(pool))])
        # From each remainder outside, the sum of the steps until one inside is reached.
        passages = linalg.lu_solve(self._factors, self._steps)
        whole = direct + moves[:, ~self._kept] @ passages
        number_inside = np.cumsum(self._kept) - 1
        sources = number_inside[[column.remainder for column in pool]]
        size = int(self._kept.sum())
        return MasterColumns(sources, whole[:, :size], whole[:, size:-1], whole[:, -1])

    def complete(self, inside: Floats, gain: float, weights: Floats) -> Floats:
        """Extend the LP's duals to every remainder."""
        values = np.empty(len(self._kept))
        values[self._kept] = inside
        net = self._steps @ np.concatenate([inside, weights, [-gain]])
        values[~self._kept] = linalg.lu_solve(self._factors, net)
        return values

    def plan(self, pool: list[_RuleColumn], occupation: Floats) -> RuleFlows:
        """Extend the LP's solution to every remainder."""
        size = len(self._kept)
        newest_flow = np.zeros(size)
        parts = {id(self._rule): (self._rule, newest_flow)}  # columns of one rule share its array
        arrivals = np.zeros(size)
        for k in np.flatnonzero(occupation):
            column = pool[k]
            _, flow = parts.setdefault(id(column.rule), (column.rule, np.zeros(size)))
            flow[column.remainder] += occupation[k]
            arrivals += occupation[k] * column.moves
        outside = linalg.lu_solve(self._factors, arrivals[~self._kept], trans=1)
        newest_flow[~self._kept] = outside.clip(0)
        return list(parts.values())


def _raised_duals(
    columns: MasterColumns, found: MasterSolution, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the duals and reduced costs, with each unvisited remainder at its best column.

    The LP leaves such a dual free to be too low, which would lure the next rule there.
    """
    values = found.values.copy()
    net = columns.totals @ weights - found.gain * columns.periods
    unvisited = np.bincount(columns.sources, found.occupation) < _RESOLVED
    for _ in range(_MOST_RAISES):
        reduced_costs = net + columns.moves @ values - values[columns.sources]
        slack = np.full(len(values), np.inf)
        np.minimum.at(slack, columns.sources, reduced_costs)
        if slack[unvisited].max(initial=0) <= _TOLERANCE / 10:  # well inside what pricing allows
            break
        values[unvisited] += slack[unvisited]
    return values, reduced_costs


def _is_alike(first: _RuleColumn, second: _RuleColumn) -> bool:
    """Whether two columns differ by less than HiGHS can tell."""
    differences = np.append(first.ahead - second.ahead, first.moves - second.moves)
    return bool(np.abs(differences).max() <= _ALIKE)
