"""Every filled row of a file, stored compactly: a cell is an index into the file's texts."""

from __future__ import annotations

import itertools
import re
import unicodedata
from array import array
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.numbers import StoredNumber
from infra_mdp.reading.sheets.rows import APOSTROPHE
from infra_mdp.reading.sheets.source import Cell, NumberedRows
from mdp_models.core.arrays import Ints

# A terminal's colour codes, control characters, and marks that have no width.
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f]")
BLANK = 0  # the index of the empty text


@dataclass(frozen=True, eq=False)
class CellStore:
    """Row k is ``cells[starts[k]:starts[k] + widths[k]]``.

    Attributes:
        texts: Each different text of the file, once. The first is the blank. A number that was
            stored is a ``StoredNumber``, apart from any typed text that looks the same.
        cells: Every row's cells end to end, as indices into ``texts``.
        starts: Where each row starts in ``cells``.
        widths: How many cells each row has, up to its last filled one.
        lines: The line of the file that each row is on.
        lengths: How many cells each row has as written, blank ones included.
    """

    texts: list[str]
    cells: NDArray[Any]
    starts: Ints
    widths: Ints
    lines: Ints
    lengths: Ints

    @classmethod
    def from_rows(cls, rows: NumberedRows) -> CellStore:
        """Store rows with their cells trimmed, and leave out the blank ones."""
        # A text that has not been seen yet gets the next number when it is looked up.
        spellings: defaultdict[Cell, int] = defaultdict(itertools.count().__next__)
        number_of = spellings.__getitem__
        spelled_cells = array("i")
        row_ends = array("q")
        lines = array("q")
        for line, row in rows:
            spelled_cells.extend(map(number_of, row))
            row_ends.append(len(spelled_cells))
            lines.append(line)

        # Each spelling is tidied once, and those that then agree become one text.
        texts: dict[Cell, int] = {"": BLANK}
        text_of_spelling = [
            texts.setdefault(tidy_text(cell) if isinstance(cell, str) else cell, len(texts))
            for cell in spellings
        ]
        cells = np.array(text_of_spelling, dtype=np.int32)[np.asarray(spelled_cells)]

        bounds = np.append(0, row_ends).astype(np.int64)
        starts, ends = bounds[:-1], bounds[1:]
        widths = _filled_up_to(cells)[ends] - starts
        is_filled = widths > 0
        return cls(
            texts=[text if isinstance(text, str) else StoredNumber(text) for text in texts],
            cells=cells,
            starts=starts[is_filled],
            widths=widths[is_filled],
            lines=np.asarray(lines)[is_filled],
            lengths=(ends - starts)[is_filled],
        )

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """Return one row's texts."""
        start = self.starts[index]
        codes = self.cells[start : start + self.widths[index]]
        return [self.texts[code] for code in codes.tolist()]

    def column(self, position: int, rows: Ints | int) -> Ints:
        """Return the text indices at one position of the given rows."""
        codes = self.cells.take(self.starts[rows] + position, mode="clip")
        return np.where(position < self.widths[rows], codes, BLANK)


def _filled_up_to(cells: NDArray[Any]) -> NDArray[Any]:
    """Return, at each n from 0 to the count, the length of ``cells[:n]`` less its last blanks."""
    reach = np.arange(len(cells) + 1, dtype=np.int32)
    np.copyto(reach[1:], 0, where=cells == BLANK)
    return np.maximum.accumulate(reach, out=reach)


def tidy_text(text: str) -> str:
    """Return a text as a cell would hold it: trimmed, and without what cannot be seen."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text).replace(APOSTROPHE, "'"))
    text = text.strip()
    # ="007" is how exports keep leading zeros from a spreadsheet.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
