"""What a class holds today: the ratings, the last inspections and the sizes of its assets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.ratings import grade_of_rating
from mdp_models.portfolio.component import NO_DEADLINE, AssetPart

ABSENT = -1  # the grade of a component that an asset does not have


@dataclass(frozen=True, eq=False)
class Holdings:
    """Each row is one asset, or some that are alike.

    Attributes:
        grades: From 0 for the best, or ``ABSENT``, as [row][part].
        amounts: The total size in each row.
        sizes: The size of one asset in each row, or NaN if the assets were not counted.
        inspected: The year of each row's last inspection, or NaN if it is not known.
        found: The year from which each row's deadline counts, or NaN for its last inspection.
        columns: What else is known of each row, such as its district.
    """

    grades: Ints
    amounts: Floats
    sizes: Floats
    inspected: Floats
    found: Floats
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def only(self, rows: Any) -> Holdings:
        """Return some of the rows."""
        return Holdings(
            self.grades[rows],
            self.amounts[rows],
            self.sizes[rows],
            self.inspected[rows],
            self.found[rows],
            {name: column[rows] for name, column in self.columns.items()},
        )

    @property
    def deadline_starts(self) -> Floats:
        """The year from which each row's deadline counts, or NaN if it has no dates."""
        return np.fmin(self.found, self.inspected)

    def __repr__(self) -> str:
        return f"<Holdings of {len(self.amounts):,} assets>"


def asset_grades(parts: Sequence[AssetPart], grades: Ints) -> Ints:
    """Return the grade of each row's lowest component. ``grades`` are [row][part]."""
    lowest = np.zeros(len(grades), dtype=np.int64)
    for part, of_part in zip(parts, grades.T, strict=False):  # Spare columns are all absent.
        lowest = np.maximum(lowest, np.where(of_part == ABSENT, 0, part.asset_grades[of_part]))
    return lowest


def asset_deadlines(parts: Sequence[AssetPart], grades: Ints) -> Ints:
    """Return the years of each row's shortest deadline, or ``NO_DEADLINE``."""
    shortest = np.full(len(grades), NO_DEADLINE)
    for part, of_part in zip(parts, grades.T, strict=False):  # Spare columns are all absent.
        years = np.where(of_part == ABSENT, NO_DEADLINE, part.deadlines[of_part])
        shortest = np.minimum(shortest, years)
    return shortest


def checked_condition(condition: Any, parts: Sequence[AssetPart]) -> Floats:
    """Return the amount at each combination of grades, with an axis for each part."""
    shape = tuple(part.grades for part in parts)
    if isinstance(condition, Mapping):
        amounts = np.zeros(shape)
        for ratings, amount in condition.items():
            what = say("the condition at {ratings}", ratings=ratings)
            amounts[_grades_of(ratings, parts)] += checks.number(what, amount, at_least=0)
    elif len(parts) == 1:
        amounts = checks.vector("condition", condition, length=shape[0], at_least=0)
    else:
        amounts = checks.array("condition", condition, len(parts))
        if amounts.shape != shape:
            raise _needs_every_component(parts)
        checks.vector("condition", amounts.ravel(), at_least=0)
    if not amounts.any():
        raise ModelError(say("condition is all zero: give the amount or share in each grade"))
    return amounts


def holdings_at(amounts: Floats, count: int | None) -> Holdings:
    """Return ``count`` equal assets, given the amount at each combination of grades."""
    grades = np.argwhere(amounts > 0)
    size = np.nan if count is None else amounts.sum() / count
    undated = np.full(len(grades), np.nan)
    return Holdings(grades, amounts[amounts > 0], np.full(len(grades), size), undated, undated)


def _grades_of(ratings: Any, parts: Sequence[AssetPart]) -> tuple[int, ...]:
    each_rating = ratings if isinstance(ratings, tuple) else (ratings,)
    if len(each_rating) != len(parts):
        raise _needs_every_component(parts)
    rated = zip(parts, each_rating, strict=True)
    return tuple(grade_of_rating(part.labels, rating, "condition") for part, rating in rated)


def _needs_every_component(parts: Sequence[AssetPart]) -> ModelError:
    if len(parts) == 1:
        return ModelError(say("each key of condition must be one rating"))
    return ModelError(
        say(
            "condition must give amounts by the ratings of {components}, or be nested lists "
            "with a level for each of those",
            components=tuple(part.name for part in parts),
        )
    )
