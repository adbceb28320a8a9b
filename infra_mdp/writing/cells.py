"""Makes a workbook's cells: text stays text, and what a spreadsheet cannot hold becomes text."""

import copy
import datetime
import re
from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

from infra_mdp.characters import for_xml
from mdp_models.core.cells import LARGEST_EXACT_WHOLE

MOST_LETTERS = 32_767  # in one cell of Excel, which counts them in UTF-16
_UTF16_BYTES = 2
# Spreadsheets have no dates before 1900, and disagree on its first two months. The very last
# second could be rounded into the year 10000.
_FIRST_DATE = datetime.date(1900, 3, 1)
_LAST_MOMENT = datetime.datetime(9999, 12, 31, 23, 59, 59)
# In a workbook, _x0041_ stands for the letter A, unless its first mark is itself so escaped.
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_STYLES: WeakKeyDictionary[Any, dict[Hashable, Any]] = WeakKeyDictionary()  # by sheet, then look


def typed_cell(sheet: Any, value: Any) -> Any:
    """Return a cell for one of ``plain_cells``. A time is the one on the clock in its own zone."""
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, datetime.datetime | datetime.time):
        value = value.replace(tzinfo=None)
    if _is_held_as_it_is(value):
        return WriteOnlyCell(sheet, value)
    cell = WriteOnlyCell(sheet, _stored_text(str(value)))
    cell.data_type = "s"  # even if it looks like a formula or an error
    return cell


def styled(cell: Any, look: Hashable, apply: Callable[[Any], None]) -> Any:
    """Give a cell a style, which is built just once for each look: openpyxl is slow at that."""
    styles = _STYLES.setdefault(cell.parent, {})
    key = look, cell.number_format  # which a date has of its own
    if key not in styles:
        apply(cell)
        styles[key] = cell._style
    cell._style = copy.copy(styles[key])
    return cell


def _is_held_as_it_is(value: Any) -> bool:
    """Tell whether a spreadsheet holds a value as it is: a blank, a number, a date or a time."""
    if isinstance(value, float):
        return abs(value) != float("inf")
    if isinstance(value, int):
        return abs(value) <= LARGEST_EXACT_WHOLE
    if isinstance(value, datetime.datetime):
        return value.date() >= _FIRST_DATE and value <= _LAST_MOMENT
    if isinstance(value, datetime.date):
        return value >= _FIRST_DATE
    return value is None or isinstance(value, datetime.time)


def _stored_text(text: str) -> str:
    stored = _LIKE_AN_ESCAPE.sub("_x005F_", for_xml(text))
    encoded = stored.encode("utf-16-le")
    if len(encoded) <= MOST_LETTERS * _UTF16_BYTES:
        return stored
    start = encoded[: (MOST_LETTERS - 1) * _UTF16_BYTES].decode("utf-16-le", errors="ignore")
    return f"{start}…"
