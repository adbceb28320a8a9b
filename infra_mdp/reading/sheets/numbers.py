"""Numbers as people type them: either decimal mark, thousands marks, currency and percent."""

import math
import re
import unicodedata
from collections.abc import Iterable

_DECORATION = re.compile(r"[$€£¥\\円]|(?<=\d)[ '’](?=\d{3}(?!\d))")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """Return the finite number that a text means under each decimal mark that it allows."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    digits = _DECORATION.sub("", text.removesuffix("%")).strip()
    found = {}
    for mark, other in (".,", ",."):
        if _SPELLINGS[mark].fullmatch(digits):
            value = float(digits.replace(other, "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value / 100 if text.endswith("%") else value
    return found


def shown_mark(cells: Iterable[dict[str, float]]) -> str | None:
    """Return the decimal mark, if the cells that allow only one agree on it."""
    marks = {next(iter(cell)) for cell in cells if len(cell) == 1}
    return marks.pop() if len(marks) == 1 else None
