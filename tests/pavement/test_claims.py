"""One test for each qualitative claim of Tamura and Kobayashi, as docs/claims.md lists them."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from infra_mdp.papers import tamura
from tests.pavement.test_pavement import MODEL, TRAFFIC, with_law

SHARES, DETOURS = np.array([0.2, 0.6, 1, 2]), [0, 200, 600, 1000]


def thresholds(model=MODEL, parameter="traffic", values=SHARES * TRAFFIC, detours=DETOURS, **more):
    curve = im.frontier(model, parameter=parameter, values=values, detour_costs=detours, **more)
    return curve.table()["threshold"].reshape(len(detours), -1)


@pytest.fixture(scope="module")
def chart():
    return thresholds()


def spread_jumps(variance):
    return replace(
        with_law(jump_log_mean=(1 - variance) / 2, jump_log_sd=variance**0.5), detour_cost=500
    )


def test_detours_lower_the_threshold(chart):
    assert (np.diff(chart, axis=0) < 0).all()


def test_a_higher_discount_rate_lowers_it_a_little():
    found = thresholds(MODEL, "discount_rate", np.log1p([0.002, 0.02, 0.06]) / 12, [0, 500])
    assert (np.diff(found) < 0).all()
    assert np.ptp(found, axis=1).max() < 0.3


def test_without_detours_traffic_raises_it(chart):
    assert (np.diff(chart[0]) > 0).all()


def test_with_detours_it_peaks_near_six_tenths_of_the_traffic():
    shares = np.array([0.2, 0.4, 0.6, 0.8, 1, 2])
    assert shares[thresholds(values=shares * TRAFFIC, detours=[500]).argmax()] == 0.6


@pytest.mark.parametrize("share", SHARES)
def test_faster_ageing_lowers_it(share):
    model = with_law(traffic=share * TRAFFIC)
    assert (np.diff(thresholds(model, "ageing", [0.002, 0.006, 0.02], [0, 500])) < 0).all()


def test_traffic_noise_hardly_moves_it(chart):
    for noise in (0, 100_000):
        assert thresholds(with_law(traffic_sd=noise)) == pytest.approx(chart, abs=0.001)


def test_the_spread_of_jumps_hardly_moves_it():
    assert np.ptp([im.solve(spread_jumps(v)).policy.threshold for v in (1, 2, 3)]) < 0.02


def test_the_spread_of_jumps_widens_the_interval_and_lengthens_it_a_little():
    metrics = [im.evaluate(spread_jumps(v), 5.1).metrics for v in (1, 2, 3)]
    assert [each["interval_sd"] for each in metrics] == pytest.approx([16, 22, 27], abs=0.5)
    assert [each["mean_interval"] for each in metrics] == pytest.approx([157, 158, 160], abs=1)


def test_the_time_between_repairs_is_skewed():
    times = im.simulate(spread_jumps(3), 5.1, runs=2000).table()["by time"]
    assert times[3] - times[1] > 2 * (times[5] - times[3])


def test_the_expected_path_is_within_a_tenth(chart):
    assert thresholds(method="expected_path") == pytest.approx(chart, abs=0.1)


def test_the_papers_figures():
    figures = tamura.figures_and_tables()
    assert [len(figures[f"figure-{k}"].series) for k in range(2, 9)] == [1, 3, 2, 7, 4, 3, 7]
    *curves, optima = figures["figure-3"].series
    best = [each.x[each.y.argmin()] for each in curves]
    assert optima.x == pytest.approx(best, abs=0.03)
    assert best == pytest.approx([6.2, 5.1], abs=0.03)
