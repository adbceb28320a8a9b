"""Results from sampled paths: simulations, the paper's Monte Carlo method, and costs of delay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Deadline
from formulations.common.sampling import confidence_interval, sampling_certificate
from formulations.pavement import paths
from formulations.pavement.cycle import Cycles, at_the_bottom, bounded
from mdp_models.core import checks, notes
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say, term
from mdp_models.core.result import Result
from mdp_models.pavement import PavementModel, PavementPolicy, presentation
from mdp_models.pavement.presentation import DelayCost

# Unless others are asked for. A mean's standard error is then under 1% of the runs' own spread.
RUNS = 20_000
# That makes steps of 0.01 on the usual scale of 0 to 9.
_SAMPLED_THRESHOLDS = 900


def in_fine_steps(model: PavementModel, policy: PavementPolicy, runs: int, seed: int) -> Result:
    """Simulate a policy, with its risk and the law of its time between repairs."""
    rng = np.random.default_rng(seed)
    sample = paths.fine_cycles(model, model.allowed_drop(policy), runs, rng)
    figures = {}
    if policy.threshold is not None:
        figures["mean_interval"] = sample.lengths
    if model.failure_level is not None:
        figures["risk"] = sample.cycles.share_samples(policy, sample.in_failure)
    found = _result(model, policy, sample.cycles, "simulation", figures)
    if policy.threshold is None:
        return found
    table, chart = presentation.repair_times(model, sample.lengths)
    return replace(found, tables={"repair_times": table}, charts={"repair_times": chart})


def in_whole_periods(model: PavementModel, policy: PavementPolicy, runs: int, seed: int) -> Result:
    """Simulate a policy by the paper's steps of one period."""
    drops = np.array([model.allowed_drop(policy)])
    batches = paths.stepped_cycles(model, drops, runs, seed, Deadline())
    return _result(model, policy, _at_fall(batches, 0), "simulation", {}, is_stepped=True)


def by_monte_carlo(model: PavementModel, runs: int, seed: int, deadline: Deadline) -> Result:
    """Try evenly spaced thresholds on the same paths, as the paper does, and take the cheapest."""
    drops = np.linspace(0, model.span, _SAMPLED_THRESHOLDS + 1)[1:]
    batches = paths.stepped_cycles(model, drops, runs, seed, deadline)
    pooled = Cycles(batches.user_costs.mean(axis=0), batches.spent.mean(axis=0))
    costs = pooled.repaired(model)
    best = int(costs.argmin())
    bottom = len(drops) - 1
    if pooled.abandoned(model)[bottom] < costs[best]:
        policy = PavementPolicy(None)
        cycles = _at_fall(batches, bottom)
    elif best == bottom:
        raise at_the_bottom(model)
    elif best == 0:
        raise SolverError(
            say("the best threshold is within one step of a repair: use method='integral'")
        )
    else:
        policy = PavementPolicy(model.restored_level - float(drops[best]))
        cycles = _at_fall(batches, best)
    found = _result(model, policy, cycles, "monte_carlo", {}, is_stepped=True)
    tables, charts = presentation.cost_curve(model, drops, costs, policy, found.objective)
    return replace(found, tables=tables, charts=charts, iterations=runs)


def with_delays(
    model: PavementModel, found: Result, delays: ArrayLike | None, delay_from: float | None
) -> Result:
    """Add the cost of putting off a due repair by each of some delays, if any are asked for."""
    if delays is None:
        if delay_from is not None:
            raise ModelError(say("delay_from needs delays too"))
        return found
    threshold = found.policy.threshold
    if threshold is None:
        raise ModelError(say("this policy never repairs, so no repair can be delayed: drop delays"))
    level = threshold
    if delay_from is not None:
        level = checks.number(
            "delay_from", delay_from, at_least=model.lowest_level, at_most=threshold
        )
    checked = checks.vector("delays", delays, each=term("delay"), at_least=0)
    if not checked.size:
        return found
    costs = [_cost_of_delay(model, found.objective, level, delay) for delay in checked]
    return presentation.with_delays(model, found, level, costs)


def _cost_of_delay(
    model: PavementModel, life_cycle_cost: float, level: float, delay: float
) -> DelayCost:
    """Return what users pay meanwhile, less the interest saved on the repair and all after it."""
    rng = np.random.default_rng(0)  # every delay starts from the same draws, so that they compare
    user_costs = paths.waiting_costs(model, model.restored_level - level, delay, RUNS, rng)
    put_off = life_cycle_cost + model.full_repair_cost
    interest_saved = -np.expm1(-model.discount_rate * delay) * put_off
    samples = user_costs - interest_saved
    low, high = confidence_interval(samples)
    return DelayCost(delay, samples.mean(), low, high)


def _at_fall(batches: Cycles, index: int) -> Cycles:
    """Take each batch's cycle for one fall, from cycles by [batch][fall]."""
    return Cycles(batches.user_costs[:, index], batches.spent[:, index])


def _result(
    model: PavementModel,
    policy: PavementPolicy,
    cycles: Cycles,
    method: str,
    figures: Mapping[str, Floats],
    *,
    is_stepped: bool = False,
) -> Result:
    """Report the mean cost of sampled cycles, and the means of the samples of other figures."""
    costs = cycles.cost_samples(model, policy)
    cost = bounded(costs.mean())
    caveats = (notes.STEPPED,) if is_stepped else ()
    certificate = sampling_certificate({"objective": costs, **figures}, caveats)
    means = {name: samples.mean() for name, samples in figures.items()}
    charts = presentation.runs_chart(model, costs)
    return presentation.result(
        model, policy, cost, means, method=method, certificate=certificate, charts=charts
    )
