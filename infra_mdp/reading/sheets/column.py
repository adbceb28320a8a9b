"""One column of a sheet. Each different text is parsed once, however many rows hold it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.numbers import first_number, possible_numbers, shown_mark
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank
from mdp_models.core.language import say, template
from mdp_models.core.wording import with_commas

# These keep a message to a few lines, with enough in it to find the cells.
_MOST_LINES_NAMED = 5
_MOST_LETTERS_IN_A_LIST = 30
_MOST_LETTERS_ALONE = 60


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """The cells of one column: row k holds ``distinct[codes[k]]``, and is on ``lines[k]``.

    ``decimal`` gives the file's decimal mark, if known, for cells such as 1,234 that allow both.
    """

    file: str
    name: str
    distinct: list[str]
    codes: Ints
    lines: Ints
    decimal: Callable[[], str | None]
    counts_from_1904: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def texts(self) -> NDArray[Any]:
        """Return each row's text, trimmed, as an array of objects."""
        return np.array(self.distinct, dtype=object)[self.codes]

    def where(self, rows: Bools) -> SheetColumn:
        """Return the column of only some rows."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        distinct = [self.distinct[code] for code in used.tolist()]
        return replace(self, distinct=distinct, codes=codes, lines=self.lines[rows])

    def marks(self, test: Callable[[str], bool]) -> Bools:
        """Mark the rows whose text passes a test."""
        return np.array([test(text) for text in self.distinct], dtype=bool)[self.codes]

    def numbers(self, *, required: bool = False) -> Floats:
        """Return each row's number. A blank or "n/a" is NaN, or an error if ``required``."""
        cells = [possible_numbers(text) for text in self.distinct]
        not_numbers = [
            code
            for code, cell in enumerate(cells)
            if not cell and (required or not is_blank(self.distinct[code]))
        ]
        if not_numbers:
            raise self.error(not_numbers, template("{place}: {cell} is not a number"))
        mark = self._decimal_mark(cells)
        values = [cell[mark] if mark in cell else first_number(cell) for cell in cells]
        return np.array(values, dtype=float)[self.codes]

    def values(self) -> NDArray[Any]:
        """Return numbers if every filled cell is one, and otherwise texts. A code (03) is text."""
        is_numeric = all(is_blank(text) or possible_numbers(text) for text in self.distinct)
        has_leading_zeros = any(
            text.isdecimal() and text.startswith("0") and len(text) > 1 for text in self.distinct
        )
        return self.numbers() if is_numeric and not has_leading_zeros else self.texts()

    def error(self, codes: list[int], message: str, **fields: object) -> ModelError:
        """Build the error about the first row that holds one of the given distinct texts.

        ``message`` is a template. Beside ``fields``, it gets that row's ``place`` and its ``cell``.
        """
        row = int(np.isin(self.codes, codes).argmax())
        text = self.distinct[self.codes[row]]
        cell = repr(text[:_MOST_LETTERS_ALONE]) if text else say("a blank")
        return ModelError(say(message, place=self.place(row), cell=cell, **fields))

    def place(self, row: int) -> str:
        """Say where a row's cell is."""
        line = self.lines[row]
        return say(
            "{file}, line {line}, column {column}", file=self.file, line=line, column=self.name
        )

    def line_list(self, rows: Bools) -> str:
        """Name the first few of some rows, with what they hold."""
        found = np.flatnonzero(rows)
        named = with_commas(self._line_with_text(row) for row in found[:_MOST_LINES_NAMED])
        if len(found) <= _MOST_LINES_NAMED:
            return named
        return say("{lines} and {count:,} more", lines=named, count=len(found) - _MOST_LINES_NAMED)

    def _line_with_text(self, row: int) -> str:
        text = self.distinct[self.codes[row]][:_MOST_LETTERS_IN_A_LIST]
        return say("line {line} ({cell!r})", line=self.lines[row], cell=text)

    def _decimal_mark(self, cells: list[dict[str, float]]) -> str:
        """Return the mark that the column shows. Where it matters, go by the file's, or ask."""
        if mark := shown_mark(cells):
            return mark
        unclear = [code for code, cell in enumerate(cells) if len(set(cell.values())) > 1]
        if not unclear:
            return "."
        if mark := self.decimal():
            return mark
        question = template(
            "{place}: {cell} may have a decimal mark or a thousands mark: "
            'give decimal="," or decimal="."'
        )
        raise self.error(unclear, question)
