import itertools
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import infra_mdp as im
from infra_mdp.papers import otazawa
from tests.discrete.brute_force import METHODS

MODEL = im.read_case("aggregated").model
every_form = pytest.mark.parametrize("exact", [False, True])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("exact", "values"),
    [(False, [295.931112, 300.155402, 296.518467]), (True, [296.532851, 300.050797, 295.917862])],
)
def test_reference_values(method, exact, values):
    result = im.solve(replace(MODEL, exact=exact), method=method)
    assert result.table("critical_grades")["value"][1:] == pytest.approx(values, rel=1e-6)
    assert (result.metrics["critical_grade"], result.certificate.notes) == (4, ())
    assert result.objective == pytest.approx(values[1], rel=1e-6)


def test_the_boundary_in_the_poorest_economy():
    result = im.solve(MODEL)
    assert result.policy.convert[0].tolist() == [[0, 1]] * 4 + [[1, 1]] * 5
    assert "keep it only if no repair is due and 0 to 3 subsystems are in grade 3" in result.summary
    assert [result.policy.chance_of_converting(1, [5 - k, 0, 3 + k, 0]) for k in (0, 1)] == [0, 1]


def test_the_approximations_error_and_the_value_lost():
    exact = replace(MODEL, exact=True)
    result, followed = im.solve(exact), im.evaluate(exact, im.solve(MODEL))
    assert result.metrics["approximation_error"] == pytest.approx(0.104605, abs=1e-5)
    assert 0 < result.metrics["value_lost"] == pytest.approx(result.objective - followed.objective)


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), grade=st.integers(2, 4))
def test_the_exact_model_matches_tracking_each_subsystem(seed, grade):
    steps = np.random.default_rng(seed).uniform(0.02, 0.6, 4)
    model = replace(
        MODEL, subsystems=3, step_probabilities=steps, exact=True, critical_grades=[grade]
    )
    model = replace(model, benefits=np.array([2, 9, 14]) * 5)
    one = np.diag(1 - steps[: grade - 1], 0) @ np.eye(grade - 1, grade)
    one += np.diag(steps[: grade - 1]) @ np.eye(grade - 1, grade, 1)
    one = np.vstack([one, one[0]])
    chain = reduce(np.kron, [model.economy, one, one, one])
    due = [each.count(grade - 1) for each in itertools.product(range(grade), repeat=3)]
    earnings = np.subtract.outer(
        model.benefits, model.repair_costs[grade - 1] * np.array(due)
    ).ravel()
    values = np.zeros(len(chain))
    for _ in range(1500):
        values = np.maximum(220, earnings + 0.98 * chain @ values)
    start = np.linalg.solve((np.eye(len(chain)) - chain + 1).T, np.ones(len(chain)))
    assert im.solve(model).objective == pytest.approx(start @ values, rel=1e-9)


def test_simulated_subsystems_give_the_exact_value_and_life():
    model = replace(MODEL, exact=True, critical_grades=[4], subsystems=4, conversion_value=320)
    result, rng, runs = im.solve(model), np.random.default_rng(0), 20_000
    steps, states = np.append(model.step_probabilities[:3], 0), result.table("states")
    convert = np.zeros((3, 5, 5, 5))
    convert[states["economy"] - 1, states["grade 2"], states["grade 3"], states["grade 4"]] = (
        states["convert"]
    )
    grades = rng.choice(3, (runs, 4), p=1 / steps[:3] / (1 / steps[:3]).sum())
    economy, alive = rng.choice(3, runs, p=np.array([3, 5, 3]) / 11), np.arange(runs)
    value, life = np.zeros((2, runs))
    for period in itertools.count():
        grades += rng.random(grades.shape) < steps[grades]
        held = [(grades == k).sum(axis=1) for k in (1, 2, 3)]
        stops = convert[economy, *held] == 1
        value[alive] += 0.98**period * np.where(stops, 320, model.benefits[economy] - 95 * held[2])
        alive, grades, economy = alive[~stops], grades[~stops] % 3, economy[~stops]
        life[alive] += 1
        economy = (rng.random((len(alive), 1)) > model.economy.cumsum(axis=1)[economy]).sum(axis=1)
        if not alive.size:
            break
    for samples, exact in ((value, result.objective), (life, result.metrics["economic_life"])):
        assert abs(samples.mean() - exact) < 3 * samples.std() / np.sqrt(runs) < 0.05 * exact
    estimate = im.simulate(model, result, seed=1)
    assert abs(estimate.objective - result.objective) < 2 * estimate.certificate.error_estimate


@every_form
@pytest.mark.parametrize(("subsystems", "grade"), [(8, 2), (1, 2), (1, 4), (8, 4)])
def test_never_converting_has_a_closed_form(exact, subsystems, grade):
    model = replace(
        MODEL, subsystems=subsystems, critical_grades=[grade], exact=exact, conversion_value=-1e6
    )
    repairs = subsystems / (1 / model.step_probabilities[: grade - 1]).sum()
    expected = (model.benefits @ [3, 5, 3] / 11 - repairs * model.repair_costs[grade - 1]) / 0.02
    result = im.solve(model)
    assert result.objective == pytest.approx(expected, rel=1e-10)
    assert result.metrics["economic_life"] == np.inf
    assert "Never convert" in result.summary


@every_form
def test_converting_at_once(exact):
    result = im.solve(replace(MODEL, conversion_value=1e4, exact=exact, subsystems=3))
    assert (result.objective, result.metrics["economic_life"]) == (pytest.approx(1e4), 0)
    assert "Convert the system at once" in result.summary


def test_a_limit_on_repair_spending_binds_at_its_price():
    model = replace(MODEL, critical_grades=[4])
    results = im.compare(model, [im.Limit("repair_spending", at_most=40)]).results.values()
    moved = im.solve(model, [im.Limit("repair_spending", at_most=40.001)])
    for result in results:
        assert result.metrics["repair_spending"] == pytest.approx(40)
        slope = (moved.objective - result.objective) / 0.001
        assert 0 < result.shadow_prices["repair_spending"] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"subsystems": 60},
            r"too long.*grade 4, with 60 .* is 1\.2, above 1.*2 times.*substeps=2.*exact=True",
        ),
        ({"subsystems": 200, "exact": True}, "past the limit"),
        ({"subsystems": 10**9, "step_probabilities": [1e-10] * 4}, "past the limit"),
        ({"step_probabilities": [0.01, 0, 0.01, 0.01]}, "grade 2 must be above 0"),
        ({"benefits": [1, 2]}, "one value for each economy"),
        ({"critical_grades": [1]}, "at least 2"),
        ({"discount_factor": 2}, "for a rate of 2%"),
    ],
)
def test_bad_models_are_refused(change, message):
    with pytest.raises(im.ModelError, match=message):
        replace(MODEL, **change)


def test_a_policy_for_another_system_is_refused():
    with pytest.raises(im.ModelError, match="does not fit"):
        im.evaluate(replace(MODEL, subsystems=5), im.solve(MODEL))


def test_the_approximation_is_exact_for_one_subsystem_at_low_critical_grades():
    model = replace(MODEL, subsystems=1, critical_grades=[2, 3], exact=True)
    assert im.solve(model).metrics["approximation_error"] == pytest.approx(0, abs=1e-9)


def test_the_papers_figures():
    errors = otazawa.figures_and_tables()["approximation-error"]
    assert errors["exact value"][3] == pytest.approx(300.050797)
    assert (errors["value lost (%)"] >= -1e-9).all()


@pytest.mark.parametrize("limits", [[], [im.Limit("repair_spending", at_most=40)]])
def test_a_large_lp_leaves_out_unlikely_states_and_loses_nothing(limits):
    steps = MODEL.step_probabilities / 50
    model = replace(MODEL, subsystems=400, step_probabilities=steps, critical_grades=[4])
    by_lp, by_iteration = im.compare(model, limits, METHODS[:2]).results.values()
    assert by_lp.certificate.notes == ()
    assert by_lp.objective == pytest.approx(by_iteration.objective, rel=1e-10)
    assert by_lp.values == pytest.approx(by_iteration.values, rel=1e-8)
