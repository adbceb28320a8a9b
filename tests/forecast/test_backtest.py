"""Backtests: what happened, the scores, and the fit that is chosen."""

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im
from mdp_models.estimation.follow_up import Outcomes
from mdp_models.estimation.scoring import Score, Scores, Trial
from tests.forecast.stock import HAZARDS, as_records, declined, history, rated

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


def rows(answer):
    return answer.to_frame().set_index("fit")


@pytest.fixture(scope="module")
def truth():
    return history(np.random.default_rng(0), 1000, 12)


@pytest.fixture(scope="module")
def answer(truth):
    return im.backtest(as_records(truth), origin=2006, years=5, rating_errors=None)


def test_the_forecast_is_that_of_a_fit_of_the_early_years(truth, answer):
    fit = im.fit_deterioration(as_records(truth[:, :7]))
    cohort = truth[truth[:, 6] < 3]
    ahead = im.forecast(fit, np.bincount(cohort[:, 6], minlength=4), 5).table()
    plain = rows(answer).loc["plain fit"]
    assert plain["risk"] == pytest.approx(ahead["risk"][5])
    for end in ("risk low", "risk high"):
        assert plain[end] == pytest.approx(ahead[end][5], abs=0.006)

    failed, chances = cohort[:, 11] == 3, fit.matrix(5)[cohort[:, 6], -1]
    assert plain["actual"] == plain["still worst"] == pytest.approx(failed.mean())
    assert plain["log-loss"] == pytest.approx(
        -np.log(np.where(failed, chances, 1 - chances)).mean()
    )
    leads = chances[failed, None] - chances[~failed]
    assert plain["ranking"] == pytest.approx((1 + np.sign(leads).mean()) / 2)
    assert plain["held"]


def test_the_count_matrix_is_a_power_of_counted_moves(truth, answer):
    moves = pd.crosstab(truth[:, :6].ravel(), truth[:, 1:7].ravel(), normalize="index")
    chances = np.linalg.matrix_power(moves.to_numpy(), 5)[truth[truth[:, 6] < 3, 6], -1]
    assert rows(answer).loc["count matrix", "risk"] == pytest.approx(chances.mean())


def test_no_later_year_reaches_the_forecasts(truth, answer):
    changed = truth.copy()
    changed[:, 7:] = 3
    other = im.backtest(as_records(changed), origin=2006, years=5, rating_errors=None)
    assert other.table()["risk"] == pytest.approx(answer.table()["risk"])
    assert other.table()["actual"][0] == 1
    assert "no fit's interval held" in other.summary


def test_a_small_case_worked_by_hand(truth):
    later = {  # ratings in 2006 to 2009, from 0; None is no inspection
        "fails": [2, 3, 3, 3],
        "fails, and is rebuilt": [2, 3, 0, 0],
        "is rebuilt": [2, 2, 0, 0],
        "leaves": [2, 2, None, None],
        "fails late": [2, 2, 2, 3],
        "is misrated": [2, 3, 2, 2],
        "lasts": [2, 2, 2, 2],
        "had failed": [3, 3, 3, 3],
    }
    grades = np.vstack([truth[:, :10], [[2] * 6 + [x or 0 for x in row] for row in later.values()]])
    is_seen = np.broadcast_to(np.arange(10) <= 6, grades.shape).copy()
    is_seen[-8:, 6:] = [[x is not None for x in row] for row in later.values()]
    answer = im.backtest(as_records(grades, is_seen), origin=2006, rating_errors=None)
    assert answer.summary.startswith("Of 7 assets")
    # Three of seven fail at once. Of the other four, two are lost, and one of the last two fails.
    assert answer.table()["actual"][0] == pytest.approx(3 / 7 + 4 / 7 / 2)
    assert answer.table()["still worst"][0] == pytest.approx(2 / 7 + 5 / 7 / 3)
    assert any("too few to tell fits apart" in each for each in answer.cautions)


@pytest.mark.parametrize("gap", [1, 3])
def test_reweighting_recovers_what_works_hide(gap):
    rng = np.random.default_rng(1)
    truth = history(rng, 20_000, 15, hazards=HAZARDS / 2)
    # Works come more often to assets that were worse at the origin, and at once to failed ones.
    is_due = rng.random(truth.shape) < np.array([0.01, 0.04, 0.1, 0])[truth[:, 6:7]]
    is_due[:, gap:] |= truth[:, :-gap] == 3
    is_due[:, :7] = False
    works = is_due.cumsum(axis=1) > 0
    is_seen = (np.arange(16) + rng.integers(gap, size=(20_000, 1))) % gap == 0
    records = as_records(np.where(works, 0, truth), is_seen, works)
    plain = rows(im.backtest(records, origin=2006, years=9, rating_errors=None)).loc["plain fit"]

    seen = truth[is_seen & (np.arange(16) > 6 - gap)].reshape(20_000, -1)
    expected = (seen[seen[:, 0] < 3, -1] == 3).mean()
    assert plain["actual"] == pytest.approx(expected, abs=0.008)
    assert plain["risk"] == pytest.approx(expected, abs=0.015)


def test_noisy_ratings_choose_the_fit_with_errors():
    rng = np.random.default_rng(2)
    records = as_records(rated(history(rng, 1000, 10, hazards=HAZARDS / 2), 0.1, rng))
    answer = im.backtest(records)
    assert (answer.origin, answer.years) == (2005, 5)
    assert "rating errors" in answer.best
    table = rows(answer)
    assert table.loc["with rating errors", "held"]
    assert not table.loc["plain fit", "held"]
    check = im.check_predictions(records, rating_errors="adjacent")
    assert check.best == "with rating errors"
    assert check.summary.startswith("Use “with rating errors”: fitted up to 2005")


def test_rates_that_have_fallen_choose_changing_rates():
    rng = np.random.default_rng(3)
    columns = [rng.choice(3, 2000)]
    for year in range(14):
        columns.append(declined(columns[-1], HAZARDS * (1 if year < 5 else 0.4), 1, rng))
    answer = im.backtest(as_records(np.column_stack(columns)), years=4, rating_errors=None)
    assert answer.best == "changing rates"
    assert not rows(answer).loc["plain fit", "held"]


def test_an_interval_that_held_comes_before_a_lower_log_loss():
    failed = np.arange(1000) < 100
    happened = Outcomes(np.arange(1000), np.zeros(1000), np.ones(1000), failed, np.ones(1000), 0)

    def contenders(**fits):
        scores = {name: Score(np.where(failed, *x[0]), happened, x[1]) for name, x in fits.items()}
        both = {name: Scores(score, score) for name, score in scores.items()}
        return Trial(2000, 1, both, next(iter(both.values())), {}).contenders

    sharp, blunt, wide, missed = (0.8, 0.05), (0.1, 0.1), (0, 0.3), (0.11, 0.14)
    assert contenders(a=(sharp, missed), b=(blunt, wide)) == ["b"]
    assert contenders(a=(blunt, wide), b=(sharp, wide)) == ["b"]
    assert contenders(a=(blunt, missed), b=(sharp, missed)) == ["b"]
    assert contenders(a=((0.11, 0.11), wide), b=(blunt, wide)) == ["b", "a"]


def test_a_stray_late_date_does_not_set_the_origin(truth):
    grades = np.pad(truth, [(0, 0), (0, 20)], "edge")
    is_seen = np.tile(np.arange(33) <= 12, (1000, 1))
    is_seen[0, -1] = True
    assert im.backtest(as_records(grades, is_seen), rating_errors=None).origin == 2009


def test_a_fit_that_cannot_be_made_is_named(truth):
    noisy = as_records(rated(truth, 0.1, np.random.default_rng(4)))
    answer = im.backtest(noisy, rating_errors=np.eye(4), unrecorded_renewals=False)
    assert "with rating errors" not in answer.table()["fit"]
    assert any(each.startswith("“with rating errors” is left out") for each in answer.cautions)


def test_a_check_that_is_too_short_for_a_backtest_says_so(truth):
    check = im.check_predictions(as_records(truth[:, :2]), rating_errors=np.eye(4))
    assert "only one inspection ahead" in check.summary
    assert "backtest" not in check.tables


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"origin": 2000}, "run from 2000 to 2012"),
        ({"origin": 2012}, "run from 2000 to 2012"),
        ({"origin": 2008, "years": 5}, "compared up to 2013"),
        ({"years": 0}, "years"),
        ({"origin": 2005.5}, "origin"),
        ({"rating_errors": "some"}, "kind of rating_errors"),
        ({"covariates": ["load"]}, "unknown covariate"),
    ],
)
def test_refused_arguments(truth, options, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.backtest(as_records(truth[:100]), **options)


def test_refused_records(truth):
    is_early = np.arange(13) <= 6
    is_old = np.arange(1000)[:, None] < 500
    refused = {
        "dated inspections": im.Records.from_pairs([1], [2], 1, 4),
        "at least three years": as_records(truth[:, :2]),
        "can be followed": as_records(truth, is_early == is_old),
        "inspected twice": as_records(truth, np.tile(np.arange(13) % 12 == 0, (1000, 1))),
        "must come from": truth,
    }
    for cause, records in refused.items():
        with pytest.raises(im.ModelError, match=cause):
            im.backtest(records)
