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

from infra_mdp.reading.sheets.rows import APOSTROPHE, NumberedRows
from mdp_models.core.arrays import Ints

_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f]")


@dataclass(frozen=True, eq=False)
class CellStore:
    """Row k is ``cells[starts[k]:starts[k] + widths[k]]``, up to its last filled cell.

    Text 0 is the blank. ``lengths`` counts each row's cells as written, blank ones included.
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
        spellings: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        code_of, cells, ends, lines = spellings.__getitem__, array("i"), array("q"), array("q")
        for line, row in rows:
            cells.extend(map(code_of, row))
            ends.append(len(cells))
            lines.append(line)
        texts = {"": 0}
        tidied = [texts.setdefault(_tidy(text), len(texts)) for text in spellings]
        codes = np.array(tidied, dtype=np.int32)[np.asarray(cells)]
        bounds = np.append(0, ends).astype(np.int64)
        # The place of the last filled cell up to each row's end.
        reach = np.arange(len(codes) + 1, dtype=np.int32)
        reach[1:] *= codes > 0
        widths = np.maximum.accumulate(reach, out=reach)[bounds[1:]] - bounds[:-1]
        kept = widths > 0
        by_row = (bounds[:-1], widths, np.asarray(lines), np.diff(bounds))
        return cls(list(texts), codes, *(each[kept] for each in by_row))

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """Return one row's texts."""
        codes = self.cells[self.starts[index] :][: self.widths[index]]
        return [self.texts[code] for code in codes.tolist()]

    def column(self, position: int, rows: Ints | int) -> Ints:
        """Return the text indices at one position of the given rows."""
        codes = self.cells.take(self.starts[rows] + position, mode="clip")
        return np.where(position < self.widths[rows], codes, 0)


def _tidy(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text).replace(APOSTROPHE, "'"))
    text = text.strip()
    # ="007" is how exports keep leading zeros from a spreadsheet.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
