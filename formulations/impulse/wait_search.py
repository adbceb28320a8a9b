"""The best wait from each node of a grid, given the costs to come and the actions.

A rough scan of all times finds the valleys of the cost. Parabolic steps in the logarithm of the
wait then find the bottom of the present valley, and of one rival.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from formulations.impulse.equations import Equations, RuleOnGrid, Zones
from mdp_models.core.arrays import Bools, Floats, Ints

# Distances in the logarithm of the wait.
_WIDE_STEP = 0.05  # from a wait that the scan gave: about a third of the scan's own step
_NARROW_STEP = 0.002  # from a wait that a coarser grid has already brought near its best
_SAME_VALLEY = 0.3  # nearly two steps of the scan

# In steps. A parabola is not trusted far beyond its three points.
_LONGEST_MOVE = 3
_SHORTEST_NEXT_STEP = 0.2  # The points close in gradually, in case a small move was luck.

# In multiples of the slack.
_GAIN_WORTH_A_STEP = 0.1  # well under the slack, since the gain is only a forecast
_LEVEL_BEND = 30  # looser, since it is only there to catch a kink

_ENDLESS_COST = 1e300  # stands for infinity where costs are subtracted


def best_waits(
    priced: RuleOnGrid, zones: Zones, slack: float, *, most_steps: int, may_jump: bool
) -> tuple[Floats, Floats]:
    """Return each node's best wait, and its cost to within the share ``slack``.

    Without ``may_jump``, finite waits stay in their present valleys.
    """
    equations = priced.equations
    rows = equations.rows
    count = len(rows)
    never = equations.running.until(rows, np.full(count, np.inf))
    if equations.scales.diverges:
        never[:] = np.inf
    elif zones.thresholds.min(initial=np.inf) == equations.grid.edges[-1]:
        return np.full(count, np.inf), never  # No finding would lead to a repair.

    held = priced.waits
    if may_jump or np.isinf(held).any():
        times, scanned = _scan(equations, priced.values, zones)
        held = np.where(np.isfinite(held), held, times[scanned.argmin(axis=1)])
        rival_rows, rival_waits = _rivals(times, scanned, held)
    else:
        rival_rows, rival_waits = rows[:0], held[:0]

    # One search moves every node's held wait and, after those, the rivals.
    step = _NARROW_STEP if equations.fineness.step else _WIDE_STEP
    all_waits, all_costs = _descend(
        cost_of=partial(equations.after_waiting, priced.values, zones),
        rows=np.append(rows, rival_rows),
        waits=np.append(held, rival_waits),
        steps=np.append(np.full(count, step), np.full(len(rival_rows), _WIDE_STEP)),
        bounds=(equations.shortest, equations.longest),
        slack=slack,
        most_steps=most_steps,
    )
    waits, rival_waits = all_waits[:count], all_waits[count:]
    costs, rival_costs = all_costs[:count], all_costs[count:]
    rival_wins = rival_costs < costs[rival_rows]
    waits[rival_rows[rival_wins]] = rival_waits[rival_wins]
    costs[rival_rows[rival_wins]] = rival_costs[rival_wins]

    is_idle = never <= costs + slack * np.abs(costs)
    return np.where(is_idle, np.inf, waits), np.where(is_idle, never, costs)


def scan_waits(equations: Equations, values: Floats, zones: Zones) -> Floats:
    """Return each node's best among the times at which the running cost has tabulated the law."""
    times, costs = _scan(equations, values, zones)
    return times[costs.argmin(axis=1)]


def _scan(equations: Equations, values: Floats, zones: Zones) -> tuple[Floats, Floats]:
    """Return the tabulated times to try, and the rough cost of each wait, as [node][time]."""
    running, model = equations.running, equations.model
    picked, accrued = running.scan
    times = running.times[picked]
    ahead = equations.on_finding(values, zones, running.levels[:, picked]) @ running.chances
    from_inspection = np.exp(-model.discount_rate * times) * (model.inspection_cost + ahead)
    return times, accrued + from_inspection


def _rivals(times: Floats, costs: Floats, held: Floats) -> tuple[Ints, Floats]:
    """Return the nodes at which another valley of the cost may be lowest, and a wait in each.

    A narrow valley can lie between two of the times, deeper than either shows. So each is credited
    with as much again as it rises to its neighbours. ``costs`` is [node][time].
    """
    padded = np.pad(np.minimum(costs, _ENDLESS_COST), ((0, 0), (1, 1)), mode="edge")
    before, costs, after = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    is_valley = (costs <= before) & (costs <= after)
    is_elsewhere = np.abs(np.log(times / held[:, None])) > _SAME_VALLEY
    least = costs.min(axis=1)
    hoped_costs = 2 * costs - np.maximum(before, after)
    hoped_costs[costs == least[:, None]] = -np.inf  # The scan's own best comes first.
    hoped_costs[~(is_valley & is_elsewhere)] = np.inf
    nodes = np.flatnonzero(hoped_costs.min(axis=1) <= least)
    return nodes, times[hoped_costs[nodes].argmin(axis=1)]


def _descend(
    cost_of: Callable[[Ints, Floats], Floats],
    rows: Ints,
    waits: Floats,
    steps: Floats,
    bounds: tuple[float, float],
    slack: float,
    most_steps: int,
) -> tuple[Floats, Floats]:
    """Move each wait downhill to a local minimum, and return the best wait seen with its cost.

    Points and steps are logarithms of waits. The searches run together, and drop out when done.
    """
    low, high = np.log(bounds)
    centres = np.log(waits)
    best = centres.copy()
    least = np.full(len(rows), np.inf)
    active = np.arange(len(rows))
    for _ in range(most_steps):
        step = steps[active]
        # Each search's centre, a step below it and a step above, as [point][search].
        points = np.clip(centres[active] + np.outer([0, -1, 1], step), low, high)
        costs = cost_of(np.tile(rows[active], 3), np.exp(points.ravel())).reshape(3, -1)

        cheapest_point = costs.argmin(axis=0)
        cheapest = (cheapest_point, np.arange(len(active)))
        is_better = costs[cheapest] < least[active]
        best[active] = np.where(is_better, points[cheapest], best[active])
        least[active] = np.minimum(costs[cheapest], least[active])

        centre = points[0]
        move, is_level = _parabolic_move(costs, slack)
        rests_on_bound = (cheapest_point == 0) & ((centre == low) | (centre == high))
        centres[active] = np.clip(centre + move * step, low, high)
        steps[active] = step * np.clip(np.abs(move), _SHORTEST_NEXT_STEP, _LONGEST_MOVE)
        active = active[~(is_level | rests_on_bound)]
        if not active.size:
            break
    return np.exp(best), least


def _parabolic_move(costs: Floats, slack: float) -> tuple[Floats, Bools]:
    """Return the steps to the bottom of a parabola through three costs, and if little is gained."""
    at_centre, below, above = costs
    with np.errstate(all="ignore"):
        slope = (above - below) / 2
        bend = below + above - 2 * at_centre
        # A parabola that does not bend upward has no bottom: go downhill as far as is allowed.
        move = np.where(bend > 0, -slope / bend, -_LONGEST_MOVE * np.sign(slope))
        move = np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
        # Both tests are false for NaN, so that a search among infinite costs ends.
        size = np.abs(at_centre)
        may_gain = np.abs(slope * move) > _GAIN_WORTH_A_STEP * slack * size
        # At a kink the parabola can look level while the points still stand wide apart.
        may_be_kink = bend > _LEVEL_BEND * slack * size
    return move, ~(may_gain | may_be_kink)
