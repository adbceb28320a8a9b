"""The warning of a steady fit whose records show change."""

from pathlib import Path

import numpy as np
import pytest

import infra_mdp as im
from tests.records.wandering import HAZARDS, inspect

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
RATES_HALVE = Path(__file__).parent / "faults" / "records" / "rates_halve.csv"


def warning(factors, assets=1500, rating_errors=None, **options):
    """Return what a fit says of drift, where the hazards are scaled by [year, grade]."""
    records = inspect(np.random.default_rng(0), HAZARDS * factors, assets, **options)
    fit = im.fit_deterioration(records, rating_errors=rating_errors)
    return " ".join(each for each in fit.cautions if "drifted" in each)


def test_rates_that_halve_in_2006_are_warned_of_and_followed():
    records = im.read_records(RATES_HALVE, grades=[1, 2, 3, 4])
    with pytest.warns(im.ModelWarning, match="drifted.*up to 2006.*changing_rates=True"):
        steady = im.fit_deterioration(records)
    assert steady.expected_life.sum() == pytest.approx(39.5, abs=0.05)
    assert steady.life_interval == pytest.approx((35.2, 44.3), abs=0.05)
    assert "assumes that the rates do not change" in steady.summary

    changing = im.fit_deterioration(records, changing_rates=True)
    low, high = changing.life_interval
    assert 30.8 < low < 61.7 < high  # the true lives before and after
    assert not changing.cautions
    assert "assumes" not in changing.summary


def test_a_change_in_one_grade_names_it():
    factors = np.ones((10, 3))
    factors[6:, 1] = 2
    assert "from grade 2" in warning(factors)
    assert "up to 2006" in warning(factors)


@pytest.mark.parametrize("rating_errors", [None, "adjacent"])
def test_noise_is_told_from_change(rating_errors):
    factors = np.ones((10, 3))
    assert not warning(factors, rating_errors=rating_errors, error=0.05)
    factors[5:] = 0.5
    assert warning(factors, rating_errors=rating_errors, error=0.05)


@pytest.mark.parametrize(
    "options",
    [{"gaps": (1, 5)}, {"load": 0.8}, {"cycle": (1, 0)}, {"cycle": (0.58, 0.42)}],
    ids=str,
)
def test_steady_rates_get_no_warning(options):
    assert not warning(np.ones((9, 3)), assets=3000, **options)


def test_a_change_too_small_to_matter_gets_no_warning():
    factors = np.ones((4, 3))
    factors[2:] = 1.07
    assert not warning(3 * factors, assets=20_000)
