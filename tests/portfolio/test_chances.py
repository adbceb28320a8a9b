"""The chance that a list holds, and lists that hold with a confidence."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio import agencies, owners
from tests.portfolio.owners import DECKS, LAW, MODEL, network
from tests.portfolio.test_programme import six_decks


def test_the_first_year_against_every_outcome():
    assets = {"asset": list("ABCDE"), "size": [50, 30, 10, 6, 4], "grade": [3, 3, 3, 2, 4]}
    work = im.work_list(MODEL, assets, im.RiskLimit(0.09))
    grades = np.where(np.isin(assets["asset"], work.table()["asset"]), 1, assets["grade"])
    fails = LAW.matrix[grades - 1, -1]
    outcomes = np.array(list(itertools.product([0, 1], repeat=5)))
    chances = np.where(outcomes, fails, 1 - fails).prod(axis=1)
    exact = chances[outcomes @ assets["size"] <= 9].sum()
    assert 0.5 < exact < 0.95
    assert work.metrics["chance_of_meeting_risk"] == pytest.approx(exact, abs=0.02)
    assert work.table("chances")["risk"][0] == work.metrics["chance_of_meeting_risk"]


@pytest.mark.parametrize("count", [300, 3000])
def test_the_first_year_on_very_unequal_assets(count):
    assert abs(owners.error_of_first_chance(count, seed=1)) < 0.05


@pytest.mark.parametrize("seed", [1, 6, 9, 12, 13])
def test_runs_of_hidden_grades_have_the_forecast_as_their_mean(seed, monkeypatch):
    """With money to spare and no limit that binds, the rule does just what the plan does."""
    from formulations.portfolio import listing

    played = []
    play = listing.play
    monkeypatch.setattr(listing, "play", lambda *given: played.append(play(*given)) or played[0])
    with warnings.catch_warnings(action="ignore"):
        agency = agencies.random_agency(seed)
        model, assets, _ = agencies.stated(agency)
        where = {"district": agency.districts[0]}
        limits = [im.Limit("condition", 9, where=where, as_rated=True), im.Limit("backlog", 1e9)]
        work = im.work_list(model.with_budget(1e9), assets, limits, runs=3000)
    for figure, by_year in played[0].figures.items():
        for forecast, runs in zip(work.table("years")[figure], by_year, strict=True):
            doubt = 4.5 * runs.std() / np.sqrt(len(runs)) + 0.003 * (1 + abs(forecast))
            assert runs.mean() == pytest.approx(forecast, abs=doubt)


def test_budgets_are_hard_in_every_run():
    model = replace(MODEL, classes=[replace(DECKS, must_treat=[4])], inflation=0.05)
    assets = network(300, 2)
    assets["grade"] = np.minimum(assets["grade"], 3)
    least = im.work_list(model, assets, minimize="budget", runs=0).objective
    work = im.work_list(model.with_budget(1.05 * least), assets)
    assert work.table("bands")["spending high"].max() <= 1.05 * least * (1 + 1e-8)
    assert work.table("chances")["must_treat"][1:].max() < 0.95
    assert work.metrics["chance_of_keeping_rules"] < work.table("chances")["must_treat"].min()


def test_the_fit_s_uncertainty_widens_the_bands():
    unsure = im.MarkovDeterioration.from_hazards(LAW.hazards, log_hazard_covariance=0.1 * np.eye(3))
    assets = {**network(1000, 0), "size": np.ones(1000)}
    widths = []
    for law in (LAW, unsure):
        model = replace(MODEL, classes=[replace(DECKS, deterioration=law)], years=2)
        bands = im.work_list(model, assets).table("bands")
        widths.append(bands["risk high"][0] - bands["risk low"][0])
    assert widths[1] > 1.5 * widths[0]


def test_a_confidence_needs_no_fit_and_is_true():
    assets = network(300, 4)
    plain, sure = (im.work_list(MODEL, assets, im.RiskLimit(0.04, x)) for x in (None, 0.9))
    assert plain.metrics["chance_of_meeting_risk"] < 0.8
    assert sure.table("chances")["risk"].min() >= 0.85
    grades = owners.a_year_on(assets, sure, np.random.default_rng(0), runs=5000)
    assert 0.88 < (owners.risks(assets, grades) <= 0.04).mean() < 0.98
    assert sure.metrics["price_of_confidence"] == pytest.approx(sure.objective - plain.objective)
    assert sure.limits["risk"].at_most == 0.04


def test_a_confidence_that_the_budget_cannot_buy_is_said():
    assets = network(300, 4)
    model = replace(MODEL, years=1)
    least = im.work_list(model, assets, im.RiskLimit(0.04), minimize="budget").objective
    tight = model.with_budget(1.01 * least)
    nearest = im.work_list(tight, assets, im.RiskLimit(0.04, 0.9))
    assert "with 90% confidence: in year 1 its chance is" in nearest.cautions[-1]
    assert nearest.headline.endswith("That falls short of its confidence.")
    with pytest.raises(im.ModelError, match="runs, for a confidence of"):
        im.work_list(tight, assets, confidence=0.9, runs=0)


def test_the_budget_that_is_enough_against_a_closed_form():
    """Twenty equal parts fail with the chance 0.2 in the first year, and are then renewed."""
    parts = im.AssetClass(
        name="Parts",
        deterioration=im.MarkovDeterioration([[0.8, 0.2], [0, 1]]),
        repair_costs=[0, 10],
        must_treat=[2],
    )
    model = im.PortfolioModel(classes=[parts], years=2, discount_rate=0.04)
    assets = {"asset": range(20), "size": [1] * 20, "grade": [1] * 20}
    work = im.work_list(model, assets, minimize="budget", confidence=0.86)
    # At most five fail with the chance 0.80, and at most six with 0.91.
    assert 60 <= work.objective <= 61.2
    assert work.metrics["price_of_confidence"] == pytest.approx(work.objective - 40)
    assert not work.certificate.proven_optimal


def test_the_flag_needs_no_limit(capsys):
    flags = ["--set", "limits={}", "--set", "model.years=3", "--confidence", "0.8"]
    assert main(["worklist", "network", "--minimize", "budget", *flags]) == 0
    assert "is enough with 80% confidence" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["year", "must_treat"])
def test_a_limit_takes_no_other_columns_name(name):
    limit = im.RiskLimit(0.5, from_rating=5, name=name)
    chances = im.work_list(*six_decks(), [limit], runs=20).tables["chances"]
    assert list(chances.columns) == ["year", f"{name} (limit)", "must_treat"]
