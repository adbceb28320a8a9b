"""How a user chooses the language: for a block of Python, or by a line of a case file."""

import codecs
import os
import re
import unicodedata
from contextlib import AbstractContextManager
from pathlib import Path

from mdp_models.core import language as core
from mdp_models.core.catalogue import LANGUAGES
from mdp_models.core.errors import unknown_name
from mdp_models.core.language import say

_LANGUAGE_LINE = re.compile(r"(?m)^[ \t]*language[ \t]*=[^\w\n]*(\w+)")
_BYTES_SEARCHED = 100_000  # the line comes before any table, after at most a description


def speaking(language: str | None) -> AbstractContextManager[None]:
    """Within a ``with`` block, word everything in "en" or "ja". None changes nothing.

    This overrides the ``language`` of a case that is read in the block. An answer keeps the
    language in which it was made. A language model wrote the Japanese.

    Example:
        >>> import infra_mdp as im
        >>> with im.speaking("ja"):
        ...     print(im.RiskLimit(0.02))
        リスクが0.02以下
    """
    return core.speaking(None if language is None else checked_language(language))


def checked_language(code: object) -> str:
    """Refuse anything but the code of a language that we have."""
    if not isinstance(code, str) or code not in LANGUAGES:
        raise unknown_name(say("language"), code, LANGUAGES)
    return code


def stated_language(case_file: Path) -> str | None:
    """Find a case's language without parsing it, as it is also for what parsing has to say."""
    if not os.path.isfile(case_file):
        return None
    try:
        with case_file.open("rb") as file:
            raw = file.read(_BYTES_SEARCHED)
    except OSError:
        return None  # reading the case will say why
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")
    found = _LANGUAGE_LINE.search(unicodedata.normalize("NFKC", text))
    return found[1] if found and found[1] in LANGUAGES else None
