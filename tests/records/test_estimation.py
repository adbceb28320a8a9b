import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from mdp_models.core import codec
from mdp_models.core.errors import ModelError, ModelWarning
from mdp_models.estimation import Records, fit_deterioration
from mdp_models.estimation.passage import chance_matrix, log_chance, log_chance_slopes

TRUE = np.array([0.3, 0.3, 0.15])


def simulated(seed, count=600, effect=0.0, hazards=TRUE):
    random = np.random.default_rng(seed)
    before = random.integers(1, len(hazards) + 1, count)
    interval, load = random.uniform(0.5, 5, count), random.normal(size=count)
    lives = random.exponential(1 / (hazards * np.exp(effect * load[:, None])))
    lives[np.arange(1, len(hazards) + 1) < before[:, None]] = 0
    return before, 1 + (lives.cumsum(axis=1) < interval[:, None]).sum(axis=1), interval, load


def fitted(seed=0, **options):
    return fit_deterioration(Records.from_pairs(*simulated(seed)[:3], grades=4), **options)


RATES = st.lists(st.sampled_from([1e-3, 0.2, 0.2 + 1e-12, 3, 29, 45, 400]), min_size=1, max_size=6)


@given(RATES)
def test_the_chance_is_the_matrix_exponential(rates):
    generator = np.diag([*np.negative(rates), 0]) + np.diag(rates, 1)
    # A dense similar matrix keeps SciPy off its triangular shortcut, which loses close rates.
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=generator.shape))[0]
    expected = turn.T @ expm(turn @ generator @ turn.T) @ turn
    assert chance_matrix(np.array([rates], dtype=float))[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("x", [1e-12, 0.5, 1e4])
def test_equal_hazards_give_poisson_chances_at_any_interval(x):
    assert log_chance(np.full((1, 4), np.log(x)))[0] == pytest.approx(3 * np.log(x) - x - np.log(6))


@given(RATES)
def test_derivatives_match_differences(rates):
    point, steps = np.log([rates]), 1e-5 * np.eye(len(rates))
    gradient, hessian = log_chance_slopes(point)
    slope = (log_chance(point + steps) - log_chance(point - steps)) / 2e-5
    curve = (log_chance_slopes(point + steps)[0] - log_chance_slopes(point - steps)[0]) / 2e-5
    assert gradient[0] == pytest.approx(slope, rel=1e-4, abs=1e-6)
    assert hessian[0] == pytest.approx(curve, rel=1e-3, abs=1e-5)


def test_two_grades_match_the_closed_form():
    fit = fit_deterioration(Records.from_pairs([1] * 100, [1] * 70 + [2] * 30, 2, grades=2))
    assert fit.hazards == pytest.approx([-np.log(0.7) / 2])
    assert fit.tables["hazards"]["standard error"] == pytest.approx([np.sqrt(0.3 / 70) / 2], 1e-5)
    assert fit.tables["counts"]["fitted"] == pytest.approx([70, 30], 1e-5)
    assert fit.matrix(2)[0] == pytest.approx([0.7, 0.3], 1e-5)


def test_intervals_cover_the_true_hazards_at_their_rate():
    tables = [fitted(seed).tables["hazards"] for seed in range(120)]
    covered = [(t["95% from"] < TRUE) & (t["95% to"] > TRUE) for t in tables]
    assert 0.92 <= np.mean(covered) <= 0.98
    assert np.mean([t["hazard"] for t in tables], axis=0) == pytest.approx(TRUE, rel=0.03)


def test_a_covariate_is_recovered_in_any_units():
    *pairs, load = simulated(1, 5000, effect=0.5)
    plain, raw = (
        fit_deterioration(Records.from_pairs(*pairs, 4, covariates={"load": values}))
        for values in (load, 1e9 + 1e7 * load)
    )
    assert plain.coefficients[1::2] == pytest.approx([0.5] * 3, abs=0.1)
    assert raw.log_likelihood == pytest.approx(plain.log_likelihood)
    assert raw.at(load=1.01e9).hazards == pytest.approx(plain.at(load=1).hazards)


def test_the_period_rescales_the_hazards():
    assert fitted(period=0.25).hazards == pytest.approx(fitted().hazards / 4)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ([1, 1, 2], [1, 2, 2], r'leave grade 2.*grades=\["1", \["2", "3"\]\]'),
        ([1, 1, 1, 2], [1, 3, 3, 3], r'stay in grade 2.*grades=\["1", \["2", "3"\]\]'),
        ([], [], "no usable pair"),
        ([1, 1], [1, 7], "pair 2: '7' is not among the grades"),
    ],
)
def test_what_cannot_be_estimated_is_named(before, after, message):
    with pytest.raises(ModelError, match=message):
        fit_deterioration(Records.from_pairs(before, after, 1, grades=3))


def test_covariates_that_say_the_same_are_named():
    *pairs, load = simulated(2)
    records = Records.from_pairs(*pairs, 4, covariates={"a": load, "b": 2 * load})
    with pytest.raises(ModelError, match="effect of a and b in grade 1"):
        fit_deterioration(records)


def test_many_improvements_bring_a_warning():
    records = Records.from_pairs([1] * 40 + [2] * 5, [1, 2] * 20 + [1] * 5, 1, grades=2)
    with pytest.warns(ModelWarning, match="5 pairs got better, against 20"):
        fit_deterioration(records)


def test_a_fit_saves_and_pickles():
    fit = fitted()
    saved = codec.decode(json.loads(json.dumps(fit.to_dict())))
    for copy in (saved, pickle.loads(pickle.dumps(fit))):
        assert copy.to_dict() == fit.to_dict()
        assert str(copy) == str(fit)
