"""Samples the index's path: in fine steps with exact jumps, or by the paper's fixed steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulations.common.family import Deadline
from formulations.pavement.cycle import Cycles
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.pavement import JumpDeterioration, PavementModel

# Caps on memory and on time: so many runs take 80 MB an array, and so many draws take minutes.
MOST_RUNS = 10_000_000
MOST_DRAWS = 5e9
# The paper's scheme takes its interval from the means of batches: enough of them to show a spread,
# each with enough runs to have a mean.
BATCHES = 20
_FEWEST_RUNS = 10 * BATCHES
# Fine steps are short beside a cycle, so that the index moves little within one.
_STEPS_A_CYCLE = 100
# Discounting to exp(-25), which is about 1e-11, ends a run.
_FADED = 25
# Without jumps, this rate puts the next one beyond any step.
_NO_JUMPS = 1e-300
# Simpson's rule on one step: a share of the way along it, and the weight there.
_SIMPSON = ((0, 1 / 6), (0.5, 4 / 6), (1, 1 / 6))
# The mean cost is smooth over a delay, so few steps do. Simpson's rule needs an even number.
_DELAY_STEPS = 32
# A delay's draws count so many times over against the cap, as one call can price many delays.
_DELAY_DRAW_WEIGHT = 100


@dataclass(frozen=True, eq=False)
class SampledCycles:
    """Each run's cycle, with its length and its discounted share of all time in failure."""

    cycles: Cycles
    lengths: Floats
    in_failure: Floats


@dataclass(frozen=True, eq=False)
class _Glide:
    """One step of some runs between jumps: the fall at its end, and the time that it took."""

    end: Floats
    elapsed: Floats
    ends_cycle: Bools


def checked_runs(runs: int, steps: float) -> int:
    """Refuse a simulation that is too long."""
    runs = checks.whole("runs", runs, at_least=_FEWEST_RUNS, at_most=MOST_RUNS)
    checks.size(say("runs times steps"), runs * steps, MOST_DRAWS, say("ask for fewer runs"))
    return runs


def fine_cycles(
    model: PavementModel, drop: float, runs: int, rng: np.random.Generator
) -> SampledCycles:
    """Follow each run from a repair until it has fallen by ``drop``. A jump ends a step early."""
    law = model.deterioration
    rate = model.discount_rate
    life = _typical_life(model, drop)
    life_by_noise = (drop / law.noise) ** 2 if law.noise else life
    step = min(life, life_by_noise) / _STEPS_A_CYCLE
    runs = checked_runs(runs, steps=life * (1 / step + law.jump_rate))

    fallen, clock, user_costs, in_failure = np.zeros((4, runs))
    live = np.arange(runs)  # the runs whose cycle goes on
    while live.size:
        start = fallen[live]
        until_jump = rng.exponential(1 / (law.jump_rate or _NO_JUMPS), len(live))
        glide = _glide(law, start, np.minimum(until_jump, step), drop, rng)
        for share, weight in _SIMPSON:
            fall = start + share * (glide.end - start)
            discount = np.exp(-rate * (clock[live] + share * glide.elapsed))
            discounted_time = weight * glide.elapsed * discount
            user_costs[live] += discounted_time * model.cost_rate(fall)
            in_failure[live] += np.where(fall > model.failure_drop, rate * discounted_time, 0)

        end = glide.end
        jumps = ~glide.ends_cycle & (until_jump < step)
        end[jumps] += law.jump_sizes(rng.standard_normal(int(jumps.sum())))
        fallen[live] = end
        clock[live] += glide.elapsed
        live = live[(end < drop) & (clock[live] < _FADED / rate)]
    cycles = Cycles(user_costs, spent=-np.expm1(-rate * clock))
    return SampledCycles(cycles, lengths=clock, in_failure=in_failure)


def _glide(
    law: JumpDeterioration, start: Floats, times: Floats, drop: float, rng: np.random.Generator
) -> _Glide:
    """Move each run by drift and noise for its time, or until its fall reaches ``drop``.

    A path can get there and return within a step. As a Brownian bridge, it does so with the chance
    exp(-2 * (drop - start) * (drop - end) / variance), which an exponential draw decides.
    """
    count = len(start)
    end = start + law.drift * times + law.noise * np.sqrt(times) * rng.standard_normal(count)
    room = drop - start
    variance = law.noise**2 * times
    crosses = 2 * room * (drop - end) <= variance * rng.standard_exponential(count)
    # It is taken to go at an even speed, from the start to ``drop`` and from there to the end.
    share_until_crossing = room / (room + np.abs(drop - end))
    return _Glide(
        end=np.where(crosses, drop, end),
        elapsed=np.where(crosses, times * share_until_crossing, times),
        ends_cycle=crosses,
    )


def stepped_cycles(
    model: PavementModel, drops: Floats, runs: int, seed: int, deadline: Deadline
) -> Cycles:
    """Return the mean cycle as [batch][fall], by the paper's eqs. 17 to 20, one period a step.

    The falls are the multiples of the first, and all share the same paths.
    """
    if model.deterioration.jump_rate > 1:
        raise ModelError(say("the paper's scheme allows one jump a period: use a shorter period"))
    runs_a_batch = checked_runs(runs, steps=_typical_life(model, drops[-1])) // BATCHES
    rng = np.random.default_rng(seed)
    batches = [_stepped_batch(model, drops, runs_a_batch, rng, deadline) for _ in range(BATCHES)]
    return Cycles(
        np.array([batch.user_costs for batch in batches]),
        np.array([batch.spent for batch in batches]),
    )


def _stepped_batch(
    model: PavementModel, drops: Floats, runs: int, rng: np.random.Generator, deadline: Deadline
) -> Cycles:
    """Return one batch's mean cycle, by [fall].

    A step counts for every fall that its path has yet to reach. So it is booked under the first of
    those, and the bookings are summed along the falls at the end.
    """
    law = model.deterioration
    rate = model.discount_rate
    user_costs, spent = np.zeros((2, len(drops)))
    fallen = np.zeros(runs)  # by [run that goes on], as is the next
    falls_reached = np.zeros(runs, dtype=np.int64)
    discount = 1.0
    while fallen.size and discount > np.exp(-_FADED):
        deadline.check()
        relative_traffic = 1 + law.traffic_sd / law.traffic * rng.standard_normal(len(fallen))
        bills = model.cost_rate(fallen) * relative_traffic
        user_costs += discount * np.bincount(falls_reached, weights=bills, minlength=len(drops))
        share_of_all_time = discount * -np.expm1(-rate)
        spent += share_of_all_time * np.bincount(falls_reached, minlength=len(drops))
        discount *= np.exp(-rate)

        fallen += law.wear * law.traffic * relative_traffic + law.ageing
        jumps = rng.random(len(fallen)) < law.jump_rate
        fallen[jumps] += law.jump_sizes(rng.standard_normal(int(jumps.sum())))
        reached_now = np.minimum(fallen / drops[0], len(drops)).astype(np.int64)
        falls_reached = np.maximum(falls_reached, reached_now)  # noise can lift the index again
        goes_on = falls_reached < len(drops)
        fallen = fallen[goes_on]
        falls_reached = falls_reached[goes_on]
    return Cycles(user_costs.cumsum() / runs, spent.cumsum() / runs)


def waiting_costs(
    model: PavementModel, drop: float, delay: float, runs: int, rng: np.random.Generator
) -> Floats:
    """Return each run's discounted user cost while a repair waits, from a given fall."""
    law = model.deterioration
    step = delay / _DELAY_STEPS
    runs = checked_runs(runs, steps=_DELAY_DRAW_WEIGHT * (_DELAY_STEPS + law.jump_rate * delay))
    simpson_weights = [1, *[4, 2] * (_DELAY_STEPS // 2 - 1), 4, 1]  # in thirds of a step
    fallen = np.full(runs, drop)
    costs = np.zeros(runs)
    for steps_taken, weight in enumerate(simpson_weights):
        discount = np.exp(-model.discount_rate * steps_taken * step)
        costs += weight * step / 3 * discount * model.cost_rate(fallen)

        run_of_jump = np.arange(runs).repeat(rng.poisson(law.jump_rate * step, runs))
        jump_sizes = law.jump_sizes(rng.standard_normal(len(run_of_jump)))
        fallen += np.bincount(run_of_jump, weights=jump_sizes, minlength=runs)
        fallen += law.drift * step + law.noise * np.sqrt(step) * rng.standard_normal(runs)
    return costs


def _typical_life(model: PavementModel, drop: float) -> float:
    """Return about how long a run lasts: until it has fallen so far, or its costs have faded."""
    return min(drop / model.deterioration.mean_rate, _FADED / model.discount_rate)
