"""Limits that hold in chosen years, or have a level for each."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.portfolio.test_money import DECKS, MODEL

TARGETS = {2028: 0.03, 2030: 0.02}
CASE = """
version = 1
[model]
kind = "portfolio"
years = 6
first_year = 2027
discount_rate = 0.04
budgets = 2000
[[model.classes]]
name = "Decks"
deterioration = { hazards = [0.25, 0.2, 0.15] }
condition = [300, 400, 250, 50]
repair_costs = [0, 5, 6, 14]
must_treat = [4]
[limits]
"""
ROOMY = replace(MODEL, classes=[replace(DECKS, repair_costs=[0, 12, 13, 14])], budgets=5000)


def case(folder, limits, **sheets):
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    (folder / "case.toml").write_text(CASE + limits, "utf-8")
    return im.read_case(folder / "case.toml")


def test_each_way_to_say_it_gives_the_same_plan():
    ways = [
        [im.RiskLimit(TARGETS)],
        [im.RiskLimit({2: 0.03, 4: 0.02})],
        [im.RiskLimit([1, 0.03, 1, 0.02, 1, 1])],
        [im.RiskLimit(0.03, years=2028), im.Limit("risk", 0.02, years=[2030])],
    ]
    first, *others = (im.solve(ROOMY, limits) for limits in ways)
    assert [each.objective for each in others] == pytest.approx([first.objective] * 3)
    years = first.tables["years"]
    assert years["risk"][3] == pytest.approx(0.02)
    assert years["risk"][1] <= 0.03 + 1e-9
    assert years["risk"][-1] > 0.02
    assert not years["price of risk"][[0, 2, 4, 5]].any()


def test_a_result_remembers_each_year(tmp_path):
    im.save_result(im.solve(ROOMY, [im.RiskLimit({2: 0.5, 4: 0.02, 5: 0.02})]), tmp_path / "r.json")
    result = im.load_result(tmp_path / "r.json")
    stated = result.limits["risk"]
    assert (stated.at_most, stated.achieved) == pytest.approx((0.02, 0.02))
    words = stated.in_words(result.limit_caption("risk"))
    assert words == "at most 50% in year 2028; at most 2% in years 2030 to 2031"


def test_levels_come_from_a_case_or_a_sheet(tmp_path):
    sheet = "Fiscal year,Poor,Good\nFY2028,3%,\nFY2029,,40%\nFY2030,2%,\n"
    for limits in (
        'risk = { at_most = { 2028 = "3%", 2030 = 0.02 } }',
        'risk = { at_most = { file = "targets.csv", columns = { level = "Poor" } } }',
    ):
        read = case(tmp_path, limits, targets=sheet)
        assert dict(read.constraints[0].at_most) == TARGETS
        assert read.cautions == ()


def test_a_heading_in_per_cent_is_doubted(tmp_path):
    with pytest.warns(im.ModelWarning, match="0.5 is 50%"):
        case(tmp_path, 'risk.at_most.file = "t.csv"', t="year,target (%)\n2028,0.5\n")


def test_a_flag_moves_only_the_level(tmp_path):
    case(tmp_path, "risk = { at_most = 0.5, years = [2030] }")
    moved = im.read_case(tmp_path / "case.toml", {"limits.risk": 0.02}).constraints[0]
    assert (moved.at_most, moved.years) == (0.02, (2030,))


def test_a_target_that_has_passed_is_named():
    result = im.solve(ROOMY, [im.RiskLimit({2026: 0.1, **TARGETS})])
    assert any("for year 2026 is not used" in each for each in result.cautions)


def test_the_error_names_the_level_of_the_year_that_fails():
    with pytest.raises(im.InfeasibleError, match=r"risk at most 0.01 .*in year 2029, the first"):
        im.solve(MODEL, [im.RiskLimit({2027: 0.9, 2029: 0.01})])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (lambda: im.RiskLimit({2040: 0.1}), "the plan runs from 2027 to 2032"),
        (lambda: im.RiskLimit([0.1, 0.1]), r"one level for each year \(6\), not 2"),
        (lambda: im.RiskLimit({2028: 10}), "in year 2028"),
        (lambda: im.Limit("risk", {2028: 10}), "is a share"),
        (lambda: im.RiskLimit({}), "one year or more"),
        (lambda: im.RiskLimit({"soon": 0.1}), "a year of"),
        (lambda: im.RiskLimit(0.1, years=[2028, 2028]), "each only once"),
        (lambda: im.RiskLimit(TARGETS, years=[2028]), "drop its years"),
        (lambda: im.Limit("spending", {2028: 1}, {2028: 2}), "above at_most"),
        (lambda: im.Limit("spending", 5, {2028: 2}), "make it two limits"),
        (lambda: im.Limit("spending", np.full(6, np.nan)), "finite"),
    ],
)
def test_bad_levels_are_refused(limit, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.solve(ROOMY, [limit()])


@pytest.mark.parametrize("name", ["deck", "impulse", "leveling", "pavement"])
@pytest.mark.parametrize("call", [im.solve, im.frontier, im.formulate, im.compare])
def test_other_models_refuse_years(name, call):
    with pytest.raises(im.ModelError, match="is for a network"):
        call(im.read_case(name).model, [im.RiskLimit(0.1, years=[1])])


@pytest.mark.parametrize(
    ("limits", "moved"),
    [
        ("spending = { at_least = 1 }", im.Limit("spending", at_least=0.5)),
        ("spending = { at_least = 0.1, at_most = 9 }", im.Limit("spending", 0.5, 0.1)),
        ("spending = [{ at_most = 1, years = 2030 }]", im.Limit("spending", 0.5, years=[2030])),
        ("spending = { at_most = { 2030 = 1 } }", im.Limit("spending", {2030: 0.5})),
    ],
)
def test_a_new_level_keeps_the_side_and_the_years(tmp_path, limits, moved):
    case(tmp_path, limits)
    assert im.read_case(tmp_path / "case.toml", {"limits.spending": 0.5}).constraints == (moved,)


def test_what_may_mean_something_else_is_doubted(tmp_path):
    with pytest.warns(im.ModelWarning, match="read as 2 limits"):
        case(tmp_path, "risk = [0.1, 0.05]")
    case(tmp_path, "risk = [{ at_most = 0.1 }, { at_most = 0.2, from_rating = 3 }]")
    with pytest.warns(im.ModelWarning, match="takes the place of all 2 limits"):
        im.read_case(tmp_path / "case.toml", {"limits.risk": 0.5})
    assert "for 10% write 0.1" in case(tmp_path, "risk.at_most = 10").solve().cautions[0]
    with pytest.raises(im.ModelError, match="needs at_least"):
        case(tmp_path, "good = 0.5").solve()
    with pytest.raises(im.ModelError, match=r"line 3.*is not a level"):
        case(tmp_path, 'risk.at_most.file = "t.csv"', t="year,level\n2028,0.5\n2029,#DIV/0!\n")
