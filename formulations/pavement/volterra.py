"""The integral equation for one cycle, which gives every threshold at once.

The fall X has drift d, noise s and jumps J at rate lambda, all downward in the index. At an
exponential time of rate alpha, X is its running maximum less an independent exponential e of mean
m (the Wiener-Hopf factorisation), where 1 / m solves s^2 / (2 m) = d + m k(0). A cycle lasts while
the maximum is under b, and the maximum's discounted density u solves the Volterra equation

    (d + m k(0)) u(x) + integral_0^x k(x - y) u(y) dy = 1,     k(x) = alpha + lambda P(J - e > x).

Then U(b) = alpha * integral_0^b u, and A(b) = integral_0^b E[cost rate at x - e] u(x) dx. Without
noise m = 0.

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

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# A quadrature of the exponential law, even in its logarithm so that it suits every scale.
_EXPONENTIALS = np.exp(np.linspace(-25, 3.7, 600))
_CHANCES = _EXPONENTIALS * np.exp(-_EXPONENTIALS)


@dataclass(frozen=True, eq=False)
class CycleGrid:
    """The solution on equal cells: the discounted time in each, and its mean cost rate."""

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
        self.model, self._law = model, model.deterioration
        self._rate = model.discount_rate if rate is None else rate
        self._setback = _mean_setback(self._law, self._rate)

    def solve(self, drop: float, cells: int) -> CycleGrid:
        """Solve on equal cells from no fall to ``drop``."""
        edges, width = np.linspace(0, drop, cells + 1), drop / cells
        rates = self.model.cost_rate(edges[:-1, None] + width * _GAUSS_POINTS).mean(axis=1)
        rates = self._with_setbacks(rates, self.model.cost_rate(edges[:1])[0], width)
        return CycleGrid(edges, self.times(drop, cells), rates, self._rate)

    def time_in_failure(self, grid: CycleGrid) -> Floats:
        """Return the discounted share of all time past the failure level, up to each cell's end."""
        width = grid.edges[1]
        past = np.clip((grid.edges[1:] - self.model.failure_drop) / width, 0, 1)
        return self._rate * np.cumsum(grid.times * self._with_setbacks(past, 0.0, width))

    def _with_setbacks(self, by_cell: Floats, first: float, width: float) -> Floats:
        """Average a function of the fall over the noise that has lifted the index since."""
        if not self._setback:
            return by_cell
        return by_cell - self._setback * np.diff(self._smoothed(by_cell, first, width)) / width

    def times(self, drop: float, cells: int) -> Floats:
        """Return the integral of u over each cell."""
        law, edges, width = self._law, np.linspace(0, drop, cells + 1), drop / cells
        weights = np.full(cells, self._rate * width)
        weights[0] /= 2
        if law.jump_rate and law.jump_scale:
            weights += law.jump_rate * np.diff(np.diff(self._tail_twice(edges)), prepend=0) / width
        speed = law.noise**2 / (2 * self._setback) if self._setback else law.drift
        # With little drift u has a spike at 0, which would ring. This damps it, at second order.
        damping = weights[0] ** 2 / (2 * weights[0] + speed)
        weights[:2] += speed + damping, -damping
        return width * np.cumsum(_reciprocal(weights))

    def cost_rate(self, drop: float) -> float:
        """Return the mean cost rate while the running maximum is at a given fall."""
        setbacks = self._setback * _EXPONENTIALS if self._setback else np.zeros(1)
        rates = self.model.cost_rate(drop - setbacks)
        return float(np.average(rates, weights=_CHANCES[: len(rates)]))

    def _tail_twice(self, edges: Floats) -> Floats:
        """Integrate t(x) = P(J - e > x) twice from 0, through t - m t' = P(J > x)."""
        _, once, twice = _tail_integrals(self._law, edges)
        if not (mean := self._setback):
            return twice
        beyond = _tail_integrals(self._law, edges[-1] + mean * _EXPONENTIALS)[0]
        by_cell, at_end = np.diff(once)[::-1] / edges[1], np.average(beyond, weights=_CHANCES)
        tail = self._smoothed(by_cell, float(at_end), edges[1])[::-1]
        return twice + mean * (once - edges * tail[0]) + mean**2 * (tail - tail[0])

    def _smoothed(self, by_cell: Floats, first: float, width: float) -> Floats:
        """Return at each edge the mean, over e, of a stepped function's value e before it."""
        taken = -math.expm1(-width / self._setback)
        means = accumulate(by_cell.tolist(), lambda y, x: y + taken * (x - y), initial=first)
        return np.fromiter(means, float)


def _mean_setback(law: JumpDeterioration, rate: float) -> float:
    from scipy.optimize import brentq

    if law.noise == 0:
        return 0.0
    normals = np.linspace(-9, 9, 361)
    jumps, chances = law.jump_sizes(normals), np.exp(-(normals**2) / 2)

    def excess(mean: float) -> float:
        kernel = rate - law.jump_rate * np.average(np.expm1(-jumps / mean), weights=chances)
        return float(mean * (law.drift + mean * kernel) - law.noise**2 / 2)

    most = min(law.noise**2 / law.drift, law.noise / math.sqrt(rate) if rate else math.inf)
    if not most or excess(1e-20 * most) >= 0:
        return 0.0
    return brentq(excess, 1e-20 * most, most, xtol=1e-300, rtol=1e-14)


def _tail_integrals(law: JumpDeterioration, x: Floats) -> tuple[Floats, Floats, Floats]:
    """Return P(J > x), its integral from 0, which is E min(J, x), and the integral of that."""
    median, spread = law.median_jump, max(law.jump_log_sd, 1e-12)
    with np.errstate(divide="ignore"):
        place = np.log(x / median) / spread
    beyond = ndtr(-place)
    once = median * math.exp(spread**2 / 2) * ndtr(place - spread) + x * beyond
    squares = median**2 * math.exp(2 * spread**2) * ndtr(place - 2 * spread) + x**2 * beyond
    return beyond, once, x * once - squares / 2


def _reciprocal(series: Floats) -> Floats:
    """Invert a lower triangular Toeplitz matrix, as a power series, by Newton's doubling."""
    inverse = 1 / series[:1]
    while len(inverse) < len(series):
        known, size = len(inverse), 4 * len(inverse)
        spectrum = np.fft.rfft(inverse, size)
        error = np.fft.irfft(spectrum * np.fft.rfft(series[: 2 * known], size))[known : 2 * known]
        inverse = np.append(inverse, -np.fft.irfft(spectrum * np.fft.rfft(error, size))[:known])
    return inverse[: len(series)]
