"""Of several policies with the least mean, the steadiest is returned."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from formulations.leveling.simpler import distinct_thetas
from tests.leveling.oracle import FAST, BruteForce, stock_of

METHODS = ("lp", "policy_iteration", "value_iteration")
# In the paper's case an early repair at half the price just pays for itself: all policies tie.
BREAK_EVEN = [0, 0.5, 1]


@settings(max_examples=6)
@given(st.floats(0.8, 3), st.floats(0.1, 0.9), st.sampled_from([1e-3, 1, 1e7]))
def test_under_a_risk_limit_no_tie_is_steadier(early, tightness, unit):
    brute = BruteForce(stock_of(4, FAST, [0, early, 1]))
    least, most = brute.least(brute.risks), -brute.least(-brute.risks)
    level = most - tightness * (most - least)
    rows = [(brute.risks, level)]
    mean = brute.least(brute.costs, rows)
    model = stock_of(4, FAST, unit * np.array([0, early, 1]))
    for method in METHODS:
        found = im.solve(model, im.RiskLimit(level), method)
        assert found.certificate.proven_optimal
        assert found.objective / unit == pytest.approx(mean, rel=1e-8)
        variance = found.metrics["variance"] / unit**2
        assert variance == pytest.approx(brute.variance_at(mean + 1e-11, rows), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("policy", ["randomized", "deterministic"])
@pytest.mark.parametrize("limits", [[], [im.VarianceLimit(100)], [im.OverrunLimit(2, 0.5)]])
def test_where_every_policy_ties_the_steadiest_of_all_is_taken(method, policy, limits):
    model = stock_of(3, costs=BREAK_EVEN)
    means, variances = BruteForce(model).every_rule()
    assert np.ptp(means) < 1e-12
    found = im.solve(model, limits, method, policy=policy)
    assert found.metrics["variance"] == pytest.approx(variances.min(), rel=1e-6)


def test_a_floor_on_the_mean_is_met_steadily():
    model = stock_of(3, FAST)
    floor = 1.05 * im.solve(model).objective
    found = im.solve(model, im.Limit("mean", at_least=floor))
    assert found.metrics["variance"] == pytest.approx(BruteForce(model).variance_at(floor))


def test_a_near_tie_is_no_tie():
    found = im.solve(stock_of(20, costs=[0, 0.50001, 1]))
    assert found.objective == pytest.approx(1.5, rel=1e-8)
    assert found.metrics["variance"] == pytest.approx(1.5 * (1 - 0.075), rel=1e-3)


def test_the_simpler_classes_take_their_steadiest_too():
    model = stock_of(20, costs=BREAK_EVEN)
    rules = (im.evaluate(model, im.ThetaRule(theta)) for theta in distinct_thetas(model))
    least = min(each.metrics["variance"] for each in rules)
    assert im.solve(model, policy="threshold").metrics["variance"] == pytest.approx(least)
    assert im.solve(model, method="simulation").metrics["variance"] < 1.05 * least


def test_the_frontier_starts_at_the_steadiest_tie():
    model, limit = stock_of(12), im.RiskLimit(0.07)
    first = im.frontier(model, limit, method="policy_iteration").results[0]
    assert dict(first.metrics) == pytest.approx(dict(im.solve(model, limit).metrics), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_least_risk_within_a_mean_is_reached_steadily(method):
    model = stock_of(8)
    cheapest = im.solve(model, im.RiskLimit(0.06), method)
    safest = im.solve(model, im.MeanCostLimit(cheapest.objective), method, minimize="risk")
    assert safest.certificate.proven_optimal
    assert dict(safest.metrics) == pytest.approx(dict(cheapest.metrics), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [2.5, 100])
def test_ties_in_the_overrun_may_differ_in_mean_and_the_steadiest_is_taken(method, budget):
    model = stock_of(4, FAST)
    brute = BruteForce(model)
    overruns = (brute.costs > budget).astype(float)
    least = brute.least(overruns)
    found = im.solve(model, im.OverrunLimit(budget, 0.99), method, minimize="overrun")
    assert found.certificate.proven_optimal
    assert found.objective == pytest.approx(least, abs=1e-9)
    steadiest = brute.least_variance([(overruns, least + 1e-10)])
    assert found.metrics["variance"] == pytest.approx(steadiest, rel=1e-4)
