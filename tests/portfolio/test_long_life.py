"""The long-life plan: assets down and years across, in step with the programme and the forecast."""

import functools
import runpy
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import infra_mdp as im

ROOT = Path(__file__).parents[2]
YEARS = range(2027, 2037)
pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


@functools.cache
def town(language="en", programme_years=10):
    changes = {"model.inflation": 0.02, "model.years": 12}
    case = im.read_case("town", changes, language=language)
    return case.work_list(runs=0, programme_years=programme_years)


def work_in(plan, years):
    return {
        (year, asset, treatment): cost
        for year in years
        for asset, treatment, cost in zip(
            plan["asset"], plan[f"treatment {year}"], plan[f"cost {year}"], strict=True
        )
        if treatment
    }


@pytest.mark.parametrize("programme_years", [3, 10])
def test_it_names_the_programmes_work_and_always_has_ten_years(programme_years):
    tables = town("en", programme_years).tables
    rows = tables["programme"].to_frame().itertuples()
    named = {(row.year, row.asset, row.treatment): row.cost for row in rows}
    assert len({year for year, _, _ in named}) > 1
    assert work_in(tables["long_life"], YEARS[:programme_years]) == pytest.approx(named)
    assert tables["long_life_totals"]["year"].tolist() == list(YEARS)
    assert len(tables["long_life"]) == 80


def test_inspections_follow_work_and_otherwise_come_every_five_years():
    tables = town().tables
    plan = tables["long_life"]
    is_first = plan["inspection 2027"]
    assert set(plan["asset"][is_first]) == set(tables["inspections"]["asset"])
    last = np.where(is_first, 2027, plan["last inspected"])
    for year in YEARS[1:]:
        expected = (year - last >= 5) | (plan[f"treatment {year}"] != "")
        assert plan[f"inspection {year}"].tolist() == expected.tolist()
        last = np.where(expected, year, last)


@pytest.mark.parametrize(
    ("language", "title", "labels"),
    [
        ("en", "Long-life plan", ("Reserve", "Cost of inspections", "Spending")),
        ("ja", "長寿命化修繕計画", ("予備枠", "点検費用", "事業費")),
    ],
)
def test_each_year_of_the_sheet_adds_up_to_the_forecast(tmp_path, language, title, labels):
    work = town(language)
    im.write_workbook(work, tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")[title].values)
    costs = {row[0]: [x or 0 for x in row[-2 * len(YEARS) + 1 :: 2]] for row in rows[4:]}
    reserve, inspections, spending = (costs[label] for label in labels)
    of_assets = np.sum([costs[asset] for asset in work.tables["assets"]["asset"]], axis=0)
    forecast = work.tables["years"]["spending"][: len(YEARS)]
    assert of_assets + reserve + inspections == pytest.approx(forecast, rel=1e-6)
    assert spending == pytest.approx(forecast)


def test_a_short_plan_without_inspections_has_its_own_years_and_no_marks():
    decks = im.AssetClass(
        name="Decks",
        deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.1]),
        repair_costs=[0, 9, 10],
        must_treat=[3],
    )
    model = im.PortfolioModel(classes=[decks], years=2, discount_rate=0.04)
    assets = {"asset": ["B", "A"], "size": [6, 1], "grade": [1, 3]}
    plan = im.work_list(model, assets, runs=0).tables["long_life"]
    assert work_in(plan, [1, 2]) == {(1, "A", "repair"): 10}
    assert "cost 3" not in plan.columns
    assert not (plan["inspection 1"] | plan["inspection 2"]).any()


def test_the_towns_records_are_those_that_its_script_invents():
    lines = runpy.run_path(str(ROOT / "examples" / "simulate_town.py"))["simulated_lines"]()
    assert (ROOT / "data" / "town.csv").read_text("utf-8-sig").splitlines() == list(lines)


def test_the_decision_names_its_year_and_agrees_with_the_tables():
    work = town()
    assert " in 2027, for " in work.headline
    first_year = work.tables["programme_totals"]["spending"][0]
    assert f"come to {first_year / 1e6:.3g} million" in work.key_points["decision"]
    total = work.tables["years"]["spending"].sum()
    assert f"comes to {total / 1e6:.3g} million" in work.key_points["forecast"]
    assert f"put off on {len(work.tables['left_untreated'])} other" in work.key_points["left"]


def test_todays_condition_is_told_as_rated_and_as_the_forecast_takes_it():
    work = town()
    ratings = work.tables["ratings"]
    rated, true = ratings["rating Ⅳ"][ratings["when"] == "today"]
    assert true > 2 * rated
    assert all(f"{100 * share:.3g}%" in work.key_points["today"] for share in (rated, true))


def test_overdue_work_is_marked_and_two_tables_give_one_reason_for_waiting():
    tables = town().tables
    listing, left, assets = tables["work_list"], tables["left_untreated"], tables["assets"]
    is_overdue = listing["treat by"] < 2027
    assert is_overdue.any()
    assert np.array_equal(listing["rule"] == "its deadline has passed", is_overdue)
    reasons = dict(zip(assets["asset"], assets["why"], strict=True))
    lacks_money = ["money does not reach" in reasons[asset] for asset in left["asset"]]
    assert any(lacks_money)
    assert ["money does not reach" in why for why in left["why"]] == lacks_money
