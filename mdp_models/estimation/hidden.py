"""Estimates hazards, rating errors and unrecorded renewals together.

Chances and the rate of renewal are searched by their square roots. An estimate of zero is then an
ordinary top and needs no bounds. But the curvature there says nothing of a chance's own error,
which ``standard_errors`` therefore measures a little way off zero.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.lives import Z_95
from mdp_models.estimation.forward import STEADY, HiddenLaw, HistoryLikelihood
from mdp_models.estimation.optimum import climb, inverse, observed_information
from mdp_models.estimation.prior import NO_PRIOR, NormalPrior
from mdp_models.estimation.visits import RatedVisits

FAMILIES = ("adjacent", "by_grade")
SAMPLE_SIZE = 50_000  # inspections, for the first climb and the curvature
# Where the search starts, at each inspection. It could not leave a root of 0, which has no slope.
_STARTING_ERROR = 0.07
_STARTING_RENEWALS = 0.01
# In standard errors. A step on all the records is dear, so that climb stops sooner.
_SAMPLE_TOLERANCE = 1e-3
_FINAL_TOLERANCE = 0.03
_IMAGINARY_STEP = 1e-30  # nothing is subtracted, so it can be small enough to leave no error
_SHARE_SEEN = 0.5  # of the information in true grades, about this much shows in the ratings
_NEAR_ZERO = 6  # standard errors of a root: a count's root is that far out at nine events


@dataclass(frozen=True, eq=False)
class HiddenParameters:
    """Turns a point of the search into a law.

    A point holds the free coefficients; the roots of the odds of each error, against a right
    rating; the root of the rate of renewal; and the roots of the odds of each first grade.

    Attributes:
        spread: The coefficients are ``spread @`` the free ones.
        errors: One of ``FAMILIES``, or a known matrix.
        renews: Whether there are unrecorded renewals.
        usual_first: The first grade against which the others' odds are taken.
        shifts: Of the log hazards by [grade, year], which the search takes as known.
    """

    spread: Floats
    errors: str | Floats
    renews: bool
    usual_first: int
    shifts: Floats = field(default_factory=lambda: STEADY)

    @property
    def sizes(self) -> list[int]:
        """The number of parameters of each of the four kinds."""
        steps, _, free = self.spread.shape
        if not isinstance(self.errors, str):
            errors = 0  # the matrix is known
        elif self._is_uniform:
            errors = 2  # too good, and too bad
        else:
            errors = 2 * steps
        return [free, errors, int(self.renews), steps]

    @property
    def is_rare_event(self) -> Bools:
        """Which parameters are the roots of an error's odds, or of the rate of renewal."""
        return np.repeat([False, True, True, False], self.sizes)

    def law(self, point: Floats) -> HiddenLaw:
        """Return the law at a point."""
        free, errors, renewal, firsts = np.split(point, np.cumsum(self.sizes)[:-1])
        first = np.insert(firsts**2, self.usual_first, 1)
        return HiddenLaw(
            self.spread @ free,
            (renewal**2).sum(keepdims=True),
            self._matrix(errors**2),
            first / first.sum(),
            self.shifts,
        )

    def derivatives(self, point: Floats) -> list[HiddenLaw]:
        """Return the law's derivative by each parameter, exactly, by the complex step."""
        laws = map(self.law, point + 1j * _IMAGINARY_STEP * np.eye(len(point)))
        return [HiddenLaw(*(part.imag / _IMAGINARY_STEP for part in law)) for law in laws]

    def pulled_back(self, point: Floats, slopes: Floats) -> Floats:
        """Turn slopes by the flattened law into slopes by the parameters."""
        return np.array([each.flat() for each in self.derivatives(point)]) @ slopes

    @property
    def _is_uniform(self) -> bool:
        return isinstance(self.errors, str) and self.errors == "adjacent"

    def _matrix(self, odds: Floats) -> Floats:
        if not isinstance(self.errors, str):
            return self.errors
        steps = len(self.spread)
        if self._is_uniform:
            too_good, too_bad = odds / (1 + odds.sum())
            wrong = too_good * np.eye(steps + 1, k=-1) + too_bad * np.eye(steps + 1, k=1)
            return wrong + np.diag(1 - wrong.sum(axis=1))
        rows = np.eye(steps + 1) + np.diag(odds[:steps], -1) + np.diag(odds[steps:], 1)
        return rows / rows.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class HiddenOptimum:
    """The best point, with its covariance, and what it was fitted to.

    The ``value`` there is the log-likelihood with the prior.
    """

    parameters: HiddenParameters
    point: Floats
    covariance: Floats
    value: float
    likelihood: HistoryLikelihood
    visits: RatedVisits
    prior: NormalPrior

    @property
    def law(self) -> HiddenLaw:
        """The estimate."""
        return self.parameters.law(self.point)


def fit_hidden(
    visits: RatedVisits,
    spread: Floats,
    start: Floats,
    errors: str | Floats,
    renews: bool,
    prior: NormalPrior = NO_PRIOR,
) -> HiddenOptimum:
    """Maximise the likelihood of the histories, from the free coefficients ``start``.

    Large records are first fitted on a sample. A few steps on all of them finish the climb.
    """
    grades = len(spread) + 1
    firsts = np.bincount(visits.rating[visits.starts], minlength=grades) + 1
    parameters = HiddenParameters(spread, errors, renews, int(firsts.argmax()))
    point, guess = _first_guess(parameters, visits, start, firsts)
    sample = visits.sample(SAMPLE_SIZE)
    guess += prior.information(point)
    on_sample = _Surface(parameters, sample, prior)
    on_all = on_sample if sample is visits else _Surface(parameters, visits, prior)
    if not renews or not isinstance(errors, str):
        law = parameters.law(point)
        check_possible(visits, on_all.likelihood.foreseen(law), law)

    point, value = climb(on_sample, point, guess, _SAMPLE_TOLERANCE)
    information = observed_information(lambda at: on_sample(at)[1], point, guess)
    if on_all is not on_sample:
        point, value = climb(on_all, point, information, _FINAL_TOLERANCE)
        information = _information(on_all, on_sample, point, guess)
    covariance = inverse(information)
    return HiddenOptimum(parameters, point, covariance, value, on_all.likelihood, visits, prior)


def standard_errors(top: HiddenOptimum) -> HiddenLaw:
    """Return the standard error of each part of the law.

    An event that was seldom or never seen would seem to have a chance that is known exactly. So,
    as Agresti and Coull do for a share, one event of each such kind is added and the top is found
    again. The error is such that 1.96 of them reach from the estimate to the end of the interval
    about that second top. For no event in n trials, that end is the familiar 3 / n.
    """
    parameters = top.parameters
    root_errors = np.sqrt(np.diag(top.covariance))
    is_near_zero = parameters.is_rare_event & (np.abs(top.point) < _NEAR_ZERO * root_errors)
    point, covariance = top.point, top.covariance
    if is_near_zero.any():
        point, covariance = _with_added_events(top, is_near_zero)
    slopes = parameters.derivatives(point)
    parts = []
    for k, (estimate, moved) in enumerate(zip(top.law, parameters.law(point), strict=True)):
        by_parameter = np.array([each[k] for each in slopes])
        variances = np.einsum("i...,ij,j...->...", by_parameter, covariance, by_parameter)
        parts.append(np.sqrt(np.maximum(variances, 0)) + np.abs(moved - estimate) / Z_95)
    return HiddenLaw(*parts)


def _with_added_events(top: HiddenOptimum, chosen: Bools) -> tuple[Floats, Floats]:
    """Return the top and its covariance, once each chosen event has one more hit and one miss."""
    sample = top.visits.sample(SAMPLE_SIZE)
    on_sample = _Surface(top.parameters, sample, top.prior)
    on_all = on_sample if sample is top.visits else _Surface(top.parameters, top.visits, top.prior)

    def surface(point: Floats) -> tuple[float, Floats]:
        value, slopes = on_all(point)
        roots = point[chosen]
        slopes[chosen] += 2 / roots - 4 * roots / (1 + roots**2)
        return value + float(np.log(roots**2 / (1 + roots**2) ** 2).sum()), slopes

    def added_information(point: Floats) -> Floats:
        odds = point[chosen] ** 2
        curvatures = np.zeros(len(point))
        curvatures[chosen] = 2 / odds + 4 * (1 - odds) / (1 + odds) ** 2
        return np.diag(curvatures)

    # One more event raises a count's odds by twice the variance of their root.
    rise = np.minimum(2 * np.diag(top.covariance), _STARTING_ERROR)
    start = np.where(chosen, np.sqrt(top.point**2 + rise), top.point)
    guess = np.linalg.inv(top.covariance) + added_information(start)
    point, _ = climb(surface, start, guess, _FINAL_TOLERANCE)
    return point, inverse(_information(on_all, on_sample, point, guess) + added_information(point))


def _information(on_all: _Surface, on_sample: _Surface, point: Floats, guess: Floats) -> Floats:
    """Return the curvature of all the histories' log-likelihood, measured on the sample."""
    # The sample's own slope would bend the curvature of any root that is near zero.
    offset = on_all.by_law(point)[1] - on_sample.by_law(point)[1]

    def slopes(at: Floats) -> Floats:
        by_law = on_sample.by_law(at)[1] + offset
        return on_sample.parameters.pulled_back(at, by_law) + on_sample.prior.slopes(at)

    return observed_information(slopes, point, guess)


def check_possible(visits: RatedVisits, foreseen: Floats, law: HiddenLaw) -> None:
    """Refuse histories that the law gives no chance at all."""
    impossible = ~law.after_rating(foreseen, visits.rating).any(axis=1)
    history_of = visits.starts.cumsum()
    count = len(np.unique(history_of[impossible]))
    if count:
        raise ModelError(
            say(
                "{count:,} of the histories cannot happen with these rating errors, as where a "
                "rating rises by several grades: allow unrecorded_renewals, name a column that "
                "marks works, or give such errors a chance in the matrix",
                count=count,
            )
        )


class _Surface:
    """The log-likelihood with a prior, and its gradient, at a point. The last one is remembered."""

    def __init__(
        self, parameters: HiddenParameters, visits: RatedVisits, prior: NormalPrior
    ) -> None:
        self.likelihood = HistoryLikelihood(visits, len(parameters.spread) + 1)
        self.parameters, self.prior = parameters, prior
        self._last: dict[bytes, tuple[float, Floats]] = {}

    def by_law(self, point: Floats) -> tuple[float, Floats]:
        if point.tobytes() not in self._last:
            value, slopes = self.likelihood.value_and_slopes(self.parameters.law(point))
            self._last = {point.tobytes(): (value, slopes.flat())}
        return self._last[point.tobytes()]

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, slopes = self.by_law(point)
        by_point = self.parameters.pulled_back(point, slopes)
        return value + self.prior.value(point), by_point + self.prior.slopes(point)


def _first_guess(
    parameters: HiddenParameters, visits: RatedVisits, start: Floats, firsts: Ints
) -> tuple[Floats, Floats]:
    """Return a point, and the information if each kind of event could simply be counted.

    A count's information is the count itself by its log rate, and four times the number of
    trials by the root of its chance.
    """
    _, errors, renews, _ = parameters.sizes
    later, spread = visits.later, parameters.spread
    usual = firsts[parameters.usual_first]
    time = visits.gap[later].sum()
    point = [
        start,
        np.full(errors, np.sqrt(_STARTING_ERROR)),
        np.full(renews, np.sqrt(_STARTING_RENEWALS * len(later) / time)),
        np.sqrt(np.delete(firsts, parameters.usual_first) / usual),
    ]
    before, after = visits.rating[later - 1], visits.rating[later]
    declines = np.array([((before <= k) & (after > k)).sum() + 1 for k in range(len(spread))])
    counted = [
        declines @ spread.sum(axis=1),
        np.full(errors, 4 * len(visits) / max(errors, 1)),
        np.full(renews, 4 * time),
        np.full(len(spread), 4 * usual),
    ]
    return np.concatenate(point), np.diag(np.concatenate(counted) * _SHARE_SEEN)
