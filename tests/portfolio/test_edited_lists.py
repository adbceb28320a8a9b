"""The engineer's last word: a list read back, and work that is done."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio.programmes import check_adds_up
from tests.portfolio.test_programme import six_decks
from tests.portfolio.test_whole_assets import THREE, plan

MODEL, ASSETS = six_decks(200_000)
MODEL = replace(MODEL, first_year=2027)
ASSETS = {**ASSETS, "inspected": [2026] * 6}
CASE = """
version = 1
[model]
kind = "portfolio"
years = 8
discount_rate = 0.04
budgets = 400_000
[[model.classes]]
name = "Decks"
must_treat = [4]
treatments = [
  { name = "overlay", costs = 150, ratings = [6, 5], restores_to = 7 },
  { name = "rebuilding", costs = 900 },
]
deterioration = { records = "records.csv", grades = [7, 6, 5, 4], keep = ["size"] }
"""


def edited(rows, **columns):
    names, treatments = zip(*rows.items(), strict=True)
    return {"asset": names, "treatment": treatments, **columns}


def listed_with_edits(rows, model=MODEL, **columns):
    return im.work_list(model, ASSETS, edited=edited(rows, **columns), runs=0)


def test_the_edits_cost_what_the_same_projects_do():
    rows = {"E": "rebuilding", "F": "rebuilding", "C": "Rebuilding ", "D": ""}
    work = listed_with_edits(rows)
    own = im.work_list(MODEL, ASSETS)
    fixed = im.work_list(
        MODEL,
        ASSETS,
        committed=[im.Project("C", treatment="rebuilding"), "D"],
        excluded=[im.Project("B", 2027)],
    )
    assert set(work.table()["asset"]) == set(rows)
    assert work.objective == pytest.approx(fixed.objective)
    added = work.caption("objective").amount(fixed.objective - own.objective, 3)
    dropped = set(own.table()["asset"]) - set(rows)
    assert f"added: 0; dropped: {len(dropped)}; given other work: 1. " in work.summary
    assert f"is higher by {added}." in work.summary
    extra = work.metrics["list_cost"] - own.metrics["list_cost"]
    assert work.table("edits")["change in cost"].sum() == pytest.approx(extra)
    check_adds_up(work, MODEL)


def test_an_edited_list_is_checked_against_the_budget_and_the_rules():
    work = listed_with_edits({"E": "rebuilding", "B": "rebuilding", "F": "keep"})
    missed = work.to_frame("shortfalls").query("year == 2027")
    assert missed["reached"].tolist() == ["414,000 cost units", "4.9%"]
    assert "That misses a limit" in work.headline
    assert work.table("left_untreated")["why"].tolist() == ["left off the edited list"]


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        ({"Z": "overlay"}, {}, "line 2: unknown asset 'Z'"),
        ({"B": "painting"}, {}, "unknown treatment for 'B'"),
        ({"E": "overlay"}, {}, "where it cannot get 'overlay'"),
        ({"B": "overlay", "b": "overlay"}, {}, "listed twice"),
        ({"B": "overlay"}, {"done": ["soon"]}, "write yes, or a year"),
        ({"B": "overlay"}, {"done": [2033]}, "after the plan's first year"),
        ({"B": "overlay"}, {"plan year": [2028]}, "but the plan starts in 2027"),
        ({"B": "overlay", "C": ""}, {"plan year": [2027, 2028]}, "a list is for one"),
        ({"B": ""}, {"plan year": [2026], "done": ["yes"]}, "name its treatment"),
    ],
)
def test_bad_edits_are_refused(rows, columns, cause):
    with pytest.raises(im.ModelError, match=cause):
        listed_with_edits(rows, **columns)


def test_what_is_not_used_is_said():
    rows = {"E": "rebuilding", "F": "rebuilding"}
    cautions = listed_with_edits(rows, cost=[54_000, 99_000], done=["yes", ""]).cautions
    assert any(each.endswith("are not used: F") for each in cautions)
    assert any("give it again when first_year has moved on" in each for each in cautions)


def test_done_work_restores_just_its_components_until_an_inspection():
    model = plan(10**5, inspection_interval=5, must_treat=[4], first_year=2026)
    done = edited({"B": "deck: renewal", "C": "girder:renewal"}, done=[2025, "no"])
    done["plan year"] = [2025, 2025]
    rows = im.work_list(model, THREE, edited=done).to_frame("assets").set_index("asset")
    assert rows.loc["B", ["deck rating", "girder rating"]].tolist() == ["1", "1"]
    assert rows.loc["C", "why"] == "must be treated"
    seen_again = {**THREE, "inspected": [2024, 2026, 2015]}
    rows = im.work_list(model, seen_again, edited=done).to_frame("assets").set_index("asset")
    assert rows.loc["B", "why"] == "must be treated"


def test_works_in_the_records_count_as_done():
    rows = {
        "asset": list("AABBCC"),
        "year": [2020, 2023] * 3,
        "grade": [5, 4] * 3,
        "works": ["", 2025, "", "", "", 2030],
        "size": [50] * 6,
    }
    records = im.read_records(rows, grades=[7, 6, 5, 4], works="works", keep=["size"])
    with pytest.warns(im.ModelWarning) as caught:
        work = im.work_list(MODEL, records)
    assert any("cheapest treatment for its rating: A" in str(each.message) for each in caught)
    assert sorted(work.table()["asset"]) == ["B", "C"]
    assert work.metrics["poor_today"] == 1  # The law goes by the ratings as recorded.


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_three_years_in_a_row(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    decks = pd.DataFrame({"asset": [f"B{k}" for k in range(80)], "size": rng.integers(20, 90, 80)})
    earlier = rng.choice([7, 6, 5], 80, p=[0.5, 0.3, 0.2])
    latest = earlier - (rng.random(80) < 0.3)
    records = pd.concat(
        [decks.assign(year=2016, grade=earlier), decks.assign(year=2019, grade=latest)]
    )
    Path("case.toml").write_text(CASE, "utf-8")
    past, done_so_far, put_off = [], set(), None
    for year in (2021, 2022, 2023):
        records.to_csv("records.csv", index=False)
        command = ["worklist", "case.toml", "--set", f"model.first_year={year}", *past]
        assert main([*command, "-o", f"draft{year}.xlsx", "-o", f"draft{year}.json"]) == 0
        draft = im.load_result(f"draft{year}.json").to_frame()
        assert not done_so_far & set(draft["asset"])
        assert put_off is None or put_off in set(draft["asset"])

        book = openpyxl.load_workbook(f"draft{year}.xlsx")
        book.worksheets[0].delete_rows(len(draft) + 1)
        book.save(f"edited{year}.xlsx")
        outputs = ["-o", f"final{year}.xlsx", "-o", f"final{year}.json"]
        assert main([*command, "--edited", f"edited{year}.xlsx", *outputs]) == 0
        final = im.load_result(f"final{year}.json")
        assert set(final.table()["asset"]) == set(draft["asset"][:-1])
        assert final.table("edits")["asset"].tolist() == [draft["asset"].iloc[-1]]

        # All but the most pressing work is finished.
        book = openpyxl.load_workbook(f"final{year}.xlsx")
        put_off, *finished = final.table()["asset"].tolist()
        for row in book.worksheets[0].iter_rows(min_row=3):
            row[-1].value = "yes"
        book.save(f"done{year}.xlsx")
        past += ["--edited", f"done{year}.xlsx"]
        done_so_far |= set(finished)

        # Inspections find some others failed, and one deck failed again since its work last year.
        others = decks[~decks["asset"].isin(done_so_far | {put_off})].sample(3, random_state=year)
        records = pd.concat([records, others.assign(year=year, grade=4)])
        if year == 2022:
            failed_again = min(done_so_far - set(finished))
            done_so_far.remove(failed_again)
            again = decks[decks["asset"] == failed_again].assign(year=year, grade=4)
            records = pd.concat([records, again])
    assert failed_again in set(draft["asset"])


@pytest.mark.parametrize(
    ("treatment", "columns", "inspected", "doubt"),
    [
        ("overlay", {"plan year": [2026], "done": ["yes"]}, 2025, "changes nothing: E"),
        ("rebuilding", {"plan year": [2026], "finished": ["yes"]}, 2025, "marks nothing"),
        ("rebuilding", {"done": ["23/11/2026"]}, 2026, "clear that mark: E"),
    ],
)
def test_marks_that_may_not_count_as_meant_are_doubted(treatment, columns, inspected, doubt):
    assets = {**ASSETS, "inspected": [inspected] * 6}
    with pytest.warns(im.ModelWarning, match=doubt):
        work = im.work_list(MODEL, assets, edited=edited({"E": treatment}, **columns), runs=0)
    assert "F" in work.table()["asset"]


def test_a_year_with_no_work_is_read_back(tmp_path):
    sound = {**ASSETS, "grade": [7] * 6}
    im.write_workbook(im.work_list(MODEL, sound, runs=0), tmp_path / "none.xlsx")
    with pytest.warns(im.ModelWarning, match="so it is not used"):
        assert len(im.work_list(MODEL, ASSETS, edited=tmp_path / "none.xlsx", runs=0).table())


def test_edits_are_not_counted_as_the_price_of_a_confidence():
    rows = edited({"E": "rebuilding", "F": "rebuilding", "C": "rebuilding"})
    work = im.work_list(MODEL, ASSETS, im.RiskLimit(0.9, 0.8), edited=rows)
    assert work.metrics["price_of_confidence"] == 0


def test_required_work_is_put_off_by_a_commitment_with_an_exclusion():
    later = [im.Project("F", 2030, "rebuilding")]
    twice = im.work_list(MODEL, ASSETS, committed=later, runs=0)
    assert "F" in twice.table()["asset"]
    assert [each for each in twice.cautions if "pays for both: F." in each]

    once = im.work_list(MODEL, ASSETS, committed=later, excluded=["F"], runs=0)
    each_year = [im.Project("F", year) for year in (2027, 2028, 2029)]
    spelt_out = im.work_list(MODEL, ASSETS, committed=later, excluded=each_year, runs=0)
    programme = once.tables["programme"]
    assert programme["year"][programme["asset"] == "F"].tolist() == [2030]
    assert once.objective == pytest.approx(spelt_out.objective)
    assert "put off work on F to year 2030" in once.tables["assumptions"]["assumption"]
    assert not once.cautions
    check_adds_up(once, MODEL)


@pytest.mark.parametrize("rows", [{"E": "rebuilding", "F": "rebuilding"}, {"E": "rebuilding"}])
def test_an_asset_is_explained_with_the_rest_of_an_edited_list_as_it_stands(rows):
    work = im.work_list(MODEL, ASSETS, edited=edited(rows), explain="D", runs=0)
    assert work.tables["explanation"]["asset"].tolist() == ["D"]
    saved = work.objective - listed_with_edits({**rows, "D": ""}).objective
    amount = work.caption("objective").amount(saved, 3)
    assert f"lower by {amount}" in work.tables["explanation"].title


def test_the_command_shows_a_shortfall_beside_an_explanation(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_text("asset,treatment\n第11号橋,予防保全\n", "utf-8")
    options = ["--edited", "mine.csv", "--explain", "第15号橋", "--language", "en"]
    quick = ["--set", "work_list.runs=0", "--set", "model.years=10"]
    assert main(["worklist", "town", *options, *quick]) == 0
    assert "due for treatment and left" in capsys.readouterr().out


@pytest.mark.parametrize("carry_over", [False, True])
def test_the_least_budget_is_the_one_in_the_tables(carry_over):
    model = replace(MODEL, budgets=1_000, carry_over=carry_over)
    work = im.work_list(model, ASSETS, minimize="budget", runs=20)
    for name in ("programme_totals", "long_life_totals"):
        assert work.tables[name]["budget"] == pytest.approx(work.objective)
    assert work.charts["spending_band"].series[-1].y == pytest.approx(work.objective)
    assert not any("whole budget" in why for why in work.tables["assets"]["why"])


@pytest.mark.parametrize("confidence", [None, 0.8])
def test_an_edited_list_is_not_called_the_least(confidence):
    rows = edited(dict.fromkeys("CDEF", "rebuilding"))
    work = im.work_list(MODEL, ASSETS, minimize="budget", confidence=confidence, edited=rows)
    assert "least" not in work.key_points["decision"]
    assert not any("minimize" in each for each in work.cautions)


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
@pytest.mark.parametrize(("asset", "is_doubted"), [("E", True), ("A", False)])
def test_work_is_doubted_if_an_inspection_that_year_found_worse(asset, is_doubted):
    done = edited({asset: "overlay"}, **{"plan year": [2026], "done": ["yes"]})
    work = im.work_list(MODEL, ASSETS, edited=done, runs=0)
    assert any("changes nothing" in each for each in work.cautions) == is_doubted


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_limit_as_rated_warns_of_work_that_no_inspection_has_recorded():
    done = edited({"E": "rebuilding"}, **{"plan year": [2026], "done": ["yes"]})
    for as_rated in (False, True):
        limit = im.RiskLimit(0.5, as_rated=as_rated)
        work = im.work_list(MODEL, ASSETS, [limit], edited=done, runs=0)
        assert any("as if it had been inspected" in each for each in work.cautions) == as_rated
        assert any("inspected in time" in each for each in work.gists.values()) == as_rated


def test_finished_work_is_named_as_the_reason_for_a_better_start():
    inspected = replace(MODEL.classes[0], inspection_interval=2, inspection_cost=100)
    model = replace(MODEL, classes=[inspected], first_year=2028)
    rows = {"E": "rebuilding", "F": "rebuilding"}
    done = edited(rows, **{"plan year": [2027, 2027], "done": ["yes", "yes"]})
    work = im.work_list(model, ASSETS, edited=done, runs=0)
    assert "With the work done since" in work.key_points["today"]


def test_work_that_was_put_off_is_done_when_its_year_comes():
    due = [im.Project("F", 2027, "rebuilding")]
    work = im.work_list(MODEL, ASSETS, committed=due, excluded=["F"], runs=0)
    assert "F" in work.table()["asset"]
    assert work.objective == im.work_list(MODEL, ASSETS, committed=due, runs=0).objective


@pytest.mark.parametrize(
    ("options", "years"),
    [
        ({"excluded": [im.Project("F", 2027)]}, [2028, 2029]),
        ({"excluded": [im.Project("F", treatment="overlay")]}, [2027, 2029]),
        ({"excluded": [im.Project("F", 2028)], "edited": {"E": "rebuilding"}}, [2029]),
    ],
)
def test_the_warning_of_paying_twice_goes_by_the_programme(options, years):
    options = {key: edited(x) if key == "edited" else x for key, x in options.items()}
    later = [im.Project("F", 2029, "rebuilding")]
    work = im.work_list(MODEL, ASSETS, committed=later, runs=0, programme_years=1, **options)
    (row,) = work.to_frame("long_life").query("asset == 'F'").to_dict("records")
    assert [year for year in (2027, 2028, 2029) if row[f"treatment {year}"]] == years
    assert any("pays for both: F." in each for each in work.cautions) == (len(years) == 2)


def test_a_later_commitment_is_not_explained_as_a_gain_from_waiting():
    later = [im.Project("F", 2030, "rebuilding")]
    work = im.work_list(MODEL, ASSETS, committed=later, excluded=["F"], explain="F", runs=0)
    words = work.tables["explanation"].title
    assert "on top of its later commitment" in words
    assert "waiting a year" not in words
    assert work.to_frame("assets").query("asset == 'F'")["cost of delay"].isna().all()
