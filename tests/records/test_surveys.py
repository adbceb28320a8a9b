"""One file a survey, with its year in its name."""

import pytest

import infra_mdp as im


@pytest.fixture
def surveys(tmp_path):
    folder = tmp_path / "2005"
    folder.mkdir()

    def write(*names, header="asset,grade", cells=""):
        for grade, name in enumerate(names, 1):
            (folder / name).write_text(f"{header}\na,{grade}{cells}\n")
        return [folder / name for name in names]

    return write


@pytest.mark.parametrize(
    ("first", "second", "years"),
    [
        ("2018.csv", "5_survey_2021 (2).csv", 3),
        ("FY2018.csv", "route2090_2021.csv", 3),
        ("a_2018-01-01.csv", "a_20180702.csv", 0.5),
        ("平成30年度.csv", "令和3年度.csv", 3),
    ],
)
def test_the_year_comes_from_the_name(surveys, first, second, years):
    records = im.read_records(surveys(first, second)[::-1], grades=2)
    assert (records.interval.tolist(), records.cautions) == ([pytest.approx(years, abs=0.01)], ())
    assert "from a file's name" in str(records)


@pytest.mark.parametrize("name", ["old.csv", "2018_to_2019.csv", "R3.csv", "120185.csv"])
def test_a_name_without_one_year_gets_a_question(surveys, name):
    with pytest.raises(im.ModelError, match=r"which column is the time.*year alone in its name"):
        im.read_records(surveys(name, "2021.csv"), grades=2)


@pytest.mark.parametrize(("heading", "cell"), [("inspected", "619"), ("Datum", "30.06.2018")])
def test_a_column_that_may_hold_dates_is_named(surveys, heading, cell):
    files = surveys("2018.csv", "2021.csv", header=f"asset,grade,{heading}", cells=f",{cell}")
    assert f"if {heading} holds the date" in im.read_records(files, grades=2).cautions[0]


def test_a_column_of_times_comes_before_the_name(surveys):
    files = surveys("2018.csv", "2021.csv", header="asset,grade,year", cells=",2010")
    assert im.read_records(files, grades=2).latest()["time"].tolist() == [2010.5]


def test_one_survey_pairs_with_a_year_built(surveys):
    files = surveys("2018.csv", header="asset,grade,year built", cells=",2000")
    records = im.read_records(files, grades=2, built="year built")
    assert (records.interval.tolist(), records.cautions) == ([18], ())
