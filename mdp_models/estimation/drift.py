"""Tests whether the records contradict a fit's steady rates.

Each inspection is worse than the one before, or not, with a chance that the fit gives. Summed over
the years up to any split, the surprises of steady rates are normal about zero. Every split is
tried, for all grades together and for each alone, with Bonferroni's allowance for so many tries.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mdp_models.core.arrays import Floats
from mdp_models.estimation.copies import without_copies
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.graded import with_only
from mdp_models.estimation.years import MOST_YEARS, Years, are_dated

_FALSE_ALARMS = 0.01  # of steady histories, which is what all the tries are allowed together
_SMALLEST_CHANGE = 1.1  # as a ratio: vast records show changes too small to matter to a plan
_FEWEST_DUE = 5  # declines on each side of a split, for their count to be nearly normal
_MOST_INSPECTIONS = 100_000  # they show the smallest change that matters, and take little time


class Drift(NamedTuple):
    """The clearest change in the rates.

    Attributes:
        year: The last before the change.
        before: The declines seen up to then, over those that steady rates would give.
        after: The same for the years after.
        grade: The rating that they left, from 0; None for all together.
    """

    year: int
    before: float
    after: float
    grade: int | None


class _Tally(NamedTuple):
    """Declines by [grade, year]: those seen, those due under the fit, and their variance."""

    seen: Floats
    due: Floats
    variance: Floats


def find_drift(fit: HazardEstimate, records: Records) -> Drift | None:
    """Return the clearest change that chance does not explain, if the records have dates."""
    if not are_dated(records) or not len(records):
        return None
    years = Years.of(records)
    if not 1 < years.count <= MOST_YEARS:
        return None
    tally = _tally(fit, without_copies(_sample(records), years).records, years)
    groups = {None: slice(None)} | {
        grade: slice(grade, grade + 1) for grade in range(len(tally.seen))
    }
    # Half of the false alarms go to all grades together, and each try has two sides.
    alarms_of_a_try = _FALSE_ALARMS / 2 / (years.count - 1) / 2
    found = {}
    for grade, rows in groups.items():
        scores, before, after = _splits(_Tally(*(part[rows] for part in tally)))
        needed = -ndtri(alarms_of_a_try / (1 if grade is None else len(tally.seen)))
        split = int(scores.argmax())
        if scores[split] > needed:
            drift = Drift(int(years.names[split]), float(before[split]), float(after[split]), grade)
            found[drift] = scores[split]
    return max(found, key=lambda drift: found[drift], default=None)


def _sample(records: Records) -> Records:
    one_in = math.ceil(len(records.histories) / _MOST_INSPECTIONS)
    return records if one_in == 1 else with_only(records, records.histories.asset % one_in == 0)


def _tally(fit: HazardEstimate, records: Records, years: Years) -> _Tally:
    """Count each gap under the rating at its start, and the year of its middle."""
    histories, grades = records.histories, len(records.labels)
    chances = fit.rating_chances(records)
    before = np.roll(histories.grade, 1)
    is_counted = ~np.isnan(chances[:, 0]) & (before < grades)
    if fit.rating_errors is None:
        is_counted &= histories.grade >= before  # as in the fit
    rows = np.flatnonzero(is_counted)
    due = chances[rows].sum(axis=1, where=np.arange(grades) >= before[rows, None])
    year = years.holding((histories.time[rows - 1] + histories.time[rows]) / 2)
    cell = (before[rows] - 1) * years.count + year
    parts = histories.grade[rows] > before[rows], due, due * (1 - due)
    cells = (grades - 1) * years.count
    sums = np.array([np.bincount(cell, part, cells) for part in parts], dtype=float)
    return _Tally(*sums.reshape(len(parts), grades - 1, years.count))


def _splits(tally: _Tally) -> tuple[Floats, Floats, Floats]:
    """Return, for the split after each year but the last, its normal score and ``Drift``'s ratios.

    The score is 0 where the declines are too few, or the change is too small.
    """
    tiny = np.finfo(float).tiny  # a grade may have no gap at all
    total = tally.variance.sum(axis=1, keepdims=True)
    shares = tally.variance / np.maximum(total, tiny)
    surprise = tally.seen - tally.due
    # A grade's own level is not in question, so its whole surprise is spread over the years.
    due = (tally.due + shares * surprise.sum(axis=1, keepdims=True)).sum(axis=0)
    excess = tally.seen.sum(axis=0) - due
    early_shares = shares.cumsum(axis=1)[:, :-1]
    variance = (total * early_shares * (1 - early_shares)).sum(axis=0)
    # Declines that are only recorded late leave one year short and the next in excess. That moves
    # a sum over years at each of its two ends, and no real change makes neighbours differ so.
    variance += 2 * max(-float(np.mean(excess[1:] * excess[:-1])), 0)

    early_excess = excess.cumsum()[:-1]
    early_due = due.cumsum()[:-1]
    late_due = due.sum() - early_due
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = 1 + early_excess / early_due, 1 - early_excess / late_due
        scores = np.abs(early_excess) / np.sqrt(variance)
    is_large = np.maximum(before, after) > _SMALLEST_CHANGE * np.minimum(before, after)
    has_enough = np.minimum(early_due, late_due) >= _FEWEST_DUE
    return np.where(is_large & has_enough, scores, 0), before, after
