"""A table of text cells, which hands out its columns by name or number."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.cell_store import CellStore
from infra_mdp.reading.sheets.column import SheetColumn, texts_in_use
from infra_mdp.reading.sheets.header import matches
from infra_mdp.reading.sheets.numbers import possible_numbers, shown_mark
from infra_mdp.reading.sheets.source import Source, as_cell
from infra_mdp.reading.sheets.units import split_unit
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted
from mdp_models.core.wording import alternatives, first_few, with_commas

ColumnName: TypeAlias = str | int
"""A column's heading, in any letter case, or its number from 1."""

_DITTO_MARKS = {"〃", "″", '"', "''", "”", "々", "↑", "同上", "同"}
_DITTO_MARKS |= {"ditto", "Ditto", "DITTO", "do."}
_MOST_VALUES_NAMED = 20  # keeps a message to a few lines
# A file separated by commas seldom has decimal ones. Fewer than this may be lists, such as "1,2".
_FEWEST_DECIMAL_COMMAS = 3
_LINE_UNDER_HEADINGS = 2  # of columns in memory


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text cells.

    Attributes:
        file: The file as the user named it, for messages.
        short_name: The same without its folders.
        headings: One for each column; all blank if the file has no header.
        skipped: The lines under the header that are not data: units, totals, the header again.
        source: What kind of file it is.
    """

    file: str
    short_name: str
    headings: tuple[str, ...]
    skipped: Ints
    source: Source
    _cautions: tuple[str, ...]
    _units: Sequence[str]  # the row of them under the header, if there is one
    _remarks: Sequence[str]  # the texts above the header, and in the rows that are not data
    _store: CellStore
    _rows: Ints  # those rows of the store that are in the table
    _decimal: str | None  # the decimal mark, if the user gave it

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def lines(self) -> Ints:
        """The line of the file that each row is on."""
        return self._store.lines[self._rows]

    @property
    def given_rows(self) -> Ints:
        """The index of each row in the columns that were given in memory."""
        return self.lines - _LINE_UNDER_HEADINGS

    @property
    def cautions(self) -> tuple[str, ...]:
        """What looks wrong in the table, though it could be read."""
        hidden = self.lines[np.isin(self.lines, self.source.hidden_lines)].tolist()
        if not hidden:
            return self._cautions
        caution = say_counted(
            "{file} has {count:,} hidden row, on line {lines}, which was read like the others: "
            "delete it if it does not belong",
            "{file} has {count:,} hidden rows, on lines {lines}, which were read like the others: "
            "delete any that do not belong, or choose rows with where",
            len(hidden),
            file=self.file,
            lines=first_few(hidden, _MOST_VALUES_NAMED),
        )
        return (*self._cautions, caution)

    def find(self, *names: str) -> str | None:
        """Return the first of the names that heads a column."""
        return next((name for name in names if matches(name, self.headings)), None)

    def column(self, name: ColumnName) -> SheetColumn:
        """Return a column. Case, spaces and punctuation in its heading do not matter."""
        position = self._position(name)
        distinct, codes = texts_in_use(self._store.texts, self._store.column(position, self._rows))
        column = SheetColumn(
            file=self.file,
            name=self.headings[position] or str(position + 1),
            distinct=distinct,
            codes=codes,
            lines=self.lines,
            decimal=self.decimal_mark,
            counts_from_1904=self.source.counts_from_1904,
            unit=self._units[position] if position < len(self._units) else "",
            merged_lines=self.source.merged_lines.get(position, ()),
            remarks=self._remarks,
        )
        return column if _DITTO_MARKS.isdisjoint(column.distinct) else _without_ditto_marks(column)

    def carried(self, name: ColumnName) -> NDArray[Any]:
        """Return a column that is only passed on. One from memory keeps its type."""
        if not self.source.given_columns:
            return self.column(name).values()
        given = self.source.given_columns[self._position(name)]
        return np.asarray(given)[self.given_rows]

    def filtered(self, where: Mapping[str, Any]) -> Sheet:
        """Keep the rows in which each named column holds the given value, or one of a list."""
        if not isinstance(where, Mapping):
            example = '{"OWNER_022": [1, 2]}'
            raise ModelError(
                say("where must map columns to values, as in {example}", example=example)
            )
        is_kept = np.ones(len(self), dtype=bool)
        cautions: list[str] = []
        for name, wanted in where.items():
            column = self.column(name)
            is_kept &= _rows_with(column, wanted)
            cautions += _unmatched_cautions(column, wanted)
        if not is_kept.any():
            raise ModelError(
                say("{file}: no row has all of {where!r}", file=self.file, where=dict(where))
            )
        return replace(self, _rows=self._rows[is_kept], _cautions=(*self._cautions, *cautions))

    def decimal_mark(self, shown: str | None, lists: Collection[str] = ()) -> str | None:
        """Take the mark as given, as a column has ``shown``, or as the rest of the table shows.

        ``lists`` are texts, such as the ratings "6,5", that only look like numbers.
        """
        if mark := self._decimal or shown:
            return mark
        separator = self.source.separator
        if not separator:
            # Where numbers can be stored, another column's "1,2" or "3.1" is a list or a code.
            return None
        texts = [text for text in self._store.texts if text not in lists]
        cells = [cell for cell in map(possible_numbers, texts) if len(cell) == 1]
        mark = shown_mark(cells)
        if mark == separator and len(cells) < _FEWEST_DECIMAL_COMMAS:
            return None
        if mark:
            return mark
        if separator == ",":
            return "."
        if separator == ";":
            return None
        has_commas = any("," in text and possible_numbers(split_unit(text)[0]) for text in texts)
        return None if has_commas else "."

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


def _wanted_values(wanted: Any) -> dict[str, Any]:
    """Return what an entry of ``where`` asks for, one value or several, by their label keys."""
    is_several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    return {label_key(as_cell(value)): value for value in (wanted if is_several else [wanted])}


def _rows_with(column: SheetColumn, wanted: Any) -> Bools:
    keys = _wanted_values(wanted)
    rows = column.marks(lambda text: label_key(text) in keys)
    if not rows.any():
        raise ModelError(
            say(
                "{file}: no row has {column} = {wanted!r}: it holds {values}",
                file=column.file,
                column=column.name,
                wanted=wanted,
                values=with_commas(column.distinct[:_MOST_VALUES_NAMED]),
            )
        )
    return rows


def _unmatched_cautions(column: SheetColumn, wanted: Any) -> list[str]:
    """Warn of the wanted values that no row has, which may be misspelt."""
    held = set(map(label_key, column.distinct))
    unmatched = [repr(value) for key, value in _wanted_values(wanted).items() if key not in held]
    if not unmatched:
        return []
    caution = say(
        "{file}: no row has {column} = {wanted}, so check its spelling: the column holds {values}",
        file=column.file,
        column=column.name,
        wanted=alternatives(unmatched),
        values=first_few(column.distinct, _MOST_VALUES_NAMED),
    )
    return [caution]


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
