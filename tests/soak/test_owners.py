"""Stated chances against owners who really carry out their lists, year after year."""

import numpy as np
import pytest

from tests.portfolio import owners
from tests.portfolio.programmes import check_programme
from tests.soak.seeds import judge_every_seed


@pytest.mark.parametrize("count", [300, 3000])
def test_the_first_years_chance_is_within_five_points(count):
    errors = [
        owners.error_of_first_chance(count, x, 0.9 if x % 4 == 0 else None) for x in range(24)
    ]
    print(np.abs(errors).max())
    assert np.abs(errors).max() < 0.05


@pytest.mark.parametrize(("count", "networks"), [(300, 24), (3000, 16)])
def test_an_owner_who_plans_anew_keeps_a_limit_with_its_confidence(count, networks):
    kept = np.mean([owners.years_kept(count, seed, 0.9) for seed in range(networks)])
    print(kept)
    assert kept >= 0.85


def test_the_budget_that_is_enough():
    enough = np.mean([owners.is_budget_enough(300, seed, 0.9, owners=20) for seed in range(6)])
    print(enough)
    assert enough >= 0.85


def test_the_order_of_rows_changes_nothing_and_every_year_adds_up():
    kinds = judge_every_seed(check_programme, range(200))
    assert kinds["names later work"] >= 40
