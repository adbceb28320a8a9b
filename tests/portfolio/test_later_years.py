"""The programme's later years: named work, reserves and the watch list."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from tests.portfolio.programmes import check_adds_up, check_programme
from tests.portfolio.test_programme import six_decks
from tests.portfolio.test_ties import MODEL, network


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_the_order_of_rows_changes_nothing_and_every_year_adds_up(seed):
    check_programme(seed)


def test_only_present_ratings_name_an_asset():
    model = replace(MODEL, inflation=0.02)
    work = im.work_list(model, network(), priority="traffic", programme_years=10)
    check_adds_up(work, model)
    later = work.to_frame("programme").query("year > 1")
    assert set(later["treatment"]) == {"overlay"}
    assert set(later["grade"]) <= {"5", "6"}
    assert later["chance"].min() >= 0.5
    costs = 150 * later["size"] * 1.02 ** (later["year"] - 1)
    assert later["cost"].tolist() == pytest.approx(costs.tolist())
    by_year = later.query("grade == '5'").groupby("year")["traffic"].median()
    assert len(by_year) > 1
    assert by_year.is_monotonic_decreasing
    assert "rebuilding" in work.table("reserves")["treatment"]


def test_the_watch_list_has_each_asset_s_own_chance():
    model, assets = six_decks(10**6)
    work = im.work_list(
        model, assets, excluded=[im.Project("C", None, "overlay")], programme_years=2
    )
    first = work.to_frame("watch_list").query("treatment == 'rebuilding'").iloc[0]
    assert first["chance"] == pytest.approx(model.classes[0].deterioration.matrix[2, 3])
    assert (first["asset"], first["year"]) == ("C", 2)
    assert first["cost if needed"] == pytest.approx(90 * 900)


def test_work_that_no_year_can_pay_for_is_not_named_but_is_said():
    model, assets = six_decks(30_000, must_treat=[], treat_within={4: 4})
    model = replace(model, first_year=2025)
    assets = {"asset": ["A"], "size": [90], "grade": [4], "inspected": [2024]}
    work = im.work_list(model, assets, closest=True)
    check_adds_up(work, model)
    assert not len(work.table("programme"))
    assert any("fits into no year of the programme: A." in each for each in work.cautions)


def test_many_commitments_are_planned_together_and_each_is_listed():
    assets = network(200)
    sound = assets.query("grade == 6")["asset"][:30]
    projects = [im.Project(name, 1 + k % 3, "overlay") for k, name in enumerate(sound)]
    work = im.work_list(MODEL, assets, committed=projects)
    check_adds_up(work, MODEL)
    programme = work.to_frame("programme").set_index(["year", "asset"])
    for each in projects:
        row = programme.loc[each.year, each.asset]
        assert row["cost"] >= 150 * row["size"] * (1 - 1e-9)
    assert "commit 30 projects" in work.table("rules")["rule"]


def test_named_work_keeps_within_a_district_s_own_money():
    sizes = [400, 100, 100, 600, 600, 600]
    assets = {"asset": list("ABCDEF"), "size": sizes, "grade": [5] * 6, "d": list("NNNSSS")}
    limit = im.Limit("spending", at_most=35_000, where={"d": "N"})
    model = six_decks(150_000)[0]
    work = im.work_list(model, assets, limit, runs=0)
    check_adds_up(work, model)
    assert (
        work.to_frame("programme").query("d == 'N'").groupby("year")["cost"].sum().max() <= 35_000
    )


def test_deadlines_that_have_passed_are_counted():
    model = replace(six_decks(10**6, must_treat=[], treat_within={4: 4})[0], first_year=2025)
    assets = {"asset": list("AB"), "size": [9, 9], "grade": [4, 4], "inspected": [2020, 2021]}
    work = im.work_list(model, assets, runs=0)
    assert "The deadline of 1 asset has passed already" in work.summary
    assert "overdue asset does not" not in work.summary
    put_off = im.work_list(model, assets, excluded=[im.Project("A", 2025)], runs=0)
    assert "1 overdue asset does not get that work" in put_off.key_points["decision"]


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_commitment_keeps_its_name_though_other_work_is_likelier():
    later = im.Project("第50号橋", 2029, "架替え")  # which a rule has replaced in 2027
    case = im.read_case("town", {"model.years": 10})
    programme = case.work_list(committed=[later], runs=0).to_frame("programme")
    (row,) = programme[programme["status"] == "committed"].itertuples()
    assert row.treatment == "架替え"
    assert row.chance < 0.001


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_commitment_has_its_own_cost_and_other_work_on_the_asset_is_reserved():
    later = im.Project("第15号橋", 2034, "修繕")  # by when it may need replacing instead
    case = im.read_case("town", {"model.years": 10})
    work = case.work_list(committed=[later], excluded=["第15号橋"], runs=0)
    (row,) = work.to_frame("programme").query("status == 'committed'").itertuples()
    assert row.chance < 0.7
    assert row.cost == pytest.approx(60 * 90_000)
    check_adds_up(work, case.model)


@pytest.mark.parametrize("order", [1, -1])
def test_two_commitments_in_one_year_are_both_named_and_paid_for(order):
    steady = im.MarkovDeterioration.from_hazards([1e-9])
    parts = [
        im.Component(name=part, deterioration=steady, treatments=[im.Treatment(work, cost)])
        for part, work, cost in (("deck", "overlay", 100), ("girder", "paint", 30))
    ]
    bridges = im.AssetClass(name="Bridges", components=parts)
    model = im.PortfolioModel(classes=[bridges], years=4, discount_rate=0.04)
    assets = {"asset": ["A"], "size": [10], "deck": [1], "girder": [1]}
    projects = [im.Project("A", 3, work) for work in ("deck: overlay", "girder: paint")]
    work = im.work_list(model, assets, committed=projects[::order], runs=0)
    (row,) = work.to_frame("programme").itertuples()
    assert row.treatment == "deck: overlay + girder: paint"
    assert row.cost == pytest.approx(1_300)
    check_adds_up(work, model)
