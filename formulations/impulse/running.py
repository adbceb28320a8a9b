"""What accrues between two inspections: the user cost, and the time spent past a level."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from formulations.impulse.breaks import Breaks
from formulations.impulse.quadrature import Fineness, gauss, landing, levels_passed, whole_law
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.cost_functions import vectorised
from mdp_models.impulse import ImpulseModel

_SLOWEST_DECAY = 1e-3
_PASSAGE_POINTS = 40
_HALVINGS = 50
_SCANS_PER_DOUBLING = 4


class RunningCost:
    """C(z, tau), the discounted user cost from each start over a wait of any length.

    The cost rate is tabulated at Gauss points in each panel of ``edges``, and its interpolant is
    integrated. Jumps of the user cost are taken out, and counted as time past their levels.
    """

    def __init__(
        self, model: ImpulseModel, starts: Floats, edges: Floats, breaks: Breaks, fineness: Fineness
    ) -> None:
        self.edges, self._widths = edges, np.diff(edges)
        nodes, weights = gauss(fineness.time_points)
        self.times = (edges[:-1, None] + self._widths[:, None] * nodes).ravel()
        chances, self.chances = whole_law(fineness)
        law, rate = model.deterioration, model.discount_rate
        self.levels = levels_passed(law, chances, starts[:, None, None], self.times[:, None])

        self._user_cost = vectorised("user_cost", model.user_cost, may_overflow=True)
        self._jumps = [
            (level, float(np.diff(self._user_cost(_either_side(level)))[0]))
            for level in breaks.jumps.tolist()
        ]
        self._steps = [(size / rate, TimePast(model, level, starts)) for level, size in self._jumps]
        if breaks.kinks.size:
            each = (np.full(len(self.times), start) for start in starts)
            rules = (landing(law, start, self.times, breaks.levels, fineness) for start in each)
            rates = np.array([rule.expected(self._unbroken(rule.levels)) for rule in rules])
        else:
            rates = self._unbroken(self.levels) @ self.chances
        flow = rates * np.exp(-rate * self.times)
        self._flow = flow.reshape(len(starts), len(self._widths), -1)
        totals = np.cumsum(self._flow @ weights * self._widths, axis=1)
        self._before = np.pad(totals, ((0, 0), (1, 0)))
        self._losses = np.maximum(self._flow, 0) @ weights
        self._gains = np.minimum(self._flow, 0) @ weights
        self._forever = totals[:, -1] + self._tail(flow, totals[:, -1], model)

    def until(self, rows: Ints, waits: Floats) -> Floats:
        """Return the cost from the starts ``rows``; it is infinite where it diverges."""
        within = np.minimum(waits, self.edges[-1])
        panels = np.searchsorted(self.edges, within) - 1
        shares = (within - self.edges[panels]) / self._widths[panels]
        points = self._flow.shape[-1]
        weights = legendre.legvander(2 * shares - 1, points) @ _partial_weights(points)
        with np.errstate(invalid="ignore"):
            partial = (weights * self._flow[rows, panels]).sum(axis=-1)
        # Where the cost explodes, the interpolant swings: it must not pass for a saving.
        partial = np.clip(partial, self._gains[rows, panels], self._losses[rows, panels])
        partial *= self._widths[panels]
        costs = np.where(np.isinf(waits), self._forever[rows], self._before[rows, panels] + partial)
        for worth, time_past in self._steps:
            costs += worth * time_past.until(rows, waits)
        return np.where(np.isfinite(costs), costs, np.inf)

    @cached_property
    def scan(self) -> tuple[slice, Floats]:
        """The ``times`` to try in a rough search for the best wait, and the costs until each."""
        points = self._flow.shape[-1]
        picked = slice(points, None, max(points // _SCANS_PER_DOUBLING, 1))
        return picked, self.until(np.arange(len(self._flow))[:, None], self.times[picked])

    def roughness(self, weights: Floats, waits: Floats) -> Floats:
        """Estimate the error on each panel of time, for starts with these weights and waits."""
        points = self._flow.shape[-1]
        rows, panels = np.nonzero((weights[:, None] > 0) & (waits[:, None] > self.edges[:-1]))
        last_terms = np.abs(self._flow[rows, panels] @ _to_legendre(points)[-2:].T) @ [0.1, 1]
        sums = np.bincount(panels, weights[rows] * last_terms, len(self._widths))
        return sums * self._widths / points**2

    def _unbroken(self, levels: Floats) -> Floats:
        """Return the user cost less its jumps."""
        return self._user_cost(levels) - sum(size * (levels > at) for at, size in self._jumps)

    def _tail(self, flow: Floats, totals: Floats, model: ImpulseModel) -> Floats:
        """Carry the cost rate on past the last panel, at the pace at which it then decays."""
        rate, (earlier, last) = model.discount_rate, flow[:, -2:].T
        with np.errstate(all="ignore"):
            decay = np.log(earlier / last) / (self.times[-1] - self.times[-2])
            tail = last * np.exp(-decay * (self.edges[-1] - self.times[-1])) / decay
        is_nothing = np.abs(last) / rate < 1e-12 * (np.abs(totals) + model.inspection_cost)
        return np.where(decay > _SLOWEST_DECAY * rate, tail, np.where(is_nothing, 0, np.inf))


@cache
def _to_legendre(points: int) -> Floats:
    return np.linalg.inv(legendre.legvander(2 * gauss(points)[0] - 1, points - 1)).astype(float)


@cache
def _partial_weights(points: int) -> Floats:
    """Return the Legendre series of the integral of each Gauss point's Lagrange polynomial."""
    return legendre.legint(_to_legendre(points), lbnd=-1) / 2


class TimePast:
    """The discounted share of all time that is spent above a level during one wait.

    The integral runs over u = 1 - exp(-rate * t). It is cut where the chance of being past
    reaches a half, with points crowded at the cut, so it holds with little noise or none.
    """

    def __init__(self, model: ImpulseModel, level: float, starts: Floats) -> None:
        self._model, self._level, self._starts = model, np.array(level), starts
        low, high = np.zeros(len(starts)), np.ones(len(starts))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_past = self._chance(starts, middle) > 0.5
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        self._passage = high
        self._until_passage = self._between(starts, np.zeros(len(starts)), high)

    def until(self, rows: Ints, waits: Floats) -> Floats:
        """Return the share from the starts ``rows``."""
        end = -np.expm1(-self._model.discount_rate * waits)
        is_late = end > self._passage[rows]
        before = np.where(is_late, self._until_passage[rows], 0)
        cut = np.where(is_late, self._passage[rows], 0)
        return before + self._between(self._starts[rows], cut, end)

    def _between(self, starts: Floats, low: Floats, high: Floats) -> Floats:
        nodes, weights = gauss(_PASSAGE_POINTS)
        nodes, weights = nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)
        shares = low[..., None] + (high - low)[..., None] * nodes
        return (high - low) * (self._chance(starts[..., None], shares) @ weights)

    def _chance(self, starts: Floats, shares: Floats) -> Floats:
        times = -np.log1p(-np.minimum(shares, 1 - 1e-16)) / self._model.discount_rate
        return self._model.deterioration.chance_past(self._level, starts, times)


def _either_side(level: float) -> Floats:
    return level + np.array([0, 1e-11 * abs(level) or 1e-11])
