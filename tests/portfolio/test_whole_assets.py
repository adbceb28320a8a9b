"""Assets with components, seen only at inspections, and treated within deadlines."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from infra_mdp.cli import main
from mdp_models.portfolio.holdings import Holdings
from tests.portfolio import bridges

ROOT = Path(__file__).parents[2]
hazards = im.MarkovDeterioration.from_hazards
DECK = im.Component(
    name="deck",
    deterioration=hazards([0.2, 0.15, 0.12]),
    treatments=[im.Treatment("overlay", 2, grades=[2, 3]), im.Treatment("renewal", 9)],
)
GIRDER = im.Component(
    name="girder", deterioration=hazards([0.1, 0.1]), treatments=[im.Treatment("renewal", 14)]
)
COUNTS = {(1, 1): 600, (2, 1): 500, (3, 1): 300, (2, 2): 300, (3, 2): 200, (4, 3): 100}
THREE = {
    "asset": ["A", "B", "C"],
    "size": [100, 200, 50],
    "deck": [1, 4, "N"],
    "girder": [2, 1, 3],
    "inspected": [2024, 2022, 2015],
}


def plan(budgets=None, years=8, first_year=2025, **keywords):
    stated = im.AssetClass(**{"name": "Bridges", "components": [DECK, GIRDER], **keywords})
    return im.PortfolioModel(
        classes=[stated], years=years, discount_rate=0.04, budgets=budgets, first_year=first_year
    )


def reference(interval=3, project_cost=300, budgets=150_000, **keywords):
    return plan(
        budgets,
        condition=COUNTS,
        quantity=200_000,
        count=2_000,
        inspection_cost=40,
        inspection_interval=interval,
        project_cost=project_cost,
        **keywords,
    )


@pytest.mark.parametrize(
    ("interval", "project_cost", "least_risk"),
    [(1, 0, 0.162774), (1, 300, 0.218459), (3, 300, 0.163635), (5, 300, 0.159038)],
)
def test_the_reference_values(interval, project_cost, least_risk):
    result = im.solve(reference(interval, project_cost), minimize="risk")
    assert result.certificate.proven_optimal
    assert result.objective == pytest.approx(least_risk, abs=5e-7)


def test_a_list_of_the_reference_assets_has_that_bound():
    rows = [ratings for ratings, count in COUNTS.items() for _ in range(count)]
    decks, girders = zip(*rows, strict=True)
    assets = {"asset": range(2_000), "size": [100] * 2_000, "deck": decks, "girder": girders}
    model = plan(150_000, inspection_cost=40, inspection_interval=3, project_cost=300)
    with pytest.warns(im.ModelWarning, match="inspected in the year before the plan"):
        result = im.work_list(model, assets, minimize="risk")
    assert result.certificate.bound == pytest.approx(0.163635, abs=5e-7)
    assert result.metrics["gap"] < 1e-3


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_lists_against_brute_force(seed):
    assert bridges.check_against_brute_force(seed) != "another list"


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_forecasts_against_hidden_grades(seed):
    bridges.check_against_simulation(seed)


def test_one_component_seen_every_year_for_nothing_is_the_plain_model():
    plain = plan(
        900,
        components=(),
        deterioration=DECK.deterioration,
        treatments=DECK.treatments,
        condition=[6, 3, 1, 1],
        quantity=1000,
    )
    whole = plan(
        900,
        components=[DECK],
        condition=[6, 3, 1, 1],
        quantity=1000,
        count=10,
        inspection_interval=1,
    )
    first, second = (im.solve(each, [im.RiskLimit(0.1)]) for each in (plain, whole))
    assert second.objective == pytest.approx(first.objective, rel=1e-9)
    np.testing.assert_allclose(second.tables["years"]["risk"], first.tables["years"]["risk"])


def test_column_generation_agrees_with_the_lp(monkeypatch):
    monkeypatch.setattr("mdp_models.portfolio.network._FEW_STATES", 0)
    model, limits = reference(budgets=400_000, treat_within={4: 3}), [im.RiskLimit(0.07)]
    for goal in ("cost", "budget"):
        by_lp = im.solve(replace(model, years=4), limits, "lp", minimize=goal)
        mixed = im.solve(replace(model, years=4), limits, "decomposition", minimize=goal)
        assert mixed.certificate.solved_by == ("decomposition", "column_generation")
        assert mixed.certificate.proven_optimal
        assert mixed.objective == pytest.approx(by_lp.objective, rel=2e-7)

    short = model.with_budget(60_000)  # On its closest plan, dual simplex cycles.
    shortfalls, closest = [], []
    for method in ("lp", "decomposition"):
        with pytest.raises(im.InfeasibleError, match="shortfall") as caught:
            im.solve(short, limits, method)
        shortfalls.append(caught.value.best_attainable)
        closest.append(im.solve(short, limits, method, closest=True).tables["years"]["risk"][0])
    assert shortfalls[1] == pytest.approx(shortfalls[0], rel=1e-6)
    assert closest[1] == pytest.approx(closest[0], rel=1e-4)


@pytest.mark.parametrize(("budget", "is_enough"), [(470_000, True), (440_000, False)])
def test_a_long_list_of_blends_keeps_its_budget_and_any_limit_it_can(
    monkeypatch, budget, is_enough
):
    """With three sizes, the plan in shares keeps the limit at both budgets."""
    monkeypatch.setattr("mdp_models.portfolio.network._FEW_STATES", 0)
    monkeypatch.setattr("mdp_models.portfolio.cohorts.MOST_PLANNING_SIZES", 3)
    monkeypatch.setattr("formulations.portfolio.whole_assets._NARROW_MARGIN", 20)
    # As in a nation's list, even the wide margin is too few to bring the rounding back.
    monkeypatch.setattr("formulations.portfolio.whole_assets._WIDE_MARGIN", 20)
    monkeypatch.setattr("formulations.portfolio.whole_assets._REBALANCED_SHARE", 0.4)
    rng = np.random.default_rng(0)
    count = 1_500
    assets = {
        "asset": range(count),
        "size": rng.lognormal(4, 1, count),
        "deck": rng.integers(1, 5, count),
        "girder": rng.integers(1, 3, count),
        "inspected": rng.integers(2023, 2025, count),
    }
    model = plan(budget, years=3, inspection_interval=2, inspection_cost=40, project_cost=300)
    result = im.work_list(model, assets, [im.RiskLimit(0.1)], method="decomposition")
    years = result.tables["years"]
    assert years["spending"].max() <= budget * (1 + 1e-8)
    assert (years["risk"].max() <= 0.1 * (1 + 1e-8)) == is_enough
    assert ("shortfalls" not in result.tables) == is_enough
    if is_enough:  # The cheapest options keep the rows too, but at five times the LP's gap.
        assert result.metrics["gap"] < 2e-4


def test_a_search_that_is_cut_short_says_that_it_is_not_proven(monkeypatch):
    monkeypatch.setattr("mdp_models.portfolio.network._FEW_STATES", 0)
    monkeypatch.setattr("formulations.portfolio.mixing.MOST_ROUNDS", 10)
    result = im.solve(reference(), (), "decomposition", minimize="risk")
    assert not result.certificate.proven_optimal
    assert result.certificate.bound < 0.163635 < result.objective


@pytest.mark.parametrize("interval", [None, 1, 2, 5])
def test_no_inspection_puts_a_deadline_off(interval):
    girder = replace(GIRDER, deterioration=im.MarkovDeterioration(np.eye(3)))
    model = plan(
        components=[girder], treat_within={2: 5}, inspection_interval=interval, end_values=[0, 0, 0]
    )
    result = im.work_list(model, {"asset": ["A"], "size": [10], "girder": [2], "inspected": [2023]})
    assert result.tables["years"]["spending"].tolist() == [0, 0, 0, 140, 0, 0, 0, 0]


def test_a_deadline_needs_readable_dates():
    with pytest.raises(im.ModelError, match="'soon' is not a date"):
        im.work_list(plan(treat_within={3: 5}), {**THREE, "inspected": [2024, 2022, "soon"]})


def test_work_on_one_component_does_not_meet_the_rule_on_another():
    result = im.work_list(
        plan(must_treat={"girder": [3]}, end_values=[0] * 4, inspection_cost=1), THREE
    )
    assert result.table()["asset"].tolist() == ["C"]
    assert result.table()["treatment"].tolist() == ["girder: renewal"]
    assert result.tables["left_untreated"]["asset"].tolist() == ["B"]
    assert "always treat the girder of Bridges rated 3" in result.summary
    assert "decline independently" in result.summary


def test_the_inspections_are_listed_and_everything_adds_up():
    model = plan(must_treat=[4], inspection_interval=3, inspection_cost=40, project_cost=300)
    result = im.work_list(model, THREE)
    inspections, years = result.tables["inspections"], result.tables["years"]
    reasons = dict(zip(inspections["asset"], inspections["why"], strict=True))
    assert (reasons["B"], reasons["C"]) == ("due", "overdue")
    costs = dict(zip(result.table()["asset"], result.table()["cost"], strict=True))
    assert (costs["B"], costs["C"]) == pytest.approx((200 * 9 + 300, 50 * 14 + 300))
    assert years["inspections"][0] == pytest.approx(len(inspections))
    treatments = result.tables["treatments"]
    on_work = np.bincount(treatments["year"] - 2025, treatments["cost"], 8)
    np.testing.assert_allclose(on_work + years["inspection cost"], years["spending"])

    ratings = result.tables["ratings"]
    is_true = ratings["basis"] == "true"
    assert result.charts["condition"].y_label == "True share of the network (%)"
    assert ratings["grade 4"][0] == pytest.approx(250 / 350)
    np.testing.assert_allclose(ratings["grade 4"][is_true][1:], years["risk"])
    np.testing.assert_allclose(sum(ratings[f"grade {grade}"] for grade in (1, 2, 3, 4)), 1)


def test_a_limit_on_a_component_counts_the_assets_that_have_it():
    limit = im.RiskLimit(1.0, component="deck")
    result = im.work_list(plan(0, years=1, inspection_interval=20), THREE, [limit])
    from_new = DECK.deterioration.matrix[0, 3]
    assert result.tables["years"]["risk_in_deck"][0] == pytest.approx((100 * from_new + 200) / 300)
    with pytest.raises(im.ModelError, match="component in a limit 'dek'"):
        im.solve(reference(), [im.RiskLimit(0.1, component="dek")])


@pytest.mark.parametrize(
    ("labels", "match", "poor"),
    [
        (["7", "6", "4+3"], "4 or less counts as 4", 1),
        (["7", "6", "5+4"], "5 or less counts as 4", None),
        (["A", "B", "C"], "B counts as 6; C counts as 4", None),
    ],
)
def test_poor_is_reported_only_where_every_components_scale_shows_it(labels, match, poor):
    deck = replace(DECK, deterioration=hazards([0.1] * 3, labels=[7, 6, 5, 4]), treatments=[])
    girder = replace(GIRDER, deterioration=hazards([0.1] * 2, labels=labels))
    assets = {"asset": ["A"], "size": [1], "deck": [7], "girder": [labels[-1][0]]}
    result = im.work_list(plan(years=1, components=[deck, girder]), assets)
    assert result.metrics.get("poor_today") == poor
    assert any(match in words for words in result.tables["assumptions"]["assumption"])


def test_projects_name_a_components_treatment():
    model = plan(inspection_interval=3, project_cost=300, must_treat=[4])
    committed = [im.Project("A", treatment="girder: renewal")]
    result = im.work_list(model, THREE, committed=committed, excluded=["B"])
    assert sorted(result.table()["asset"]) == ["A", "C"]
    with pytest.raises(im.ModelError, match="girder: renewal"):
        im.work_list(model, THREE, committed=[im.Project("A", treatment="renewal")])


def test_a_lists_policy_fits_its_assets_though_a_project_set_one_apart():
    sizes = np.array([100.0, 200.0])
    held = Holdings(np.array([[0, 1], [2, 0]]), sizes, sizes, *np.full((2, 2), np.nan))
    model = plan(years=2, project_cost=300, condition=held)
    assets = {"asset": ["A", "B"], "size": sizes, "deck": [1, 3], "girder": [2, 1]}
    result = im.work_list(model, assets, committed=["A"])
    assert im.evaluate(model, result.policy).objective == pytest.approx(result.objective)


def test_every_call_takes_whole_assets(tmp_path):
    model, limits = reference(budgets=300_000), [im.RiskLimit(0.1)]
    result = im.solve(model, limits)
    im.save_result(result, tmp_path / "plan.json")
    policy = im.load_result(tmp_path / "plan.json").policy
    assert sum(
        policy.decide(2, "Bridges", (3, 1), years_since_inspection=1).values()
    ) == pytest.approx(1)
    assert im.evaluate(model, policy).objective == pytest.approx(result.objective)
    simulation = im.simulate(model, policy, runs=20, assets=5_000)
    assert simulation.metrics["risk"] == pytest.approx(result.metrics["risk"], rel=0.02)
    assert simulation.metrics["spending"] == pytest.approx(result.metrics["spending"], rel=0.01)
    objectives = [each.objective for each in im.compare(model, limits).results.values()]
    assert objectives == pytest.approx([result.objective] * 2)
    assert len(im.scenarios(model, limits, [200_000, 300_000]).table()) == 4
    lp = im.formulate(model, limits)
    assert (1, "Bridges", "4, 3", 0, 0, 100.0, "deck: renewal + girder: renewal") in lp.occupation
    with pytest.raises(im.ModelError, match="does not fit"):
        im.evaluate(reference(interval=2), policy)


@pytest.mark.parametrize(
    ("date_format", "dates"),
    [("day-first", ["03/04/2024", "05/06/2022", "1/2/2015"]), ("MMYY", ["0424", "0622", "0215"])],
)
def test_a_list_takes_the_date_format_that_its_error_asks_for(date_format, dates):
    model, assets = plan(years=1, inspection_interval=1), {**THREE, "inspected": dates}
    with pytest.raises(im.ModelError, match="date_format"):
        im.work_list(model, assets)
    inspections = im.work_list(model, assets, date_format=date_format).tables["inspections"]
    assert inspections["last inspected"].tolist() == [2015, 2022, 2024]
    del assets["inspected"]
    with pytest.raises(im.ModelError, match="needs a column headed 'inspected'"):
        im.work_list(model, assets, date_format=date_format)


def test_a_budget_too_small_for_the_inspections_says_so():
    model = plan(100, years=1, inspection_cost=40)
    with pytest.raises(im.InfeasibleError, match=r"keep the inspections .* shortfall is 20 "):
        im.work_list(model, THREE)
    with pytest.raises(im.InfeasibleError, match="There is no closest plan") as raised:
        im.work_list(model, THREE, closest=True)
    assert "closest=True" not in str(raised.value)


def test_old_ratings_are_warned_of_where_no_inspections_are_planned():
    with pytest.warns(im.ModelWarning, match="1 rating is over 5 years old, from 2015.*: C"):
        im.work_list(plan(), THREE)
    (caution,) = im.work_list(plan(first_year=1, inspection_interval=2), THREE).cautions
    assert "taken to start in 2025" in caution
    with pytest.raises(im.ModelError, match="inspected in 2024, but the plan starts in 2022"):
        im.work_list(plan(first_year=2022, inspection_interval=2), THREE)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"deterioration": DECK.deterioration}, "not both"),
        ({"components": ()}, "give deterioration, or components"),
        ({"components": [DECK, DECK]}, "same name"),
        ({"treatments": [im.Treatment("patch", 1, [1, 1, 2, 3])]}, "restore every component"),
        ({"inspection_interval": 1.5}, "whole number"),
        ({"inspection_interval": {1: 5, 2: 5}}, "lacks grade 3"),
        ({"treat_within": {1: 3}}, "grade 1 of deck, to which no treatment applies"),
        ({"treat_within": [3]}, "years by rating"),
        ({"must_treat": {"pier": [3]}}, "component in must_treat 'pier'"),
        ({"condition": [1, 2, 3, 4]}, "condition"),
        ({"condition": {3: 10}}, r"ratings of \('deck', 'girder'\)"),
        ({"count": 10}, "go with condition"),
        ({"condition": COUNTS, "project_cost": 5}, "give count"),
        ({}, "give its condition"),
    ],
)
def test_bad_classes_are_refused_by_name(keywords, message):
    with pytest.raises(im.ModelError, match=f"class 'Bridges': .*{message}"):
        im.solve(plan(**keywords))


def test_a_count_that_nothing_uses_is_warned_of():
    with pytest.warns(im.ModelWarning, match="count is not used"):
        plan(condition=COUNTS, count=10)


@pytest.mark.parametrize(
    ("keys", "last_row", "message"),
    [("condition = [1, 1]", "B,1,2", "gives its condition"), ("", "A,1,2", "listed twice")],
)
def test_a_case_warns_where_a_plan_and_a_list_would_differ(tmp_path, keys, last_row, message):
    (tmp_path / "assets.csv").write_text(f"asset,size,deck\nA,1,1\n{last_row}\n")
    (tmp_path / "case.toml").write_text(
        f"""version = 1
        [model]
        kind = "portfolio"
        years = 2
        discount_rate = 0.04
        assets = "assets.csv"
        [[model.classes]]
        name = "Bridges"
        {keys}
        [[model.classes.components]]
        name = "deck"
        deterioration = {{ hazards = [0.1] }}
        repair_costs = [0, 1]
        """
    )
    with pytest.warns(im.ModelWarning, match=message):
        im.read_case(tmp_path / "case.toml")


def test_too_many_components_are_refused_before_they_are_listed():
    components = [replace(DECK, name=f"part {number}") for number in range(8)]
    with pytest.raises(im.ModelError, match="choices in a year for one asset"):
        im.solve(plan(components=components, condition={(1,) * 8: 1}))


def test_an_asset_needs_a_rating_of_some_component():
    with pytest.raises(im.ModelError, match="no rating for any of deck and girder"):
        im.work_list(plan(), {**THREE, "girder": [2, 1, ""]})
    with pytest.raises(im.ModelError, match="column headed 'girder'"):
        im.work_list(plan(), {key: THREE[key] for key in ("asset", "size", "deck")})


def test_ratings_that_a_rows_class_does_not_use_are_warned_of():
    signs = im.AssetClass(name="Signs", deterioration=hazards([0.1]), repair_costs=[0, 1])
    model = plan(years=1)
    model = replace(model, classes=[*model.classes, signs])
    assets = {
        "asset": ["A", "B", "C"],
        "class": ["Bridges", "signs", "Signs"],
        "size": [10, 1, 2],
        "rating": ["", 1, 2],
        "deck": [1, "N", ""],
        "girder": [2, "", ""],
    }
    assert not im.work_list(model, assets).cautions
    with pytest.warns(im.ModelWarning):
        result = im.work_list(model, {**assets, "rating": [3, 1, 2], "girder": [2, 1, 1]})
    of_bridges, of_signs = result.cautions
    assert "'Bridges' does not use the column rating, so its rating on line 2 is" in of_bridges
    assert "'Signs' does not use the column girder, so its ratings on lines 3" in of_signs


def readme_case(folder, records):
    case = re.search(
        r"```text\n(version = 1\n.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S
    )
    (folder / "nbi.toml").write_text(case[1].replace("nbi.csv", records.as_posix()), "utf-8")
    return folder / "nbi.toml"


def test_the_readmes_case_plans_all_of_maryland(public_data, tmp_path, capsys):
    case = readme_case(tmp_path, public_data / "nbi_maryland_2023_2024.csv")
    assert main(["worklist", str(case), "--json", "-o", str(tmp_path / "work.xlsx")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert "assets of 5,484" in answer["summary"]
    assert "250 of the assets, or 3.00% by size; 28.08% is Good" in answer["summary"]
    assert 0 <= answer["metrics"]["gap"] < 1e-3
    sheets = openpyxl.load_workbook(tmp_path / "work.xlsx", read_only=True).sheetnames
    assert {"Inspections", "Ratings"} <= set(sheets)


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_delawares_shares_are_the_federal_ones(public_data):
    file = public_data / "nbi_delaware_2022.txt"
    law = hazards([0.3, 0.1, 0.05, 0.03, 0.03], labels=[9, 8, 7, 6, 5, "4+3+2+1+0"])
    names = ("deck", "superstructure", "substructure", "culvert")
    model = plan(
        years=1,
        first_year=2023,
        components=[im.Component(name=name, deterioration=law) for name in names],
        treatments=[im.Treatment("replacement", 3_000)],
        inspection_interval=2,
    )
    records = {name: im.read_records(file, nbi=name, keep={"size": "DECK_AREA"}) for name in names}
    result = im.work_list(model, records)
    with file.open(encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines))
    areas = np.array([float(row["DECK_AREA"]) for row in rows])
    for name in ("Good", "Fair", "Poor"):
        federal = areas[[row["BRIDGE_CONDITION"] == name[0] for row in rows]].sum() / areas.sum()
        assert result.tables["ratings"][name][0] == pytest.approx(federal, abs=1e-12)
    assert result.metrics["assets_poor_today"] == 14


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_town_with_five_yearly_inspections_and_a_deadline(tmp_path):
    shutil.copytree(Path(__file__).parent / "town", tmp_path, dirs_exist_ok=True)
    changes = {
        "model.years": 12,
        "model.classes.1.inspection_interval": 5,
        "model.classes.1.inspection_cost": 300_000,
        "model.classes.1.treat_within": {"III": 5},
    }
    case = im.read_case(tmp_path / "town.toml", changes)
    with pytest.raises(im.InfeasibleError, match=r"year 2027.*shortfall is") as caught:
        case.work_list()
    enough = {**changes, "model.budgets": 2 * caught.value.best_attainable}
    result = im.read_case(tmp_path / "town.toml", enough).work_list()
    assert "shortfalls" not in result.tables
    assert result.metrics["gap"] < 0.01
