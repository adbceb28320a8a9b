"""Turns a file's bytes into text, and asks for the encoding where the bytes do not show it."""

import codecs
import re

from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.options import option

# UTF-32's mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE_APART_FROM_LATIN = re.compile(r"(?<![A-Za-z])[\u2160-\u9fff\uff01-\uff5e]+(?![a-z])")
_HALF_WIDTH_WORD = re.compile(r"(?<![A-Za-z])[\uff66-\uff9f]{2,}(?![A-Za-z])")
_NEITHER_ASCII_NOR_KANA = re.compile(r"[^\x00-\x7f\uff61-\uff9f]")
# Western words do not have four accented letters in a row.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}")
_SAMPLE_BYTES = 4000  # some dozens of rows, in which to look for UTF-16
# In UTF-16 every other byte of ASCII text is zero, which is half of all. This allows for kanji.
_LEAST_SHARE_OF_ZEROS = 1 / 5
_RARE_KANJI_FROM = 0xA0  # in Shift_JIS, kana and the common kanji start with a lower byte


def encoding_of(raw: bytes, name: str, given: str | None = None) -> str:
    """Return the encoding that a file marks, or else the given one, or else the one it shows."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    return _detect(raw, name) if given is None else given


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
        raise ModelError(
            say("unknown encoding {encoding!r}: try utf-8, cp1252 or cp932", encoding=encoding)
        ) from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ModelError(
            say(
                "{file}, line {line} is not {encoding} text: save it as UTF-8, or give its "
                "encoding, such as {option}",
                option=option("encoding", "cp1251"),
                file=name,
                line=line,
                encoding=encoding,
            )
        ) from None


def _detect(raw: bytes, name: str) -> str:
    if encoding := _unmarked_utf16(raw[:_SAMPLE_BYTES]):
        return encoding
    if raw.isascii() or _is_mostly_utf8(raw):
        return "utf-8"
    if _is_japanese(raw):
        return "cp932"
    if _NOT_WESTERN.search(raw.decode("cp1252", "replace")):
        raise ModelError(
            say(
                "cannot tell the encoding of {file}: save it as UTF-8, or give its encoding, "
                "such as {option}",
                option=option("encoding", "cp1251"),
                file=name,
            )
        )
    return "cp1252"


def _unmarked_utf16(sample: bytes) -> str | None:
    """Tell UTF-16, and its byte order, from zeros that lie at even places or at odd ones."""
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) <= _LEAST_SHARE_OF_ZEROS * len(sample):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _is_mostly_utf8(raw: bytes) -> bool:
    """Tell whether at least half of the letters beyond ASCII are sound UTF-8."""
    text = raw.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    broken = text.count("\ufffd")
    return broken <= beyond_ascii / 2


def _is_japanese(raw: bytes) -> bool:
    """Western accents can pass for Shift_JIS, but only as rare kanji, or inside Latin words."""
    try:
        text = raw.decode("cp932")
    except UnicodeDecodeError:
        return False
    # Cyrillic and Chinese code pages also pass for half-width kana, but not for kana alone.
    if _HALF_WIDTH_WORD.search(text) and not _NEITHER_ASCII_NOR_KANA.search(text):
        return True
    first_bytes = (run[0].encode("cp932")[0] for run in _WIDE_APART_FROM_LATIN.finditer(text))
    return any(byte < _RARE_KANJI_FROM for byte in first_bytes)
