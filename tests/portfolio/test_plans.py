import re
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im

CASE = im.read_case("portfolio")
MODEL, LIMITS = CASE.model, CASE.constraints
SHORT = replace(MODEL, years=5)
every_method = pytest.mark.parametrize("method", ["lp", "backward_induction"])


def random_model(seed):
    rng = np.random.default_rng(seed)

    def one(name, grades):
        partly = 0.3 * np.eye(grades) + 0.7 * np.eye(grades)[[0, *range(grades - 1)]]
        return im.AssetClass(
            name=name,
            deterioration=im.MarkovDeterioration.from_hazards(rng.uniform(0.1, 0.5, grades - 1)),
            condition=rng.dirichlet(np.ones(grades)),
            quantity=10 ** rng.uniform(0, 3),
            repair_costs=np.sort(rng.uniform(20, 100, grades)),
            treatments=[im.Treatment("patch", rng.uniform(5, 40), partly)],
            condition_costs=np.sort(rng.uniform(0, 15, grades)),
        )

    return im.PortfolioModel(classes=[one("a", 3), one("b", 5)], years=4, discount_rate=0.05)


def by_backward_induction(each, years):
    table, matrix = each.actions, each.deterioration.matrix

    def step(values, allowed):
        costs = table.costs + table.effects @ (
            each.condition_costs + np.exp(-0.05) * matrix @ values
        )
        return np.where(allowed, costs, np.inf).min(axis=0)

    values, managed = np.zeros(len(matrix)), table.allowed.copy()
    managed[0, -1] = False
    for year in range(800 + years):
        values = step(values, managed if year < 800 else table.allowed)
    return values


@every_method
@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_without_budgets_each_class_follows_its_own_backward_induction(method, seed):
    model = random_model(seed)
    values = [by_backward_induction(each, 4) for each in model.classes]
    result = im.solve(model, method=method)
    assert result.values == pytest.approx(np.concatenate(values), rel=1e-9)
    totals = (c.amount * c.shares @ v for c, v in zip(model.classes, values, strict=True))
    assert result.objective == pytest.approx(sum(totals), rel=1e-9)


@pytest.mark.parametrize("goal", ["cost", "risk", "condition", "budget"])
@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_under_budgets_and_limits_the_two_methods_agree(goal, seed):
    model, limits = random_model(seed), [im.RiskLimit(0.1), im.Limit("risk of a", at_most=0.15)]
    model = replace(model, budgets=1.1 * im.solve(model, limits, minimize="budget").objective)
    by_lp, by_search = im.compare(model, limits, minimize=goal).results.values()
    assert by_lp.objective == pytest.approx(by_search.objective, rel=1e-6)
    for result in (by_lp, by_search):
        again = im.evaluate(model, result).metrics
        assert again[goal] == pytest.approx(result.objective)
        assert again["budget"] <= model.budgets * (1 + 1e-7)
        assert again["peak_risk"] <= 0.1 * (1 + 1e-7)


@every_method
def test_yearly_prices_match_finite_differences(method):
    result = im.solve(SHORT, LIMITS, method)
    prices = result.table()["price of budget"]
    assert prices[0] < -0.1
    for year in range(5):
        richer = im.solve(replace(SHORT, budgets=SHORT.budgets + 100 * np.eye(5)[year]), LIMITS)
        assert (richer.objective - result.objective) / 100 == pytest.approx(prices[year], abs=1e-6)
    looser = im.solve(SHORT, [im.RiskLimit(0.07 + 1e-6)])
    slope = (looser.objective - result.objective) / 1e-6
    assert result.shadow_prices["risk"] == pytest.approx(slope, rel=1e-4)


def test_end_values_keep_the_last_years_from_running_assets_down():
    careless = replace(MODEL, classes=[replace(c, end_values=[0] * 5) for c in MODEL.classes])
    with_them, without = (im.solve(each, LIMITS).table() for each in (MODEL, careless))
    assert with_them["spending"][-1] >= with_them["spending"][-4]
    assert np.diff(with_them["condition"])[-1] < 0.01 < 0.1 < np.diff(without["condition"])[-1]


def test_the_least_flat_budget_is_just_enough():
    least = im.solve(SHORT, LIMITS, minimize="budget").objective
    assert (
        im.solve(replace(SHORT, budgets=least * 1.0001), LIMITS).metrics["budget"] < least * 1.001
    )
    with pytest.raises(im.InfeasibleError):
        im.solve(replace(SHORT, budgets=least * 0.999), LIMITS)


@every_method
def test_a_small_budget_names_the_first_year_and_a_shortfall_that_mends_it(method):
    budgets = np.array([1e6, 1e6, 0, 0, 0])
    with pytest.raises(im.InfeasibleError, match="first year that fails") as caught:
        im.solve(replace(SHORT, budgets=budgets), LIMITS, method)
    year = int(re.search(r"in year (\d)", str(caught.value))[1])
    assert im.solve(replace(SHORT, years=year - 1, budgets=budgets[: year - 1]), LIMITS)

    def with_extra(factor):
        mended = np.append(budgets[: year - 1], factor * caught.value.best_attainable)
        return im.solve(replace(SHORT, years=year, budgets=mended), LIMITS)

    assert with_extra(1.001).metrics["peak_risk"] == pytest.approx(0.07)
    with pytest.raises(im.InfeasibleError):
        with_extra(0.999)


def test_a_limit_beyond_any_budget_and_a_later_start():
    with pytest.raises(im.InfeasibleError, match=r"year 1, at any budget.*least attainable risk"):
        im.solve(SHORT, [im.RiskLimit(1e-6)])
    with pytest.raises(im.InfeasibleError, match="in year 1"):
        im.solve(SHORT, [im.RiskLimit(0.04)])
    risks = im.solve(replace(SHORT, limits_from_year=5), [im.RiskLimit(0.04)]).table()["risk"]
    assert risks[0] > risks[-1] == pytest.approx(0.04)


def test_worst_first_has_a_closed_form_for_one_year():
    law = im.MarkovDeterioration([[0.9, 0.1, 0], [0, 0.5, 0.5], [0, 0, 1]])
    roads = im.AssetClass(
        name="r",
        deterioration=law,
        condition=[50, 40, 10],
        repair_costs=[0, 1, 10],
        end_values=[0] * 3,
    )
    model = im.PortfolioModel(classes=[roads], years=1, discount_rate=0.04)
    result = im.solve(model, [im.RiskLimit(0.15)])
    assert result.objective == pytest.approx(30)
    assert result.policy.decide(1, "r", 2) == pytest.approx({"keep": 0.25, "repair": 0.75})
    assert result.metrics["saving_against_worst_first"] == pytest.approx(100 + 10 - 30)


def test_simulated_assets_reproduce_the_forecast():
    model = replace(random_model(1), budgets=500)
    result = im.solve(model)
    estimate = im.simulate(model, result, seed=1)
    for name in ("spending", "risk", "condition"):
        assert estimate.table()[name] == pytest.approx(result.table()[name], rel=0.02)
        low, high = estimate.certificate.intervals[name]
        assert abs(estimate.metrics[name] - result.metrics[name]) < high - low


def test_more_money_buys_better_condition():
    curve = im.frontier(SHORT, LIMITS, budgets=[1, 1e6, 2e6]).table()
    assert np.isnan(curve["condition"][0])
    assert curve["condition"][1] > curve["condition"][2]


def test_an_added_row_is_solved_back():
    lp = im.formulate(SHORT, LIMITS)
    overlays = (lp.occupation[year, "Pavements", 4, "overlay"] for year in range(1, 6))
    lp.pause = pyo.Constraint(expr=sum(overlays) <= 0.2)
    result = im.solve(lp)
    assert result.objective == pytest.approx(pyo.value(lp.objective))
    assert result.objective > im.solve(SHORT, LIMITS).objective + 1
    assert result.shadow_prices["pause"] < 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(MODEL, budgets=[1, 2]), r"one value for each year \(12\)"),
        (lambda: replace(MODEL, classes=[MODEL.classes[0]] * 2), "two classes are named 'Decks'"),
        (lambda: replace(MODEL.classes[0], condition=[1]), "class 'Decks': condition needs"),
        (lambda: replace(MODEL, years=10**6), "years must be at most"),
        (lambda: im.solve(MODEL, [im.Limit("risk of Deks", 1)]), "did you mean 'risk of Decks'"),
        (lambda: im.evaluate(MODEL, im.solve(SHORT)), "does not fit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(im.ModelError, match=message):
        call()


@every_method
@pytest.mark.parametrize("goal", ["cost", "budget"])
@pytest.mark.parametrize("price", [1e7, 1e14, 1e30])
def test_a_prohibitive_cost_changes_nothing_or_is_named(method, goal, price):
    decks, *others = SHORT.classes
    banned = replace(decks, treatments=[*decks.treatments, im.Treatment("gilding", price)])
    try:
        result = im.solve(replace(SHORT, classes=[banned, *others]), LIMITS, method, minimize=goal)
    except im.ModelError as error:
        assert price > 1e7
        assert "'gilding' in grade 2" in str(error)
    else:
        expected = im.solve(SHORT, LIMITS, minimize=goal)
        assert result.objective == pytest.approx(expected.objective, rel=1e-6)
        assert result.metrics["budget"] <= expected.metrics["budget"] * (1 + 1e-6)


@every_method
def test_no_money_and_no_limits_is_a_plan_to_do_nothing(method):
    for goal in ("cost", "budget", "condition"):
        assert im.solve(replace(SHORT, budgets=0), (), method, minimize=goal).metrics["budget"] == 0
