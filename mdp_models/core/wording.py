"""Numbers and lists as they read in a sentence or a table."""

import math
import numbers
from collections.abc import Iterable, Sequence
from decimal import Decimal

from mdp_models.core.language import chosen_language, say, template

_FINEST_GAP = 1e-5  # a thousandth of a per cent: no decision turns on less
_MOST_DECIMALS = 12  # of a percentage; a finer figure is the rounding of floats
_LARGE_NUMBERS = (
    (1e6, template("{number} million")),
    (1e9, template("{number} billion")),
    (1e12, template("{number} trillion")),
)
# Japanese counts in powers of ten thousand, and puts no space between sentences.
_JAPANESE = "ja"
_MYRIAD = 10_000
_MYRIADS = ((10**12, "兆"), (10**8, "億"), (10**4, "万"))
_LEAST_IN_MYRIADS = 100_000  # 45,000円 reads better than 4.5万円
_UNITS_THAT_MULTIPLY = tuple("十百千万億兆")  # as in 千円, which takes 188,300 and never 18.8万


def figure(value: object) -> str:
    """Format a number to six significant digits with thousands marks; other values as text."""
    if value is None:
        return "-"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    amount = float(value) + 0.0
    if math.isnan(amount):
        return "-"
    if isinstance(value, numbers.Integral) and abs(amount) < 1e4:
        return str(value)
    return f"{amount:,.0f}" if 1e5 <= abs(amount) < 1e15 else f"{amount:,.6g}"


def to_digits(value: float, digits: int, error: float | None = None) -> float:
    """Round to significant digits, or to fewer if an ``error`` does not support them."""
    if error is not None and 0 < error < math.inf and value:
        # The last digit shown is one place finer than the error's first.
        digits = min(digits, max(1, _magnitude(value) - _magnitude(error) + 2))
    return float(f"{value:.{digits}g}")


def rounded(value: float, digits: int = 3, *, error: float | None = None, unit: str = "") -> str:
    """Format a number for a sentence: "318", "0.0412", "12.6 million".

    With an ``error``, such as half a confidence interval, keep only the digits that it supports.
    ``unit`` is what will follow the number.
    """
    if not math.isfinite(value):
        return figure(value)
    value = to_digits(value, digits, error)
    if chosen_language() == _JAPANESE:
        return _in_myriads(value, unit)
    for size, in_words in _LARGE_NUMBERS:
        if size <= abs(value) < 1000 * size:
            number = f"{value / size:.{max(digits, 3)}g}"
            return say(in_words, number=number)
    return figure(value)


def in_full(value: float, unit: str = "") -> str:
    """Format a number for a sentence with all its digits: "250,000", or "25万" in Japanese."""
    return _in_myriads(value, unit) if chosen_language() == _JAPANESE else figure(value)


def _in_myriads(value: float, unit: str) -> str:
    """Write "1億8,830万", or plain digits where the unit has such a word of its own."""
    is_in_range = _LEAST_IN_MYRIADS <= abs(value) < _MYRIAD * _MYRIADS[0][0]
    if not is_in_range or unit.startswith(_UNITS_THAT_MULTIPLY):
        return figure(value)
    words = "-" if value < 0 else ""
    rest = round(abs(value))
    for size, name in _MYRIADS:
        count, rest = divmod(rest, size)
        if count:
            words += f"{count:,}{name}"
    return f"{words}{rest:,}" if rest else words


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def percent(share: float) -> str:
    """Format a share to three digits, or more where that would round a part up to 100%.

    >>> percent(0.0312), percent(2.5e-7), percent(4e-17)
    ('3.12%', '0.000025%', '0%')
    """
    if not abs(share) < 9.99:
        return f"{100 * share:,.0f}%"
    digits = 3 if not 0.9995 <= share < 1 else 8
    points = round(to_digits(100 * share, digits), _MOST_DECIMALS) + 0.0
    return f"{Decimal(repr(points)).normalize():f}%"


def listed(words: Iterable[object]) -> str:
    """Write "a, b and c"."""
    *first, last = [str(word) for word in words]
    if not first:
        return last
    return say("{others} and {last}", others=with_commas(first), last=last)


def with_commas(words: Iterable[object]) -> str:
    """Write "a, b, c"."""
    return say(", ").join(str(word) for word in words)


def alternatives(words: Iterable[object]) -> str:
    """Write "a or b or c"."""
    return say(" or ").join(str(word) for word in words)


def paragraph(*sentences: str) -> str:
    """Run whole sentences on in one line, leaving out any that are empty."""
    space = "" if chosen_language() == _JAPANESE else " "
    return space.join(sentence for sentence in sentences if sentence)


def capitalised(words: str) -> str:
    """Give some words a first capital, and leave the other letters as they are."""
    return words[:1].upper() + words[1:]


def first_few(words: Sequence[object], most: int) -> str:
    """Write "a, b and 7 more"."""
    if len(words) <= most:
        return listed(words)
    return listed([*words[:most], say("{count:,} more", count=len(words) - most)])


def gap_at_most(gap: float) -> str:
    """Write a relative gap as a percentage of two digits, and never finer than matters."""
    return percent(to_digits(max(gap, _FINEST_GAP), 2))
