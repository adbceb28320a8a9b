"""The refusals of the impulse model's integral equation, in a language that is not English."""

import math
from dataclasses import replace

import pytest

import infra_mdp as im
from formulations.impulse.refinement import diverging_policy, unsettled
from formulations.impulse.scales import diverging
from mdp_models.core.language import speaking
from tests.impulse.cases import PATCH, paper
from tests.language.scrambling import english_in, scrambling


@pytest.mark.parametrize(
    "changes", [{"repair_methods": [PATCH]}, {"user_cost": 0}, {"discount_rate": 1e-4}]
)
def test_the_nested_schemes_refusals_are_worded(changes):
    model = replace(paper(), **changes)
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        im.solve(model, method="nested")
    assert not english_in([str(refusal.value)])


def test_costs_that_diverge_or_do_not_settle_are_worded():
    with speaking(scrambling()):
        errors = [unsettled(math.inf), unsettled(0.02), diverging_policy(), diverging("F")]
    assert not english_in([str(error) for error in errors])
