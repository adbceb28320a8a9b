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

from formulations.leveling.linear import LinearSolver, Optimum, blend
from formulations.leveling.measures import MEAN, SQUARE, Rows
from formulations.leveling.ties import steadiest_tie
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError

_TOLERANCE = 1e-9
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
        self._solver, self._rows, self._leftmost = solver, rows, leftmost

    @cached_property
    def cheapest(self) -> Optimum:
        """The edge's left end: the steadiest policy of least mean."""
        return steadiest_tie(self._solver, self._rows, self._leftmost)

    def vertex(self, target: float) -> Optimum:
        """Return the policy whose cost lies closest to a target, in mean square."""
        return self._minimize(self._solver.measures.distance(target))

    def least_variance(self) -> Proven:
        """Minimise t^2 + min(q - 2 t m) over t. The second term is concave: chords bound it."""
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
        if abs(best.objective[MEAN] / 2 + best.mean) > _TOLERANCE:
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
        left, ahead = self.cheapest, [self.vertex(self._greatest_mean())]
        while ahead:
            right = ahead[-1]
            is_within = right.variance <= allowed + right.gap
            if right.mean - left.mean <= _TOLERANCE:
                if is_within:
                    yield Proven(right, left.mean - left.gap, self.cheapest.prices)
            elif is_within or _corner(left, right)[1] <= allowed:
                probe = self._under_chord(left, right)
                if _depth(probe, left) > _NOISE + left.gap + right.gap:
                    ahead.append(probe)
                    continue
                if is_within:
                    yield _crossing(left, right, probe, most_variance)
            left = ahead.pop()

    def trace(self, last: Optimum, tolerance: float) -> Iterator[Optimum]:
        """Yield vertices up to ``last``, until no policy is ``tolerance`` below their chords."""
        left, ahead = self.cheapest, [last]
        yield left
        while ahead:
            right = ahead[-1]
            if right.mean - left.mean > _TOLERANCE and _height(left, right) > tolerance:
                probe = self._under_chord(left, right)
                if _depth(probe, left) > _NOISE + left.gap + right.gap:
                    ahead.append(probe)
                    continue
            left = ahead.pop()
            yield left

    def _under_chord(self, left: Optimum, right: Optimum) -> Optimum:
        return self.vertex((right.square - left.square) / (right.mean - left.mean) / 2)

    def _greatest_mean(self) -> float:
        """Bound the mean from above: by a limit on it, or else by the dearest policy."""
        caps = self._rows.bounds[self._rows.weights[:, MEAN] > 0]
        measures = self._solver.measures
        dearest = self._solver.minimize(-measures.unit(MEAN), measures.rows(()))
        return float(caps.min(initial=-dearest.bound if dearest else math.inf))

    def _minimize(self, objective: Floats) -> Optimum:
        if (optimum := self._solver.minimize(objective, self._rows)) is None:
            raise SolverError("the limits can only just be met, if at all: loosen one slightly")
        return optimum


def _span(solved: dict[float, Optimum], low: float, high: float) -> tuple[float, float, float]:
    """Return two solved targets, after a bound on E[(u - t)^2] for every policy and t between."""
    slope = (solved[high].bound - solved[low].bound) / (high - low) if high > low else 0.0
    target = min(max(-slope / 2, low), high)
    return target**2 + solved[low].bound + slope * (target - low), low, high


def _corner(left: Optimum, right: Optimum) -> tuple[float, float]:
    """Return the mean and variance where two vertices' lines meet. The left may be upright."""
    slope, upright = -float(right.objective[MEAN]), not left.objective[SQUARE]
    turn = slope + float(left.objective[MEAN])
    mean = left.mean if upright or turn <= 0 else (left.bound - right.bound) / turn
    mean = min(max(mean, left.mean), right.mean)
    return mean, right.bound + slope * mean - mean**2


def _height(left: Optimum, right: Optimum) -> float:
    """Return how far the corner lies below the chord."""
    mean, variance = _corner(left, right)
    share = (mean - left.mean) / (right.mean - left.mean)
    return left.square + share * (right.square - left.square) - variance - mean**2


def _depth(probe: Optimum, end: Optimum) -> float:
    """Return how far a vertex lies below the chord that it was sought under, beyond its gap."""
    return float(probe.objective @ (end.levels - probe.levels)) - probe.gap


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
    fall = max(2 * (mixed.mean - target), _NOISE)
    return Proven(mixed, least_mean, probe.prices / fall, -1 / fall)


def _larger_root(slope: float, height: float) -> float:
    """Return the larger x with x^2 = slope * x + height, by a formula in which nothing cancels."""
    discriminant = slope**2 + 4 * height
    if discriminant <= 0:
        return slope / 2
    root = math.sqrt(discriminant)
    return (slope + root) / 2 if slope >= 0 else 2 * height / (root - slope)
