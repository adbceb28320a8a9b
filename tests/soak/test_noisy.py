"""Coverage of intervals, limits kept with confidence, and bounds under rating errors."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.noisy.histories import DECK, LIFE, records
from tests.noisy.test_policies import check_order
from tests.records.test_continuous import readings

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
FEW = np.array([0.25, 0.15])


@pytest.fixture
def each_seed():
    """Judge every seed. Those that are refused or wrong fail the test once the rest are judged."""
    failures = {}

    def judged(judge, seeds):
        verdicts = []
        for seed in range(seeds):
            try:
                verdicts.append(judge(seed))
            except (im.InfraMDPError, AssertionError) as error:
                failures[seed] = repr(error)
        return np.array(verdicts)

    yield judged
    assert not failures


@pytest.mark.parametrize("renewal", [0, 0.01])
@pytest.mark.parametrize("error", [0, 0.12])
def test_intervals_cover_the_life(each_seed, error, renewal):
    def covers(seed):
        found = records(seed, 1000, error=error, renewal=renewal)
        low, high = im.fit_deterioration(found, rating_errors="adjacent").life_interval
        return low <= LIFE <= high

    covered = each_seed(covers, 200).sum()
    print(f"error {error}, renewal {renewal}: covered in {covered} of 200")
    assert 180 <= covered <= 198


def test_standard_errors_cover_rare_errors_and_renewals(each_seed):
    def covers(seed):
        found = records(seed, 60, visits=6, error=0.004, renewal=0.001, hazards=FEW)
        fit = im.fit_deterioration(found, rating_errors="adjacent")
        misses = np.abs([*fit.rating_errors[1, ::2] - 0.004, fit.renewal_rate - 0.001])
        errors = np.array([*fit.rating_error_standard_errors[1, ::2], fit.renewal_standard_error])
        return misses <= 1.96 * errors

    covered = each_seed(covers, 60).sum(axis=0)
    print(f"too good, too bad and renewals: covered in {covered} of 60")
    assert covered.min() >= 54


@pytest.mark.parametrize(("law", "volatility"), [("lognormal", 0.2), ("gamma", 0.008)])
def test_intervals_cover_a_noise_or_volatility_near_zero(each_seed, law, volatility):
    truth = np.array([0.05, volatility, 0.05])

    def covers(seed):
        table = readings(law, seed, 40, volatility=volatility)
        found = im.fit_continuous(table, "id", "year", "iri", law=law).tables["parameters"]
        return (found["95% from"] <= truth) & (truth <= found["95% to"])

    covered = each_seed(covers, 100).sum(axis=0)
    print(f"{law} drift, volatility and noise: covered in {covered} of 100")
    assert covered.min() >= 90


def test_a_risk_limit_with_confidence_is_truly_kept(each_seed):
    truth = im.MarkovDeterioration.from_hazards(DECK)
    model = replace(im.read_case("deck").model, deterioration=truth, intervals=[1, 2, 3])

    def is_kept(seed):
        law = im.fit_deterioration(records(seed, 150, error=0)).deterioration
        limit = im.RiskLimit(0.002, confidence=0.95)
        result = im.solve(replace(model, deterioration=law), limit, "policy_iteration")
        return im.evaluate(model, result).metrics["risk"] <= 0.002

    kept = each_seed(is_kept, 200).sum()
    print(f"kept in {kept} of 200")
    assert 182 <= kept <= 198


def test_a_variance_limit_with_confidence_is_truly_kept(each_seed):
    truth = im.MarkovDeterioration.from_hazards(FEW)
    model = im.LevelingModel(deterioration=truth, facilities=6, repair_costs=[0, 1, 2])

    def is_kept(seed):
        law = im.fit_deterioration(records(seed, 60, visits=4, error=0, hazards=FEW)).deterioration
        limit = im.VarianceLimit(1.2, confidence=0.9)
        result = im.solve(replace(model, deterioration=law), limit, "policy_iteration")
        return im.evaluate(model, result).metrics["variance"] <= 1.2

    kept = each_seed(is_kept, 180).sum()
    print(f"kept in {kept} of 180")
    assert 154 <= kept <= 170  # 90%, give or take two standard errors


def test_rules_controllers_and_bounds_come_in_order(each_seed):
    gaps = each_seed(check_order, 200)
    print(f"gaps: {(gaps > 0.005).sum()} of 200 over 0.5%, the largest {gaps.max():.2%}")
    assert gaps.max() < 0.05
