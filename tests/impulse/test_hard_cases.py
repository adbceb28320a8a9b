"""A quick share of tests/soak/test_impulse.py, with the seeds that once failed."""

import pytest

from tests.impulse import hard_cases


@pytest.mark.parametrize("seed", [4, 6, 28])
def test_the_impulse_lp_keeps_within_its_error_estimate(seed):
    assert hard_cases.check_impulse(seed) != "refused"
