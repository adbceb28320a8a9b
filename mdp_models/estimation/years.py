"""The years that records cover, and how each gap between two inspections lies across them.

Years are counted back from the last inspection, so that the latest is a whole one and the next
starts where the records end. Each is named by the calendar year in which it ends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.pairing import Fate, judge
from mdp_models.estimation.records import Records

MOST_YEARS = 150  # longer than any agency's records; the work grows with the cube of the years
_FIRST_CALENDAR_YEAR = 1800  # a time in a file that is less than this is an age
_SAME_TIME = 1e-6  # years: differences of dates are rounded, but by far less than half a minute


def are_dated(records: Records) -> bool:
    """Tell whether all assets' times are on one clock, as intervals and ages are not.

    ``Records.from_histories`` is told when each inspection took place, so any numbers will do.
    """
    if not records.names_assets:
        return False
    is_from_a_file = bool(records.headings)
    return not is_from_a_file or bool((records.histories.time >= _FIRST_CALENDAR_YEAR).all())


def pair_times(records: Records) -> tuple[Floats, Floats]:
    """Return when each of the records' usable pairs starts, and when it ends."""
    histories = records.histories
    is_usable = np.isin(judge(Pairs.within(histories)), [Fate.UNCHANGED, Fate.WORSE])
    later = np.flatnonzero(~histories.starts)[is_usable]
    return histories.time[later - 1], histories.time[later]


@dataclass(frozen=True)
class Years:
    """So many whole years, which end at a time."""

    end: float
    count: int

    @classmethod
    def of(cls, records: Records) -> Years:
        """Return the years from the start of the first gap to the last inspection."""
        histories = records.histories
        start = histories.time[:-1][~histories.starts[1:]].min()
        end = float(histories.time.max())
        return cls(end, max(math.ceil(end - start - _SAME_TIME), 1))

    @property
    def names(self) -> Ints:
        """The calendar year in which each ends."""
        return math.floor(self.end) + np.arange(1 - self.count, 1)

    def holding(self, times: Floats) -> Ints:
        """Return the year, from 0, that holds each time; the nearest, for one outside them all."""
        return np.floor(times - self.end + self.count).clip(0, self.count - 1).astype(np.int64)

    def ending(self, times: Floats) -> Ints:
        """Return the year that holds each time, or that it ends. Earlier years are negative."""
        return np.floor(times - _SAME_TIME - self.end + self.count).astype(np.int64)

    def across(self, starts: Floats, ends: Floats) -> GapYears:
        """Divide gaps among the years. The first year and the last stand for any time outside."""
        first = self.holding(starts + _SAME_TIME)
        last = self.ending(ends).clip(first, self.count - 1)
        edges = np.append(0, np.cumsum(last - first + 1))
        # From here on there is an entry for each piece: the part of one gap in one year.
        gap = np.repeat(np.arange(len(starts)), last - first + 1)
        year = first[gap] + np.arange(edges[-1]) - edges[gap]
        opening = self.end - self.count + year
        piece_starts = np.where(year == first[gap], starts[gap], opening)
        piece_ends = np.where(year == last[gap], ends[gap], opening + 1)
        lengths = (ends - starts)[gap]
        shares = np.divide(
            piece_ends - piece_starts, lengths, out=np.ones(len(gap)), where=lengths > 0
        )
        shape = len(starts), self.count
        return GapYears(starts, sparse.csr_array((shares, year, edges), shape=shape))


@dataclass(frozen=True, eq=False)
class GapYears:
    """When some gaps lay. Over a gap, a hazard that changes by year is taken at its mean.

    Attributes:
        starts: The time at which each gap began.
        shares: The share of each gap that fell in each year, by [gap, year].
    """

    starts: Floats
    shares: sparse.csr_array

    def __getitem__(self, rows: Ints | Bools | slice) -> GapYears:
        return GapYears(self.starts[rows], self.shares[rows])

    def factors(self, shifts: Floats) -> Floats:
        """Return what multiplies each hazard, by [gap, grade].

        ``shifts`` are added to the log hazards, by [grade, year].
        """
        return np.asarray(self.shares @ np.exp(shifts.T))

    def pulled_back(self, shifts: Floats, by_log_factors: Floats) -> Floats:
        """Turn slopes by the logarithms of ``factors`` into their sum's slopes by ``shifts``."""
        by_factors = by_log_factors / self.factors(shifts)
        return np.asarray(self.shares.T @ by_factors).T * np.exp(shifts)

    def weights(self, shifts: Floats) -> Floats:
        """Return the slope of each log factor by its grade's shifts, by [gap, grade, year]."""
        parts = self.shares.toarray()[:, None, :] * np.exp(shifts)
        parts /= self.factors(shifts)[:, :, None]
        return parts
