from tests.portfolio import bridges
from tests.portfolio.agencies import check_agency
from tests.portfolio.lists import check_against_brute_force
from tests.soak.seeds import judge_every_seed


def test_small_lists_against_brute_force():
    kinds = judge_every_seed(check_against_brute_force, range(1000))
    assert kinds["best list"] >= 200


def test_lists_of_whole_assets_against_brute_force():
    kinds = judge_every_seed(bridges.check_against_brute_force, range(400))
    assert kinds["best list"] >= 300


def test_deadlines_that_began_earlier_against_brute_force():
    kinds = judge_every_seed(bridges.check_a_past_against_brute_force, range(30))
    assert kinds["best list"] >= 15


def test_forecasts_against_a_simulation_of_hidden_grades():
    kinds = judge_every_seed(bridges.check_against_simulation, range(400))
    assert kinds["agrees"] >= 300


def test_budgets_and_targets_against_a_plain_lp():
    kinds = judge_every_seed(check_agency, range(600))
    assert kinds["list"] >= 250
    assert kinds["no plan"] >= 100
