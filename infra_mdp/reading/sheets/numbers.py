"""Numbers as people type them: either decimal mark, thousands marks, currency and percent."""

import math
import re
import unicodedata
from collections.abc import Iterable

# Where one of these is the decimal mark, the other marks thousands.
_THOUSANDS_MARK = {".": ",", ",": "."}
# A currency sign (Shift_JIS stores the yen as a backslash), or a space or apostrophe in 1 000.
_DECORATION = re.compile(r"[$€£¥\\円]|(?<=\d)[ '’](?=\d{3}(?!\d))")
# The usual size or cost, which needs no search: with three decimals it could have a thousands mark.
_PLAIN_DECIMAL = re.compile(r"[0-9]{1,15}\.[0-9]{1,2}")


class StoredNumber(str):
    """The text of a number that a workbook or a program held. It means the same under any mark."""

    __slots__ = ()


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    # Inner groups may have two digits, as in India's 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?"
    fraction_only = rf"[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{fraction_only})(?:[eE][-+]?\d+)?")


_SPELLINGS = {mark: _spelling(mark, thousands) for mark, thousands in _THOUSANDS_MARK.items()}


def possible_numbers(text: str) -> dict[str, float]:
    """Return the finite number that a text means under each decimal mark that it allows.

    >>> possible_numbers("1,234"), possible_numbers("1,5"), possible_numbers("good")
    ({'.': 1234.0, ',': 1.234}, {',': 1.5}, {})
    """
    if isinstance(text, StoredNumber):
        return dict.fromkeys(_THOUSANDS_MARK, float(text))
    if _PLAIN_DECIMAL.fullmatch(text):
        return {".": float(text)}
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    digits = _DECORATION.sub("", text.removesuffix("%")).strip()
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(digits):
            value = float(digits.replace(_THOUSANDS_MARK[mark], "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value / 100 if text.endswith("%") else value
    return found


def first_number(possible: dict[str, float]) -> float:
    """Of a text's possible numbers, return that with a decimal point, or else the other, or NaN."""
    return next(iter(possible.values()), math.nan)


def shown_mark(cells: Iterable[dict[str, float]]) -> str | None:
    """Return the decimal mark, if the cells that allow only one agree on it."""
    marks = {next(iter(cell)) for cell in cells if len(cell) == 1}
    return marks.pop() if len(marks) == 1 else None
