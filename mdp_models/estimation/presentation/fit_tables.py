"""A fit's tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.language import say, term
from mdp_models.core.lives import Z_95
from mdp_models.core.ratings import are_plain, rating_keys, shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.units import time_names
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.records import Records


def hazard_table(fit: HazardEstimate, unit: str) -> Table:
    """Give each grade's hazard, with its interval and the mean stay."""
    hazards = fit.hazards
    log_errors = np.sqrt(np.diag(fit.log_hazard_covariance))
    life = f"expected life ({unit}s)"  # not translated
    columns = {
        **_grade_columns(fit.labels),
        term("hazard"): hazards,
        term("standard error"): hazards * log_errors,
        term("95% from"): hazards * np.exp(-Z_95 * log_errors),
        term("95% to"): hazards * np.exp(Z_95 * log_errors),
        life: fit.expected_life,
    }
    captions = {life: Caption(say("expected life ({time_units})", time_units=time_names(unit)))}
    if fit.prior_shares is not None:
        share = term("from the prior")
        columns[share] = fit.prior_shares
        captions[share] = Caption(say("from the prior"), kind="share")
    return Table(columns, say("The rate of leaving each grade"), captions)


def coefficient_table(fit: HazardEstimate) -> Table:
    """Give each coefficient with its standard error."""
    grades, names = zip(*fit.terms, strict=True)
    columns = {
        term("grade"): grades,
        term("term"): names,
        term("coefficient"): fit.coefficients,
        term("standard error"): fit.standard_errors,
        term("t"): fit.coefficients / fit.standard_errors,
    }
    captions = {"term": Caption(say("term"), kind="name")}
    return Table(columns, say("Coefficients of the log hazard"), captions)


def matrix_table(fit: HazardEstimate) -> Table:
    """Give the transition matrix over one period."""
    columns: dict[str, Any] = {term("from"): np.arange(1, len(fit.labels) + 1)}
    captions = {}
    for grade, column in enumerate(fit.matrix().T, 1):
        name = f"to {grade}"  # not translated
        columns[name] = column
        captions[name] = Caption(say("to {grade}", grade=grade))
    return Table(columns, say("One-period matrix"), captions)


def error_table(labels: Sequence[str], errors: Floats) -> Table:
    """Give the chance of each rating in each true grade."""
    ratings = shown_ratings(labels)
    columns: dict[str, Any] = {term("truly"): ratings}
    captions = {}
    for key, rating, column in zip(rating_keys(labels), ratings, errors.T, strict=True):
        name = f"rated {key}"  # not translated
        columns[name] = column
        captions[name] = Caption(say("rated {rating}", rating=rating), kind="share")
    return Table(columns, say("The chance of each rating"), captions)


def count_table(records: Records, fitted: Floats, *, with_rises: bool) -> Table:
    """Set the observed moves beside those that the fit expects."""
    pairs: Pairs | Records = Pairs.within(records.histories) if with_rises else records
    count = len(fitted)
    moves = (pairs.before - 1) * count + pairs.after - 1
    observed = np.bincount(moves, minlength=count**2).reshape(count, count)
    if with_rises:
        before, after = np.divmod(np.arange(count**2), count)
    else:
        # The last of these moves stays in the worst grade, which says nothing of any hazard.
        before, after = (index[:-1] for index in np.triu_indices(count))
    columns = {
        term("from grade"): before + 1,
        term("to grade"): after + 1,
        term("observed"): observed[before, after],
        term("fitted"): fitted[before, after],
    }
    return Table(columns, say("Observed and fitted pairs"))


def true_grade_table(records: Records, chances: Floats) -> Table:
    """Give each asset's chance of each true grade. ``chances`` is by [asset, grade]."""
    latest = records.latest()
    columns = {name: latest[name] for name in ("asset", "time", "rating")}
    captions = {}
    ratings = shown_ratings(records.labels)
    for key, rating, column in zip(rating_keys(records.labels), ratings, chances.T, strict=True):
        name = f"chance of {key}"  # not translated
        columns[name] = column
        captions[name] = Caption(say("chance of {rating}", rating=rating), kind="share")
    return Table(columns, say("Each asset's true grade at its last inspection"), captions)


def _grade_columns(labels: Sequence[str]) -> dict[str, Any]:
    columns: dict[str, Any] = {term("grade"): np.arange(1, len(labels))}
    if not are_plain(labels):
        columns[term("label")] = shown_ratings(labels)[:-1]
    return columns
