"""A general MDP's answers and refusals, in a language that is not English."""

import numpy as np
import pytest

import infra_mdp as im
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

WAIT = [[0.5, 0.5], [0, 1]]
LEAVE = [[0, 1], [0, 1]]
COSTS = [[1, 3], [0, 0]]
KEYWORDS = ["transitions state_labels costs initial discount_factor NaN"]


def model(**changes):
    given = {"transitions": [WAIT, LEAVE], "costs": COSTS, "initial": [1, 0]}
    return im.MDP.from_arrays(**given | changes)


@pytest.mark.parametrize("discount_factor", [None, 0.9, 1])
def test_each_criterion_is_worded(discount_factor):
    with speaking(scrambling()):
        mdp = model(discount_factor=discount_factor)
        result = im.solve(mdp, method="policy_iteration")
        texts = [result.summary, mdp.caption("cost").heading]
        texts += [im.simulate(mdp, result.policy, runs=2, steps=1).summary]
        texts += [f"{table.title} {table}" for table in result.tables.values()]
        texts += [chart.title for chart in result.charts.values()]
    assert not english_in(texts)


def test_a_frontier_is_worded():
    with speaking(scrambling()):
        mdp = model(discount_factor=0.9, measures={"x": [[1, 0], [0, 0]]})
        frontier = im.frontier(mdp, points=3, method="policy_iteration")
        chart = frontier.charts["frontier"]
        texts = [frontier.summary, str(frontier.tables["frontier"]), chart.title]
        texts += [series.label for series in chart.series]
        texts += [result.summary for result in frontier.results]
    assert not english_in(texts)


@pytest.mark.parametrize(
    "changes",
    [
        {"transitions": [WAIT, [[1]]]},
        {"costs": [[1, 2, 3], [4, 5, 6]]},
        {"costs": [[np.inf, np.inf], [0, 0]]},
        {"state_labels": [1]},
        {"state_labels": [1, 1]},
        {"initial": [1]},
        {"measures": {"x": [np.nan, 0]}},
        {"transitions": [np.eye(2), LEAVE], "costs": [[-1, 3], [0, 0]], "discount_factor": 1},
    ],
)
def test_a_refusal_is_worded(changes):
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        im.solve(model(**changes), method="policy_iteration")
    assert not english_in(refusal.value, KEYWORDS)
