"""Seeded hard impulse models, on which the methods judge each other."""

import numpy as np

import infra_mdp as im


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


def check_impulse(seed):
    """The LP's answer lies within its own error estimate of the integral equation's."""
    model = impulse_case(seed)
    try:
        fine, coarse = (im.solve(model, method=each, time_limit=60) for each in ("integral", "lp"))
    except im.SolverError as error:
        assert "tolerance" in str(error)
        return "refused"
    allowed = coarse.certificate.error_estimate + fine.certificate.error_estimate
    assert abs(coarse.objective - fine.objective) <= allowed
    return coarse.certificate.verdict
