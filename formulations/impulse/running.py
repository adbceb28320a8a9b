"""What accrues between two inspections: the user cost, and the time spent past a level."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from formulations.impulse.breaks import Breaks
from formulations.impulse.grid import EARLIER_TERM_WEIGHT
from formulations.impulse.quadrature import Fineness, gauss, landing, levels_passed, whole_law
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.cost_functions import vectorised
from mdp_models.impulse import ImpulseModel

_SLOWEST_DECAY = 1e-3  # of the discount rate: a cost that fades more slowly is taken to diverge
_NEGLIGIBLE_TAIL = 1e-12  # of the cost so far: little more than the rounding in its sum
_SCANS_PER_DOUBLING = 4  # so that waits are tried about a fifth apart
_JUMP_WIDTH = 1e-11  # relative: wider than the error in a jump's level, too narrow for a slope
_PASSAGE_POINTS = 40  # on each side of the passage: generous, since this rule is never refined
_HALVINGS = 50  # find the passage to nearly a float's precision
_LAST_SHARE = 1 - 1e-16  # the largest float under 1, whose time is still finite


class RunningCost:
    """C(z, tau), the discounted user cost from each start over a wait of any length.

    The cost rate is tabulated at Gauss points in each panel of ``edges``, and its interpolant is
    integrated. Jumps of the user cost are taken out, and counted as time past their levels.

    Attributes:
        times: The Gauss points of all the panels, ascending.
        levels: The law's quadrature points at those times, as [start][time][point].
        chances: The weight of each point.
    """

    def __init__(
        self, model: ImpulseModel, starts: Floats, edges: Floats, breaks: Breaks, fineness: Fineness
    ) -> None:
        law = model.deterioration
        rate = model.discount_rate
        self.edges = edges
        self._widths = np.diff(edges)
        nodes, weights = gauss(fineness.time_points)
        self.times = (edges[:-1, None] + self._widths[:, None] * nodes).ravel()
        chances_past, self.chances = whole_law(fineness)
        self.levels = levels_passed(law, chances_past, starts[:, None, None], self.times[:, None])

        self._user_cost = vectorised("user_cost", model.user_cost, may_overflow=True)
        self._jumps = [(level, self._jump_at(level)) for level in breaks.jumps.tolist()]
        # For each jump: its cost if paid for ever, and the share of all time for which it is paid.
        self._steps = [(size / rate, TimePast(model, level, starts)) for level, size in self._jumps]

        # The expected cost per unit of time without those jumps, as [start][time].
        if breaks.kinks.size:
            repeated = (np.full(len(self.times), start) for start in starts)
            rules = (landing(law, start, self.times, breaks.levels, fineness) for start in repeated)
            cost_rates = np.array([rule.expected(self._unbroken(rule.levels)) for rule in rules])
        else:
            cost_rates = self._unbroken(self.levels) @ self.chances
        flow = cost_rates * np.exp(-rate * self.times)
        self._flow = flow.reshape(len(starts), len(self._widths), -1)  # [start][panel][point]

        # These are [start][panel].
        totals = np.cumsum(self._flow @ weights * self._widths, axis=1)
        self._before = np.pad(totals, ((0, 0), (1, 0)))  # the cost until the panel begins
        self._losses = np.maximum(self._flow, 0) @ weights  # the mean of the flow's positive part
        self._gains = np.minimum(self._flow, 0) @ weights  # and of its negative part
        self._forever = totals[:, -1] + self._tail(flow, totals[:, -1], model)

    def until(self, rows: Ints, waits: Floats) -> Floats:
        """Return the cost from the starts ``rows``; it is infinite where it diverges."""
        within = np.minimum(waits, self.edges[-1])
        panels = np.searchsorted(self.edges, within) - 1
        shares = (within - self.edges[panels]) / self._widths[panels]

        # Integrate the interpolant over that share of the panel in which each wait ends.
        points = self._flow.shape[-1]
        weights = legendre.legvander(2 * shares - 1, points) @ _partial_weights(points)
        with np.errstate(invalid="ignore"):
            partial = (weights * self._flow[rows, panels]).sum(axis=-1)
        # Where the cost explodes, the interpolant swings: it must not pass for a saving.
        partial = np.clip(partial, self._gains[rows, panels], self._losses[rows, panels])
        partial *= self._widths[panels]

        costs = np.where(np.isinf(waits), self._forever[rows], self._before[rows, panels] + partial)
        for cost_for_ever, time_past in self._steps:
            costs += cost_for_ever * time_past.until(rows, waits)
        return np.where(np.isfinite(costs), costs, np.inf)

    @cached_property
    def scan(self) -> tuple[slice, Floats]:
        """The ``times`` to try in a rough search for the best wait, and the costs until each."""
        points = self._flow.shape[-1]
        stride = max(points // _SCANS_PER_DOUBLING, 1)
        picked = slice(points, None, stride)  # The first panel ends at the shortest wait.
        rows = np.arange(len(self._flow))
        return picked, self.until(rows[:, None], self.times[picked])

    def roughness(self, weights: Floats, waits: Floats) -> Floats:
        """Estimate the error on each panel of time, for starts with these weights and waits."""
        points = self._flow.shape[-1]
        is_reached = (weights[:, None] > 0) & (waits[:, None] > self.edges[:-1])
        rows, panels = np.nonzero(is_reached)
        last_terms = np.abs(self._flow[rows, panels] @ _to_legendre(points)[-2:].T)
        errors = last_terms @ [EARLIER_TERM_WEIGHT, 1]
        sums = np.bincount(panels, weights[rows] * errors, len(self._widths))
        # The interpolant's error swings about zero, so most of it cancels in an integral.
        return sums * self._widths / points**2

    def _jump_at(self, level: float) -> float:
        """Return how much the user cost rises just above a level."""
        width = _JUMP_WIDTH * abs(level) or _JUMP_WIDTH
        either_side = level + np.array([0, width])
        return float(np.diff(self._user_cost(either_side))[0])

    def _unbroken(self, levels: Floats) -> Floats:
        """Return the user cost less its jumps."""
        return self._user_cost(levels) - sum(size * (levels > at) for at, size in self._jumps)

    def _tail(self, flow: Floats, totals: Floats, model: ImpulseModel) -> Floats:
        """Carry the cost rate on past the last panel, at the pace at which it then decays."""
        rate = model.discount_rate
        earlier, last = flow[:, -2:].T
        with np.errstate(all="ignore"):
            decay = np.log(earlier / last) / (self.times[-1] - self.times[-2])
            tail = last * np.exp(-decay * (self.edges[-1] - self.times[-1])) / decay
        cost_so_far = np.abs(totals) + model.inspection_cost
        is_nothing = np.abs(last) / rate < _NEGLIGIBLE_TAIL * cost_so_far
        without_decay = np.where(is_nothing, 0, np.inf)
        return np.where(decay > _SLOWEST_DECAY * rate, tail, without_decay)


@cache
def _to_legendre(points: int) -> Floats:
    """Return the matrix that turns values at the Gauss points into Legendre coefficients."""
    nodes, _ = gauss(points)
    return np.linalg.inv(legendre.legvander(2 * nodes - 1, points - 1)).astype(float)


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
        self._model = model
        self._level = np.array(level)
        self._starts = starts
        # Bisect for the passage: the u at which each start is as likely past the level as not.
        low, high = np.zeros(len(starts)), np.ones(len(starts))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_past = self._chance(starts, middle) > 0.5
            low = np.where(is_past, low, middle)
            high = np.where(is_past, middle, high)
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
        """Integrate the chance of being past the level over u, from ``low`` to ``high``."""
        plain_nodes, plain_weights = gauss(_PASSAGE_POINTS)
        # Substituting 3x^2 - 2x^3 for x crowds the points at both ends.
        nodes = plain_nodes**2 * (3 - 2 * plain_nodes)
        weights = plain_weights * 6 * plain_nodes * (1 - plain_nodes)
        shares = low[..., None] + (high - low)[..., None] * nodes
        return (high - low) * (self._chance(starts[..., None], shares) @ weights)

    def _chance(self, starts: Floats, shares: Floats) -> Floats:
        """Return the chance of being past the level when u has reached ``shares``."""
        times = -np.log1p(-np.minimum(shares, _LAST_SHARE)) / self._model.discount_rate
        return self._model.deterioration.chance_past(self._level, starts, times)
