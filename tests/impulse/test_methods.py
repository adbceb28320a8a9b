import pytest

import infra_mdp as im
from tests.impulse.cases import PATCH, assert_simulation_agrees, paper, solved


def test_compare_runs_three_methods_that_agree_within_their_estimates():
    comparison = im.compare(paper())
    assert list(comparison.results) == ["integral", "nested", "lp"]
    assert comparison.tables["methods"]["policy agreement"].min() > 0.95
    for result in comparison.results.values():
        assert abs(result.objective - solved().objective) <= result.certificate.error_estimate


def test_the_lp_takes_several_repair_methods():
    model = paper(repair_methods=[PATCH])
    result = im.solve(model, method="lp")
    assert result.policy.actions == ("leave", "patch", "repair")
    assert abs(result.objective - im.solve(model).objective) <= result.certificate.error_estimate


def test_a_risk_limit_is_met_and_its_price_closes_the_duality_gap():
    model = paper(failure_level=100)
    result = im.solve(model, im.RiskLimit(0.05))
    assert 0.0499 < result.metrics["risk"] <= 0.05
    assert_simulation_agrees(model, result)
    # Charging the price for time past the level bounds every rule that meets the limit.
    price = -result.shadow_prices["risk"]
    charged = paper(user_cost=lambda z: 30 * z**0.3 + 0.04 * price * (z > 100))
    bound = im.solve(charged, tolerance=1e-4).objective - 0.05 * price
    assert -0.01 <= result.objective - bound <= result.certificate.error_estimate


def test_with_no_user_cost_a_limit_can_call_for_a_random_wait():
    model = paper(user_cost=0, failure_level=100)
    result = im.solve(model, im.RiskLimit(0.3), method="lp")
    assert result.policy.draws
    assert "chosen at random" in result.summary
    assert result.metrics["risk"] <= 0.3
    assert_simulation_agrees(model, result)
    with pytest.raises(im.ModelError, match="policy='randomized'"):
        im.solve(model, im.RiskLimit(0.3), method="lp", policy="deterministic", tolerance=0.01)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"failure_level": 9},
            {"constraints": im.RiskLimit(0.1), "method": "nested"},
            "use method='lp' or 'integral'",
        ),
        ({}, {"constraints": im.RiskLimit(0.1), "method": "lp"}, "failure_level"),
        ({"failure_level": 9}, {"constraints": im.RiskLimit(0), "method": "lp"}, "at least 1e-06"),
        ({}, {"constraints": im.VarianceLimit(1), "method": "lp"}, "unknown measure"),
        ({}, {"constraints": im.Limit("user_cost", 1500, 1500)}, "leave room"),
        ({}, {"minimize": "risk"}, "minimises its cost"),
        ({}, {"tolerance": 0}, "tolerance"),
        ({"repair_methods": [PATCH]}, {"method": "nested"}, "one repair method"),
        ({"user_cost": 0}, {"method": "nested"}, "never inspecting"),
        ({"repair_cost": lambda z: 1500 + 3000 * (z > 100)}, {"method": "nested"}, "another form"),
    ],
)
def test_what_cannot_be_honoured_is_refused(changes, options, message):
    with pytest.raises(im.ModelError, match=message):
        im.solve(paper(**changes), **options)
