"""Turns a file's bytes into text, and asks for the encoding where the bytes do not show it."""

import codecs
import re

from mdp_models.core import checks
from mdp_models.core.errors import ModelError

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE_APART_FROM_LATIN = re.compile(r"(?<![A-Za-z])[\u2160-\u9fff\uff01-\uff5e]+(?![a-z])")
_HALF_WIDTH_WORD = re.compile(r"(?<![A-Za-z])[\uff66-\uff9f]{2,}(?![A-Za-z])")
_NEITHER_ASCII_NOR_KANA = re.compile(r"[^\x00-\x7f\uff61-\uff9f]")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}")
_ASK = 'save it as UTF-8, or give its encoding, such as encoding="cp1251"'


def encoding_of(raw: bytes, name: str, given: str | None = None) -> str:
    """Return the encoding that a file marks, or else the given one, or else the one it shows."""
    marked = next((each for mark, each in _MARKS if raw.startswith(mark)), None)
    return marked or (_detect(raw, name) if given is None else given)


def encoding_name(encoding: str) -> str:
    """Return the name by which people know an encoding."""
    return {"cp932": "Shift_JIS", "cp1252": "Windows-1252"}.get(encoding, encoding.upper())


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16, Shift_JIS or Windows-1252 unasked, and any named encoding."""
    encoding = encoding_of(raw, name, encoding)
    try:
        # Files that were joined end to end have a mark at each joint.
        return raw.decode(checks.text("encoding", encoding)).replace("\ufeff", "")
    except LookupError:
        raise ModelError(f"unknown encoding {encoding!r}: try utf-8, cp1252 or cp932") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ModelError(f"{name}, line {line} is not {encoding} text: {_ASK}") from None


def _detect(raw: bytes, name: str) -> str:
    head = raw[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if raw.isascii():
        return "utf-8"
    text = raw.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * broken:
        return "utf-8"
    if _is_japanese(raw):
        return "cp932"
    if _NOT_WESTERN.search(raw.decode("cp1252", "replace")):
        raise ModelError(f"cannot tell the encoding of {name}: {_ASK}")
    return "cp1252"


def _is_japanese(raw: bytes) -> bool:
    """Western accents can pass for Shift_JIS, but only as rare kanji, or inside Latin words."""
    try:
        text = raw.decode("cp932")
    except UnicodeDecodeError:
        return False
    # Cyrillic and Chinese code pages also pass for half-width kana, but not for kana alone.
    if _HALF_WIDTH_WORD.search(text) and not _NEITHER_ASCII_NOR_KANA.search(text):
        return True
    return any(run[0].encode("cp932")[0] < 0xA0 for run in _WIDE_APART_FROM_LATIN.finditer(text))
