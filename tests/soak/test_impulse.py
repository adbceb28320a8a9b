"""Hard impulse models, and ordinary ones under limits, on which the methods must agree."""

import time
from collections import Counter

import pytest

import infra_mdp as im
from tests.impulse import hard_cases
from tests.impulse.cases import assert_simulation_agrees, paper


@pytest.mark.parametrize(
    ("check", "count"), [(hard_cases.check_impulse, 100), (hard_cases.check_limited, 50)]
)
def test_the_methods_agree_within_their_error_estimates(check, count):
    started, verdicts, failures = time.process_time(), Counter(), []
    for seed in range(count):
        try:
            verdicts[check(seed)] += 1
        except Exception as error:  # A refusal is a failure too, and the next seed is still judged.
            failures.append(f"seed {seed}: {error!r}")
    print(f"{dict(verdicts)} in {time.process_time() - started:.0f} s of CPU")
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("seed", [3, 4, 6, 10])  # two limits, gamma, two repairs, no user cost
def test_a_rule_under_limits_agrees_with_simulation(seed):
    model, limits = hard_cases.limited_case(seed)
    assert_simulation_agrees(model, im.solve(model, limits, "integral", tolerance=1e-3))


def test_the_lp_keeps_a_limit_that_its_first_grid_cannot():
    results = im.compare(paper(), im.Limit("repair_cost", at_most=950), tolerance=1e-3).results
    hard_cases.assert_within_estimates(results["integral"], results["lp"])
    assert results["lp"].metrics["repair_cost"] <= 950
