"""The two likelihoods, as ``walk`` takes them: with each log hazard shifted in each year."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from mdp_models.core.arrays import Floats
from mdp_models.estimation.forward import HiddenLaw
from mdp_models.estimation.hidden import HiddenOptimum, HiddenParameters
from mdp_models.estimation.likelihood import Likelihood
from mdp_models.estimation.optimum import Expansion
from mdp_models.estimation.prior import NormalPrior
from mdp_models.estimation.walk import WalkOptimum


class YearlyPairs:
    """Pairs of true ratings. The steady parameters are the free coefficients."""

    def __init__(self, likelihood: Likelihood, spread: Floats, prior: NormalPrior) -> None:
        self._likelihood, self._spread, self._prior = likelihood, spread, prior
        self._last: dict[bytes, Expansion] = {}

    def value_and_slopes(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood with the prior, and the gradient."""
        value, slopes, _ = self.expansion(point)
        return value, slopes

    def expansion(self, point: Floats) -> Expansion:
        """Return those, and the exact curvature. The last point's are remembered."""
        if point.tobytes() not in self._last:
            self._last = {point.tobytes(): self._expanded(point)}
        return self._last[point.tobytes()]

    def _expanded(self, point: Floats) -> Expansion:
        grades, columns, free = self._spread.shape
        shifts = point[free:].reshape(grades, -1)
        value, slopes, information = self._likelihood.by_year(self._spread @ point[:free], shifts)
        # The likelihood has each grade's coefficients and then its shifts, grade after grade.
        basis = np.zeros((grades, columns + shifts.shape[1], len(point)))
        basis[:, :columns, :free] = self._spread
        basis[:, columns:, free:] = np.eye(shifts.size).reshape(*shifts.shape, -1)
        basis = basis.reshape(-1, len(point))
        local = Expansion(value, slopes @ basis, basis.T @ information @ basis)
        return self._prior.added_to(local, point)


class YearlyHistories:
    """Histories whose ratings have errors. The steady parameters are those of a steady fit."""

    def __init__(self, steady: HiddenOptimum) -> None:
        self._steady = steady
        self._count = len(steady.point)

    def value_and_slopes(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood with the prior, and the gradient."""
        value, slopes = self._steady.likelihood.value_and_slopes(self._law(point))
        by_point = self._derivatives(point) @ slopes.flat()
        prior = self._steady.prior
        return value + prior.value(point), by_point + prior.slopes(point)

    def expansion(self, point: Floats) -> Expansion:
        """Return those, and the curvature as the sum of the squares of each history's slopes.

        Differences of the gradient would take a pass over the records for each grade and year.
        """
        value, slopes, squares = self._steady.likelihood.with_squared_slopes(self._law(point))
        derivatives = self._derivatives(point)
        slopes = derivatives @ slopes
        information = derivatives @ squares @ derivatives.T
        # Squares miss the bend of a root itself, which is all the curvature of one that is at 0.
        roots = np.arange(self._steady.parameters.sizes[0], self._count)
        roots = roots[point[roots] != 0]
        information[roots, roots] += np.abs(slopes[roots] / point[roots])
        return self._steady.prior.added_to(Expansion(value, slopes, information), point)

    def optimum(self, top: WalkOptimum) -> HiddenOptimum:
        """Return a walk's top as that of a fit whose shifts were known."""
        return replace(
            self._steady,
            parameters=self._parameters(top.shifts),
            point=top.point,
            covariance=top.covariance[: self._count, : self._count],
            value=top.value,
        )

    def _parameters(self, shifts: Floats) -> HiddenParameters:
        parameters = self._steady.parameters
        return replace(parameters, shifts=shifts.reshape(len(parameters.spread), -1))

    def _law(self, point: Floats) -> HiddenLaw:
        return self._parameters(point[self._count :]).law(point[: self._count])

    def _derivatives(self, point: Floats) -> Floats:
        """Return the flattened law's derivative by each parameter. Its shifts come last."""
        by_steady = self._steady.parameters.derivatives(point[: self._count])
        by_shifts = np.eye(len(point) - self._count)
        return np.asarray(block_diag([each.flat() for each in by_steady], by_shifts))
