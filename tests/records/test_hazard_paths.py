"""Draws of the hazards in the coming years."""

import numpy as np
import pytest

import infra_mdp as im


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    load = rng.normal(3, 1, 2000)
    before = rng.integers(1, 3, 2000)
    after = before + (rng.random(2000) < 0.1 * np.exp(0.3 * load))
    records = im.Records.from_pairs(before, after, 2, grades=3, covariates={"load": load})
    return im.fit_deterioration(records, shared=True)


def test_steady_paths_repeat_a_draw_from_the_sampling_law(fit):
    paths = fit.hazard_paths(3, 20_000, np.random.default_rng(1))
    assert paths.shape == (20_000, 3, 2)
    assert (paths == paths[:, :1]).all()
    logs = np.log(paths[:, 0])
    assert logs.mean(axis=0) == pytest.approx(np.log(fit.hazards), abs=0.003)
    assert np.cov(logs.T) == pytest.approx(fit.log_hazard_covariance, abs=3e-4)


def test_other_assets_share_the_same_draws(fit):
    coefficients = fit.coefficient_paths(2, 5, np.random.default_rng(1))
    heavy = fit.at(load=5).hazard_paths(2, 5, np.random.default_rng(1))
    assert np.exp(coefficients @ [1, 5]) == pytest.approx(heavy)
