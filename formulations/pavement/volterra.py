"""The integral equation for one cycle, which gives every threshold at once.

The fall X has drift d, noise s and jumps J at rate lambda, all downward in the index. At an
exponential time of rate alpha, X is its running maximum less an independent exponential e of mean
m (the Wiener-Hopf factorisation), where 1 / m solves s^2 / (2 m) = d + m k(0). A cycle lasts while
the maximum is under b, and the maximum's discounted density u solves the Volterra equation

    (d + m k(0)) u(x) + integral_0^x k(x - y) u(y) dy = 1,     k(x) = alpha + lambda P(J - e > x).

Then U(b) = alpha * integral_0^b u, and A(b) = integral_0^b E[cost rate at x - e] u(x) dx. Without
noise m = 0. The code calls e a setback: how far noise has lifted the index from its lowest so far.

u is taken constant on each cell and the equation is integrated over each cell, with the kernel's
integrals in closed form. That is second order, and stays stable however fine the jumps are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.special import ndtr

from formulations.pavement.cycle import Cycles
from mdp_models.core.arrays import Floats
from mdp_models.pavement import JumpDeterioration, PavementModel

# The two-point Gauss rule, as shares of the way across a cell.
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# A quadrature of the exponential law, even in its logarithm so that it suits every scale. Its ends
# leave out chances of about 1e-11 and 1e-18.
_EXPONENTIALS = np.exp(np.linspace(-25, 3.7, 600))
_EXPONENTIAL_WEIGHTS = _EXPONENTIALS * np.exp(-_EXPONENTIALS)
# A quadrature of the normal law in steps of 0.05. Its ends leave out a chance of under 1e-18.
_NORMALS = np.linspace(-9, 9, 361)
_NORMAL_WEIGHTS = np.exp(-(_NORMALS**2) / 2)
# A mean setback below this share of its upper bound is lost in rounding, and counts as none.
_LEAST_SETBACK = 1e-20
# The setback can be of any size, so only a relative tolerance counts: nearly a float's own.
_SETBACK_TOLERANCES = {"xtol": 1e-300, "rtol": 1e-14}
# Jumps of one size get this spread in their logarithm, which shows nowhere but can be divided by.
_LEAST_LOG_SD = 1e-12


@dataclass(frozen=True, eq=False)
class CycleGrid:
    """The solution on equal cells of the fall's running maximum.

    Attributes:
        edges: The falls that bound the cells, from 0. They are one more than the cells.
        times: The discounted time spent in each cell, which is the integral of u over it.
        cost_rates: Users' mean cost a period in each cell.
        rate: The discount rate.
    """

    edges: Floats
    times: Floats
    cost_rates: Floats
    rate: float

    @property
    def cycles(self) -> Cycles:
        """A and U at each cell's far edge."""
        return Cycles(np.cumsum(self.times * self.cost_rates), self.rate * np.cumsum(self.times))


class CycleEquation:
    """The equation of one model, at its own discount rate unless given another."""

    def __init__(self, model: PavementModel, rate: float | None = None) -> None:
        self.model = model
        self._law = model.deterioration
        self._rate = model.discount_rate if rate is None else rate
        self._setback = _mean_setback(self._law, self._rate)

    def solve(self, drop: float, cells: int) -> CycleGrid:
        """Solve on equal cells from no fall to ``drop``."""
        edges = np.linspace(0, drop, cells + 1)
        width = drop / cells
        points = edges[:-1, None] + width * _GAUSS_POINTS  # by [cell][point]
        at_the_maximum = self.model.cost_rate(points).mean(axis=1)
        at_no_fall = self.model.cost_rate(edges[:1])[0]
        cost_rates = self._with_setbacks(at_the_maximum, at_no_fall, width)
        return CycleGrid(edges, self.times(drop, cells), cost_rates, self._rate)

    def times(self, drop: float, cells: int) -> Floats:
        """Return the integral of u over each cell.

        Cell i's equation is  sum_j weights[i - j] * u[j] = 1. As power series, u is then the
        reciprocal of the weights times 1 + z + z^2 + ..., which is a running sum.
        """
        law = self._law
        edges = np.linspace(0, drop, cells + 1)
        width = drop / cells

        # The kernel's two terms, averaged over a pair of cells. Within one cell, half lies behind.
        weights = np.full(cells, self._rate * width)
        weights[0] /= 2
        if law.jump_rate and law.jump_scale:
            second_differences = np.diff(np.diff(self._tail_twice(edges)), prepend=0)
            weights += law.jump_rate * second_differences / width

        speed = law.noise**2 / (2 * self._setback) if self._setback else law.drift  # d + m k(0)
        # With little drift u has a spike at 0, which would ring. This damps it, at second order.
        damping = weights[0] ** 2 / (2 * weights[0] + speed)
        weights[0] += speed + damping
        weights[1] -= damping
        return width * np.cumsum(_reciprocal(weights))

    def time_in_failure(self, grid: CycleGrid) -> Floats:
        """Return the discounted share of all time past the failure level, up to each cell's end."""
        width = grid.edges[1]
        share_of_cell_past = np.clip((grid.edges[1:] - self.model.failure_drop) / width, 0, 1)
        chance_of_failure = self._with_setbacks(share_of_cell_past, 0.0, width)
        return self._rate * np.cumsum(grid.times * chance_of_failure)

    def cost_rate(self, drop: float) -> float:
        """Return the mean cost rate while the running maximum is at a given fall."""
        setbacks = self._setback * _EXPONENTIALS if self._setback else np.zeros(1)
        rates = self.model.cost_rate(drop - setbacks)
        return float(np.average(rates, weights=_EXPONENTIAL_WEIGHTS[: len(rates)]))

    def _with_setbacks(self, by_cell: Floats, before_first: float, width: float) -> Floats:
        """Turn a function f of the fall into g(x) = E f(x - e), each as its mean on every cell.

        As e is exponential, g = f - m g', so a cell's mean needs g only at the edges.
        """
        if not self._setback:
            return by_cell
        at_edges = self._smoothed(by_cell, before_first, width)
        return by_cell - self._setback * np.diff(at_edges) / width

    def _smoothed(self, by_cell: Floats, at_first_edge: float, width: float) -> Floats:
        """Return E f(x - e) at each edge x, for a function f that is constant on each cell."""
        chance_within_a_cell = -math.expm1(-width / self._setback)

        def at_next_edge(at_edge: float, in_cell: float) -> float:
            return at_edge + chance_within_a_cell * (in_cell - at_edge)

        return np.fromiter(accumulate(by_cell.tolist(), at_next_edge, initial=at_first_edge), float)

    def _tail_twice(self, edges: Floats) -> Floats:
        """Integrate t(x) = P(J - e > x) twice from 0 to each edge, through t - m t' = P(J > x)."""
        jump = _JumpTail.at(self._law, edges)
        setback = self._setback
        if not setback:
            return jump.twice

        # t(x) = E P(J > x + e) looks ahead, so it is smoothed from the last edge backwards.
        width = edges[1]
        past_last_edge = _JumpTail.at(self._law, edges[-1] + setback * _EXPONENTIALS)
        at_last_edge = float(np.average(past_last_edge.chance, weights=_EXPONENTIAL_WEIGHTS))
        mean_by_cell = np.diff(jump.once) / width
        tail = self._smoothed(mean_by_cell[::-1], at_last_edge, width)[::-1]
        return jump.twice + setback * (jump.once - edges * tail[0]) + setback**2 * (tail - tail[0])


@dataclass(frozen=True, eq=False)
class _JumpTail:
    """P(J > x) at some sizes x, with its integral from 0 and the integral of that."""

    chance: Floats
    once: Floats
    twice: Floats

    @classmethod
    def at(cls, law: JumpDeterioration, sizes: Floats) -> _JumpTail:
        """Work them out from the first two moments of min(J, x), for a lognormal J."""
        median = law.median_jump
        spread = max(law.jump_log_sd, _LEAST_LOG_SD)
        with np.errstate(divide="ignore"):  # a size of 0 rightly scores minus infinity
            scores = np.log(sizes / median) / spread
        chance = ndtr(-scores)
        mean = median * math.exp(spread**2 / 2) * ndtr(scores - spread) + sizes * chance
        square_below = median**2 * math.exp(2 * spread**2) * ndtr(scores - 2 * spread)
        mean_square = square_below + sizes**2 * chance
        return cls(chance, once=mean, twice=sizes * mean - mean_square / 2)


def _mean_setback(law: JumpDeterioration, rate: float) -> float:
    """Return m, which solves  m * (d + m k(0)) = s^2 / 2."""
    from scipy.optimize import brentq

    if law.noise == 0:
        return 0.0
    jumps = law.jump_sizes(_NORMALS)

    def excess(mean: float) -> float:
        jump_beats_setback = -np.average(np.expm1(-jumps / mean), weights=_NORMAL_WEIGHTS)
        kernel_at_0 = rate + law.jump_rate * jump_beats_setback
        return float(mean * (law.drift + mean * kernel_at_0) - law.noise**2 / 2)

    # At either bound, one term of the left side is already past the right side.
    bound_by_drift = law.noise**2 / law.drift
    bound_by_discount = law.noise / math.sqrt(rate) if rate else math.inf
    most = min(bound_by_drift, bound_by_discount)
    least = _LEAST_SETBACK * most
    if not most or excess(least) >= 0:
        return 0.0
    return brentq(excess, least, most, **_SETBACK_TOLERANCES)


def _reciprocal(series: Floats) -> Floats:
    """Return as many terms of 1 / series as it has. That inverts a triangular Toeplitz matrix.

    Each of Newton's steps doubles the terms known: if series * inverse = 1 + error, the next ones
    are those of -inverse * error. The products are taken by FFT.
    """
    inverse = 1 / series[:1]
    while len(inverse) < len(series):
        known = len(inverse)
        size = 4 * known  # room for a whole product, so that it does not wrap round
        spectrum = np.fft.rfft(inverse, size)
        product = np.fft.irfft(spectrum * np.fft.rfft(series[: 2 * known], size))
        error = product[known : 2 * known]
        next_terms = -np.fft.irfft(spectrum * np.fft.rfft(error, size))[:known]
        inverse = np.append(inverse, next_terms)
    return inverse[: len(series)]
