"""The National Bridge Inventory, under each of its kinds of heading."""

import pandas as pd
import pytest

import infra_mdp as im

ELEMENTS = "<FHWAELEMENT>\n<FHWAED><STRUCNUM>X0</STRUCNUM><CS1>80</CS1></FHWAED>\n</FHWAELEMENT>\n"
DECLARATION = '<?xml version="1.0" standalone="yes"?>\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DECLARATION + ELEMENTS, "element data, in XML.*not offered"),
        (ELEMENTS, "element data, in XML.*not offered"),
        (DECLARATION + "<Workbook>\n</Workbook>\n", "is XML or a web page"),
        ("\n<!DOCTYPE html>\n<html></html>\n", "is XML or a web page"),
    ],
)
def test_markup_is_named_and_refused(tmp_path, text, message, encoding):
    (tmp_path / "data.xml").write_text(text, encoding)
    with pytest.raises(im.ModelError, match=message):
        im.read_records(tmp_path / "data.xml", nbi="deck")


def edition(date, **columns):
    """Return one bridge of state 24, in the coding guide's headings."""
    items = {"STATE_CODE_001": 24, "STRUCTURE_NUMBER_008": "B", "DATE_OF_INSPECT_090": date}
    return pd.DataFrame([items | {"DECK_COND_058": 7} | columns])


@pytest.mark.parametrize(
    ("first", "second", "pairs"),
    [
        (1970, 2022, 0),
        (1970, 2021, 0),  # in the year of the first inspection, but not known at it
        (1970, 1971, 1),  # a correction
        (1697, "1698.0", 1),
        (0, 1970, 1),
        (2021, 2021, 1),
    ],
)
@pytest.mark.parametrize("heading", ["YEAR_BUILT_027", "27 - Year Built", "Year Built (B.W.01)"])
def test_a_new_year_built_is_works_but_a_corrected_one_is_not(heading, first, second, pairs):
    editions = [edition(321, **{heading: first}), edition(323, **{heading: second})]
    records = im.read_records(editions, nbi="deck")
    assert (len(records), records.cautions) == (pairs, ())
    assert len(im.read_records(editions, nbi="deck", works=[])) == 1


def test_editions_may_differ_in_their_items_of_works():
    later = edition(323, YEAR_RECONSTRUCTED_106=0, BW02=None, YEAR_BUILT_027=2022)
    assert im.read_records([edition(321), later], nbi="deck").counts["first after works"] == 1


def test_a_year_of_works_that_is_none_is_named():
    records = im.read_records([edition(321, BW02=""), edition(323, BW02="soon")], nbi="deck")
    assert len(records) == 1
    assert "BW02 has no year on line 2 ('soon')" in records.cautions[0]


def test_works_that_the_user_names_must_mark_some():
    editions = [edition(321, job=1), edition(323, job=1)]
    assert "marks no works" in im.read_records(editions, nbi="deck", works="job").cautions[0]


@pytest.mark.parametrize("form", ["B{}{}", "Item (B.{}.{})", "B.{}.{} Item", "b_{}_{}", "x_B{}{}"])
def test_snbi_codes_are_found_wherever_they_stand(form):
    codes = [("L", "01"), ("ID", "01"), ("IE", "02"), ("C", "01"), ("C", "011")]
    rows = [[24, "B", 20210315, 8, 1], [24, "B", 20230315, 7, 1], [10, "B", 20240315, 5, 1]]
    table = pd.DataFrame(rows, columns=[form.format(*code) for code in codes])
    records = im.read_records(table, nbi="deck")
    assert (*records.before, *records.after, records.cautions) == (2, 3, ())


@pytest.mark.parametrize(
    "state",
    [
        {"1 - State Name": "Maryland", "1 - State Code": 24},
        {"1 - State Name": "Maryland"},
        {"1 - State Code": "24 - Maryland"},
    ],
)
def test_a_state_is_the_same_by_name_or_by_code(state):
    later = edition(323, **state).drop(columns="STATE_CODE_001")
    assert len(im.read_records([edition(321), later], nbi="deck")) == 1


def test_two_columns_of_one_item_are_named():
    editions = [edition(321, BC01=6), edition(323, BC01=6)]
    assert "though BC01 would also do" in im.read_records(editions, nbi="deck").cautions[0]
    assert im.read_records(editions, nbi="deck", grade="BC01").cautions == ()


def test_a_blank_state_does_not_merge_the_bridges_of_two_states():
    blank, other = edition(321, STATE_CODE_001=""), edition(323, STATE_CODE_001=10)
    assert len(im.read_records([pd.concat([blank, edition(321)]), other], nbi="deck")) == 0


def test_a_row_without_a_state_is_not_another_bridge():
    table = {
        "STATE_CODE_001": [24, None, 24, 24],
        "STRUCTURE_NUMBER_008": ["A", "A", "B", "B"],
        "DATE_OF_INSPECT_090": [519, 521, 519, 521],
        "DECK_COND_058": [8, 7, 8, 8],
    }
    assert len(im.read_records(table, nbi="deck")) == 2
    of_two_states = im.read_records({**table, "STATE_CODE_001": [24, None, 10, 10]}, nbi="deck")
    assert len(of_two_states) == 1
    assert "1 row has no state" in of_two_states.cautions[0]
