"""Variance limits where rounding decides whether they are kept."""

import numpy as np
import pytest

import infra_mdp as im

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
