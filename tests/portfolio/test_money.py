"""Inflation, carry-over and a discount rate of 0."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.portfolio.test_whole_assets import reference

DECKS = im.AssetClass(
    name="Decks",
    deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.15]),
    condition=[300, 400, 250, 50],
    repair_costs=[0, 5, 6, 14],
    must_treat=[4],
)
MODEL = im.PortfolioModel(
    classes=[DECKS], years=6, first_year=2027, discount_rate=0.04, budgets=900, cost_unit="yen"
)


@pytest.mark.parametrize(
    ("money", "least_risk"),
    [
        ({}, 0.088242),
        ({"inflation": 0.03}, 0.092878),
        ({"inflation": 0.03, "carry_over": True}, 0.043746),
    ],
)
def test_the_reference_values(money, least_risk):
    model = replace(reference(budgets=[2_000_000] + [60_000] * 7), **money)
    result = im.solve(model, minimize="risk")
    assert result.certificate.proven_optimal
    assert result.objective == pytest.approx(least_risk, abs=5e-7)


def test_budgets_that_rise_with_costs_give_the_same_plan_in_other_money():
    levels = 1.05 ** np.arange(6)
    plain = im.solve(MODEL)
    rising = im.solve(replace(MODEL, inflation=0.05, budgets=900 * levels))
    assert rising.objective == pytest.approx(plain.objective)
    years = rising.tables["years"]
    for column in ("spending", "backlog"):
        assert years[column] == pytest.approx(plain.tables["years"][column] * levels)
        assert years.captions[column].unit == "yen of that year"
    by_year = rising.to_frame("treatments").groupby("year")["cost"].sum()
    assert by_year.tolist() == pytest.approx(years["spending"])
    assert rising.metrics["spending"] == pytest.approx(years["spending"].mean())
    assert "the life-cycle cost is in that of year 2027" in rising.summary


def test_the_balance_is_what_was_not_spent():
    model = replace(MODEL, budgets=[6000, 0, 0, 0, 0, 0], carry_over=True)
    years = im.solve(model).tables["years"]
    assert years["balance"] == pytest.approx(6000 - years["spending"].cumsum())
    assert years["balance"].min() > -1e-6
    assert years["spending"][1:].min() > 0


def test_the_least_flat_budget_with_carry_over_is_just_enough():
    model = replace(MODEL, carry_over=True, inflation=0.03)
    least = im.solve(model, minimize="budget")
    assert least.tables["years"]["balance"].min() == pytest.approx(0, abs=1e-4)
    im.solve(replace(model, budgets=least.objective * 1.0001))
    with pytest.raises(im.InfeasibleError):
        im.solve(replace(model, budgets=least.objective * 0.9999))


def test_with_no_discounting_the_end_value_is_the_cost_of_catching_up():
    """A part fails with the chance 0.2 a year, and is then renewed for 10."""
    parts = im.AssetClass(
        name="Parts",
        deterioration=im.MarkovDeterioration([[0.8, 0.2], [0, 1]]),
        condition=[7, 3],
        repair_costs=[0, 10],
        must_treat=[2],
    )
    result = im.solve(im.PortfolioModel(classes=[parts], years=4, discount_rate=0))
    # Three are renewed now and two in each later year. The two that end failed cost 10 more each.
    assert result.objective == pytest.approx(30 + 3 * 20 + 20)
    assert "Nothing is discounted" in result.summary


def test_no_discounting_is_the_limit_of_a_little():
    free, slight = (im.solve(replace(MODEL, discount_rate=rate)) for rate in (0, 1e-5))
    spending = slight.tables["years"]["spending"]
    assert free.tables["years"]["spending"] == pytest.approx(spending, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"inflation": 3}, "for 3% write 0.03"),
        ({"inflation": 0.5, "years": 100}, "too much to plan 100 years"),
        ({"inflation": -1}, "inflation must be"),
        ({"carry_over": "yes"}, "carry_over must be"),
        ({"carry_over": True, "budgets": None}, "carry_over is of the budgets"),
        ({"discount_rate": -0.01}, "discount_rate must be"),
    ],
)
def test_bad_money_is_refused(changes, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.solve(replace(MODEL, **changes))


def test_advice_on_money_is_true_at_the_size_that_it_names():
    model = replace(MODEL, classes=[replace(DECKS, repair_costs=[0, 2, 3, 14])], budgets=2000)
    assets = {"asset": list("ABCD"), "size": [300, 400, 250, 50], "grade": [1, 2, 3, 4]}
    model = replace(model, classes=[replace(model.classes[0], condition_costs=[0, 3, 6, 9])])
    plan, richer = im.solve(model), im.solve(model.with_budget(3000))
    saving = plan.objective - richer.objective
    assert saving < 0.9 * -plan.shadow_prices["budget"] * 1000
    shown = plan.caption("objective").amount(saving, 2)
    sentence = f"with 1,000 yen more in every year, the life-cycle cost is lower by {shown}."
    assert sentence in im.work_list(model, assets).summary
    assert "for each one more." in plan.price_sentences()[0]
