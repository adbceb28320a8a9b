"""``compare`` says that there are several optima only where two different policies are proven."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from formulations import comparison
from tests.leveling.oracle import FAST, stock_of

SAID = "there are several optima"


def like_states():
    """Half of all periods need the dear action, and it does not matter which."""
    moves = np.full((3, 3), 1 / 3)
    model = im.MDP.from_arrays(
        transitions=[moves, moves], costs=[[0, 1]] * 3, measures={"risk": [[1, 0]] * 3}
    )
    return model, im.Limit("risk", at_most=0.5)


def like_classes():
    law = im.MarkovDeterioration(FAST)
    classes = [
        im.AssetClass(name=name, deterioration=law, condition=[5, 3, 2], repair_costs=[0, 2, 3])
        for name in ("east", "west")
    ]
    return im.PortfolioModel(classes=classes, years=4, discount_rate=0.04), im.RiskLimit(0.17)


def like_stocks():
    return stock_of(20), im.RiskLimit(0.06)


@pytest.mark.parametrize("problem", [like_states, like_classes, like_stocks])
def test_different_proven_policies_are_several_optima(problem):
    both = im.compare(*problem())
    assert both.tables["methods"]["policy agreement"].min() < 0.999
    assert SAID in both.summary


def test_one_policy_is_one_optimum():
    assert SAID not in im.compare(stock_of(20), im.VarianceLimit(0.7)).summary


@pytest.mark.parametrize(
    "doubt", [{"kind": "discretisation"}, {"kind": "sampling"}, {"proven_optimal": False}]
)
def test_answers_without_a_proof_show_no_second_optimum(monkeypatch, doubt):
    def solve_in_doubt(*arguments):
        result = im.solve(*arguments)
        return replace(result, certificate=replace(result.certificate, **doubt))

    monkeypatch.setattr(comparison, "solve", solve_in_doubt)
    assert SAID not in im.compare(*like_states()).summary
