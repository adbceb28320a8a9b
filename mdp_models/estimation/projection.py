"""Carries assets into the coming years without work, at the fitted hazards and at draws of them.

An interval has two sources: the hazards are uncertain, and even at known hazards it is chance
which assets decline. Each asset is carried once, at the fitted hazards. The draws are then made
for groups of like assets, so that their cost does not grow with the stock.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, logit

from mdp_models.core.arrays import Floats, Ints
from mdp_models.estimation.moves import MOST_EXPOSURE, carry
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.records import Records

MOST_YEARS_AHEAD = 200  # past any asset's life; it bounds the memory of the draws
DRAWS = 2000  # fifty lie beyond each end of a 95% interval, which fixes it to 0.06 deviations
_SURE = 1e-9  # a chance this near 0 or 1 is as good as certain, and still has log odds
_GROUP_WIDTH = 0.5  # in log odds: treating such chances as equal adds under 1% to the variance


@dataclass(frozen=True, eq=False)
class LikeAssets:
    """The assets to be carried, one entry for each, or for each set of identical ones.

    Attributes:
        rating: The grade that was last recorded, from 0.
        start: The chance of each true grade at that time, by [entry, grade].
        design: A row of 1 and the covariates.
        times: By [entry, time], in years from today: that of ``start``, and then each time to
            which the asset is carried.
        count: How many assets the entry holds.
        weight: How much each of those counts in a share.
    """

    rating: Ints
    start: Floats
    design: Floats
    times: Floats
    count: Floats
    weight: Floats

    @classmethod
    def of_records(cls, fit: HazardEstimate, records: Records, times: Floats) -> LikeAssets:
        """Start each asset of ``records.latest()`` from what its inspections show."""
        design = fit.latest_design(records)
        rating = records.latest()["grade"] - 1
        if fit.rating_errors is None:
            start = np.eye(len(fit.labels))[rating]
        else:
            start = fit.true_grade_chances(records)
        ones = np.ones(len(rating))
        return cls(rating, start, design, times, count=ones, weight=ones)

    @property
    def shares(self) -> Floats:
        """Each entry's part of the whole."""
        return self.count * self.weight / (self.count @ self.weight)

    def only(self, entries: Ints) -> LikeAssets:
        """Return some of the entries."""
        return LikeAssets(
            self.rating[entries],
            self.start[entries],
            self.design[entries],
            self.times[entries],
            self.count[entries],
            self.weight[entries],
        )


class Rates(NamedTuple):
    """Coefficients of the log hazards per period, by [path, coming year, grade, column]."""

    coefficients: Floats
    period: float

    @classmethod
    def fitted(cls, fit: HazardEstimate, years: int) -> Rates:
        """Return the one path that holds the fit's latest hazards."""
        return cls(np.tile(fit.coefficient_matrix, (1, years, 1, 1)), fit.period)

    @classmethod
    def drawn(
        cls, fit: HazardEstimate, years: int, rng: np.random.Generator, elapsed: float = 0.0
    ) -> Rates:
        """Return paths from the fit's uncertainty, with any further change of its rates."""
        return cls(fit.coefficient_paths(years, DRAWS, rng, elapsed), fit.period)

    def exposure(self, design: Floats, since: Floats, until: Floats) -> Floats:
        """Integrate the hazards between two times, by [path, entry, grade].

        The first year's rates also hold before today, and the last year's after its end.
        """
        paths, years, steps, _ = self.coefficients.shape
        edges = np.concatenate([[-np.inf], np.arange(1, years), [np.inf]])
        total = np.zeros((paths, len(design), steps))
        for year in np.flatnonzero((edges[1:] > since.min()) & (edges[:-1] < until.max())):
            overlap = np.minimum(until, edges[year + 1]) - np.maximum(since, edges[year])
            log_hazards = design @ self.coefficients[:, year].mT
            hazards = np.exp(np.minimum(log_hazards, MOST_EXPOSURE))
            total += hazards * overlap.clip(0)[:, None]
        return total / self.period


RiskOf: TypeAlias = Callable[[LikeAssets, Rates], Floats]
"""Gives a chance that never falls with time, by [path, entry, time]."""


def true_grades(cohort: LikeAssets, rates: Rates) -> Iterator[Floats]:
    """Yield the chance of each true grade at each time, by [path, entry, grade]."""
    chances = np.tile(cohort.start, (len(rates.coefficients), 1, 1))
    for since, until in itertools.pairwise(cohort.times.T):
        chances = _declined(chances, rates.exposure(cohort.design, since, until))
        yield chances


def _in_worst_grade(cohort: LikeAssets, rates: Rates) -> Floats:
    return np.stack([chances[..., -1].copy() for chances in true_grades(cohort, rates)], axis=-1)


def _declined(chances: Floats, exposure: Floats) -> Floats:
    """Carry chances over an exposure. Unrecorded renewals are work, so there are none."""
    rows = exposure.reshape(-1, exposure.shape[-1])
    without_renewals = np.column_stack([rows, np.zeros(len(rows))])
    return carry(chances.reshape(len(rows), -1), without_renewals).reshape(chances.shape)


def drawn_shares(
    cohort: LikeAssets, risks: Floats, risk_of: RiskOf, rates: Rates, rng: np.random.Generator
) -> Floats:
    """Return the share of the cohort that meets a risk on each path of ``rates``, by [path, time].

    ``risks`` are those at the fitted hazards, by [entry, time]. One asset of each group is carried
    along every path, and the group's log odds move as far as that asset's do.
    """
    log_odds, entry_shares = _log_odds(risks), cohort.shares
    total = np.zeros((len(rates.coefficients), risks.shape[1]))
    for group in _like_assets(cohort.rating, log_odds[:, -1]):
        typical = group[len(group) // 2]
        shift = (
            _log_odds(risk_of(cohort.only(np.array([typical])), rates)[:, 0]) - log_odds[typical]
        )
        shares = entry_shares[group]
        chances = expit(_log_odds(shares @ risks[group] / shares.sum()) + shift)
        # Kish's effective number: so many equal assets vary as much as these unequal ones.
        effective = shares.sum() ** 2 / (shares**2 / cohort.count[group]).sum()
        total += shares.sum() * _realised(chances, math.ceil(round(effective, 6)), rng)
    return total.clip(0, 1)


def _log_odds(chances: Floats) -> Floats:
    return logit(chances.clip(_SURE, 1 - _SURE))


def _like_assets(rating: Ints, log_odds: Floats) -> list[Ints]:
    """Group the entries that have one rating and about one risk, each group in order of risk."""
    order = np.lexsort([log_odds, rating])
    band = np.floor(log_odds / _GROUP_WIDTH)
    opens_group = (np.diff(rating[order]) != 0) | (np.diff(band[order]) != 0)
    return np.split(order, np.flatnonzero(opens_group) + 1)


def _realised(chances: Floats, assets: int, rng: np.random.Generator) -> Floats:
    """Draw the share of some assets that has met a risk, given its chance by [path, time]."""
    spared = np.full(len(chances), assets)
    before = np.zeros(len(chances))
    shares = np.empty_like(chances)
    for time, chance in enumerate(chances.T):
        next_chance = (chance - before) / np.maximum(1 - before, _SURE)
        spared = spared - rng.binomial(spared, next_chance.clip(0, 1))
        before = np.maximum(before, chance)
        shares[:, time] = (assets - spared) / assets
    return shares


class Band(NamedTuple):
    """The two ends of an interval, at each time."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, draws: Floats, estimate: Floats, level: float = 0.95) -> Band:
        """Return the central interval of some draws, stretched if need be to hold the estimate.

        With few assets, nearly every draw can be 0 while the expected share is not.
        """
        tail = (1 - level) / 2
        low, high = np.quantile(draws, [tail, 1 - tail], axis=0, method="inverted_cdf")
        return cls(np.minimum(low, estimate), np.maximum(high, estimate))


@dataclass(frozen=True, eq=False)
class Outlook:
    """A cohort's coming years, in numbers. The first year is today.

    Attributes:
        shares: The expected share in each true grade, by [year, grade].
        risks: Each entry's chance of being in the worst grade, by [entry, year].
        draws: The share in the worst grade, by [draw, year].
        elapsed: For how many years the rates have changed unseen, from the fit's records to today.
    """

    shares: Floats
    risks: Floats
    draws: Floats
    elapsed: float

    @classmethod
    def of(
        cls, fit: HazardEstimate, cohort: LikeAssets, rng: np.random.Generator, elapsed: float = 0.0
    ) -> Outlook:
        """Carry a cohort whose times are today, and then the end of each coming year."""
        years = cohort.times.shape[1] - 2
        shares = np.empty((years + 1, len(fit.labels)))
        risks = np.empty((len(cohort.rating), years + 1))
        for year, (chances,) in enumerate(true_grades(cohort, Rates.fitted(fit, years))):
            shares[year] = cohort.shares @ chances
            risks[:, year] = chances[:, -1]
        drawn = Rates.drawn(fit, years, rng, elapsed)
        return cls(shares, risks, drawn_shares(cohort, risks, _in_worst_grade, drawn, rng), elapsed)

    def band(self, level: float) -> Band:
        """Return an interval of the share in the worst grade, for each year."""
        return Band.of(self.draws, self.shares[:, -1], level)
