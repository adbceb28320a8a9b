"""The LP answers alone, and says so when it does not."""

import numpy as np
import pytest

import infra_mdp as im
from formulations.discrete import iteration, occupation_lp
from formulations.leveling import master


def example(name):
    case = im.read_case(name)
    return case.model, case.constraints


def check_the_lp_answers_alone(name):
    comparison = im.compare(*example(name), ["lp", "policy_iteration"])
    result = comparison.results["lp"]
    assert result.certificate.solved_by == ("lp",)
    assert result.certificate.solver_objective == pytest.approx(result.objective, rel=1e-7)
    assert comparison.table()["gap"].max() < 1e-7
    assert "leaned" not in comparison.summary


@pytest.mark.parametrize("name", ["aggregated", "deck", "leveling"])
def test_the_examples_are_solved_by_the_lp_alone(name):
    check_the_lp_answers_alone(name)


def reverse_the_objective(monkeypatch):
    build = occupation_lp.scaled_objective

    def reversed_objective(lp, mdp):
        objective = build(lp, mdp)
        objective.construct()
        objective.sense = "maximize"
        return objective

    monkeypatch.setattr(occupation_lp, "scaled_objective", reversed_objective)


def remove_the_flow_rows(monkeypatch):
    monkeypatch.setattr(occupation_lp, "add_flow_balance", lambda *_: None)


def remove_the_masters_limits_on_flow(monkeypatch):
    add = master._add_flow_balance

    def without_moves(lp, columns, *rest):
        staying = np.eye(columns.moves.shape[1])[columns.sources]
        return add(
            lp,
            master.MasterColumns(columns.sources, staying, columns.totals, columns.periods),
            *rest,
        )

    monkeypatch.setattr(master, "_add_flow_balance", without_moves)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("deck", reverse_the_objective),
        ("deck", remove_the_flow_rows),
        ("aggregated", reverse_the_objective),
        ("aggregated", remove_the_flow_rows),
        ("leveling", remove_the_masters_limits_on_flow),
    ],
)
def test_a_broken_lp_shows_in_compare(name, damage, monkeypatch):
    right = im.solve(*example(name), "policy_iteration").objective
    damage(monkeypatch)
    comparison = im.compare(*example(name), ["lp", "policy_iteration"])
    assert comparison.results["lp"].objective == pytest.approx(right, rel=1e-7)
    assert list(comparison.table()["solved by"]) == ["lp, policy_iteration", "policy_iteration"]
    assert "lp leaned on policy_iteration" in comparison.summary
    if damage is reverse_the_objective:
        assert comparison.table()["gap"][0] > 0.1


@pytest.mark.parametrize("name", ["deck", "leveling"])
def test_threshold_rules_are_one_enumeration(name):
    comparison = im.compare(*example(name), policy="threshold")
    assert set(comparison.table()["solved by"]) == {"enumeration"}
    assert "confirm nothing" in comparison.summary


def test_value_iteration_says_when_it_hands_over(monkeypatch):
    monkeypatch.setattr(iteration, "MOST_SWEEPS", 32)
    moves = [[[1, 0], [0, 1]], [[1 - 1e-3, 1e-3], [0, 1]]]
    model = im.MDP.from_arrays(moves, [[1, 2], [0.9, 0.9]], discount_factor=0.99999)
    certificate = im.solve(model, method="value_iteration").certificate
    assert certificate.solved_by == ("value_iteration", "policy_iteration")
    assert certificate.proven_optimal
