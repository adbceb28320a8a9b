"""Where text for people is put into their language, through gettext.

Each sentence is one whole template with named fields, so that a translator can reorder it. Babel
finds the templates by the names of the functions below: see ``make messages``.
"""

import functools
import gettext
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from mdp_models.core.catalogue import LANGUAGES, Catalogue, catalogue_of

ENGLISH = catalogue_of("en")
# None until someone chooses. The locale never does, so that a case reads alike on every machine.
_chosen: ContextVar[gettext.NullTranslations | None] = ContextVar("language", default=None)
# gettext picks a plural by a whole number. A fraction reads as this one does: "1.5 years".
_LIKE_A_FRACTION = 2
_FIELD_AFTER_A_FIELD = re.compile(r"(?<=\})\{(\w+)\}")
_LATIN_WORD = re.compile("[A-Za-z]")


@contextmanager
def speaking(language: str | gettext.NullTranslations | None) -> Iterator[None]:
    """Within the block, word everything by a language's code or catalogue. None changes nothing."""
    if language is None:
        language = _chosen.get()
    elif isinstance(language, str):
        language = catalogue_of(language)
    token = _chosen.set(language)
    try:
        yield
    finally:
        _chosen.reset(token)


@contextmanager
def speaking_by_default(language: str | None) -> Iterator[None]:
    """Like :func:`speaking`, but give way to any language that has been chosen already."""
    with speaking(_chosen.get() or language):
        yield


def chosen_language() -> str | None:
    """Return the code of the language in use, or None if it is English only by default."""
    chosen = _chosen.get()
    return chosen.code if isinstance(chosen, Catalogue) else None


@dataclass(frozen=True, eq=False, repr=False)
class Worded:
    """Base of what holds sentences, and adds more when it is shown: all are in one ``language``."""

    language: str | None = field(default_factory=chosen_language, init=False, repr=False)


_Method = TypeVar("_Method", bound=Callable[..., Any])


def in_own_language(method: _Method) -> _Method:
    """Run a method of something ``Worded`` in the language in which that was made."""

    @functools.wraps(method)
    def spoken(self: Worded, /, *args: Any, **kwargs: Any) -> Any:
        with speaking(self.language):
            return method(self, *args, **kwargs)

    return cast(_Method, spoken)


def say(text: str, /, **fields: object) -> str:
    """Translate a template, and fill in its fields.

    >>> say("Spend {amount} in {year}.", amount="3 million yen", year=2027)
    'Spend 3 million yen in 2027.'
    """
    return _filled(translated(text), fields)


def say_counted(for_one: str, for_many: str, count: float, /, **fields: object) -> str:
    """Translate the template that suits a count. That is the field ``count``, unless one is given.

    >>> say_counted("{count:,} asset is left.", "{count:,} assets are left.", 1200)
    '1,200 assets are left.'
    """
    whole = int(count) if float(count).is_integer() else _LIKE_A_FRACTION
    text = (_chosen.get() or ENGLISH).ngettext(for_one, for_many, whole)
    return _filled(text, {"count": count, **fields})


def _filled(text: str, fields: Mapping[str, object]) -> str:
    """Fill in a template. Where fields touch, as in "5億円", a Latin word still gets a space."""

    def spaced(found: re.Match[str]) -> str:
        is_latin = _LATIN_WORD.match(str(fields[found[1]]))
        return f" {found[0]}" if is_latin else found[0]

    return _FIELD_AFTER_A_FIELD.sub(spaced, text).format(**fields)


def template(text: str) -> str:
    """Mark a template that is kept in a constant, to go through :func:`say` when it is needed."""
    return text


def term(word: str) -> str:
    """Mark a word that programs see as it is, and people :func:`translated`, such as a column."""
    return word


class UsersWord(str):
    """A name that the user gave, which stays as it is even if it is one of our terms too."""


def translated(text: str) -> str:
    """Return a term or a template in the language in use. Any other text comes back unchanged."""
    if isinstance(text, UsersWord):
        return text
    if not text:
        return text  # gettext would answer with the catalogue's header
    return (_chosen.get() or ENGLISH).gettext(text)


def in_every_language(word: str) -> dict[str, str]:
    """Return a term by the code of each language, so as to read back a file that we wrote."""
    return {code: catalogue_of(code).gettext(word) for code in LANGUAGES}
