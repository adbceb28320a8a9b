"""A quick share of tests/soak/test_impulse.py, with the seeds that once failed."""

import math
from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from formulations.common.certifier.proof import finest
from tests.impulse import hard_cases


@pytest.mark.parametrize("seed", [4, 6, 28, 36, 42])
def test_the_impulse_lp_keeps_within_its_error_estimate(seed):
    assert hard_cases.check_impulse(seed) == "Optimal to within the grid error"


@pytest.mark.parametrize("seed", [1, 4])
def test_the_methods_agree_under_a_limit_that_binds(seed):
    hard_cases.check_limited(seed)


def test_a_narrow_valley_of_waits_is_found_where_it_just_beats_never_inspecting():
    model, _ = hard_cases.limited_case(10)
    charged = replace(model, user_cost=lambda z: 391.06 * (z > model.failure_level))
    never = im.ImpulsePolicy(intervals=math.inf)
    result = im.solve(charged, tolerance=1e-4)
    assert result.objective < im.evaluate(charged, never).objective - 2
    assert result.metrics["first_interval"] == pytest.approx(15, abs=0.1)


def test_a_risk_too_small_for_a_float_leaves_a_size_to_judge_gaps_by():
    assert finest(np.array([0, 5e-324, 1])) > 0
