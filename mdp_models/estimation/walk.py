"""Estimates log hazards that take a random walk from year to year.

    log hazard(k, year) = b(k) . z + shift(k, year),    shift(k, last year) = 0

Each grade's shift moves by an independent normal step each year, and all steps have one standard
deviation s. For a given s, the estimate is the top of the likelihood times the steps' density.
Laplace's approximation there gives the marginal likelihood of any s in closed form: if the
log-likelihood of the steps u, with all else at its best, is r . u - u . diag(c) . u / 2, then

    log marginal(s) = sum of [r^2 s^2 / (1 + c s^2) - log(1 + c s^2)] / 2

The s that is used is the root mean square under that, weighted by what is usual. So long records
give their own, and records too short to show one get ``USUAL_STEP``. The top and s are found in
turn, until neither moves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import block_diag

from mdp_models.core.arrays import Floats
from mdp_models.estimation.optimum import Expansion, climb, inverse, not_converged

USUAL_STEP = 0.15
"""A year's step in a log hazard. Three components of Massachusetts' bridges gave 0.12 to 0.2."""
# What is believed of the step before any records: it may be nil, and is otherwise lognormal.
_CHANCE_OF_STEADY = 0.5
_LOG_STEP_SPREAD = 0.4  # 95% of steps then lie between 0.08 and 0.4
_STEPS = np.append(0, np.geomspace(0.005, 1.5, 120))  # those that are weighed, 5% apart
_LEAST_STEP = 1e-4  # as good as steady, and the steps' density stays finite
_SHOWN = 2.0  # a difference of log-likelihood that tells two steps apart, at about 95%
_MOST_ROUNDS = 60  # only a guard: three to ten are usual
_MOST_HALVINGS = 30  # of a move that goes downhill; a billionth of it is no move
_MOST_MOVE = 2.0  # in any parameter in one round: no quadratic holds past a factor of e^2
_NEAR_TOP = 1.0  # a squared distance in standard errors, within which the step can be settled
_SETTLED_STEP = 0.02  # relative: far less than any records can tell
_TOLERANCE = 0.02  # in standard errors, of the last climb


class YearlySurface(Protocol):
    """A log-likelihood of steady parameters and then, flattened, the shifts by [grade, year]."""

    def value_and_slopes(self, point: Floats) -> tuple[float, Floats]:
        """Return it with its gradient."""

    def expansion(self, point: Floats) -> Expansion:
        """Return it with its gradient and curvature."""


class StepSize(NamedTuple):
    """The standard deviation of a year's step, with its 95% interval.

    It ``is_assumed`` if the records cannot tell steady rates from the usual step.
    """

    size: float
    interval: tuple[float, float]
    is_assumed: bool


@dataclass(frozen=True, eq=False)
class WalkOptimum:
    """The best steady parameters and shifts.

    Attributes:
        point: The steady parameters, whose hazards are those of the last year.
        shifts: Of the log hazards from the last year's, by [grade, year].
        covariance: Of the steady parameters and then the flattened shifts.
        value: The surface there, without the steps' density.
        step: How far the log hazards move in a year.
        freedom: How many freely fitted numbers the shifts are worth.
    """

    point: Floats
    shifts: Floats
    covariance: Floats
    value: float
    step: StepSize
    freedom: float


def fit_walk(surface: YearlySurface, start: Floats, grades: int, years: int) -> WalkOptimum:
    """Find the walk of so many grades' hazards, from the ``start`` of a fit with steady rates."""
    walk = _Walk(surface, len(start), grades, years)
    point = np.append(start, np.zeros(grades * (years - 1)))
    local = walk.expansion(point)
    step = walk.step_size(point, local)
    damping, last_change = 1.0, 0.0
    for _ in range(_MOST_ROUNDS):
        moved = walk.newton_move(point, local, step.size)
        if moved:
            point, local = moved
        proposed = walk.step_size(point, local)
        change = math.log(proposed.size / step.size)
        if change * last_change < 0:
            damping /= 2  # In thin records, the top and the step can chase each other for ever.
        last_change = change
        step = proposed._replace(size=step.size * math.exp(damping * change))
        is_near_top = not moved or walk.distance(point, local, step.size) < _NEAR_TOP
        if is_near_top and abs(damping * change) < _SETTLED_STEP:
            return walk.top(point, local, step)
    raise not_converged()


class _Walk:
    """The surface by the steady parameters and then the yearly steps, grade after grade."""

    def __init__(self, surface: YearlySurface, steady: int, grades: int, years: int) -> None:
        self._surface, self._steady, self._grades = surface, steady, grades
        # A year's shift undoes all the steps that follow it.
        shifts_of_steps = -np.triu(np.ones((years, years - 1)))
        self._to_surface = block_diag(np.eye(steady), np.kron(np.eye(grades), shifts_of_steps))
        self._is_step = np.arange(self._to_surface.shape[1]) >= steady

    def expansion(self, point: Floats) -> Expansion:
        basis = self._to_surface
        value, slopes, information = self._surface.expansion(basis @ point)
        return Expansion(value, slopes @ basis, basis.T @ information @ basis)

    def step_size(self, point: Floats, local: Expansion) -> StepSize:
        """Weigh each size of step by its marginal likelihood, from the expansion at a point."""
        steady, steps = slice(self._steady), slice(self._steady, None)
        information = local.information
        following = information[steps, steady] @ inverse(information[steady, steady])
        curvature = information[steps, steps] - following @ information[steady, steps]
        slopes = local.slopes[steps] - following @ local.slopes[steady]
        curvatures, axes = np.linalg.eigh(curvature)
        curvatures = np.maximum(curvatures, 0)
        slopes_at_zero = slopes @ axes + curvatures * (point[steps] @ axes)
        variances = _STEPS[:, None] ** 2
        gains = slopes_at_zero**2 * variances / (1 + curvatures * variances)
        return _weighed((gains - np.log1p(curvatures * variances)).sum(axis=1) / 2)

    def newton_move(
        self, point: Floats, local: Expansion, size: float
    ) -> tuple[Floats, Expansion] | None:
        """Return a higher point with its expansion, or None if Newton's method can gain no more."""
        here = self._with_density(point, local, size)
        move = inverse(here.information) @ here.slopes
        move /= max(1, np.abs(self._to_surface @ move).max() / _MOST_MOVE)
        for _ in range(_MOST_HALVINGS):
            if move @ here.slopes < _TOLERANCE**2:
                break
            moved = self.expansion(point + move)
            if self._with_density(point + move, moved, size).value > here.value:
                return point + move, moved
            move /= 2
        return None

    def distance(self, point: Floats, local: Expansion, size: float) -> float:
        """Return the squared distance to the top, in standard errors."""
        here = self._with_density(point, local, size)
        return float(here.slopes @ inverse(here.information) @ here.slopes)

    def top(self, point: Floats, local: Expansion, step: StepSize) -> WalkOptimum:
        """Finish the climb from a point near the top."""
        basis, precision = self._to_surface, self._precision(step.size)

        here = self._with_density(point, local, step.size)

        def value_and_slopes(at: Floats) -> tuple[float, Floats]:
            if np.array_equal(at, point):  # where the climb starts, and often ends
                return here.value, here.slopes
            value, slopes = self._surface.value_and_slopes(basis @ at)
            return value - float(precision @ at**2) / 2, slopes @ basis - precision * at

        best, value = climb(value_and_slopes, point, here.information, _TOLERANCE)
        if not np.array_equal(best, point):
            here = self._with_density(best, self.expansion(best), step.size)
        covariance = inverse(here.information)
        steady, shifts = np.split(basis @ best, [self._steady])
        return WalkOptimum(
            point=steady,
            shifts=shifts.reshape(self._grades, -1),
            covariance=basis @ covariance @ basis.T,
            value=value + float(precision @ best**2) / 2,
            step=step,
            freedom=float(self._is_step.sum() - precision @ np.diag(covariance)),
        )

    def _precision(self, size: float) -> Floats:
        return np.where(self._is_step, size**-2, 0)

    def _with_density(self, point: Floats, local: Expansion, size: float) -> Expansion:
        precision = self._precision(size)
        return Expansion(
            local.value - float(precision @ point**2) / 2,
            local.slopes - precision * point,
            local.information + np.diag(precision),
        )


def _weighed(log_marginal: Floats) -> StepSize:
    """Combine the marginal likelihood of each of ``_STEPS`` with what is usual."""
    weights = _usual_weights() * np.exp(log_marginal - log_marginal.max())
    weights /= weights.sum()
    low, high = _STEPS[np.searchsorted(weights.cumsum(), [0.025, 0.975])].tolist()
    size = max(float(np.sqrt(weights @ _STEPS**2)), _LEAST_STEP)
    is_assumed = bool(np.ptp(log_marginal[_STEPS <= USUAL_STEP]) < _SHOWN)
    return StepSize(size, (low, high), is_assumed)


def _usual_weights() -> Floats:
    """Return the chance of each of ``_STEPS``, whose root mean square is ``USUAL_STEP``."""
    chance_of_change = 1 - _CHANCE_OF_STEADY
    median = USUAL_STEP / np.sqrt(chance_of_change) / np.exp(_LOG_STEP_SPREAD**2)
    density = np.exp(-((np.log(_STEPS[1:] / median) / _LOG_STEP_SPREAD) ** 2) / 2)
    return np.append(_CHANCE_OF_STEADY, chance_of_change * density / density.sum())
