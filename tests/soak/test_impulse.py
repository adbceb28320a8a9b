"""Hard impulse models, on which the methods must agree."""

from collections import Counter

from tests.impulse import hard_cases


def test_the_impulse_lp_keeps_within_its_error_estimate():
    verdicts = Counter(map(hard_cases.check_impulse, range(100)))
    print(verdicts)
    assert verdicts["refused"] <= 10
