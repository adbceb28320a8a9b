"""Turns a column, which may hold whatever a DataFrame can, into Python's own plain values."""

import datetime
import decimal
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

LARGEST_EXACT_WHOLE = 10**15 - 1  # a spreadsheet keeps 15 digits, so a longer id is shown as text
_PLAIN = (str, int, float, list, tuple, datetime.date, datetime.time)


def plain_cells(column: NDArray[Any]) -> list[Any]:
    """Return numbers, texts and dates, with None for a missing date. Anything else becomes text.

    Where every time of day is midnight, only the dates are kept.

    >>> plain_cells(np.array(["2020-01-02", "NaT"], dtype="datetime64[ns]"))
    [datetime.date(2020, 1, 2), None]
    """
    if column.dtype.kind in "biufU":
        return list(column.tolist())
    cells = [_plain(cell) for cell in column]
    moments = (cell for cell in cells if isinstance(cell, datetime.datetime))
    if any(moment.time() != datetime.time.min for moment in moments):
        return cells
    return [cell.date() if isinstance(cell, datetime.datetime) else cell for cell in cells]


def is_missing(cell: object) -> bool:
    """Tell whether a cell is None, or one of the marks that NumPy and pandas have for a gap."""
    if isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(cell))
    pandas = sys.modules.get("pandas")  # its marks cannot be here unless it is loaded
    return cell is None or (pandas is not None and (cell is pandas.NA or cell is pandas.NaT))


def _plain(cell: Any) -> Any:
    if isinstance(cell, str | float):
        return cell
    if is_missing(cell):
        return None
    if hasattr(cell, "to_pydatetime"):
        is_in_calendar = datetime.MINYEAR <= cell.year <= datetime.MAXYEAR
        return cell.to_pydatetime(warn=False) if is_in_calendar else str(cell)
    if isinstance(cell, np.datetime64):
        # For nanoseconds, or a year that Python's calendar lacks, item() gives a bare count.
        moment = cell.astype("datetime64[us]").item()
        return moment if isinstance(moment, datetime.date) else str(cell)
    if isinstance(cell, np.generic) and not isinstance(cell, np.timedelta64):
        cell = cell.item()
    if isinstance(cell, decimal.Decimal):
        return float(cell)
    return cell if isinstance(cell, _PLAIN) else str(cell)
