import itertools
from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.discrete.brute_force import METHODS

LIMIT = [im.RiskLimit(0.02)]
TREATMENTS = [
    im.Treatment("seal", 260, np.eye(5) * 0.4 + np.eye(5)[[0, 0, 1, 2, 3]] * 0.6, grades=[2, 3]),
    im.Treatment("overlay", [0, 0, 500, 600, 0], effect=2, grades=[3, 4]),
    im.Treatment("rebuild", 1600),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("price", "cost"), [(40, 3072.753462), (1e9, 3105.271227)])
def test_follow_up_reference_values(model, method, price, cost):
    result = im.solve(replace(model, follow_up_cost=price), LIMIT, method)
    assert result.objective == pytest.approx(cost, rel=1e-6)
    assert result.metrics["interval"] == 2
    assert result.metrics["saving_from_follow_ups"] == pytest.approx(3105.271227 - cost, abs=1e-5)


def live_through(model, policy, assets=4000, years=300, warm_up=60):
    """Follow assets year by year with exponential stays, using nothing of the lowered MDP."""
    rng, hazards = np.random.default_rng(0), np.append(model.deterioration.hazards, 1e-300)
    grade, due = np.zeros((2, assets), dtype=int)
    spent = weighted = looks = worst_found = worst_time = 0
    for year in range(years):
        phase, counts = year % (policy.interval or 1), year >= warm_up
        found = np.where(due == year, grade, -1)
        for g in np.unique(found[found >= 0]):
            who, decisions = np.flatnonzero(found == g), policy.decide(g + 1, phase)
            picks = rng.choice(len(decisions), len(who), p=[each.share for each in decisions])
            for k, decision in enumerate(decisions):
                these, action = who[picks == k], model.actions.names.index(decision.action)
                grade[these] = rng.choice(5, len(these), p=model.actions.effects[action, g])
                due[these] += decision.wait
                look = model.follow_up_cost if phase else model.inspection_cost
                bill = counts * len(these) * (look + model.actions.costs[action, g])
                spent, weighted = spent + bill, weighted + bill * np.exp(-0.04 * phase)
            looks += counts * len(who) * (phase == 0)
            worst_found += counts * len(who) * (g == 4)
        left = np.ones(assets)
        while left.any():
            stay = np.minimum(rng.exponential(1 / hazards[grade]), left)
            worst_time += counts * stay[grade == 4].sum()
            left -= stay
            grade += left > 0
    exposure = assets * (years - warm_up)
    figures = {
        "mean": spent / exposure,
        "risk": worst_found / looks,
        "time_in_worst": worst_time / exposure,
    }
    if policy.interval:
        figures["cost"] = weighted / looks / (1 - np.exp(-0.04 * policy.interval))
    return figures


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"follow_up_cost": 40},
        {"intervals_by_grade": True},
        {"repair_costs": None, "treatments": TREATMENTS, "follow_up_cost": 20},
    ],
)
def test_simulated_assets_reproduce_the_figures(model, change):
    model = replace(model, **change)
    result = im.solve(model, LIMIT)
    for name, value in live_through(model, result.policy).items():
        assert value == pytest.approx(
            result.metrics[name], rel=0.005 if name in ("cost", "mean") else 0.04
        )
    estimate = im.simulate(model, result, seed=3, runs=300)
    for name in ("cost", "risk"):
        low, high = estimate.certificate.intervals[name]
        assert abs(estimate.metrics[name] - result.metrics[name]) < high - low


def test_intervals_by_grade_include_the_plain_survey(model):
    free = replace(model, intervals_by_grade=True)
    assert im.solve(replace(free, intervals=[2]), LIMIT).objective == pytest.approx(3105.271227)
    results = im.compare(free, LIMIT).results.values()
    assert [each.objective for each in results] == pytest.approx([3054.5757] * 3, rel=1e-6)
    assert all(each.metrics["saving_from_intervals_by_grade"] > 50 for each in results)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_by_grade_match_enumeration(method):
    law, costs = im.MarkovDeterioration.from_hazards([0.1, 0.3]), np.array([0, 50, 200])
    model = im.InspectionModel(
        deterioration=law,
        repair_costs=costs,
        inspection_cost=4,
        discount_rate=0.04,
        intervals=[1, 2, 5],
        intervals_by_grade=True,
    )
    best = np.inf
    for fix, *waits in itertools.product((0, 1), *[model.intervals] * 3):
        after, fixed = (0, 1 - fix, 0), np.array([0, fix, 1])
        chain = np.array([law.after(w)[g] for g, w in zip(after, waits, strict=True)])
        shares = np.linalg.solve((np.eye(3) - chain + 1).T, np.ones(3))
        if shares[-1] <= 0.05:
            best = min(
                best, shares @ (4 + fixed * costs) / (shares @ -np.expm1(-0.04 * np.array(waits)))
            )
    result = im.solve(model, [im.RiskLimit(0.05)], method, "deterministic")
    assert result.objective == pytest.approx(best, rel=1e-9)


def test_more_treatments_cost_no_more_and_stay_within_their_grades(model):
    rebuild = im.solve(replace(model, repair_costs=None, treatments=TREATMENTS[2:]), LIMIT)
    results = im.compare(replace(model, repair_costs=None, treatments=TREATMENTS), LIMIT).results
    for result in results.values():
        assert result.objective == pytest.approx(results["lp"].objective, rel=1e-9)
        assert result.objective < min(rebuild.objective, result.metrics["threshold_cost"])
        assert [each.action for each in result.policy.decide(5)] == ["rebuild"]


@pytest.mark.parametrize(
    ("treatments", "message"),
    [
        (TREATMENTS[:2], "worst grade, 5, needs a treatment"),
        ([im.Treatment("a", 1, effect=6)], "effect of 'a' must be at most 5"),
        ([im.Treatment("a", [1, 2])], "costs of 'a' needs one value for each grade"),
        ([im.Treatment("a", 1, np.eye(5) * 0.9)], "effect of 'a'.* grade 1 sums to 0.9"),
        ([im.Treatment("a", 1), im.Treatment("a", 2)], "already taken"),
    ],
)
def test_bad_treatments_are_named(model, treatments, message):
    with pytest.raises(im.ModelError, match=message):
        replace(model, repair_costs=None, treatments=treatments)


def test_the_value_of_inspecting_is_measured_at_the_same_time_in_the_worst_grade(model):
    result = im.solve(model, LIMIT)
    blind = replace(model, inspection_cost=0)
    four, five = (im.evaluate(blind, blind.threshold_policy(r, 2)).metrics for r in (4, 5))
    longer = result.metrics["renewal_cycle"] - 4
    mixed = {
        name: (1 - longer) * four[name] + longer * five[name] for name in four.keys() & five.keys()
    }
    assert 0 < longer < 1
    assert mixed["time_in_worst"] == pytest.approx(result.metrics["time_in_worst"])
    assert mixed["cost"] - result.objective == pytest.approx(
        result.metrics["saving_from_inspection"]
    )


@pytest.mark.parametrize("method", METHODS)
def test_prohibitive_costs_rule_work_out_and_change_nothing_else(model, method):
    plain = replace(model, follow_up_cost=40, intervals=[2, 5])
    banned = replace(plain, treatments=[im.Treatment(name, 1e15) for name in "abc"])
    limits = [*LIMIT, im.MeanCostLimit(im.solve(plain, LIMIT).metrics["mean"] * 1.01)]
    assert im.solve(banned, limits, method).objective == pytest.approx(3072.753462, rel=1e-6)
    with pytest.raises(im.InfeasibleError):
        im.solve(banned, [*LIMIT, im.MeanCostLimit(100)], method)
