"""Further change in the rates reaches intervals and limits with confidence."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import infra_mdp as im
from tests.records.wandering import inspect, walk

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


def two_grades(period):
    rng = np.random.default_rng(0)
    records = inspect(rng, walk(rng, 8, 0.2, np.array([0.05])), 3000)
    return im.fit_deterioration(records, changing_rates=True, period=period)


@pytest.mark.parametrize(("periods", "period"), [(3, 1), (12, 1), (12, 0.25)])
def test_a_plan_allows_for_change_up_to_its_last_year(periods, period):
    fit = two_grades(period)
    decks = im.AssetClass(
        name="Decks", deterioration=fit.deterioration, condition=[100, 0], repair_costs=[0, 1]
    )
    model = im.PortfolioModel(classes=[decks], years=periods, discount_rate=0.04, budgets=0)
    result = im.with_uncertainty(model, im.solve(model), fit, draws=41)
    variance = fit.log_hazard_covariance[0, 0] + periods * period * fit.yearly_step**2
    # The ends of 41 evenly spread draws are the second from each side.
    ends = fit.hazards * np.exp(ndtri(np.array([1.5, 39.5]) / 41) * np.sqrt(variance))
    mean_risks = -np.expm1(-np.outer(ends, np.arange(1, periods + 1))).mean(axis=1)
    assert result.certificate.intervals["risk"] == pytest.approx(mean_risks)
    assert f"go on changing for {periods * period:g} years" in result.summary


def test_a_model_with_no_horizon_keeps_a_margin_for_five_years_of_change():
    def solved(variance, step):
        law = im.MarkovDeterioration.from_hazards(
            [0.12, 0.1], log_hazard_covariance=variance * np.eye(2), yearly_step=step
        )
        model = im.InspectionModel(
            deterioration=law, repair_costs=[0, 60, 100], inspection_cost=3, discount_rate=0.04
        )
        return im.solve(model, [im.RiskLimit(0.02, confidence=0.9)])

    changing, as_wide, steady = solved(0.002, 0.1), solved(0.002 + 5 * 0.1**2, 0), solved(0.002, 0)
    assert changing.objective == pytest.approx(as_wide.objective)
    assert changing.objective > steady.objective
    assert "go on changing for 5 years" in changing.summary
    assert "changing" not in steady.summary


CASE = """version = 1
[model]
kind = "inspection"
repair_costs = [0, 50, 90, 100]
inspection_cost = 3
discount_rate = 0.04
[model.deterioration]
records = "rates_halve.csv"
grades = 4
changing_rates = true
"""


def test_the_flag_and_the_case_key(run):
    code, said = run("fit rates_halve.csv --grades 1,2,3,4")
    assert code == 0
    assert "use --changing-rates" in said
    code, said = run("fit rates_halve.csv --grades 1,2,3,4 --changing-rates")
    assert code == 0
    assert "the rates of 2012" in said
    Path("changing.toml").write_text(CASE)
    assert "go on changing for 5 years" in im.read_case("changing.toml").solve().summary
    code, said = run("fit rates_halve.csv --grades 1,2,3,4 --changing-rates --check")
    assert code != 0
    assert "backtest" in said
