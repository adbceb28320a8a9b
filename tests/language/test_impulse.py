"""The inspection and repair model's answers and refusals, in a language that is not English."""

import math

import pytest

import infra_mdp as im
from mdp_models.core.language import speaking
from mdp_models.impulse.presentation.sentences import headline, summary
from tests.language.scrambling import english_in, scrambling

KEYWORDS = ["falls_from restored_level failure_level failure_cost repair_cost intervals levels"]


def model(**changes):
    given = {
        "deterioration": im.GammaDeterioration(drift=0.4, volatility=0.4),
        "user_cost": lambda level: 3 * level**2,
        "repair_cost": 300,
        "inspection_cost": 5,
        "discount_rate": 0.1,
        "restored_level": 1,
    }
    return im.ImpulseModel(**given | changes)


@pytest.mark.parametrize(
    "rule",
    [
        {"intervals": math.inf},
        {"intervals": 1},
        {"intervals": math.inf, "draws": [(1, 2, 0.5), (1, math.inf, 0.1)]},
        {"intervals": 2, "thresholds": 4, "draws": [(1, 9, 0.5)]},
        {"intervals": 2, "actions": ["repair"]},
        {"intervals": 2, "thresholds": [3, 5], "actions": ["leave", "補修", "repair"]},
        {"intervals": [3, 1], "levels": [1, 4], "thresholds": 4},
        {"intervals": [3, math.inf], "levels": [1, 4], "thresholds": 4},
        {"intervals": [1, 3], "levels": [0, 1], "thresholds": 0, "falls": True},
        {"intervals": [math.inf, 3], "levels": [0, 1], "thresholds": 0, "falls": True},
    ],
)
def test_each_kind_of_rule_is_worded(rule):
    policy, asset = im.ImpulsePolicy(**rule), model(failure_level=6)
    with speaking(scrambling()):
        texts = [headline(asset, policy), summary(asset, policy, cost=2e6, risk=0.1)]
    assert not english_in(texts)


def test_tables_and_charts_are_worded_and_keep_their_keys():
    policy = im.ImpulsePolicy(thresholds=4, intervals=3)
    with speaking(scrambling()):
        results = [im.evaluate(model(), policy), im.simulate(model(), policy, runs=10)]
        results.append(im.frontier(model(), parameter="drift", values=[0.4], tolerance=0.01))
        texts = [result.summary for result in results]
        for result in results:
            texts += [f"{table.title} {table}" for table in result.tables.values()]
            for chart in result.charts.values():
                texts += [chart.title, chart.x_label, chart.y_label]
                texts += [series.label for series in chart.series]
    assert not english_in(" ".join(texts), ["drift"])
    assert set(results[0].tables["rule"]["action"]) == {"leave", "repair"}
    assert "next inspection (years)" in results[0].tables["rule"].columns


@pytest.mark.parametrize(
    "changes",
    [
        {"falls_from": 0},
        {"falls_from": 1, "deterioration": im.LognormalDeterioration(0.1, 0.1)},
        {"failure_cost": 5},
        {"repair_cost": None},
        {"inspection_cost": 0},
    ],
)
def test_a_refusal_is_worded(changes):
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        model(**changes)
    assert not english_in(refusal.value, KEYWORDS)
