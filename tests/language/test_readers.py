"""The questions and warnings about users' files, in a made-up language.

The files and their cells are named in Greek or in digits, so any Latin word is the package's own.
"""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.cases.document import read_document
from infra_mdp.reading.asset_records import listing_of_records
from infra_mdp.reading.asset_tables import read_listing
from infra_mdp.reading.sheets.dates import FORMATS
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

COLUMNS = {"asset": "α", "time": "β", "grade": "γ"}
# What users type, or their files hold, is the same in every language.
KEYWORDS = [*FORMATS, *COLUMNS, "UTF", "REF", "keep", "size", "year", "months"]
VISITS = "".join(f"{asset},{year},1\n" for asset in range(10) for year in (2010, 2015))


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="φ"):
        Path(name).write_text(text, encoding="utf-8")
        return Path(name)

    return write


def all_that_is_said(records):
    return [*str(records).splitlines(), *records.cautions, records.account.title]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"α,β,γ\n{VISITS}11,2150,1\n12,ω,1\n13,2010\n14,2010,#REF!\n", COLUMNS),
        ("α,β,γ\n1,2150,2\n1,2150,1\n1,2160,2\n1,2170,1\n", {**COLUMNS, "works": "α"}),
        ("α,year,γ\n1,3,1\n1,8,2\n", {**COLUMNS, "time": "year"}),
        ("α,months,γ\n1,3,1\n1,8,2\n", {**COLUMNS, "time": "months", "where": {"α": 1}}),
        ("α,δ 2010,γ 2012,γ 2015\n1,1,1,2\n", {"asset": "α"}),
        ("β,γ,δ\n" + 9 * "1,2,3\n" + "1,2,-3\n", {"before": "β", "after": "γ", "interval": "δ"}),
    ],
)
def test_warnings_change_their_words_and_no_count(file, text, options):
    in_english = im.read_records(file(text), grades=2, **options)
    with speaking(scrambling()):
        records = im.read_records(file(text), grades=2, **options)
        assert not english_in(all_that_is_said(records), KEYWORDS)
    assert records.counts == in_english.counts
    assert len(records.cautions) == len(in_english.cautions) > 0


def test_an_index_in_a_dataframe_and_its_assets():
    levels = [1, 1.2, 1.0, 1.3, 1.4, 999, None]
    frame = pd.DataFrame({"α": [1] * 6 + [2], "β": [2010, *range(2010, 2016)], "γ": levels})
    with speaking(scrambling()):
        records = im.read_records(frame, **COLUMNS, bounds=[1.15])
        doubts = listing_of_records(records, {}).cautions
        said = [*all_that_is_said(records), *doubts, str(records.latest().headings())]
        assert not english_in(said, [*KEYWORDS, *records.labels])
    assert (len(records.cautions), len(doubts)) == (2, 2)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "α,β,γ\n",
        "α,β,δ\n1,2010,1\n",
        "α,β,γ,γ\n1,2010,1,1\n",
        "α,β,γ\n1,2010,1,1\n",
        'α,β,γ\n"1,2010,1\n2,2010,1\n',
        "α,β,γ\n〃,2010,1\n",
        "α,β,γ\n1,2010,7\n",
        "α,β,γ\n1,ω,1\n",
        "α,β,γ\n1,01/02/2020,1\n",
        "α,β,γ\n1,13/02/2020,1\n1,02/13/2021,1\n",
        "α,β,γ\n1,2020.1,1\n",
        "α,β,γ\n1,1904,1\n1,2110,1\n",
        "α,β,γ\n1,42016,1\n1,52018,1\n",
    ],
)
def test_questions_about_records(file, text):
    with speaking(scrambling()), pytest.raises(im.ModelError) as question:
        im.read_records(file(text), grades=2, **COLUMNS)
    assert not english_in(question.value, KEYWORDS)


def test_a_list_of_assets_with_rival_sizes(file):
    with speaking(scrambling()):
        listing = read_listing(file("α,area,length,γ\n1,0,3,1\n"), {"asset": "α", "grade": "γ"})
        with pytest.raises(im.ModelError) as refusal:
            listing.sizes()
    assert len(listing.cautions) == 1
    said = [*listing.understood, *listing.cautions, str(refusal.value)]
    assert not english_in(said, ["area", "length", "UTF", "columns size"])


@pytest.mark.parametrize("text", ["1 = 4%", "1 = [1,200, 1,500]"])
def test_slips_in_a_case_file(file, text):
    with speaking(scrambling()), warnings.catch_warnings(record=True, action="always") as caught:
        read_document(file(text))
    assert len(caught) == 1
    assert not english_in(caught[0].message)


def test_advice_on_a_case_file_that_cannot_be_mended(file):
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        read_document(file("1 = .5"))
    assert "0.5" in str(refusal.value)
    assert not english_in(refusal.value, allowed=[refusal.value.__cause__])  # Python's own words
