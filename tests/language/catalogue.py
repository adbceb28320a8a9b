"""Brings the Japanese catalogue up to date with the source, and lists what it still lacks.

Run it as ``make messages``. New templates get an empty entry, and obsolete ones are dropped.
"""

import io
import re
import string

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from mdp_models.core.catalogue import FOLDER
from tests.language.scrambling import ROOT, extracted_catalogue

PATH = FOLDER / "ja.po"
# Babel's own header has dates, which would change with every run.
_HEADER = r"""# infra-mdp in Japanese. A language model wrote it, and no person has reviewed it.
# The chosen terms are in docs/language.md. Run `make messages` after changing any English.
msgid ""
msgstr ""
"Language: ja\n"
"Plural-Forms: nplurals=1; plural=0;\n"
"Content-Type: text/plain; charset=utf-8\n"

"""


def translations():
    """Return the file's text for each template, which is a singular and plural if it has both."""
    with PATH.open("rb") as file:
        messages = [each for each in read_po(file, abort_invalid=True) if each.id]
    return {each.id: each.string[0] if each.pluralizable else each.string for each in messages}


def fields_in(template):
    """Return each field with its format. A count that the singular lacks is in the plural."""
    text = template if isinstance(template, str) else template[1]
    parts = string.Formatter().parse(text)
    return {(name, spec, conversion) for _, name, spec, conversion in parts if name is not None}


def faults_of(known, templates):
    """Return a line for each translation that is missing, obsolete, English or has other fields."""
    faults = [f"missing: {each!r}" for each in templates if not known.get(each)]
    faults += [f"obsolete: {each!r}" for each in known.keys() - set(templates)]
    for template, text in known.items():
        if text and fields_in(text) != fields_in(template):
            faults.append(f"other fields: {template!r}")
        if text in (template if isinstance(template, tuple) else [template]) and _has_words(text):
            faults.append(f"still in English: {template!r}")
    return faults


def _has_words(template):
    literal = "".join(part[0] for part in string.Formatter().parse(template))
    return re.search("[a-z]{3}", literal) is not None


def write(known, extracted):
    """Write an entry for each extracted template, under the files that use it."""
    merged = Catalog(locale="ja")
    for each in filter(lambda message: message.id, extracted):
        text = known.get(each.id, "")
        files = sorted({(ROOT / file).relative_to(ROOT).as_posix() for file, _ in each.locations})
        places = [(file, None) for file in files]
        merged.add(each.id, (text,) if each.pluralizable else text, places).flags.clear()
    entries = io.BytesIO()
    write_po(entries, merged, width=0, omit_header=True)
    PATH.write_bytes(_HEADER.encode() + entries.getvalue().rstrip() + b"\n")


if __name__ == "__main__":
    before, extracted = translations(), extracted_catalogue()
    write(before, extracted)
    print(*faults_of(before, [each.id for each in extracted if each.id]), sep="\n")
    print(f"Updated {PATH.relative_to(ROOT)}: fill in each empty msgstr.")
