"""Rules for the whole source, which hold on paths that no other test runs."""

import re
from collections import Counter

from tests.language.scrambling import PACKAGES, extracted_catalogue
from tests.language.source import faults_under, templates_in


def test_no_text_in_the_source_escapes_translation():
    assert [fault for package in PACKAGES for fault in faults_under(package)] == []


def test_no_class_name_has_two_meanings():
    sources = [file.read_text("utf-8") for package in PACKAGES for file in package.rglob("*.py")]
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class _?(\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_babel_finds_every_template():
    extracted = {message.id for message in extracted_catalogue()}
    # A term that is also the singular of a plural, such as "year", shares its entry.
    extracted |= {each[0] for each in extracted if isinstance(each, tuple)}
    written = [
        templates
        for package in PACKAGES
        for file in package.rglob("*.py")
        for templates in templates_in(file.read_text("utf-8"))
    ]
    assert len(written) > 1000
    assert [templates for templates in written if templates not in extracted] == []
