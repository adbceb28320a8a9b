import pytest

from infra_mdp.papers import jido


def test_the_papers_exhibits_say_which_inputs_are_ours():
    exhibits = jido.exhibits()
    assert {f"figure-{number}" for number in range(4, 8)} < set(exhibits)
    assert all("ours" in each.title for each in exhibits.values())
    assert exhibits["figure-6"].series[-1].x == pytest.approx([93, 125, 147], abs=0.5)
