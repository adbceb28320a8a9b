import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from tests.discrete.brute_force import (
    METHODS,
    SHAPES,
    best_mixture,
    best_pair,
    best_single,
    random_sample,
)

seeds = st.integers(0, 10**6)
scales = st.sampled_from([1.0, 1e-6, 1e12])
every_shape = pytest.mark.parametrize("shape", SHAPES)
every_criterion = pytest.mark.parametrize("discount", [None, 0.9, 0.9999])


def binding_levels(table, count):
    least, free = table[:, 1 : 1 + count].min(axis=0), table[table[:, 0].argmin(), 1 : 1 + count]
    return least + 0.6 * (free - least) + 1e-7 * table[:, 1 : 1 + count].max(axis=0)


def check(sample, levels, expected, scale=1.0, policy="randomized"):
    limits = [im.Limit(name, at_most=at) for name, at in zip(sample.measures, levels, strict=False)]
    for method in METHODS:
        if expected is None:
            with pytest.raises(im.InfeasibleError):
                im.solve(sample.model(scale), limits, method, policy)
            continue
        result = im.solve(sample.model(scale), limits, method, policy)
        cost, *reached = sample.levels(result.policy.to_array())
        assert result.objective / scale == pytest.approx(expected, rel=1e-7, abs=1e-9), method
        assert cost == pytest.approx(expected, rel=1e-7, abs=1e-9), method
        assert all(reached[: len(levels)] <= levels * (1 + 1e-8) + 1e-14), method
        assert result.certificate.duality_gap <= 1e-7
        assert result.policy.is_deterministic or (limits and policy == "randomized")


@every_shape
@every_criterion
@settings(max_examples=4)
@given(seed=seeds, scale=scales)
def test_without_limits_the_policy_is_best_from_every_state(shape, discount, seed, scale):
    sample = random_sample(seed, shape, discount)
    by_state = [sample.visits(p) @ (p * sample.costs).sum(axis=1) for p in sample.policies()]
    best = np.min(by_state, axis=0)
    for method in METHODS:
        result = im.solve(sample.model(scale), method=method)
        found = result.values if discount else result.to_frame()["average"]
        assert result.policy.is_deterministic
        assert list(found / scale) == pytest.approx(best, rel=1e-8, abs=1e-9), method
        assert result.objective / scale == pytest.approx(sample.initial @ best, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    ("shape", "discount"),
    [(shape, discount) for shape in SHAPES for discount in (0.9, 0.9999)]
    + [("dense", None), ("unreachable", None), ("periodic", None)],
)
@settings(max_examples=4)
@given(seed=seeds, scale=scales, count=st.integers(1, 2))
def test_randomized_policies_match_the_best_mixture(shape, discount, seed, scale, count):
    sample = random_sample(seed, shape, discount)
    table = sample.table()
    levels = binding_levels(table, count)
    check(sample, levels, best_mixture(table, levels), scale)


@pytest.mark.parametrize("shape", ["sparse", "ties", "multichain"])
def test_multichain_averages_are_right_or_refused(shape):
    answered = 0
    for seed in range(8):
        sample = random_sample(seed, shape, None)
        table = sample.table()
        levels = binding_levels(table, 1)
        try:
            check(sample, levels, best_mixture(table, levels))
            answered += 1
        except im.SolverError as error:
            assert "no stationary policy" in str(error)
            assert best_single(table, levels) > best_mixture(table, levels) + 1e-9
    assert answered >= 4


@every_shape
@every_criterion
@settings(max_examples=2)
@given(seed=seeds, scale=scales, count=st.integers(1, 2))
def test_deterministic_policies_match_enumeration(shape, discount, seed, scale, count):
    sample = random_sample(seed, shape, discount)
    table = sample.table()
    levels = binding_levels(table, count)
    check(sample, levels, best_single(table, levels), scale, "deterministic")


@pytest.mark.parametrize("discount", [None, 0.9])
@settings(max_examples=6)
@given(seed=seeds, scale=scales)
def test_a_risk_limit_near_one_in_a_million(discount, seed, scale):
    sample = random_sample(seed, "dense", discount)
    sample.transitions[:, :, -1] *= np.array([1e-4, 1e-6, 1e-9])[:, None]
    sample.transitions /= sample.transitions.sum(axis=2, keepdims=True)
    sample.costs += np.arange(3)
    sample.initial = np.eye(4)[0]
    sample.measures = {"risk": np.outer(np.eye(4)[-1], np.ones(3))}
    table, levels = sample.table(), np.array([1e-6])
    check(sample, levels, best_pair(table, 1e-6), scale)
    check(sample, levels, best_single(table, levels), scale, "deterministic")


@every_criterion
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("side", ["at_most", "at_least"])
def test_prices_of_rewards_match_finite_differences(discount, method, side):
    sample = random_sample(3, "dense", discount)
    model = im.MDP.from_arrays(
        sample.transitions, rewards=sample.costs, discount_factor=discount, measures=sample.measures
    )
    level = im.solve(model).metrics["risk"] * (0.9 if side == "at_most" else 1.1)
    at, moved = (
        im.solve(model, [im.Limit("risk", **{side: x})], method) for x in (level, level * 1.00001)
    )
    slope = (moved.objective - at.objective) / (level * 0.00001)
    assert abs(slope) > 1e-3
    assert at.shadow_prices["risk"] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("discount", [None, 0.9])
def test_simulation_brackets_the_exact_figures(discount):
    model = random_sample(5, "sparse", discount).model()
    exact = im.evaluate(model, np.full((4, 3), 1 / 3))
    estimate = im.simulate(model, exact, seed=1)
    for name, value in exact.metrics.items():
        low, high = estimate.certificate.intervals[name]
        assert abs(estimate.metrics[name] - value) < high - low < 0.05 * value
    assert im.simulate(model, exact, seed=1).objective == estimate.objective


@pytest.mark.parametrize(
    ("seed", "shape", "discount"),
    [(8, "multichain", None), (19, "unreachable", 0.9999)],
    ids=["classes whose gains tie at the prices", "an LP on which HiGHS gives no verdict"],
)
def test_hard_cases(seed, shape, discount):
    sample = random_sample(seed, shape, discount)
    table = sample.table()
    least, free = table[:, 1:].min(axis=0), table[table[:, 0].argmin(), 1:]
    shares = np.random.default_rng(seed + 1).random(3)[1:]
    levels = least + (free - least) * shares + 1e-7 * table[:, 1:].max(axis=0)
    check(sample, levels, best_single(table, levels), policy="deterministic")


@pytest.mark.parametrize("discount", [None, 0.9])
@settings(max_examples=6)
@given(seed=seeds, price=st.sampled_from([1e9, 1e15, 1e30]), count=st.integers(0, 1))
def test_prohibitive_costs_only_rule_actions_out(discount, seed, price, count):
    sample = random_sample(seed, "dense", discount, states=3, actions=4)
    sample.costs[:, 2:] = price
    table = sample.table()
    table = table[table[:, 0] < 1e3]
    levels = binding_levels(table, count)
    check(sample, levels, best_mixture(table, levels))
    check(sample, levels, best_single(table, levels), policy="deterministic")
