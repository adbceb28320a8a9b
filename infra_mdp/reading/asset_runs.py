"""Since when each asset has been at its rating, and so from when its deadline counts.

A *run* is an asset's latest inspections that all found some rating or a worse one, with no works
between them. Records are listed before the deadlines are known, so every rating's run is kept.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.labels import label_key
from mdp_models.core.ratings import merged_ratings
from mdp_models.estimation import Records
from mdp_models.portfolio import AssetClass
from mdp_models.portfolio.component import NO_DEADLINE, AssetPart
from mdp_models.portfolio.holdings import asset_deadlines

_EARLIEST_DATE = 1800  # in records, a smaller time is an age


class RunLevel(NamedTuple):
    """A rating of a component; or, with a blank for that, a single part's grade from 0."""

    component: str
    rating: str | int


def calendar_years(times: Floats) -> Floats:
    """Return the year of each time in some records, or NaN for an age."""
    return np.where(times >= _EARLIEST_DATE, np.floor(times), np.nan)


def run_starts(records: Records, component: str = "") -> dict[RunLevel, Floats]:
    """Return the year in which each run began, or NaN, for the assets of ``records.latest()``."""
    histories = records.histories
    years = calendar_years(histories.time)
    assets = np.arange(len(records.latest()))
    last_visits = np.searchsorted(histories.asset, assets, "right") - 1
    visits = np.arange(len(histories))
    starts = {}
    for grade, label in enumerate(records.labels):
        is_in_run = histories.grade > grade  # These count from 1.
        goes_on = np.roll(is_in_run, 1) & ~histories.starts
        first_visits = np.maximum.accumulate(np.where(goes_on, 0, visits))[last_visits]
        rating = label_key(merged_ratings(label)[0]) if component else grade
        level = RunLevel(component, rating)
        starts[level] = np.where(is_in_run[last_visits], years[first_visits], np.nan)
    return starts


def years_found(starts: Mapping[RunLevel, Floats], asset_class: AssetClass, grades: Ints) -> Floats:
    """Return the year from which to count the deadline of each asset's present rating, or NaN.

    Where ratings have different deadlines, it is the year that gives the earliest to fall due.
    """
    treat_by = np.full(len(grades), np.nan)
    for part in asset_class.parts:
        for level, years in _levels_with_deadlines(part):
            if level in starts:
                treat_by = np.fmin(treat_by, starts[level] + years)
    deadlines = asset_deadlines(asset_class.parts, grades)
    return np.where(deadlines < NO_DEADLINE, treat_by - deadlines, np.nan)


def _levels_with_deadlines(part: AssetPart) -> Iterator[tuple[RunLevel, int]]:
    """Yield each level of a part that has a deadline, with its years."""
    for grade in np.flatnonzero(part.deadlines < NO_DEADLINE).tolist():
        years = int(part.deadlines[grade])
        if not part.name:
            yield RunLevel("", grade), years
            continue
        for rating in merged_ratings(part.labels[grade]):
            yield RunLevel(part.name, label_key(rating)), years
