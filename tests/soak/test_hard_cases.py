"""Hundreds of hard leveling and portfolio models, on which the methods must agree."""

import pytest

from tests import hard_cases


@pytest.mark.parametrize("check", [hard_cases.check_leveling, hard_cases.check_portfolio])
def test_methods_agree_at_extreme_costs(check):
    for seed in range(1_000):
        check(seed)
