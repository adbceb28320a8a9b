"""Estimates the hazards of some records, with or without errors in the ratings."""

import hashlib
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import UNBOUNDED_ERROR
from mdp_models.estimation.change import RateChange
from mdp_models.estimation.given_prior import HazardPrior
from mdp_models.estimation.hidden import HiddenOptimum, fit_hidden, standard_errors
from mdp_models.estimation.likelihood import Likelihood, maximise
from mdp_models.estimation.prior import NO_PRIOR
from mdp_models.estimation.records import Records
from mdp_models.estimation.terms import Terms
from mdp_models.estimation.visits import RatedVisits
from mdp_models.estimation.walk import WalkOptimum, fit_walk
from mdp_models.estimation.yearly import YearlyHistories, YearlyPairs
from mdp_models.estimation.years import Years, pair_times


def departures(records: Records) -> Ints:
    """Count the pairs that leave each grade but the worst."""
    grades = range(1, len(records.labels))
    return np.array([((records.before <= k) & (records.after > k)).sum() for k in grades])


@dataclass(frozen=True, eq=False)
class StandardisedEstimate:
    """The top of a likelihood, with the covariates still standardised.

    Attributes:
        coefficients: The free ones: see ``Terms.spread``.
        covariance: Of those.
        other_fields: Those of a ``HazardEstimate`` that do not depend on the covariates' units.
        fitted_counts: The expected number of pairs, by [grade before, grade after].
        walk: How the rates changed, if they were let to.
    """

    coefficients: Floats
    covariance: Floats
    other_fields: dict[str, Any]
    fitted_counts: Floats
    walk: WalkOptimum | None = None


class Estimator:
    """The search runs on standardised covariates. ``fields`` turns its answer back into units.

    With ``years``, the rates change from one to the next. That search starts from the steady fit,
    unless the steady fit has a loose term, which the caller refuses.
    """

    def __init__(
        self,
        records: Records,
        terms: Terms,
        period: float,
        years: Years | None = None,
        prior: HazardPrior | None = None,
    ) -> None:
        self.records, self.terms, self.period = records, terms, period
        self._years = years
        self._given_prior = prior
        # Once covariates are standardised, the constants are the average asset's log hazards.
        self._constants = terms.spread[:, 0]
        self._prior = prior.on(self._constants) if prior else NO_PRIOR
        design = terms.design(records, records.covariates, len(records))
        # The first column is the constant, which stays 1.
        self._means, self._spreads = np.zeros(1), np.ones(1)
        if terms.columns:
            self._means = np.append(0, design.mean(axis=0)[1:])
            self._spreads = np.append(1, design.std(axis=0)[1:])
        self._design = (design - self._means) / self._spreads

    def on_pairs(self) -> StandardisedEstimate:
        """Fit the pairs, taking every rating as true."""
        spread = self.terms.spread
        before = self.records.before - 1
        after = self.records.after - 1
        periods = self.records.interval / self.period
        years = self._years.across(*pair_times(self.records)) if self._years else None
        grades = len(self.records.labels)
        likelihood = Likelihood(grades, before, after, periods, self._design, years)
        best, covariance, value = maximise(likelihood, self._start(), spread, self._prior)
        walk = None
        if self._years and not self.loose_terms(covariance):
            surface = YearlyPairs(likelihood, spread, self._prior)
            walk = fit_walk(surface, best, self.terms.steps, self._years.count)
            best, value = walk.point, walk.value
            covariance = walk.covariance[: len(best), : len(best)]
        fields = {
            "log_likelihood": value - self._prior.value(best),
            "further_parameters": round(walk.freedom) if walk else 0,
            "evidence": _digest("pairs", before, after),
        }
        fitted_counts = likelihood.fitted_counts(spread @ best, walk.shifts if walk else None)
        return StandardisedEstimate(best, covariance, fields, fitted_counts, walk)

    def visits(self) -> RatedVisits:
        """Return the whole histories, with standardised covariates."""
        histories = self.records.histories
        design = self.terms.design(self.records, histories.covariates, len(histories))
        standardised = (design - self._means) / self._spreads
        return RatedVisits.of(histories, standardised, self.period, self._years)

    def on_histories(
        self, visits: RatedVisits, errors: str | Floats, renews: bool, *, hazards_only: bool = False
    ) -> StandardisedEstimate:
        """Fit whole histories, whose ratings have errors.

        ``hazards_only`` saves the work of the standard errors of rating errors and renewals.
        """
        top = fit_hidden(visits, self.terms.spread, self._start(), errors, renews, self._prior)
        free = top.parameters.sizes[0]  # the coefficients come first in a point
        walk = None
        if self._years and not self.loose_terms(top.covariance[:free, :free]):
            surface = YearlyHistories(top)
            walk = fit_walk(surface, top.point, self.terms.steps, self._years.count)
            top = surface.optimum(walk)
        law = top.law
        fields = {
            "log_likelihood": top.value - self._prior.value(top.point),
            "rating_errors": law.errors,
            "renewal_rate": float(law.renewal[0]),
            "first_grades": law.first,
            "further_parameters": len(top.point) - free + (round(walk.freedom) if walk else 0),
            "evidence": _digest("histories", visits.rating, visits.starts),
        }
        if not hazards_only:
            spread = standard_errors(top)
            fields["rating_error_standard_errors"] = spread.errors
            fields["renewal_standard_error"] = float(spread.renewal[0])
        covariance = top.covariance[:free, :free]
        fitted_counts = _fitted_counts(top, visits)
        return StandardisedEstimate(top.point[:free], covariance, fields, fitted_counts, walk)

    def loose_terms(self, covariance: Floats) -> list[tuple[int, str]]:
        """Return the terms of which the records say nothing."""
        # Each error is for a change of one deviation in the term's covariate.
        errors = np.sqrt(np.diag(covariance)) @ self.terms.spread[*self.terms.places].T
        return list(itertools.compress(self.terms.terms, errors > UNBOUNDED_ERROR))

    def fields(self, found: StandardisedEstimate) -> dict[str, Any]:
        """Return the fields of a HazardEstimate, in the covariates' own units."""
        terms = self.terms
        # Undoes the standardising of one grade's coefficients. The means move into its constant.
        one_grade = np.diag(1 / self._spreads)
        one_grade[0, 1:] = -self._means[1:] / self._spreads[1:]
        to_units = (one_grade @ terms.spread)[*terms.places]
        return {
            "labels": self.records.labels,
            "terms": terms.terms,
            "coefficients": to_units @ found.coefficients,
            "covariance": to_units @ found.covariance @ to_units.T,
            "covariate_values": dict(zip(terms.columns, self._means[1:].tolist(), strict=True)),
            "period": self.period,
            "time_unit": self.records.time_unit,
            "shared": terms.shared,
            "categories": terms.categories,
            "change": self._change(found.walk, to_units),
            **self._prior_fields(found.covariance),
            **found.other_fields,
        }

    def _prior_fields(self, covariance: Floats) -> dict[str, Any]:
        if self._given_prior is None:
            return {}
        shares = self._given_prior.shares(self._constants @ covariance @ self._constants.T)
        return {"prior_shares": shares, "prior_spread": self._given_prior.spread}

    def _change(self, walk: WalkOptimum | None, to_units: Floats) -> RateChange | None:
        if walk is None or self._years is None:
            return None
        of_shifts = walk.covariance[len(walk.point) :]
        with_terms = of_shifts[:, : to_units.shape[1]] @ to_units.T
        return RateChange(
            step=walk.step.size,
            step_interval=walk.step.interval,
            is_step_assumed=walk.step.is_assumed,
            end=self._years.end,
            shifts=walk.shifts,
            shift_variances=np.diagonal(of_shifts, len(walk.point)).reshape(walk.shifts.shape),
            shift_covariances=with_terms.reshape(*walk.shifts.shape, -1),
        )

    def _start(self) -> Floats:
        """Guess each hazard as its departures over the time spent in its grade."""
        records = self.records
        # A pair's time is split evenly among the grades that it passes through.
        share = records.interval / self.period / (records.after - records.before + 1)
        grades = range(1, len(records.labels))
        spent = [share[(records.before <= k) & (records.after >= k)].sum() for k in grades]
        if self._given_prior is None:
            return np.log(departures(records) / spent) @ self._constants
        # The prior counts as one more departure, after its mean stay.
        stays = 1 / self._given_prior.hazards
        return np.log((departures(records) + 1) / (spent + stays)) @ self._constants


def _fitted_counts(top: HiddenOptimum, visits: RatedVisits) -> Floats:
    later, law = visits.later, top.law
    ratings = top.likelihood.foreseen(law)[later] @ law.errors
    before = visits.rating[later - 1]
    return np.column_stack([np.bincount(before, x, len(law.first)) for x in ratings.T])


def _digest(kind: str, *columns: NDArray[Any]) -> str:
    """Name what a likelihood is of, so that only like is compared with like."""
    return f"{kind} {hashlib.sha256(np.concatenate(columns).tobytes()).hexdigest()[:16]}"
