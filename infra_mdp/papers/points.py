"""The points of a figure, as a table."""

from collections.abc import Iterator
from typing import Any

from mdp_models.core.charts import Chart, Curves, DecisionMap
from mdp_models.core.table import Table


def points_of(chart: Chart) -> Table:
    """Return every point that a chart draws."""
    if not isinstance(chart, Curves | DecisionMap):
        raise TypeError("only curves and maps of decisions have points")
    rows = _curve_points(chart) if isinstance(chart, Curves) else _cells(chart)
    return Table.from_rows(rows, chart.title)


def _curve_points(chart: Curves) -> Iterator[dict[str, Any]]:
    for series in chart.series:
        for index, (x, y) in enumerate(zip(series.x, series.y, strict=True)):
            point = {"curve": series.label, chart.x_label: x, chart.y_label: y}
            if series.style == "band":
                point["top of the band"] = series.upper[index]
            yield point


def _cells(chart: DecisionMap) -> Iterator[dict[str, Any]]:
    for row, cells in zip(chart.rows, chart.cells, strict=True):
        for x, cell in enumerate(cells):
            yield {chart.y_label: row, chart.x_label: x, "decision": chart.decisions[cell]}
