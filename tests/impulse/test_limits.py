"""The integral equation under limits, against closed forms, simulation and the LP."""

import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from tests.impulse.cases import assert_simulation_agrees, gamma, paper, solved
from tests.impulse.hard_cases import assert_keeps, assert_within_estimates


def solve(model, *limits, **options):
    result = im.solve(model, limits, "integral", **options)
    assert result.certificate.proven_optimal
    assert_keeps(model, limits, result)
    return result


def assert_costs(result, cost):
    assert abs(result.objective - cost) <= result.certificate.error_estimate


def test_compare_runs_both_methods_and_the_default_stays_the_lp():
    model, limits = paper(failure_level=100), [im.RiskLimit(0.05)]
    results = im.compare(model, limits).results
    assert list(results) == ["integral", "lp"]
    assert results["integral"].certificate.solved_by == ("integral",)
    assert_within_estimates(*results.values())
    assert_simulation_agrees(model, results["integral"])
    for result in results.values():
        assert_keeps(model, limits, result)
    assert im.solve(model, im.RiskLimit(0.5), tolerance=0.01).method == "lp"


@settings(max_examples=2, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.1))
def test_no_randomness_gives_the_cycle_that_just_keeps_the_limit(risk):
    def cost(risk):
        at_failure = 50 ** (-0.04 / 0.2)
        discount = (at_failure - risk) / (1 - risk)
        wait = -math.log(discount) / 0.04
        bill = 100 + 100 * math.exp(0.08 * wait) + 2000
        return (1500 * math.expm1(0.02 * wait) + discount * bill) / (1 - discount)

    result = solve(paper(volatility=0, failure_level=50), im.RiskLimit(risk))
    assert_costs(result, cost(risk))
    slope = (cost(risk + 1e-6) - cost(risk)) / 1e-6
    assert result.shadow_prices["risk"] == pytest.approx(slope, rel=0.01)


def test_a_limit_between_two_distant_rules_is_kept_by_a_draw():
    model = paper(user_cost=0, failure_level=100)
    result = solve(model, im.RiskLimit(0.3), tolerance=1e-3)
    ((level, wait, _),) = result.policy.draws
    assert (level, wait) == (1, math.inf)
    # The cost runs straight to 0, at the risk of never inspecting.
    idle = im.evaluate(model, im.ImpulsePolicy(intervals=math.inf)).metrics["risk"]
    assert result.objective == pytest.approx(result.shadow_prices["risk"] * (0.3 - idle), rel=2e-3)
    assert_simulation_agrees(model, result)


def test_two_limits_bind_at_once():
    model = paper()
    limits = im.Limit("user_cost", at_most=1500), im.Limit("inspection_cost", at_most=55)
    result = solve(model, *limits, tolerance=1e-3)
    assert max(result.shadow_prices.values()) < 0
    assert_within_estimates(result, im.solve(model, limits, "lp"))


def test_a_limit_from_below_has_a_price_above_0():
    result = solve(paper(), im.Limit("repair_cost", at_least=1500, at_most=1600))
    assert result.metrics["repair_cost"] == pytest.approx(1500, rel=1e-3)
    assert result.shadow_prices["repair_cost"] > 0


def test_inspections_that_a_limit_forces_but_that_are_of_no_use_add_their_own_cost():
    result = solve(gamma(user_cost=1), im.Limit("inspection_cost", at_least=100))
    assert_costs(result, 1 / 0.04 + 100)


def test_a_limit_that_does_not_bind_changes_nothing():
    result = solve(paper(failure_level=100), im.RiskLimit(0.5))
    assert result.shadow_prices == {"risk": 0}
    assert_costs(result, solved().objective)


@pytest.mark.parametrize("method", ["integral", "lp"])
def test_no_rule_costs_users_less_than_a_new_asset_does(method):
    with pytest.raises(im.InfeasibleError) as caught:
        im.solve(paper(), im.Limit("user_cost", at_most=700), method)
    assert caught.value.constraint == "user_cost"
    assert 30 / 0.04 < caught.value.best_attainable < 1.005 * 30 / 0.04


def test_limits_that_conflict_give_the_best_attainable_level():
    limits = [im.RiskLimit(0.01), im.Limit("inspection_cost", at_most=50)]
    with pytest.raises(im.InfeasibleError, match="together with risk") as caught:
        im.solve(paper(failure_level=100), limits, method="lp")
    assert caught.value.best_attainable == pytest.approx(80.3, abs=0.2)


def test_the_search_loads_neither_highs_nor_pyomo():
    script = (
        "import sys, infra_mdp as im\n"
        "model = im.read_case('impulse').model\n"
        "im.solve(model, im.Limit('user_cost', at_most=1500), 'integral', tolerance=0.01)\n"
        "assert not {'highspy', 'pyomo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
