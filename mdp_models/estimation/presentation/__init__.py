"""A fit in words, tables and charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.answer import Answer, ReadOnlyDict
from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.deterioration import UNBOUNDED_ERROR
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term
from mdp_models.core.ratings import are_plain, rating_keys, rating_name, shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.units import time_names, unit_of
from mdp_models.core.wording import figure, paragraph, percent, rounded, with_commas
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.outcome import Z_95, HazardEstimate
from mdp_models.estimation.passage import chance_matrix
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.presentation import records_text
from mdp_models.estimation.terms import indicators

_DRAWS = 200  # of the hazards, for a chart's 95% band: five lie beyond each edge
_STEPS = 80  # along a chart's axis of age, which is enough to look smooth
_LIVES_DRAWN = 1.5  # that axis runs past the mean life, to show the assets that last longer


@saveable("deterioration_fit")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DeteriorationFit(HazardEstimate, Answer):
    """Hazards estimated from records: hazard = exp(coefficients . covariates) in each grade.

    Attributes:
        labels: The agency's name for each grade.
        terms: The (grade, covariate) of each coefficient; the intercept is "constant".
        coefficients: In the covariates' own units.
        covariance: Of the coefficients: the inverse of the observed information.
        covariate_values: Where ``hazards`` are taken: the records' means, or see :meth:`at`.
        log_likelihood: At the estimate.
        period: The length of one period, in the records' time.
        records: The account of the records, in words.
        cautions: What may bias the estimate.
        summary: The estimate in plain words.
        time_unit: "year", or None where the records' times had no declared unit.
        shared: The covariates that have one coefficient for all their grades.
        categories: The levels of each category. The others are set against the first.
        rating_errors: The chance of each rating, by [true grade][rating]; None in a plain fit.
        rating_error_standard_errors: Of each of those chances.
        renewal_rate: Unrecorded renewals per asset and period.
        renewal_standard_error: Of that rate.
        first_grades: The chance of each true grade at the start of a history.
        further_parameters: How many numbers were estimated beside the coefficients.
        evidence: A digest of the ratings that the likelihood is of.
    """

    records: str
    summary: str = ""
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, frozen(value))
            elif isinstance(value, Mapping):
                object.__setattr__(self, name, ReadOnlyDict(value))

    def at(self, /, **covariate_values: float | str) -> DeteriorationFit:
        """Return the same fit for an asset with other covariate values, or levels of a category."""
        values = dict(self.covariate_values)
        for name, value in covariate_values.items():
            levels = self.categories.get(name)
            if levels:
                chosen = [label_key(level) == label_key(value) for level in levels]
                if not any(chosen):
                    raise unknown_name(name, value, levels)
                values |= zip(indicators(name, levels[1:]), map(float, chosen[1:]), strict=True)
            elif name in values:
                values[name] = checks.number(name, value)
            else:
                raise unknown_name(say("covariate"), name, [*self.categories, *values])
        moved = replace(self, covariate_values=values)
        if np.abs(moved._design() @ self.coefficients).max() > UNBOUNDED_ERROR:
            raise ModelError(
                say(
                    "{values} lies far outside the records: check the units",
                    values=covariate_values,
                )
            )
        return presented(moved)

    def __str__(self) -> str:
        names = ["hazards", "coefficients"] if self.covariate_values else ["hazards"]
        tables = [self.tables[name].to_text(len(self.terms), digits=3) for name in names]
        if "rating_errors" in self.tables:
            tables.append(self.tables["rating_errors"].to_text(len(self.labels)))
        return "\n\n".join([self.records, self.summary, *tables])

    def __repr__(self) -> str:
        return f"<DeteriorationFit: hazards {np.round(self.hazards, 4).tolist()}>"


def presented(fit: DeteriorationFit) -> DeteriorationFit:
    """Add the summary, tables and charts for the fit's covariate values."""
    unit = _unit_of_time(fit)
    tables = {
        "hazards": _hazard_table(fit, unit),
        "coefficients": _coefficient_table(fit),
        "matrix": _matrix_table(fit),
    }
    summary = _summary(fit, unit)
    if fit.rating_errors is not None:
        tables["rating_errors"] = _error_table(fit.labels, fit.rating_errors)
        summary += f"\n{_errors_in_words(fit, fit.rating_errors, unit)}"
    tables |= {name: table for name, table in fit.tables.items() if name not in tables}
    return replace(fit, summary=summary, tables=tables, charts=_charts(fit, unit))


def _unit_of_time(fit: DeteriorationFit) -> str:
    """Name the fit's period. Where the records declared no unit, a period of 1 reads as a year."""
    if fit.time_unit or fit.period == 1:
        return unit_of(fit.period) or "period"
    return "period"


def account_of(records: Records, *, uses_rises: bool) -> str:
    """Say what became of the records."""
    return records_text(records, len(records), uses_rises=uses_rises)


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


def _summary(fit: DeteriorationFit, unit: str) -> str:
    low, high = fit.life_interval
    facts = {
        "worst_grade": rating_name(fit.labels, len(fit.labels) - 1),
        "life": rounded(float(fit.expected_life.sum())),
        "time_units": time_names(unit),
        "low": rounded(low),
        "high": rounded(high),
    }
    if fit.covariate_values:
        values = (f"{name} = {figure(value)}" for name, value in fit.covariate_values.items())
        life = say(
            "Without repair, a new asset with {covariates} reaches {worst_grade} after "
            "{life} {time_units} on average (95% interval {low} to {high}).",
            covariates=with_commas(values),
            **facts,
        )
    else:
        life = say(
            "Without repair, a new asset reaches {worst_grade} after "
            "{life} {time_units} on average (95% interval {low} to {high}).",
            **facts,
        )
    return paragraph(life, say("The log-likelihood is {value:,.3f}.", value=fit.log_likelihood))


def _errors_in_words(fit: DeteriorationFit, errors: Floats, unit: str) -> str:
    # The best grade cannot be rated too good, nor the worst too bad.
    too_good = np.tril(errors, -1).sum(axis=1)[1:].mean()
    too_bad = np.triu(errors, 1).sum(axis=1)[:-1].mean()
    on_ratings = say(
        "Averaged over the grades, a rating is too good {too_good} of the time, and too bad "
        "{too_bad}.",
        too_good=percent(round(too_good, 3)),
        too_bad=percent(round(too_bad, 3)),
    )
    renewals_in_100 = round(100 * fit.renewal_rate, 2)
    if not renewals_in_100:
        return on_ratings
    on_renewals = say(
        "Renewals go unrecorded {renewals} times in 100 {time_units} (standard error {error}).",
        renewals=rounded(renewals_in_100, 2),
        time_units=time_names(unit),
        error=rounded(100 * fit.renewal_standard_error, 2),
    )
    return paragraph(on_ratings, on_renewals)


def _error_table(labels: Sequence[str], errors: Floats) -> Table:
    ratings = shown_ratings(labels)
    columns: dict[str, Any] = {term("truly"): ratings}
    captions = {}
    for key, rating, column in zip(rating_keys(labels), ratings, errors.T, strict=True):
        name = f"rated {key}"  # not translated
        columns[name] = column
        captions[name] = Caption(say("rated {rating}", rating=rating), kind="share")
    return Table(columns, say("The chance of each rating"), captions)


def _grade_columns(labels: Sequence[str]) -> dict[str, Any]:
    columns: dict[str, Any] = {term("grade"): np.arange(1, len(labels))}
    if not are_plain(labels):
        columns[term("label")] = shown_ratings(labels)[:-1]
    return columns


def _hazard_table(fit: DeteriorationFit, unit: str) -> Table:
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
    return Table(columns, say("The rate of leaving each grade"), captions)


def _coefficient_table(fit: DeteriorationFit) -> Table:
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


def _matrix_table(fit: DeteriorationFit) -> Table:
    columns: dict[str, Any] = {term("from"): np.arange(1, len(fit.labels) + 1)}
    captions = {}
    for grade, column in enumerate(fit.matrix().T, 1):
        name = f"to {grade}"  # not translated
        columns[name] = column
        captions[name] = Caption(say("to {grade}", grade=grade))
    return Table(columns, say("One-period matrix"), captions)


def _charts(fit: DeteriorationFit, unit: str) -> dict[str, Chart]:
    grades = np.arange(1, len(fit.labels) + 1)
    arrivals = np.append(0, fit.expected_life.cumsum())
    ages = np.linspace(0, _LIVES_DRAWN * arrivals[-1], _STEPS + 1)
    hazards = np.vstack([fit.hazards, fit.draw_hazards(_DRAWS)])  # the estimate, then the draws
    shares = _forecast(hazards * ages[1])
    means = shares @ grades
    low, high = np.quantile(means[:, 1:], [0.025, 0.975], axis=1)
    curve = (
        Series(say("95% interval"), ages, low, "band", high),
        Series(say("Mean grade"), ages, means[:, 0]),
        Series(say("Mean age on reaching each grade"), arrivals, grades, "points"),
    )
    stack = tuple(
        Series(rating_name(fit.labels, grade), ages, 100 * shares[:, 0, grade], "stack")
        for grade in range(len(grades))
    )
    age = say("Age without repair ({time_units})", time_units=time_names(unit))
    is_plain = are_plain(fit.labels)
    scale = say("Grade (1 is best)") if is_plain else say("Rating (worst on top)")
    names = () if is_plain else shown_ratings(fit.labels)
    return {
        "curve": Curves(say("Fitted deterioration"), age, scale, curve, y_names=names),
        "shares": Curves(say("Condition by age"), age, say("Share of assets (%)"), stack),
    }


def _forecast(rates: Floats) -> Floats:
    """Return the shares by [step, row of rates, grade] of assets that start new."""
    count = rates.shape[1] + 1
    steps = chance_matrix(rates)
    shares = [np.tile(np.eye(count)[0], (len(rates), 1))]
    for _ in range(_STEPS):
        shares.append(np.einsum("di,dij->dj", shares[-1], steps))
    return np.array(shares)
