from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio.test_programme import six_decks

MODEL = replace(im.read_case("portfolio").model, years=4)
FILE = "Asset;Class;Size;Grade\n=1+1;Decks;300,5;5\n007;decks;200;5\n橋;Pavements;900;5\n"


def random_assets(seed, count):
    rng = np.random.default_rng(seed)
    return {
        "asset": [f"a{k}" for k in range(count)],
        "class": ["Decks", "Pavements"] * (count // 2),
        "size": rng.lognormal(0, 0.7, count) * 8e4 / count,
        "grade": rng.choice(5, count, p=[0.3, 0.3, 0.2, 0.15, 0.05]) + 1,
    }


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), count=st.sampled_from([20, 400]))
def test_lists_keep_the_budget_and_never_beat_the_bound(seed, count):
    result = im.work_list(MODEL, random_assets(seed, count))
    listing = result.to_frame()
    assert listing["cost"].sum() == pytest.approx(result.metrics["list_cost"])
    assert result.metrics["list_cost"] <= MODEL.budgets
    assert listing["asset"].is_unique
    assert listing["cost of delay"].is_monotonic_decreasing
    assert -1e-9 <= result.metrics["gap"] < (0.02 if count == 20 else 1e-3)


@pytest.mark.parametrize("goal", ["cost", "condition", "budget"])
def test_a_binding_risk_limit_survives_rounding(goal):
    assets = random_assets(0, 2000)
    result = im.work_list(replace(MODEL, budgets=3e6), assets, [im.RiskLimit(0.05)], minimize=goal)
    assert "misses" not in result.summary
    assert -1e-9 <= result.metrics["gap"] < 2e-3


def test_the_cost_of_delay_is_what_waiting_a_year_adds():
    decks = replace(MODEL.classes[0], condition=[0, 0, 0, 10, 0])
    free = replace(MODEL, classes=[decks], budgets=None)
    listing = im.work_list(free, {"asset": ["a"], "size": [10], "grade": [4]}).table()
    waiting = im.solve(replace(free, budgets=[0, 1e9, 1e9, 1e9])).objective
    assert listing["cost of delay"] == pytest.approx([waiting - im.solve(free).objective])


def test_names_stay_text_in_both_formats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("assets.csv").write_text(FILE, encoding="utf-16")
    assert (
        main(
            [
                "worklist",
                "portfolio",
                "assets.csv",
                "--risk",
                "0.001",
                "-o",
                "list.xlsx",
                "-o",
                "list.csv",
            ]
        )
        == 0
    )
    cells = openpyxl.load_workbook("list.xlsx").active["B"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        (x, "s") for x in ("=1+1", "007", "橋")
    }
    saved = pd.read_csv("list.csv", dtype=str).set_index("asset")
    assert (set(saved.index), saved["size"]["'=1+1"]) == ({"'=1+1", "007", "橋"}, "300.5")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("200;5", "200;9", "line 3: unknown grade '9'"),
        ("200;5", "0;5", "line 3: the size of '007' must be above 0"),
        ("200;5", ";5", "line 3, column Size: a blank"),
        ("decks", "dekcs", "line 3: unknown class 'dekcs'"),
        ("007", "=1+1", "line 3: the asset '=1\\+1' is listed twice"),
        ("Size", "Weight", "column headed 'size'"),
        ("Pavements", "Decks", "no asset is of class 'Pavements'"),
    ],
)
def test_bad_files_are_named_by_line(tmp_path, old, new, message):
    (tmp_path / "assets.csv").write_text(FILE.replace(old, new), encoding="utf-8")
    with pytest.raises(im.ModelError, match=message):
        im.work_list(MODEL, tmp_path / "assets.csv")


def test_closest_blames_the_money_for_a_commitment_that_passes_it():
    decks = im.AssetClass(
        name="Decks",
        deterioration=im.MarkovDeterioration.from_hazards([0.3, 0.3]),
        repair_costs=[0, 100, 200],
    )
    model = im.PortfolioModel(classes=[decks], years=2, discount_rate=0.04, budgets=10_000)
    assets = {"asset": ["A", "B"], "size": [100, 100], "grade": [3, 1]}
    with pytest.raises(im.InfeasibleError, match=r"work that must be done .* shortfall is 10,000 "):
        im.work_list(model, assets, [im.RiskLimit(0.01)], committed=["A"], closest=True)


def test_a_weighted_list_takes_the_least_budget_that_it_reports():
    model = replace(six_decks(None)[0], years=1)
    assets = {
        "asset": list("ABCDEFGHIJKLMN"),
        "size": [500, 900, 500, 100, 600, 700, 100, 500, 400, 700, 700, 100, 200, 100],
        "grade": [5, 7, 5, 5, 5, 7, 7, 5, 5, 5, 7, 5, 7, 7],
        "traffic": [3, 4, 6, 1, 5, 3, 1, 3, 5, 1, 7, 8, 9, 9],
    }
    limits = [im.RiskLimit(0.2, from_rating=5, weight="traffic")]
    least = im.work_list(model, assets, limits, minimize="budget").objective
    work = im.work_list(model.with_budget(1.001 * least), assets, limits)
    assert "shortfalls" not in work.tables
    assert work.limits["risk"].achieved <= 0.2
    with pytest.raises(im.InfeasibleError):
        im.work_list(model.with_budget(0.95 * least), assets, limits)
