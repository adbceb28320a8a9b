"""Changing rates, the warning of drift and priors, on many simulated histories."""

import numpy as np
import pytest

from mdp_models.core.errors import ModelError
from mdp_models.estimation.drift import find_drift
from mdp_models.estimation.fit import estimate
from mdp_models.estimation.given_prior import checked_prior
from tests.records.test_prior import LIFE, mean_misses
from tests.records.wandering import inspect, walk
from tests.soak.seeds import judge_every_seed


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ({"assets": 100}, 200),
        ({"assets": 1000}, 200),
        ({"assets": 400, "gaps": (1, 4)}, 100),
        ({"assets": 1000, "cycle": (0.6, 0.4)}, 100),
    ],
    ids=str,
)
def test_steady_rates_seldom_raise_the_alarm(options, seeds):
    def warns(seed):
        rng = np.random.default_rng(seed)
        records = inspect(rng, walk(rng, 12, 0), **options)
        return find_drift(estimate(records, None, 1, None, True, False), records) is not None

    assert judge_every_seed(warns, range(seeds))[True] <= 0.03 * seeds


@pytest.mark.parametrize(
    ("step", "options", "seeds"),
    [(0, {}, 100), (0.15, {}, 100), (0.15, {"error": 0.05}, 30)],
    ids=str,
)
def test_the_latest_hazards_lie_in_their_intervals(step, options, seeds):
    errors = "adjacent" if options else None
    misses, steps = [], []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        truth = walk(rng, 12, step)
        fit = estimate(inspect(rng, truth, 800, **options), None, 1, errors, True, False, True)
        misses.append(np.log(fit.hazards / truth[-1]) / np.sqrt(np.diag(fit.covariance)))
        steps.append(fit.yearly_step)
    covered = np.mean(np.abs(misses) < 1.96)
    print(f"covered {covered:.1%}, mean step {np.mean(steps):.3f}")
    assert covered > 0.88
    assert np.mean(steps) == pytest.approx(step, abs=0.05)


def test_hard_records_are_fitted_or_refused_for_a_stated_cause():
    def verdict(seed):
        rng = np.random.default_rng(seed)
        hazards = rng.lognormal(-2, 0.9, rng.integers(1, 6))
        truth = walk(rng, rng.integers(1, 16), rng.choice([0, 0.15, 0.6]), hazards)
        options = {
            "gaps": [None, (0.5, 3), (3, 7)][rng.integers(3)],
            "error": rng.choice([0, 0, 0.02, 0.1]),
            "load": rng.choice([0, 0.5]),
        }
        records = inspect(rng, truth, int(rng.choice([12, 40, 200])), **options)
        errors = rng.choice(["adjacent", "by_grade"]) if options["error"] else None
        prior = checked_prior(hazards if seed % 3 == 0 else None, None, records.labels, 1)
        try:
            fit = estimate(records, None, 1, errors, True, True, True, prior)
        except ModelError:
            return "refused"
        assert np.isfinite(fit.hazards_by_year()).all()
        return "fitted"

    assert judge_every_seed(verdict, range(150))["fitted"] > 75


def test_a_prior_30_per_cent_off_and_100_assets_beat_either_alone():
    alone, *with_priors = mean_misses(range(100), years=4)
    print("off by", np.divide([alone, *with_priors], LIFE).round(3))
    assert max(with_priors) < min(alone, LIFE - LIFE / 1.3)
