"""What is known of an asset at the start of a year, and what may then be done with it.

A *state* is the grades that its parts had at the last inspection, the whole years since, and the
years left to meet a deadline. With one part, yearly inspections and no deadlines, it is a grade.
A *combination* is one grade for each part, numbered as in a flattened array with an axis a part.

An *action* gives each part one of its treatments or none; or it treats the whole asset; or it
only inspects. Action 0 does nothing. A *pair* is a state with an action that is allowed in it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.core.language import say
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.component import NO_DEADLINE, AssetPart
from mdp_models.portfolio.holdings import asset_deadlines, asset_grades

MOST_PAIRS_OF_AN_ASSET = 300_000  # four components of six grades, inspected every five years
MOST_YEARS_SINCE = 200  # an older inspection is a slip in the year


class LastSeen(NamedTuple):
    """What is known of some assets today.

    Attributes:
        grades: At the last inspection, as [asset][part].
        years_since: The whole years since then.
        years_since_found: The whole years for which a deadline has run, which are no fewer.
    """

    grades: Ints
    years_since: Ints
    years_since_found: Ints

    @classmethod
    def just_now(cls, grades: Ints) -> LastSeen:
        """Return assets that last year's inspection was the first to find at these grades."""
        no_years = np.zeros(len(grades), dtype=np.int64)
        return cls(grades, no_years, no_years)


@dataclass(frozen=True, eq=False)
class Actions:
    """Every action on an asset with some parts.

    Attributes:
        of_parts: Each part's own treatment, or 0 for none, as [action][part].
        of_whole: The treatment of the whole asset, or 0 for none.
        only_inspects: Marks the inspection that is sooner than due, which is the last action.
    """

    of_parts: Ints
    of_whole: Ints
    only_inspects: Bools

    @cached_property
    def treats(self) -> Bools:
        """Whether each action treats each part, as [action][part]."""
        return (self.of_parts > 0) | (self.of_whole > 0)[:, None]

    @cached_property
    def is_work(self) -> Bools:
        return np.asarray(self.treats.any(axis=1))


class AssetStates:
    """The states and pairs of the assets of one class that have the same ``parts``.

    Args:
        today: Today's assets. Only the overdue add states.

    Attributes:
        combinations: Each part's grade, as [combination][part].
        combination_grades: The whole asset's grade at each combination.
        rated: The combination that each state was last rated at.
        years_since: Of each state, since that inspection.
        years_left: Of each state, to meet its deadline, with this one; or ``NO_DEADLINE``.
        pair_states: The state of each pair, ascending.
        pair_actions: The action of each pair.
    """

    def __init__(
        self, asset_class: AssetClass, parts: Sequence[AssetPart], today: LastSeen
    ) -> None:
        checks.size(
            say("the choices in a year for one asset of {name!r}", name=asset_class.name),
            most_pairs(asset_class, parts),
            MOST_PAIRS_OF_AN_ASSET,
            say("merge grades or components, or drop treatments"),
        )
        self.asset_class = asset_class
        self.parts = parts
        self._shape = tuple(part.grades for part in parts)
        self.combinations = np.indices(self._shape).reshape(len(parts), -1).T
        self.combination_grades = asset_grades(parts, self.combinations)
        self._deadlines = asset_deadlines(parts, self.combinations)
        self._intervals = asset_class.intervals[self.combination_grades]

        self._codes = np.union1d(self._regular_codes(), self._codes_now(today))
        self.rated, self.years_since, self.years_left = np.unravel_index(self._codes, self._spans)
        self.actions = _actions(asset_class, parts)
        self.pair_states, self.pair_actions = np.nonzero(self._allowed())

    # About states

    @property
    def count(self) -> int:
        return len(self._codes)

    @cached_property
    def part_grades(self) -> Ints:
        """Each part's last grade, as [state][part]."""
        return self.combinations[self.rated]

    @cached_property
    def grades(self) -> Ints:
        """The whole asset's last grade, in each state."""
        return self.combination_grades[self.rated]

    @cached_property
    def inspection_is_due(self) -> Bools:
        """Whether each state is inspected this year, whatever is done."""
        return self.years_since + 1 >= self._intervals[self.rated]

    @cached_property
    def is_overdue(self) -> Bools:
        """Whether each state should have been inspected before this year."""
        return self.years_since >= self._intervals[self.rated]

    @cached_property
    def worst_parts(self) -> Bools:
        """The parts that were rated in their worst grade, as [state][part]."""
        return self.part_grades == np.array(self._shape) - 1

    @cached_property
    def mandatory_parts(self) -> Bools:
        """The parts whose rating may never be left untreated, as [state][part]."""
        return _by_part([part.is_mandatory for part in self.parts], self.part_grades)

    @cached_property
    def parts_with_deadline(self) -> Bools:
        """The parts whose rating has a deadline, as [state][part]. They share the earliest."""
        return _by_part([part.deadlines for part in self.parts], self.part_grades) < NO_DEADLINE

    @cached_property
    def due_parts(self) -> Bools:
        """The parts that must be treated this year, as [state][part]."""
        is_last_year = (self.years_left == 1)[:, None]
        return self.mandatory_parts | (self.parts_with_deadline & is_last_year)

    def of_assets(self, assets: LastSeen) -> Ints:
        """Return the state of each of today's assets."""
        return np.searchsorted(self._codes, self._codes_now(assets))

    def after_waiting(self, states: Ints) -> Ints:
        """Return what some states become in a year with no inspection."""
        years_left = a_year_less(self.years_left[states])
        return self._numbers(self.rated[states], self.years_since[states] + 1, years_left)

    def after_inspection(self, found: Ints, most_years_left: Ints) -> Ints:
        """Return the states of some combinations just found. An unmet deadline keeps running."""
        deadlines = self._deadlines[found]
        years_left = np.where(
            deadlines < NO_DEADLINE, np.minimum(deadlines, most_years_left), NO_DEADLINE
        )
        return self._numbers(found, np.zeros_like(found), years_left)

    # About pairs

    @cached_property
    def first_pairs(self) -> Ints:
        """The pair that does nothing in each state."""
        return np.flatnonzero(self.pair_actions == 0)

    @cached_property
    def is_work(self) -> Bools:
        return self.actions.is_work[self.pair_actions]

    @cached_property
    def is_inspected(self) -> Bools:
        """Whether each pair ends with an inspection."""
        return (self.pair_actions > 0) | self.inspection_is_due[self.pair_states]

    @cached_property
    def unit_costs(self) -> Floats:
        """What each pair's treatments cost for one unit of size. The last ratings set the price."""
        actions, states = self.pair_actions, self.pair_states
        whole = self.asset_class.whole_actions
        costs = whole.costs[self.actions.of_whole[actions], self.grades[states]]
        for index, part in enumerate(self.parts):
            treatments = self.actions.of_parts[actions, index]
            costs = costs + part.actions.costs[treatments, self.part_grades[states, index]]
        return costs

    @cached_property
    def most_years_left(self) -> Ints:
        """The most years that each pair leaves for a deadline: any, once the work is done."""
        if not self.asset_class.treat_within:
            return np.full(len(self.pair_states), NO_DEADLINE)
        is_unmet = self.neglects(self.parts_with_deadline)
        return np.where(is_unmet, a_year_less(self.years_left[self.pair_states]), NO_DEADLINE)

    def leaves(self, marked_parts: Bools) -> Bools:
        """Mark the pairs that leave some parts untreated, which are marked as [state][part]."""
        is_left = marked_parts[self.pair_states] & ~self.actions.treats[self.pair_actions]
        return np.asarray(is_left.any(axis=1))

    def neglects(self, marked_parts: Bools) -> Bools:
        """Mark the pairs that leave untreated a marked part which could be treated."""
        treats = self.actions.treats[self.pair_actions]
        can_be_treated = np.logical_or.reduceat(treats, self.first_pairs)
        return self.leaves(marked_parts & can_be_treated)

    # Each state has a code, which sorts by its combination, then years since, then years left.

    @property
    def _spans(self) -> tuple[int, int, int]:
        return len(self.combinations), MOST_YEARS_SINCE + 1, NO_DEADLINE + 1

    def _numbers(self, rated: Ints, years_since: Ints, years_left: Ints) -> Ints:
        codes = np.ravel_multi_index((rated, years_since, years_left), self._spans)
        return np.searchsorted(self._codes, codes)

    def _codes_now(self, assets: LastSeen) -> Ints:
        rated = np.ravel_multi_index(tuple(assets.grades.T), self._shape)
        years_left = self._left_after(rated, assets.years_since_found)
        years_since = assets.years_since
        if not self.asset_class.is_inspected:  # An old rating is then taken for today's.
            years_since = np.zeros_like(years_since)
        return np.ravel_multi_index((rated, years_since, years_left), self._spans)

    def _left_after(self, rated: Ints, years_run: Ints) -> Ints:
        """Return the years left of deadlines that have run for some years."""
        deadlines = self._deadlines[rated]
        return np.where(deadlines < NO_DEADLINE, np.maximum(deadlines - years_run, 1), deadlines)

    def _regular_codes(self) -> Ints:
        """List the states of assets that are inspected in time."""
        rated = np.arange(len(self.combinations)).repeat(self._intervals)
        years_since = ramps(self._intervals)
        longest = self._left_after(rated, years_since)
        # An earlier inspection may have started the deadline, and so left any fewer years.
        ways = np.where(longest < NO_DEADLINE, longest, 1)
        years_left = longest.repeat(ways) - ramps(ways)
        states = rated.repeat(ways), years_since.repeat(ways), years_left
        return np.ravel_multi_index(states, self._spans)

    def _allowed(self) -> Bools:
        """Mark the actions that the last ratings allow, as [state][action]."""
        actions = self.actions
        whole = self.asset_class.whole_actions
        allowed = whole.allowed[actions.of_whole, self.grades[:, None]]
        for index, part in enumerate(self.parts):
            grades = self.part_grades[:, index, None]
            allowed &= part.actions.allowed[actions.of_parts[:, index], grades]
        return allowed & ~(self.inspection_is_due[:, None] & actions.only_inspects)


def a_year_less(years_left: Ints) -> Ints:
    """Count a deadline down. One that has been missed stays due."""
    return np.where(years_left < NO_DEADLINE, np.maximum(years_left - 1, 1), NO_DEADLINE)


def most_pairs(asset_class: AssetClass, parts: Sequence[AssetPart]) -> int:
    """Bound the number of pairs of an asset that is inspected in time, without listing them."""
    by_components = math.prod(int(part.actions.allowed.sum()) for part in parts)
    combinations = math.prod(part.grades for part in parts)
    interval = int(asset_class.intervals.max())
    other_actions = len(asset_class.whole_actions.names) - 1 + (interval > 1)
    deadlines = np.concatenate([part.deadlines for part in parts])
    deadline = int(deadlines.max(where=deadlines < NO_DEADLINE, initial=1))
    timings = sum(max(deadline - years_since, 1) for years_since in range(interval))
    return (by_components + combinations * other_actions) * timings


def _actions(asset_class: AssetClass, parts: Sequence[AssetPart]) -> Actions:
    """List each bundle of the parts' treatments, then those of the whole, then an inspection."""
    bundles = np.indices([len(part.actions.names) for part in parts]).reshape(len(parts), -1).T
    whole_treatments = np.arange(1, len(asset_class.whole_actions.names))
    count = len(bundles) + len(whole_treatments) + 1
    of_parts = np.zeros((count, len(parts)), dtype=np.int64)
    of_parts[: len(bundles)] = bundles
    of_whole = np.zeros(count, dtype=np.int64)
    of_whole[len(bundles) : -1] = whole_treatments
    return Actions(of_parts, of_whole, only_inspects=np.arange(count) == count - 1)


def _by_part(by_grade: Sequence[NDArray[Any]], grades: Ints) -> NDArray[Any]:
    """Look up each part's entry for its grade. ``grades`` and the result are [row][part]."""
    return np.column_stack([each[grades[:, index]] for index, each in enumerate(by_grade)])
