"""Policy iteration on one grid: price a rule, then improve its thresholds and its waits at once.

Thresholds move to where leaving and repairing cost the same. Each wait comes from a scan of all
times, then parabolic steps in its logarithm. The loop stops when no node that the rule leaves
gains more than ``slack`` of its value.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse.equations import Equations, RuleOnGrid, Zones
from mdp_models.core.arrays import Bools, Floats, Ints

_MOST_ITERATIONS = 30
_MOST_STEPS = 25
_DRAFT_STEPS = 1
_WIDE_STEP = 0.05
_NARROW_STEP = 0.002
_SECTIONS = np.linspace(0, 1, 129)
_SECTIONINGS = 3
_SETTLED = 1e-3
_SAME_VALLEY = 0.3  # in the logarithm of the wait: nearly two steps of the scan
_ENDLESS_COST = 1e300  # stands for infinity where costs are subtracted


def iterate(priced: RuleOnGrid, slack: float, deadline: Deadline) -> tuple[RuleOnGrid, int, float]:
    """Return the best rule on the grid, the iterations, and what the last one saved."""
    equations, count, saved, gain = priced.equations, 0, 0.0, np.inf
    while count < _MOST_ITERATIONS:
        deadline.check()
        count += 1
        zones = best_zones(equations, priced.values)
        # The first values of all are rough, so exact waits for them would be wasted.
        is_draft = count == 1 and not equations.fineness.step
        waits, values = _best_waits(
            priced,
            zones,
            slack / np.abs(priced.visits).sum(),
            most_steps=_DRAFT_STEPS if is_draft else _MOST_STEPS,
            # Values that have hardly moved since the last scan cannot favour a far-off wait.
            may_jump=gain > _SETTLED,
        )
        zones = best_zones(equations, values)
        improved = equations.price(zones, waits)
        left = left_nodes(equations, zones) | left_nodes(equations, priced.zones)
        gains = np.abs(priced.values - improved.values) / (np.abs(improved.values) + 1e-300)
        gain, saved = gains[left].max(), abs(priced.objective - improved.objective)
        priced = improved
        # The next gain is about the square of this one, as in Newton's method.
        if gain <= 30 * slack:
            break
    return priced, count, saved


def left_nodes(equations: Equations, zones: Zones) -> Bools:
    """Say which nodes the asset can start a wait from."""
    left = zones.at(equations.grid.levels * (1 - 1e-12 * np.sign(equations.grid.levels))) == 0
    left[equations.fresh_nodes] = True
    return left


def best_zones(equations: Equations, values: Floats) -> Zones:
    """Take the cheapest action at each level. Above the grid, where V is unknown, repair."""
    levels = equations.grid.levels
    costs = equations.by_choice(values, levels)
    costs[0] = np.where(equations.model.may_leave(levels), values, np.inf)
    choices = costs.argmin(axis=0)
    cells = np.flatnonzero(np.diff(choices))
    low, high = levels[cells], levels[cells + 1]
    for _ in range(_SECTIONINGS):
        points = low[:, None] + (high - low)[:, None] * _SECTIONS
        has_changed = equations.by_choice(values, points).argmin(axis=0) != choices[cells, None]
        has_changed[:, 0], has_changed[:, -1] = False, True
        first, each = has_changed.argmax(axis=1), np.arange(len(cells))
        low, high = points[each, first - 1], points[each, first]
    thresholds, chosen = (low + high) / 2, np.append(choices[0], choices[cells + 1])
    is_forced = equations.model.may_leave(low) != equations.model.may_leave(high)
    thresholds[is_forced] = equations.model.failure_level
    if choices[-1] == 0:
        return Zones(
            np.append(thresholds, levels[-1]), np.append(chosen, costs[1:, -1].argmin() + 1)
        )
    return Zones(thresholds, chosen)


def _best_waits(
    priced: RuleOnGrid, zones: Zones, slack: float, *, most_steps: int, may_jump: bool
) -> tuple[Floats, Floats]:
    """Return each node's best wait, and its cost."""
    equations, rows = priced.equations, priced.equations.rows
    never = equations.running.until(rows, np.full(len(rows), np.inf))
    if equations.scales.diverges:
        never[:] = np.inf
    elif zones.thresholds.min(initial=np.inf) == equations.grid.edges[-1]:
        return np.full(len(rows), np.inf), never  # No finding would lead to a repair.
    held, rivals, rival_waits = priced.waits, rows[:0], priced.waits[:0]
    if may_jump or np.isinf(held).any():
        times, scanned = _scan(equations, priced.values, zones)
        held = np.where(np.isfinite(held), held, times[scanned.argmin(axis=1)])
        rivals, rival_waits = _rivals(times, scanned, held)
    step = _NARROW_STEP if equations.fineness.step else _WIDE_STEP
    waits, costs = _descend(
        partial(equations.after_waiting, priced.values, zones),
        np.append(rows, rivals),
        np.append(held, rival_waits),
        np.append(np.full(len(rows), step), np.full(len(rivals), _WIDE_STEP)),
        (equations.shortest, equations.longest),
        slack,
        most_steps,
    )
    wins = np.flatnonzero(costs[len(rows) :] < costs[rivals])
    for found in (waits, costs):
        found[rivals[wins]] = found[len(rows) + wins]
    waits, costs = waits[: len(rows)], costs[: len(rows)]
    is_idle = never <= costs + slack * np.abs(costs)
    return np.where(is_idle, np.inf, waits), np.where(is_idle, never, costs)


def scan_waits(equations: Equations, values: Floats, zones: Zones) -> Floats:
    """Return each node's best among the times at which the running cost has tabulated the law."""
    times, costs = _scan(equations, values, zones)
    return times[costs.argmin(axis=1)]


def _scan(equations: Equations, values: Floats, zones: Zones) -> tuple[Floats, Floats]:
    """Return those times, and the rough cost of waiting for each, as [node][time]."""
    running, model = equations.running, equations.model
    picked, accrued = running.scan
    times = running.times[picked]
    ahead = equations.on_finding(values, zones, running.levels[:, picked]) @ running.chances
    costs = np.exp(-model.discount_rate * times) * (model.inspection_cost + ahead)
    return times, accrued + costs


def _rivals(times: Floats, costs: Floats, held: Floats) -> tuple[Ints, Floats]:
    """Return the nodes at which another valley of the cost may be lowest, and a wait in each.

    A narrow valley can lie between two of the times, deeper than either shows. So each is credited
    with as much again as it rises to its neighbours.
    """
    padded = np.pad(np.minimum(costs, _ENDLESS_COST), ((0, 0), (1, 1)), mode="edge")
    before, costs, after = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    is_valley = (costs <= before) & (costs <= after)
    is_elsewhere = np.abs(np.log(times / held[:, None])) > _SAME_VALLEY
    least = costs.min(axis=1)
    hopes = 2 * costs - np.maximum(before, after)
    hopes[costs == least[:, None]] = -np.inf  # The scan's own best comes first.
    hopes[~(is_valley & is_elsewhere)] = np.inf
    rivals = np.flatnonzero(hopes.min(axis=1) <= least)
    return rivals, times[hopes[rivals].argmin(axis=1)]


def _descend(
    cost_of: Callable[[Ints, Floats], Floats],
    rows: Ints,
    waits: Floats,
    steps: Floats,
    bounds: tuple[float, float],
    slack: float,
    most_steps: int,
) -> tuple[Floats, Floats]:
    """Move each wait downhill to a local minimum, and return the best point seen with its cost."""
    low, high = np.log(bounds)
    centres = np.log(waits)
    best, least, active = centres.copy(), np.full(len(rows), np.inf), np.arange(len(rows))
    for _ in range(most_steps):
        step = steps[active]
        points = np.clip(centres[active] + np.outer([0, -1, 1], step), low, high)
        costs = cost_of(np.tile(rows[active], 3), np.exp(points.ravel())).reshape(3, -1)
        lowest = costs.argmin(axis=0), np.arange(len(active))
        is_better = costs[lowest] < least[active]
        best[active] = np.where(is_better, points[lowest], best[active])
        least[active] = np.minimum(costs[lowest], least[active])
        with np.errstate(all="ignore"):
            slope, bend = (costs[2] - costs[1]) / 2, costs[1] + costs[2] - 2 * costs[0]
            move = np.clip(np.where(bend > 0, -slope / bend, -3 * np.sign(slope)), -3, 3)
            is_done = ~(np.abs(slope * move) > 0.1 * slack * np.abs(costs[0]))
            # At a kink the parabola can look level while the points still stand wide apart.
            is_done &= ~(bend > 30 * slack * np.abs(costs[0]))
        is_done |= (lowest[0] == 0) & ((points[0] == low) | (points[0] == high))
        centres[active] = np.clip(points[0] + move * step, low, high)
        steps[active] = step * np.clip(np.abs(move), 0.2, 3)
        if not (active := active[~is_done]).size:
            break
    return np.exp(best), least
