"""A made-up language, built as a real one is: from the templates that Babel extracts.

It swaps each Latin letter for a Cyrillic one and reverses the order of the words. So English that
was never marked stays readable, and code that reads or cuts a sentence no longer finds its place.
"""

import copy
import functools
import gettext
import io
import re
import string
import tempfile
from pathlib import Path

from babel.messages.frontend import CommandLineInterface
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

ROOT = Path(__file__).parents[2]
PACKAGES = [ROOT / name for name in ("infra_mdp", "formulations", "mdp_models")]
_CYRILLIC = "абвгдежзиклмнопрстуфхцчшэю"
_LETTERS = str.maketrans(string.ascii_letters, _CYRILLIC + _CYRILLIC.upper())
_FIELD_OR_WORD = re.compile(r"(\{\{|\}\}|\{[^{}]*\})|[A-Za-z]+")
# What core.options writes is code to be typed, the same in every language.
_OPTION = re.compile(r'\b[a-z_]+=(True|"[^"]*"|\{[^}]*\}|(?=\[))|\b[a-z_]+ = (?=\[)')


def scrambled(template):
    swapped = _FIELD_OR_WORD.sub(lambda found: found[1] or found[0].translate(_LETTERS), template)
    return " ".join(reversed(swapped.split(" ")))


@functools.cache
def extracted_catalogue():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "messages.pot"
        words = ["pybabel", "--quiet", "extract", "-F", ROOT / "pyproject.toml", "-o", path]
        CommandLineInterface().run([str(word) for word in [*words, *PACKAGES]])
        with path.open("rb") as file:
            return read_po(file)


@functools.cache
def scrambling():
    """Return the language as gettext translations, for ``language.speaking``."""
    catalogue, compiled = copy.deepcopy(extracted_catalogue()), io.BytesIO()
    for message in filter(lambda message: message.id, catalogue):
        if message.pluralizable:
            message.string = tuple(map(scrambled, message.id))
        else:
            message.string = scrambled(message.id)
    write_mo(compiled, catalogue)
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)


def english_in(text, allowed=()):
    """Return the words of Latin letters in a text, but for those in the ``allowed`` texts."""

    def words(text):
        return {word.lower() for word in re.findall(r"[A-Za-z][A-Za-z_]+", str(text))}

    return words(_OPTION.sub("", str(text))) - {word for each in allowed for word in words(each)}
