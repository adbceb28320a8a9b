"""Finds the table in a file, below any titles, and its columns by name or number."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from infra_mdp.reading.sheets.cell_store import CellStore
from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.header import find_start, joined_headings, matches
from infra_mdp.reading.sheets.numbers import readings, shown_mark
from infra_mdp.reading.sheets.rows import Source, frame_rows, read_rows
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key

ColumnName: TypeAlias = str | int
"""A column's heading, in any letter case, or its number from 1."""

_TOP_ROWS = 100
_TOTALS = {"total", "totals", "grand total", "sum", "合計", "計", "総計"}
_DITTO_MARKS = {
    "〃",
    "″",
    '"',
    "''",
    "”",
    "々",
    "↑",
    "同上",
    "同",
    "ditto",
    "Ditto",
    "DITTO",
    "do.",
}
_UNIT = re.compile(r"\(.*\)|\[.*\]|[-$€£¥円%]?")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text cells.

    Attributes:
        file: The file's name, for messages.
        headings: One for each column; all blank if the file has no header.
        skipped: The lines under the header that are not data: units, totals, the header again.
        cautions: What looks wrong in the file, though it could be read.
        source: What kind of file it is.
    """

    file: str
    headings: tuple[str, ...]
    skipped: Ints
    cautions: tuple[str, ...]
    source: Source
    _store: CellStore
    _rows: Ints
    _decimal: str | None

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def lines(self) -> Ints:
        """The line of the file that each row is on."""
        return self._store.lines[self._rows]

    def find(self, *names: str) -> str | None:
        """Return the first of the names that heads a column."""
        return next((name for name in names if matches(name, self.headings)), None)

    def column(self, name: ColumnName) -> SheetColumn:
        """Return a column. Case, spaces and punctuation in its heading do not matter."""
        position = self._position(name)
        used, codes = np.unique(self._store.column(position, self._rows), return_inverse=True)
        distinct = [self._store.texts[code] for code in used.tolist()]
        heading, is_1904 = (
            self.headings[position] or str(position + 1),
            self.source.counts_from_1904,
        )
        column = SheetColumn(
            self.file, heading, distinct, codes, self.lines, self._decimal_mark, is_1904
        )
        return column if _DITTO_MARKS.isdisjoint(distinct) else _without_ditto_marks(column)

    def where(self, rows: Bools) -> Sheet:
        """Return the table of only some rows."""
        return replace(self, _rows=self._rows[rows])

    def _position(self, name: ColumnName) -> int:
        found = matches(name, self.headings) if isinstance(name, str) else []
        if len(found) > 1:
            raise ModelError(
                f"{self.file} has {len(found)} columns named {name!r}: "
                f"give the number of one, such as {found[0] + 1}"
            )
        if found:
            return found[0]
        if isinstance(name, str) and not name.isdecimal():
            if not any(self.headings):
                raise ModelError(f"{self.file} has no header: give column {name!r} by its number")
            error = unknown_name("column", name, filter(None, self.headings))
            raise ModelError(f"{self.file}: {error}")
        number = int(name) if isinstance(name, str) else name
        what = f"a column number in {self.file}"
        return checks.whole(what, number, at_least=1, at_most=len(self.headings)) - 1

    def _decimal_mark(self) -> str | None:
        """Take the mark as given, or from the file's other numbers, or from its separator."""
        if self._decimal or not self.source.separator:
            return self._decimal or "."
        if mark := shown_mark(map(readings, self._store.texts)):
            return mark
        has_commas = any("," in text and readings(text) for text in self._store.texts)
        is_plain = self.source.separator == "," or (self.source.separator != ";" and not has_commas)
        return "." if is_plain else None


def _without_ditto_marks(column: SheetColumn) -> SheetColumn:
    """Give each ditto mark the text above it."""
    is_mark = column.marks(_DITTO_MARKS.__contains__)
    if is_mark[0]:
        raise ModelError(f"{column.place(0)}: a ditto mark has nothing above it to repeat")
    above = np.maximum.accumulate(np.where(is_mark, 0, np.arange(len(column))))
    return replace(column, codes=column.codes[above]).where(np.ones(len(column), dtype=bool))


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
        raise ModelError(f'decimal must be "." or ",", not {decimal!r}')
    if is_frame(path):
        source, path, header = Source(frame_rows(path), "", "a table"), "the DataFrame", True
    else:
        source = read_rows(Path(path), encoding, sheet)
    store = CellStore.from_rows(source.rows)
    if not len(store):
        raise ModelError(f"{path} is empty")
    top = [store.row(index) for index in range(min(len(store), _TOP_ROWS))]
    names = [name for name in expected if isinstance(name, str) and not name.isdecimal()]
    start, has_header = find_start(top, names, header)
    headings = top[start] if has_header else []
    for upper in (start - 1, start) if header is not False else ():
        is_inside = 0 <= upper < len(top) - 2 and (upper < start or has_header)
        if is_inside and (joined := joined_headings(top[upper], top[upper + 1])):
            start, has_header, headings = upper + 1, True, joined
            break
    body = np.arange(start + has_header, len(store))
    skipped = _not_data(store, body, start if has_header else None)
    body = np.setdiff1d(body, skipped, assume_unique=True)
    if not len(body):
        raise ModelError(f"{path} has no rows under its header on line {store.lines[start]}")
    cautions: list[str] = []
    if has_header and source.separator:
        _check_widths(store, body, len(headings), f"{path}", source.separator)
        if (short := body[store.lengths[body] < len(headings)]).size:
            cautions.append(
                f"{path} has {len(short):,} row(s) with fewer cells than its header, the first on "
                f"line {store.lines[short[0]]}: check that their cells have not shifted"
            )
    headings += [""] * (int(store.widths[body].max()) - len(headings))
    source = replace(source, rows=())
    return Sheet(
        f"{path}",
        tuple(headings),
        store.lines[skipped],
        tuple(cautions),
        source,
        store,
        body,
        decimal,
    )


def _not_data(store: CellStore, body: Ints, header: int | None) -> Ints:
    """Find a row of units, a closing total or code fence, and copies of the header."""
    if not len(body):
        return body
    skipped = []
    if header is not None:
        if all(_UNIT.fullmatch(cell) for cell in store.row(body[0])):
            skipped.append(body[0])
        copies = body
        for position in range(store.widths[header]):
            copies = copies[store.column(position, copies) == store.column(position, header)]
        skipped += copies.tolist()
    last = next(cell for cell in store.row(body[-1]) if cell)
    if label_key(last).rstrip(":") in _TOTALS or last == "```":
        skipped.append(body[-1])
    return np.unique(np.array(skipped, dtype=np.int64))


def _check_widths(store: CellStore, body: Ints, width: int, file: str, separator: str) -> None:
    """Refuse a row that spills past the header, as its cells may have shifted."""
    if (long := body[store.widths[body] > width]).size:
        raise ModelError(
            f"{file}, line {store.lines[long[0]]} has {store.widths[long[0]]} cells, but the header "
            f"has {width}: put quotes round any cell that holds {separator!r}, or name every column"
        )
