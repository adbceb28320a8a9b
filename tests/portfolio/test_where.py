"""Limits on some of the assets, on the ratings as recorded, and on the share that is Good."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio.agencies import check_agency

CASE = """
version = 1
[model]
kind = "portfolio"
years = 5
first_year = 2027
discount_rate = 0.04
budgets = 400_000
assets = "assets.csv"
[[model.classes]]
name = "Decks"
deterioration = { hazards = [0.2, 0.15, 0.12], labels = [7, 6, 5, 4] }
treatments = [
  { name = "overlay", costs = 300, ratings = [6, 5], restores_to = 7 },
  { name = "rebuilding", costs = 900 },
]
[limits]
risk = [{ at_most = 0.02, where = { NHS = 1 }, as_rated = true, name = "federal" }]
spending = [{ at_least = 60_000, where = { district = [2, 3] } }]
"""
RNG = np.random.default_rng(0)
ASSETS = pd.DataFrame(
    {
        "asset": [f"B{k}" for k in range(60)],
        "size": RNG.integers(20, 200, 60),
        "grade": RNG.choice([7, 6, 5, 4], 60, p=[0.4, 0.3, 0.25, 0.05]),
        "NHS": RNG.integers(2, size=60),
        "District": [f"0{k % 3 + 1}" for k in range(60)],
    }
)


@pytest.fixture
def case(tmp_path):
    ASSETS.to_csv(tmp_path / "assets.csv", index=False)
    (tmp_path / "case.toml").write_text(CASE, "utf-8")
    return im.read_case(tmp_path / "case.toml")


def test_a_list_keeps_each_groups_limit_by_its_own_rows(case):
    work = case.work_list()
    assert "shortfalls" not in work.tables
    rows = work.to_frame()
    years = work.tables["years"]
    spent = rows["cost"][rows["district"].isin(["02", "03"])].sum()
    assert spent == pytest.approx(years["spending where district=2|3"][0])
    assert spent >= 60_000

    nhs = ASSETS[ASSETS["NHS"] == 1]
    grades = np.where(nhs["asset"].isin(rows["asset"]), 0, 7 - nhs["grade"])
    to_poor = case.model.classes[0].deterioration.matrix[grades, -1]
    poor = np.average(to_poor, weights=nhs["size"])
    assert poor == pytest.approx(years["risk as rated where NHS=1"][0])
    assert work.limits["federal"].achieved <= 0.02 + 1e-9
    assert "share in the worst grade as rated where NHS is 1: at most 2%" in str(work)


def test_a_saved_plan_is_evaluated_and_asked_by_group(case, tmp_path):
    im.save_result(case.solve(), tmp_path / "plan.json")
    plan = im.load_result(tmp_path / "plan.json")
    assert im.evaluate(case.model, plan).objective == pytest.approx(plan.objective)
    low, high = im.simulate(case.model, plan).certificate.intervals["objective"]
    assert low - (high - low) < plan.objective < high + (high - low)
    spent = 0
    for (flag, district, rating), size in ASSETS.groupby(["NHS", "District", "grade"])["size"]:
        where = {"nhs": flag, "district": district}
        shares = plan.policy.decide(1, "Decks", 8 - rating, where=where)
        spent += size.sum() * (300 * shares.get("overlay", 0) + 900 * shares.get("rebuilding", 0))
    assert spent == pytest.approx(plan.tables["years"]["spending"][0])
    with pytest.raises(im.ModelError, match="depends on the asset's district"):
        plan.policy.decide(1, "Decks", 4, where={"NHS": 1})


def test_a_plan_for_all_is_judged_under_limits_on_some(case):
    from formulations.api import evaluate_under

    free = im.solve(case.model)
    parts = [im.Limit("spending", 1e9, where={"NHS": flag}) for flag in (0, 1)]
    years = evaluate_under(parts, case.model, free.policy).tables["years"]
    together = years["spending where NHS=0"] + years["spending where NHS=1"]
    assert together == pytest.approx(free.tables["years"]["spending"])


def test_by_class_is_the_class_s_own_measure():
    network = im.read_case("portfolio").model.with_budget(None)
    name = network.classes[0].name
    by_class = im.solve(network, [im.RiskLimit(0.04, where={"Class": name.upper()})])
    by_name = im.solve(network, [im.Limit(f"risk of {name}", 0.04)])
    assert by_class.objective == pytest.approx(by_name.objective)
    assert by_class.policy.situations is None


def test_good_is_all_that_is_not_worse(case):
    model = case.model.with_budget(None)
    good = im.solve(model, [im.Limit("good", at_least=0.55)])
    not_worse = im.solve(model, [im.RiskLimit(0.45, from_rating=6)])
    assert good.objective == pytest.approx(not_worse.objective)
    assert good.shadow_prices["good"] > 0
    assert good.tables["years"]["good"] == pytest.approx(good.tables["ratings"]["Good"][1:])


@pytest.mark.parametrize("command", ["compare", "scenarios", "frontier", "report"])
def test_every_command_takes_the_case(case, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([command, str(case.path)]) == 0


def test_blanks_are_named(case):
    assets = ASSETS.assign(NHS=ASSETS["NHS"].mask(ASSETS.index < 2))
    assert any("2 assets have no NHS" in x for x in case.work_list(assets).cautions)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"where": {"district": 9}}, "district in a limit's where '9'"),
        ({"where": {"owner": 1}}, "Add it to keep"),
        ({"where": {"class": "Deck"}}, "Decks"),
        ({"where": {"asset": "B0", "district": 2}}, "counts no asset"),
        ({"where": {"NHS": []}}, "needs a value for NHS"),
        ({"where": "NHS"}, "must map columns to values"),
        ({"as_rated": True}, "as_rated is for a limit on ratings"),
    ],
)
def test_a_bad_filter_is_refused(case, keywords, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.solve(case.model, [im.Limit("spending", 1e6, **keywords)])


def test_a_class_with_another_condition_forgets_its_assets(case):
    changed = replace(case.model.classes[0], condition=[1, 1, 1, 1])
    with pytest.raises(im.ModelError, match="has only a condition"):
        im.solve(replace(case.model, classes=[changed]), case.constraints)


def test_good_needs_the_federal_scale():
    with pytest.raises(im.ModelError, match="RiskLimit and from_rating"):
        im.solve(im.read_case("portfolio").model, [im.Limit("good", at_least=0.1)])


def test_a_district_that_is_short_of_money_is_named(case):
    limits = [
        *(im.Limit("spending", 20_000, where={"district": k}) for k in (1, 2, 3)),
        im.RiskLimit(0.9),
        im.RiskLimit(0.02, where={"district": 2}, years=[2028]),
    ]
    words = (
        r"the limit “spending where district is 2: at most 20,000” cannot keep risk where district "
        r"is 2: at most 0.02 in year 2028, the first year that fails: the shortfall is"
    )
    with pytest.raises(im.InfeasibleError, match=words) as caught:
        im.solve(case.model, limits)
    needed = {2027: 20_000, 2028: caught.value.best_attainable + 0.01}
    limits[1] = im.Limit("spending", needed, where={"district": 2})
    assert im.solve(case.model, limits).shadow_prices[caught.value.constraint] <= 0


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_agencies_against_a_plain_lp(seed):
    check_agency(seed)


def test_districts_that_are_short_only_together_get_a_shortfall(case):
    model = case.model.with_budget(None)
    risk = im.RiskLimit(0.04, years=[2027])
    need = im.solve(model, [risk], minimize="budget").tables["years"]["spending"][0]
    caps = [im.Limit("spending", 0.3 * need, where={"NHS": flag}) for flag in (0, 1)]
    with pytest.raises(im.InfeasibleError, match=r"the limit “spending where NHS .* shortfall is"):
        im.solve(model, [risk, *caps])
