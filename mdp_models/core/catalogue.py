"""The translations, read straight from their ``.po`` files, so that no compiled copy goes stale."""

import functools
import gettext
from collections.abc import Mapping
from pathlib import Path

LANGUAGES = ("en", "ja")
FOLDER = Path(__file__).parents[1] / "translations"


class Catalogue(gettext.NullTranslations):
    """One language's templates by their English. One that it lacks stays in English.

    It keeps a single form of each, which is all that Japanese has for any count.
    """

    def __init__(self, code: str, templates: Mapping[str, str]) -> None:
        super().__init__()
        self.code = code
        self._templates = templates

    def gettext(self, message: str) -> str:
        return self._templates.get(message, message)

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        return self._templates.get(msgid1) or super().ngettext(msgid1, msgid2, n)


@functools.cache
def catalogue_of(code: str) -> Catalogue:
    """Return the catalogue of one of the ``LANGUAGES``."""
    if code == "en":
        return Catalogue(code, {})
    from babel.messages.pofile import read_po

    with (FOLDER / f"{code}.po").open("rb") as file:
        messages = read_po(file, abort_invalid=True)
    templates = {_first(each.id): _first(each.string) for each in messages if each.id}
    return Catalogue(code, {english: text for english, text in templates.items() if text})


def _first(forms: str | tuple[str, ...] | list[str] | None) -> str:
    return forms[0] if isinstance(forms, tuple | list) else forms or ""
