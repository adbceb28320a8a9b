"""Hard impulse models, and ordinary ones under limits, on which the methods must agree."""

import pytest

import infra_mdp as im
from tests.impulse import hard_cases
from tests.impulse.cases import assert_simulation_agrees, paper
from tests.soak.seeds import judge_every_seed


@pytest.mark.parametrize(
    ("check", "count"), [(hard_cases.check_impulse, 100), (hard_cases.check_limited, 50)]
)
def test_the_methods_agree_within_their_error_estimates(check, count):
    judge_every_seed(check, range(count))


@pytest.mark.parametrize("seed", [3, 4, 6, 10])  # two limits, gamma, two repairs, no user cost
def test_a_rule_under_limits_agrees_with_simulation(seed):
    model, limits = hard_cases.limited_case(seed)
    assert_simulation_agrees(model, im.solve(model, limits, "integral", tolerance=1e-3))


def test_the_lp_keeps_a_limit_that_its_first_grid_cannot():
    results = im.compare(paper(), im.Limit("repair_cost", at_most=950), tolerance=1e-3).results
    hard_cases.assert_within_estimates(results["integral"], results["lp"])
    assert results["lp"].metrics["repair_cost"] <= 950
