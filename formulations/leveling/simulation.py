"""Simulates a stock by drawing each period's moves. It shares nothing with the exact methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.common.family import Deadline
from formulations.common.sampling import sampling_certificate
from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.language import say
from mdp_models.core.result import Result
from mdp_models.leveling import presentation
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import CostLaw, LongRun, passes

MOST_SIMULATED_PERIODS = 20_000_000  # Each figure that is kept for them all then takes 160 MB.

# A stock has forgotten its start after each facility has been renewed about this often.
_WARM_UP_LIVES = 10
# In periods: a short warm-up saves next to nothing, and a longer one would take most of the time.
_WARM_UP_RANGE = (100, 5_000)


@dataclass(frozen=True, eq=False)
class Paths:
    """Each period's cost and share found in the worst grade, with a column for each run."""

    costs: Floats
    risks: Floats

    def part(self, periods: slice, runs: slice = slice(None)) -> Paths:
        return Paths(self.costs[periods, runs], self.risks[periods, runs])

    def samples(self, budgets: Mapping[str, float]) -> dict[str, Floats]:
        """Return each run's estimate of each measure."""
        means = self.costs.mean(axis=0)
        # Each run's deviations are from the mean of all, which is why this is nearly unbiased.
        variances = ((self.costs - means.mean()) ** 2).mean(axis=0)
        overruns = {
            name: passes(self.costs, budget).mean(axis=0) for name, budget in budgets.items()
        }
        return {"mean": means, "variance": variances, "risk": self.risks.mean(axis=0), **overruns}


def sample_paths(
    model: LevelingModel,
    decide: Callable[[Ints, np.random.Generator], Ints],
    rng: np.random.Generator,
    shape: tuple[int, int],
    start: Ints | None = None,
    deadline: Deadline | None = None,
) -> Paths:
    """Simulate (periods, runs), from a stock or else from the long run of reactive repair."""
    periods, runs = shape
    checks.size(
        say("the simulated periods"), periods * runs, MOST_SIMULATED_PERIODS, say("use fewer runs")
    )
    if start is None:
        stocks = rng.multinomial(model.facilities, model.reactive_shares.clip(0, 1), runs)
    else:
        stocks = np.tile(start, (runs, 1))
    paths = Paths(np.empty(shape), np.empty(shape))
    matrix = model.deterioration.matrix
    for period in range(periods):
        if deadline:
            deadline.check()
        repairs = decide(stocks, rng)
        paths.costs[period] = repairs @ model.repair_costs
        paths.risks[period] = stocks[:, -1] / model.facilities
        after_repair = stocks - repairs + repairs @ model.recovery  # (runs, grades)
        stocks = np.zeros_like(stocks)
        for grade in range(model.grades - 1):
            stocks[:, grade:] += rng.multinomial(after_repair[:, grade], matrix[grade, grade:])
    return paths


def default_warm_up(model: LevelingModel) -> int:
    """Return periods enough to forget the start: some lives of a facility."""
    least, most = _WARM_UP_RANGE
    # A facility is renewed once in 1 / share periods. The floor on the share caps the warm-up.
    share_renewed = max(float(model.reactive_shares[-1]), _WARM_UP_LIVES / most)
    return max(math.ceil(_WARM_UP_LIVES / share_renewed), least)


def sampled_result(
    model: LevelingModel, policy: Any, paths: Paths, goal: str, budgets: Mapping[str, float]
) -> Result:
    """Report the long-run figures that some paths give, with confidence intervals."""
    samples = paths.samples(budgets)
    law = CostLaw.of(paths.costs.ravel(), np.ones(paths.costs.size))
    metrics = law.metrics(float(samples["risk"].mean()), budgets)
    periods, runs = paths.costs.shape
    found = LongRun(policy=policy, law=law, metrics=metrics, budgets=budgets)
    certificate = sampling_certificate({"objective": samples[goal], **samples})
    fields = {"method": "simulation", "certificate": certificate, "iterations": periods}
    return presentation.sampled_result(model, found, goal, runs, periods, **fields)
