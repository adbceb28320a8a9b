"""A first look at a model: its scales of time, level and cost, and whether its costs diverge.

The look prices the simplest rules, which repair at every inspection or never inspect.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from formulations.impulse.breaks import Breaks, find_breaks
from formulations.impulse.grid import Axis, with_edges
from formulations.impulse.quadrature import Fineness, levels_passed
from formulations.impulse.running import RunningCost
from mdp_models.core.arrays import Floats
from mdp_models.core.cost_functions import vectorised
from mdp_models.core.errors import ModelError
from mdp_models.impulse import ImpulseModel

FARTHEST_LEVEL = 1e100
_DOUBLINGS = np.arange(-22, 6)
_RARE = 1e-7
_REMOTE = 1e-130
_HOPELESS = 100
_SEARCH_CELLS = 32
_STEEPEST_PANEL = 8


class ModelScales:
    """The scales of one model.

    Attributes:
        period: The best wait when every inspection repairs; infinity if never inspecting is better.
        choice: The repair method of that rule, counted from 1.
        scale: That rule's cost, or the cost of an inspection if that is more.
        diverges: Whether never inspecting has no finite cost.
        shortest: The shortest wait worth considering.
        longest: The longest finite one.
        horizon: The time past which the user cost is extrapolated.
        pace: The period, or the time scale of discounting if that is shorter.
        axis: The coordinate in which the value function is smooth.
        user_breaks: Where the user cost jumps or kinks.
        cuts: The levels at which the cost to come may do so, whatever the rule.
    """

    def __init__(self, model: ImpulseModel) -> None:
        self.model = model
        self.user_cost = vectorised("user_cost", model.user_cost, may_overflow=True)
        self.repair_costs = [
            vectorised(each.cost_name, each.cost, may_overflow=True) for each in model.repairs
        ]
        self._times: Floats = np.exp2(_DOUBLINGS) / model.discount_rate
        self._times = self._times[self._highest(1e-14, self._times) < FARTHEST_LEVEL]
        if len(self._times) < 2:
            raise ModelError("the level passes 1e100 almost at once: check the law's unit of time")
        self._price_simple_rules()
        self.pace = min(self.period, 1 / model.discount_rate, self.longest)
        # A wait under this would spend more on inspections than the simple rule costs in all.
        wasteful = model.inspection_cost / (model.discount_rate * self.scale)
        self.shortest = float(np.clip(wasteful / 8, self.pace / 8192, self.pace / 128))
        self._lowest = self._lowest_level()
        self.axis = self._choose_axis()
        levels = self.axis.divide(self._level_ladder(self.reach(math.inf)), _SEARCH_CELLS)
        self.user_breaks = find_breaks(self.user_cost, levels)
        repair_breaks = (find_breaks(cost, levels).levels for cost in self.repair_costs)
        self.cuts = np.unique(np.hstack([self.user_breaks.jumps, *repair_breaks]))
        self._check_expectations()

    @property
    def landmarks(self) -> Floats:
        """The levels that are edges of every grid."""
        failure = [] if self.model.failure_level is None else [self.model.failure_level]
        return np.hstack([self.model.fresh_levels, self.user_breaks.levels, failure])

    def time_edges(self, shortest: float, longest: float) -> Floats:
        """Return panels of time from 0 to ``longest`` that double from ``shortest`` or less."""
        doublings = max(math.ceil(math.log2(longest / shortest)), 1)
        return np.append(0, longest * 2.0 ** np.arange(-doublings, 1))

    def reach(self, time: float) -> float:
        """Return a level that is rarely passed in this time, or in any time that counts."""
        time = min(time, self.longest, 16 / self.model.discount_rate)
        highest = float(self._highest(_RARE, np.array([time]))[0])
        worst = self.model.fresh_levels.max()
        return max(highest, worst + 1e-3 * (abs(worst) or 1))

    def first_edges(self, top: float) -> Floats:
        """Return panels of level up to ``top``, over each of which the user cost varies mildly."""
        edges = with_edges(self.axis, self._level_ladder(top), self.landmarks, np.empty(0))
        return self.gentle(edges)

    def gentle(self, edges: Floats) -> Floats:
        """Divide the panels over which the user cost grows too steeply for a polynomial."""
        costs = np.minimum(np.abs(self.user_cost(edges)), 1e15 * self.scale)
        growth = np.abs(np.diff(np.log(costs + self.model.discount_rate * self.scale)))
        return self.axis.divide(edges, 1 + (growth / math.log(_STEEPEST_PANEL)).astype(np.int64))

    def _highest(self, chance: float, times: Floats) -> Floats:
        start = self.model.fresh_levels.max()
        return levels_passed(self.model.deterioration, np.array(chance), start, times)

    def _price_simple_rules(self) -> None:
        model, rows = self.model, np.arange(len(self.model.fresh_levels))
        edges = np.append(0, self._times)
        running = RunningCost(model, model.fresh_levels, edges, Breaks(), Fineness(0))
        accrued = running.until(rows[:, None], running.times)
        repairs = [f(running.levels[k]) for k, f in enumerate(self.repair_costs, 1)]
        per_visit = model.inspection_cost + np.array(repairs) @ running.chances
        decay = model.discount_rate * running.times
        with np.errstate(over="ignore"):
            periodic = (accrued[1:] + np.exp(-decay) * per_visit) / -np.expm1(-decay)
        method, best = np.unravel_index(periodic.argmin(), periodic.shape)
        never = running.until(rows, np.full(len(rows), np.inf))
        self.diverges = bool(np.isinf(never).any())
        cost = float(periodic[method, best])
        is_idle = not self.diverges and never[0] <= cost + 1e-6 * abs(cost)
        self.choice = int(method) + 1
        self.period = math.inf if is_idle else float(running.times[best])
        self.scale = max(abs(never[0] if is_idle else cost), model.inspection_cost)
        hopeless = running.times[accrued.min(axis=0) > _HOPELESS * self.scale]
        self.horizon = float(self._times[-1])
        self.longest = float(hopeless[0]) if self.diverges and hopeless.size else self.horizon

    def _lowest_level(self) -> float:
        model, decays = self.model, self.model.discount_rate * self._times
        counts = decays < -math.log(_RARE)
        times, chances = self._times[counts], 1 - _RARE * np.exp(decays[counts])
        start = model.fresh_levels.min()
        return float(levels_passed(model.deterioration, chances, start, times).min(initial=start))

    def _choose_axis(self) -> Axis:
        if self._lowest > 0:
            return Axis()
        start = self.model.restored_level
        return Axis(start, max(self.reach(self.pace), 2 * start - self._lowest) - start)

    def _level_ladder(self, top: float) -> Floats:
        """Return edges that start close together at the best level, and spread out both ways."""
        fresh = self.model.fresh_levels
        typical = self._highest(0.3, np.array([self.pace]))[0]
        marks = self.axis.position(np.array([self._lowest, fresh.min(), typical, fresh.max(), top]))
        low, start, _, _, high = marks
        step = max((marks[2] - marks[3]) / 2, (high - low) / 256)
        rungs = step * 2.0 ** np.arange(9)
        inner = np.hstack([start - rungs[::-1], start + rungs])
        inner = inner[(inner > low + step / 2) & (inner < high - step / 2)]
        return np.unique(np.hstack([self._lowest, fresh, self.axis.level(inner), top]))

    def _check_expectations(self) -> None:
        """Refuse a cost that outgrows the law's tail, so that every wait costs without bound."""
        model = self.model
        with np.errstate(all="ignore"):
            remote = model.deterioration.level_passed(
                np.array([_REMOTE]), np.array(model.restored_level), np.array(self.pace)
            )
        remote = remote[np.isfinite(remote)]

        def outgrows(cost: Callable[[Floats], Floats]) -> bool:
            return not (_REMOTE * cost(remote) < self.scale).all()

        if outgrows(self.user_cost):
            raise diverging("user_cost")
        if self.diverges and all(map(outgrows, self.repair_costs)):
            raise diverging(model.repairs[0].cost_name)


def diverging(name: str) -> ModelError:
    """Build the error for a cost with no finite expectation."""
    return ModelError(
        f"the expected cost diverges under every rule: {name} grows faster with the level than "
        "the chance of that level falls. Cap the cost, or use a law with a lighter tail"
    )
