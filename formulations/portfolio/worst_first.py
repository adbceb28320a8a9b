"""The usual practice, as a yardstick: treat the worst assets first, each as fully as possible.

Each year it works up from the worst grade, evenly across classes, and stops when the year's upper
limits and mandatory ratings are met, or the budget is spent. With no such limits it treats just
the worst grade. When the goal is the best condition, it spends the whole budget.

How far it gets is its *depth*: at 1.5, it treats all of the worst grade and half of the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import AT_MOST, LimitRow
from mdp_models.core.arrays import Floats, Ints
from mdp_models.portfolio.measures import yearly
from mdp_models.portfolio.network import Network

_HALVINGS = 45  # which find a depth to about 3e-14 of its range
_SAME_GRADE = 1e-12  # two mean grades this close differ only by rounding


def worst_first(problem: PlanningProblem, spends_all: bool) -> Floats:
    """Return that practice's occupation as [year][pair]."""
    practice = _WorstFirstPractice(problem.network, spends_all)
    mdp = problem.network.mdp
    upper_rows = [
        row for row in problem.rows if row.sign == AT_MOST and row.is_yearly and not row.is_elastic
    ]
    occupation = np.empty_like(problem.costs)
    present = mdp.initial
    for year in range(problem.years):
        rows = [_in_its_year(row, occupation[:year]) for row in upper_rows if row.due_year == year]
        occupation[year] = practice.one_year(present[mdp.pair_states], rows)
        present = problem.network.arrivals(occupation[year])
    return occupation


def _in_its_year(row: LimitRow, earlier_years: Floats) -> LimitRow:
    """Return what a row leaves for its own year, with that year's weights."""
    weights = row.factors[row.due_year] * row.weights_in(row.due_year)
    return LimitRow.in_year(
        row.due_year, row.limit, AT_MOST, row.left_after(earlier_years), weights
    )


class _LevelByDepth(NamedTuple):
    """A row's measure at each whole depth, between which it is linear, and the most allowed."""

    levels: Floats
    most: float

    def is_kept_at(self, depth: float) -> bool:
        level = np.interp(depth, np.arange(len(self.levels)), self.levels)
        return bool(level <= self.most)


class _WorstFirstPractice:
    """Decides one year at a time. ``present`` is the share in each pair's state as it starts."""

    def __init__(self, network: Network, spends_all: bool) -> None:
        mdp = network.mdp
        self._spends_all = spends_all
        self._untreated = mdp.certain(network.untreated_pairs)
        # What treating a state adds to each pair's share: 1 at its treatment, -1 at leaving it.
        self._change = mdp.certain(_fullest_treatments(network)) - self._untreated
        self._from_worst = network.from_worst[mdp.pair_states]
        self._deepest = float(network.from_worst.max())  # all but the best grade
        self._mandatory_depth = float(network.from_worst[network.is_mandatory].max(initial=-1) + 1)

    def one_year(self, present: Floats, rows: list[LimitRow]) -> Floats:
        """Return a year's occupation, given that year's upper rows."""
        budgets = [self._by_depth(x, present) for x in rows if x.limit.measure == "spending"]
        limits = [self._by_depth(x, present) for x in rows if x.limit.measure != "spending"]

        def passes_budget(depth: float) -> bool:
            return not all(budget.is_kept_at(depth) for budget in budgets)

        wanted = max(self._depth_for(limits), self._mandatory_depth)
        depth = _turning_point(passes_budget, wanted).just_before
        share_treated = np.clip(depth - self._from_worst, 0, 1)
        return present * (self._untreated + share_treated * self._change)

    def _depth_for(self, limits: list[_LevelByDepth]) -> float:
        """Return how deep the practice would go for some limits, if money were no object."""
        if self._spends_all:
            return self._deepest
        if not limits:
            return 1.0

        def keeps_limits(depth: float) -> bool:
            return all(limit.is_kept_at(depth) for limit in limits)

        return _turning_point(keeps_limits, self._deepest).just_after

    def _by_depth(self, row: LimitRow, present: Floats) -> _LevelByDepth:
        with_no_work = row.weights @ (present * self._untreated)
        added_by_grade = np.bincount(self._from_worst, row.weights * present * self._change)
        return _LevelByDepth(with_no_work + np.append(0, added_by_grade.cumsum()), row.level)


def _fullest_treatments(network: Network) -> Ints:
    """Return each state's pair that leaves its parts best a year on; of several, the cheapest."""
    mdp = network.mdp
    grade_after = network.from_moves(
        lambda moves: moves.expected_at_year_end(moves.states.combinations.sum(axis=1))
    )
    is_fullest = grade_after <= mdp.least(grade_after)[mdp.pair_states] + _SAME_GRADE
    return mdp.best_pairs(np.where(is_fullest, yearly(network, "spending"), np.inf))


class _DepthBracket(NamedTuple):
    just_before: float
    just_after: float


def _turning_point(has_turned: Callable[[float], bool], deepest: float) -> _DepthBracket:
    """Bracket the depth at which a test turns true. If it never does, both ends are ``deepest``."""
    if has_turned(0):
        return _DepthBracket(0, 0)
    if not has_turned(deepest):
        return _DepthBracket(deepest, deepest)
    before = 0.0
    after = deepest
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        if has_turned(middle):
            after = middle
        else:
            before = middle
    return _DepthBracket(before, after)
