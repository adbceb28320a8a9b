"""Fits the multi-stage exponential hazard model to records."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import UNBOUNDED_ERROR
from mdp_models.core.errors import ModelError, SolverError, unknown_name
from mdp_models.core.ratings import rating_error_matrix
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import presentation
from mdp_models.estimation.estimator import Estimator, departures
from mdp_models.estimation.hidden import FAMILIES
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.presentation import DeteriorationFit, advice
from mdp_models.estimation.records import Records
from mdp_models.estimation.terms import Covariates, Terms

_SAMPLE_FOR_A_WARNING = 20_000
_FEW_THIRD_VISITS = 30


def fit_deterioration(
    records: Records,
    covariates: Covariates = None,
    *,
    period: float = 1,
    rating_errors: str | ArrayLike | None = None,
    unrecorded_renewals: bool = True,
    shared: bool | Sequence[str] = False,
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

    Example:
        >>> import infra_mdp as im
        >>> records = im.Records.from_pairs([1] * 200, [1] * 100 + [2] * 100, 5, grades=2)
        >>> im.fit_deterioration(records).hazards.round(4).tolist()  # ln(2) / 5
        [0.1386]

    Raises:
        ModelError: The records cannot identify some grade's hazard or some covariate's effect.
    """
    if not isinstance(records, Records):
        raise ModelError("records must come from read_records or Records.from_pairs")
    period = checks.number("period", period, above=0)
    renews = checks.flag("unrecorded_renewals", unrecorded_renewals)
    errors = checked_errors(rating_errors, records)
    fit = estimate(records, covariates, period, errors, renews, shared)
    if errors is None and records.noise_cautions:
        correction = advice.correction(fit, _corrected(records, period))
        first = records.noise_cautions[0]
        cautions = (f"{x}. {correction}" if x == first else x for x in fit.cautions)
        fit = replace(fit, cautions=tuple(cautions))
    warn_of(fit.cautions)
    return presentation.presented(fit)


def estimate(
    records: Records,
    covariates: Covariates,
    period: float,
    errors: str | Floats | None,
    renews: bool,
    shared: bool | Sequence[str],
) -> DeteriorationFit:
    """Return a fit with its cautions, but no summary or charts."""
    counts = departures(records)
    if not counts.all():
        raise advice.no_departures(records, counts)
    estimator = Estimator(records, Terms.chosen(records, covariates, shared), period)
    cautions = list(records.cautions)
    if errors is None:
        best, covariance, fields, fitted = estimator.on_pairs()
    else:
        visits = estimator.visits()
        best, covariance, fields, fitted = estimator.on_histories(visits, errors, renews)
        cautions = [x for x in cautions if x not in records.noise_cautions]
        if isinstance(errors, str) and visits.third_or_later < _FEW_THIRD_VISITS:
            cautions.append(advice.cannot_tell_noise(visits.third_or_later))
    is_loose = estimator.term_errors(covariance) > UNBOUNDED_ERROR
    if loose := [term for term, x in zip(estimator.terms.terms, is_loose, strict=True) if x]:
        raise advice.unbounded(records, loose, with_errors=errors is not None)
    fit = DeteriorationFit(
        **estimator.fields(best, covariance),
        **fields,
        records=presentation.account_of(records, uses_rises=errors is not None),
        tables={
            "counts": presentation.count_table(records, fitted, with_rises=errors is not None),
            "rows": records.account,
        },
    )
    if errors is not None and records.names_assets:
        true_grades = presentation.true_grade_table(records, fit.true_grade_chances(records))
        fit = replace(fit, tables={**fit.tables, "true_grades": true_grades})
    return replace(fit, cautions=(*cautions, *advice.doubts(fit, records, counts)))


def checked_errors(given: str | ArrayLike | None, records: Records) -> str | Floats | None:
    """Check ``rating_errors``."""
    grades = len(records.labels)
    if isinstance(given, str) and given not in FAMILIES:
        raise unknown_name("kind of rating_errors", given, FAMILIES)
    return given if given is None or isinstance(given, str) else rating_error_matrix(given, grades)


def _corrected(records: Records, period: float) -> HazardEstimate | None:
    """Fit a sample with rating errors, if the records can tell them from deterioration."""
    estimator = Estimator(records, Terms.chosen(records, (), False), period)
    visits = estimator.visits()
    if visits.third_or_later < _FEW_THIRD_VISITS:
        return None
    try:
        best, covariance, fields, _ = estimator.on_histories(
            visits.sample(_SAMPLE_FOR_A_WARNING), "adjacent", renews=True, hazards_only=True
        )
    except SolverError:
        return None
    if np.max(estimator.term_errors(covariance)) > UNBOUNDED_ERROR:
        return None
    return HazardEstimate(**estimator.fields(best, covariance), **fields)
