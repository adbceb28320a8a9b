"""The usual practice, as a yardstick: treat the worst assets first, each as fully as possible.

Each year it works up from the worst grade, evenly across classes, and stops when the year's upper
limits and mandatory ratings are met, or the budget is spent. With no such limits it treats just
the worst grade. When the goal is the best condition, it spends the whole budget. A limit with
``where`` moves it on, or stops it, only for those assets.

How far it gets is its *depth*: at 1.5, it treats all of the worst grade and half of the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from mdp_models.core.arrays import Bools, Floats
from mdp_models.portfolio.measures import yearly
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.schedule import SPENDING_CHANGE

_HALVINGS = 45  # which find a depth to about 3e-14 of its range
_SAME_GRADE = 1e-12  # two mean grades this close differ only by rounding


def worst_first(
    problem: PlanningProblem, spends_all: bool, barred_by_projects: Bools | None = None
) -> Floats:
    """Return that practice's occupation as [year][pair]. It keeps to any projects."""
    firm_rows = (row for row in problem.rows if row.is_yearly and not row.is_elastic)
    rows = [row for row in firm_rows if row.is_upper and row.limit.measure != SPENDING_CHANGE]
    practice = _WorstFirstPractice(problem.network, rows, spends_all)
    mdp = problem.network.mdp
    occupation = np.empty_like(problem.costs)
    present = mdp.initial
    for year in range(problem.years):
        if barred_by_projects is not None:
            practice.keep_out_of(barred_by_projects[year])
        occupation[year] = practice.next_year(occupation[:year], present[mdp.pair_states])
        present = problem.network.arrivals(occupation[year])
    return occupation


class _LevelByDepth(NamedTuple):
    """How a row's measure moves with the depth of each group of assets.

    Attributes:
        added: What treating all of a grade adds, as [group][grades from the worst].
        room: The most that work may add.
        groups: Marks those that the row's limit selects.
    """

    added: Floats
    room: float
    groups: Bools

    def is_kept_at(self, depths: Floats) -> bool:
        treated = np.clip(depths[:, None] - np.arange(self.added.shape[1]), 0, 1)
        return bool((treated * self.added).sum() <= self.room)


class _WorstFirstPractice:
    """Decides one year at a time. A *group* is the cohorts that the same limits select."""

    def __init__(self, network: Network, rows: list[LimitRow], spends_all: bool) -> None:
        mdp = network.mdp
        self._rows = rows
        self._spends_all = spends_all
        self._network = network
        self._grades_after = network.from_moves(
            lambda moves: moves.expected_at_year_end(moves.states.combinations.sum(axis=1))
        )
        self.keep_out_of(np.zeros(mdp.pair_count, dtype=bool))
        self._from_worst = network.from_worst[mdp.pair_states]
        self._deepest = int(network.from_worst.max())  # all but the best grade
        self._mandatory_depth = float(network.from_worst[network.is_mandatory].max(initial=-1) + 1)
        filters = list(dict.fromkeys([None, *(row.limit.asset_filter for row in rows)]))
        is_selected = np.array([network.cohorts_within(each) for each in filters])
        by_filter, groups = np.unique(is_selected, axis=1, return_inverse=True)
        self._groups_of = dict(zip(filters, by_filter, strict=True))
        self._pair_groups = groups.ravel()[network.pair_cohorts]

    def keep_out_of(self, is_barred: Bools) -> None:
        """Choose each state's least and fullest work, from now on, among the other pairs."""
        mdp = self._network.mdp
        spending = np.where(is_barred, np.inf, yearly(self._network, "spending"))
        grades_after = np.where(is_barred, np.inf, self._grades_after)
        is_fullest = grades_after <= mdp.least(grades_after)[mdp.pair_states] + _SAME_GRADE
        fullest = mdp.best_pairs(np.where(is_fullest, spending, np.inf))
        self._untreated = mdp.certain(mdp.best_pairs(spending))
        # What treating a state adds to each pair's share: 1 at its treatment, -1 at leaving it.
        self._change = mdp.certain(fullest) - self._untreated

    def next_year(self, earlier_years: Floats, present: Floats) -> Floats:
        """Return a year's occupation. ``present`` is the share in each pair's state."""
        rows = [row for row in self._rows if row.due_year == len(earlier_years)]
        caps = [self._by_depth(x, earlier_years, present) for x in rows if x.caps_spending]
        limits = [self._by_depth(x, earlier_years, present) for x in rows if not x.caps_spending]
        depths = np.maximum(self._depths_for(limits), self._mandatory_depth)
        for cap in sorted(caps, key=lambda each: each.groups.sum()):  # the narrowest first
            depths = self._within(cap, depths)
        share_treated = np.clip(depths[self._pair_groups] - self._from_worst, 0, 1)
        return present * (self._untreated + share_treated * self._change)

    def _depths_for(self, limits: list[_LevelByDepth]) -> Floats:
        """Return how deep each group would go for some limits, if money were no object."""
        everywhere = np.ones(len(self._groups_of[None]))
        if self._spends_all:
            return self._deepest * everywhere
        depths = np.zeros_like(everywhere)
        has_limit = np.zeros(len(depths), dtype=bool)
        for limit in limits:
            depths[limit.groups] = np.maximum(depths[limit.groups], self._depth_for(limit))
            has_limit |= limit.groups
        return np.where(has_limit, depths, 1.0)

    def _depth_for(self, limit: _LevelByDepth) -> float:
        return _turning_point(
            lambda x: limit.is_kept_at(np.where(limit.groups, x, 0.0)), self._deepest
        ).just_after

    def _within(self, cap: _LevelByDepth, depths: Floats) -> Floats:
        """Stop the groups that a cap is on at the depth where their money runs out."""

        def stopped_at(depth: float) -> Floats:
            return np.where(cap.groups, np.minimum(depths, depth), depths)

        stop = _turning_point(lambda x: not cap.is_kept_at(stopped_at(x)), depths.max())
        return stopped_at(stop.just_before)

    def _by_depth(self, row: LimitRow, earlier_years: Floats, present: Floats) -> _LevelByDepth:
        weights = row.factors[row.due_year] * row.weights_in(row.due_year) * present
        groups = self._groups_of[row.limit.asset_filter]
        shape = len(groups), self._deepest + 1
        cells = np.ravel_multi_index((self._pair_groups, self._from_worst), shape)
        added = np.bincount(cells, weights * self._change, shape[0] * shape[1])
        room = row.left_after(earlier_years) - float(weights @ self._untreated)
        return _LevelByDepth(added.reshape(shape).astype(float), room, groups)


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
