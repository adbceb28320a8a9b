"""Totals to a goal where a policy may rest for ever at no cost, against closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest

import infra_mdp as im
from tests.discrete.test_goal_cycles import every_method, network, proven

# Resting in "b" is cheap, but uses something for ever.
LEAKY = network(("a", "near", "b", 1, 0), ("a", "far", "goal", 9, 2), ("b", "stay", "b", 0, 1))
EARN_OR_WAIT = [("a", "wait", "a", 0, 0), ("a", "go", "goal", -4, 1)]


@every_method
def test_a_free_ring_is_a_goal_in_the_models_own_actions(method):
    model = network(
        ("a", "in", "b", 1, 0),
        ("b", "restart", "a", 2, 0),
        ("b", "on", "c", 0, 0),
        ("c", "on", "b", 0, 0),
    )
    result = proven(model, (), method)
    assert [result.policy.action(state) for state in model.state_labels] == [
        "in",
        "on",
        "on",
        "rest",
    ]
    assert list(result.values) == [1, 0, 0, 0]
    assert im.evaluate(model, result).objective == im.simulate(model, result).objective == 1


@every_method
def test_only_the_objective_and_limited_measures_decide_what_is_rest(method):
    result = proven(LEAKY, (), method)
    for each in (result, im.evaluate(LEAKY, result), im.simulate(LEAKY, result)):
        assert each.metrics == {"cost": 1, "use": np.inf}
    assert proven(LEAKY, im.Limit("use", 50), method).objective == 9
    assert proven(LEAKY, (), method, minimize="use").objective == 2
    assert im.frontier(LEAKY, method=method).table()["objective"] == pytest.approx([9])
    assert im.compare(LEAKY).table()["gap"].max() == 0


@pytest.mark.parametrize(("back", "total"), [(2, np.inf), (-2, -np.inf), (-1, np.nan)])
def test_a_measure_that_accrues_at_rest_has_the_sign_of_its_mean(back, total):
    model = network(("a", "on", "b", 0, 1), ("b", "on", "a", 0, back))
    np.testing.assert_equal(im.solve(model).metrics["use"], total)


@every_method
def test_resting_in_only_some_runs_needs_a_place_of_its_own(method):
    limit = im.Limit("use", 0.5)
    with pytest.raises(im.SolverError, match="no stationary policy attains the best cost, -2"):
        im.solve(network(*EARN_OR_WAIT), limit, method)
    assert proven(network(*EARN_OR_WAIT), limit, method, policy="deterministic").objective == 0
    aside = [("a", "aside", "b", 0, 0), ("b", "back", "a", 0, 0), ("b", "wait", "b", 0, 0)]
    model = network(*EARN_OR_WAIT, *aside)
    result = proven(model, limit, method)
    assert im.evaluate(model, result).metrics == pytest.approx({"cost": -2, "use": 0.5})


@every_method
def test_a_state_that_can_only_rest_cannot_meet_a_quota_on_the_way(method):
    model = network(("a", "wait", "a", 0, 0), ("a", "work", "a", 1, 1))
    with pytest.raises(im.SolverError, match="no stationary policy attains the best cost, 2"):
        im.solve(model, im.Limit("use", at_least=2), method)
    with pytest.raises(im.InfeasibleError):
        im.solve(model, im.Limit("use", at_least=2), method, policy="deterministic")


@pytest.mark.parametrize("has_own_variable", [False, True])
def test_an_added_row_keeps_a_policy_from_resting_on_what_it_counts(has_own_variable):
    lp = im.formulate(LEAKY)
    assert im.solve(lp).objective == 1
    lp.spare = pyo.Var(bounds=(0, 5))
    most = lp.spare if has_own_variable else 5
    lp.seldom = pyo.Constraint(expr=lp.occupation["a", "far"] <= most)
    assert im.solve(lp).policy["b"] == {"stay": 1}
    assert im.solve(lp).objective == 1
    lp.brief = pyo.Constraint(expr=lp.occupation["b", "stay"] <= most)
    assert im.solve(lp).objective == 9


@every_method
def test_a_state_that_rests_by_underflow_gives_no_false_proof(method):
    # From far up the ladder, the chance of ever getting back to sell is below any float.
    rungs = [(i, "try", {i - 1: 1e-12, 30: 1 - 1e-12}, 0, 0) for i in range(1, 31)]
    steps = [(0, "sell", "goal", -1, 0), (0, "park", 30, 0, 0), *rungs]
    # Selling at once earns 1. Resting everywhere earns nothing, and must not pass for the best.
    with pytest.raises(im.SolverError, match="without losing its proof"):
        im.solve(network(*steps, start=0), method=method)


def test_a_frontier_keeps_its_other_points_where_one_is_not_attained():
    curve = im.frontier(network(*EARN_OR_WAIT), points=3)
    np.testing.assert_allclose(curve.table()["objective"], [0, np.nan, -4])
    assert "leaves out 0.5," in curve.summary
