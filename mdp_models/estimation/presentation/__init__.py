"""A fit in words, tables and charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from mdp_models.core.ratings import are_plain, rating_name, shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.units import unit_of
from mdp_models.core.wording import figure, percent, plural, rounded
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.outcome import Z_95, HazardEstimate
from mdp_models.estimation.passage import chance_matrix
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.presentation import records_text
from mdp_models.estimation.terms import indicators

_DRAWS, _STEPS = 200, 80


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
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, frozen(value))
            elif isinstance(value, Mapping):
                object.__setattr__(self, name, ReadOnlyDict(value))

    def at(self, /, **covariate_values: float | str) -> DeteriorationFit:
        """Return the same fit for an asset with other covariate values, or levels of a category."""
        values = dict(self.covariate_values)
        for name, value in covariate_values.items():
            if levels := self.categories.get(name):
                chosen = [label_key(level) == label_key(value) for level in levels]
                if not any(chosen):
                    raise unknown_name(name, value, levels)
                values |= zip(indicators(name, levels[1:]), map(float, chosen[1:]), strict=True)
            elif name in values:
                values[name] = checks.number(name, value)
            else:
                raise unknown_name("covariate", name, [*self.categories, *values])
        moved = replace(self, covariate_values=values)
        if np.abs(moved._design() @ self.coefficients).max() > UNBOUNDED_ERROR:
            raise ModelError(f"{covariate_values} lies far outside the records: check the units")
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
    unit = (
        plural(unit_of(fit.period) or "period") if fit.time_unit or fit.period == 1 else "periods"
    )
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


def account_of(records: Records, *, uses_rises: bool) -> str:
    """Say what became of the records."""
    return records_text(records, len(records), uses_rises=uses_rises)


def count_table(records: Records, fitted: Floats, *, with_rises: bool) -> Table:
    """Set the observed moves beside those that the fit expects."""
    pairs: Pairs | Records = Pairs.within(records.histories) if with_rises else records
    count = len(fitted)
    moves = (pairs.before - 1) * count + pairs.after - 1
    observed = np.bincount(moves, minlength=count**2).reshape(count, count)
    before, after = (index[:-1] for index in np.triu_indices(count))
    if with_rises:
        before, after = np.divmod(np.arange(count**2), count)
    columns = {"from grade": before + 1, "to grade": after + 1}
    counts = {"observed": observed[before, after], "fitted": fitted[before, after]}
    return Table({**columns, **counts}, "Observed and fitted pairs")


def true_grade_table(records: Records, chances: Floats) -> Table:
    """Give each asset's chance of each true grade."""
    latest = records.latest()
    names = [f"chance of {rating}" for rating in shown_ratings(records.labels)]
    return Table(
        {name: latest[name] for name in ("asset", "time", "rating")}
        | dict(zip(names, chances.T, strict=True)),
        "Each asset's true grade at its last inspection",
        {name: Caption(name, kind="share") for name in names},
    )


def _summary(fit: DeteriorationFit, unit: str) -> str:
    low, high = map(rounded, fit.life_interval)
    values = ", ".join(f"{name} = {figure(at)}" for name, at in fit.covariate_values.items())
    return (
        f"Without repair, a new asset{f' with {values}' if values else ''} reaches "
        f"{rating_name(fit.labels, len(fit.labels) - 1)} after "
        f"{rounded(float(fit.expected_life.sum()))} {unit} on average "
        f"(95% interval {low} to {high}). The log-likelihood is {fit.log_likelihood:,.3f}."
    )


def _errors_in_words(fit: DeteriorationFit, errors: Floats, unit: str) -> str:
    too_good = np.tril(errors, -1).sum(axis=1)[1:].mean()
    too_bad = np.triu(errors, 1).sum(axis=1)[:-1].mean()
    words = (
        f"Averaged over the grades, a rating is too good {percent(round(too_good, 3))} of the "
        f"time, and too bad {percent(round(too_bad, 3))}."
    )
    if rate := round(100 * fit.renewal_rate, 2):
        error = rounded(100 * fit.renewal_standard_error, 2)
        words += (
            f" Renewals go unrecorded {rounded(rate, 2)} times in 100 {unit} "
            f"(standard error {error})."
        )
    return words


def _error_table(labels: Sequence[str], errors: Floats) -> Table:
    names = [f"rated {rating}" for rating in shown_ratings(labels)]
    return Table(
        {"truly": shown_ratings(labels), **dict(zip(names, errors.T, strict=True))},
        "The chance of each rating",
        {name: Caption(name, kind="share") for name in names},
    )


def _grade_columns(labels: Sequence[str]) -> dict[str, Any]:
    grades = np.arange(1, len(labels))
    return {"grade": grades} | ({} if are_plain(labels) else {"label": shown_ratings(labels)[:-1]})


def _hazard_table(fit: DeteriorationFit, unit: str) -> Table:
    hazards, errors = fit.hazards, np.sqrt(np.diag(fit.log_hazard_covariance))
    columns = {
        "hazard": hazards,
        "standard error": hazards * errors,
        "95% from": hazards * np.exp(-Z_95 * errors),
        "95% to": hazards * np.exp(Z_95 * errors),
        f"expected life ({unit})": fit.expected_life,
    }
    return Table(_grade_columns(fit.labels) | columns, "The rate of leaving each grade")


def _coefficient_table(fit: DeteriorationFit) -> Table:
    grades, names = zip(*fit.terms, strict=True)
    columns = {
        "grade": grades,
        "term": names,
        "coefficient": fit.coefficients,
        "standard error": fit.standard_errors,
        "t": fit.coefficients / fit.standard_errors,
    }
    return Table(columns, "Coefficients of the log hazard")


def _matrix_table(fit: DeteriorationFit) -> Table:
    columns = {f"to {k}": column for k, column in enumerate(fit.matrix().T, 1)}
    return Table({"from": np.arange(1, len(fit.labels) + 1), **columns}, "One-period matrix")


def _charts(fit: DeteriorationFit, unit: str) -> dict[str, Chart]:
    count, arrivals = len(fit.labels), np.append(0, fit.expected_life.cumsum())
    ages, grades = np.linspace(0, 1.5 * arrivals[-1], _STEPS + 1), np.arange(1, count + 1)
    shares = _forecast(np.vstack([fit.hazards, fit.draw_hazards(_DRAWS)]) * ages[1])
    means = shares @ grades
    low, high = np.quantile(means[:, 1:], [0.025, 0.975], axis=1)
    curve = (
        Series("95% interval", ages, low, "band", high),
        Series("Mean grade", ages, means[:, 0]),
        Series("Mean age on reaching each grade", arrivals, grades, "points"),
    )
    stack = tuple(
        Series(rating_name(fit.labels, k - 1), ages, 100 * shares[:, 0, k - 1], "stack")
        for k in grades.tolist()
    )
    age = f"Age without repair ({unit})"
    is_plain = are_plain(fit.labels)
    scale = "Grade (1 is best)" if is_plain else "Rating (worst on top)"
    names = () if is_plain else shown_ratings(fit.labels)
    return {
        "curve": Curves("Fitted deterioration", age, scale, curve, y_names=names),
        "shares": Curves("Condition by age", age, "Share of assets (%)", stack),
    }


def _forecast(rates: Floats) -> Floats:
    """Return the shares by [step, row of rates, grade] of assets that start new."""
    count = rates.shape[1] + 1
    steps = chance_matrix(rates)
    shares = [np.tile(np.eye(count)[0], (len(rates), 1))]
    for _ in range(_STEPS):
        shares.append(np.einsum("di,dij->dj", shares[-1], steps))
    return np.array(shares)
