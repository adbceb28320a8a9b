"""Scenarios that compare like with like, and preventive against corrective upkeep."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio.test_money import MODEL
from tests.portfolio.test_programme import six_decks
from tests.portfolio.test_whole_assets import reference


@pytest.mark.parametrize("goal", ["cost", "condition"])
def test_the_case_s_own_budget_gives_the_workbook_s_plan(goal):
    case = im.read_case("network", {"solve.minimize": goal})
    assert case.work_list_options["committed"]
    work, compared = case.work_list(), case.scenarios()
    assert compared.results[1].objective == pytest.approx(work.certificate.bound, rel=1e-6)
    rows = compared.to_frame().set_index("scenario")
    assert list(rows)[:2] == ["spending", "risk"]
    assert rows["keeps the limits"].iloc[1] == "yes"
    assert "the projects" in rows.loc["Do nothing", "breaks"]
    assert "the rules on what must be treated" in rows.loc["Do nothing", "breaks"]
    assert "the projects" not in rows.loc["Worst first", "breaks"]
    if goal == "cost":
        keeping = rows[rows["keeps the limits"] == "yes"]
        assert keeping["cost"].min() == pytest.approx(rows["cost"].iloc[2])


def test_corrective_upkeep_against_a_closed_form():
    model = replace(MODEL, budgets=None, years=30, inflation=0.02)
    compared = im.scenarios(model, corrective_from=4)
    decline = model.classes[0].deterioration.matrix
    amounts, bills = np.array([300.0, 400, 250, 50]), []
    for year in range(30):
        bills.append(14 * amounts[3] * 1.02**year)
        amounts = (amounts + amounts[3] * np.array([1, 0, 0, -1])) @ decline
    upkeep = compared.tables["upkeep"]
    assert upkeep["corrective"] == pytest.approx(bills)
    assert upkeep["corrective to date"][-1] == pytest.approx(sum(bills))
    assert upkeep["preventive"] == pytest.approx(im.solve(model).tables["years"]["spending"])


def test_corrective_upkeep_leaves_the_sound_components_alone():
    compared = im.scenarios(
        reference(budgets=None, condition_costs=[0, 1, 2, 9]), corrective_from=4
    )
    preventive, corrective = (each.to_frame("treatments") for each in compared.results[-2:])
    assert set(corrective["grade"]) == {4}
    assert preventive["grade"].min() < 4
    assert not corrective["treatment"].str.contains("overlay").any()


def test_the_command_takes_a_rating_and_a_confidence(tmp_path, capsys):
    flags = ["--corrective-from", "4", "--confidence", "0.9", "-o", str(tmp_path / "upkeep.png")]
    assert main(["scenarios", "network", *flags]) == 0
    assert "preventive upkeep spends" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"corrective_from": 9}, "corrective_from, Decks"),
        ({"committed": ["A"]}, "give assets"),
        ({"minimize": "budget"}, "each scenario has its budget"),
    ],
)
def test_bad_scenarios_are_refused(options, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.scenarios(MODEL, **options)


def test_a_case_with_projects_but_no_assets_says_that_it_leaves_them_out():
    case = im.read_case("portfolio", {"work_list.committed": ["A"]})
    with pytest.warns(im.ModelWarning, match="leaves out the committed"):
        assert "leaves out the committed" in case.scenarios([2e6]).cautions[-1]


def test_a_budget_too_small_for_a_commitment_is_left_out_and_named():
    model, assets = six_decks(300_000)
    projects = {"assets": assets, "committed": [im.Project("A", 3, "rebuilding")]}  # for 270,000
    compared = im.scenarios(model, **projects)
    assert [name[:7] for name in compared.table()["scenario"][:2]] == ["300,000", "375,000"]
    assert compared.cautions[0].startswith("the scenario of 225,000")
    with pytest.raises(im.InfeasibleError):
        im.scenarios(model, budgets=[100_000, 200_000], **projects)
