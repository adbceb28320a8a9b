"""Finds a table's header below any titles, and matches names to its headings."""

import itertools
import re
import statistics
from collections.abc import Sequence

from mdp_models.core import checks
from mdp_models.core.labels import is_blank, label_key

_NUMERIC = re.compile(r"[-+$€£¥.]?\d")
_JOINT = " / "


def matches(name: str, headings: Sequence[str]) -> list[int]:
    """Find a heading as it is written, or else loosely, without its (unit), or by its lower row."""
    for key in (str, _loose, _without_unit, lambda text: _without_unit(text.split(_JOINT)[-1])):
        wanted = name if key is str else _loose(name)
        if found := [k for k, heading in enumerate(headings) if wanted and key(heading) == wanted]:
            return found
    return []


def _without_unit(heading: str) -> str:
    return _loose(re.sub(r"[(\[（].*", "", heading))


def _loose(heading: str) -> str:
    return re.sub(r"[\W_]", "", label_key(heading))


def find_start(top: list[list[str]], names: list[str], header: bool | None) -> tuple[int, bool]:
    """Return the table's first row, and whether it is a header."""
    filled = [sum(map(bool, row)) for row in top]
    usual = statistics.median_high(filled)
    if header is None or checks.flag("header", header):
        scores = [
            (sum(bool(matches(name, row)) for name in names) * (2 * count > usual), count)
            for row, count in zip(top[:30], filled, strict=False)
        ]
        if max(scores)[0]:
            return scores.index(max(scores)), True
    # A title has fewer cells than the table's rows, though a header may lack its corner.
    start = next(
        k
        for k, row in enumerate(top)
        if filled[k] >= usual
        or (filled[k] >= max(usual - 1, 2) and len(row) >= usual)
        or (usual > 1 and not _heads(row, top[k + 1 :]) and _NUMERIC.match(row[0]) and row[1:])
    )
    return start, _heads(top[start], top[start + 1 :]) if header is None else header


def _heads(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has words where the rows below have numbers or dates."""
    for position, cell in enumerate(row):
        under = [each[position] for each in below if position < len(each) and each[position]]
        is_numeric = 2 * sum(bool(_NUMERIC.match(text)) for text in under) > len(under)
        if is_numeric and not _NUMERIC.match(cell) and not is_blank(cell) and cell not in under:
            return True
    return False


def joined_headings(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return two rows as one header, if the upper names groups of the lower's columns."""
    upper, lower = (row + [""] * (max(len(upper), len(lower)) - len(row)) for row in (upper, lower))
    spread = upper[:1]
    for cell in upper[1:]:
        spread.append(cell or spread[-1])
    pairs = list(zip(spread, lower, strict=True))
    groups = [[x for _, x in run] for top, run in itertools.groupby(pairs, lambda x: x[0]) if top]
    wide = [group for group in groups if len(group) > 1]
    alone = [(top, below) for top, below in pairs if top and spread.count(top) == 1]
    if not wide or not all(all(group) and len(set(group)) == len(group) for group in wide):
        return None
    # Under a heading that stands alone, a row of data would have a value of its own.
    if not all(below in ("", top) for top, below in alone):
        return None
    if not alone and len(set(lower)) == len(lower):
        return None
    return [_JOINT.join(dict.fromkeys(filter(None, pair))) for pair in pairs]
