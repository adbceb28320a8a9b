"""Global optima for the variance, which is concave in the occupation and so not an LP's to find.

Policies fill a convex region of the plane of m = E[u] and q = E[u^2], and variance is q - m^2.
Minimising q - 2 t m for a target t is linear. It gives a vertex of the region's lower edge, and a
line that no policy lies below. Between two vertices the edge lies in the triangle under their
chord and over their lines, and on a triangle the variance is least at a corner. The searches here
split whatever these bounds cannot rule out, so they miss no local optimum.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from formulations.leveling.linear import LinearSolver, Optimum, blend
from formulations.leveling.measures import MEAN, SQUARE, Rows
from formulations.leveling.ties import closest_tie, steadiest_tie
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say

# Means and variances this close are the same: a hundredth of the gap that a proof allows.
_TOLERANCE = 1e-9
# What the linear solvers may leave in levels that are near 1. Smaller differences mean nothing.
_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Proven:
    """An optimum, a bound on its objective, and d objective / d excess for each row.

    ``variance_price`` is d objective / d variance limit. All are in the solvers' scaled units.
    """

    optimum: Optimum
    bound: float
    prices: Floats
    variance_price: float = 0.0


class LowerEdge:
    """The lower edge of the region that some rows leave, given any policy of least mean."""

    def __init__(self, solver: LinearSolver, rows: Rows, leftmost: Optimum) -> None:
        self._solver = solver
        self._rows = rows
        self._leftmost = leftmost

    @cached_property
    def cheapest(self) -> Optimum:
        """The edge's left end: the steadiest policy of least mean."""
        return steadiest_tie(self._solver, self._rows, self._leftmost)

    def vertex(self, target: float) -> Optimum:
        """Return the policy whose cost lies closest to a target, in mean square."""
        return self._minimize(self._solver.measures.distance(target))

    def least_variance(self) -> Proven:
        """Minimise t^2 + min(q - 2 t m) over t. The second term is concave: chords bound it.

        The span of targets with the lowest floor is halved, until no floor is below the least
        variance found.
        """
        solved = {t: self.vertex(t) for t in (self._leftmost.bound, self._greatest_mean())}
        spans = [_span(solved, min(solved), max(solved))]
        while True:
            floor, low, high = heapq.heappop(spans)
            best = min(solved.values(), key=lambda vertex: vertex.variance)
            slack = _TOLERANCE * best.variance + _NOISE + 2 * min(solved[low].gap, solved[high].gap)
            if floor >= best.variance - slack or high - low < _TOLERANCE * (1 + abs(high)):
                break
            middle = (low + high) / 2
            solved[middle] = self.vertex(middle)
            heapq.heappush(spans, _span(solved, low, middle))
            heapq.heappush(spans, _span(solved, middle, high))
        # Prices are those of the variance only where the target is the mean.
        target = -best.objective[MEAN] / 2
        if abs(best.mean - target) > _TOLERANCE:
            best = self.vertex(best.mean)
        return Proven(best, max(floor, 0.0), best.prices)

    def entries(self, most_variance: float) -> Iterator[Proven]:
        """Yield, from the left, the points at which the edge seems to come within a variance.

        The first has the least mean. The others serve if exact evaluation shows that it only
        seemed to: a variance is lost in rounding beside the square of a far larger mean.
        """
        allowed = most_variance * (1 + _TOLERANCE) + _NOISE
        if self.cheapest.variance <= allowed:
            yield Proven(self.cheapest, self.cheapest.bound, self.cheapest.prices)
        # Walk along the edge. ``ahead`` holds the vertices found to the right, the nearest last.
        left = self.cheapest
        ahead = [self.vertex(self._greatest_mean())]
        while ahead:
            right = ahead[-1]
            is_within = right.variance <= allowed + right.gap
            if right.mean - left.mean <= _TOLERANCE:
                if is_within:
                    yield Proven(right, left.mean - left.gap, self.cheapest.prices)
            elif is_within or _corner(left, right).variance <= allowed:
                # Either a vertex lies under the chord, or the chord is itself part of the edge.
                probe = self._under_chord(left, right)
                if _is_new_vertex(probe, left, right):
                    ahead.append(probe)
                    continue
                if is_within:
                    yield _crossing(left, right, probe, most_variance)
            left = ahead.pop()

    def trace(self, last: Optimum, tolerance: float) -> Iterator[Optimum]:
        """Yield vertices up to ``last``, until no policy is ``tolerance`` below their chords."""
        left = self.cheapest
        ahead = [last]  # the vertices found to the right, the nearest last
        yield left
        while ahead:
            right = ahead[-1]
            if right.mean - left.mean > _TOLERANCE and _height(left, right) > tolerance:
                probe = self._under_chord(left, right)
                if _is_new_vertex(probe, left, right):
                    ahead.append(probe)
                    continue
            left = ahead.pop()
            yield left

    def _under_chord(self, left: Optimum, right: Optimum) -> Optimum:
        """Return the vertex that lies furthest below the chord between two others."""
        slope = (right.square - left.square) / (right.mean - left.mean)
        return self.vertex(slope / 2)

    def _greatest_mean(self) -> float:
        """Bound the mean from above: by a limit on it, or else by the dearest policy."""
        caps = self._rows.bounds[self._rows.weights[:, MEAN] > 0]
        measures = self._solver.measures
        dearest = self._solver.minimize(-measures.unit(MEAN), measures.rows(()))
        return float(caps.min(initial=-dearest.bound if dearest else math.inf))

    def _minimize(self, objective: Floats) -> Optimum:
        optimum = self._solver.minimize(objective, self._rows)
        if optimum is None:
            raise SolverError(
                say("the limits can only just be met, if at all: loosen one slightly")
            )
        return optimum


class TiedEdge(LowerEdge):
    """The lower edge of the policies that tie with ``best`` in the risk or an overrun."""

    def __init__(self, edge: LowerEdge, goal: str, best: Optimum) -> None:
        super().__init__(edge._solver, edge._rows, edge._leftmost)
        self._goal = goal
        self._best = best

    def vertex(self, target: float) -> Optimum:
        """Return the tie whose cost lies closest to a target, in mean square."""
        tie = closest_tie(self._solver, self._rows, self._goal, self._best, target)
        distance = self._solver.measures.distance(target)
        return replace(tie, objective=distance, bound=float(distance @ tie.levels))

    def steadiest(self) -> Optimum:
        """Return the tie of least variance."""
        left = self.vertex(self._leftmost.bound)
        right = self.vertex(self._greatest_mean())
        if abs(right.mean - left.mean) <= _TOLERANCE:
            found = self.vertex(left.mean)  # The ties share one mean, so no search is needed.
        else:
            found = self.least_variance().optimum
        return min(self._best, found, key=lambda tie: tie.variance)


class _TargetSpan(NamedTuple):
    """Two solved targets, and a floor on E[(u - t)^2] for every policy and every t between."""

    floor: float
    low: float
    high: float


def _span(solved: dict[float, Optimum], low: float, high: float) -> _TargetSpan:
    """Find the floor between two targets: the least of t^2 plus the chord between their bounds."""
    slope = (solved[high].bound - solved[low].bound) / (high - low) if high > low else 0.0
    target = min(max(-slope / 2, low), high)
    floor = target**2 + solved[low].bound + slope * (target - low)
    return _TargetSpan(floor, low, high)


class _EdgeCorner(NamedTuple):
    mean: float
    variance: float


def _corner(left: Optimum, right: Optimum) -> _EdgeCorner:
    """Return where two vertices' lines meet. A vertex's line is q = bound + slope * m.

    The cheapest policy's line is upright instead: no policy lies to its left.
    """
    left_slope = -float(left.objective[MEAN])
    right_slope = -float(right.objective[MEAN])
    turn = right_slope - left_slope
    is_upright = not left.objective[SQUARE]
    mean = left.mean if is_upright or turn <= 0 else (left.bound - right.bound) / turn
    mean = min(max(mean, left.mean), right.mean)
    return _EdgeCorner(mean, right.bound + right_slope * mean - mean**2)


def _height(left: Optimum, right: Optimum) -> float:
    """Return how far the corner lies below the chord."""
    mean, variance = _corner(left, right)
    share = (mean - left.mean) / (right.mean - left.mean)
    return left.square + share * (right.square - left.square) - variance - mean**2


def _is_new_vertex(probe: Optimum, left: Optimum, right: Optimum) -> bool:
    """Whether a probe lies below the chord that it was sought under, by more than all errors."""
    depth = float(probe.objective @ (left.levels - probe.levels)) - probe.gap
    return depth > _NOISE + left.gap + right.gap


def _crossing(left: Optimum, right: Optimum, probe: Optimum, variance: float) -> Proven:
    """Return the point of a true edge at which the variance falls to a limit.

    An edge may be all but upright, so the point is found as a share s of its length, not by its
    mean. With d the difference of the ends' means, the variance along the edge is

        (1 - s) * left.variance + s * right.variance + s * (1 - s) * d^2.
    """
    bulge = (right.mean - left.mean) ** 2
    rise = right.variance - left.variance + bulge
    share = max(_larger_root(rise / bulge, (left.variance - variance) / bulge), 0)
    share = 1.0 if share > 1 - _TOLERANCE else share
    mixed = replace(
        probe,
        plan=blend((left.plan, right.plan), (1 - share, share)),
        levels=(1 - share) * left.levels + share * right.levels,
    )
    # No policy lies below the probe's line, where the variance is bound + 2 target m - m^2.
    target = -float(probe.objective[MEAN]) / 2
    least_mean = _larger_root(2 * target, probe.bound - variance)
    # How fast the variance falls there as the mean rises. It converts the probe's prices.
    fall = max(2 * (mixed.mean - target), _NOISE)
    return Proven(mixed, least_mean, probe.prices / fall, -1 / fall)


def _larger_root(slope: float, height: float) -> float:
    """Return the larger x with x^2 = slope * x + height, by a formula in which nothing cancels."""
    discriminant = slope**2 + 4 * height
    if discriminant <= 0:
        return slope / 2
    root = math.sqrt(discriminant)
    return (slope + root) / 2 if slope >= 0 else 2 * height / (root - slope)
