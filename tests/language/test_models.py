"""The inspection, aggregated and pavement models, in the made-up language."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

INSPECTION = im.InspectionModel(
    deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.15]),
    repair_costs=[0, 180, 200, 520],
    inspection_cost=3,
    discount_rate=0.04,
    intervals=[2, 3],
)
NOISY = replace(INSPECTION, rating_errors=0.8 * np.eye(4) + 0.05, intervals=[2])
AGGREGATED = im.AggregatedModel(
    subsystems=4,
    step_probabilities=[0.01, 0.015, 0.02],
    repair_costs=[0, 40, 70, 95],
    benefits=[9, 5, -9],
    economy=np.eye(3),
    discount_factor=0.98,
    conversion_value=200,
)
PAVEMENT = im.PavementModel(
    deterioration=im.JumpDeterioration(traffic=1e6, ageing=0.02),
    user_cost=lambda level: 3e-4 * (9 - level) ** 4.7,
    repair_cost=4e6,
    discount_rate=0.003,
    failure_level=7,
)

ANSWERS = {
    "follow-ups": lambda: im.solve(replace(INSPECTION, follow_up_cost=1), im.RiskLimit(0.03)),
    "intervals by grade": lambda: im.solve(replace(INSPECTION, intervals_by_grade=True)),
    "a rule on noisy ratings": lambda: im.solve(NOISY),
    "memory": lambda: im.solve(NOISY, policy="history"),
    "a boundary": lambda: im.solve(AGGREGATED),
    "the exact system": lambda: im.solve(replace(AGGREGATED, exact=True)),
    "delays": lambda: im.solve(PAVEMENT, delays=[3]),
    "never repairing": lambda: im.evaluate(PAVEMENT, None),
    "repair times": lambda: im.simulate(PAVEMENT, 6, runs=200),
    "a control chart": lambda: im.frontier(PAVEMENT, parameter="repair_cost", values=[4e6, 1e12]),
}
# Each refusal, with the keywords that it names.
REFUSALS = {
    "grades": (lambda: im.evaluate(INSPECTION, im.InspectionPolicy.from_shares(2, [1])), ""),
    "keeping": (lambda: im.evaluate(INSPECTION, im.InspectionPolicy.from_shares(2, [0] * 4)), ""),
    "period": (lambda: replace(AGGREGATED, subsystems=500), "substeps auto exact True"),
    "sections": (lambda: im.mci([1, 2], [1]), "cracking rutting"),
    "delay": (lambda: im.evaluate(PAVEMENT, None, delays=[1]), ""),
}


def texts_of(answer):
    yield answer.summary
    yield getattr(answer, "headline", "")
    for table in answer.tables.values():
        yield table.title
        yield table.to_text()
    for chart in answer.charts.values():
        yield [getattr(chart, name, "") for name in ("title", "x_label", "y_label")]
        yield [getattr(chart, name, ()) for name in ("rows", "states", "decisions")]
        yield [series.label for series in getattr(chart, "series", ())]


@pytest.mark.parametrize("name", ANSWERS)
def test_an_answer_has_no_english_and_keeps_its_keys(name):
    english = ANSWERS[name]()
    with speaking(scrambling()):
        scrambled = ANSWERS[name]()
        assert not english_in(list(texts_of(scrambled)))
    for key, table in english.tables.items():
        assert list(scrambled.tables[key].columns) == list(table.columns)


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_has_no_english(name):
    call, keywords = REFUSALS[name]
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        call()
    assert not english_in(refusal.value, allowed=[keywords])
