from dataclasses import replace
from functools import cache
from pathlib import Path

import infra_mdp as im
from mdp_models.impulse import RepairMethod

EXAMPLE = im.read_case(Path(__file__).parents[2] / "data" / "impulse.toml").model
PATCH = RepairMethod(name="patch", cost=lambda z: 300 + 12 * z, restored_level=4)


def paper(drift=0.2, volatility=0.2, law="conditioned", **changes):
    deterioration = im.LognormalDeterioration(drift, volatility, law)
    return replace(EXAMPLE, **{"deterioration": deterioration, **changes})


def gamma(volatility=1.5, **changes):
    costs = {"user_cost": lambda z: z**2 / 2, "repair_cost": lambda z: 1000 + 10 * z, **changes}
    law = im.GammaDeterioration(1, volatility)
    return paper(deterioration=law, restored_level=0, inspection_cost=20, **costs)


@cache
def solved(drift=0.2, volatility=0.2, law="conditioned"):
    return im.solve(paper(drift, volatility, law))


def assert_simulation_agrees(model, result, runs=10_000):
    """Allow 1.5 half-widths of the 95% interval, as many figures are checked."""
    sampled = im.simulate(model, result, seed=1, runs=runs)
    exact = {"objective": result.objective, **result.metrics}
    for name, (low, high) in sampled.certificate.intervals.items():
        assert abs(exact[name] - (low + high) / 2) <= 0.75 * (high - low) + 1e-9, name
