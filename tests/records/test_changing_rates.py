"""Fits whose rates change from year to year, through the public calls."""

import numpy as np
import pytest

import infra_mdp as im
from tests.records.wandering import HAZARDS, inspect, walk

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


def simulated(seed, step, assets=2000, years=10, **options):
    rng = np.random.default_rng(seed)
    truth = walk(rng, years, step)
    return truth, inspect(rng, truth, assets, **options)


@pytest.fixture(scope="module")
def wandering():
    return simulated(0, 0.2, load=0.3)[1]


@pytest.fixture(scope="module")
def fit(wandering):
    return im.fit_deterioration(wandering, changing_rates=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gaps": (1, 4), "load": 0.4},
        {"error": 0.06},
        {"gaps": (1, 3), "error": 0.06, "load": 0.4},
    ],
    ids=str,
)
def test_each_years_hazards_are_recovered(options):
    truth, records = simulated(2, 0.2, **options)
    errors = "adjacent" if "error" in options else None
    fit = im.fit_deterioration(records, changing_rates=True, rating_errors=errors, shared=True)
    hazards, log_errors = (fit.at(load=0) if "load" in options else fit).hazards_by_year()
    misses = np.log(hazards / truth.T) / log_errors
    assert 0.4 < np.mean(misses**2) < 2
    assert fit.change.step_interval[0] < 0.2 < fit.change.step_interval[1]
    assert fit.hazards == pytest.approx(fit.hazards_by_year().hazards[:, -1])
    if "load" in options:
        assert fit.coefficients[1] == pytest.approx(0.4, abs=3 * fit.standard_errors[1])
    if errors:
        assert fit.rating_errors[1, 0] == pytest.approx(0.06, abs=0.015)
        assert 0 < fit.rating_error_standard_errors[1, 0] < 0.01


def test_steady_records_give_nearly_the_steady_fit():
    _, records = simulated(2, 0, assets=4000)
    fit = im.fit_deterioration(records, changing_rates=True)
    assert fit.yearly_step < 0.04
    assert not fit.change.is_step_assumed
    assert fit.hazards == pytest.approx(im.fit_deterioration(records).hazards, rel=0.03)


def test_one_year_of_records_takes_the_usual_step_and_says_so():
    _, records = simulated(3, 0, years=1)
    fit, steady = im.fit_deterioration(records, changing_rates=True), im.fit_deterioration(records)
    assert fit.yearly_step == pytest.approx(0.15, abs=0.002)
    assert "taken to move by about 15% a year" in fit.summary
    assert fit.hazards == pytest.approx(steady.hazards)
    assert fit.covariance == pytest.approx(steady.covariance, rel=1e-4)


def test_a_step_that_few_records_have_lowered_is_not_called_usual():
    _, records = simulated(3, 0, assets=150)
    fit = im.fit_deterioration(records, changing_rates=True)
    assert fit.yearly_step < 0.12
    assert "usual change of 15% a year" in fit.summary
    assert "move by about 15%" not in fit.summary


def test_the_walk_goes_on_in_the_paths(fit):
    logs = np.log(fit.hazard_paths(9, 20_000, np.random.default_rng(0)))
    for year in (1, 9):
        expected = np.diag(fit.log_hazard_covariance) + year * fit.yearly_step**2
        assert logs[:, year - 1].var(axis=0) == pytest.approx(expected, rel=0.05)
        assert logs[:, year - 1].mean(axis=0) == pytest.approx(np.log(fit.hazards), abs=0.02)


def test_the_period_scales_the_hazards_but_not_the_step(wandering, fit):
    quarterly = im.fit_deterioration(wandering, changing_rates=True, period=0.25)
    assert 4 * quarterly.hazards == pytest.approx(fit.hazards, rel=1e-4)
    assert quarterly.yearly_step == pytest.approx(fit.yearly_step, rel=1e-4)


def test_predictions_of_the_records_use_each_years_own_rates(wandering, fit):
    later = ~wandering.histories.starts
    chances = fit.rating_chances(wandering)[later, wandering.histories.grade[later] - 1]
    assert np.log(chances).sum() == pytest.approx(fit.log_likelihood)


def test_the_table_and_chart_give_every_year(fit):
    table = fit.table("hazards_by_year")
    assert table["year"][:10].tolist() == list(range(2001, 2011))
    assert table["95% to"][9::10] == pytest.approx(fit.table("hazards")["95% to"])
    assert fit.charts["hazards_by_year"].series[2].y == pytest.approx(table["hazard"][20:])
    assert "the rates of 2010" in fit.summary


def test_a_fit_is_saved_whole(fit, tmp_path):
    im.save_result(fit, tmp_path / "fit.json")
    loaded = im.load_result(tmp_path / "fit.json")
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.at(load=1).to_dict() == fit.at(load=1).to_dict()
    assert loaded.deterioration.yearly_step == fit.yearly_step


@pytest.mark.parametrize(
    ("cycle", "said"),
    [
        ((1, 0), "no rating changed in 2003, 2005"),
        ((0.75, 0.25), "cycle of 2 years"),
        ((0.1, 0.25, 0.3, 0.25, 0.1), "cycle of 5 years"),
        ((0.5, 0.5), None),
    ],
)
def test_yearly_files_that_repeat_a_rating_do_not_pass_for_change(cycle, said):
    _, records = simulated(4, 0, assets=3000, years=16, cycle=cycle)
    fit = im.fit_deterioration(records, changing_rates=True)
    assert fit.yearly_step < 0.08
    assert fit.hazards == pytest.approx(HAZARDS, rel=0.15)
    assert said in fit.cautions[0] if said else not fit.cautions


def test_records_without_dates_are_refused(tmp_path, fit):
    pairs = im.Records.from_pairs([1, 1, 2, 2, 3, 3], [1, 2, 2, 3, 3, 4], 2, grades=4)
    (tmp_path / "ages.csv").write_text("asset,age,grade\na,1,1\na,3,2\nb,5,1\nb,7,1\n")
    ages = im.read_records(tmp_path / "ages.csv", grades=2, time="age", time_unit="year")
    for records in (pairs, ages):
        with pytest.raises(im.ModelError, match="need the date or the year of each inspection"):
            im.fit_deterioration(records, changing_rates=True)


def test_times_that_cannot_be_years_are_refused():
    days = im.Records.from_histories(list("aabb"), [0, 700, 0, 800], [1, 2, 1, 1], grades=2)
    with pytest.raises(im.ModelError, match="at most 150 years"):
        im.fit_deterioration(days, changing_rates=True)


def test_a_hazard_that_the_records_cannot_bound_is_still_refused():
    all_leave = im.Records.from_histories(list("aabb"), [0, 1, 1, 2], [1, 2, 1, 2], grades=2)
    with pytest.raises(im.ModelError, match="cannot bound its hazard"):
        im.fit_deterioration(all_leave, changing_rates=True)


def test_its_likelihood_is_not_compared(wandering, fit):
    with pytest.raises(im.ModelError, match="use backtest"):
        im.compare_fits([fit, im.fit_deterioration(wandering)])
