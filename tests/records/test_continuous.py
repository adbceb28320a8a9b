import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

import infra_mdp as im
from infra_mdp.cli import main
from mdp_models.impulse.laws import is_consistent_in_time


def readings(law, seed, assets=1500, drift=0.05, volatility=0.07):
    """Read each asset 8 times, with noise as large as a year's change."""
    rng = np.random.default_rng(seed)
    gaps, noise = rng.uniform(1, 2, (assets, 8)), rng.normal(0, drift, (assets, 8))
    if law == "gamma":
        scale = volatility**2 / drift
        levels = 1 + rng.gamma(drift * gaps / scale, scale).cumsum(axis=1) + noise
    else:
        steps = rng.normal((drift - volatility**2 / 2) * gaps, volatility * np.sqrt(gaps))
        levels = np.exp(steps.cumsum(axis=1) + noise)
    years = 2000 + gaps.cumsum(axis=1).ravel()
    return pd.DataFrame({"id": np.arange(assets).repeat(8), "year": years, "iri": levels.ravel()})


@pytest.mark.parametrize("law", ["gamma", "lognormal"])
def test_a_simulated_law_is_recovered_within_its_errors(law):
    fits = [im.fit_continuous(readings(law, k), "id", "year", "iri", law=law) for k in range(8)]
    for name, truth in {"drift": 0.05, "volatility": 0.07, "measurement_sd": 0.05}.items():
        estimates = np.array([getattr(fit, name) for fit in fits])
        assert estimates == pytest.approx(truth, rel=0.1)
        assert 0.5 < estimates.std() / fits[0].standard_errors[name] < 1.6


@pytest.mark.filterwarnings("ignore:the volatility is rough")
@pytest.mark.parametrize("law", ["gamma", "lognormal"])
def test_intervals_match_a_profile_of_the_full_normal_likelihood(law):
    """From one asset the sandwich is zero, so the test is the plain likelihood ratio."""
    table = pd.DataFrame({"id": 0, "year": 1980.0 + np.arange(32)})
    table["iri"] = 1 + np.random.default_rng(4).normal(0.05, 0.05, 32).cumsum()
    fit = im.fit_continuous(table, "id", "year", "iri", law=law)
    steps = np.diff(table["iri"] if law == "gamma" else np.log(table["iri"]))
    mean = fit.drift - (fit.volatility**2 / 2 if law == "lognormal" else 0)

    def loss(volatility, noise):
        shared = np.eye(31, k=1) + np.eye(31, k=-1)  # successive steps share one reading's error
        covariance = (volatility**2 + 2 * noise**2) * np.eye(31) - noise**2 * shared
        return -multivariate_normal.logpdf(steps - mean, cov=covariance)

    highs, least = fit.tables["parameters"]["95% to"], loss(fit.volatility, fit.measurement_sd)
    at_highs = [lambda x: loss(highs[1], x), lambda x: loss(x, highs[2])]
    falls = [minimize_scalar(each, bounds=(0, 0.2)).fun - least for each in at_highs]
    assert falls == pytest.approx([1.96**2 / 2] * 2, rel=0.04)
    assert min(fit.standard_errors.values()) > 1e-3


def test_a_volatility_estimated_at_zero_keeps_its_doubt():
    with pytest.warns(im.ModelWarning, match="volatility is rough: it may be anything from 0"):
        fit = im.fit_continuous(readings("gamma", 7, 60, volatility=0.003), level="iri")
    assert fit.volatility == 0
    assert 0.003 < fit.tables["parameters"]["95% to"][1] < 0.03


def test_a_falling_index_needs_the_top_of_its_scale():
    table = readings("gamma", 0, 200)
    rising, falling = im.fit_continuous(table, level="iri"), table.assign(iri=10 - table["iri"])
    assert im.fit_continuous(falling, level="iri", falls_from=10).drift == pytest.approx(
        rising.drift, rel=1e-5
    )
    with pytest.raises(im.ModelError, match="give falls_from"):
        im.fit_continuous(falling, level="iri")
    with pytest.raises(im.ModelError, match="cannot tell noise"):
        im.fit_continuous(table.groupby("id").head(2), level="iri")


def test_from_the_command_and_from_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings("gamma", 1, 200).to_csv("r.csv", index=False)
    assert main(["fit", "r.csv", "--level", "iri", "-o", "fit.json", "-o", "fit.png"]) == 0
    Path("case.toml").write_text(
        'version = 1\n[model]\nkind = "impulse"\ndiscount_rate = 0.04\ninspection_cost = 1\n'
        'restored_level = 1\nrepair_cost = 90\nuser_cost = { family = "power", scale = 9, '
        'exponent = 2 }\ndeterioration = { records = "r.csv", level = "iri" }'
    )
    assert im.read_case("case.toml").model.deterioration == im.load_result("fit.json").deterioration
    assert main(["report", "case.toml", "--brief"]) == 0


def test_the_example_goes_from_ltpp_to_a_rule(public_data, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(public_data / "ltpp_flexible_roughness.csv")])
    script = Path(__file__).parents[2] / "examples" / "ltpp_roughness_to_a_rule.py"
    found = runpy.run_path(script)
    assert 0.01 < found["fit"].drift < found["fit"].measurement_sd < 0.2
    assert "epair" in capsys.readouterr().out


def test_grades_keep_the_mean_life_and_state_their_error():
    law, ages = im.GammaDeterioration(0.05, 0.1), np.arange(1.0, 400)
    graded = im.cut_into_grades(law, [1.2, 1.6, 2.2], restored_level=0.8)
    shares = np.array([graded.after(int(age))[0] for age in ages])
    past = np.array([law.chance_past(np.array(x), np.array(0.8), ages) for x in (1.2, 1.6, 2.2)]).T
    assert (1 - shares[:, -1]).sum() == pytest.approx((1 - past[:, -1]).sum(), rel=0.01)
    assert graded.error == pytest.approx(
        np.abs(1 - shares.cumsum(1)[:, :-1] - past).max(), abs=0.01
    )
    finer = im.cut_into_grades(law, np.linspace(0.9, 2.2, 14), restored_level=0.8)
    assert abs(finer.after(30)[0, -1] - past[29, -1]) < abs(shares[29, -1] - past[29, -1])


class Ageing:
    """A rise that goes with the square of the time since the last known level."""

    def chance_past(self, level, start, elapsed):
        return np.exp(-np.maximum(level - start, 0) / (0.004 * elapsed**2))

    def level_passed(self, chance, start, elapsed):
        return start - 0.004 * elapsed**2 * np.log(chance)


@pytest.mark.parametrize("period", [1 / 52, 1, 3])
@pytest.mark.parametrize("law", [im.LognormalDeterioration(0.08, 0.15), Ageing()])
def test_a_law_that_is_not_consistent_in_time_keeps_its_time_to_each_bound(law, period):
    bounds, ages = [1.2, 1.6, 2.2], period * np.arange(1, 3000 / period)
    graded = im.cut_into_grades(law, bounds, restored_level=0.8, period=period)
    stays = np.linalg.inv(np.eye(3) - graded.matrix[:3, :3])[0]
    own = [1 + (1 - law.chance_past(bound, 0.8, ages)).sum() for bound in bounds]
    assert stays.cumsum() == pytest.approx(own, rel=0.02)
    assert "not consistent in time" in graded.cautions[1]


def cut_with_life(law, period):
    """Return the grades, and their life less the half period by which its end is seen late."""
    graded = im.cut_into_grades(law, [1.2, 1.6, 2.2], restored_level=0.8, period=period)
    periods = np.linalg.inv(np.eye(3) - graded.matrix[:3, :3])[0].sum()
    return graded, period * (periods - 0.5)


@pytest.mark.parametrize("period", [1 / 12, 1, 3])
@pytest.mark.parametrize(("drift", "volatility"), [(0.02, 0.3), (0.02, 0.2)])
def test_a_law_with_no_life_of_its_own_is_renewed_in_each_unit_of_time(drift, volatility, period):
    rises = np.random.default_rng(1).normal(drift - volatility**2 / 2, volatility, 400_000)
    paths = rises[rises > 0][:150_000].reshape(-1, 30).cumsum(axis=1)
    simulated = (paths < np.log(2.2 / 0.8)).sum(axis=1).mean() + 0.5
    graded, life = cut_with_life(im.LognormalDeterioration(drift, volatility), period)
    assert life == pytest.approx(simulated, rel=0.02)
    assert "inspected once in each unit" in graded.cautions[1]


@pytest.mark.parametrize("period", [1 / 52, 1])
def test_a_law_with_a_few_very_long_lives_keeps_its_mean_and_is_called_poor(period):
    law = im.LognormalDeterioration(0.05, 0.3)
    own = 0.5 + (1 - law.chance_past(2.2, 0.8, np.arange(1.0, 200_000))).sum()
    graded, life = cut_with_life(law, period)
    assert life == pytest.approx(own, rel=0.05)
    assert "off by up to 67" in graded.cautions[0]
    assert "poor stand-in" in graded.cautions[-1]


def test_a_law_that_never_wears_out_is_refused_for_its_drift():
    with pytest.raises(im.ModelError, match="raise the drift"):
        cut_with_life(im.LognormalDeterioration(0, 0), 1)


@pytest.mark.parametrize("elapsed", [0.001, 1, 50])
@pytest.mark.parametrize("volatility", [0, 1e-9, 0.1, 2])
def test_laws_with_independent_steps_are_found_consistent(volatility, elapsed):
    gamma = im.GammaDeterioration(0.05, volatility)
    free = im.LognormalDeterioration(0.05, volatility, "free")
    assert is_consistent_in_time(gamma, 0.8, elapsed)
    assert is_consistent_in_time(gamma, 0, elapsed)
    assert is_consistent_in_time(free, 0.8, elapsed)


def test_pavements_are_budgeted_in_a_portfolio():
    law = im.read_case("pavement").model.deterioration
    graded = im.cut_into_grades(law, [8, 7, 6, 5], restored_level=9, period=12)
    life = np.linalg.solve(np.eye(4) - graded.matrix[:-1, :-1], np.ones(4))[0]
    assert life == pytest.approx(4 / (12 * law.mean_rate) + 0.5, rel=0.1)
    roads = im.AssetClass(
        name="Roads", deterioration=graded, condition=[1] * 5, repair_costs=[0, 1, 2, 3, 9]
    )
    result = im.solve(im.PortfolioModel(classes=[roads], years=5, discount_rate=0.04))
    assert "off by up to" in result.cautions[0]
    with pytest.raises(im.ModelError, match="bounds must fall"):
        im.cut_into_grades(law, [5, 6], restored_level=9)


def test_an_index_that_rises_is_told_to_leave_out_falls_from():
    levels = np.random.default_rng(0).gamma(2, 0.05, (20, 5)).cumsum(axis=1).ravel()
    years = np.tile(np.arange(2010, 2015), 20)
    table = pd.DataFrame({"asset": np.arange(20).repeat(5), "year": years, "iri": levels})
    with pytest.raises(im.ModelError, match="leave out falls_from"):
        im.fit_continuous(table, level="iri", falls_from=5)
