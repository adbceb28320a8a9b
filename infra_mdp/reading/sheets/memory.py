"""Yields the rows of a table in memory: a DataFrame, a mapping of columns, or a list of rows."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from infra_mdp.reading.sheets.source import MOST_ROWS, Cell, Source, as_cell, check_size
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.table import Table


def is_in_memory(table: object) -> bool:
    """Tell one table in memory from a file's name, and from a list of files or of tables."""
    if _is_frame(table) or isinstance(table, Mapping | Table):
        return True
    if not isinstance(table, list | tuple | np.ndarray) or not len(table):
        return False
    first = table[0]
    if isinstance(first, Mapping):
        return not any(map(_is_series_of_cells, first.values()))
    return _is_series_of_cells(first) and not _is_frame(first)


def memory_name(table: object) -> str:
    """Return what messages call a table in memory."""
    return say("the DataFrame") if _is_frame(table) else say("the data in memory")


def memory_source(table: Any, name: str) -> Source:
    """Take a table's headings as line 1, and its rows as the lines below."""
    if _is_frame(table):
        return _source_of_columns(_frame_columns(table), name)
    if isinstance(table, Table):
        table = table.columns
    if isinstance(table, Mapping):
        return _source_of_columns(_mapped_columns(table), name)
    if all(isinstance(row, Mapping) for row in table):
        headings = dict.fromkeys(heading for row in table for heading in row)
        columns = [(heading, [row.get(heading) for row in table]) for heading in headings]
        return _source_of_columns(columns, name)
    if not all(map(_is_series_of_cells, table)):
        raise ModelError(say("{file}: every row must be a list, or every row a dict", file=name))
    check_size(say("the rows of {file}", file=name), len(table), MOST_ROWS)
    return Source(enumerate(map(_cells, table), 1), say("a table"))


def _is_frame(table: object) -> bool:
    return hasattr(table, "itertuples")  # which needs no import of pandas


def _is_series_of_cells(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _frame_columns(frame: Any) -> list[tuple[Any, Any]]:
    """Return the headings and columns. An index with a name comes last, to shift no number."""
    columns = list(frame.items())
    for level in frame.index.names:
        if level is not None and level not in frame.columns:
            columns.append((level, frame.index.get_level_values(level)))
    return columns


def _mapped_columns(table: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """Return the headings and columns. Beside lists, one text or number is for every row."""
    lengths = [len(column) for column in table.values() if _is_series_of_cells(column)]
    return [
        (heading, [column] * lengths[0] if lengths and np.isscalar(column) else column)
        for heading, column in table.items()
    ]


def _source_of_columns(headed: Sequence[tuple[Any, Any]], name: str) -> Source:
    for heading, column in headed:
        if not _is_series_of_cells(column):
            raise ModelError(
                say("{file}: column {column} must be a list of cells", file=name, column=heading)
            )
    headings = [as_cell(heading) for heading, _ in headed]
    columns = [column for _, column in headed]
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise ModelError(say("{file}: the columns differ in length", file=name))
    check_size(say("the rows of {file}", file=name), max(lengths, default=0), MOST_ROWS)
    body = zip(*map(_cells, columns), strict=True)
    rows = enumerate(itertools.chain([headings], body), 1)
    return Source(rows, say("a table"), given_columns=columns)


def _cells(series: Any) -> list[Cell]:
    values: Iterable[object] = series
    if hasattr(series, "notna"):  # pandas has several marks of its own for a missing value
        values = series.astype(object).where(series.notna(), None).tolist()
    elif isinstance(series, np.ndarray):
        is_dates = series.dtype.kind == "M"
        values = (series.astype("datetime64[D]") if is_dates else series).tolist()
    return [as_cell(value) for value in values]
