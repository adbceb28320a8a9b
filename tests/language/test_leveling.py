"""The leveling model's less usual wordings leave no English in another language."""

import pytest

import infra_mdp as im
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

LAW = im.MarkovDeterioration(
    [[0.8, 0.1, 0.05, 0.05], [0, 0.8, 0.1, 0.1], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]
)
COSTS = (0, 1, 2, 4)


def model_of(facilities=6):
    return im.LevelingModel(facilities=facilities, deterioration=LAW, repair_costs=COSTS)


def texts_of(answer):
    yield answer.summary
    for table in answer.tables.values():
        yield table.title
        yield from (name for name, _ in table.headings())
    for chart in answer.charts.values():
        yield from (chart.title, chart.x_label, chart.y_label)
        yield from (series.label for series in chart.series)


ANSWERS = {
    "theta rule": lambda model: im.evaluate(model, im.ThetaRule(0.5), budget=6, start=[6, 0, 0, 0]),
    "budget rule": lambda model: im.simulate(model, im.BudgetRule(5, 0.5, 2, COSTS), steps=20),
    "no early repair": lambda model: im.evaluate(model, im.ThetaRule(0)),
    "drawn by lot": lambda model: im.solve(model, [im.RiskLimit(0.075)]),
    "frontier": lambda model: im.frontier(model, [im.VarianceLimit(6)], thetas=[1], tolerance=1),
    "comparison": lambda model: im.compare(model, policy="threshold"),
}


@pytest.mark.parametrize("case", ANSWERS)
def test_an_answer_is_worded_in_the_language_in_use(case):
    with speaking(scrambling()):
        text = " ".join(texts_of(ANSWERS[case](model_of())))
    assert not english_in(text, allowed=["lp policy_iteration value_iteration"])


REFUSALS = {
    "too large": lambda: im.solve(model_of(5_000)),
    "wrong total": lambda: model_of().repairs(im.ThetaRule(1), [1, 1, 1, 1]),
    "wrong grades": lambda: im.evaluate(model_of(), im.BudgetRule(5, 0.5, 2, (0, 1, 2))),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_is_worded_in_the_language_in_use(case):
    with speaking(scrambling()), pytest.raises(im.ModelError) as refusal:
        REFUSALS[case]()
    assert not english_in(refusal.value, allowed=["counts"])
