"""Seventeen years of Massachusetts' bridge decks, as in docs/forecasts.md."""

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
FILE = "massachusetts_decks_2000_2016.csv"
GRADES = [9, 8, 7, 6, 5, [4, 3, 2, 1, 0]]
# From a separate study: by origin and years ahead, the per cent that became Poor, and the plain
# fit's forecast of it.
REFERENCE = {(2006, 5): (3.60, 5.7), (2006, 10): (6.17, 12.5), (2011, 5): (2.48, 5.0)}


@pytest.fixture(scope="module")
def records(public_data):
    """Works are a new year rebuilt, or a rise of two grades or more, as in that study."""
    table = pd.read_csv(public_data / FILE)
    changes = table.assign(deck=table.deck.clip(lower=4)).groupby("bridge").diff().fillna(0)
    works = ((changes.year_rebuilt != 0) | (changes.deck >= 2)).cumsum()
    return im.Records.from_histories(table.bridge, table.year, table.deck, GRADES, works=works)


@pytest.fixture(scope="module")
def trials(records):
    return [im.backtest(records, origin=origin, years=years) for origin, years in REFERENCE]


def rows_of(trials, fit):
    return pd.DataFrame(trial.to_frame().set_index("fit").loc[fit] for trial in trials)


def test_what_happened_and_the_plain_fit_are_as_in_the_reference(trials):
    actual, forecast = np.array(list(REFERENCE.values())).T
    plain = rows_of(trials, "plain fit")
    # The few bridges that leave the file can be counted in several ways.
    assert 100 * plain["actual"].to_numpy() == pytest.approx(actual, abs=0.06)
    assert 100 * plain["risk"].to_numpy() == pytest.approx(forecast, abs=0.05)
    assert (plain["actual"] < plain["risk low"]).all()


def test_changing_rates_with_rating_errors_hold_the_truth(trials):
    actual = np.array(list(REFERENCE.values()))[:, 0] / 100
    rows = rows_of(trials, "changing rates with rating errors")
    assert ((rows["risk low"] <= actual) & (actual <= rows["risk high"])).all()
    assert np.exp(np.abs(np.log(rows["risk"] / actual)).mean()) <= 1.35


@pytest.mark.parametrize(
    "trial",
    [0, pytest.param(1, marks=pytest.mark.xfail(strict=True, reason="it is about seven times")), 2],
)
def test_the_top_of_that_interval_is_at_most_six_times_its_bottom(trials, trial):
    row = rows_of(trials, "changing rates with rating errors").iloc[trial]
    assert row["risk high"] <= 6 * row["risk low"]


def test_the_check_recommends_the_fit_that_is_better_over_ten_years(records, trials):
    check = im.check_predictions(records, rating_errors="adjacent")
    next_inspection = check.to_frame().set_index("prediction")["score"]
    ten_years = trials[1].to_frame().set_index("fit")["log-loss"]
    assert next_inspection["plain fit"] < next_inspection["with rating errors"]
    assert ten_years["with rating errors"] < ten_years["plain fit"]
    assert check.best == "with rating errors"


def test_a_snapshot_of_the_last_year_is_warned_of(public_data):
    snapshot = im.read_records(
        public_data / FILE,
        time="year",
        grade="deck",
        grades=GRADES,
        built="year_built",
        where={"year": [2016]},
    )
    with pytest.warns(im.ModelWarning, match="snapshot"):
        assert im.fit_deterioration(snapshot).expected_life.sum() > 150
