"""Each asset's decision and reason, and what the other decision would bring."""

from dataclasses import replace

import pytest

import infra_mdp as im
from infra_mdp.cli import main
from tests.portfolio.test_programme import six_decks
from tests.portfolio.test_ties import MODEL, network


def test_every_asset_has_a_decision_and_a_reason():
    assets = network()
    work = im.work_list(MODEL, assets, priority="traffic", excluded=["B001"], runs=0)
    rows = work.to_frame("assets").set_index("asset")
    listed = work.to_frame().set_index("asset")
    assert sorted(rows.index) == sorted(assets["asset"])
    treated = rows[rows["decision"] != "keep"]
    assert treated["decision"].to_dict() == listed["treatment"].to_dict()
    assert treated["cost of delay"].to_dict() == listed["cost of delay"].to_dict()
    assert set(rows.query("grade == '4 or less'")["why"]) == {"must be treated"}
    assert rows["why"].str.startswith("tied").sum() == work.metrics["assets_tied"]
    assert set(rows.query("grade == '7'").drop("B001", errors="ignore")["why"]) == {
        "no treatment applies to it"
    }
    # Like assets wait at the same cost for each unit, whether or not they won the tie.
    tied = rows[rows["why"].str.startswith("tied")]
    per_unit = tied["cost of delay"] / tied["size"]
    assert per_unit.to_numpy() == pytest.approx(per_unit.iloc[0])


def test_forcing_an_asset_in_costs_what_committing_it_does():
    model, assets = six_decks(165_000)
    work = im.work_list(model, assets, explain="B")
    committed = im.work_list(model, assets, committed=["B"])
    assert "B" not in work.table()["asset"]
    displaced = set(work.table()["asset"]) - set(committed.table()["asset"])
    changes = work.to_frame("explanation").set_index("asset")
    assert displaced
    assert set(changes.index) == {"B", *displaced}
    extra = committed.metrics["list_cost"] - work.metrics["list_cost"]
    assert changes["change in cost"].sum() == pytest.approx(extra)
    added = work.caption("objective").amount(committed.objective - work.objective, 3)
    assert f"is higher by {added}." in work.summary.splitlines()[0]


@pytest.mark.parametrize(
    ("asset", "budget", "words"),
    [
        ("E", 150_000, "must be treated. By itself"),
        ("E", 150_000, "A rule or a project decides this"),
        ("A", 150_000, "A, rated 7, gets no work this year: no treatment applies to it."),
        ("B", 135_000, "It cannot be forced in"),
        ("C", 150_000, "Suppose that it were left out."),
    ],
)
def test_each_kind_of_answer(asset, budget, words):
    model, assets = six_decks(budget)
    assert words in im.work_list(replace(model, years=3), assets, explain=asset, runs=0).summary


def test_the_command_answers_only_the_question(capsys):
    assert main(["worklist", "network", "--explain", "B007"]) == 0
    assert capsys.readouterr().out.startswith("B007, rated")
    assert main(["worklist", "network", "--explain", "B0007x"]) == 2
    assert "unknown asset 'B0007x'" in capsys.readouterr().err
