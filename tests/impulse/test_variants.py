"""A penalty at failure, an index that falls, and the accuracy of shadow prices."""

import numpy as np
import pytest

import infra_mdp as im
from tests.impulse.cases import assert_simulation_agrees, gamma, paper


def test_a_penalty_at_failure_matches_paths_followed_in_small_steps():
    model = gamma(user_cost=0, repair_cost=300, failure_level=15, failure_cost=5000)
    rule, rng, step, runs = (
        im.ImpulsePolicy(thresholds=8, intervals=4),
        np.random.default_rng(0),
        0.1,
        8000,
    )
    levels, costs = np.zeros((2, runs))
    for count in range(1, 2001):
        had_failed, weight = levels > 15, np.exp(-0.04 * step * count)
        levels += rng.gamma(step / 1.5**2, 1.5**2, runs)
        costs += 5000 * weight * ((levels > 15) & ~had_failed)
        if count % 40 == 0:
            costs += weight * (20 + 300 * (levels >= 8))
            levels[levels >= 8] = 0
    error = 3 * costs.std() / np.sqrt(runs)
    assert im.evaluate(model, rule).objective == pytest.approx(costs.mean(), abs=error)


def test_with_no_user_cost_a_penalty_calls_for_inspections():
    model = gamma(user_cost=0, repair_cost=300, failure_level=15, failure_cost=5000)
    result = im.solve(model)
    assert result.policy.actions == ("leave", "repair")
    assert 0 < result.policy.threshold < 15
    assert (
        result.objective < im.evaluate(model, im.ImpulsePolicy(thresholds=8, intervals=4)).objective
    )
    assert_simulation_agrees(model, result)


def test_an_index_that_falls_is_the_mirror_of_one_that_rises():
    rising = im.solve(gamma(failure_level=20))
    model = im.ImpulseModel(
        deterioration=im.GammaDeterioration(1, 1.5),
        user_cost=lambda index: (100 - index) ** 2 / 2,
        repair_cost=lambda index: 1000 + 10 * (100 - index),
        inspection_cost=20,
        discount_rate=0.04,
        restored_level=100,
        failure_level=80,
        falls_from=100,
    )
    falling = im.solve(model)
    assert falling.objective == pytest.approx(rising.objective, rel=1e-5)
    assert falling.metrics["risk"] == pytest.approx(rising.metrics["risk"], rel=1e-3)
    assert falling.policy.threshold == pytest.approx(100 - rising.policy.threshold, rel=1e-5)
    assert [falling.policy.action(index) for index in (99, 60)] == ["leave", "repair"]
    assert_simulation_agrees(model, falling)


def test_a_shadow_price_is_the_slope_of_the_cost():
    model = paper(failure_level=100)
    low, middle, high = (im.solve(model, im.RiskLimit(level)) for level in (0.04, 0.05, 0.06))
    slope = (high.objective - low.objective) / 0.02
    assert middle.shadow_prices["risk"] == pytest.approx(slope, rel=0.03)


def test_an_asset_found_past_the_failure_level_must_be_repaired():
    free, bound = (im.solve(paper(failure_level=80, must_repair=x)) for x in (False, True))
    assert bound.policy.threshold == pytest.approx(80, rel=1e-5)
    assert bound.objective > free.objective
    assert_simulation_agrees(paper(failure_level=80), bound)


@pytest.mark.parametrize("call", [im.evaluate, im.simulate])
def test_a_policy_that_leaves_a_failed_asset_is_refused(call):
    model = gamma(failure_level=15, must_repair=True)
    assert call(model, im.ImpulsePolicy(thresholds=15, intervals=5)).objective > 0
    with pytest.raises(im.ModelError, match="move its threshold to 15"):
        call(model, im.ImpulsePolicy(thresholds=25, intervals=5))


def test_simulate_refuses_a_diverging_cost_behind_an_endless_draw():
    model = im.read_case("impulse").model
    policy = im.ImpulsePolicy(thresholds=100, intervals=10, draws=[(1, np.inf, 0.1)])
    for call in (im.evaluate, im.simulate):
        with pytest.raises(im.ModelError, match="diverges"):
            call(model, policy)
