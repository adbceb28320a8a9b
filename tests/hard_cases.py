"""Seeded hard cases for the models that the exact referee cannot take. Methods judge each other."""

import numpy as np
import pytest

import infra_mdp as im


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
    """Every method proves the same optimum or states a true bound; or all find no policy."""
    results = []
    for method in methods:
        try:
            results.append(im.solve(model, limits, method, minimize=goal, time_limit=60))
        except im.InfeasibleError:
            results.append(None)
    assert all(results) or not any(results)
    for result in filter(None, results):
        least = min(each.objective for each in results)
        assert result.certificate.bound <= least * (1 + 1e-6) + 1e-12
        if result.certificate.proven_optimal:
            assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-12)
        else:  # A variance that is lost beside its mean's square has a gap, and no proof.
            assert result.metrics["mean"] ** 2 > 1e5 * result.metrics["variance"]


def check_leveling(seed):
    check_methods_agree(*leveling_case(seed), ("lp", "policy_iteration", "value_iteration"))


def check_portfolio(seed):
    check_methods_agree(*portfolio_case(seed), ("lp", "backward_induction", "decomposition"))
