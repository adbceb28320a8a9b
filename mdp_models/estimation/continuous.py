"""Estimates a continuous law from readings that have measurement noise.

The true level (or its logarithm) takes independent steps of mean m t and variance v t, and each
reading adds noise of variance r. A Kalman filter gives the Gaussian likelihood of each history,
given its first reading. Only means and variances enter it, so its top is right for gamma steps
too. The standard errors are of the sandwich kind, by asset, and do not assume normal steps.

Either variance may be estimated at zero, where an estimate plus or minus its error means nothing.
So their intervals hold every value that a likelihood-ratio test accepts (the profile likelihood),
with the test widened as much as the sandwich widens the variance of the estimate.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, SolverError, unknown_name
from mdp_models.core.language import say, say_counted
from mdp_models.core.lives import Z_95
from mdp_models.estimation.records import Readings

LAWS = ("gamma", "lognormal")
_FEWEST_THIRD_READINGS = 10  # a rule of thumb: only a third reading shows whether a change lasts
_MEAN, _VARIANCE, _NOISE = range(3)  # the places in a point, which holds m, v and r
_IMAGINARY_STEP = 1e-30  # gives slopes that are exact, even at a variance of zero
_LEAST_VARIANCE = 1e-12  # of a typical step's; it keeps the filter from dividing by zero
_END_TOLERANCE = 0.01  # of an interval's half width: how closely its ends are found
_MOST_DOUBLINGS = 60  # of the distance to an interval's end; it takes two or three
_STARTING_DEVIATIONS = (0.6, 0.5)  # the roots of v and r: v + 2 r is then near a step's variance, 1
# In units of a typical step, so these tolerances are far below any standard error.
_SEARCH_OPTIONS = {"xatol": 1e-7, "fatol": 1e-12, "maxiter": 2_000}


@dataclass(frozen=True)
class LevelEstimate:
    """The drift, the volatility and the noise's deviation.

    Attributes:
        parameters: Those three.
        standard_errors: For a deviation, its rise when its variance rises by one standard error.
        intervals: The two ends of each one's 95% interval.
        share_improving: Of the steps between readings.
    """

    parameters: Floats
    standard_errors: Floats
    intervals: Floats
    share_improving: float


class _KalmanFilter:
    """The readings in units of a typical step, grouped by their place in a history."""

    def __init__(self, readings: Readings, levels: Floats) -> None:
        self._asset = readings.asset
        later = ~readings.starts
        places = np.arange(len(levels))
        places -= np.maximum.accumulate(np.where(later, 0, places))
        order = np.argsort(places, kind="stable")
        # The rows of all second readings, then of all third readings, and so on.
        self._rounds = np.split(order, np.bincount(places).cumsum()[:-1])[1:]
        if sum(map(len, self._rounds[1:])) < _FEWEST_THIRD_READINGS:
            raise ModelError(
                say(
                    "the readings cannot tell noise from deterioration: at least "
                    "{count} must follow two others of their asset, without works",
                    count=_FEWEST_THIRD_READINGS,
                )
            )
        gaps = np.diff(readings.time, prepend=0)
        self.steps = np.diff(levels, prepend=0)[later]
        if not np.ptp(self.steps):
            raise ModelError(
                say("every step between readings is the same, so there is nothing to fit")
            )
        self.time_scale = gaps[later].mean()
        self.level_scale = self.steps.std()
        self._gaps = gaps / self.time_scale
        self._levels = levels / self.level_scale

    def log_likelihood(self, point: Floats) -> float:
        """Return the log-likelihood of all the histories."""
        misses, variances = self._misses(point)
        return -float((np.log(variances) + misses**2 / variances).sum()) / 2

    def spread(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the estimate's covariance if steps are normal, and each asset's pull on it."""
        misses, variances = self._misses(point)
        stepped = np.array([self._misses(point + 1j * _IMAGINARY_STEP * x) for x in np.eye(3)])
        miss_slopes, variance_slopes = stepped.imag.swapaxes(0, 1) / _IMAGINARY_STEP
        relative_slopes = variance_slopes / variances
        information = (miss_slopes / variances) @ miss_slopes.T
        information += relative_slopes @ relative_slopes.T / 2
        scores = relative_slopes * (misses**2 / variances - 1) / 2
        scores -= miss_slopes * misses / variances
        by_asset = np.array([np.bincount(self._asset, each) for each in scores])
        if_normal = np.linalg.inv(information)
        return if_normal, if_normal @ (by_asset - by_asset.mean(axis=1, keepdims=True))

    def _misses(self, point: Floats) -> tuple[Floats, Floats]:
        """Return how far each reading is from its forecast, and the variance of that miss.

        A first reading has no forecast. It gets a miss of 0 and a variance of 1, which add nothing.
        """
        mean, variance, noise = point[_MEAN], point[_VARIANCE] + _LEAST_VARIANCE, point[_NOISE]
        # The best guess at each true level once it is read, and the variance of that guess.
        level = self._levels.astype(point.dtype)
        doubt = np.full(len(self._levels), noise)
        misses, variances = np.zeros_like(level), np.ones_like(level)
        for rows in self._rounds:
            foreseen = level[rows - 1] + mean * self._gaps[rows]
            spread = doubt[rows - 1] + variance * self._gaps[rows]
            miss = self._levels[rows] - foreseen
            total = spread + noise
            misses[rows], variances[rows] = miss, total
            level[rows] = foreseen + miss * spread / total
            doubt[rows] = spread * noise / total
        return misses, variances


def estimate_law(readings: Readings, law: str, falls_from: float | None) -> LevelEstimate:
    """Estimate a law of the levels, or of their distance below ``falls_from``."""
    if law not in LAWS:
        raise unknown_name("law", law, LAWS)
    levels = readings.level if falls_from is None else falls_from - readings.level
    if law == "lognormal" and (levels <= 0).any():
        raise ModelError(
            say_counted(
                "a lognormal level must be above 0, and {count:,} is not: "
                "use the gamma law, or list codes for missing readings in not_rated",
                "a lognormal level must be above 0, and {count:,} are not: "
                "use the gamma law, or list codes for missing readings in not_rated",
                int((levels <= 0).sum()),
            )
        )
    kalman = _KalmanFilter(readings, np.log(levels) if law == "lognormal" else levels)
    point = _most_likely(kalman)
    if point[_MEAN] <= 0:
        raise _no_decline(kalman.steps, falls_from)
    # What turns m, v and r back into the readings' own units.
    units = kalman.level_scale ** np.array([1, 2, 2]) / kalman.time_scale ** np.array([1, 1, 0])
    if_normal, pulls = kalman.spread(point)
    rows = []  # for each parameter: its estimate, standard error, and the ends of its interval
    raised_point = point.copy()
    for place in (_VARIANCE, _NOISE):
        error, half_width = _errors(if_normal[place, place], pulls[place])
        critical = half_width / np.sqrt(if_normal[place, place])
        ends = _profile_interval(kalman, point, place, half_width, critical)
        raised_point[place] += error
        variances = np.array([point[place], raised_point[place], *ends])
        deviation, raised, low, high = np.sqrt(units[place] * variances)
        rows.append([deviation, raised - deviation, low, high])

    # The lognormal law's drift is that of the level, m + v / 2, and not that of its logarithm.
    weights = units * [1, 0.5 if law == "lognormal" else 0, 0]
    drift = weights @ point
    # A volatility that is estimated at zero must not make the drift seem certain.
    if_rougher, _ = kalman.spread(raised_point)
    error, half_width = _errors(weights @ if_rougher @ weights, weights @ pulls)
    table = np.array([[drift, error, max(drift - half_width, 0), drift + half_width], *rows])
    return LevelEstimate(table[:, 0], table[:, 1], table[:, 2:], float((kalman.steps < 0).mean()))


def _no_decline(steps: Floats, falls_from: float | None) -> ModelError:
    """Build the error for levels that improve on average. Positive ``steps`` are for the worse."""
    if (steps > 0).sum() > (steps < 0).sum():
        message = say(
            "most readings are worse than the one before, but unrecorded repairs outweigh that "
            "decline: mark every repair in a column, and name it in works"
        )
    elif falls_from is None:
        message = say(
            "on average these levels improve with time. If the index falls as it worsens, "
            "give falls_from, the top of its scale; if repairs are in the file, name them in "
            "works"
        )
    else:
        message = say(
            "on average these levels rise with time, which with falls_from is to improve. If the "
            "index rises as it worsens, leave out falls_from; if repairs are in the file, name "
            "them in works"
        )
    return ModelError(message)


def _errors(variance_if_normal: float, pulls: Floats) -> tuple[float, float]:
    """Return an estimate's standard error, and half the width of a 95% interval about it.

    The sandwich is the sum of the assets' squared pulls. Where a few pulls make up most of it, it
    is itself rough, which Student's t allows for (with Satterthwaite's degrees of freedom). From
    a single asset it is zero, so the figures for normal steps are a floor.
    """
    if_normal, sandwich = np.sqrt(variance_if_normal), np.linalg.norm(pulls)
    if sandwich == 0:
        return float(if_normal), float(Z_95 * if_normal)
    freedom = 2 / ((pulls / sandwich) ** 4).sum()
    half_width = max(Z_95 * if_normal, stdtrit(freedom, 0.975) * sandwich)
    return float(max(if_normal, sandwich)), float(half_width)


def _most_likely(kalman: _KalmanFilter) -> Floats:
    """Return the top of the likelihood. The search is over deviations, so it needs no bounds."""
    from scipy.optimize import minimize

    powers = np.array([1, 2, 2])
    top = minimize(
        lambda deviations: -kalman.log_likelihood(deviations**powers) / len(kalman.steps),
        [kalman.steps.mean() / kalman.level_scale, *_STARTING_DEVIATIONS],
        method="Nelder-Mead",
        options=_SEARCH_OPTIONS,
    )
    if not top.success:
        raise SolverError(say("the fit did not converge: check the readings for gross errors"))
    point = top.x**powers
    return np.where(np.abs(point) < _LEAST_VARIANCE, 0, point)


def _profile_interval(
    kalman: _KalmanFilter, best: Floats, place: int, half_width: float, critical: float
) -> tuple[float, float]:
    """Return the values of one variance that the readings do not reject at 95%.

    A value is rejected where the root of twice the fall in log-likelihood passes ``critical``.
    The other variance is fitted afresh at each value. The mean is held, as the information about
    it is separate from that about variances. ``half_width`` is a guess at where the ends lie.
    """
    from scipy.optimize import brentq, minimize_scalar

    other = _NOISE if place == _VARIANCE else _VARIANCE
    top = kalman.log_likelihood(best)
    tolerance = _END_TOLERANCE * half_width
    # A step's variance is v + 2 r, so neither can need to be much more than that.
    most_deviation = 2 * np.sqrt(best[_VARIANCE] + 2 * best[_NOISE] + _LEAST_VARIANCE)

    def loss(other_deviation: float, value: float) -> float:
        point = best.copy()
        point[place], point[other] = value, other_deviation**2
        return top - kalman.log_likelihood(point)

    @functools.cache
    def rejection(value: float) -> float:
        if value == best[place]:
            return -critical
        least = minimize_scalar(
            loss,
            bounds=(0, most_deviation),
            args=(value,),
            options={"xatol": tolerance / most_deviation},
        )
        return float(np.sqrt(2 * max(least.fun, 0))) - critical

    def end(direction: int) -> float:
        inside = float(best[place])
        for doublings in range(_MOST_DOUBLINGS):
            outside = max(best[place] + direction * 2**doublings * half_width, 0.0)
            if rejection(outside) > 0:
                return float(brentq(rejection, inside, outside, xtol=tolerance))
            if outside == 0:
                return 0.0
            inside = outside
        raise SolverError(say("the readings do not bound the fit: check them for gross errors"))

    return end(-1), end(1)
