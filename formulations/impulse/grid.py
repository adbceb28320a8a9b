"""Piecewise polynomials over the level, which stand for the value function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from mdp_models.core.arrays import Floats, Ints

# The weight of a series' last term but one in an estimate of its error. The last term alone can be
# small by luck, and the one before it is usually much larger than the error.
EARLIER_TERM_WEIGHT = 0.1
_LEAST_LEVEL = 1e-300  # near the least float: keeps a logarithm finite
_UNEVEN = 4  # One round of refinement divides a panel into at most so many.
# A new edge's distance from the nearest old one, as a share of the panel that it falls in.
_CLOSE = 0.3  # Keeping both would leave a narrow panel, which costs as much as a wide one.
_COINCIDENT = 1e-5  # Keeping both would leave a sliver.


@dataclass(frozen=True)
class Axis:
    """A coordinate for the level: its logarithm, or if it may reach 0, asinh about an origin."""

    origin: float | None = None
    scale: float = 1.0

    def position(self, levels: Floats) -> Floats:
        """Return the coordinate of each level."""
        if self.origin is None:
            return np.log(np.maximum(levels, _LEAST_LEVEL))
        return np.arcsinh((levels - self.origin) / self.scale)

    def level(self, positions: Floats) -> Floats:
        """Return the level at each coordinate."""
        if self.origin is None:
            return np.exp(positions)
        return self.origin + self.scale * np.sinh(positions)

    def divide(self, edges: Floats, parts: Ints | int) -> Floats:
        """Cut each panel into so many equal parts, keeping the given edges exactly."""
        parts_by_panel = np.broadcast_to(parts, len(edges) - 1)
        old_indices = np.append(0, np.cumsum(parts_by_panel))  # of the given edges, in the result
        all_indices = np.arange(old_indices[-1] + 1)
        levels = self.level(np.interp(all_indices, old_indices, self.position(edges)))
        levels[old_indices] = edges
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
        # A panel's last node is the next one's first, so each panel leaves it out.
        shares = (_nodes(self.degree)[:-1] + 1) / 2
        positions = self._positions[:-1, None] + np.diff(self._positions)[:, None] * shares
        levels = np.append(self.axis.level(positions), 0.0)
        levels[:: self.degree] = self.edges  # exactly, and the top one in place of the 0
        return levels

    @cached_property
    def members(self) -> Ints:
        """The indices in ``levels`` of each panel's nodes, as [panel][node]."""
        first_nodes = self.degree * np.arange(len(self.edges) - 1)
        return first_nodes[:, None] + np.arange(self.degree + 1)

    def locate(self, levels: Floats) -> tuple[Ints, Floats]:
        """Return each level's panel, and its place there from -1 to 1."""
        # Counted in panels: 2.5 is half way through panel 2.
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
        return series[-1] + EARLIER_TERM_WEIGHT * series[-2]

    @cached_property
    def _positions(self) -> Floats:
        return self.axis.position(self.edges)

    def _series(self, values: Floats) -> Floats:
        """Return the Chebyshev coefficients, as [term][panel]."""
        return _to_series(self.degree) @ values[self.members].T


def with_edges(axis: Axis, edges: Floats, new: Floats, fixed: Floats) -> Floats:
    """Add edges inside the range, each in place of a close old one that is not ``fixed``."""
    kept = np.concatenate([fixed, edges[[0, -1]]])
    for level in new[(new > edges[0]) & (new < edges[-1])]:
        above = int(np.searchsorted(edges, level))
        below = above - 1
        gaps = np.abs(axis.position(edges[below : above + 1]) - axis.position(level))
        nearest = below + int(gaps.argmin())
        distance = gaps.min() / gaps.sum()
        if edges[nearest] not in kept and distance < _CLOSE:
            edges = np.delete(edges, nearest)
        elif distance < _COINCIDENT:
            continue
        edges = np.union1d(edges, level)
        kept = np.append(kept, level)
    return edges


def evened_around(axis: Axis, edges: Floats, levels: Floats) -> Floats:
    """Where a narrow panel meets a wide one at one of ``levels``, cut as narrow a one from it."""
    inner = np.flatnonzero(np.isin(edges[1:-1], levels)) + 1
    positions = axis.position(edges)
    width_below = positions[inner] - positions[inner - 1]
    width_above = positions[inner + 1] - positions[inner]
    # Step into the wider panel, by the width of the narrower.
    steps = np.where(width_below < width_above, width_below, -width_above)
    is_uneven = np.maximum(width_below, width_above) > _UNEVEN * np.abs(steps)
    return np.union1d(edges, axis.level((positions[inner] + steps)[is_uneven]))


def _nodes(degree: int) -> Floats:
    """Return the Chebyshev nodes from -1 to 1, with both ends."""
    return -np.cos(np.linspace(0, np.pi, degree + 1))


@cache
def _to_series(degree: int) -> Floats:
    """Return the matrix that turns values at the nodes into Chebyshev coefficients."""
    return np.linalg.inv(chebyshev.chebvander(_nodes(degree), degree)).astype(float)
