"""Files that could be misread in silence are read rightly, or get a question or a warning."""

import datetime
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.reading.asset_records import listing_of_records

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


def read(tmp_path, text, **options):
    (tmp_path / "records.csv").write_text(text, encoding="utf-8")
    return im.read_records(tmp_path / "records.csv", **{"grades": 4, **options})


def workbook(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in [("asset", "date", "grade"), *rows]:
        book.active.append(row)
    book.save(tmp_path / "records.xlsx")
    return tmp_path / "records.xlsx"


def test_assets_that_the_latest_rating_may_misstate_are_named(tmp_path):
    rows = "A,2016,1,\nA,2020,2,\nB,2016,2,\nB,,4,\nC,,4,\nD,2020,n/a,\nE,2021,4,2023\n"
    records = read(tmp_path, f"asset,date,grade,repair\n{rows}", works="repair")
    assert records.doubtful == {"unrated": ("C", "D"), "undated": ("B",), "repaired": ("E",)}
    assert (
        sum(
            x.endswith((": C and D", ": B", ": E"))
            for x in listing_of_records(records, {}).cautions
        )
        == 3
    )


def test_month_dot_year_is_a_date(tmp_path):
    records = read(tmp_path, "asset,date,grade\nA,10.2012,1\nA,04.2016,2\n")
    assert records.interval == pytest.approx([3.5], abs=0.01)


def test_years_in_cells_formatted_as_dates_get_a_question(tmp_path):
    days = [datetime.date(1899, 12, 30) + datetime.timedelta(year) for year in (2012, 2016)]
    with pytest.raises(im.ModelError, match="formatted as a date"):
        im.read_records(workbook(tmp_path, [("A", day, 1) for day in days]), grades=4)


def test_an_error_in_a_cell_is_not_a_blank(tmp_path):
    records = im.read_records(workbook(tmp_path, [("A", 2012, 1), ("A", 2016, "#REF!")]), grades=4)
    assert "line 3 ('#REF!')" in records.cautions[0]


def test_a_dated_column_that_is_left_out_is_named(tmp_path):
    records = read(tmp_path, "asset,Cond 2012,Rating 2016,Rating 2021\nA,1,1,2\n")
    assert "Cond 2012 was left out" in records.cautions[0]


def test_ages_headed_in_japanese_months_get_a_warning(tmp_path):
    records = read(tmp_path, "asset,月齢,grade\nA,12,1\nA,60,2\n", time="月齢")
    assert "time_unit" in records.cautions[0]


def test_a_level_of_99_point_9_may_mean_missing():
    table = pd.DataFrame({"asset": "A", "year": range(2010, 2015), "iri": [1, 1.1, 1.2, 1.3, 99.9]})
    assert "exactly 99.9" in im.read_records(table, grade="iri", bounds=[1.15]).cautions[0]


def test_a_law_fitted_per_year_warns_in_a_monthly_model():
    levels = 1 + np.random.default_rng(0).gamma(2, 0.05, (100, 5)).cumsum(axis=1)
    years = np.tile(np.arange(2010, 2015), 100)
    table = pd.DataFrame({"asset": np.arange(100).repeat(5), "year": years, "iri": levels.ravel()})
    yearly, monthly = (im.fit_continuous(table, level="iri", period=x) for x in (1, 1 / 12))
    assert monthly.drift == pytest.approx(yearly.drift / 12, rel=1e-3)
    model = replace(im.read_case("impulse").model, time_unit="month")
    assert (
        "set period = 0.08333" in replace(model, deterioration=yearly.deterioration).cautions()[0]
    )
    assert replace(model, deterioration=monthly.deterioration).cautions() == ()
