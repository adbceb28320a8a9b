"""What every kind of table is first turned into: numbered rows of cells."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeAlias

from mdp_models.core import checks
from mdp_models.core.language import say

# A table is held in memory whole. These stop one that would exhaust an ordinary computer's.
MOST_BYTES = 400_000_000
MOST_ROWS = 5_000_000

Cell: TypeAlias = str | float
"""Text, or a fraction that was stored as a number, and so has no marks to be read."""
NumberedRows: TypeAlias = Iterable[tuple[int, Sequence[Cell]]]

# Asks for a workbook's first sheet, or the only table of anything else. No sheet can be so named.
FIRST_SHEET = "[1]"


@dataclass(frozen=True)
class Source:
    """A table's rows, with what its form shows beside them.

    Attributes:
        rows: Each row's line number and cells. They can be gone through only once.
        form: What kind of table it is, for people: "UTF-8 text".
        separator: Empty unless it is a text file.
        counts_from_1904: Whether a workbook's day numbers start in 1904.
        hidden_lines: The rows that a workbook does not show.
        merged_lines: By a column's position, the lines that repeat a merged cell above them.
        given_columns: The columns as they were in memory, if that is how they came. They start
            on line 2, under their headings.
    """

    rows: NumberedRows
    form: str
    separator: str = ""
    counts_from_1904: bool = False
    hidden_lines: Sequence[int] = ()
    merged_lines: Mapping[int, Sequence[int]] = field(default_factory=dict)
    given_columns: Sequence[Any] = ()


def as_cell(value: object) -> Cell:
    """Return a value from a workbook or from memory as a cell. A missing one is blank."""
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return _number_cell(value)
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        is_missing = value != value  # pandas' NaT is a datetime that differs from itself
        return "" if is_missing else value.date().isoformat()
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, numbers.Integral):
        return _number_cell(float(value))
    return str(value)


def _number_cell(number: float) -> Cell:
    if number.is_integer():
        return str(int(number))
    if math.isfinite(number):
        return float(number)
    return "" if math.isnan(number) else str(number)


def check_size(what: str, count: int, limit: int) -> None:
    """Refuse a table that is too large to hold."""
    checks.size(what, count, limit, say("keep only the columns and rows that are needed"))
