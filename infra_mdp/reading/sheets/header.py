"""Finds a table's header below any titles, and matches names to its headings."""

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from mdp_models.core import checks
from mdp_models.core.labels import is_blank, label_key

_NUMERIC = re.compile(r"[-+$€£¥.]?\d")  # how a number or a date starts
_JOINT = " / "  # between the two parts of a heading that takes two rows
_LOWEST_NAMED_HEADER = 30  # rows; this leaves room for a long block of titles and notes


@dataclass(frozen=True)
class TableStart:
    """Where a table starts. ``row`` is its header's last row, or without one its first of data."""

    row: int
    has_header: bool
    headings: Sequence[str] = ()

    @property
    def first_of_data(self) -> int:
        """The first row below any header."""
        return self.row + 1 if self.has_header else self.row


def matches(name: str, headings: Sequence[str]) -> list[int]:
    """Find a heading as it is written, or else loosely, without its (unit), or by its lower row."""
    if name and name in headings:
        return [k for k, heading in enumerate(headings) if heading == name]
    wanted = loose_key(name)
    if not wanted:
        return []
    for key in (loose_key, without_unit, _lower_part):
        if found := [k for k, heading in enumerate(headings) if key(heading) == wanted]:
            return found
    return []


def loose_key(heading: str) -> str:
    """Return what is left of a heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", label_key(heading))


def without_unit(heading: str) -> str:
    """Return the loose key of what stands before any bracket."""
    return loose_key(re.sub(r"[(\[（].*", "", heading))


def _lower_part(heading: str) -> str:
    return without_unit(heading.split(_JOINT)[-1])


def find_start(top: list[list[str]], names: list[str], header: bool | None) -> TableStart:
    """Find where the table starts, and its headings.

    Args:
        top: The first filled rows of the file.
        names: Headings that the table may have.
        header: Whether there is a header, if the user has said.
    """
    start = _start_by_one_row(top, names, header)
    if header is False:
        return start
    # The row that was found may be the lower of two rows of headings, or the upper.
    upper_rows = [start.row - 1, start.row] if start.has_header else [start.row - 1]
    for upper in upper_rows:
        lower = upper + 1
        has_data_below = lower + 1 < len(top)
        if upper >= 0 and has_data_below:
            headings = _joined_headings(top[upper], top[lower])
            if headings:
                return TableStart(lower, True, headings)
    return start


def _start_by_one_row(top: list[list[str]], names: list[str], header: bool | None) -> TableStart:
    """Take the row with the expected names, or else the first that is no title."""
    usual_width = statistics.median_high(map(_filled_count, top))
    if header is None or checks.flag("header", header):
        named = _row_with_most_names(top[:_LOWEST_NAMED_HEADER], names, usual_width)
        if named is not None:
            return TableStart(named, True, top[named])
    row = next(k for k in range(len(top)) if _is_in_table(top[k], top[k + 1 :], usual_width))
    has_header = _is_header_by_shape(top[row], top[row + 1 :]) if header is None else header
    return TableStart(row, has_header, top[row] if has_header else ())


def _filled_count(row: list[str]) -> int:
    return sum(1 for cell in row if cell)


def _row_with_most_names(rows: list[list[str]], names: list[str], usual_width: int) -> int | None:
    """Return the row that has most of the names, if any has one. A tie goes to the fuller row."""
    scores = {}
    for index, row in enumerate(rows):
        filled = _filled_count(row)
        if filled <= usual_width / 2:
            continue  # a title, such as "Date: 2024", may hold a name too
        if named := sum(1 for name in names if matches(name, row)):
            scores[index] = (named, filled)
    return max(scores, key=scores.__getitem__, default=None)


def _is_in_table(row: list[str], below: list[list[str]], usual_width: int) -> bool:
    """Tell a row of the table from a title, which has fewer cells."""
    filled = _filled_count(row)
    if filled >= usual_width:
        return True
    lacks_only_its_corner = filled >= max(usual_width - 1, 2) and len(row) >= usual_width
    if lacks_only_its_corner:
        return True
    # A short row of data, as in a triangular matrix, starts with a number and goes on.
    starts_as_data = len(row) > 1 and bool(_NUMERIC.match(row[0]))
    return usual_width > 1 and starts_as_data and not _is_header_by_shape(row, below)


def _is_header_by_shape(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has a word where the rows below have numbers or dates."""
    for position, cell in enumerate(row):
        under = [each[position] for each in below if position < len(each) and each[position]]
        numbers_under = sum(1 for text in under if _NUMERIC.match(text))
        is_word = not _NUMERIC.match(cell) and not is_blank(cell)
        if is_word and numbers_under > len(under) / 2 and cell not in under:
            return True
    return False


def _joined_headings(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return two rows as one header, if the upper names groups of the lower's columns."""
    width = max(len(upper), len(lower))
    lower = _padded(lower, width)
    # A group's name stands over its first column only, so it is spread to the right.
    group_names = _padded(upper, width)
    for position in range(1, width):
        group_names[position] = group_names[position] or group_names[position - 1]
    pairs = list(zip(group_names, lower, strict=True))

    runs = itertools.groupby(pairs, key=lambda pair: pair[0])
    groups = [[below for _, below in run] for name, run in runs if name]
    wide_groups = [group for group in groups if len(group) > 1]
    if not wide_groups:
        return None
    if not all(all(group) and _all_differ(group) for group in wide_groups):
        return None

    # Under a heading that stands alone, a row of data would have a value of its own.
    alone = [(name, below) for name, below in pairs if name and group_names.count(name) == 1]
    if any(below not in ("", name) for name, below in alone):
        return None
    # With no such heading, a lower row that can stand by itself is the whole header.
    if not alone and _all_differ(lower):
        return None
    return [_joined(name, below) for name, below in pairs]


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _all_differ(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def _joined(upper: str, lower: str) -> str:
    if upper and lower and upper != lower:
        return upper + _JOINT + lower
    return upper or lower
