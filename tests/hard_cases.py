"""Seeded hard cases for the models that the exact referee cannot take. Methods judge each other."""

import numpy as np
import pytest

import infra_mdp as im
from mdp_models.core import notes

LEVELING_METHODS = ("lp", "policy_iteration", "value_iteration")


def leveling_case(seed):
    """Early repairs cost from a millionth to a billion times a forced one."""
    rng = np.random.default_rng([1, seed])
    grades = int(rng.integers(3, 5))
    hazards = 10 ** rng.uniform(-2.5, 0, grades - 1)
    early = 10.0 ** rng.choice([-6, -3, 0, 0, 3, 4, 6, 9], grades - 2) * rng.uniform(0.2, 1)
    model = im.LevelingModel(
        facilities=int(rng.integers(2, 30 if grades == 3 else 9)),
        deterioration=im.MarkovDeterioration.from_hazards(hazards),
        repair_costs=np.array([0, *early, 1]) * 10.0 ** rng.integers(-3, 9),
    )
    plain = im.evaluate(model, im.ThetaRule(0)).metrics
    asked = [
        ([], "variance"),
        ([], None),
        ([im.VarianceLimit(plain["variance"] * rng.uniform(0.5, 1.1))], None),
        ([im.MeanCostLimit(plain["mean"] * rng.uniform(0.95, 1.5))], "variance"),
        ([im.RiskLimit(plain["risk"] * rng.uniform(0.5, 1))], None),
    ]
    return model, *asked[seed % len(asked)]


def portfolio_case(seed):
    """One treatment is ruled out by a prohibitive cost in some grades."""
    rng = np.random.default_rng([2, seed])
    classes = []
    for index in range(rng.integers(1, 4)):
        grades = int(rng.integers(3, 6))
        costs = np.sort(rng.uniform(1, 10, grades))
        patch = np.where(rng.random(grades) < 0.5, 10.0 ** rng.integers(5, 13), costs / 3)
        classes.append(
            im.AssetClass(
                name=f"class {index}",
                deterioration=im.MarkovDeterioration.from_hazards(
                    rng.uniform(0.03, 0.4, grades - 1)
                ),
                condition=rng.uniform(0, 1, grades) * 10 ** rng.uniform(0, 4),
                repair_costs=costs,
                treatments=[im.Treatment("patch", patch, effect=2)],
            )
        )
    goal = [None, "condition", "budget"][seed % 3]
    budget = sum(each.amount for each in classes) * rng.uniform(0.5, 4)
    model = im.PortfolioModel(
        classes=classes, years=int(rng.integers(1, 7)), discount_rate=0.04, budgets=budget
    )
    return model, [im.RiskLimit(rng.uniform(0.03, 0.25))], goal


def check_methods_agree(model, limits, goal, methods):
    """Every method proves the same optimum or states a true bound; or all find no policy.

    Return which of these it was.
    """
    results = []
    for method in methods:
        try:
            results.append(im.solve(model, limits, method, minimize=goal, time_limit=60))
        except im.InfeasibleError:
            results.append(None)
    assert all(results) or not any(results)
    if not any(results):
        return "no policy"
    for result in results:
        least = min(each.objective for each in results)
        assert result.certificate.bound <= least * (1 + 1e-6) + 1e-12
        if result.certificate.proven_optimal:
            assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-12)
        else:  # A variance that is lost beside its mean's square has a gap, and no proof.
            assert result.metrics["mean"] ** 2 > 1e5 * result.metrics["variance"]
    return "proven" if all(each.certificate.proven_optimal for each in results) else "not proven"


def check_leveling(seed):
    return check_methods_agree(*leveling_case(seed), LEVELING_METHODS)


def check_ordinary_leveling(seed):
    """Variance limits from end to end of the frontier are met, and no tie is steadier."""
    rng = np.random.default_rng([4, seed])
    grades = int(rng.integers(3, 5))
    model = im.LevelingModel(
        facilities=int(rng.integers(2, 25 if grades == 3 else 9)),
        deterioration=im.MarkovDeterioration.from_hazards(rng.uniform(0.05, 0.4, grades - 1)),
        repair_costs=[0, *np.sort(rng.integers(2, 7, grades - 1)) / 2],
    )
    method, limits = LEVELING_METHODS[seed % 3], []
    if seed % 2:
        ends = im.solve(model, minimize="risk").objective, im.solve(model).metrics["risk"]
        limits = [im.RiskLimit(np.interp(rng.uniform(0.1, 0.9), (0, 1), ends) * (1 + 1e-6))]
    cheapest = im.solve(model, limits, method)
    as_cheap = im.MeanCostLimit(cheapest.objective * (1 + 1e-11))
    tie = im.solve(model, [*limits, as_cheap], "policy_iteration", minimize="variance")
    assert cheapest.metrics["variance"] == pytest.approx(tie.objective, rel=1e-4)
    least = im.solve(model, limits, "policy_iteration", minimize="variance").objective
    for share in (0, 1e-4, rng.uniform(), 1 - 10 ** rng.uniform(-4, -1)):
        level = np.interp(share, (0, 1), (least, cheapest.metrics["variance"]))
        found = im.solve(model, [*limits, im.VarianceLimit(level)], method)
        assert found.metrics["variance"] <= level * (1 + 1e-8)
        assert found.certificate.proven_optimal, (share, found.certificate)
        assert notes.REPAIRED.wording not in found.certificate.notes, share
    return "proven"


def check_portfolio(seed):
    return check_methods_agree(*portfolio_case(seed), ("lp", "backward_induction", "decomposition"))
