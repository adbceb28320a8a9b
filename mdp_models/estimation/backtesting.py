"""Tries fits against history: each is fitted on the early years, and forecasts the later ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Bools
from mdp_models.core.errors import InfraMDPError, ModelError
from mdp_models.core.language import say, term
from mdp_models.estimation.fit import checked_errors, estimate
from mdp_models.estimation.follow_up import FollowUp
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.presentation.backtest import (
    CHANGING,
    CHANGING_WITH_ERRORS,
    Backtest,
    backtest_of,
)
from mdp_models.estimation.presentation.judging import PLAIN_FIT, WITH_ERRORS
from mdp_models.estimation.projection import MOST_YEARS_AHEAD
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.graded import with_only
from mdp_models.estimation.records.presentation import latest_table
from mdp_models.estimation.scoring import Scores, Trial, score_count_matrix, score_fit
from mdp_models.estimation.terms import Covariates
from mdp_models.estimation.years import are_dated

_USUAL_YEARS = 10  # about as far ahead as a programme of works looks

Candidate: TypeAlias = Callable[[Records], HazardEstimate]


def backtest(
    records: Records,
    covariates: Covariates = None,
    *,
    origin: int | None = None,
    years: int | None = None,
    rating_errors: str | ArrayLike | None = "adjacent",
    unrecorded_renewals: bool = True,
    shared: bool | Sequence[str] = False,
    seed: int = 0,
) -> Backtest:
    """Fit the years up to an origin, and set each fit's forecast beside what then happened.

    The fits have steady or changing rates, with and without rating errors. A count matrix stands
    beside them. The event is reaching the worst grade before any works. The fit to use is one
    whose 95% interval held, and whose log-loss is not clearly beaten; of several, the one that
    came nearest to the share.

    Args:
        records: Histories of named assets.
        covariates: With ``unrecorded_renewals`` and ``shared``, as in :func:`fit_deterioration`.
        origin: The last year that the fits see. By default, ``years`` before the records end; with
            neither, ten years before, or halfway if that is later, but within the middle half of
            the inspections.
        years: How far ahead they forecast. By default ten years, or as many as follow the origin.
        rating_errors: Their kind, in the fits that have them. None leaves those fits out.
        seed: The same seed gives the same intervals.

    Raises:
        ModelError: The records do not reach to both sides of the origin, or no fit can be made.
    """
    if not isinstance(records, Records):
        raise ModelError(say("records must come from read_records or Records.from_histories"))
    errors = checked_errors(rating_errors, records)
    fitted = partial(
        estimate,
        covariates=covariates,
        period=1,
        renews=checks.flag("unrecorded_renewals", unrecorded_renewals),
        shared=shared,
    )
    candidates: dict[str, Candidate] = {
        PLAIN_FIT: partial(fitted, errors=None),
        WITH_ERRORS: partial(fitted, errors=errors),
        CHANGING: partial(fitted, errors=None, changing_rates=True),
        CHANGING_WITH_ERRORS: partial(fitted, errors=errors, changing_rates=True),
    }
    if errors is None:
        del candidates[WITH_ERRORS], candidates[CHANGING_WITH_ERRORS]
    trial = try_fits(records, candidates, origin, years, checks.whole("seed", seed))
    return backtest_of(trial, records)


def _checked_years(records: Records, origin: int | None, years: int | None) -> tuple[int, int]:
    """Return the origin and the years ahead, with any that is None chosen."""
    if not are_dated(records):
        raise ModelError(
            say(
                "a backtest needs each asset's dated inspections over several years, which "
                "before-and-after pairs, snapshots and ages do not give"
            )
        )
    times = records.histories.time
    if not len(times) or math.floor(times.max()) - math.floor(times.min()) < 2:
        raise ModelError(
            say(
                "a backtest needs records of at least three years: two to fit, and one to compare "
                "with"
            )
        )
    first, last = math.floor(times.min()), math.floor(times.max())
    if years is not None:
        years = checks.whole("years", years, at_least=1, at_most=MOST_YEARS_AHEAD)
    if origin is not None:
        origin = checks.whole("origin", origin)
    elif years is not None:
        origin = last - years
    else:
        # Records may trail off at either end, so a quarter of the inspections is kept on each side.
        earliest, latest = np.floor(np.quantile(times, [0.25, 0.75]))
        origin = int(np.clip(last - min(_USUAL_YEARS, (last - first) // 2), earliest, latest))
    years = years or min(_USUAL_YEARS, max(last - origin, 1))
    if origin <= first or origin + years > last:
        raise ModelError(
            say(
                "the records run from {first} to {last}, so they cannot be fitted up to {origin} "
                "and compared up to {end}: choose a later origin than {first}, and end by {last}",
                first=first,
                last=last,
                origin=origin,
                end=origin + years,
            )
        )
    return origin, years


def try_fits(
    records: Records,
    candidates: Mapping[str, Candidate],
    origin: int | None = None,
    years: int | None = None,
    seed: int = 0,
) -> Trial:
    """Make each candidate's fit of the early records, and score it on the later ones."""
    origin, years = _checked_years(records, origin, years)
    year = np.floor(records.histories.time)
    is_early = year <= origin
    is_compared = ~is_early & (year <= origin + years)
    early = _as_they_stood(records, is_early)
    if not len(early):
        raise ModelError(
            say("no asset is inspected twice by {origin}: choose a later origin", origin=origin)
        )
    follow_up = FollowUp.of(records.histories, len(records.labels), is_early, is_compared)
    ever, still = follow_up.ever_worst(), follow_up.still_worst()
    if not len(still.assets):
        raise ModelError(
            say(
                "no asset that was short of the worst grade in {origin} can be followed to {end} "
                "without works: choose another origin, or other years",
                origin=origin,
                end=origin + years,
            )
        )
    scores, refusals = {}, {}
    for name, fit_to in candidates.items():
        try:
            fit = fit_to(early)
        except InfraMDPError as refusal:
            refusals[name] = str(refusal)
        else:
            scores[name] = score_fit(fit, early, ever, still, years, seed)
    if not scores:
        raise ModelError(
            say(
                "the records up to {origin} cannot be fitted: {cause}",
                origin=origin,
                cause=next(iter(refusals.values())),
            )
        )
    count_matrix = Scores(score_count_matrix(early, ever), score_count_matrix(early, still))
    return Trial(origin, years, scores, count_matrix, refusals)


def _as_they_stood(records: Records, is_early: Bools) -> Records:
    """Return the records of the early years, whose assets include those that later left."""
    early = with_only(records, is_early)
    histories = early.histories
    is_last = np.diff(histories.asset, append=-1) != 0
    grades = histories.grade[is_last]
    latest = {
        term("asset"): histories.asset[is_last],
        term("time"): histories.time[is_last],
        term("grade"): grades,
        term("rating"): np.array(records.labels)[grades - 1],
    }
    return replace(early, departed=(), _latest=latest_table(latest))
