"""Scores forecasts of which assets would reach the worst grade.

History holds ratings, and not true grades. An asset that is rated often will sooner or later get
the worst rating by mistake, so the share that ever had it flatters a fit that is too fast. Fits are
therefore judged on each asset's last rating, against the rating that they expect then.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.estimation.follow_up import Outcomes
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.projection import Band, LikeAssets, Rates, drawn_shares, true_grades
from mdp_models.estimation.records import Records

_LEAST_CHANCE = 1e-6  # an outcome that was called impossible costs 14, and not infinitely much
_DECIMALS = 12  # chances and shares that differ only by rounding are equal
_FEW_EVENTS = 10  # a share from n events is off by about 1 / sqrt(n): a third for ten
_CLEAR = 2  # standard errors: by the usual rule, a smaller lead may be chance


@dataclass(frozen=True, eq=False)
class Score:
    """One forecast, beside what happened.

    Attributes:
        chances: Each asset's chance of being in the worst grade.
        happened: The assets' outcomes and weights.
        interval: The 95% interval of their share, if the forecast has one.
    """

    chances: Floats
    happened: Outcomes
    interval: tuple[float, float] | None = None

    @property
    def share(self) -> float:
        """The share that was forecast."""
        return float(np.average(self.chances, weights=self.happened.weight))

    @property
    def miss(self) -> float:
        """How far that share was from what happened."""
        return abs(self.share - self.happened.share)

    @property
    def holds(self) -> bool:
        """Whether the interval holds what happened."""
        if self.interval is None:
            return False
        low, high = np.round(self.interval, _DECIMALS)
        return bool(low <= round(self.happened.share, _DECIMALS) <= high)

    @property
    def losses(self) -> Floats:
        """Minus the logarithm of the chance that was given to each asset's outcome."""
        given = np.where(self.happened.is_worst, self.chances, 1 - self.chances)
        return -np.log(given.clip(_LEAST_CHANCE, 1))

    @property
    def log_loss(self) -> float:
        """The mean of the losses."""
        return float(np.average(self.losses, weights=self.happened.weight))

    @property
    def ranking(self) -> float:
        """How often an asset that reached the worst grade was ranked above one that did not.

        This is the area under the ROC curve. A tie counts half.
        """
        reached, weight = self.happened.is_worst, self.happened.weight
        if reached.all() or not reached.any():
            return np.nan
        _, rank = np.unique(self.chances.round(_DECIMALS), return_inverse=True)
        failed = np.bincount(rank, weight * reached)
        spared = np.bincount(rank, weight * ~reached)
        spared_below = spared.cumsum() - spared / 2
        return float(failed @ spared_below / (failed.sum() * spared.sum()))

    def clearly_beats(self, other: Score) -> bool:
        """Tell whether the log-loss is lower than another's by more than chance explains."""
        shares = self.happened.weight / self.happened.weight.sum()
        leads = other.losses - self.losses
        lead = shares @ leads
        return bool(lead > _CLEAR * np.linalg.norm(shares * (leads - lead)))


class Scores(NamedTuple):
    """One fit's two forecasts.

    Attributes:
        true_grades: As ``forecast`` gives it, beside the assets that were ever rated worst.
        ratings: With the fit's rating errors, beside those that were last rated worst.
    """

    true_grades: Score
    ratings: Score


def score_fit(
    fit: HazardEstimate, early: Records, ever: Outcomes, still: Outcomes, years: int, seed: int
) -> Scores:
    """Forecast from the records that a fit saw, for the assets whose outcomes are known."""
    everyone = LikeAssets.of_records(fit, early, np.zeros((len(early.latest()), 1)))
    fitted = Rates.fitted(fit, years)
    drawn = Rates.drawn(fit, years, np.random.default_rng(seed))

    def score(happened: Outcomes, counted: Floats) -> Score:
        """``counted`` is the chance that an asset in each true grade counts as worst."""

        def risk_of(cohort: LikeAssets, rates: Rates) -> Floats:
            (at_the_end,) = deque(true_grades(cohort, rates), maxlen=1)
            return (at_the_end @ counted[:, None]).clip(0, 1)

        # A step for each year, as the rates may change with it.
        year_ends = np.arange(1, years).clip(happened.since[:, None], happened.until[:, None])
        times = np.column_stack([happened.since, year_ends, happened.until])
        cohort = replace(everyone.only(happened.assets), times=times, weight=happened.weight)
        (risks,) = risk_of(cohort, fitted)
        luck = np.random.default_rng([seed, 1])  # apart from the draws of the rates
        low, high = Band.of(
            drawn_shares(cohort, risks, risk_of, drawn, luck), cohort.shares @ risks
        )
        return Score(risks[:, 0], happened, (low.item(), high.item()))

    is_worst = np.eye(len(fit.labels))[-1]
    rated_worst = is_worst if fit.rating_errors is None else fit.rating_errors[:, -1]
    return Scores(score(ever, is_worst), score(still, rated_worst))


def score_count_matrix(early: Records, happened: Outcomes) -> Score:
    """Forecast as many agencies do: count the moves between inspections, and take powers.

    One step lasts the mean gap. Between whole steps, the chances are interpolated.
    """
    grades = len(early.labels)
    moves = (early.before - 1) * grades + early.after - 1
    counts = np.bincount(moves, minlength=grades**2).reshape(grades, grades)
    counts += np.diag(counts.sum(axis=1) == 0)  # a grade that was never seen is never left
    matrix = counts / counts.sum(axis=1, keepdims=True)
    steps = (happened.until - happened.since) / early.interval.mean()
    whole = steps.astype(int)
    in_worst = [np.eye(grades)[-1]]
    for _ in range(whole.max() + 1):
        in_worst.append(matrix @ in_worst[-1])
    by_steps = np.array(in_worst)
    start = early.latest()["grade"][happened.assets] - 1
    before, after = by_steps[whole, start], by_steps[whole + 1, start]
    return Score(before + (steps - whole) * (after - before), happened)


@dataclass(frozen=True, eq=False)
class Trial:
    """Several fits' forecasts from one origin.

    Attributes:
        origin: The last year that was fitted.
        years: How many were forecast.
        fits: Each fit's scores by its name, the simplest first.
        count_matrix: The scores of that yardstick.
        refusals: Why each of the other fits could not be made.
    """

    origin: int
    years: int
    fits: Mapping[str, Scores]
    count_matrix: Scores
    refusals: Mapping[str, str]

    @property
    def reached(self) -> Outcomes:
        """Which assets were ever rated in the worst grade."""
        return self.count_matrix.true_grades.happened

    @property
    def has_few_events(self) -> bool:
        """Whether too few assets reached the worst grade to tell fits apart."""
        return bool(self.reached.is_worst.sum() < _FEW_EVENTS)

    @property
    def contenders(self) -> list[str]:
        """The fits that history cannot tell apart, with the one to use first.

        They are those whose interval held, if any did, less those with a clearly higher log-loss.
        A budget turns on the share, so they go in order of how near they came to that.
        """
        judged = {name: scores.ratings for name, scores in self.fits.items()}
        eligible = {name: score for name, score in judged.items() if score.holds} or judged
        lowest = min(eligible.values(), key=lambda score: score.log_loss)
        unbeaten = [name for name, score in eligible.items() if not lowest.clearly_beats(score)]
        return sorted(unbeaten, key=lambda name: judged[name].miss)
