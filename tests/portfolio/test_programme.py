"""Safety rules, whole assets, the programme, scenarios and the workbook."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import infra_mdp as im
from benchmarks.portfolio import model as many_classes
from infra_mdp.cli import main
from tests.portfolio.lists import check_against_brute_force
from tests.portfolio.test_plans import random_model

LAW = im.MarkovDeterioration.from_hazards([0.1, 0.1, 0.1], labels=["7", "6", "5", "4+3+2"])
DECKS = im.AssetClass(
    name="Decks",
    deterioration=LAW,
    condition=[100, 100, 60, 40],
    treatments=[
        im.Treatment("overlay", 2, ratings=[6, 5], restores_to=7),
        im.Treatment("rebuilding", 20),
    ],
    must_treat=[3],
)
MODEL = im.PortfolioModel(
    classes=[DECKS], years=6, discount_rate=0.04, budgets=1000, first_year=2030
)
ASSETS = {
    "asset": ["A", "B", "C", "D", "E", "=F"],
    "size": [100, 100, 30, 30, 25, 15],
    "grade": [7, 6, 5, 5, 4, 2],
    "traffic": [1, 1, 1, 50, 1, 1],
}
LAX = replace(MODEL, classes=[replace(DECKS, must_treat=())])


@pytest.mark.parametrize("seed", range(40))
def test_small_lists_match_brute_force(seed):
    assert check_against_brute_force(seed) in ("best list", "no list")


@pytest.mark.parametrize("method", ["lp", "backward_induction", "decomposition"])
def test_must_treat_is_kept_and_priced(method):
    strict, lax = (im.solve(each, method=method) for each in (MODEL, LAX))
    assert all("keep" not in strict.policy.decide(year, "Decks", 4) for year in range(1, 7))
    assert strict.table("rules")["cost of the rule"] == pytest.approx(
        [strict.objective - lax.objective]
    )
    assert strict.table()["year"][0] == 2030


def test_the_worst_that_are_left_are_named():
    assert {"E", "=F"} <= set(im.work_list(MODEL, ASSETS).table()["asset"])
    work = im.work_list(LAX, ASSETS)
    assert work.table("left_untreated")["asset"].tolist() == ["E", "=F"]
    assert set(work.table("left_untreated")["grade"]) == {"4 or less"}
    assert "2 are left untreated: E and =F" in work.summary


def test_a_small_budget_names_the_shortfall_and_offers_the_closest_plan():
    poor = replace(MODEL, budgets=550)
    with pytest.raises(im.InfeasibleError, match=r"year 2030.*shortfall is 250 .*closest=True"):
        im.work_list(poor, ASSETS)
    plan, work = im.solve(poor, closest=True), im.work_list(poor, ASSETS, closest=True)
    assert plan.policy.decide(1, "Decks", 4)["rebuilding"] == pytest.approx(550 / 800, rel=1e-4)
    assert work.table("left_untreated")["asset"].tolist() == ["E"]  # the other is rated worse
    for result in (plan, work):
        assert not result.certificate.proven_optimal
        assert result.certificate.limit_violation > 0
        assert "shortfall is 250" in result.summary


def test_committed_and_excluded_projects_are_obeyed_and_priced():
    committed = [im.Project("c", treatment="rebuilding"), im.Project("A", 2032, "rebuilding")]
    model = replace(MODEL, budgets=3000)
    work = im.work_list(model, ASSETS, committed=committed, excluded=[im.Project("E", 2030), "D"])
    programme = work.to_frame("programme").set_index(["year", "asset"])
    assert programme.loc[2030, "C"]["treatment"] == "rebuilding"
    assert programme.loc[2032, "A"]["status"] == "committed"
    assert programme.loc[2031, "E"]["status"].startswith("expected")
    assert "D" not in work.table("programme")["asset"]
    assert work.table("left_untreated")["why"].tolist() == ["excluded"]
    rules = work.to_frame("rules").set_index("rule")["cost of the rule"]
    assert rules["commit rebuilding on c in year 2030"] > 500
    assert rules["commit rebuilding on A in year 2032"] > 1500
    firm = im.work_list(
        model, ASSETS, committed=committed[:1], excluded=[im.Project("E", 2030), "D"]
    )
    assert im.evaluate(model, firm).objective == pytest.approx(firm.objective)
    with pytest.raises(im.ModelError, match="contradict"):
        im.work_list(model, ASSETS, committed=["C"], excluded=["C"])
    with pytest.raises(im.ModelError, match="unknown asset"):
        im.work_list(model, ASSETS, committed=["Z"])


def test_a_limit_from_a_rating_by_traffic_counts_each_asset_by_its_own():
    cheap = replace(LAX, years=1, classes=[replace(LAX.classes[0], end_values=[0] * 4)])
    work = im.work_list(cheap, ASSETS, im.RiskLimit(0.1, from_rating=5, weight="traffic"))
    assert work.table()["asset"].tolist() == ["D"]
    poor = LAW.matrix[[0, 1, 2, 0, 3, 3], 2:].sum(axis=1)
    assert work.limits["risk"].achieved == pytest.approx(
        np.average(poor, weights=ASSETS["traffic"])
    )


def test_scenarios_against_a_closed_form():
    answer = im.scenarios(MODEL, budgets=[300, 1000])
    ends = answer.to_frame().set_index("scenario")
    idle = DECKS.shares @ LAW.after(6)[:, -1]
    assert ends.loc["Do nothing", ["risk", "backlog"]].tolist() == pytest.approx(
        [idle, 6000 * idle]
    )
    assert ends["keeps the limits"].tolist() == ["no", "yes", "yes", "no"]
    assert ends["condition"].iloc[1] <= ends.loc["Worst first", "condition"] + 1e-6
    assert 1000 in im.frontier(MODEL, points=3).table()["flat budget"]


def test_one_workbook_in_and_one_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["worklist", "network", "-o", "work.xlsx", "-o", "work.json"]) == 0
    book, work = openpyxl.load_workbook("work.xlsx"), im.load_result("work.json")
    assert book.sheetnames[:5] == [
        "Work list",
        "Summary",
        "Left untreated",
        "Programme",
        "Forecast",
    ]
    headings, *rows = book.worksheets[0].values
    assert headings[:8] == (
        "rank",
        "asset",
        "class",
        "grade",
        "size",
        "treatment",
        "cost",
        "cost of delay",
    )
    assert headings[8:] == ("rule", "recorded as", "owner", "traffic", "plan year", "done")
    assert sum(row[6] for row in rows) == pytest.approx(work.metrics["list_cost"])
    assert work.metrics["assets_left_in_worst"] == 0
    assert main(["report", "network", "--brief"]) == 0
    assert rows[0][1] in (tmp_path / "report.html").read_text("utf-8")


def test_a_case_filters_and_splits_its_assets():
    split = im.read_case("network", {"model.classes.1.split_by": "owner"}).model
    assert [each.name for each in split.classes] == ["Decks (owner County)", "Decks (owner State)"]
    county = im.read_case("network", {"model.assets.where": {"owner": "county"}}).model
    assert county.classes[0].condition == pytest.approx(split.classes[0].condition)


def test_no_silent_size(tmp_path):
    records = im.read_case("records").path.parent / "simulated_records.csv"
    (tmp_path / "case.toml").write_text(
        'version = 1\n[model]\nkind = "portfolio"\nyears = 2\ndiscount_rate = 0.04\n'
        '[[model.classes]]\nname = "a"\nrepair_costs = [0, 1, 2, 3, 4]\ndeterioration = '
        f"{{ records = '{records}', grades = 5 }}"
    )
    with pytest.warns(im.ModelWarning, match="every asset counts 1.*candidates are size"):
        case = im.read_case(tmp_path / "case.toml")
    assert all("counts 1" in each.cautions[0] for each in (case.solve(), case.work_list()))


@pytest.mark.parametrize("goal", ["cost", "risk", "condition", "budget"])
@pytest.mark.parametrize("seed", range(3))
def test_decomposition_agrees_with_the_whole_lp(seed, goal):
    model, limits = random_model(seed), [im.RiskLimit(0.1)]
    model = replace(model, budgets=1.1 * im.solve(model, limits, minimize="budget").objective)
    comparison = im.compare(model, limits, ["lp", "decomposition"], minimize=goal)
    assert comparison.table()["gap"].max() < 1e-6


def test_a_large_portfolio_is_decomposed_and_proven():
    model, limits = many_classes(25), im.RiskLimit(0.02)
    result = im.solve(model, limits)
    assert (result.certificate.solved_by, result.certificate.proven_optimal) == (
        ("decomposition",),
        True,
    )
    assert result.objective == pytest.approx(im.solve(model, limits, "lp").objective, rel=1e-7)


def six_decks(budgets=150_000, **changes):
    decks = im.AssetClass(
        name="Decks",
        deterioration=im.MarkovDeterioration.from_hazards(
            [0.12, 0.08, 0.07], labels=[7, 6, 5, "4+3+2"]
        ),
        condition=[1, 1, 1, 1],
        treatments=[
            im.Treatment("overlay", 150, ratings=[6, 5], restores_to=7),
            im.Treatment("rebuilding", 900),
        ],
        **{"must_treat": [4], **changes},
    )
    model = im.PortfolioModel(classes=[decks], years=6, discount_rate=0.04, budgets=budgets)
    sizes, ratings = [300, 400, 90, 120, 60, 50], [7, 6, 5, 5, 4, 3]
    return model, {"asset": list("ABCDEF"), "size": sizes, "grade": ratings}


def test_a_later_commitment_is_paid_in_full_whatever_the_grade_then():
    rebuilt = [im.Project("A", year=2, treatment="rebuilding")]
    with pytest.raises(im.InfeasibleError, match="year 2"):
        im.work_list(*six_decks(), committed=rebuilt)
    with pytest.raises(im.InfeasibleError, match="year 2"):  # There is no rule to come close to.
        im.work_list(*six_decks(must_treat=[]), committed=rebuilt, closest=True)
    work, free = (im.work_list(*six_decks(400_000), committed=x) for x in (rebuilt, ()))
    assert 270_000 <= work.table("years")["spending"][1] <= 400_000
    assert work.metrics["cost"] == pytest.approx(work.objective)
    model = six_decks(400_000)[0]
    model = replace(model, classes=[replace(model.classes[0], condition=[300, 400, 210, 110])])
    assert work.policy.set_aside[1] > 200_000
    evaluated, simulated = im.evaluate(model, work), im.simulate(model, work)
    assert evaluated.objective == pytest.approx(work.objective)
    assert evaluated.table("years")["spending"] == pytest.approx(work.table("years")["spending"])
    assert simulated.objective == pytest.approx(work.objective, rel=0.01)
    assert work.objective - free.objective > 0.9 * 270_000 * np.exp(-0.04)


def test_too_small_a_budget_goes_to_the_worst_rating_and_the_other_comes_next():
    work = im.work_list(*six_decks(55_000), closest=True)
    assert work.table()["asset"].tolist() == ["F"]
    later = work.to_frame("programme").query("year == 2 and treatment == 'rebuilding'")
    assert later["asset"].tolist() == ["E"]


def test_must_treat_warns_if_it_skips_a_worse_rating():
    with pytest.warns(im.ModelWarning, match="leaves out rating 4 or less"):
        model, assets = six_decks(must_treat=[5])
    assert "leaves out rating 4 or less" in im.work_list(model, assets).cautions[0]


def test_a_plan_in_shares_says_that_it_leaves_projects_out():
    assert "leaves out the committed" in im.read_case("network").solve().cautions[-1]


def test_a_commitment_that_cannot_apply_is_still_in_the_programme():
    model, assets = six_decks(must_treat=[])
    projects = {"committed": [im.Project("E", 2, "overlay")], "excluded": [im.Project("E", 1)]}
    (row,) = (
        im.work_list(model, assets, **projects)
        .to_frame("programme")
        .query("asset == 'E' and year == 2")
        .to_dict("records")
    )
    assert (row["status"], row["cost"], row["chance"]) == ("committed", 9000, 0)
