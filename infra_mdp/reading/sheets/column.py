"""One column of a sheet. Each different text is parsed once, however many rows hold it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.numbers import readings, shown_mark
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank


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

    def line_list(self, rows: Bools) -> str:
        """Name the first few of some rows, with what they hold."""
        found = np.flatnonzero(rows)
        named = (f"line {self.lines[k]} ({self.distinct[self.codes[k]][:30]!r})" for k in found[:5])
        return ", ".join(named) + f" and {len(found) - 5:,} more" * (len(found) > 5)

    def numbers(self, *, required: bool = False) -> Floats:
        """Return each row's number. A blank or "n/a" is NaN, or an error if ``required``."""
        cells = [readings(text) for text in self.distinct]
        bad = [
            code
            for code, cell in enumerate(cells)
            if not cell and (required or not is_blank(self.distinct[code]))
        ]
        if bad:
            raise self.error(bad, "is not a number")
        mark = shown_mark(cells)
        unclear = [code for code, cell in enumerate(cells) if len(set(cell.values())) > 1]
        if unclear and not (mark := mark or self.decimal()):
            remedy = 'give decimal="," or decimal="."'
            raise self.error(unclear, f"may have a decimal mark or a thousands mark: {remedy}")
        values = [cell.get(mark or ".", next(iter(cell.values()), np.nan)) for cell in cells]
        return np.array(values, dtype=float)[self.codes]

    def values(self) -> NDArray[Any]:
        """Return numbers if every filled cell is one, and otherwise texts. A code (03) is text."""
        is_numeric = all(is_blank(text) or readings(text) for text in self.distinct)
        has_codes = any(text.isdecimal() and text[:-1].startswith("0") for text in self.distinct)
        return self.numbers() if is_numeric and not has_codes else self.texts()

    def error(self, codes: list[int], problem: str) -> ModelError:
        """Build the error that names the first row with one of the given distinct texts."""
        row = int(np.isin(self.codes, codes).argmax())
        text = self.distinct[self.codes[row]]
        return ModelError(f"{self.place(row)}: {repr(text[:60]) if text else 'a blank'} {problem}")

    def place(self, row: int) -> str:
        """Say where a row's cell is."""
        return f"{self.file}, line {self.lines[row]}, column {self.name}"
