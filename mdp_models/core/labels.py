"""Compares labels as people mean them, whatever their letter case, width or spacing."""

import re
import unicodedata

_BLANKS = {"", "-", "--", "–", "—", "ー", "?", ".", "na", "n/a", "n.a.", "nan", "nat", "<na>"}
_BLANKS |= {"null", "none", "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0+)?")


def label_key(label: object) -> str:
    """Return what is left to compare: "Good" matches " GOOD", 3 matches "3.0", Ⅱ matches II."""
    text = str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    key = " ".join(text.casefold().split())
    return whole[1] if (whole := _WHOLE.fullmatch(key)) else key


def is_blank(label: object) -> bool:
    """Tell whether a cell says that it has no value."""
    return label_key(label) in _BLANKS
