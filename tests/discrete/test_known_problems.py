import numpy as np
import pytest
from scipy import sparse

import infra_mdp as im
from tests.discrete.brute_force import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
STAY, SWAP = np.eye(2), np.eye(2)[::-1]


@every_method
def test_howards_car(public_data, method):
    _, price, trade_in, running, survival = np.loadtxt(
        public_data / "howard_automobile.csv", delimiter=",", skiprows=1, unpack=True
    )
    pairs = []
    for age in range(1, 41):
        for action in ("keep", *range(40)):
            driven = age if action == "keep" else action
            row = np.zeros(40)
            row[min(driven, 39)] += survival[driven]
            row[39] += 1 - survival[driven]
            deal = 0 if action == "keep" else price[driven] - trade_in[age]
            pairs.append((age, action, row, deal + running[driven]))
    model = im.MDP.from_pairs(*zip(*pairs, strict=True), state_labels=range(1, 41))
    result = im.solve(model, method=method)
    assert result.objective == pytest.approx(150.9458, abs=5e-5)
    expected = ["keep" if 3 <= age <= 25 else 12 for age in range(1, 41)]
    assert [result.policy.action(age) for age in range(1, 41)] == expected


def two_rooms(move_cost):
    return im.MDP.from_arrays(
        [STAY, SWAP], [[0, move_cost], [1, move_cost]], initial=[1, 0], measures={"risk": [1, 0]}
    )


@every_method
def test_an_optimum_that_needs_memory_is_refused(method):
    with pytest.raises(im.SolverError, match=r"no stationary policy.*0\.7.*closed classes"):
        im.solve(two_rooms(5), [im.RiskLimit(0.3)], method)
    assert im.solve(two_rooms(5), [im.RiskLimit(0.3)], method, "deterministic").objective == 1


@every_method
def test_classes_are_joined_when_moving_is_free(method):
    assert im.solve(two_rooms(0.5), [im.RiskLimit(0.3)], method).objective == pytest.approx(0.7)


@every_method
def test_a_transient_state_shares_the_flow_between_absorbing_ones(method):
    to = np.eye(3)
    model = im.MDP.from_arrays(
        [to[[1, 1, 2]], to[[2, 1, 2]]], [0, 1, 5], initial={0: 1}, measures={"risk": [0, 1, 0]}
    )
    result = im.solve(model, [im.RiskLimit(0.25)], method)
    assert result.objective == pytest.approx(4)
    assert result.policy[0] == pytest.approx({0: 0.25, 1: 0.75})
    assert result.shadow_prices["risk"] == pytest.approx(-4)


@every_method
def test_a_slightly_better_gain_is_worth_any_one_off_cost(method):
    model = im.MDP.from_arrays([STAY, np.eye(2)[[1, 1]]], [[1 + 1e-6, 500], [1, 1]], initial=[1, 0])
    assert im.solve(model, method=method).objective == pytest.approx(1, rel=1e-12)


def test_structure_names_classes_periods_and_transient_states():
    model = im.MDP.from_arrays([np.eye(4)[[1, 2, 1, 3]]], np.ones(4), state_labels=list("abcd"))
    structure = model.structure([0] * 4)
    assert structure.closed_classes == (("b", "c"), ("d",))
    assert (structure.periods, structure.transient_states) == ((2, 1), ("a",))


@pytest.mark.parametrize("discount", [None, 0.99])
@pytest.mark.parametrize("states", [300, 3000])
def test_large_scattered_problems_satisfy_bellmans_equation(states, discount):
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(states), 5)
    entries = (
        (np.full(len(rows), 0.2), (rows, rng.integers(states, size=len(rows)))) for _ in range(4)
    )
    matrices = [sparse.csr_array(each, shape=(states, states)) for each in entries]
    costs = rng.random((states, 4))
    model = im.MDP.from_arrays(matrices, costs, discount_factor=discount)
    for method in METHODS[states > 300 :]:
        result = im.solve(model, method=method)
        ahead = np.column_stack([matrix @ result.values for matrix in matrices])
        best = (costs + (discount or 1) * ahead).min(axis=1) - (0 if discount else result.objective)
        assert best == pytest.approx(result.values, abs=1e-8)


@every_method
def test_a_long_cycle_has_the_mean_of_its_costs(method):
    order = np.random.default_rng(0).permutation(600)
    cycle = sparse.csr_array((np.ones(600), (order, np.roll(order, 1))))
    result = im.solve(im.MDP.from_arrays([cycle], np.arange(600.0)), method=method)
    assert result.objective == pytest.approx(299.5, rel=1e-10)


@every_method
def test_a_prohibitive_cost_does_not_blur_the_others(method):
    costs = [[1.0, 1.000001, 1e15], [1.000002, 1.0, 1e15]]
    result = im.solve(im.MDP.from_arrays([SWAP] * 3, costs, discount_factor=0.5), method=method)
    assert result.objective == pytest.approx(2, rel=1e-12)


@every_method
def test_running_out_of_time_is_an_error(method):
    with pytest.raises(im.SolverError, match="time limit"):
        im.solve(two_rooms(1), method=method, time_limit=1e-9)
