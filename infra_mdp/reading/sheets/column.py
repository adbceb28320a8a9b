"""One column of a sheet. Each different text is parsed once, however many rows hold it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.numbers import first_number, possible_numbers, shown_mark
from infra_mdp.reading.sheets.units import (
    bracketed,
    names_a_multiple,
    size_unit,
    split_unit,
    states_a_multiple,
)
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank
from mdp_models.core.language import say, template
from mdp_models.core.options import option
from mdp_models.core.wording import listed, with_commas

# These keep a message to a few lines, with enough in it to find the cells.
_MOST_LINES_NAMED = 5
_MOST_LETTERS_IN_A_LIST = 30
_MOST_LETTERS_ALONE = 60


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """The cells of one column: row k holds ``distinct[codes[k]]``, and is on ``lines[k]``.

    Attributes:
        decimal: Gives the mark for cells such as 1,234 that allow both, if it is known. It is told
            the mark that the column's other cells show.
        unit: The column's cell in a row of units under the header.
        merged_lines: The lines that repeat a merged cell above them.
        remarks: The table's titles and closing notes, which may give a unit.
    """

    file: str
    name: str
    distinct: list[str]
    codes: Ints
    lines: Ints
    decimal: Callable[[str | None], str | None]
    counts_from_1904: bool = False
    unit: str = ""
    merged_lines: Sequence[int] = ()
    remarks: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.codes)

    def texts(self) -> NDArray[Any]:
        """Return each row's text, trimmed, as an array of objects."""
        return np.array(list(map(str, self.distinct)), dtype=object)[self.codes]

    def where(self, rows: Bools) -> SheetColumn:
        """Return the column of only some rows."""
        distinct, codes = texts_in_use(self.distinct, self.codes[rows])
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
        is_numeric = all(possible_numbers(text) or is_blank(text) for text in self.distinct)
        has_leading_zeros = any(
            text.isdecimal() and text.startswith("0") and len(text) > 1 for text in self.distinct
        )
        return self.numbers() if is_numeric and not has_leading_zeros else self.texts()

    def without_units(self) -> SheetColumn:
        """Return the column with "310 m2" as "310". Its cells and heading must agree on a unit."""
        parts = [split_unit(text) for text in self.distinct]
        of_cells = [unit for _, unit in parts]
        if not any(of_cells):
            return self
        of_heading = map(size_unit, [*bracketed(self.name), *bracketed(self.unit), self.unit])
        units = list(dict.fromkeys(filter(None, [*of_heading, *of_cells])))
        if len(units) > 1:
            odd = [code for code, unit in enumerate(of_cells) if unit not in (None, units[0])]
            message = template(
                "{place}: {cell} is in another unit than the rest ({units} are mixed): convert "
                "them to the one that the costs are for"
            )
            raise self.error(odd, message, units=listed(units))
        return replace(self, distinct=[number for number, _ in parts])

    def doubts_as_amounts(self, *, are_sizes: bool = False) -> list[str]:
        """Return cautions about taking each cell at its face value, as a size or as money."""
        cautions = []
        headings = [f"{self.name} {self.unit}".strip()]
        may_be_millions = not are_sizes and "m" in bracketed(headings[0])
        if not (may_be_millions or names_a_multiple(self.name) or names_a_multiple(self.unit)):
            headings = [remark for remark in self.remarks if states_a_multiple(remark)]
        if headings:
            caution = say(
                "{file}: the heading {heading!r} gives a unit of thousands or more, but the "
                "numbers are taken as they stand: check that sizes, costs and budgets agree in "
                "their units",
                file=self.file,
                heading=headings[0],
            )
            cautions.append(caution)
        is_repeat = np.isin(self.lines, self.merged_lines)
        if is_repeat.any():
            caution = say(
                "{file}, column {column} has cells that are merged over several rows, and each "
                "row gets the whole amount, as on {lines}: if they share it, split it",
                file=self.file,
                column=self.name,
                lines=self.line_list(is_repeat),
            )
            cautions.append(caution)
        return cautions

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
        """Return the mark by which to read the cells that allow both, or ask for it."""
        unclear = [code for code, cell in enumerate(cells) if len(set(cell.values())) > 1]
        if not unclear:
            return "."
        if mark := self.decimal(shown_mark(cells)):
            return mark
        question = template(
            "{place}: {cell} may have a decimal mark or a thousands mark: give {comma} or {point}"
        )
        comma, point = option("decimal", ","), option("decimal", ".")
        raise self.error(unclear, question, comma=comma, point=point)


def texts_in_use(texts: list[str], codes: Ints) -> tuple[list[str], Ints]:
    """Return the texts that some codes stand for, and the codes as indices into those."""
    is_used = np.zeros(len(texts), dtype=bool)
    is_used[codes] = True
    new_code = is_used.cumsum() - 1
    return [texts[code] for code in np.flatnonzero(is_used).tolist()], new_code[codes]
