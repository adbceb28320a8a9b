"""95% forecast intervals hold what happens in 90% to 99% of simulated histories."""

import pytest

from tests.forecast.stock import is_covered
from tests.soak.seeds import judge_every_seed

HISTORIES = 200


@pytest.mark.parametrize(
    ("step", "options"),
    [
        pytest.param(0, {}, id="steady rates, plain fit"),
        pytest.param(0, {"changing_rates": True}, id="steady rates, changing fit"),
        pytest.param(0.15, {"changing_rates": True}, id="wandering rates, changing fit"),
        pytest.param(0, {"error": 0.1, "rating_errors": "adjacent"}, id="steady rates, errors"),
    ],
)
def test_coverage(step, options):
    verdicts = judge_every_seed(lambda seed: is_covered(seed, step, **options), range(HISTORIES))
    assert 0.9 <= verdicts[True] / HISTORIES <= 0.99
