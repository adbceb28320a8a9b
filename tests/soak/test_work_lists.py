from tests.portfolio.lists import check_against_brute_force
from tests.soak.seeds import judge_every_seed


def test_small_lists_against_brute_force():
    kinds = judge_every_seed(check_against_brute_force, range(1000))
    assert kinds["best list"] >= 200
