"""Histories of inspections as the likelihoods take them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.estimation.histories import Histories
from mdp_models.estimation.years import GapYears, Years


@dataclass(frozen=True, eq=False)
class RatedVisits:
    """One entry for each inspection, history after history.

    Attributes:
        rating: The grade given, from 0.
        starts: Whether the inspection is the first of a history.
        gap: The periods since the inspection before; unused at a start.
        design: A row of 1 and the covariates that held during that gap.
        weight: How many histories this one stands for, in a sample.
        years: When each gap lay, if rates change by year.
    """

    rating: Ints
    starts: Bools
    gap: Floats
    design: Floats
    weight: Floats
    years: GapYears | None = None

    @classmethod
    def of(
        cls, histories: Histories, design: Floats, period: float, years: Years | None = None
    ) -> RatedVisits:
        """Build from a design row for each inspection. A history ends at a row with NaN."""
        starts = histories.starts | np.roll(np.isnan(design).any(axis=1), 1)
        gap = np.where(starts, 0, np.diff(histories.time, prepend=0) / period)
        earlier = np.nan_to_num(np.roll(design, 1, axis=0))
        time = histories.time
        when = years.across(np.where(starts, time, np.roll(time, 1)), time) if years else None
        return cls(histories.grade - 1, starts, gap, earlier, np.ones(len(gap)), when)

    def __len__(self) -> int:
        return len(self.rating)

    @property
    def later(self) -> Ints:
        """The inspections that follow another in their history."""
        return np.flatnonzero(~self.starts)

    @property
    def third_or_later(self) -> int:
        """How many inspections follow two others. Only these show whether a change lasts."""
        return int((~self.starts[1:] & ~self.starts[:-1]).sum())

    def only(self, kept: Bools) -> RatedVisits:
        """Return some inspections: whole histories, or their beginnings."""
        return RatedVisits(
            self.rating[kept],
            self.starts[kept],
            self.gap[kept],
            self.design[kept],
            self.weight[kept],
            None if self.years is None else self.years[kept],
        )

    def sample(self, size: int) -> RatedVisits:
        """Return about ``size`` inspections in whole histories, weighted to stand for all.

        A history with a rare rating or an unusual covariate is the more likely to be taken, so
        that every coefficient keeps its evidence. The design must be standardised.
        """
        if len(self) <= size:
            return self
        counts = np.bincount(self.rating)
        rarity = len(self) / len(counts) / counts[self.rating]
        rarity = np.maximum(rarity, np.square(self.design).max(axis=1))
        firsts = np.flatnonzero(self.starts)
        lengths = np.diff(firsts, append=len(self))
        worth = np.maximum.reduceat(rarity, firsts)
        chance = np.minimum(1, size * worth / (worth @ lengths))
        # Every so many histories of a shuffled list, so that the sample is never empty.
        order = np.random.default_rng(0).permutation(len(firsts))
        is_taken = np.empty(len(firsts), dtype=bool)
        is_taken[order] = np.diff(np.ceil(chance[order].cumsum()), prepend=0) > 0
        taken = self.only(is_taken.repeat(lengths))
        taken.weight[:] /= chance[is_taken].repeat(lengths[is_taken])
        return taken
