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
from mdp_models.core.language import say
from mdp_models.impulse import ImpulseModel

FARTHEST_LEVEL = 1e100  # Even its cube is still a float.

# Chances that the level passes some value.
_OFTEN = 0.3  # gives a typical level, a little above the median
_RARE = 1e-7  # a hundredth of the default tolerance
_LEAST_SAMPLED = 1e-14  # about the least that the coarsest quadrature rule covers
_REMOTE = 1e-130  # Only a cost that outgrows the law's tail is felt at so small a chance.

# Times, in units of 1 / discount_rate.
_DOUBLINGS = np.arange(-22, 6)  # The powers of 2 tried as waits: at 2**5, 1e-14 of a cost is left.
_TIME_THAT_COUNTS = 16  # Discounting then leaves about _RARE of a cost.

# The shortest wait is the wasteful one over a margin, kept between two shares of the pace.
_BELOW_WASTEFUL = 8  # three doublings to spare
_SHORTEST_SHARES = (1 / 8192, 1 / 128)  # 13 and 7 doublings, each of which costs a panel of time

# Costs, as multiples of a simple rule's cost.
_TIE = 1e-6  # Never inspecting wins when it is this close: under the default tolerance.
_HOPELESS = 100  # A wait whose user cost alone is this high cannot be the best.
_OUT_OF_SIGHT = 1e15  # The rule's cost is lost in the rounding of this, so growth past it is moot.

# Panels of level.
_SEARCH_CELLS = 32  # in each panel, to look for breaks: a cell shows only one
_STEEPEST_PANEL = 8  # the factor of growth that a polynomial of low degree still follows
_RUNGS = 9  # the most doublings away from the best level, so that a first grid stays small
_LEAST_RANGE = 1e-3  # relative to the worst fresh level, so that a grid has some width


class ModelScales:
    """The scales of one model.

    Attributes:
        period: The best wait when every inspection repairs; infinity if never inspecting is better.
        choice: The repair method of that rule, counted from 1.
        typical_cost: That rule's cost, or the cost of an inspection if that is more.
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
        self._times = self._doubling_times()
        self._price_simple_rules()
        self.pace = min(self.period, 1 / model.discount_rate, self.longest)
        self.shortest = self._shortest_wait()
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
        time = min(time, self.longest, _TIME_THAT_COUNTS / self.model.discount_rate)
        highest = float(self._passed_with(_RARE, np.array([time]))[0])
        worst = self.model.fresh_levels.max()
        return max(highest, worst + _LEAST_RANGE * (abs(worst) or 1))

    def first_edges(self, top: float) -> Floats:
        """Return panels of level up to ``top``, over each of which the user cost varies mildly."""
        edges = with_edges(self.axis, self._level_ladder(top), self.landmarks, np.empty(0))
        return self.gentle(edges)

    def gentle(self, edges: Floats) -> Floats:
        """Divide the panels over which the user cost grows too steeply for a polynomial."""
        costs = np.minimum(np.abs(self.user_cost(edges)), _OUT_OF_SIGHT * self.typical_cost)
        # Growth among costs far below the simple rule's cost per unit of time does not matter.
        usual_rate = self.model.discount_rate * self.typical_cost
        log_growth = np.abs(np.diff(np.log(costs + usual_rate)))
        parts = 1 + (log_growth / math.log(_STEEPEST_PANEL)).astype(np.int64)
        return self.axis.divide(edges, parts)

    def _passed_with(self, chance: float, times: Floats) -> Floats:
        """Return the level passed with this chance at each time, from the worst fresh level."""
        start = self.model.fresh_levels.max()
        return levels_passed(self.model.deterioration, np.array(chance), start, times)

    def _doubling_times(self) -> Floats:
        """Return the times that the first look covers: while the level stays within bounds."""
        times: Floats = np.exp2(_DOUBLINGS) / self.model.discount_rate
        times = times[self._passed_with(_LEAST_SAMPLED, times) < FARTHEST_LEVEL]
        if len(times) < 2:
            raise ModelError(
                say("the level passes 1e100 almost at once: check the law's unit of time")
            )
        return times

    def _price_simple_rules(self) -> None:
        """Set the scales that come from the better of periodic repair and never inspecting."""
        model = self.model
        # Row 0 starts as the asset does, and row m from where repair method m leaves it.
        rows = np.arange(len(model.fresh_levels))
        edges = np.append(0, self._times)
        running = RunningCost(model, model.fresh_levels, edges, Breaks(), Fineness(0))
        accrued = running.until(rows[:, None], running.times)  # [row][time]

        periodic = self._periodic_costs(running, accrued)
        method, best_time = np.unravel_index(periodic.argmin(), periodic.shape)
        cost = float(periodic[method, best_time])
        self.choice = int(method) + 1

        never = running.until(rows, np.full(len(rows), np.inf))
        self.diverges = bool(np.isinf(never).any())
        is_idle = not self.diverges and never[0] <= cost + _TIE * abs(cost)
        self.period = math.inf if is_idle else float(running.times[best_time])
        self.typical_cost = max(abs(never[0] if is_idle else cost), model.inspection_cost)

        hopeless = running.times[accrued.min(axis=0) > _HOPELESS * self.typical_cost]
        self.horizon = float(self._times[-1])
        self.longest = float(hopeless[0]) if self.diverges and hopeless.size else self.horizon

    def _periodic_costs(self, running: RunningCost, accrued: Floats) -> Floats:
        """Return the cost of repairing at every inspection for ever, as [method][wait]."""
        bills = [cost(running.levels[row]) for row, cost in enumerate(self.repair_costs, 1)]
        per_visit = self.model.inspection_cost + np.array(bills) @ running.chances
        decay = self.model.discount_rate * running.times
        with np.errstate(over="ignore"):
            one_cycle = accrued[1:] + np.exp(-decay) * per_visit
            all_cycles: Floats = one_cycle / -np.expm1(-decay)
        return all_cycles

    def _shortest_wait(self) -> float:
        # A wait under this would spend more on inspections than the simple rule costs in all.
        wasteful = self.model.inspection_cost / (self.model.discount_rate * self.typical_cost)
        least, most = (share * self.pace for share in _SHORTEST_SHARES)
        return float(np.clip(wasteful / _BELOW_WASTEFUL, least, most))

    def _lowest_level(self) -> float:
        """Return a level that the asset falls below only with a rare discounted chance."""
        decays = self.model.discount_rate * self._times
        still_counts = decays < -math.log(_RARE)
        chances_above = 1 - _RARE * np.exp(decays[still_counts])
        start = self.model.fresh_levels.min()
        law = self.model.deterioration
        levels = levels_passed(law, chances_above, start, self._times[still_counts])
        return float(levels.min(initial=start))

    def _choose_axis(self) -> Axis:
        """Take the logarithm if levels stay positive, or else centre on the restored level."""
        if self._lowest > 0:
            return Axis()
        start = self.model.restored_level
        lowest_mirrored = 2 * start - self._lowest
        return Axis(origin=start, scale=max(self.reach(self.pace), lowest_mirrored) - start)

    def _level_ladder(self, top: float) -> Floats:
        """Return edges that start close together at the best level, and spread out both ways."""
        fresh = self.model.fresh_levels
        typical_level = self._passed_with(_OFTEN, np.array([self.pace]))[0]
        levels = np.array([self._lowest, fresh.min(), typical_level, fresh.max(), top])
        low, best, typical, worst, high = self.axis.position(levels)
        # The first step is half a typical wait's deterioration, if the last can then span it all.
        step = max((typical - worst) / 2, (high - low) / 2 ** (_RUNGS - 1))
        rungs = step * 2.0 ** np.arange(_RUNGS)
        inner = np.hstack([best - rungs[::-1], best + rungs])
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
            return not (_REMOTE * cost(remote) < self.typical_cost).all()

        if outgrows(self.user_cost):
            raise diverging("user_cost")
        if self.diverges and all(map(outgrows, self.repair_costs)):
            raise diverging(model.repairs[0].cost_name)


def diverging(name: str) -> ModelError:
    """Build the error for a cost with no finite expectation."""
    return ModelError(
        say(
            "the expected cost diverges under every rule: {cost_name} grows faster with the level "
            "than the chance of that level falls. Cap the cost, or use a law with a lighter tail",
            cost_name=name,
        )
    )
