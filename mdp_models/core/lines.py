"""Measures and folds text in which a letter may be twice as wide, and words may have no spaces."""

import re
import textwrap
import unicodedata

# What may not be parted: a Latin word or number, or else one letter; with the brackets that open
# before it, and the marks and small kana that may not start a line.
_UNBROKEN = re.compile(r"[（「]*(?:[!-~]+|.)[、。：）」・ーッャュョァィゥェォっゃゅょ]* *")


def text_width(text: str) -> int:
    """Count a terminal's columns: two for a wide letter, none for an accent set on another."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(2 if _is_wide(letter) else 1 for letter in spacing)


def has_wide_letters(text: str) -> bool:
    """Tell whether text has any Japanese letter, or another that takes two columns."""
    return any(map(_is_wide, text))


def wrapped(text: str, room: int, *, break_long_words: bool = True) -> list[str]:
    """Fold text into lines of about ``room`` columns.

    >>> wrapped("対策の積み残し（円）", 16)
    ['対策の積み残し', '（円）']
    """
    if not has_wide_letters(text):
        return textwrap.wrap(text, room, break_long_words=break_long_words)
    lines = [""]
    for piece in _UNBROKEN.findall(text.replace("\n", " ")):
        if lines[-1] and text_width(lines[-1] + piece.rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def filled(text: str, room: int) -> str:
    """Return :func:`wrapped` lines as one text."""
    return "\n".join(wrapped(text, room))


def _is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"
