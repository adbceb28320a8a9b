"""A quick share of the referee's cases. tests/soak/test_referee.py runs them all."""

import pytest

from tests.referee import judge
from tests.referee.run import tally


@pytest.mark.parametrize(("kind", "count"), [("mdp", 150), ("inspection", 60)])
def test_no_answer_is_wrong_or_refused(kind, count):
    counts = tally(kind, range(count))
    assert counts[judge.WRONG] == counts[judge.REFUSED] == 0
    assert counts[judge.RIGHT] >= 0.9 * count


def test_no_total_to_a_goal_is_wrong_or_refused():
    counts = tally("goal", range(60))
    assert counts[judge.WRONG] == counts[judge.REFUSED] == counts[judge.NOT_PROVEN] == 0
    assert counts[judge.RIGHT] >= 45


def test_the_shortcuts_of_large_problems_are_as_right(monkeypatch):
    monkeypatch.setattr("formulations.discrete.warm_start._WORTHWHILE_PAIRS", 0)
    monkeypatch.setattr("mdp_models.mdp.lowering._PAIRS_WORTH_SHARING", 0)
    seeds = [*range(40), 481, 1279, 1510, 2242]  # the last have values of very different sizes
    counts = tally("mdp", seeds, ["policy_iteration"])
    assert counts[judge.WRONG] == counts[judge.REFUSED] == 0
