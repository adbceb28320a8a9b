"""Fits that start from another owner's hazards."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import infra_mdp as im
from mdp_models.estimation.fit import estimate
from mdp_models.estimation.given_prior import checked_prior
from tests.records.wandering import HAZARDS, inspect

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
LIFE = (1 / HAZARDS).sum()


def town(seed, assets=100, years=6, **options):
    return inspect(np.random.default_rng(seed), np.tile(HAZARDS, (years, 1)), assets, **options)


def mean_misses(seeds, years):
    """Return how far off the life is with no prior, with one too fast, and with one too slow."""
    hazards = None, 1.3 * HAZARDS, HAZARDS / 1.3
    priors = [checked_prior(each, None, tuple("1234"), 1) for each in hazards]
    misses = []
    for seed in seeds:
        records = town(seed, years=years)
        fits = [estimate(records, None, 1, None, True, False, prior=each) for each in priors]
        misses.append([abs(fit.expected_life.sum() - LIFE) for fit in fits])
    return np.mean(misses, axis=0)


def test_the_fit_is_the_top_of_the_likelihood_times_the_prior():
    before, after = [1] * 30 + [2] * 10, [1] * 20 + [2] * 9 + [3] + [2] * 8 + [3] * 2
    prior, spread = np.array([0.3, 0.05]), 0.5
    precision = np.linalg.inv(spread**2 * np.array([[1, 0.5], [0.5, 1]]))

    def log_likelihood(logs):
        rates = np.diag(np.exp(logs), 1)
        chances = expm(2 * (rates - np.diag(rates.sum(axis=1))))
        return np.log(chances[np.array(before) - 1, np.array(after) - 1]).sum()

    def loss(logs):
        gaps = logs - np.log(prior)
        return gaps @ precision @ gaps / 2 - log_likelihood(logs)

    top = minimize(loss, np.log(prior)).x
    records = im.Records.from_pairs(before, after, 2, grades=3)
    fit = im.fit_deterioration(records, prior=prior, prior_spread=spread)
    assert np.log(fit.hazards) == pytest.approx(top, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood(top), abs=1e-3)
    for step in (1e-3 * np.array(each) for each in ([1, 0], [0, 1], [1, 1])):
        bend = loss(top + step) + loss(top - step) - 2 * loss(top)
        assert step @ np.linalg.solve(fit.covariance, step) == pytest.approx(bend, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rating_errors": "adjacent"},
        {"changing_rates": True},
        {"changing_rates": True, "rating_errors": "adjacent"},
    ],
    ids=str,
)
def test_the_share_is_how_much_of_a_change_in_the_prior_comes_through(options):
    records = town(0, assets=150, load=0.3, error=0.03 if "rating_errors" in options else 0)
    fit, moved = (
        im.fit_deterioration(records, prior=HAZARDS * factors, prior_spread=0.2, **options)
        for factors in (1, np.exp([0, 0.1, 0]))
    )
    passed_on = np.log(moved.hazards / fit.hazards)[1] / 0.1
    assert fit.prior_shares[1] == pytest.approx(passed_on, abs=0.08)
    assert 0.2 < fit.prior_shares[1] < 0.9


def test_a_town_moves_to_its_own_rates_as_inspections_arrive():
    one_round = im.Records.from_histories(range(5), [2020] * 5, [1, 2, 2, 3, 1], grades=4)
    fits = [
        im.fit_deterioration(records, prior=1.5 * HAZARDS)
        for records in (one_round, town(1, years=1), town(1), town(1, assets=5000))
    ]
    assert fits[0].hazards == pytest.approx(1.5 * HAZARDS)
    assert "About 100% of this estimate comes from the prior" in fits[0].summary
    shares = [fit.table("hazards")["from the prior"].mean() for fit in fits]
    assert shares == sorted(shares, reverse=True)
    assert shares[-1] < 0.02
    assert fits[-1].hazards == pytest.approx(HAZARDS, rel=0.06)


def test_a_prior_30_per_cent_off_and_100_assets_beat_either_alone():
    alone, *with_priors = mean_misses(range(40), years=4)
    assert max(with_priors) < min(alone, LIFE - LIFE / 1.3)


@pytest.mark.parametrize("rating_errors", [None, "adjacent"])
@pytest.mark.parametrize("changing_rates", [False, True])
def test_a_grade_that_no_asset_has_left_is_no_error(rating_errors, changing_rates):
    records = im.Records.from_histories(
        np.arange(20).repeat(3), [2018, 2020, 2022] * 20, [1, 1, 1] * 12 + [1, 1, 2] * 8, grades=4
    )
    options = {"rating_errors": rating_errors, "changing_rates": changing_rates}
    with pytest.raises(im.ModelError, match="without a prior"):
        im.fit_deterioration(records, **options)
    fit = im.fit_deterioration(records, prior=HAZARDS, **options)
    if rating_errors is None:
        assert fit.prior_shares[2] == pytest.approx(1)
    assert fit.prior_shares[2] > 0.9  # a wrong rating could hide an asset in that grade
    assert np.abs(np.log(fit.hazards / HAZARDS)).max() < 0.6


def test_another_fit_brings_its_period_its_doubt_and_its_cautions():
    region = replace(im.fit_deterioration(town(2, 300), period=0.25), cautions=("a doubt",))
    both = im.fit_deterioration(town(3, 300), prior=region, prior_spread=0)
    assert "in the prior: a doubt" in both.cautions
    # With no spread, the two are weighed as one set of records would be.
    own = im.fit_deterioration(town(3, 300))
    weights = [1 / np.diag(fit.covariance) for fit in (region, own)]
    pooled = np.average(np.log([4 * region.hazards, own.hazards]), axis=0, weights=weights)
    assert np.log(both.hazards) == pytest.approx(pooled, abs=0.01)


def test_a_prior_that_does_not_suit_the_records_is_warned_of():
    with pytest.warns(im.ModelWarning, match="contradict the prior"):
        im.fit_deterioration(town(4), prior=HAZARDS / 12)
    noisy = town(4, error=0.05)
    with pytest.warns(im.ModelWarning, match="only one of this fit and its prior"):
        im.fit_deterioration(noisy, rating_errors="adjacent", prior=im.fit_deterioration(noisy))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"prior": [0.1]}, r"but the worst \(2\), and has 1"),
        ({"prior": [0.1, 0]}, "prior for grade 2"),
        ({"prior": "region.json"}, "not a str"),
        ({"prior": im.MarkovDeterioration(np.eye(3))}, "needs hazards"),
        ({"prior": im.MarkovDeterioration.from_hazards([1, 1], labels=list("cba"))}, "one scale"),
        ({"prior": [0.1, 0.1], "prior_spread": 0}, "no doubt"),
        ({"prior": [0.1, 0.1], "prior_spread": 30}, "prior_spread"),
        ({"prior_spread": 0.3}, "give the prior too"),
    ],
)
def test_a_bad_prior_is_refused(options, said):
    records = im.Records.from_pairs(list("aab"), list("abc"), 1, grades=list("abc"))
    with pytest.raises(im.ModelError, match=said):
        im.fit_deterioration(records, **options)


def test_the_flags_and_the_case_keys(run):
    fit = "fit rates_halve.csv --grades 1,2,3,4"
    assert run(f"{fit} -o region.json")[0] == 0
    assert run(f"{fit} --prior region.json --prior-spread 0.1 -o town.json")[0] == 0
    saved = im.load_result("town.json")
    assert saved.prior_spread == 0.1
    assert saved.prior_shares.min() > 0.2
    assert "comes from the prior" in run(f"{fit} --prior 0.1,0.1,0.05")[1]
    assert "leave out the prior" in run(f"{fit} --prior region.json --check")[1]
    Path("town.toml").write_text(
        'version = 1\n[model]\nkind = "inspection"\nrepair_costs = [0, 50, 90, 100]\n'
        "inspection_cost = 3\ndiscount_rate = 0.04\n[model.deterioration]\n"
        'records = "rates_halve.csv"\ngrades = 4\nprior = "region.json"\nprior_spread = 0.1\n'
    )
    assert im.read_case("town.toml").model.deterioration.hazards == pytest.approx(saved.hazards)
