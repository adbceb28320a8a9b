"""Forecasts, against closed forms and an independent simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import binom

import infra_mdp as im
from tests.forecast.stock import as_records, declined, history, is_covered, rated

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
RUNS = 3000


@pytest.fixture(scope="module")
def records():
    return as_records(history(np.random.default_rng(0), 300, 6))


@pytest.fixture(scope="module")
def fit(records):
    return im.fit_deterioration(records)


def chances(hazards, years):
    return expm(years * (np.diag(np.append(-hazards, 0)) + np.diag(hazards, 1)))


def shares_of(table):
    return np.column_stack([table[f"share of {grade}"] for grade in range(1, 5)])


def assert_matches(table, year, simulated):
    """The ends of the interval lie where a simulation's do, to a tenth of its width."""
    low, high = np.quantile(simulated, [0.025, 0.975])
    ends = [table["risk low"][year], table["risk high"][year]]
    assert ends == pytest.approx([low, high], abs=0.1 * (high - low))


@given(st.lists(st.integers(0, 500), min_size=4, max_size=4).filter(any), st.integers(1, 8))
def test_shares_follow_the_matrix_exponential(fit, counts, years):
    table = im.forecast(fit, counts, years).table()
    start = np.array(counts) / sum(counts)
    expected = np.array([start @ chances(fit.hazards, year) for year in range(years + 1)])
    assert table["year"].tolist() == list(range(years + 1))
    assert shares_of(table) == pytest.approx(expected, abs=1e-9)
    assert table["risk"] == pytest.approx(expected[:, -1], abs=1e-9)
    assert [table["risk low"][0], table["risk high"][0]] == pytest.approx([start[-1]] * 2)
    assert ((table["risk low"] <= table["risk"]) & (table["risk"] <= table["risk high"])).all()


def test_at_known_hazards_the_interval_is_binomial(fit):
    known = replace(fit, covariance=0 * fit.covariance)
    table = im.forecast(known, [0, 400, 0, 0], 10).table()
    ends = binom.ppf([0.025, 0.975], 400, chances(fit.hazards, 10)[1, -1]) / 400
    assert [table["risk low"][10], table["risk high"][10]] == pytest.approx(ends, abs=2.1 / 400)


@pytest.mark.parametrize("changing_rates", [False, True])
def test_the_interval_is_that_of_a_simulation(records, changing_rates):
    fit = im.fit_deterioration(records, changing_rates=changing_rates)
    counts, rng = [100, 60, 30, 10], np.random.default_rng(1)
    answer = im.forecast(fit, counts, 8)
    assert ("further change in its rates" in answer.summary) == changing_rates
    table = answer.table()
    grades = np.tile(np.arange(4).repeat(counts), RUNS)
    for year, hazards in enumerate(fit.hazard_paths(8, RUNS, rng).swapaxes(0, 1), 1):
        grades = declined(grades, hazards.repeat(200, axis=0), 1, rng)
        if year in (4, 8):
            assert_matches(table, year, (grades == 3).reshape(RUNS, -1).mean(axis=1))


def test_assets_keep_their_own_covariates_and_dates():
    rng = np.random.default_rng(2)
    load = rng.normal(0, 1, 300)
    truth = history(rng, 300, 6, hazards=np.outer(np.exp(0.7 * load), [0.2, 0.1, 0.05]))
    last_year = rng.integers(3, 7, 300)
    records = as_records(truth, np.arange(7) <= last_year[:, None], load=load)
    fit = im.fit_deterioration(records, shared=True)
    answer = im.forecast(fit, records, 5)

    start, unseen = truth[np.arange(300), last_year], 6 - last_year
    for asset in range(0, 300, 60):
        hazards = fit.at(load=load[asset]).hazards
        expected = [chances(hazards, unseen[asset] + years)[start[asset], -1] for years in (0, 5)]
        found = [answer.table("assets")[name][asset] for name in ("risk today", "risk")]
        assert found == pytest.approx(expected, abs=1e-9)
    assert answer.table("assets")["risk"].mean() == pytest.approx(answer.table()["risk"][5])

    drawn = fit.coefficient_paths(1, RUNS, rng)[:, 0]
    hazards = np.exp(drawn[:, None, :, 0] + drawn[:, None, :, 1] * load[:, None]).reshape(-1, 3)
    grades = declined(np.tile(start, RUNS), hazards, np.tile(unseen + 5, RUNS), rng)
    assert_matches(answer.table(), 5, (grades == 3).reshape(RUNS, -1).mean(axis=1))


def test_with_rating_errors_the_risk_is_of_true_grades():
    rng = np.random.default_rng(3)
    truth = history(rng, 6000, 8, hazards=np.array([0.2, 0.15, 0.02]))
    ratings = rated(truth, 0.15, rng)
    records = as_records(ratings[:, :6])
    fit = im.fit_deterioration(records, rating_errors="adjacent")
    table = im.forecast(fit, records, 3).table()
    truly, as_rated = (truth[:, 5:] == 3).mean(axis=0), (ratings[:, 5:] == 3).mean(axis=0)
    assert (as_rated - truly > 0.035).all()
    assert table["risk"] == pytest.approx(truly, abs=0.017)
    assert table["risk as rated"] == pytest.approx(as_rated, abs=0.017)
    of_counts = im.forecast(replace(fit, renewal_rate=0.5), [0, 0, 10, 0], 3)
    assert "taken as true grades" in of_counts.summary
    assert of_counts.table()["risk"][3] == pytest.approx(1 - np.exp(-3 * fit.hazards[2]))


def one_round(year):
    """Return 200 assets in the third grade, all seen in one year."""
    return im.Records.from_histories(range(200), [year] * 200, [3] * 200, 4)


def test_the_rates_of_an_old_fit_walk_on_until_today(records):
    fit, rng = im.fit_deterioration(records, changing_rates=True), np.random.default_rng(2)
    answer = im.forecast(fit, one_round(2026), 3)
    assert "end about 20 years earlier" in answer.summary
    hazards = fit.hazard_paths(23, RUNS, rng)[:, 20:, 2]
    assert_matches(answer.table(), 3, rng.binomial(200, 1 - np.exp(-hazards.sum(axis=1))) / 200)


def test_records_older_than_the_fit_add_no_change(records):
    fit = im.fit_deterioration(records, changing_rates=True)
    older, current = (im.forecast(fit, one_round(year), 3) for year in (2001, 2006))
    assert older.to_frame().equals(current.to_frame())
    assert "earlier" not in current.summary


def test_changing_rates_refuse_records_on_another_clock(records):
    fit = im.fit_deterioration(records, changing_rates=True)
    with pytest.raises(im.ModelError, match="end in 2006, but these end in 12"):
        im.forecast(fit, one_round(12), 3)


def test_years_are_years_whatever_the_fits_period(records, fit):
    by_quarter = im.fit_deterioration(records, period=0.25)
    first, second = (im.forecast(each, [5, 5, 5, 0], 6).table() for each in (fit, by_quarter))
    assert first["risk"] == pytest.approx(second["risk"], abs=1e-6)


def test_ages_are_not_taken_for_dates(fit):
    frame = pd.DataFrame({"asset": list("aabb"), "age": [1, 3, 40, 42], "grade": [1, 1, 1, 1]})
    answer = im.forecast(fit, im.read_records(frame, "asset", "age", "grade", 4), 2)
    assert answer.table()["risk"][0] == 0
    assert "last inspection counts as today" in answer.summary


def test_counts_by_rating_and_the_seed(fit):
    listed = im.forecast(fit, [70, 0, 30, 0], 5)
    assert im.forecast(fit, {3: 30, "1": 70}, 5).to_dict() == listed.to_dict()
    assert im.forecast(fit, [70, 0, 30, 0], 5, seed=1).to_dict() != listed.to_dict()


def test_a_series_of_counts_is_read_by_its_ratings(fit):
    listed = im.forecast(fit, [2, 1, 4, 3], 5).to_dict()
    commonest_first = pd.Series([1, 1, 2, 3, 3, 3, 3, 4, 4, 4]).value_counts()
    assert im.forecast(fit, commonest_first, 5).to_dict() == listed
    assert im.forecast(fit, pd.Series([2, 1, 4, 3]), 5).to_dict() == listed


@pytest.mark.parametrize(
    ("condition", "years", "cause"),
    [
        ([1, 2, 3], 5, "one value for each grade"),
        ([0.5, 0.3, 0.2, 0], 5, "not give their shares"),
        ([0, 0, 0, 0], 5, "number of assets"),
        ([5, -1, 0, 0], 5, "grade 2"),
        ({7: 10}, 5, "unknown rating"),
        ([1, 1, 1, 1], 0, "years"),
        ([1, 1, 1, 1], 2.5, "years"),
        (im.Records.from_pairs([1], [2], 1, 4), 5, "give the number of assets in each grade"),
        (im.Records.from_histories([1], [2000], [1], 3), 5, "same grades"),
    ],
)
def test_refusals(fit, condition, years, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.forecast(fit, condition, years)


def test_a_snapshot_is_not_called_pairs(fit):
    frame = pd.DataFrame({"built": [1990, 2000], "year": [2020, 2020], "grade": [3, 2]})
    snapshot = im.read_records(frame, time="year", grade="grade", grades=4, built="built")
    with pytest.raises(im.ModelError, match=r"a snapshot.*give the number of assets"):
        im.forecast(fit, snapshot, 5)


def test_a_law_is_not_a_fit(fit):
    with pytest.raises(im.ModelError, match="fit_deterioration"):
        im.forecast(fit.deterioration, [1, 1, 1, 1], 5)


def test_intervals_cover_steady_rates_but_not_wandering_ones_that_are_fitted_as_steady():
    assert sum(is_covered(seed, 0) for seed in range(20)) >= 17
    assert sum(is_covered(seed, 0.15) for seed in range(20)) <= 14


def test_changing_rates_cover_wandering_ones():
    assert sum(is_covered(seed, 0.15, changing_rates=True) for seed in range(10)) >= 8
