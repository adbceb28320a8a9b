"""The Japanese catalogue against the source. If it falls behind, run ``make messages``."""

import re

from tests.language.catalogue import faults_of, translations
from tests.language.scrambling import extracted_catalogue

JAPANESE = "[、-ヿ一-鿿（）：]"


def test_every_template_has_its_translation_with_its_fields_and_none_is_obsolete():
    templates = [each.id for each in extracted_catalogue() if each.id]
    assert faults_of(translations(), templates) == []


def test_each_kind_of_fault_is_found():
    known = {
        "empty": "",
        "gone": "旧",
        "copied": "copied",
        "{a:,} of {b}": "{b}のうち{a}",
        ("{n} row", "{n} rows"): "{n}行",
    }
    templates = ["empty", "new", "copied", "{a:,} of {b}", ("{n} row", "{n} rows")]
    assert faults_of(known, templates) == [
        "missing: 'empty'",
        "missing: 'new'",
        "obsolete: 'gone'",
        "still in English: 'copied'",
        "other fields: '{a:,} of {b}'",
    ]


def test_no_space_or_western_mark_stands_beside_a_japanese_letter():
    stray = re.compile(f"{JAPANESE}[ ,;]| {JAPANESE}|{JAPANESE}[.:]( |$)")
    assert [text for text in translations().values() if stray.search(text)] == []
