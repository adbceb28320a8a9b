"""A fit as an answer: ``fit_summary``, ``fit_tables`` and ``fit_charts`` supply its parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

import numpy as np

from mdp_models.core import checks
from mdp_models.core.answer import Answer, ReadOnlyDict
from mdp_models.core.arrays import frozen
from mdp_models.core.charts import Chart
from mdp_models.core.codec import saveable
from mdp_models.core.deterioration import UNBOUNDED_ERROR
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import in_own_language, say
from mdp_models.core.table import Table
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.presentation import change, fit_charts, fit_summary, fit_tables, prior
from mdp_models.estimation.terms import indicators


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
        change: With ``changing_rates``, how the hazards came to be those of the last year.
        prior_shares: With a ``prior``, how much of each hazard came from it, from 0 to 1.
        prior_spread: The spread that the prior was given.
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

    @in_own_language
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

    @in_own_language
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
    unit = fit_summary.unit_of_time(fit)
    tables = {
        "hazards": fit_tables.hazard_table(fit, unit),
        "coefficients": fit_tables.coefficient_table(fit),
        "matrix": fit_tables.matrix_table(fit),
    }
    summary = fit_summary.life_in_words(fit, unit)
    charts = fit_charts.age_charts(fit, unit)
    if fit.change:
        tables["hazards_by_year"] = change.yearly_table(fit, fit.change.years)
        charts["hazards_by_year"] = change.yearly_chart(fit, fit.change.years, unit)
        summary += f"\n{change.in_words(fit.change)}"
    if fit.prior_shares is not None:
        summary += f"\n{prior.in_words(fit, fit.prior_shares)}"
    if fit.rating_errors is not None:
        tables["rating_errors"] = fit_tables.error_table(fit.labels, fit.rating_errors)
        summary += f"\n{fit_summary.errors_in_words(fit, fit.rating_errors, unit)}"
    tables |= {name: table for name, table in fit.tables.items() if name not in tables}
    return replace(fit, summary=summary, tables=tables, charts=charts)
