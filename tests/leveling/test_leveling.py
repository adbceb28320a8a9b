import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from formulations.leveling.simpler import distinct_thetas
from infra_mdp.papers import fukuyama
from mdp_models.core import codec
from tests.leveling.oracle import FAST, FOUR, BruteForce, stock_of

METHODS = ("lp", "policy_iteration", "value_iteration")
SMALL = [(FAST, None), (FAST, [0, 0.7, 1.9]), (FOUR, None), (FOUR, [0, 2e6, 3e6, 5e6])]


@pytest.mark.parametrize(
    ("facilities", "theta", "variance", "least"),
    [
        (50, 0, 3.468750, 3.468750),
        (50, 0.25, 2.036946, 1.663430),
        (50, 0.5, 1.512442, 1.436445),
        (50, 0.75, 0.820982, 0.808170),
        (50, 1, 0.757830, 0.757830),
        (100, 0.5, 3.031221, 2.67236),
    ],
)
def test_reference_values(facilities, theta, variance, least):
    model = stock_of(facilities)
    rule = im.evaluate(model, im.ThetaRule(theta)).metrics
    best = im.solve(model, im.MeanCostLimit(rule["mean"]), minimize="variance")
    assert (rule["variance"], best.objective) == pytest.approx((variance, least), rel=1e-5)
    assert best.certificate.proven_optimal
    # At theta = 0 the limit is the least attainable mean, where policy iteration may finish the LP.
    assert theta == 0 or not best.certificate.notes


def test_three_hundred_facilities_by_lp_and_iteration():
    model = stock_of(300)
    rule = im.evaluate(model, im.ThetaRule(0.5)).metrics
    assert (rule["mean"], rule["variance"]) == pytest.approx((23.192269, 10.071607), rel=1e-6)
    both = im.compare(model, im.VarianceLimit(rule["variance"]), METHODS[:2])
    assert both.tables["methods"]["gap"].max() < 1e-8


def test_a_whole_shortfall_is_not_rounded_up():
    assert stock_of(40).repairs(im.ThetaRule(1), [30, 10, 0]).tolist() == [0, 3, 0]


@pytest.mark.parametrize(("matrix", "costs"), SMALL)
def test_brute_force_agrees(matrix, costs):
    model, unit = stock_of(3, matrix, costs), 1e6 if costs and costs[-1] > 1e6 else 1
    brute = BruteForce(stock_of(3, matrix, model.repair_costs / unit))
    steadiest = brute.least_variance()
    level = (steadiest + im.solve(model).metrics["variance"] / unit**2) / 2
    cheapest = brute.least_mean(level)
    for method in METHODS:
        found = im.solve(model, method=method, minimize="variance")
        assert found.objective / unit**2 == pytest.approx(steadiest, rel=1e-6)
        found = im.solve(model, im.VarianceLimit(level * unit**2), method)
        assert found.objective / unit == pytest.approx(cheapest, rel=1e-6)
    used = brute.occupation(lambda state, repairs: found.policy.choices(state).get(repairs, 0))
    assert brute.moments(used) == pytest.approx((cheapest, level), rel=1e-6)


@settings(max_examples=8)
@given(st.floats(0.1, 3), st.floats(0.1, 3))
def test_no_listed_policy_is_steadier(early, late):
    model = stock_of(3, FAST, [0, early, late])
    least = BruteForce(model).every_rule()[1].min()
    assert im.solve(model, minimize="variance").objective == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_limits_combine(method):
    model = stock_of(3, FAST)
    brute = BruteForce(model)
    rows = [(1.0 * (brute.costs > 2), 0.04), (brute.risks, 0.17)]
    limits = [im.OverrunLimit(2, 0.04), im.RiskLimit(0.17)]
    found = im.solve(model, limits, method, minimize="variance")
    assert found.objective == pytest.approx(brute.least_variance(rows), rel=1e-6)


def test_shadow_prices_are_slopes():
    def solved(variance, risk):
        return im.solve(stock_of(20), [im.VarianceLimit(variance), im.RiskLimit(risk)], METHODS[1])

    for risk in (0.06, 0.07):
        base = solved(0.7, risk)
        moved = {"variance": solved(0.7 + 1e-7, risk), "risk": solved(0.7, risk + 1e-7)}
        slopes = {name: (each.objective - base.objective) / 1e-7 for name, each in moved.items()}
        assert dict(base.shadow_prices) == pytest.approx(slopes, rel=1e-3, abs=1e-4)


def test_a_saved_policy_simulates_to_its_figures():
    model = stock_of(50)
    result = im.solve(model, im.VarianceLimit(1.5))
    loaded = pickle.loads(pickle.dumps(codec.decode(json.loads(json.dumps(result.to_dict())))))
    assert im.evaluate(model, loaded).objective == pytest.approx(result.objective)
    assert model.repairs(loaded, [0, 0, 50]).tolist() == [0, 0, 50]
    sampled = im.simulate(model, loaded, seed=1)
    for name in ("mean", "variance", "risk"):
        low, high = sampled.certificate.intervals[name]
        assert abs(sampled.metrics[name] - result.metrics[name]) < high - low
    with pytest.raises(im.ModelError, match="for 50 facilities"):
        im.evaluate(stock_of(40), loaded)


def test_forecasts_from_a_worn_stock_agree():
    model, rule, start = stock_of(50), im.ThetaRule(0.5), [10, 30, 10]
    exact = im.evaluate(model, rule, start=start).tables["forecast"]
    drawn = im.simulate(model, rule, start=start, runs=4000, steps=1).tables["forecast"]
    assert exact["mean"][0] == 10
    assert drawn["mean"] == pytest.approx(exact["mean"], rel=0.03)
    assert drawn["variance"] == pytest.approx(exact["variance"], rel=0.2, abs=1e-9)


def test_no_theta_rule_lies_below_the_frontier():
    model = stock_of(50)
    curve = im.frontier(model, method="policy_iteration", thetas=distinct_thetas(model))
    assert curve.tables["theta rules"]["gain"].min() >= 0
    assert (np.diff(curve.tables["frontier"]["variance"]) < 0).all()
    assert [r.metrics["mean"] for r in curve.results] == pytest.approx(
        curve.tables["frontier"]["mean"]
    )


def test_simpler_policies_cost_more():
    kinds = ("randomized", "deterministic", "threshold")
    found = [im.solve(stock_of(50), im.VarianceLimit(1.5), policy=kind) for kind in kinds]
    assert found[0].objective < found[1].objective < found[2].objective
    assert found[1].policy.is_deterministic
    assert max(each.metrics["variance"] for each in found) <= 1.5 + 1e-7


def test_the_formulated_lp_has_the_same_optimum():
    model, limit = stock_of(12), im.VarianceLimit(0.5)
    full = im.solve(im.formulate(model, limit))
    assert full.objective == pytest.approx(im.solve(model, limit).objective, rel=1e-6)


def test_an_impossible_limit_names_the_best_level():
    with pytest.raises(im.InfeasibleError) as caught:
        im.solve(stock_of(3, FAST), im.VarianceLimit(0))
    least = BruteForce(stock_of(3, FAST)).every_rule()[1].min()
    assert caught.value.best_attainable == pytest.approx(least)


def test_a_limit_that_is_just_attainable_is_not_blamed():
    model = stock_of(3, FAST)
    just = im.VarianceLimit(im.solve(model, minimize="variance").objective * (1 - 1e-12))
    with pytest.raises(im.InfeasibleError) as caught:
        im.solve(model, [just, im.RiskLimit(0.01)])
    assert caught.value.constraint == "risk"


def test_five_grades_get_the_tuned_rule():
    law = im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.3, 0.35])
    model = im.LevelingModel(facilities=300, deterioration=law, repair_costs=[0, 9, 10, 12, 16])
    with pytest.raises(im.ModelError, match="method='simulation'"):
        im.solve(model, im.VarianceLimit(1000))
    tuned = im.solve(model, im.VarianceLimit(1000), "simulation")
    assert not tuned.certificate.proven_optimal
    assert tuned.certificate.intervals["variance"][0] < tuned.metrics["variance"] <= 1000


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: im.ThetaRule(50), "write 0.5"),
        (lambda: stock_of(0), "at least 1"),
        (lambda: im.solve(stock_of(5), im.Limit("overrun", 0.1)), "needs a budget"),
        (lambda: im.solve(stock_of(5), minimize="varience"), "did you mean"),
        (lambda: im.evaluate(stock_of(5), im.ThetaRule(1), start=[1, 1, 1]), "add up to 5"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(im.ModelError, match=words):
        call()


def test_the_papers_figures():
    mean, variance = fukuyama.figures_and_tables()["figure-4"].series
    assert mean.y[::50] == pytest.approx([3.75, 4.018481, 4.095997, 4.317822, 4.340414], rel=1e-6)
    assert (np.diff(variance.y) <= 1e-12).all()
