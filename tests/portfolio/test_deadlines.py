"""A deadline counts from the inspection that found the rating, however often it was seen since."""

import numpy as np
import pytest

import infra_mdp as im
from tests.portfolio import bridges

LAW = im.MarkovDeterioration(np.eye(4))
RUNNING = "its deadline is running, and allows a later year"


def plan(first_year=2025, **keywords):
    stated = {"deterioration": LAW, "repair_costs": [0, 1, 1, 1], "treat_within": {3: 10}}
    decks = im.AssetClass(name="Decks", end_values=[0] * 4, **(stated | keywords))
    return im.PortfolioModel(classes=[decks], years=10, discount_rate=0.04, first_year=first_year)


def one_asset(**columns):
    return {"asset": ["A"], "size": [1], "grade": [3], "inspected": [2024], **columns}


def deadlines(result):
    tables = result.table(), result.tables["left_untreated"]
    rows = (row for each in tables for row in zip(each["asset"], each["treat by"], strict=True))
    return {name: year for name, year in rows if not np.isnan(year)}


def year_of_the_work(result):
    years = result.tables["years"]
    return years["year"][years["spending"].argmax()]


@pytest.mark.parametrize("seed", [1, 2, 6, 17])  # small towns, in which the past counts
def test_earlier_inspections_against_brute_force(seed):
    assert bridges.check_a_past_against_brute_force(seed) != "another list"


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
@pytest.mark.parametrize("interval", [None, 3])
@pytest.mark.parametrize(
    ("grades", "works", "treat_within", "treat_by"),
    [
        ([2, 2, 3], "aaa", {3: 10}, 2034),
        ([2, 3, 3], "aaa", {3: 10}, 2031),
        ([3, 3, 4], "aaa", {3: 10}, 2028),
        ([3, 2, 3], "aaa", {3: 10}, 2034),
        ([3, 3, 3], "abb", {3: 10}, 2031),
        ([3, 3, 3], "aaa", {3: 2}, 2020),
        ([2, 2, 3], "aaa", {2: 12, 3: 3}, 2027),
        ([2, 2, 3], "aaa", {2: 8, 3: 3}, 2026),
    ],
)
def test_records_give_the_start_of_the_latest_run(grades, works, treat_within, treat_by, interval):
    years = [2018, 2021, 2024]
    records = im.Records.from_histories(["A"] * 3, years, grades, 4, works=list(works))
    result = im.work_list(plan(treat_within=treat_within, inspection_interval=interval), records)
    assert deadlines(result) == {"A": treat_by}
    assert year_of_the_work(result) == max(treat_by, 2025)


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_components_records_may_be_on_a_finer_scale():
    law = im.MarkovDeterioration(np.eye(2), labels=["7+6", "5+4"])
    deck = im.Component(name="deck", deterioration=law, repair_costs=[0, 1])
    stated = im.AssetClass(name="Bridges", components=[deck], treat_within={4: 10})
    model = im.PortfolioModel(classes=[stated], years=2, discount_rate=0.04, first_year=2025)
    records = im.Records.from_histories(["A"] * 3, [2018, 2021, 2024], [6, 5, 4], [7, 6, 5, 4])
    assert deadlines(im.work_list(model, {"deck": records})) == {"A": 2031}


@pytest.mark.parametrize(
    ("columns", "options", "treat_by"),
    [
        ({}, {}, 2034),
        ({"found": [""]}, {}, 2034),
        ({"found": [2019]}, {}, 2029),
        ({"found": ["2019-06-30"]}, {}, 2029),
        ({"since": [2019]}, {"columns": {"found": "since"}}, 2029),
        ({"found": [2019], "inspected": ["0424"]}, {"date_format": "MMYY"}, 2029),
        ({"found": ["0419"], "inspected": ["0424"]}, {"date_format": "MMYY"}, 2029),
        ({"found": [2019], "inspected": ["3/4/2024"]}, {"date_format": "day-first"}, 2029),
    ],
)
def test_a_table_may_give_the_year_found(columns, options, treat_by):
    result = im.work_list(plan(), one_asset(**columns), **options)
    assert deadlines(result) == {"A": treat_by}
    assert year_of_the_work(result) == treat_by
    assert result.tables["left_untreated"]["why"].tolist() == [RUNNING]
    assert result.metrics["assets_left_in_worst"] == 0


def test_a_deadline_with_no_year_to_count_from_is_warned_of():
    undated = one_asset(inspected=[""])
    by_age = im.Records.from_histories(["A"] * 3, [0, 5, 12], [3, 3, 3], 4)
    for assets in (undated, by_age):
        with pytest.warns(im.ModelWarning) as caught:
            assert deadlines(im.work_list(plan(), assets)) == {"A": 2034}
        assert any("in the year before the plan: A" in str(each.message) for each in caught)


def test_a_year_found_is_used_or_refused():
    with pytest.raises(im.ModelError, match="found in 2025, after the last inspection in 2024"):
        im.work_list(plan(), one_asset(found=[2025]))
    with pytest.raises(im.ModelError, match="'soon' is not a date"):
        im.work_list(plan(), one_asset(found=["soon"]))
    with pytest.raises(im.ModelError, match="column role 'found'"):
        im.work_list(plan(treat_within={}), one_asset(since=[2019]), columns={"found": "since"})
    with pytest.warns(im.ModelWarning, match="year found is not used .* no deadline: A"):
        im.work_list(plan(), one_asset(grade=[2], found=[2019]))
    assert "treat by" not in im.work_list(plan(treat_within={}), one_asset()).table().columns


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
@pytest.mark.parametrize("has_components", [False, True])
@pytest.mark.parametrize("source", ["table", "records"])
def test_a_case_counts_from_the_same_year(tmp_path, source, has_components):
    column = "deck" if has_components else "grade"
    (tmp_path / "assets.csv").write_text(
        f"asset,size,{column},inspected,found\nA,1,2,2024,2018\nB,1,2,2024,\nC,1,1,2024,2018\n"
    )
    (tmp_path / "records.csv").write_text(
        "asset,year,grade\nA,2018,2\nA,2024,2\nB,2018,1\nB,2024,2\nC,2018,1\nC,2024,1\n"
    )
    file, law = 'assets = "assets.csv"', "hazards = [0.1]"
    if source == "records":
        file, law = "", 'records = "records.csv", grades = 2'
    component = '[[model.classes.components]]\nname = "deck"' if has_components else ""
    (tmp_path / "case.toml").write_text(
        f"""version = 1
        [model]
        kind = "portfolio"
        first_year = 2025
        years = 5
        discount_rate = 0.04
        {file}
        [[model.classes]]
        name = "Bridges"
        treat_within = {{ 2 = 8 }}
        end_values = [0, 0]
        {component}
        deterioration = {{ {law} }}
        repair_costs = [0, 1]
        """
    )
    case = im.read_case(tmp_path / "case.toml")
    listed, in_shares = case.work_list(), im.solve(case.model)
    assert deadlines(listed) == {"A": 2026, "B": 2032}
    assert year_of_the_work(listed) == year_of_the_work(in_shares) == 2026
    warnings = [each for each in listed.cautions if "year found is not used" in each]
    assert len(warnings) == (source == "table")
