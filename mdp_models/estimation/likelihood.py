"""The likelihood of the multi-stage exponential hazard model, and its maximum.

An asset leaves grade k for the next at the rate exp(b(k) . z), where z is 1 and its covariates.
The log-likelihood is the sum over pairs of log P(after | before, interval). SciPy's trust-region
Newton method climbs it with exact derivatives.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.estimation.optimum import Expansion
from mdp_models.estimation.passage import log_chance, log_chance_slopes
from mdp_models.estimation.prior import NO_PRIOR, NormalPrior
from mdp_models.estimation.years import GapYears

_FLAT_SLOPE = 1e-5  # where the climb stops: covariates are standardised, so one size suits all
_FLAT_CURVE = 1e-8  # a floor on curvature, which gives an unbounded parameter an error of 10,000
_MOST_LEFT_TO_GAIN = 1e-4  # a squared distance from the top: a hundredth of a standard error
_BATCH_CELLS = 200_000  # bounds the working memory of the second derivatives
_MOST_LOG_EXPOSURE = 100  # far past any real hazard, and its exponential does not overflow


class Likelihood:
    """Pairs, with grades from 0, gathered by move. Equal pairs are computed once.

    Coefficients have a row for each grade but the worst, and a column for each of ``design``.
    Given the ``years`` of the pairs, the log hazards can also have shifts, by [grade, year].
    """

    def __init__(
        self,
        grades: int,
        before: Ints,
        after: Ints,
        interval: Floats,
        design: Floats,
        years: GapYears | None = None,
    ) -> None:
        # A row for each pair. Sorting puts equal rows together, to be kept once with a weight.
        dates = [] if years is None else [years.starts]
        table = np.column_stack([before * grades + after, *dates, np.log(interval), design])
        order = np.flatnonzero(before < grades - 1)
        order = order[np.lexsort(table[order].T[::-1])]
        table = table[order]
        firsts = np.flatnonzero(np.diff(table, axis=0, prepend=np.nan).any(axis=1))
        self._weights = np.diff(firsts, append=len(table)).astype(float)
        self._moves = table[firsts, 0].astype(int)
        self._log_time = table[firsts, 1 + len(dates)]
        self._design = table[firsts, 2 + len(dates) :]
        self._years = None if years is None else years[order[firsts]]
        self.grades = grades

    def value(self, coefficients: Floats) -> float:
        """Return the log-likelihood."""
        return sum(
            float(self._weights[rows] @ log_chance(self._log_x(coefficients, rows)[:, i : j + 1]))
            for i, j, rows in self._batches()
        )

    def slopes(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the Hessian, over the flattened coefficients."""
        shape = (self.grades, self._design.shape[1])
        gradient, hessian = np.zeros(shape), np.zeros(shape + shape)
        for i, j, rows in self._batches():
            run, design = slice(i, j + 1), self._design[rows]
            first, second = log_chance_slopes(self._log_x(coefficients, rows)[:, run])
            weighted = design * self._weights[rows, None]
            gradient[run] += first.T @ weighted
            squares = weighted[:, :, None] * design[:, None, :]
            hessian[run, :, run] += np.tensordot(second, squares, (0, 0)).transpose(0, 2, 1, 3)
        return gradient[:-1].ravel(), hessian[:-1, :, :-1].reshape(coefficients.size, -1)

    def by_year(self, coefficients: Floats, shifts: Floats) -> Expansion:
        """Return the expansion by each grade's coefficients and shifts, grade after grade."""
        assert self._years is not None
        columns = self._design.shape[1]
        shape = (self.grades - 1, columns + shifts.shape[1])
        value, gradient, hessian = 0.0, np.zeros(shape), np.zeros(shape + shape)
        for i, j, rows in self._batches():
            log_x = self._log_x(coefficients, rows, shifts)[:, i : j + 1]
            counts = self._weights[rows]
            value += float(counts @ log_chance(log_x))
            first, second = log_chance_slopes(log_x)
            # The slopes of log x in each grade passed through, but for the worst, which has none.
            weights = self._years[rows].weights(shifts[i : j + 1]).swapaxes(0, 1)
            rises = [np.hstack([self._design[rows], each]) for each in weights]
            for k, rise in enumerate(rises):
                slope = counts * first[:, k]
                gradient[i + k] += slope @ rise
                for m, other in enumerate(rises):
                    hessian[i + k, :, i + m] += (rise.T * (counts * second[:, k, m])) @ other
                # The logarithm of a mean over years is itself bent in the shifts.
                bend = np.diag(slope @ weights[k]) - (weights[k].T * slope) @ weights[k]
                hessian[i + k, columns:, i + k, columns:] += bend
        return Expansion(value, gradient.ravel(), -hessian.reshape(gradient.size, -1))

    def fitted_counts(self, coefficients: Floats, shifts: Floats | None = None) -> Floats:
        """Return the expected number of pairs from each grade to each."""
        counts = np.zeros((self.grades, self.grades))
        for i, _, rows in self._batches():
            log_x = self._log_x(coefficients, rows, shifts)
            for j in range(i, self.grades):
                counts[i, j] += self._weights[rows] @ np.exp(log_chance(log_x[:, i : j + 1]))
        return counts

    def _log_x(self, coefficients: Floats, rows: slice, shifts: Floats | None = None) -> Floats:
        """Return log(hazard * interval) by [pair, grade]. No asset leaves the worst grade."""
        log_x = self._design[rows] @ coefficients.T + self._log_time[rows, None]
        if shifts is not None and self._years is not None:
            log_x += np.log(self._years[rows].factors(shifts))
        return np.column_stack([log_x.clip(max=_MOST_LOG_EXPOSURE), np.full(len(log_x), -np.inf)])

    def _batches(self) -> Iterator[tuple[int, int, slice]]:
        """Yield a grade i, a grade j, and some rows that all move from i to j."""
        edges = np.flatnonzero(np.diff(self._moves, prepend=-1, append=-1)).tolist()
        for start, end in itertools.pairwise(edges):
            i, j = divmod(int(self._moves[start]), self.grades)
            size = _BATCH_CELLS // (j - i + 2) ** 3 + 1
            for first in range(start, end, size):
                yield i, j, slice(first, min(first + size, end))


def maximise(
    likelihood: Likelihood, start: Floats, spread: Floats, prior: NormalPrior = NO_PRIOR
) -> tuple[Floats, Floats, float]:
    """Return the best parameters, their covariance, and the log-likelihood with the prior.

    The coefficients are ``spread @ parameters``. An unbounded parameter gets a huge variance.
    """
    from scipy.optimize import minimize

    @functools.lru_cache(maxsize=2)
    def slopes(*point: float) -> tuple[Floats, Floats]:
        gradient, hessian = likelihood.slopes(spread @ point)
        at = np.array(point)
        information = prior.information(at) - basis.T @ hessian @ basis
        return -gradient @ basis - prior.slopes(at), information

    basis = spread.reshape(-1, len(start))
    top = minimize(
        lambda point: -likelihood.value(spread @ point) - prior.value(point),
        start,
        method="trust-exact",
        jac=lambda point: slopes(*point)[0],
        hess=lambda point: slopes(*point)[1],
        options={"gtol": _FLAT_SLOPE, "initial_trust_radius": 2},
    )
    curvatures, axes = np.linalg.eigh(top.hess)
    covariance = axes / np.maximum(np.abs(curvatures), _FLAT_CURVE) @ axes.T
    if not top.jac @ covariance @ top.jac < _MOST_LEFT_TO_GAIN:
        raise SolverError(say("the fit did not converge: merge thin grades, or drop covariates"))
    return top.x, covariance, -float(top.fun)
