import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import infra_mdp as im

MODEL = im.read_case("pavement").model
RATE, TRAFFIC = MODEL.discount_rate, MODEL.deterioration.traffic


def with_law(**changes):
    return replace(MODEL, deterioration=replace(MODEL.deterioration, **changes))


@pytest.mark.parametrize(
    ("method", "detour", "threshold", "cost"),
    [
        ("integral", 0, 6.199, 12.554e6),
        ("integral", 500, 5.098, 52.696e6),
        ("expected_path", 0, 6.196, 12.637e6),
        ("expected_path", 500, 5.096, 52.921e6),
    ],
)
def test_reference_values(method, detour, threshold, cost):
    result = im.solve(replace(MODEL, detour_cost=detour), method=method)
    assert result.metrics["threshold"] == pytest.approx(threshold, abs=0.001)
    assert result.objective == pytest.approx(cost, rel=1e-4)
    assert result.certificate.proven_optimal == (method == "integral")


def test_the_papers_monte_carlo_is_seeded_and_a_little_low():
    first, again = (im.solve(MODEL, method="monte_carlo", runs=10_000) for _ in range(2))
    assert first.objective == again.objective
    assert first.metrics["threshold"] == pytest.approx(6.199, abs=0.03)
    assert first.objective / 12.554e6 == pytest.approx(0.996, abs=0.002)
    stepped = im.simulate(MODEL, first, seed=1, stepped=True)
    assert abs(stepped.objective - first.objective) < 2 * first.certificate.error_estimate


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"traffic_sd": 2e7},
        {"traffic_sd": 3e7, "jump_rate": 0},
        {"jump_scale": 1, "jump_rate": 0.03, "jump_log_sd": 0},
        {"jump_scale": 0.2, "wear": 0, "ageing": 0},
    ],
    ids=["paper", "loud traffic", "traffic alone", "fixed jumps", "jumps alone"],
)
def test_simulation_agrees_within_its_interval(changes):
    model = with_law(**changes)
    result = im.solve(model, tolerance=1e-4)
    estimate = im.simulate(model, result, seed=1, runs=10_000)
    for name, exact in (
        ("objective", result.objective),
        ("mean_interval", result.metrics["mean_interval"]),
    ):
        low, high = estimate.certificate.intervals[name]
        assert low < exact < high
    assert (high - low) / 3.92 * 100 == pytest.approx(result.metrics["interval_sd"], rel=0.05)


def test_without_randomness_it_is_the_closed_form_cycle():
    model = with_law(traffic_sd=0, jump_rate=0)
    speed = model.deterioration.drift

    def cost(life):
        users = quad(lambda t: TRAFFIC * 3.25e-4 * (speed * t) ** 4.68 * np.exp(-RATE * t), 0, life)
        return (users[0] + 4.43e6 * np.exp(-RATE * life)) / -np.expm1(-RATE * life)

    best, result = minimize_scalar(cost, (100, 150, 300)), im.solve(model)
    assert result.objective == pytest.approx(best.fun, rel=1e-9)
    assert result.metrics["threshold"] == pytest.approx(9 - speed * best.x, abs=1e-5)
    assert result.metrics["mean_interval"] == pytest.approx(best.x, rel=1e-5)
    assert im.simulate(model, result, runs=200).objective == pytest.approx(best.fun, rel=1e-7)


def test_noise_alone_gives_an_inverse_gaussian_cycle():
    model = replace(with_law(traffic_sd=3e7, jump_rate=0), user_cost=0)
    speed, noise = model.deterioration.drift, model.deterioration.noise
    discount = math.exp(3 * (speed - math.sqrt(speed**2 + 2 * RATE * noise**2)) / noise**2)
    result = im.evaluate(model, 6)
    assert result.objective == pytest.approx(4.43e6 * discount / (1 - discount), rel=1e-8)
    assert result.metrics["mean_interval"] == pytest.approx(3 / speed, rel=1e-6)
    assert result.metrics["interval_sd"] == pytest.approx(noise * math.sqrt(3 / speed**3), rel=1e-3)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_optimum_beats_its_neighbours_and_its_error_is_honest(seed):
    rng = np.random.default_rng(seed)
    model = with_law(
        traffic_sd=10 ** rng.uniform(4, 7.3),
        jump_rate=10 ** rng.uniform(-2, 0),
        jump_scale=10 ** rng.uniform(-2, -0.5),
        jump_log_sd=rng.uniform(0, 1.5),
    )
    model = replace(model, repair_cost=10 ** rng.uniform(2, 7))
    result = im.solve(model, tolerance=1e-4)
    fine = im.evaluate(model, result, tolerance=1e-6).objective
    assert abs(result.objective - fine) <= result.certificate.error_estimate <= 1e-4 * fine * 1.01
    for factor in (0.97, 1.03):
        neighbour = 9 - factor * (9 - result.policy.threshold)
        assert im.evaluate(model, neighbour, tolerance=1e-5).objective > fine


@pytest.mark.parametrize("method", ["integral", "expected_path", "monte_carlo"])
@pytest.mark.parametrize("user_cost", [0, 0.01])
def test_never_repairing(method, user_cost):
    result = im.solve(replace(MODEL, user_cost=user_cost), method=method, runs=200)
    assert result.policy.threshold is None
    assert result.objective == pytest.approx(user_cost * TRAFFIC / RATE, rel=3e-3)
    assert result.summary.startswith("Never repair")


def test_a_dear_repair_is_never_made_rather_than_made_at_the_edge():
    model = replace(MODEL, repair_cost=1e12)
    result = im.solve(model)
    low, high = im.simulate(model, result, runs=2000).certificate.intervals["objective"]
    assert result.policy.threshold is None
    assert low < result.objective < high


def test_scalar_tabled_stepped_and_diverging_costs():
    levels = np.linspace(0, 9, 37)
    table = im.SplineCost(levels=levels, costs=3.25e-4 * (9 - levels) ** 4.68)
    for cost in (lambda z: 3.25e-4 * math.pow(9 - z, 4.68), table):
        assert im.solve(replace(MODEL, user_cost=cost)).objective == pytest.approx(
            12.554e6, rel=3e-4
        )
    for beyond in (1.0, np.inf):
        stepped = replace(MODEL, user_cost=lambda z, beyond=beyond: np.where(z < 5, beyond, 0))
        assert im.solve(stepped).policy.threshold == pytest.approx(5, abs=1e-4)
    with pytest.raises(im.ModelError, match="diverges"):
        im.evaluate(stepped, 4)
    with pytest.raises(im.ModelError, match="user_cost is NaN at level"):
        im.solve(replace(MODEL, user_cost=lambda z: np.sqrt(z - 5)))


def test_the_cost_of_delay_matches_a_steady_fall():
    model = with_law(traffic_sd=0, jump_rate=0)
    result = im.solve(model, delays=[0, 24], delay_from=6)
    speed = model.deterioration.drift
    users = quad(lambda t: TRAFFIC * 3.25e-4 * (3 + speed * t) ** 4.68 * np.exp(-RATE * t), 0, 24)
    expected = users[0] + np.expm1(-24 * RATE) * (result.objective + 4.43e6)
    assert result.table("delays")["extra cost"] == pytest.approx([0, expected], rel=1e-6)


def test_values_run_from_the_cost_to_the_cost_plus_a_repair():
    result = im.solve(MODEL)
    assert result.values[[0, -1]] == pytest.approx(result.objective + np.array([0, 4.43e6]))
    assert (np.diff(result.values) > 0).all()


def test_the_four_mci_formulas():
    assert im.mci(1, 1, 1) == pytest.approx(10 - 1.48 - 0.29 - 0.47)
    assert im.mci(20, 15) == pytest.approx(4.2937, abs=1e-4)
    assert im.mci([0, 10]) == pytest.approx([10, 5.5506], abs=1e-4)
    assert im.mci(rutting=10) == pytest.approx(7.2936, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: im.mci(roughness=2), "roughness needs both"),
        (lambda: im.mci(-1), "cracking must be at least 0"),
        (lambda: im.evaluate(MODEL, 9), "threshold must be below 9"),
        (lambda: im.simulate(MODEL, 6, runs=10**9), "runs must be at most"),
        (lambda: im.frontier(MODEL, parameter="trafic"), "did you mean 'traffic'"),
        (lambda: replace(MODEL, repair_cost=0), "free repair"),
        (lambda: im.JumpDeterioration(100), "never deteriorates"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(im.ModelError, match=message):
        call()
