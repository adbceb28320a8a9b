"""The units that people write beside numbers: in a cell, in a heading, or in a row of their own."""

import re
import unicodedata

# Each unit of size, under each of its spellings without spaces or stops.
_SPELLINGS = {  # not translated
    "m": ("m", "lm", "metre", "metres", "meter", "meters"),
    "km": ("km",),
    "ft": ("ft", "lf", "feet"),
    "yd": ("yd", "yds"),
    "mi": ("mi", "mile", "miles"),
    "m2": ("m2", "sqm", "平米"),
    "km2": ("km2", "sqkm"),
    "ft2": ("ft2", "sqft", "sf"),
    "yd2": ("yd2", "sqyd", "sy"),
    "m3": ("m3",),
    "ha": ("ha",),
    "lane-km": ("lanekm",),
    "lane-mi": ("lanemi", "lanemile", "lanemiles"),
    "each": ("each", "ea"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_NUMBER_AND_WORD = re.compile(r"(.*?\d) ?([^\W\d].*)")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_MONEY = r"(?:[$€£¥円]|usd|eur|gbp|jpy|chf|sek|nok|dkk|dollars|euros|yen)"
# Such as $000, '000, 1,000, thousands, k$, $m or 百万円. An m by itself is a metre.
_MULTIPLE = re.compile(
    rf"(?<![\d,])(?:1[,. ]?)?000(?!\d)|thousand|[mb]illion|[千万億]|10\^[369]"
    rf"|\b(?:k|mn|mil|mio|bn|lakhs?|crores?)\b"
    rf"|{_MONEY} ?(?:k|m|mm|mn|bn)\b|\b(?:k|m|t|mio\.?) ?{_MONEY}"
)
# The same in a title or a note, where "Thousand Oaks", 千葉 or "$5 million" is no unit.
_MULTIPLE_IN_PROSE = re.compile(
    rf"\bin (?:thousands|millions)|(?:thousands|millions) of {_MONEY}|\((?:thousands|millions)\)"
    rf"|[$€£¥(] ?['’]?000(?!\d)|[$€£¥] ?(?:[km]|thousands?|millions?)\b"
    rf"|(?<![\d百千])(?:千|百?万|億)円"
)
# Money, a share, a length of time, the ends of a scale, or the order of a date's parts.
_OTHER_UNIT = re.compile(
    rf"{_MONEY}.*|%|years?|\d{{1,3}} ?(?:-|–|to) ?\d+|[ymd]+(?:[-/.][ymd]+)+|yyyy"
)


def size_unit(text: str) -> str | None:
    """Return the unit of size that a text spells, such as "m2" for "sq. m"."""
    return _UNIT_OF.get(re.sub(r"[\s.^-]", "", _plain(text)))


def split_unit(text: str) -> tuple[str, str | None]:
    """Part a cell from the unit of size that ends it, if one does.

    >>> split_unit("310.5 m²"), split_unit("3 million")
    (('310.5', 'm2'), ('3 million', None))
    """
    if text[-1:].isdecimal() and text.replace(".", "").isdecimal():
        return text, None  # a quick way out for a plain number
    found = _NUMBER_AND_WORD.fullmatch(_plain(text))
    unit = size_unit(found[2]) if found else None
    return (found[1], unit) if found and unit else (text, None)


def bracketed(heading: str) -> list[str]:
    """Return what a heading has in brackets."""
    return _BRACKETS.findall(_plain(heading))


def is_unit(text: str) -> bool:
    """Tell a unit, such as m2 or $000, from a remark, such as "entered" or 2019."""
    return bool(size_unit(text) or names_a_multiple(text) or _OTHER_UNIT.fullmatch(_plain(text)))


def names_a_multiple(text: str) -> bool:
    """Tell whether a heading or a unit says that its numbers count thousands, or the like."""
    return bool(_MULTIPLE.search(_plain(text)))


def states_a_multiple(remark: str) -> bool:
    """Tell whether a title or a note says that the table's numbers count thousands, or the like."""
    return bool(_MULTIPLE_IN_PROSE.search(_plain(remark)))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()
