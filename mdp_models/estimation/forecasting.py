"""Forecasts the condition of a stock of assets on which no work is done."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.ratings import grade_of_rating
from mdp_models.estimation.presentation import DeteriorationFit
from mdp_models.estimation.presentation.forecast import (
    Forecast,
    forecast_of_counts,
    forecast_of_records,
)
from mdp_models.estimation.projection import MOST_YEARS_AHEAD, LikeAssets, Outlook
from mdp_models.estimation.records import Records
from mdp_models.estimation.years import MOST_YEARS, are_dated

_MOST_ASSETS = 1e12  # far past any stock, and still a whole number to the binomial draws
_WHOLE = 1.02  # shares that were rounded to whole per cents can sum to this


def forecast(
    fit: DeteriorationFit,
    condition: Records | ArrayLike | Mapping[Any, float],
    years: int,
    *,
    seed: int = 0,
) -> Forecast:
    """Forecast the share of assets in each grade if no work is done, with 95% intervals.

    The intervals cover the uncertainty of the fit, any further change of its rates, and the chance
    declines of so many assets. With rating errors, the shares are of true grades.

    Args:
        fit: From :func:`fit_deterioration`.
        condition: The number of assets in each grade today, as a list or by rating. Or Records:
            each asset then starts from its own inspections and covariates, and gets its own chance.
        years: How far to look ahead.
        seed: The same seed gives the same intervals.

    Example:
        >>> import infra_mdp as im
        >>> records = im.Records.from_pairs([1] * 200, [1] * 100 + [2] * 100, 5, grades=2)
        >>> ahead = im.forecast(im.fit_deterioration(records), [80, 20], years=10)
        >>> ahead.table()["risk"][[0, 5, 10]].round(2).tolist()
        [0.2, 0.6, 0.8]
    """
    if not isinstance(fit, DeteriorationFit):
        raise ModelError(
            say("fit must come from fit_deterioration, not be a {type}", type=type(fit).__name__)
        )
    years = checks.whole("years", years, at_least=1, at_most=MOST_YEARS_AHEAD)
    rng = np.random.default_rng(checks.whole("seed", seed))
    if not isinstance(condition, Records):
        counts = _checked_counts(condition, fit.labels)
        outlook = Outlook.of(fit, _cohort_of_counts(fit, counts, years), rng)
        return forecast_of_counts(fit, outlook, counts.sum())
    if not condition.names_assets:
        raise _names_no_assets(condition)
    inspected = condition.latest()["time"]
    if not len(inspected):
        raise ModelError(say("the records have no rated asset to forecast"))
    today = float(inspected.max()) if are_dated(condition) else None
    since = np.zeros(len(inspected)) if today is None else inspected - today
    cohort = LikeAssets.of_records(fit, condition, _yearly_times(since, years))
    outlook = Outlook.of(fit, cohort, rng, _years_since_fit(fit, today))
    return forecast_of_records(fit, outlook, condition, today)


def _names_no_assets(records: Records) -> ModelError:
    if records.is_snapshot:
        return ModelError(
            say(
                "a snapshot that is read with its years built keeps only ages and ratings, and no "
                "assets to forecast: give the number of assets in each grade as the condition"
            )
        )
    return ModelError(
        say(
            "these records are pairs of ratings, which do not say what each asset is like "
            "today: give the number of assets in each grade as the condition"
        )
    )


def _years_since_fit(fit: DeteriorationFit, today: float | None) -> float:
    """Return for how long changing rates have gone on since the fit's records ended."""
    if fit.change is None or today is None:
        return 0.0
    elapsed = today - fit.change.end
    if abs(elapsed) > MOST_YEARS:
        raise ModelError(
            say(
                "this fit's rates change by year, and its records end in {end}, but these end in "
                "{today}: count the years of both in the same way",
                end=math.floor(fit.change.end),
                today=math.floor(today),
            )
        )
    return max(elapsed, 0.0)


def _checked_counts(condition: Any, labels: tuple[str, ...]) -> Floats:
    if _is_by_rating(condition):
        entries = list(condition.items())
        grades = [grade_of_rating(labels, rating, "condition") for rating, _ in entries]
        given = checks.vector("condition", [count for _, count in entries], at_least=0)
        condition = np.bincount(np.array(grades, dtype=int), given, len(labels))
    counts = checks.vector("condition", condition, length=len(labels), at_least=0)
    total = checks.number(say("the number of assets"), counts.sum(), above=0, at_most=_MOST_ASSETS)
    if total <= _WHOLE and (counts % 1).any():
        raise ModelError(
            say(
                "condition must count the assets in each grade, not give their shares: the "
                "interval depends on how many there are"
            )
        )
    return counts


def _is_by_rating(condition: Any) -> bool:
    """Tell a mapping, or a pandas Series such as ``value_counts`` gives, from a plain list."""
    if isinstance(condition, Mapping):
        return True
    is_series = hasattr(condition, "items") and np.ndim(condition) == 1
    if not is_series:
        return False
    index = condition.index
    only_numbers_rows = index.name is None and getattr(index, "start", None) == 0
    return not only_numbers_rows


def _cohort_of_counts(fit: DeteriorationFit, counts: Floats, years: int) -> LikeAssets:
    grades = np.flatnonzero(counts)
    return LikeAssets(
        rating=grades,
        start=np.eye(len(counts))[grades],
        design=np.tile([1.0, *fit.covariate_values.values()], (len(grades), 1)),
        times=_yearly_times(np.zeros(len(grades)), years),
        count=counts[grades],
        weight=np.ones(len(grades)),
    )


def _yearly_times(since: Floats, years: int) -> Floats:
    """Follow each entry's own start with today, and the end of each coming year."""
    return np.column_stack([since, np.tile(np.arange(years + 1), (len(since), 1))])
