"""Finds the table in a file or in memory: below any titles, and with only its rows of data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from infra_mdp.reading.sheets.cell_store import CellStore
from infra_mdp.reading.sheets.header import TableStart, find_start, matches
from infra_mdp.reading.sheets.memory import is_in_memory, memory_name, memory_source
from infra_mdp.reading.sheets.not_data import NotData, find_not_data
from infra_mdp.reading.sheets.roles import TableColumns, TableKind
from infra_mdp.reading.sheets.rows import file_source, no_such_sheet
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet
from infra_mdp.reading.sheets.source import FIRST_SHEET, Source
from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.wording import first_few

READING_OPTIONS = ("sheet", "encoding", "decimal", "header")
_TOP_ROWS = 100  # enough for rows of data to outnumber any titles, and so show the usual width
_MOST_LINES_NAMED = 5  # keeps a message to a few lines


class EmptyTableError(ModelError):
    """A table has a header, but no rows."""


class _StoredTable(NamedTuple):
    source: Source
    file: str
    store: CellStore


_already_open: ContextVar[dict[str, _StoredTable] | None] = ContextVar("open", default=None)


@contextmanager
def opening_files_once() -> Iterator[None]:
    """Keep the cells of each file that is read in the block, for several readings of it."""
    token = _already_open.set({})
    try:
        yield
    finally:
        _already_open.reset(token)


def read_table(
    table: Any,
    kind: TableKind,
    columns: Mapping[str, ColumnName] | None = None,
    where: Mapping[str, Any] | None = None,
    **options: Any,
) -> TableColumns:
    """Read a table of some kind, ready to give its columns by role.

    ``columns`` and ``where`` are the user's, and ``options`` those of :func:`read_sheet`.
    """
    named = kind.named(columns or {})
    sheet = read_sheet(table, kind.expected(named), named_by=kind.names_of_rows(named), **options)
    sheet = sheet.filtered(where or {})
    return TableColumns(sheet, named, kind, cautions=list(sheet.cautions))


def read_sheet(
    path: Any,
    expected: Iterable[ColumnName] = (),
    *,
    named_by: Iterable[ColumnName] = (),
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sheet:
    """Read the table in a CSV or TSV file, in a workbook, or in memory.

    Args:
        path: The file. Its content decides how it is read, not its extension. Or else a
            DataFrame, a mapping of columns, or a list of rows.
        expected: Headings that the table may have. The row with most of them is the header.
        named_by: The columns that may say what each row is of, and so may label a total.
        header: Whether there is a header, where neither its names nor its shape show that.
        sheet: The workbook's sheet, if several hold tables.
        encoding: Needed only beyond UTF-8, UTF-16, Windows-1252 and Shift_JIS.
        decimal: "." or ",", where numbers such as 1,234 do not show which.
    """
    if decimal not in (None, ".", ","):
        raise ModelError(say('decimal must be "." or ",", not {given!r}', given=decimal))
    source, file, store = _stored(path, sheet, encoding)
    if source.given_columns:
        if header is False:
            raise ModelError(say("{file} has headings, so header cannot be false", file=file))
        header = True
    if not len(store):
        raise ModelError(say("{file} is empty", file=file))

    start = _start(store, source, expected, header)
    below_header = np.arange(start.first_of_data, len(store))
    name_positions = _positions(named_by, start.headings)
    not_data = find_not_data(store, below_header, start, name_positions)
    body = np.delete(below_header, not_data.rows - start.first_of_data)
    if not len(body):
        line = store.lines[start.row]
        raise EmptyTableError(
            say("{file} has no rows under its header on line {line}", file=file, line=line)
        )

    cautions = _doubtful_total_cautions(store, not_data, file)
    if start.has_header and source.separator:
        _refuse_long_rows(store, body, len(start.headings), file, source.separator)
        cautions += _short_row_cautions(store, body, len(start.headings), file)
    if encoding is not None and not source.separator:
        cautions += (say("{file} is not a text file, so encoding has no effect", file=file),)
    unheaded_columns = int(store.widths[body].max()) - len(start.headings)
    return Sheet(
        file=file,
        short_name=Path(file).name,
        headings=(*map(str, start.headings), *[""] * unheaded_columns),
        skipped=store.lines[not_data.rows],
        source=replace(source, rows=()),
        _cautions=cautions,
        _units=not_data.units,
        _remarks=_remarks(store, start, not_data),
        _store=store,
        _rows=body,
        _decimal=decimal,
    )


def own_sheet(columns: Mapping[str, Any], name: str) -> Sheet:
    """Take columns that were read before, and so have no row to be set aside."""
    source = memory_source(columns, name)
    store = CellStore.from_rows(source.rows)
    return Sheet(
        file=name,
        short_name=name,
        headings=tuple(columns),
        skipped=np.empty(0, dtype=np.int64),
        source=replace(source, rows=()),
        _cautions=(),
        _units=(),
        _remarks=(),
        _store=store,
        _rows=np.arange(1, len(store)),
        _decimal=None,
    )


def _stored(path: Any, sheet: str | None, encoding: str | None) -> _StoredTable:
    """Open a table and store its cells, unless that was done under :func:`opening_files_once`."""
    already_open = _already_open.get()
    if already_open is None or is_in_memory(path):
        return _newly_stored(path, sheet, encoding)
    key = repr((path, sheet, encoding))  # as text, since unchecked options may not be hashable
    if key not in already_open:
        already_open[key] = _newly_stored(path, sheet, encoding)
    return already_open[key]


def _newly_stored(path: Any, sheet: str | None, encoding: str | None) -> _StoredTable:
    source, file = _opened(path, sheet, encoding)
    return _StoredTable(source, file, CellStore.from_rows(source.rows))


def _opened(table: Any, sheet: str | None, encoding: str | None) -> tuple[Source, str]:
    """Return a table's rows, and its name for messages."""
    if isinstance(table, str | os.PathLike):
        return file_source(Path(table), encoding, sheet), str(table)
    if not is_in_memory(table):
        raise ModelError(
            say(
                "a table must be a file, a DataFrame, a mapping of columns or a list of rows, not "
                "{given:.60}",
                given=repr(table),
            )
        )
    name = memory_name(table)
    if sheet is not None and sheet != FIRST_SHEET:
        raise no_such_sheet(name, sheet)
    return memory_source(table, name), name


def _start(
    store: CellStore, source: Source, expected: Iterable[ColumnName], header: bool | None
) -> TableStart:
    """Find the header. Even a DataFrame may have it below the titles of the file it came from."""
    top = [store.row(index) for index in range(min(len(store), _TOP_ROWS))]
    names = [name for name in expected if isinstance(name, str) and not name.isdecimal()]
    has_own_headings = source.given_columns and store.lines[0] == 1
    if has_own_headings and any(matches(name, top[0]) for name in names):
        return TableStart(0, True, top[0])
    return find_start(top, names, header)


def _remarks(store: CellStore, start: TableStart, not_data: NotData) -> list[str]:
    """Return the titles above a table, and the notes that stand alone below it."""
    titles = [cell for row in range(start.row) for cell in store.row(row)]
    last_rows = (set(store.row(row)) - {""} for row in not_data.rows[-_TOP_ROWS:].tolist())
    notes = [cells.pop() for cells in last_rows if len(cells) == 1]
    # The upper row of a header of two rows speaks only for its own columns.
    return [text for text in [*titles, *notes] if not any(text in each for each in start.headings)]


def _positions(names: Iterable[ColumnName], headings: Sequence[str]) -> list[int]:
    """Return the positions of those of some columns that the table has."""
    positions = []
    for name in names:
        if found := matches(str(name), headings):
            positions += found
        elif str(name).isdecimal() and int(name) > 0:
            positions.append(int(name) - 1)
    return positions


def _doubtful_total_cautions(store: CellStore, not_data: NotData, file: str) -> tuple[str, ...]:
    if not not_data.doubtful:
        return ()
    lines = [
        say("line {line} ({cell!r})", line=store.lines[row], cell=label)
        for row, label in sorted(not_data.doubtful.items())
    ]
    caution = say_counted(
        "{file}: {lines} was left out as a total: if it is data, name it otherwise",
        "{file}: {lines} were left out as totals: if any is data, name it otherwise",
        len(lines),
        file=file,
        lines=first_few(lines, _MOST_LINES_NAMED),
    )
    return (caution,)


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
