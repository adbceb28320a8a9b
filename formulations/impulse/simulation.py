"""Plays a rule out, inspection by inspection, with no grid and no quadrature.

A law gives the level at each single time and not a path, so the user cost of each wait is sampled
at a few random times within it, one in each of equally likely strata. A run whose
discount has become small ends at random, and the survivors carry its weight. Neither adds bias.
"""

from __future__ import annotations

import numpy as np

from formulations.impulse.equations import COSTS, Zones
from formulations.impulse.quadrature import levels_passed
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.cost_functions import vectorised
from mdp_models.core.language import say
from mdp_models.impulse import ImpulseModel, ImpulsePolicy

_MOST_RUNS = 2_000_000  # All runs advance together, so this bounds the memory.
_MOST_INSPECTIONS = 50_000_000  # over all runs; this bounds the time
_FEWEST_RUNS_COUNTED = 500  # A step has a fixed overhead, so fewer runs save little time.
_LEAST_WEIGHT = 0.02  # Under this discount a run adds little to the cost, and may end at random.
_STRATA = 3  # times sampled in each wait: one early, one in the middle and one late
# Times are drawn with a slower decay than the discount, as the user cost grows meanwhile.
_SLOWER = 4


def sample_costs(
    model: ImpulseModel, policy: ImpulsePolicy, seed: int, runs: int
) -> tuple[dict[str, Floats], Floats]:
    """Return each run's discounted costs by kind with any risk, and its repairs after failure."""
    zones = Zones.of(model, policy)
    runs = checks.whole("runs", runs, at_least=2, at_most=_MOST_RUNS)
    _check_size(policy, runs, model.discount_rate)
    random = np.random.default_rng(seed)
    repair_costs = [vectorised(method.cost_name, method.cost) for method in model.repairs]
    fresh_levels = model.fresh_levels
    totals = {name: np.zeros(runs) for name in COSTS}
    if model.failure_level is not None:
        totals["risk"] = np.zeros(runs)
    failed_repairs = np.zeros(runs)

    # ``live`` numbers the runs that go on. The next three have an entry for each of those.
    live = np.arange(runs)
    discounts = np.ones(runs)
    levels = np.full(runs, model.restored_level)
    is_fresh = np.ones(runs, dtype=bool)
    while live.size:
        # Wait for the next inspection.
        waits = _draw_waits(policy, levels, is_fresh, random)
        for name, amounts in _accrued(model, levels, waits, random).items():
            totals[name][live] += discounts * amounts
        discounts = discounts * np.exp(-model.discount_rate * waits)

        # A run under the least weight goes on with the chance discount / least, at that weight.
        goes_on = discounts > _LEAST_WEIGHT * random.random(len(live))
        live = live[goes_on]
        discounts = np.maximum(discounts[goes_on], _LEAST_WEIGHT)

        # Inspect, and repair where the rule says so.
        levels = _draw_levels(model, levels[goes_on], waits[goes_on], random)
        totals["inspection_cost"][live] += discounts * model.inspection_cost
        choices = zones.at(levels)
        is_fresh = choices > 0
        if model.failure_level is not None:
            has_failed = is_fresh & (levels > model.failure_level)
            failed_repairs[live[has_failed]] += discounts[has_failed]
        for choice, repair_cost in enumerate(repair_costs, 1):
            chosen = choices == choice
            totals["repair_cost"][live[chosen]] += discounts[chosen] * repair_cost(levels[chosen])
            levels[chosen] = fresh_levels[choice]
    return totals, failed_repairs


def _check_size(policy: ImpulsePolicy, runs: int, rate: float) -> None:
    # In units of 1 / rate: the time to reach the least weight, and 1 more on average after that.
    lifetime = 1 - np.log(_LEAST_WEIGHT)
    typical_wait = rate * np.median(policy.intervals)
    inspections = max(runs, _FEWEST_RUNS_COUNTED) * lifetime / typical_wait
    remedy = say("lower runs, or use evaluate")
    checks.size(say("the inspections to simulate"), inspections, _MOST_INSPECTIONS, remedy)


def _draw_waits(
    policy: ImpulsePolicy, levels: Floats, is_fresh: Bools, random: np.random.Generator
) -> Floats:
    """Return each run's next wait. At a fresh start, one of the policy's draws may replace it."""
    waits: Floats = policy.interval(levels)
    # The draws at a level each own a stretch of [0, 1), one after another.
    luck = np.where(is_fresh, random.random(len(levels)), np.inf)
    for level, wait, chance in policy.draws:
        is_here = levels == level
        waits[is_here & (luck >= 0) & (luck < chance)] = wait
        luck[is_here] -= chance
    return waits


def _draw_levels(
    model: ImpulseModel, starts: Floats, times: Floats, random: np.random.Generator
) -> Floats:
    return levels_passed(model.deterioration, 1 - random.random(times.shape), starts, times)


def _accrued(
    model: ImpulseModel, starts: Floats, waits: Floats, random: np.random.Generator
) -> dict[str, Floats]:
    """Sample the discounted user cost, and share of time past the failure level, of each wait."""
    rate = model.discount_rate
    slow = rate / _SLOWER
    # Times have a density in proportion to exp(-slow * t) within the wait: [stratum][run].
    spans = -np.expm1(-slow * waits)
    shares = (np.arange(_STRATA)[:, None] + random.random((_STRATA, len(waits)))) / _STRATA
    times = -np.log1p(-shares * spans) / slow
    # A sample's weight is its discount over its density, shared among the strata.
    weights = spans / slow * np.exp((slow - rate) * times) / _STRATA
    levels = _draw_levels(model, starts, times, random)
    user_costs = vectorised("user_cost", model.user_cost)(levels)
    accrued = {"user_cost": (weights * user_costs).sum(axis=0)}
    if model.failure_level is not None:
        accrued["risk"] = rate * np.where(levels > model.failure_level, weights, 0).sum(axis=0)
    return accrued
