"""Finds the levels at which a cost function jumps or kinks, so that quadrature can cut there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mdp_models.core.arrays import Floats

_LARGEST_COST = 1e200  # leaves room to take slopes without overflow
_SLOPE_STEP = 1e-7  # of a cell's width: near the square root of a float's precision, as is usual
_SLOPE_NOISE = 1e-6  # of the cost over a cell's width: well above rounding over _SLOPE_STEP
_JUMP_HALVINGS = 52  # one for each bit of a float
_KINK_HALVINGS = 18  # A cell must stay much wider than _SLOPE_STEP, over which a kink is smeared.
_SHARE_OF_RISE = 0.01  # A smooth rise falls below this share of itself in about seven halvings.
_LEAST_JUMP = 1e-5  # relative to the function: the default tolerance
_MOST_BREAKS = 16  # of each kind, since each adds a piece to every quadrature rule


@dataclass(frozen=True, eq=False)
class Breaks:
    """Levels just below each jump of a cost, and at each jump of its slope."""

    jumps: Floats = field(default_factory=lambda: np.empty(0))
    kinks: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def levels(self) -> Floats:
        return np.union1d(self.jumps, self.kinks)


def find_breaks(cost: Callable[[Floats], Floats], levels: Floats) -> Breaks:
    """Look between neighbouring ``levels``. A break that is missed only slows convergence."""
    levels = levels[np.abs(cost(levels)) < _LARGEST_COST]
    if len(levels) < 2:
        return Breaks()
    widths = np.gradient(levels)

    def slope(at: Floats) -> Floats:
        step = _SLOPE_STEP * np.interp(at, levels, widths)
        return (cost(at + step) - cost(at)) / step

    # Rounding makes the slope of a nearly flat cost noisy, and noise is not a kink.
    noise = _SLOPE_NOISE * np.abs(cost(levels[1:])) / widths[1:]
    jumps = _jumps(cost, levels, _JUMP_HALVINGS, noise=0.0)
    kinks = _jumps(slope, levels, _KINK_HALVINGS, noise)
    return Breaks(jumps[:_MOST_BREAKS], kinks[:_MOST_BREAKS])


def _jumps(
    function: Callable[[Floats], Floats], levels: Floats, halvings: int, noise: Floats | float
) -> Floats:
    """Halve each cell toward its steeper side, and keep those whose rise does not fade.

    Return the lower end of each cell that is left.
    """
    values = function(levels)
    # A column for each cell: its two ends, then the function at each.
    cells = np.stack([levels[:-1], levels[1:], values[:-1], values[1:]])
    least_rise = _SHARE_OF_RISE * np.abs(np.diff(values)) + _LEAST_JUMP * np.abs(values[1:]) + noise
    for _ in range(halvings):
        at_low, at_high = cells[2:]
        is_steep = np.abs(at_high - at_low) > least_rise
        least_rise = least_rise[is_steep]
        if not least_rise.size:
            return np.empty(0)
        low, high, at_low, at_high = cells[:, is_steep]
        middle = (low + high) / 2
        at_middle = function(middle)
        lower_half = [low, middle, at_low, at_middle]
        upper_half = [middle, high, at_middle, at_high]
        lower_is_steeper = np.abs(at_middle - at_low) > np.abs(at_high - at_middle)
        cells = np.where(lower_is_steeper, lower_half, upper_half)
    return cells[0]
