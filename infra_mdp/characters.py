"""Replaces the characters of users' text that a file's format cannot hold."""

import re

_REPLACEMENT = "\ufffd"
_HALF_PAIRS = r"\ud800-\udfff"  # left by text that was cut, or decoded wrongly
_CONTROLS = r"\x00-\x08\x0b\x0c\x0e-\x1f"  # all but the tab and the line breaks
_PLANES = 17  # of Unicode; the last two codes of each are not characters
_ENDS_OF_PLANES = "".join(rf"\U{plane:04x}fffe\U{plane:04x}ffff" for plane in range(_PLANES))

_NOT_IN_UTF8 = re.compile(f"[{_HALF_PAIRS}]")
_NOT_IN_XML = re.compile(rf"[{_HALF_PAIRS}{_CONTROLS}\ufffe\uffff]")
_NOT_IN_HTML = re.compile(rf"[{_HALF_PAIRS}{_CONTROLS}\x7f-\x9f\ufdd0-\ufdef{_ENDS_OF_PLANES}]")


def for_utf8(text: str) -> str:
    """Return text that can be encoded."""
    return _NOT_IN_UTF8.sub(_REPLACEMENT, text)


def for_xml(text: str) -> str:
    """Return text that XML 1.0 allows, as in a workbook or an SVG."""
    return _NOT_IN_XML.sub(_REPLACEMENT, text)


def for_html(text: str) -> str:
    """Return text that HTML allows, which is less than XML does."""
    return _NOT_IN_HTML.sub(_REPLACEMENT, text)
