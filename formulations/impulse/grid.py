"""Piecewise polynomials over the level, which stand for the value function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from mdp_models.core.arrays import Floats, Ints

_UNEVEN = 4  # One round of refinement divides a panel into at most so many.


@dataclass(frozen=True)
class Axis:
    """A coordinate for the level: its logarithm, or if it may reach 0, asinh about an origin."""

    origin: float | None = None
    scale: float = 1.0

    def position(self, levels: Floats) -> Floats:
        if self.origin is None:
            return np.log(np.maximum(levels, 1e-300))
        return np.arcsinh((levels - self.origin) / self.scale)

    def level(self, positions: Floats) -> Floats:
        if self.origin is None:
            return np.exp(positions)
        return self.origin + self.scale * np.sinh(positions)

    def divide(self, edges: Floats, parts: Ints | int) -> Floats:
        """Cut each panel into so many equal parts, keeping the given edges exactly."""
        ends = np.append(0, np.cumsum(np.broadcast_to(parts, len(edges) - 1)))
        levels = self.level(np.interp(np.arange(ends[-1] + 1), ends, self.position(edges)))
        levels[ends] = edges
        return levels


@dataclass(frozen=True, eq=False)
class LevelGrid:
    """Panels between the levels ``edges``, with Chebyshev nodes that include each edge.

    Outside the panels a function keeps its value at the nearest edge.
    """

    axis: Axis
    edges: Floats
    degree: int

    @cached_property
    def levels(self) -> Floats:
        """The nodes, ascending."""
        shares = (_nodes(self.degree)[:-1] + 1) / 2
        positions = self._positions[:-1, None] + np.diff(self._positions)[:, None] * shares
        levels = np.append(self.axis.level(positions), 0.0)
        levels[:: self.degree] = self.edges
        return levels

    @cached_property
    def members(self) -> Ints:
        """The nodes of each panel."""
        return self.degree * np.arange(len(self.edges) - 1)[:, None] + np.arange(self.degree + 1)

    def locate(self, levels: Floats) -> tuple[Ints, Floats]:
        """Return each level's panel, and its place there from -1 to 1."""
        along = np.interp(self.axis.position(levels), self._positions, np.arange(len(self.edges)))
        panels = np.minimum(along.astype(np.int64), len(self.edges) - 2)
        return panels, 2 * (along - panels) - 1

    def basis(self, places: Floats) -> Floats:
        """Return the weight of each node of a panel at places within it."""
        return chebyshev.chebvander(places, self.degree) @ _to_series(self.degree)

    def interpolate(self, values: Floats, levels: Floats) -> Floats:
        """Return the function with the given values at the nodes, at other levels."""
        panels, places = self.locate(levels)
        series = self._series(values).take(panels, axis=1)
        return np.asarray(chebyshev.chebval(places, series, tensor=False), dtype=float)

    def roughness(self, values: Floats) -> Floats:
        """Estimate the error of interpolation on each panel from the last Chebyshev terms."""
        series = np.abs(self._series(values))
        return series[-1] + 0.1 * series[-2]

    @cached_property
    def _positions(self) -> Floats:
        return self.axis.position(self.edges)

    def _series(self, values: Floats) -> Floats:
        return _to_series(self.degree) @ values[self.members].T


def with_edges(axis: Axis, edges: Floats, new: Floats, fixed: Floats) -> Floats:
    """Add edges inside the range, each in place of a close old one that is not ``fixed``."""
    kept = np.concatenate([fixed, edges[[0, -1]]])
    for level in new[(new > edges[0]) & (new < edges[-1])]:
        above = int(np.searchsorted(edges, level))
        gaps = np.abs(axis.position(edges[above - 1 : above + 1]) - axis.position(level))
        nearest, closeness = above - 1 + int(gaps.argmin()), gaps.min() / gaps.sum()
        if edges[nearest] not in kept and closeness < 0.3:
            edges = np.delete(edges, nearest)
        elif closeness < 1e-5:
            continue
        edges, kept = np.union1d(edges, level), np.append(kept, level)
    return edges


def evened_around(axis: Axis, edges: Floats, levels: Floats) -> Floats:
    """Where a narrow panel meets a wide one at one of ``levels``, cut as narrow a one from it."""
    inner = np.flatnonzero(np.isin(edges[1:-1], levels)) + 1
    positions = axis.position(edges)
    below, above = positions[inner] - positions[inner - 1], positions[inner + 1] - positions[inner]
    steps = np.where(below < above, below, -above)
    is_uneven = np.maximum(below, above) > _UNEVEN * np.abs(steps)
    return np.union1d(edges, axis.level((positions[inner] + steps)[is_uneven]))


def _nodes(degree: int) -> Floats:
    return -np.cos(np.linspace(0, np.pi, degree + 1))


@cache
def _to_series(degree: int) -> Floats:
    return np.linalg.inv(chebyshev.chebvander(_nodes(degree), degree)).astype(float)
