"""Draws series over two numeric axes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from infra_mdp.plots import palette, style
from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Curves, Series
from mdp_models.core.language import chosen_language, speaking
from mdp_models.core.lines import filled
from mdp_models.core.wording import in_full

_MARKERS = "osD^vP"
_LINES = ("-", "--", "-.", ":")
_MOST_VECTOR_POINTS = 2_000
_FEW_POINTS = 12
_BAND_SHADE = 0.2  # light enough for lines and the grid to show through


def paint(chart: Curves, ax: Axes, colours: Mapping[str, Any]) -> None:
    """Draw every series."""
    canvas = _Canvas(ax)
    stacked = [each for each in chart.series if each.style == "stack"]
    shades = dict(zip(stacked, palette.in_order(len(stacked)), strict=True))
    handles = [canvas.draw(x, shades.get(x) or colours.get(x.label)) for x in chart.series]
    names = [filled(name, 9) for name in chart.x_names]
    if len(handles) > 1:
        folds = max((name.count("\n") for name in names), default=0)
        drop = style.LEGEND_DROP + folds * style.LINE_HEIGHT
        style.legend(ax, handles, [each.label for each in chart.series], drop=drop)
    style.label_axes(ax, chart.x_label, chart.y_label)
    if chart.log_x:
        ax.set_xscale("log")
    if chart.log_y:
        ax.set_yscale("log")
    drawn = (each for each in chart.series if each.style not in ("mark", "band"))
    _tick(ax.xaxis, all((each.x % 1 == 0).all() for each in drawn))
    _tick(ax.yaxis, is_whole=False)
    if chart.x_names:
        ax.set_xticks(range(1, len(names) + 1), names, **style.as_typed())
    if chart.y_names:
        ax.set_yticks(range(1, len(chart.y_names) + 1), chart.y_names, **style.as_typed())
    ax.set_axisbelow(True)
    ax.grid(color="0.9")


class _Canvas:
    """Axes, with how high bars and areas have piled and how many of each style are drawn."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self._heights: defaultdict[tuple[str, float], float] = defaultdict(float)
        self._drawn: defaultdict[str, int] = defaultdict(int)

    def draw(self, series: Series, colour: Any) -> Any:
        ax, x, y = self._ax, series.x, series.y
        turn = self._drawn[series.style]
        self._drawn[series.style] += 1
        look = {"color": colour, "label": series.label}
        match series.style:
            case "bars":
                width = 0.85 * np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 0.85
                bars = ax.bar(x, y, width, bottom=self._pile(series), **look)
                for bar in bars:
                    bar.sticky_edges.y[:] = [0]  # or a piled bar's foot would cap the axis
                return bars
            case "stack":
                floor = self._pile(series)
                return ax.fill_between(x, floor, floor + y, linewidth=0, **look)
            case "band":
                # Each band of a fan lies within the one before, and is darker.
                look |= {"color": palette.BLUE, "alpha": min(_BAND_SHADE * (1 + turn), 1)}
                return ax.fill_between(x, y, series.upper, linewidth=0, **look)
            case "range":
                look |= {"color": palette.BLUE, "alpha": 2 * _BAND_SHADE}
                return ax.vlines(x, y, series.upper, linewidth=8, **look)
            case "mark":
                look |= {"color": "black", "markersize": 11, "fillstyle": "none", "mew": 1.6}
                return ax.plot(x, y, _MARKERS[turn % 6], zorder=5, clip_on=False, **look)[0]
            case "points":
                look |= {"markersize": 5 if len(x) < 100 else 2}
                look |= {"rasterized": len(x) > _MOST_VECTOR_POINTS}
                return ax.plot(x, y, _MARKERS[turn % 6], zorder=4, **look)[0]
            case "cloud":
                look |= {"color": "0.4", "alpha": 0.3, "markersize": 3, "rasterized": True}
                return ax.plot(x, y, ".", zorder=1, **look)[0]
            case "steps":
                return ax.step(x, y, where="post", linewidth=1.3, **look)[0]
            case "dashed":
                return ax.plot(x, y, _LINES[1 + turn % 3], **look)[0]
        marker = _MARKERS[turn % 6] if len(x) <= _FEW_POINTS else None
        return ax.plot(x, y, marker=marker, markersize=4, linewidth=1.8, zorder=3, **look)[0]

    def _pile(self, series: Series) -> Floats:
        floor = np.array([self._heights[series.style, x] for x in series.x])
        for x, y in zip(series.x, np.nan_to_num(series.y), strict=True):
            self._heights[series.style, x] += y
        return floor


def _tick(axis: Axis, is_whole: bool) -> None:
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
        axis.set_minor_formatter(NullFormatter())
    else:
        ticks = _FEW_POINTS if is_whole and high < 100 else 7
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=is_whole))
    # Ticks are written later, when the figure is drawn, so their font and language are fixed now.
    axis.set_tick_params(labelfontfamily=style.as_typed()["family"])
    language = chosen_language()
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value, high, language)))


def _short(value: float, largest: float, language: str | None) -> str:
    if 1e6 <= abs(largest) < 1e12 and abs(value) >= 1e4:
        if language == "ja":
            with speaking(language):
                return in_full(value)
        return f"{value / 1e6:,.8g}M"
    # A calendar year has no thousands mark.
    return f"{value + 0.0:,.8g}" if abs(largest) >= 1e4 else f"{value + 0.0:.8g}"
