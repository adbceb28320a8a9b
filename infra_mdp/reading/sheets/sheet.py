"""A table of text cells, which hands out its columns by name or number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from infra_mdp.reading.sheets.cell_store import CellStore
from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.header import matches
from infra_mdp.reading.sheets.numbers import possible_numbers, shown_mark
from infra_mdp.reading.sheets.rows import Source
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.wording import with_commas

ColumnName: TypeAlias = str | int
"""A column's heading, in any letter case, or its number from 1."""

_DITTO_MARKS = {"〃", "″", '"', "''", "”", "々", "↑", "同上", "同"}
_DITTO_MARKS |= {"ditto", "Ditto", "DITTO", "do."}
_MOST_VALUES_NAMED = 20  # keeps a message to a few lines


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text cells.

    Attributes:
        file: The file as the user named it, for messages.
        short_name: The same without its folders.
        headings: One for each column; all blank if the file has no header.
        skipped: The lines under the header that are not data: units, totals, the header again.
        cautions: What looks wrong in the file, though it could be read.
        source: What kind of file it is.
    """

    file: str
    short_name: str
    headings: tuple[str, ...]
    skipped: Ints
    cautions: tuple[str, ...]
    source: Source
    _store: CellStore
    _rows: Ints  # those rows of the store that are in the table
    _decimal: str | None  # the decimal mark, if the user gave it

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
        column = SheetColumn(
            file=self.file,
            name=self.headings[position] or str(position + 1),
            distinct=[self._store.texts[code] for code in used.tolist()],
            codes=codes,
            lines=self.lines,
            decimal=self._decimal_mark,
            counts_from_1904=self.source.counts_from_1904,
        )
        return column if _DITTO_MARKS.isdisjoint(column.distinct) else _without_ditto_marks(column)

    def filtered(self, where: Mapping[str, Any]) -> Sheet:
        """Keep the rows in which each named column holds the given value, or one of a list."""
        if not isinstance(where, Mapping):
            example = '{"OWNER_022": [1, 2]}'
            raise ModelError(
                say("where must map columns to values, as in {example}", example=example)
            )
        sheet = self
        for name, wanted in where.items():
            sheet = replace(sheet, _rows=sheet._rows[sheet._rows_with(name, wanted)])
        return sheet

    def _rows_with(self, name: str, wanted: Any) -> Bools:
        column = self.column(name)
        keys = wanted_keys(wanted)
        rows = column.marks(lambda text: label_key(text) in keys)
        if not rows.any():
            raise ModelError(
                say(
                    "{file}: no row has {column} = {wanted!r}: it holds {values}",
                    file=self.file,
                    column=name,
                    wanted=wanted,
                    values=with_commas(column.distinct[:_MOST_VALUES_NAMED]),
                )
            )
        return rows

    def _position(self, name: ColumnName) -> int:
        """Return a column's position from 0. Digits are a heading first, and a number next."""
        if not isinstance(name, str):
            return self._position_of_number(name)
        found = matches(name, self.headings)
        if len(found) > 1:
            raise ModelError(
                say(
                    "{file} has {count} columns named {column!r}: give the number of one, such as "
                    "{number}",
                    file=self.file,
                    count=len(found),
                    column=name,
                    number=found[0] + 1,
                )
            )
        if found:
            return found[0]
        if name.isdecimal():
            return self._position_of_number(int(name))
        raise self._no_such_column(name)

    def _position_of_number(self, number: int) -> int:
        what = say("a column number in {file}", file=self.file)
        return checks.whole(what, number, at_least=1, at_most=len(self.headings)) - 1

    def _no_such_column(self, name: str) -> ModelError:
        if not any(self.headings):
            return ModelError(
                say(
                    "{file} has no header: give column {column!r} by its number",
                    file=self.file,
                    column=name,
                )
            )
        error = unknown_name(say("column"), name, filter(None, self.headings))
        return ModelError(say("{place}: {error}", place=self.file, error=error))

    def _decimal_mark(self) -> str | None:
        """Take the mark as given, or from the file's other numbers, or from its separator."""
        if self._decimal:
            return self._decimal
        separator = self.source.separator
        if not separator:
            return "."  # a workbook's or a DataFrame's numbers were written out with a point
        texts = self._store.texts
        if mark := shown_mark(map(possible_numbers, texts)):
            return mark
        if separator == ",":
            return "."
        if separator == ";":
            return None
        has_commas = any("," in text and possible_numbers(text) for text in texts)
        return None if has_commas else "."


def wanted_keys(wanted: Any) -> set[str]:
    """Return the label keys that an entry of ``where`` asks for: one value's, or a list's."""
    values = wanted if isinstance(wanted, list | tuple) else [wanted]
    return {label_key(value) for value in values}


def _without_ditto_marks(column: SheetColumn) -> SheetColumn:
    """Give each ditto mark the text above it."""
    is_mark = column.marks(lambda text: text in _DITTO_MARKS)
    if is_mark[0]:
        raise ModelError(
            say("{place}: a ditto mark has nothing above it to repeat", place=column.place(0))
        )
    last_written_row = np.maximum.accumulate(np.where(is_mark, 0, np.arange(len(column))))
    repeated = replace(column, codes=column.codes[last_written_row])
    # Taking every row drops the marks from the distinct texts, as no row holds them now.
    return repeated.where(np.ones(len(column), dtype=bool))
