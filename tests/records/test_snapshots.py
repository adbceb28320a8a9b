"""One inspection an asset, paired with the time at which it was new."""

import pandas as pd
import pytest

import infra_mdp as im


def test_records_say_whether_their_pairs_start_from_new():
    table = pd.DataFrame({"built": [2000, 2010], "year": 2020, "before": 1, "grade": [2, 1]})
    dates = {"after": "grade", "interval": ["built", "year"]}
    assert im.read_records(table, grades=2, built="built").is_snapshot
    assert im.read_records(table.drop(columns="before"), grades=2, **dates).is_snapshot
    assert not im.read_records(table, grades=2, **dates).is_snapshot


def snapshot(**columns):
    return pd.DataFrame(
        {"id": ["a", "b"], "built": [1990, 2000], "year": 2020, "grade": 2} | columns
    )


@pytest.mark.parametrize(
    "layout", [{"built": "built"}, {"after": "grade", "interval": ["built", "year"]}]
)
@pytest.mark.parametrize(
    ("columns", "ages"),
    [
        ({"x": [2010, 0]}, [10, 20]),
        ({"x": [2010, 2023]}, [10, 20]),  # after the inspection
        ({"x": [2010, 1980]}, [10, 20]),  # to the bridge that this one replaced
        ({"x": [2010, 2020]}, [10]),
        ({"x": [2010, None], "built": [0, 2000]}, [10, 20]),
        ({"x": [2010, 2005], "y": [2002, 2015]}, [10, 5]),
    ],
)
def test_an_asset_starts_from_its_last_works(layout, columns, ages):
    works = sorted(columns.keys() - {"built"})
    records = im.read_records(snapshot(**columns), grades=2, works=works, **layout)
    assert records.interval.tolist() == ages


def test_works_that_cannot_move_the_start_are_refused_or_named():
    with pytest.raises(im.ModelError, match="must hold the year of works"):
        im.read_records(snapshot(job=[1, 2]), grades=2, built="built", works="job")
    records = im.read_records(snapshot(job=0), grades=2, built="built", works="job")
    assert "marks no works" in records.cautions[0]


def test_dates_of_works_take_the_order_of_day_and_month():
    table = snapshot(x=["02/07/10", "02/07/15"])
    records = im.read_records(table, grades=2, built="built", works="x", date_format="day-first")
    assert records.interval == pytest.approx([10, 5], abs=0.01)


@pytest.mark.parametrize("built", [[1990, 2000], ["1990-07-01", "2000-07-01"]])
@pytest.mark.parametrize(
    ("date", "date_format"),
    [("0720", "MMYY"), ("01072020", "%d%m%Y"), ("07/20", "%m/%y"), ("20", "YY"), ("2", "era")],
)
def test_a_year_built_stands_beside_any_format_of_dates(built, date, date_format):
    table = snapshot(year=date, built=built)
    records = im.read_records(table, grades=2, built="built", date_format=date_format)
    assert records.interval == pytest.approx([30, 20], abs=0.05)


def test_a_year_built_may_have_the_format_of_the_dates():
    table = snapshot(year="20", built=["90", "00"])
    records = im.read_records(table, grades=2, built="built", date_format="YY")
    assert records.interval.tolist() == [30, 20]


def test_ages_are_not_taken_for_years_built():
    with pytest.raises(im.ModelError, match="name that column as the time"):
        im.read_records(snapshot(built=[30, 20]), grades=2, built="built")


def test_an_asset_that_is_seen_twice_is_refused_or_named():
    with pytest.raises(im.ModelError, match="line 3 rates A again"):
        im.read_records(snapshot(id=["a", "A"]), grades=2, built="built")
    records = im.read_records([snapshot(), snapshot(year=2022)], grades=2, built="built")
    assert "2 assets are in several files" in records.cautions[0]


def test_an_inventory_starts_from_reconstruction_and_leaves_out_other_routes():
    table = pd.DataFrame(
        {
            "STATE_CODE_001": [24, 24, 10],
            "STRUCTURE_NUMBER_008": "B",
            "RECORD_TYPE_005A": [1, 2, 1],
            "YEAR_BUILT_027": 1990,
            "YEAR_RECONSTRUCTED_106": [2010, 2010, 0],
            "BW02": 2018,
            "DECK_COND_058": 7,
            "DATE_OF_INSPECT_090": 720,
        }
    )
    records = im.read_records(table, nbi="deck", built="YEAR_BUILT_027")
    lines = dict(zip(records.account["rows"], records.account["example lines"], strict=True))
    assert (lines["used: got worse"], lines["route under a bridge"]) == ("2, 4", "3")
    assert records.interval == pytest.approx([10, 30], abs=0.05)


def test_one_age_an_asset_reads_as_a_year_built():
    table = pd.DataFrame({"id": list("abcd"), "age": [30, 0, 5, 12], "grade": [3, 1, 1, 2]})
    table = table.assign(year=2020, built=2020 - table["age"], size=[1, 2, 3, 4])
    by_age = im.read_records(table, time="age", grades=3, covariates=["size"], keep=["size"])
    by_year = im.read_records(table, built="built", grades=3, covariates=["size"])
    assert by_age.is_snapshot
    for name in ("before", "after", "interval"):
        assert getattr(by_age, name).tolist() == getattr(by_year, name).tolist()
    assert by_age.covariates["size"].tolist() == [1, 3, 4]
    assert by_age.latest()["grade"].tolist() == [3, 1, 1, 2]
    assert by_age.histories.asset.tolist() == [0, 0, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"id": ["a", "a"], "age": [3, 5]}, {"time": "age"}),
        ({"year": [18, 20]}, {}),
        ({"year": [2018.2, 2020.7]}, {"date_format": "number"}),
        ({}, {}),
    ],
)
def test_histories_and_years_are_not_taken_for_a_snapshot(columns, options):
    assert not im.read_records(snapshot(**columns), grades=2, **options).is_snapshot


@pytest.mark.parametrize("column", ["built", "year", "rebuilt"])
def test_a_year_written_with_a_point_is_still_a_year(column):
    table = snapshot(rebuilt=[2010, 0])
    table[column] = [f"{year}.0" for year in table[column]]
    records = im.read_records(table, grades=2, built="built", works="rebuilt")
    assert records.interval.tolist() == [10, 20]


def test_an_inspection_early_in_the_year_built_is_no_slip():
    records = im.read_records(snapshot(year="2000-02-01"), grades=2, built="built")
    assert (len(records), records.cautions) == (1, ())
