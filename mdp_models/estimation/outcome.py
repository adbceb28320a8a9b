"""Fitted hazards, in numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import UNBOUNDED_ERROR, MarkovDeterioration, draw_hazards
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.lives import Life
from mdp_models.estimation.change import RateChange
from mdp_models.estimation.forward import STEADY, HiddenLaw, HistoryLikelihood
from mdp_models.estimation.moves import carry
from mdp_models.estimation.passage import chance_matrix
from mdp_models.estimation.records import Records
from mdp_models.estimation.terms import CONSTANT, Terms
from mdp_models.estimation.visits import RatedVisits
from mdp_models.estimation.years import are_dated

MOST_PERIODS = 1e9  # of one matrix; every asset has reached the worst grade long before


class YearlyHazards(NamedTuple):
    """Hazards by [grade, year], and the standard errors of their logarithms."""

    hazards: Floats
    log_errors: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HazardEstimate:
    """The numbers of a ``DeteriorationFit``, which describes them."""

    labels: tuple[str, ...]
    terms: tuple[tuple[int, str], ...]
    coefficients: Floats
    covariance: Floats
    covariate_values: Mapping[str, float]
    log_likelihood: float
    period: float
    cautions: tuple[str, ...] = ()
    time_unit: str | None = None
    shared: tuple[str, ...] = ()
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    rating_errors: Floats | None = None
    rating_error_standard_errors: Floats | None = None
    renewal_rate: float = 0.0
    renewal_standard_error: float = 0.0
    first_grades: Floats | None = None
    further_parameters: int = 0
    evidence: str = ""
    change: RateChange | None = None
    prior_shares: Floats | None = None
    prior_spread: float | None = None

    @property
    def hazards(self) -> Floats:
        """The rate per period of leaving each grade but the worst."""
        return np.exp(self._design() @ self.coefficients)

    @property
    def log_hazard_covariance(self) -> Floats:
        """The covariance of the logarithms of ``hazards``."""
        return self._design() @ self.covariance @ self._design().T

    @property
    def standard_errors(self) -> Floats:
        """The standard error of each coefficient."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def expected_life(self) -> Floats:
        """The mean number of periods spent in each grade but the worst."""
        return 1 / self.hazards

    @property
    def life_interval(self) -> tuple[float, float]:
        """The 95% interval of the mean number of periods from new to the worst grade."""
        life = Life.of(self.hazards, self.log_hazard_covariance)
        return life.low, life.high

    @property
    def changing_rates(self) -> bool:
        """Whether the hazards were let to change from year to year."""
        return self.change is not None

    @property
    def yearly_step(self) -> float:
        """The standard deviation of a year's change in a log hazard; 0 if rates are steady."""
        return self.change.step if self.change else 0.0

    @property
    def parameter_count(self) -> int:
        """How many numbers were estimated."""
        return self._shape().spread.shape[-1] + self.further_parameters

    @property
    def aic(self) -> float:
        """Akaike's criterion. Between fits that ``compare_fits`` accepts, lower is better."""
        return 2 * (self.parameter_count - self.log_likelihood)

    @property
    def deterioration(self) -> MarkovDeterioration:
        """The estimate with its uncertainty and cautions, to pass to a model."""
        return MarkovDeterioration.from_hazards(
            self.hazards,
            labels=self.labels,
            log_hazard_covariance=self.log_hazard_covariance,
            yearly_step=self.yearly_step,
            cautions=self.cautions,
            period_in_years=self.period if self.time_unit or self.change else None,
        )

    def matrix(self, periods: float = 1) -> Floats:
        """Return the transition matrix over any length of time, whole periods or not."""
        length = checks.number("periods", periods, above=0, at_most=MOST_PERIODS)
        return chance_matrix(self.hazards[None] * length)[0]

    def hazards_by_year(self) -> YearlyHazards:
        """Return the hazards in each of ``change.years``. The last are ``hazards``."""
        if self.change is None:
            raise ModelError(say("this fit takes the rates as steady: fit with changing_rates"))
        with_latest = np.einsum("kyt,kt->ky", self.change.shift_covariances, self._design())
        of_latest = np.diag(self.log_hazard_covariance)[:, None]
        variances = of_latest + 2 * with_latest + self.change.shift_variances
        hazards = self.hazards[:, None] * np.exp(self.change.shifts)
        return YearlyHazards(hazards, np.sqrt(np.maximum(variances, 0)))

    def draw_hazards(self, count: int, seed: int = 0) -> Floats:
        """Return rows of hazards from the estimate's sampling law, as a Latin hypercube."""
        count, seed = checks.whole("count", count, at_least=1), checks.whole("seed", seed)
        return draw_hazards(self.hazards, self.log_hazard_covariance, count, seed)

    def hazard_paths(self, years: int, count: int, rng: np.random.Generator) -> Floats:
        """Return draws of the hazards in each coming year, by [draw, year, grade].

        They are per period, for the asset of ``covariate_values``. Steady rates repeat one draw
        along the years. Changing rates walk on from the last year of the records.
        """
        asset = np.array([1, *self.covariate_values.values()])
        log_hazards = self.coefficient_paths(years, count, rng) @ asset
        centre = np.log(self.hazards)
        return np.exp(log_hazards.clip(centre - UNBOUNDED_ERROR, centre + UNBOUNDED_ERROR))

    def coefficient_paths(
        self, years: int, count: int, rng: np.random.Generator, elapsed: float = 0.0
    ) -> Floats:
        """Return the draws behind ``hazard_paths``, by [draw, year, grade, column].

        Their product with 1 and an asset's covariates, in the order of ``covariate_values``, is
        that asset's log hazards. So assets of any kind can share one set of draws. The coming
        years start ``elapsed`` years after the fit's records end.
        """
        years = checks.whole("years", years, at_least=1)
        count = checks.whole("count", count, at_least=1)
        elapsed = checks.number("elapsed", elapsed, at_least=0)
        # Shared coefficients make the covariance singular, which rules out Cholesky's method.
        drawn = rng.multivariate_normal(
            self.coefficients, self.covariance, count, check_valid="ignore", method="eigh"
        )
        paths = np.zeros((count, years, len(self.labels) - 1, len(self.covariate_values) + 1))
        paths[:, :, *self._shape().places] = drawn[:, None]
        if self.change:
            paths[..., 0] += self.change.further_shifts(years, count, rng, elapsed)
        return paths

    def true_grade_chances(self, records: Records, time: float | None = None) -> Floats:
        """Return the chance of each true grade, for each row of ``records.latest()``.

        They hold at the asset's last inspection, or at a later ``time``, such as this year.
        """
        if self.rating_errors is None:
            raise ModelError(say("this fit takes every rating as true: fit with rating_errors"))
        visits = self._visits(records)
        law = self._law()
        histories = records.histories
        last = np.flatnonzero(np.diff(histories.asset, append=-1))[: len(records.latest())]
        foreseen = HistoryLikelihood(visits, len(self.labels)).foreseen(law)
        chances = law.after_rating(foreseen[last], visits.rating[last])
        if time is None:
            return chances
        seen = histories.time[last]
        then = np.maximum(checks.number("time", time), seen)
        years = self.change.years.across(seen, then) if self.change else None
        design = self.latest_design(records)
        return carry(chances, law.exposure((then - seen) / self.period, design, years))

    def rating_chances(self, records: Records) -> Floats:
        """Return the chance of each rating at each inspection, given those before it.

        A row is NaN where nothing comes before, or where a covariate is missing.
        """
        visits = self._visits(records)
        law = self._law()
        count = len(self.labels)
        if self.rating_errors is None:
            before = np.eye(count)[np.roll(visits.rating, 1)]
            chances = carry(before, law.exposure(visits.gap, visits.design, visits.years))
        else:
            chances = HistoryLikelihood(visits, count).foreseen(law) @ law.errors
        return np.where(visits.starts[:, None], np.nan, chances)

    def latest_design(self, records: Records) -> Floats:
        """Return 1 and the covariates for each row of ``records.latest()``.

        A value that is missing is that of ``covariate_values``.
        """
        self._check_grades(records)
        histories = records.histories
        last = np.flatnonzero(np.diff(histories.asset, append=-1))[: len(records.latest())]
        design = self._shape().design(records, histories.covariates, len(histories))[last]
        return np.where(np.isnan(design), [1, *self.covariate_values.values()], design)

    @property
    def coefficient_matrix(self) -> Floats:
        """The coefficients by [grade, column]. A row times a design is that grade's log hazard."""
        return self._law().coefficients

    def _shape(self) -> Terms:
        columns = tuple(self.covariate_values)
        return Terms(len(self.labels) - 1, columns, self.terms, self.shared, self.categories)

    def _check_grades(self, records: Records) -> None:
        if not isinstance(records, Records) or records.labels != self.labels:
            raise ModelError(say("give records that have the same grades as the fit"))

    def _visits(self, records: Records) -> RatedVisits:
        self._check_grades(records)
        histories = records.histories
        design = self._shape().design(records, histories.covariates, len(histories))
        years = self.change.years if self.change else None
        if years and not are_dated(records):
            raise ModelError(say("this fit's rates change by year, so it needs records with dates"))
        return RatedVisits.of(histories, design, self.period, years)

    def _law(self) -> HiddenLaw:
        count = len(self.labels)
        coefficients = np.zeros((count - 1, len(self.covariate_values) + 1))
        coefficients[*self._shape().places] = self.coefficients
        errors = np.eye(count) if self.rating_errors is None else self.rating_errors
        first = np.eye(count)[0] if self.first_grades is None else self.first_grades
        shifts = self.change.shifts if self.change else STEADY
        return HiddenLaw(coefficients, np.array([self.renewal_rate]), errors, first, shifts)

    def _design(self) -> Floats:
        """Return the matrix, by [grade, term], that turns coefficients into log hazards."""
        design = np.zeros((len(self.labels) - 1, len(self.terms)))
        for k, (grade, name) in enumerate(self.terms):
            design[grade - 1, k] = 1 if name == CONSTANT else self.covariate_values[name]
        return design
