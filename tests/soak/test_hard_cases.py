"""Hundreds of hard leveling and portfolio models, on which the methods must agree."""

import pytest

from tests import hard_cases
from tests.soak.seeds import judge_every_seed


@pytest.mark.parametrize("check", [hard_cases.check_leveling, hard_cases.check_portfolio])
def test_methods_agree_at_extreme_costs(check):
    judge_every_seed(check, range(1_000))


def test_ordinary_leveling_models_are_proven_without_repair():
    judge_every_seed(hard_cases.check_ordinary_leveling, range(100))
