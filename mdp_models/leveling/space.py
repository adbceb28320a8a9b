"""The exact leveling problem: every stock, every choice of repairs, and the moves between them.

A *stock* is the count found in each grade. A *remainder* is the stock after repair, which has none
in the worst grade. Deterioration depends on the remainder alone, and remainders are far fewer.

The counts in the middle grades (all but the first and the worst) fix a remainder. They also
describe a set of preventive repairs, so one index serves both. The choices open to a stock depend
only on its middle counts, and are listed once for all the stocks that share them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.counts import count_vectors, next_counts, ramps, rank, vector_count
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.policy import BudgetRule, LevelingPolicy

MOST_EXACT_FACILITIES = 1_200
MOST_REMAINDERS = 2_000
MOST_LISTED_PAIRS = 1_000_000

# Moves with less chance are dropped: beside a total of 1, a float could not show them.
_LEAST_CHANCE = 1e-18


@dataclass(frozen=True, eq=False)
class Decisions:
    """A policy as a list of (stock, choice, chance), ascending by stock."""

    stocks: Ints
    choices: Ints
    chances: Floats

    @classmethod
    def certain(cls, rule: Ints) -> Decisions:
        """Build from one choice for each stock."""
        return cls(np.arange(len(rule)), rule, np.ones(len(rule)))


class StockSpace:
    """The stocks, remainders and choices of one model.

    Attributes:
        stocks: Every stock, as a row of counts.
        middles: The middle counts of every remainder.
        stock_middle: For each stock, the index of its middle counts.
        stock_worst: For each stock, its count in the worst grade.
        first_choice: For each index of middle counts, where its choices start; then their end.
        choice_repair: For each choice, the index of its preventive repairs.
        choice_remainder: For each choice, the remainder that it leaves.
        bills: The period's cost, by count in the worst grade and index of preventive repairs.
        transitions: For each remainder, the law of the next stock.
        dropped: The most probability that any row of ``transitions`` lost before rescaling.
    """

    def __init__(self, model: LevelingModel) -> None:
        check_exact(model)
        self.model = model
        self.stocks = count_vectors(model.facilities, model.grades)
        remainders = count_vectors(model.facilities, model.grades - 1)
        self.middles = remainders[:, 1:]
        self.stock_middle = rank(self.stocks[:, :-1])
        self.stock_worst = self.stocks[:, -1].copy()
        self._list_choices()
        compulsory = model.repair_costs[-1] * np.arange(model.facilities + 1)
        self.bills = np.add.outer(compulsory, self.middles @ model.repair_costs[1:-1])
        after_repair = np.pad(remainders, ((0, 0), (0, 1)))
        self.transitions = next_counts(after_repair, model.deterioration.matrix, _LEAST_CHANCE)
        kept = self.transitions.sum(axis=1)
        self.dropped = float(np.abs(1 - kept).max())
        self.transitions.data /= np.repeat(kept, np.diff(self.transitions.indptr))

    def _list_choices(self) -> None:
        """List, for each set of middle counts, every way to repair some of each middle grade.

        A choice's position in its list is a number with a digit for each middle grade: the repairs
        there, from 0 to the count found.
        """
        choice_counts = np.prod(self.middles + 1, axis=1)
        self.first_choice = np.append(0, np.cumsum(choice_counts))
        found = np.repeat(self.middles, choice_counts, axis=0)  # (choices, middle grades)
        position = ramps(choice_counts)
        repairs = np.empty_like(found)
        for grade in reversed(range(found.shape[1])):
            position, repairs[:, grade] = np.divmod(position, found[:, grade] + 1)
        left = found - repairs + repairs @ self.model.recovery[1:-1, 1:-1]
        self.choice_repair = _index_of_middles(repairs)
        self.choice_remainder = _index_of_middles(left)

    def costs(self, decisions: Decisions) -> Floats:
        """Return the period's cost under each decision."""
        return self.bills[self.stock_worst[decisions.stocks], self.choice_repair[decisions.choices]]

    def lower_policy(self, policy: BudgetRule | LevelingPolicy) -> Decisions:
        """Return the decisions of a policy that fits the model."""
        stocks, repairs, chances = policy.listing(self.stocks)
        position = np.zeros_like(stocks)  # among its stock's choices: see _list_choices
        for grade in range(1, self.model.grades - 1):
            position = position * (self.stocks[stocks, grade] + 1) + repairs[:, grade]
        return Decisions(stocks, self.first_choice[self.stock_middle[stocks]] + position, chances)

    def lift_policy(self, decisions: Decisions) -> LevelingPolicy:
        """Return decisions as a policy that needs no model."""
        preventive = self.middles[self.choice_repair[decisions.choices]]
        facilities = self.model.facilities
        return LevelingPolicy(facilities, decisions.stocks, preventive, decisions.chances)

    def every_pair(self) -> Decisions:
        """List every choice of every stock, each with the chance 1."""
        widths = np.diff(self.first_choice)[self.stock_middle]
        stocks = np.repeat(np.arange(len(widths)), widths)
        choices = self.first_choice[self.stock_middle[stocks]] + ramps(widths)
        return Decisions(stocks, choices, np.ones(len(stocks)))

    def lower(self, pairs: Decisions, measures: Mapping[str, Floats], objective: str) -> SparseMDP:
        """Return the long-run average problem in full, given each measure's value at each pair."""
        return SparseMDP(
            pair_states=pairs.stocks,
            pair_actions=self.choice_repair[pairs.choices],
            transitions=self.transitions,
            after=self.choice_remainder[pairs.choices],
            discount=None,
            initial=np.eye(1, len(self.stocks))[0],
            measures={name: Measure(values) for name, values in measures.items()},
            objective=objective,
            state_labels=[tuple(stock) for stock in self.stocks.tolist()],
            action_labels=[tuple(repairs) for repairs in self.middles.tolist()],
        )


def _index_of_middles(middles: Ints) -> Ints:
    """Return the index of each row of middle counts. The count in grade 1 does not affect it."""
    return rank(np.pad(middles, ((0, 0), (1, 0))))


def check_exact(model: LevelingModel) -> None:
    """Refuse, before allocating, a model that the exact methods cannot take."""
    remedy = say(
        "for the figures of a given rule, call simulate(model, rule) in place of evaluate; "
        "for a simulation-tuned rule, not proven optimal, solve with method='simulation'"
    )
    checks.size(
        say("the facilities of an exact model"), model.facilities, MOST_EXACT_FACILITIES, remedy
    )
    remainders = vector_count(model.facilities, model.grades - 1)
    checks.size(
        say("the after-repair states of an exact model"), remainders, MOST_REMAINDERS, remedy
    )
    # Either of these lets every policy reach the all-new stock, so that it has one long run.
    matrix = model.deterioration.matrix
    has_partial_repairs = model.recovery[:, 1:].any()
    if has_partial_repairs and not matrix[1:, -1].all():
        raise ModelError(
            say(
                "with partial repairs, every worn grade needs some chance of reaching the worst "
                "within a period, or the long run can depend on the starting stock: give hazards; "
                "or, {remedy}",
                remedy=remedy,
            )
        )
    if not (matrix[0, 0] > 0 or matrix[:, -1].all()):
        raise ModelError(
            say(
                "grade 1 never lasts a period, so the long run can depend on the starting stock: "
                "use a shorter period; or, {remedy}",
                remedy=remedy,
            )
        )


def check_listable(model: LevelingModel) -> None:
    """Refuse a model whose state-action pairs are too many to list."""
    # A pair splits the facilities into the first grade, the worst, and two parts of each other.
    pairs = vector_count(model.facilities, 2 * model.grades - 2)
    remedy = say("use solve, which never lists them")
    checks.size(say("the state-action pairs of the full LP"), pairs, MOST_LISTED_PAIRS, remedy)
