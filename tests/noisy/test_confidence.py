from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import infra_mdp as im
from formulations.common.confidence import solve_with_confidence
from tests.noisy.histories import adjacent, records

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
HAZARDS = np.array([0.25, 0.15])
FIT = im.fit_deterioration(records(0, 150, hazards=HAZARDS, error=0))


def inspection(law):
    costs = {"repair_costs": [0, 100, 120], "inspection_cost": 3, "discount_rate": 0.04}
    return im.InspectionModel(deterioration=law, intervals=[1, 2], **costs)


def leveling(law):
    return im.LevelingModel(deterioration=law, facilities=6, repair_costs=[0, 1, 2])


def portfolio(law):
    decks = im.AssetClass(name="a", deterioration=law, condition=[5, 4, 1], repair_costs=[0, 9, 10])
    return im.PortfolioModel(classes=[decks], years=3, discount_rate=0.04)


@pytest.mark.parametrize(
    ("build", "measure", "level", "figure"),
    [
        (inspection, "risk", 0.04, "risk"),
        (leveling, "variance", 1.6, "variance"),
        (portfolio, "risk", 0.04, "peak_risk"),
    ],
)
def test_the_limit_is_kept_in_that_share_of_draws(build, measure, level, figure):
    model = build(FIT.deterioration)
    plain, sure = (im.solve(model, im.Limit(measure, level, confidence=x)) for x in (None, 0.95))
    assert sure.metrics["price_of_confidence"] == pytest.approx(sure.objective - plain.objective)
    assert sure.objective > plain.objective
    laws = map(im.MarkovDeterioration.from_hazards, FIT.draw_hazards(200, seed=7))
    kept = [im.evaluate(build(law), sure).metrics[figure] <= level for law in laws]
    assert 0.92 <= np.mean(kept) <= 0.98


@pytest.mark.parametrize(
    ("model", "measure", "side", "level"),
    [
        (inspection(FIT.deterioration), "risk", "at_least", 0.17),
        (replace(leveling(FIT.deterioration), facilities=3), "variance", "at_most", 0.39),
        # These two cannot be met even at the fitted hazards.
        (inspection(FIT.deterioration), "risk", "at_least", 0.9),
        (replace(leveling(FIT.deterioration), facilities=3), "risk", "at_most", 1e-4),
    ],
)
def test_a_refusal_names_a_level_that_is_kept_and_hardly_beaten(model, measure, side, level):
    def solve(at):
        return im.solve(model, im.Limit(measure, confidence=0.95, **{side: at}), "policy_iteration")

    with pytest.raises(im.InfeasibleError, match="One was found for a level") as refusal:
        solve(level)
    named = refusal.value.best_attainable
    assert solve(named).metrics[f"chance_of_meeting_{measure}"] >= 0.95
    with pytest.raises(im.InfeasibleError):
        solve(named * (0.97 if side == "at_most" else 1.03))


@pytest.mark.parametrize(
    ("tuning", "bend", "optimism"), [(0, 0, 0), (0.3, 0, 0.3), (0.5, 0.2, 0.3)]
)
def test_the_margin_allows_for_a_policy_that_is_tuned_to_the_fit(tuning, bend, optimism):
    """A made-up solver, whose level is known in closed form at every place x of the hazards."""
    law = im.MarkovDeterioration.from_hazards(HAZARDS, log_hazard_covariance=0.01 * np.eye(2))
    blank = im.solve(inspection(law))

    def place(model):
        return 10 * np.log(model.deterioration.hazards / HAZARDS)

    def rise(solved_at, x):
        error = x - solved_at
        return (
            error[0] - tuning * solved_at[1] * error[1] + bend / 2 * (x[1] ** 2 - solved_at[1] ** 2)
        )

    def evaluate(model, policy):
        level, solved_at = policy
        risk = level + rise(solved_at, place(model))
        return replace(blank, policy=policy, objective=-level, metrics={"risk": risk})

    def solve(model, limits):
        return evaluate(model, (limits[0].at_most, place(model)))

    limit = im.Limit("risk", 0, confidence=0.9)
    _, (tighter,) = solve_with_confidence(inspection(law), [limit], solve, evaluate)
    rises = rise(np.zeros((2, 1)), np.random.default_rng(0).normal(size=(2, 200_000)))
    margin = np.quantile(rises, ndtr(ndtri(0.9) + optimism))
    assert tighter.at_most == pytest.approx(-margin, abs=0.03)


def test_a_limit_is_granted_where_tightening_it_gains_safety_only_slowly():
    law = im.MarkovDeterioration.from_hazards(HAZARDS, log_hazard_covariance=0.01 * np.eye(2))
    blank = im.solve(inspection(law))

    def evaluate(model, level):
        """The tighter the level at the fit, the more the policy suffers away from it."""
        error = 10 * np.log(model.deterioration.hazards[0] / HAZARDS[0])
        risk = level + (0.88 - 0.77 * level) * error
        return replace(blank, policy=level, objective=-level, metrics={"risk": risk})

    def solve(model, limits):
        return evaluate(model, limits[0].at_most)

    slope, at_zero = 1 - 0.77 * ndtri(0.8), 0.88 * ndtri(0.8)
    limit = im.Limit("risk", at_zero + 0.1 * slope, confidence=0.8)
    _, (tighter,) = solve_with_confidence(inspection(law), [limit], solve, evaluate)
    assert tighter.at_most == pytest.approx(0.1, abs=0.015)


def test_a_work_list_keeps_the_margin():
    assets = {"asset": range(60), "size": np.ones(60), "grade": np.tile([1, 2, 2], 20)}
    work = im.work_list(portfolio(FIT.deterioration), assets, im.RiskLimit(0.04, confidence=0.95))
    assert work.metrics["peak_risk"] < 0.038
    assert work.metrics["price_of_confidence"] > 0


def test_without_a_fit_it_is_a_clear_error():
    model = replace(
        inspection(FIT.deterioration), deterioration=im.MarkovDeterioration.from_hazards(HAZARDS)
    )
    with pytest.raises(im.ModelError, match="fitted to graded records"):
        im.solve(model, im.RiskLimit(0.04, confidence=0.95))


def test_a_bound_under_tighter_limits_is_not_stated_of_the_declared_ones():
    model = replace(inspection(FIT.deterioration), rating_errors=adjacent(3, 0.1))
    plain, sure = (im.solve(model, im.RiskLimit(0.05, x), policy="history") for x in (None, 0.9))
    assert "whatever it remembers" in plain.summary
    assert "whatever it remembers" not in sure.summary


def test_a_limit_without_a_confidence_keeps_its_own_refusal():
    model, budget = leveling(FIT.deterioration), im.MeanCostLimit(0.01)
    with pytest.raises(im.InfeasibleError) as refusal:
        im.solve(model, [im.RiskLimit(0.5, confidence=0.9), budget], "policy_iteration")
    assert refusal.value.constraint == budget.name
    assert refusal.value.best_attainable == pytest.approx(im.solve(model).objective)


def test_a_refusal_names_no_level_where_two_limits_fail():
    limits = [im.RiskLimit(1e-4, confidence=0.9), im.Limit("mean", 0.01, confidence=0.9)]
    with pytest.raises(im.InfeasibleError, match="no policy was found") as refusal:
        im.solve(leveling(FIT.deterioration), limits, "policy_iteration")
    assert refusal.value.best_attainable is None
