"""Judges thousands of hard random models in exact arithmetic, and prints the counts."""

import pytest

from tests.referee import judge
from tests.referee.run import tally

MOST_REFUSED = 0.001


@pytest.mark.parametrize(
    ("kind", "count"), [("mdp", 10_000), ("inspection", 5_000), ("goal", 3_000)]
)
def test_none_is_wrong_and_few_are_refused(kind, count):
    counts = tally(kind, range(count))
    assert counts[judge.WRONG] == 0
    assert counts[judge.REFUSED] <= MOST_REFUSED * count
