"""Fits the multi-stage exponential hazard model to records."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.doubts import restated
from mdp_models.core.errors import ModelError, SolverError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.ratings import rating_error_matrix
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import presentation
from mdp_models.estimation.copies import without_copies
from mdp_models.estimation.drift import find_drift
from mdp_models.estimation.estimator import Estimator, departures
from mdp_models.estimation.given_prior import HazardPrior, Prior, checked_prior
from mdp_models.estimation.hidden import FAMILIES
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.presentation import DeteriorationFit, advice, change, fit_tables
from mdp_models.estimation.presentation.prior import prior_doubts
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.presentation import records_text
from mdp_models.estimation.terms import Covariates, Terms
from mdp_models.estimation.years import MOST_YEARS, Years, are_dated

_SAMPLE_FOR_A_WARNING = 20_000  # inspections: the warning needs only a rough life, and quickly
_FEW_THIRD_VISITS = 30  # a rule of thumb: fewer hold hardly any wrong ratings to learn from


def fit_deterioration(
    records: Records,
    covariates: Covariates = None,
    *,
    period: float = 1,
    rating_errors: str | ArrayLike | None = None,
    unrecorded_renewals: bool = True,
    shared: bool | Sequence[str] = False,
    changing_rates: bool = False,
    prior: Prior | None = None,
    prior_spread: float | None = None,
) -> DeteriorationFit:
    """Estimate each grade's hazard by maximum likelihood.

    Args:
        records: From ``read_records``, ``Records.from_histories`` or ``Records.from_pairs``.
        covariates: Names that act on every grade, or for each name the grades (from 1) that it
            acts on, or "all". The default is every covariate of the records; ``()`` is none.
        period: The model's period in the records' time: 0.25 gives hazards per quarter.
        rating_errors: Allow that a rating can be wrong, and fit whole histories. With
            ``"adjacent"`` it is one grade too good with one chance, and one too bad with another.
            ``"by_grade"`` has two such chances for each grade. Or give a known matrix, by
            [true grade][rating].
        unrecorded_renewals: With rating errors: also estimate how often an asset is renewed
            without a record, so that such repairs do not pass for noise.
        shared: The covariates that have one coefficient for all their grades, or True for all.
        changing_rates: Let each grade's hazard wander from year to year. ``hazards`` are then the
            last year's, and forecasts and limits with confidence allow for further change. The
            records must say when each inspection took place.
        prior: Where to start from, if the records are few: another fit, such as the region's, or
            a hazard per period for each grade but the worst. It speaks of the average asset.
        prior_spread: How far these assets' hazards may lie from the prior's, as the standard
            deviation of their logarithms. The default of 0.4 allows about a factor of two.

    Example:
        >>> import infra_mdp as im
        >>> records = im.Records.from_pairs([1] * 200, [1] * 100 + [2] * 100, 5, grades=2)
        >>> im.fit_deterioration(records).hazards.round(4).tolist()  # ln(2) / 5
        [0.1386]

    Raises:
        ModelError: The records cannot identify some grade's hazard or some covariate's effect.
    """
    if not isinstance(records, Records):
        raise ModelError(say("records must come from read_records or Records.from_pairs"))
    period = checks.number("period", period, above=0)
    renews = checks.flag("unrecorded_renewals", unrecorded_renewals)
    errors = checked_errors(rating_errors, records)
    changing_rates = checks.flag("changing_rates", changing_rates)
    belief = checked_prior(prior, prior_spread, records.labels, period)
    fit = estimate(records, covariates, period, errors, renews, shared, changing_rates, belief)
    fit = replace(fit, cautions=_all_cautions(records, fit, belief))
    warn_of(fit.cautions)
    return presentation.presented(fit)


def estimate(
    records: Records,
    covariates: Covariates,
    period: float,
    errors: str | Floats | None,
    renews: bool,
    shared: bool | Sequence[str],
    changing_rates: bool = False,
    prior: HazardPrior | None = None,
) -> DeteriorationFit:
    """Return a fit with its own cautions, but not the records', and no summary or charts."""
    cautions = []
    used, years = records, None
    if changing_rates and len(records):
        years = _checked_years(records)
        inspected = without_copies(records, years)
        used = inspected.records
        cautions += change.repeats_left_out(inspected)
    counts = departures(used)
    # With no pairs at all, a prior is itself the answer, but nothing beside it can be estimated.
    asks_for_more = changing_rates or errors is not None or bool(records.covariates)
    can_lean_on_prior = prior is not None and (len(used) > 0 or not asks_for_more)
    if not counts.all() and not can_lean_on_prior:
        raise advice.no_departures(used, counts)
    estimator = Estimator(used, Terms.chosen(used, covariates, shared), period, years, prior)
    if errors is None:
        found = estimator.on_pairs()
    else:
        visits = estimator.visits()
        found = estimator.on_histories(visits, errors, renews)
        if isinstance(errors, str) and visits.third_or_later < _FEW_THIRD_VISITS:
            cautions.append(advice.cannot_tell_noise(visits.third_or_later))
    loose_terms = estimator.loose_terms(found.covariance)
    if loose_terms:
        raise advice.unbounded(records, loose_terms, with_errors=errors is not None)
    fit = DeteriorationFit(
        **estimator.fields(found),
        records=records_text(records, len(records), uses_rises=errors is not None),
        tables={
            "counts": fit_tables.count_table(
                used, found.fitted_counts, with_rises=errors is not None
            ),
            "rows": records.account,
        },
    )
    if errors is not None and records.names_assets:
        true_grades = fit_tables.true_grade_table(records, fit.true_grade_chances(records))
        fit = replace(fit, tables={**fit.tables, "true_grades": true_grades})
    return replace(fit, cautions=(*cautions, *advice.doubts(fit, records, counts)))


def checked_errors(given: str | ArrayLike | None, records: Records) -> str | Floats | None:
    """Check ``rating_errors``."""
    if given is None:
        return None
    if not isinstance(given, str):
        return rating_error_matrix(given, len(records.labels))
    if given not in FAMILIES:
        raise unknown_name(say("kind of rating_errors"), given, FAMILIES)
    return given


def _checked_years(records: Records) -> Years:
    if not are_dated(records):
        raise change.needs_dates()
    years = Years.of(records)
    if years.count > MOST_YEARS:
        raise change.too_many_years(years)
    return years


def _all_cautions(
    records: Records, fit: HazardEstimate, prior: HazardPrior | None
) -> tuple[str, ...]:
    """Return the records' cautions, the fit's own, and one on drift if steady rates are wrong.

    Those on noise get a remedy, or go if the fit allows for it.
    """
    cautions = [each for each in records.cautions if each not in records.noise_cautions]
    steady = None if fit.changing_rates else fit
    if records.noise_cautions and fit.rating_errors is None:
        # Noise alone makes a plain fit's rates drift, as the stock ages. So that fit is not tested.
        steady = _corrected(records, fit.period, prior) if steady else None
        first, *further = records.noise_cautions
        cautions += [restated(first, advice.with_correction(first, fit, steady)), *further]
    cautions += fit.cautions
    if prior:
        cautions += prior_doubts(fit, prior)
    if steady and (drift := find_drift(steady, records)):
        cautions.append(change.drifted(drift, records.labels))
    return tuple(cautions)


def _corrected(records: Records, period: float, prior: HazardPrior | None) -> HazardEstimate | None:
    """Fit a sample with rating errors, if the records can tell them from deterioration."""
    estimator = Estimator(records, Terms.chosen(records, (), False), period, prior=prior)
    visits = estimator.visits()
    if visits.third_or_later < _FEW_THIRD_VISITS:
        return None
    try:
        found = estimator.on_histories(
            visits.sample(_SAMPLE_FOR_A_WARNING), "adjacent", renews=True, hazards_only=True
        )
    except SolverError:
        return None
    if estimator.loose_terms(found.covariance):
        return None
    return HazardEstimate(**estimator.fields(found))
