import pytest

from infra_mdp.papers import jido


def test_the_papers_figures_say_which_inputs_are_ours():
    figures = jido.figures_and_tables()
    assert {f"figure-{number}" for number in range(4, 8)} < set(figures)
    assert all("ours" in each.title for each in figures.values())
    assert figures["figure-6"].series[-1].x == pytest.approx([93, 125, 147], abs=0.5)
