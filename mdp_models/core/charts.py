"""Charts as plain data: models say what to show, and the front door knows how to draw it.

Keeping charts as data lets a saved result be drawn without its model.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.codec import saveable
from mdp_models.core.language import say

Style: TypeAlias = Literal[
    "line", "dashed", "steps", "points", "cloud", "mark", "bars", "stack", "band", "range"
]


@saveable("series", takes_lists=True)
@dataclass(frozen=True, eq=False)
class Series:
    """One named run of points. NaN leaves a gap.

    Styles: ``steps`` holds each y until the next x; ``mark`` highlights the chosen point;
    ``bars`` and ``stack`` (areas) pile up in the order given; ``band`` fills y up to ``upper``,
    and ``range`` does so at each x apart; ``cloud`` is many faint points.
    """

    label: str
    x: Any
    y: Any
    style: Style = "line"
    upper: Any = ()

    def __post_init__(self) -> None:
        for name in ("x", "y", "upper"):
            points = np.atleast_1d(np.asarray(getattr(self, name), dtype=float))
            object.__setattr__(self, name, frozen(points))


@saveable("curves")
@dataclass(frozen=True, eq=False)
class Curves:
    """Series over two numeric axes, whose labels carry their units.

    ``x_names`` and ``y_names`` stand for 1, 2, ..., such as the owner's ratings.
    """

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    log_y: bool = False
    x_names: tuple[str, ...] = ()
    y_names: tuple[str, ...] = ()


@saveable("decision_map")
@dataclass(frozen=True, eq=False)
class DecisionMap:
    """Named rows of cells at x = 0, 1, ...; ``cells[row][x]`` indexes ``decisions``."""

    title: str
    x_label: str
    y_label: str
    rows: tuple[str, ...]
    decisions: tuple[str, ...]
    cells: Any


@saveable("state_diagram")
@dataclass(frozen=True, eq=False)
class StateDiagram:
    """States with their decisions, and the (from, to, probability) moves between them."""

    title: str
    states: tuple[str, ...]
    decisions: tuple[str, ...]
    moves: tuple[tuple[int, int, float], ...]


@saveable("asset_map")
@dataclass(frozen=True, eq=False)
class AssetMap:
    """Assets at their longitudes (x) and latitudes (y).

    The four series are those that get work, are left in need, are named for later, and the rest.
    """

    title: str
    series: tuple[Series, ...]


Chart: TypeAlias = Curves | DecisionMap | StateDiagram | AssetMap


def spread_chart(samples: Floats, label: str) -> Curves:
    """Return the histogram of the runs' estimates."""
    spread = max(float(np.ptp(samples)), 1e-6 * abs(samples[0])) or 1.0
    counts, edges = np.histogram(
        samples, bins=30, range=(samples.min(), samples.min() + 1.001 * spread)
    )
    runs = Series(say("Runs"), (edges[:-1] + edges[1:]) / 2, counts, "bars")
    mean = Series(say("Estimate"), samples.mean(), 0, "mark")
    return Curves(say("The spread of the simulated runs"), label, say("Runs (count)"), (runs, mean))
