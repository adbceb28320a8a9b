"""Sets aside rows of yearly files that repeat the last rating, where they would pass for change.

Repeats do little harm if as many assets are inspected in one year as in the next. If not, some
years show few declines and others several years' worth, and rates that may change would follow.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.graded import with_only
from mdp_models.estimation.years import Years

_LONGEST_YEARLY_GAP = 1.5  # years: nearer to one than to two
_TELLING_CHANGES = 7  # where so many are due, chance gives none in one year of a thousand
_LONGEST_CYCLE = 6  # years between inspections: the longest in common use
_FALSE_CYCLES = 0.001  # the chance of finding a cycle of a given length where there is none
# Relative. A usual walk of the hazards puts one year's changes up to this far off their trend.
_OFF_TREND = 0.1


class Inspected(NamedTuple):
    """Records without their repeats.

    Attributes:
        records: What is left.
        copied_years: The years in which no rating changed, whose rows were set aside.
        cycle: One yearly row in so many was kept; 1 if changes came in no cycle.
    """

    records: Records
    copied_years: tuple[int, ...] = ()
    cycle: int = 1


def without_copies(records: Records, years: Years) -> Inspected:
    """Drop the years in which no rating changed, and keep one row for each cycle of inspections."""
    rows = _YearlyRows(records, years)
    due = rows.chances * rows.changes.sum() / max(rows.chances.sum(), 1)
    copied = np.flatnonzero((rows.changes == 0) & (due >= _TELLING_CHANGES))
    if len(copied):
        records = rows.without(np.isin(rows.year, copied))
        rows = _YearlyRows(records, years)
    cycle = _cycle(rows.changes, rows.chances)
    if cycle > 1:
        years_before_last = years.count - 1 - rows.year
        records = rows.without(years_before_last % cycle != 0)
    return Inspected(records, tuple(years.names[copied].tolist()), cycle)


class _YearlyRows:
    """The inspections that lie a year from another, as those of yearly files do.

    Attributes:
        year: Of every inspection; -1 for one at the very start of the first year.
        chances: In each year, how many such rows follow a rating that could have got worse.
        changes: How many of those differ from it.
    """

    def __init__(self, records: Records, years: Years) -> None:
        self._records = records
        histories = records.histories
        self.year = years.ending(histories.time)
        follows = ~histories.starts & (np.diff(histories.time, prepend=0) < _LONGEST_YEARLY_GAP)
        self._is_yearly = follows | np.roll(follows, -1)
        before = np.roll(histories.grade, 1)
        could_decline = follows & (before < len(records.labels))
        self.chances = self._by_year(could_decline, years)
        self.changes = self._by_year(could_decline & (histories.grade != before), years)

    def without(self, is_repeat: Bools) -> Records:
        return with_only(self._records, ~(is_repeat & self._is_yearly))

    def _by_year(self, is_counted: Bools, years: Years) -> Ints:
        return np.bincount(self.year[is_counted].clip(0), minlength=years.count)


def _cycle(changes: Ints, chances: Ints) -> int:
    """Return the length of the clearest cycle in the yearly share of changes, or 1."""
    found = {1: _FALSE_CYCLES}  # how often chance alone would make each so marked
    for length in range(2, min(_LONGEST_CYCLE, int(np.count_nonzero(chances)) // 2) + 1):
        level = _moving_sum(changes, length) / np.maximum(_moving_sum(chances, length), 1)
        phase = np.arange(len(changes)) % length
        due = chances * level
        if np.bincount(phase, due).min() < _TELLING_CHANGES:
            continue
        excess = np.bincount(phase, changes - due)
        variance = np.bincount(phase, due + (_OFF_TREND * due) ** 2)
        found[length] = chdtrc(length - 1, (excess**2 / variance).sum())
    return min(found, key=lambda length: found[length])


def _moving_sum(counts: Ints, length: int) -> Floats:
    """Sum each year with its neighbours over one whole cycle, which leaves only the trend."""
    sums = np.convolve(counts, np.ones(length), "valid")
    return np.pad(sums, (length // 2, (length - 1) // 2), "edge")
