"""Draws assets where they are, north up, with a kilometre as long one way as the other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from infra_mdp.plots import palette, style
from mdp_models.core.charts import AssetMap
from mdp_models.core.language import say

# The groups differ in shape as well as colour, so that a grey print tells them apart.
_MARKS: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": palette.BLUE, "markersize": 6, "mec": "white", "mew": 0.5},
    {"marker": "X", "color": palette.VERMILION, "markersize": 7, "mec": "white", "mew": 0.4},
    {"marker": "^", "color": palette.ORANGE, "markersize": 5, "mec": "black", "mew": 0.4},
    {"marker": ".", "color": palette.GREY, "markersize": 4, "mew": 0},
)
_MOST_VECTOR_POINTS = 2_000  # more make a page slow
_KILOMETRES_PER_DEGREE = 111.2  # of latitude
_LEAST_SPAN = 0.01  # degrees, about a kilometre, so that a lone asset has a frame
_MARGIN = 0.08  # of the longer side, which leaves room for the scale
_HIGHEST_LATITUDE = 89  # at a pole, a degree of longitude has no length
_TOP_LAYER = 10
_SCALE_CORNER = "lower left"  # not translated


def paint(chart: AssetMap, ax: Axes, colours: Mapping[str, Any]) -> None:
    """Draw each group over those that follow it, with a legend and a scale."""
    handles = []
    for layer, (group, mark) in enumerate(zip(chart.series, _MARKS, strict=True)):
        look = {**mark, "rasterized": len(group.x) > _MOST_VECTOR_POINTS}
        handles += ax.plot(group.x, group.y, linestyle="", zorder=_TOP_LAYER - layer, **look)
    style.legend(ax, handles, [group.label for group in chart.series])
    style.label_axes(ax, say("Longitude"), say("Latitude"))

    east = np.concatenate([group.x for group in chart.series])
    north = np.concatenate([group.y for group in chart.series])
    middle = min(abs(north.min() + north.max()) / 2, _HIGHEST_LATITUDE)
    narrowing = math.cos(math.radians(middle))  # of a degree of longitude, against one of latitude
    margin = _MARGIN * max(np.ptp(east) * narrowing, np.ptp(north), _LEAST_SPAN)
    ax.update_datalim([(east.min() - margin / narrowing, north.min() - margin)])
    ax.update_datalim([(east.max() + margin / narrowing, north.max() + margin / 2)])
    ax.margins(0)
    ax.set_aspect(1 / narrowing, adjustable="datalim")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_in_degrees))
    ax.set_axisbelow(True)
    ax.grid(color="0.92")
    _add_scale(ax, _KILOMETRES_PER_DEGREE * narrowing)


def _in_degrees(angle: float, _: object) -> str:
    return f"{round(math.remainder(angle, 360), 6) + 0.0:.8g}°"


def _add_scale(ax: Axes, kilometres_per_degree: float) -> None:
    """Draw a round length, of up to a third of the network's width, in the lower left corner."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    longest = ax.dataLim.width * kilometres_per_degree / 3
    decade = 10 ** math.floor(math.log10(longest))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= longest)
    label = say("{length:g} km", length=length)
    degrees = length / kilometres_per_degree
    ax.add_artist(AnchoredSizeBar(ax.transData, degrees, label, _SCALE_CORNER, frameon=False))
