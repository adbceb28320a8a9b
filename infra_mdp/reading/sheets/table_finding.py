"""Finds the table in a file: below any titles, and without the rows that are not data."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from infra_mdp.reading.sheets.cell_store import CellStore
from infra_mdp.reading.sheets.header import TableStart, find_start
from infra_mdp.reading.sheets.rows import file_source, frame_source
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet
from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted

_TOP_ROWS = 100  # enough for rows of data to outnumber any titles, and so show the usual width
_TOTALS = {"total", "totals", "grand total", "sum", "合計", "計", "総計"}  # not translated
_CODE_FENCE = "```"  # closes a table that was pasted from Markdown
_UNIT = re.compile(r"\(.*\)|\[.*\]|[-$€£¥円%]?")


def is_frame(source: object) -> bool:
    """Tell a DataFrame from a file's name, without importing pandas."""
    return hasattr(source, "itertuples")


def read_sheet(
    path: Any,
    expected: Iterable[ColumnName] = (),
    *,
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sheet:
    """Read the table in a CSV or TSV file, in a workbook, or in a DataFrame.

    Args:
        path: The file. Its content decides how it is read, not its extension.
        expected: Headings that the table may have. The row with most of them is the header.
        header: Whether there is a header, where neither its names nor its shape show that.
        sheet: The workbook's sheet, if several hold tables.
        encoding: Needed only beyond UTF-8, UTF-16, Windows-1252 and Shift_JIS.
        decimal: "." or ",", where numbers such as 1,234 do not show which.
    """
    if decimal not in (None, ".", ","):
        raise ModelError(say('decimal must be "." or ",", not {given!r}', given=decimal))
    if is_frame(path):
        source = frame_source(path)
        file = short_name = say("the DataFrame")
        header = True
    else:
        source = file_source(Path(path), encoding, sheet)
        file = str(path)
        short_name = Path(file).name
    store = CellStore.from_rows(source.rows)
    if not len(store):
        raise ModelError(say("{file} is empty", file=file))

    top = [store.row(index) for index in range(min(len(store), _TOP_ROWS))]
    names = [name for name in expected if isinstance(name, str) and not name.isdecimal()]
    start = find_start(top, names, header)

    below_header = np.arange(start.first_of_data, len(store))
    skipped = _not_data(store, below_header, start)
    body = np.setdiff1d(below_header, skipped, assume_unique=True)
    if not len(body):
        line = store.lines[start.row]
        raise ModelError(
            say("{file} has no rows under its header on line {line}", file=file, line=line)
        )

    cautions: tuple[str, ...] = ()
    if start.has_header and source.separator:
        _refuse_long_rows(store, body, len(start.headings), file, source.separator)
        cautions = _short_row_cautions(store, body, len(start.headings), file)
    unheaded_columns = int(store.widths[body].max()) - len(start.headings)
    return Sheet(
        file=file,
        short_name=short_name,
        headings=(*start.headings, *[""] * unheaded_columns),
        skipped=store.lines[skipped],
        cautions=cautions,
        source=replace(source, rows=()),
        _store=store,
        _rows=body,
        _decimal=decimal,
    )


def _not_data(store: CellStore, rows: Ints, start: TableStart) -> Ints:
    """Find, among some rows, one of units, copies of the header, and a closing total or fence."""
    if not len(rows):
        return rows
    skipped = []
    if start.has_header:
        if all(_UNIT.fullmatch(cell) for cell in store.row(rows[0])):
            skipped.append(rows[0])
        skipped += _copies_of(start.row, store, rows).tolist()
    last_rows_label = next(cell for cell in store.row(rows[-1]) if cell)
    if label_key(last_rows_label).rstrip(":") in _TOTALS or last_rows_label == _CODE_FENCE:
        skipped.append(rows[-1])
    return np.unique(np.array(skipped, dtype=np.int64))


def _copies_of(original: int, store: CellStore, rows: Ints) -> Ints:
    """Return those of the rows that start with all the cells of the original."""
    for position in range(store.widths[original]):
        rows = rows[store.column(position, rows) == store.column(position, original)]
    return rows


def _refuse_long_rows(store: CellStore, body: Ints, width: int, file: str, separator: str) -> None:
    """Refuse a row that spills past the header, as its cells may have shifted."""
    long_rows = body[store.widths[body] > width]
    if long_rows.size:
        raise ModelError(
            say(
                "{file}, line {line} has {count} cells, but the header has {header_width}: put "
                "quotes round any cell that holds {separator!r}, or name every column",
                file=file,
                line=store.lines[long_rows[0]],
                count=store.widths[long_rows[0]],
                header_width=width,
                separator=separator,
            )
        )


def _short_row_cautions(store: CellStore, body: Ints, width: int, file: str) -> tuple[str, ...]:
    short_rows = body[store.lengths[body] < width]
    if not short_rows.size:
        return ()
    caution = say_counted(
        "{file} has {count:,} row with fewer cells than its header, on line {line}: check that "
        "its cells have not shifted",
        "{file} has {count:,} rows with fewer cells than its header, the first on line {line}: "
        "check that their cells have not shifted",
        len(short_rows),
        file=file,
        line=store.lines[short_rows[0]],
    )
    return (caution,)
