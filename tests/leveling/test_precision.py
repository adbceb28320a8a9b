"""Variance limits where rounding decides whether they are kept."""

import numpy as np
import pytest

import infra_mdp as im
from formulations.leveling import variance
from mdp_models.core import notes
from tests.hard_cases import leveling_case
from tests.leveling.oracle import stock_of

METHODS = ("lp", "policy_iteration", "value_iteration")


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_on_a_nearly_upright_edge_is_met_exactly(method):
    law = im.MarkovDeterioration.from_hazards([0.2, 0.12, 0.12])
    model = im.LevelingModel(facilities=6, deterioration=law, repair_costs=[0, 1, 1.5, 2.5])
    for level in np.linspace(0.987, 0.999, 4):
        found = im.solve(model, im.VarianceLimit(level), method)
        assert found.metrics["variance"] == pytest.approx(level, rel=1e-11)
        assert found.certificate.proven_optimal
        assert not found.certificate.notes


@pytest.mark.parametrize(("slip", "is_proven"), [(5e-8, True), (1e-3, False)])
def test_an_answer_past_its_limit_is_repaired_and_says_so(monkeypatch, slip, is_proven):
    model, limit = stock_of(12), im.VarianceLimit(0.5)
    best = im.solve(model, limit)
    crossing = variance._crossing

    def slipped(left, right, probe, level):
        return crossing(left, right, probe, level * (1 + slip))

    monkeypatch.setattr(variance, "_crossing", slipped)
    found = im.solve(model, limit)
    assert found.metrics["variance"] <= 0.5
    assert found.certificate.notes == notes.worded(notes.REPAIRED)
    assert found.certificate.proven_optimal == is_proven
    assert found.certificate.bound <= best.objective <= found.objective
    assert found.objective == pytest.approx(best.objective, rel=slip)


def test_a_variance_lost_beside_the_mean_is_judged_by_exact_evaluation():
    """An early repair costs 7e8 forced ones, so only the same number each period can be steady.

    None gives a variance of 3.69e7, and one 3.25e7. Two are too often not there to be made.
    """
    model, asked, _ = leveling_case(882)
    found = im.solve(model, im.VarianceLimit(3.3e7), "policy_iteration")
    assert found.metrics["variance"] == pytest.approx(32_508_079.26)
    assert found.objective == pytest.approx(model.repair_costs[1])
    with pytest.raises(im.InfeasibleError, match="found in double precision") as caught:
        im.solve(model, asked, "policy_iteration")
    assert caught.value.best_attainable == pytest.approx(32_508_079.26)
