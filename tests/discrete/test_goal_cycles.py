"""Totals to a goal where a policy could circle or be trapped, against closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import infra_mdp as im
from mdp_models.core import notes
from tests.discrete.brute_force import METHODS

every_method = pytest.mark.parametrize("method", METHODS)


def network(*steps, start="a"):
    """Build from (state, action, next state or its law, cost, use). "goal" is added."""
    steps = [*steps, ("goal", "rest", "goal", 0, 0)]
    states, actions, targets, costs, uses = zip(*steps, strict=True)
    labels = list(dict.fromkeys(states))
    laws = [each if isinstance(each, dict) else {each: 1} for each in targets]
    return im.MDP.from_pairs(
        states,
        actions,
        [[law.get(label, 0) for label in labels] for law in laws],
        costs,
        measures={"use": uses},
        discount_factor=1,
        initial={start: 1},
    )


def proven(model, limits=(), method=None, **options):
    result = im.solve(model, limits, method, **options)
    assert result.certificate.proven_optimal
    return result


def lure(detour):
    """A cycle in "b" gains 1 a round and uses 1. The way there costs more than the direct one."""
    return network(
        ("a", "direct", "goal", 1, 0),
        ("a", "detour", "b", 1 + detour, 0),
        ("b", "circle", "b", -1, 1),
        ("b", "leave", "goal", 0, 0),
    )


PUMP = network(("a", "circle", "a", -1, 1), ("a", "leave", "goal", 5, 0))
TRAP = network(
    ("a", "gamble", {"goal": 1 - 1e-12, "trap": 1e-12}, 1, 0),
    ("a", "safe", "goal", 9, 1),
    ("trap", "stay", "trap", -1, 0),
)


@every_method
def test_waiting_at_a_cost_is_no_way_to_the_goal(method):
    model = network(("a", "wait", "a", 1, 0), ("a", "go", "goal", 5, 1))
    assert proven(model, (), method).objective == 5
    for call in (im.evaluate, im.simulate):
        with pytest.raises(im.ModelError, match="state 'a', from which it never reaches"):
            call(model, ["wait", "rest"])


@every_method
@pytest.mark.parametrize("costs", [(1, -1, 0), (0.3, -0.1, -0.2), (-0.3, 0.1, 0.2)])
def test_a_cycle_whose_costs_cancel_gains_nothing(method, costs):
    ring = [(x, "on", y, cost, 0) for x, y, cost in zip("abc", "bca", costs, strict=True)]
    result = proven(
        network(*ring, ("a", "out", "goal", 5, 0), ("b", "out", "goal", 2, 0)), (), method
    )
    assert result.objective == pytest.approx(costs[0] + 2, rel=1e-12)
    assert (notes.CYCLE_CANCELS.wording in result.certificate.notes) == (costs[0] == 0.3)


@every_method
def test_a_measure_that_cancels_but_for_rounding_cannot_keep_a_limit(method):
    ring = [(x, "on", y, 0, use) for x, y, use in zip("abc", "bca", (0.3, -0.1, -0.2), strict=True)]
    with pytest.raises(im.InfeasibleError) as refusal:
        im.solve(network(*ring, ("a", "out", "goal", 5, 1)), im.Limit("use", 0.5), method)
    assert refusal.value.best_attainable == pytest.approx(1)


@every_method
def test_a_gaining_cycle_is_refused_unless_a_limit_holds_it_back(method):
    for limits in ((), im.Limit("use", at_least=1)):
        with pytest.raises(im.ModelError, match=r"unbounded.*cycle through state 'a'"):
            im.solve(PUMP, limits, method)
    result = proven(PUMP, im.Limit("use", 3), method)
    assert result.objective == pytest.approx(2)
    assert result.policy["a"] == pytest.approx({"circle": 0.75, "leave": 0.25})
    assert result.shadow_prices["use"] == pytest.approx(-1)
    assert result.certificate.solved_by == (method,)
    assert proven(PUMP, im.Limit("use", 3), method, policy="deterministic").objective == 5


@every_method
def test_the_least_chance_of_a_trap_rules_an_action_out(method):
    result = proven(TRAP, (), method)
    assert list(result.values) == [9, np.inf, 0]
    with pytest.raises(im.ModelError, match="from state 'trap' none can"):
        im.solve(
            network(("a", "go", {"goal": 0.9, "trap": 0.1}, 1, 0), ("trap", "stay", "trap", 1, 1))
        )


@every_method
def test_states_that_are_never_reached_get_their_best_action_and_do_no_harm(method):
    model = network(
        ("a", "go", "goal", 1, 0),
        ("pump", "circle", "pump", -1, 0),
        ("pump", "leave", "goal", 3, 0),
        ("far", "dear", "goal", 9, 0),
        ("far", "cheap", "a", 1, 0),
    )
    assert list(proven(model, (), method).values) == [1, 3, 2, 0]


@every_method
def test_a_cycle_away_from_the_start_counts_only_if_it_is_entered(method):
    limit = im.Limit("use", 4)
    with pytest.raises(im.SolverError, match=r"best cost, -3: .* cycle at state 'b'"):
        im.solve(lure(detour=10), limit, method)
    assert proven(lure(detour=10), limit, method, policy="deterministic").objective == 1
    free_way = proven(lure(detour=0), limit, method)
    assert im.evaluate(lure(detour=0), free_way).objective == pytest.approx(-3)


@every_method
@pytest.mark.parametrize("costs", [(0.3, -0.1, -0.2), (-0.3, 0.1, 0.2)])
def test_a_ring_that_cancels_but_for_rounding_is_a_free_way_into_a_cycle(method, costs):
    ring = [(x, "on", y, cost, 0) for x, y, cost in zip("abc", "bca", costs, strict=True)]
    model = network(*ring, ("a", "out", "goal", 1, 0), ("b", "circle", "b", -1, 1))
    assert proven(model, im.Limit("use", 4), method).objective == pytest.approx(-3)


@every_method
def test_a_gaining_cycle_behind_a_barred_way_does_not_count(method):
    model = network(
        ("a", "direct", "goal", 1, 0),
        ("a", "detour", "b", 0, 1),
        ("b", "circle", "b", -1, 0),
        ("b", "leave", "goal", 0, 0),
    )
    assert proven(model, im.Limit("use", 0), method).objective == 1
    with pytest.raises(im.ModelError, match="unbounded"):
        im.solve(model, im.Limit("use", 0.01), method)


def test_a_needless_action_does_not_spoil_a_goal():
    wait, repair = [[0.5, 0.5], [0, 1]], [[0, 1], [0, 1]]
    model = im.MDP.from_arrays([wait, repair], [[1, 3], [0, 3]], discount_factor=1, initial=[1, 0])
    assert proven(model).objective == pytest.approx(2)


def test_the_formulated_lp_has_no_flow_in_a_trap():
    lp = im.formulate(TRAP)
    assert [variable.index() for variable in lp.sure_end.body.linear_vars] == [
        ("a", "gamble"),
        ("trap", "stay"),
    ]
    assert im.solve(lp).objective == 9
    lp.spare = pyo.Var(domain=pyo.Binary)
    lp.own = pyo.Constraint(expr=lp.occupation["a", "safe"] <= lp.spare)
    assert im.solve(lp).objective == 9


def test_rows_of_your_own_hold_a_cycle_back():
    lp = im.formulate(PUMP)
    lp.few = pyo.Constraint(expr=lp.occupation["a", "circle"] <= 3)
    assert im.solve(lp).objective == pytest.approx(2)
    lp.rounds = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 2.5))
    lp.whole = pyo.Constraint(expr=lp.occupation["a", "circle"] <= lp.rounds)
    assert im.solve(lp).objective == pytest.approx(3)


def test_a_frontier_and_a_comparison_keep_to_policies_that_end():
    model = network(
        ("a", "wait", "a", 1, 0), ("a", "fast", "goal", 1, 3), ("a", "slow", "goal", 5, 1)
    )
    table = im.frontier(model, points=3).table()
    assert table["limit"] == pytest.approx([1, 2, 3])
    assert table["objective"] == pytest.approx([5, 3, 1])
    assert im.frontier(PUMP, levels=[1, 2]).table()["objective"] == pytest.approx([4, 3])
    assert im.compare(TRAP).table()["gap"].max() == 0


def test_a_simulation_runs_to_the_goal_or_says_that_it_did_not(monkeypatch):
    policy = {"a": {"circle": 0.75, "leave": 0.25}, "goal": "rest"}
    low, high = im.simulate(PUMP, policy, seed=1).certificate.intervals["objective"]
    assert low < 2 < high
    monkeypatch.setattr("formulations.discrete.simulation._MOST_STEPS_TO_A_GOAL", 5)
    with pytest.raises(im.SolverError, match="had not reached a goal after 5 steps"):
        im.simulate(PUMP, policy, seed=1)


@every_method
def test_a_long_road_with_cycles_is_proven_without_fractions(method):
    """Each state can wait at a cost of 1, earn 1 for a unit of use, or pay 1 to try to move on."""
    count = 400
    stay, is_road = sparse.eye_array(count + 1), np.arange(count + 1) < count
    onward = sparse.diags_array([np.where(is_road, 0.5, 1), np.full(count, 0.5)], offsets=[0, 1])
    model = im.MDP.from_arrays(
        [stay, stay, onward],
        np.outer(is_road, [1, -1, 1]),
        measures={"use": np.outer(is_road, [0, 1, 0])},
        discount_factor=1,
        initial={0: 1},
    )
    result = proven(model, im.Limit("use", 30), method)
    assert result.objective == pytest.approx(2 * count - 30)
    assert notes.EXACT_FRACTIONS.wording not in result.certificate.notes
