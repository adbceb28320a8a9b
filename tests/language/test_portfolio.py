"""The portfolio's less usual wordings, in a made-up language. The user's own words are Greek."""

from dataclasses import replace

import pytest

import infra_mdp as im
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

ASSET_HEADINGS = "asset size grade"  # the user's own, which a work list quotes
KEYS = ["must_treat", "risk", "condition", "from_rating"]  # which programs and users type
ASSETS = {
    "asset": ["α", "β", "γ", "δ", "ε", "ζ"],
    "size": [100, 100, 30, 30, 25, 15],
    "grade": [1, 2, 3, 3, 4, 4],
    "βάρος": [1, 1, 1, 50, 1, 1],
}


def bridges(budgets=3000, **changes):
    decks = im.AssetClass(
        name="Γέφυρες",
        deterioration=im.MarkovDeterioration.from_hazards([0.1, 0.1, 0.1]),
        condition=[100, 100, 60, 40],
        repair_costs=[0, 20, 20, 20],
        treatments=[im.Treatment("στρώση", 2, grades=[2, 3])],
        **{"must_treat": [4], **changes},
    )
    return im.PortfolioModel(classes=[decks], years=3, discount_rate=0.04, budgets=budgets)


def all_that_is_read(answer):
    texts = [str(answer), getattr(answer, "headline", "")]
    for table in answer.tables.values():
        texts += [table.title, str(table)]
    for chart in answer.charts.values():
        texts += [chart.title, chart.x_label, chart.y_label, *(x.label for x in chart.series)]
    return "\n".join(texts)


ANSWERS = {
    "closest list": lambda: im.work_list(bridges(550), ASSETS, im.RiskLimit(0.02), closest=True),
    "projects": lambda: im.work_list(
        bridges(),
        ASSETS,
        committed=["γ", im.Project("α", 3, "repair")],
        excluded=[im.Project("ε", 1), "δ"],
        minimize="budget",
    ),
    "weighted": lambda: im.solve(
        bridges(weights={"βάρος": 55}), im.RiskLimit(0.2, from_rating=3, weight="βάρος")
    ),
    "one class": lambda: im.solve(bridges(), im.Limit("risk of Γέφυρες", 0.1), minimize="risk"),
    "no work": lambda: im.solve(replace(bridges(0, must_treat=[]), first_year=2030)),
    "scenarios": lambda: im.scenarios(bridges(), budgets=[300, 1000]),
    "frontier": lambda: im.frontier(bridges(), points=2),
}
REFUSALS = {
    "shortfall": lambda: im.solve(bridges(550)),
    "contradiction": lambda: im.work_list(bridges(), ASSETS, committed=["γ"], excluded=["γ"]),
    "no treatment": lambda: im.work_list(bridges(), ASSETS, committed=["α"]),
    "late year": lambda: im.work_list(bridges(), ASSETS, committed=[im.Project("α", 9)]),
    "no weights": lambda: im.solve(bridges(), im.RiskLimit(0.1, weight="βάρος")),
    "out of reach": lambda: im.solve(bridges(), im.Limit("condition", at_most=0.5)),
}


@pytest.mark.parametrize("case", ANSWERS)
def test_answers_keep_their_numbers_and_leave_no_english(case):
    plain = ANSWERS[case]()
    with speaking(scrambling()):
        scrambled = ANSWERS[case]()
        text = all_that_is_read(scrambled)
    assert not english_in(text, allowed=[*KEYS, "lp milp", ASSET_HEADINGS])
    for name, table in plain.tables.items():
        assert list(scrambled.tables[name].columns) == list(table.columns)
        for column, is_text in zip(table.columns, table.text_columns, strict=True):
            if not is_text:
                assert scrambled.tables[name][column] == pytest.approx(table[column], nan_ok=True)


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals_leave_no_english(case):
    with speaking(scrambling()), pytest.raises(im.InfraMDPError) as caught:
        REFUSALS[case]()
    assert not english_in(caught.value, allowed=KEYS)


def test_the_warning_of_a_gap_in_must_treat_leaves_no_english():
    with speaking(scrambling()), pytest.warns(im.ModelWarning) as caught:
        bridges(must_treat=[3])
    assert not english_in(caught[0].message)
