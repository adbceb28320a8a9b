"""Seeded hard impulse models, on which the methods judge each other."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.impulse.cases import PATCH


def impulse_case(seed):
    """Some never repay a repair, some all but diverge, and some have a prohibitive repair."""
    rng = np.random.default_rng([3, seed])
    drift, volatility = rng.uniform(0.05, 0.3), rng.uniform(0.05, 0.35)
    laws = [im.LognormalDeterioration(drift, volatility, law) for law in ("conditioned", "free")]
    return im.ImpulseModel(
        deterioration=[*laws, im.GammaDeterioration(10 * drift, 5 * volatility)][seed % 3],
        user_cost=im.PowerCost(scale=rng.uniform(5, 60), exponent=rng.uniform(0.1, 0.8)),
        repair_cost=im.PowerCost(
            scale=100, exponent=0.4, constant=rng.choice([300, 2e3, 2e4, 1e9])
        ),
        inspection_cost=rng.uniform(20, 300),
        discount_rate=rng.uniform(0.03, 0.08),
        restored_level=1,
    )


def limited_case(seed):
    """A risk limit that binds. Some have a second repair, no user cost, or a second limit."""
    rng = np.random.default_rng([4, seed])
    drift, volatility = rng.uniform(0.1, 0.3), rng.uniform(0.1, 0.3)
    if seed % 5 == 4:
        law, failure = im.GammaDeterioration(10 * drift, 5 * volatility), rng.uniform(15, 40)
    else:
        law = im.LognormalDeterioration(drift, volatility, ("conditioned", "free")[seed % 2])
        failure = rng.uniform(10, 80)
    user_cost = im.PowerCost(scale=rng.uniform(15, 60), exponent=rng.uniform(0.25, 0.6))
    model = im.ImpulseModel(
        deterioration=law,
        user_cost=0 if seed % 11 == 10 else user_cost,
        repair_cost=im.PowerCost(scale=100, exponent=0.4, constant=rng.uniform(500, 4000)),
        inspection_cost=rng.uniform(20, 200),
        discount_rate=rng.uniform(0.03, 0.06),
        restored_level=1,
        failure_level=failure,
    )
    if seed % 7 == 6:
        model = replace(model, repair_methods=[PATCH])
    while (risk := im.solve(model, tolerance=1e-3).metrics["risk"]) < 1e-4:
        model = replace(model, failure_level=(1 + model.failure_level) / 2)  # or nothing binds
    limits = [im.RiskLimit(risk * rng.uniform(0.2, 0.8))]
    if seed % 12 == 3:
        # As few inspections as would be made at twice their cost: this binds, and can be kept.
        dearer = replace(model, inspection_cost=2 * model.inspection_cost)
        spent = im.solve(dearer, limits, "integral", tolerance=1e-2).metrics["inspection_cost"]
        limits.append(im.Limit("inspection_cost", at_most=spent / 2))
    return model, limits


def assert_within_estimates(fine, coarse):
    """The two costs agree, and the LP's rule does not beat the integral equation's best."""
    fine_error, coarse_error = (each.certificate.error_estimate for each in (fine, coarse))
    assert abs(coarse.objective - fine.objective) <= coarse_error + fine_error
    # The LP's estimate is its distance from a bound, so only this would show that bound wrong.
    assert coarse.objective >= fine.objective - fine_error - 5e-5 * abs(fine.objective)


def assert_keeps(model, limits, result):
    """Priced afresh, the rule has the cost reported, and keeps every limit."""
    priced = im.evaluate(model, result)
    allowed = result.certificate.error_estimate + priced.certificate.error_estimate
    assert abs(priced.objective - result.objective) <= allowed
    for limit in limits:
        for sign, level in limit.sides():
            assert sign * priced.metrics[limit.measure] <= sign * level, limit


def check_impulse(seed):
    """The LP's answer lies within its own error estimate of the integral equation's."""
    model = impulse_case(seed)
    fine, coarse = (im.solve(model, method=each) for each in ("integral", "lp"))
    assert_within_estimates(fine, coarse)
    return coarse.certificate.verdict


def check_limited(seed):
    """Under limits that bind, the methods agree on the cost and on the price of the risk."""
    model, limits = limited_case(seed)
    fine, coarse = im.compare(model, limits, ["integral", "lp"]).results.values()
    assert_within_estimates(fine, coarse)
    assert_keeps(model, limits, fine)
    assert fine.certificate.proven_optimal
    assert fine.shadow_prices["risk"] < 0
    assert coarse.shadow_prices["risk"] == pytest.approx(fine.shadow_prices["risk"], rel=0.05)
    return coarse.certificate.verdict
