"""Draws chart data with Matplotlib, which is imported only when something is drawn."""

from __future__ import annotations

import dataclasses
import io
import pkgutil
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from infra_mdp.characters import for_xml
from infra_mdp.files import PathLike, atomic_path
from mdp_models.core.charts import AssetMap, Chart, Curves, DecisionMap, StateDiagram
from mdp_models.core.lines import has_wide_letters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAINTERS = {
    AssetMap: "infra_mdp.plots.asset_map:paint",
    Curves: "infra_mdp.plots.curves:paint",
    DecisionMap: "infra_mdp.plots.decision_map:paint",
    StateDiagram: "infra_mdp.plots.diagram:paint",
}
_INCHES = (6.4, 4.4)
_PAGE_INCHES = (5.2, 3.9)
_MAP_INCHES = (6.0, 6.0)


def paint(chart: Chart, ax: Axes | None = None, among: Iterable[Chart] = ()) -> Axes:
    """Draw a chart on the axes, or on a new pyplot figure, and return the axes.

    ``among`` are the charts that are read together with it: a label has one colour in them all.
    """
    _check_fonts(chart)
    return _paint(chart, ax, among)


def _check_fonts(chart: Chart) -> None:
    from infra_mdp.plots import style

    if has_wide_letters(repr(vars(chart))):
        style.check_japanese_font()


def _paint(chart: Chart, ax: Axes | None, among: Iterable[Chart]) -> Axes:
    import matplotlib

    from infra_mdp.plots import palette, style

    chart, among = _drawable(chart), _drawable(tuple(among))
    with matplotlib.rc_context(style.settings()):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()
        pkgutil.resolve_name(_PAINTERS[type(chart)])(chart, ax, palette.colours_for(chart, among))
        style.finish(ax, chart.title)
    return ax


def save_chart(
    chart: Chart, path: PathLike, among: Iterable[Chart] = (), footnote: str = ""
) -> None:
    """Write a chart atomically, in the format that the file's ending names."""
    from infra_mdp.plots import style

    _check_fonts(chart)
    figure = _figure(chart, _INCHES, among)
    if footnote:
        style.add_footnote(figure, for_xml(footnote))
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=150)


def to_svg(chart: Chart, among: Iterable[Chart] = ()) -> bytes:
    """Return SVG whose text stays text, so that a browser sets it in its own fonts."""
    import matplotlib

    svg = io.BytesIO()
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "infra-mdp"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(chart, _MAP_INCHES if isinstance(chart, AssetMap) else _PAGE_INCHES, among)
        figure.savefig(svg, format="svg", metadata={"Date": None}, dpi=200)
    return svg.getvalue()


def _drawable(part: Any) -> Any:
    """Return a chart, or any part of one, without the characters that would spoil an SVG."""
    if isinstance(part, str):
        return for_xml(part)
    if isinstance(part, tuple | list):
        return tuple(map(_drawable, part))
    if dataclasses.is_dataclass(part) and not isinstance(part, type):
        fields = {name: _drawable(value) for name, value in vars(part).items()}
        return dataclasses.replace(part, **fields)
    return part


def _figure(chart: Chart, inches: tuple[float, float], among: Iterable[Chart]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    _paint(chart, figure.add_subplot(), among)
    return figure
