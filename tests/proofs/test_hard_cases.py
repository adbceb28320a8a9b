"""A quick share of tests/soak/test_hard_cases.py, with the seeds that once failed."""

import pytest

from tests import hard_cases


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 105, 342, 882])
def test_leveling_at_extreme_cost_ratios(seed):
    hard_cases.check_leveling(seed)


@pytest.mark.parametrize("seed", [5, 8, 34, 46, 86, 134])
def test_portfolios_with_prohibitive_costs(seed):
    hard_cases.check_portfolio(seed)
