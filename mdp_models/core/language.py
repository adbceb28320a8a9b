"""Where text for people is put into their language, through gettext.

Each sentence is one whole template with named fields, so that a translator can reorder it. Babel
finds the templates by the names of the functions below: see ``make messages``.
"""

import gettext
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ENGLISH = gettext.NullTranslations()
_language: ContextVar[gettext.NullTranslations] = ContextVar("language", default=ENGLISH)
# gettext picks a plural by a whole number. A fraction reads as this one does: "1.5 years".
_LIKE_A_FRACTION = 2


@contextmanager
def speaking(translations: gettext.NullTranslations) -> Iterator[None]:
    """Within the block, word everything in the language of a gettext catalogue."""
    token = _language.set(translations)
    try:
        yield
    finally:
        _language.reset(token)


def say(text: str, /, **fields: object) -> str:
    """Translate a template, and fill in its fields.

    >>> say("Spend {amount} in {year}.", amount="3 million yen", year=2027)
    'Spend 3 million yen in 2027.'
    """
    return translated(text).format(**fields)


def say_counted(for_one: str, for_many: str, count: float, /, **fields: object) -> str:
    """Translate the template that suits a count. That is the field ``count``, unless one is given.

    >>> say_counted("{count:,} asset is left.", "{count:,} assets are left.", 1200)
    '1,200 assets are left.'
    """
    whole = int(count) if float(count).is_integer() else _LIKE_A_FRACTION
    text = _language.get().ngettext(for_one, for_many, whole)
    return text.format(**{"count": count, **fields})


def template(text: str) -> str:
    """Mark a template that is kept in a constant, to go through :func:`say` when it is needed."""
    return text


def term(word: str) -> str:
    """Mark a word that programs see as it is, and people :func:`translated`, such as a column."""
    return word


def translated(text: str) -> str:
    """Return a term or a template in the language in use. Any other text comes back unchanged."""
    if not text:
        return text  # gettext would answer with the catalogue's header
    return _language.get().gettext(text)
