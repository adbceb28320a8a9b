"""Policy iteration on one grid: price a rule, then improve its thresholds and its waits at once.

Thresholds move to where leaving and repairing cost the same, and ``wait_search`` moves the waits.
The loop stops when no node that the rule leaves is expected to gain more than ``slack`` of its
value from another iteration.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse.equations import Equations, RuleOnGrid, Zones
from formulations.impulse.wait_search import best_waits
from mdp_models.core.arrays import Bools, Floats, Ints

# Each gain is about the square of the last, as in Newton's method. So the next is taken to be at
# least this many times smaller.
GAIN_SHRINKS_BY = 30
_MOST_ITERATIONS = 30  # a safeguard: at that pace a handful is enough
_MOST_STEPS = 25  # of the search for waits: a safeguard too
_DRAFT_STEPS = 1  # The first values of all are rough, so exact waits for them would be wasted.
_SETTLED = 1e-3  # Values that moved by a smaller share are taken to favour no far-off wait.
# Three cuts into 128 sections place a threshold within 5e-7 of the gap between two nodes.
_SECTIONS = np.linspace(0, 1, 129)
_SECTIONINGS = 3
_JUST_BELOW = 1e-12  # relative: more than a level's rounding, less than any gap between nodes
_TINY_VALUE = 1e-300  # near the least float: only prevents a division by 0


class ImprovedRule(NamedTuple):
    """The best rule on a grid, and how much the last iteration changed its objective."""

    priced: RuleOnGrid
    iterations: int
    last_saving: float


def iterate(priced: RuleOnGrid, slack: float, deadline: Deadline) -> ImprovedRule:
    """Improve a rule until it is the best on its grid."""
    equations = priced.equations
    iterations = 0
    saving = 0.0
    gain = np.inf  # the largest relative change in a value, in the last iteration
    while iterations < _MOST_ITERATIONS:
        deadline.check()
        iterations += 1
        is_draft = iterations == 1 and equations.fineness.step == 0
        # An error in a wait is paid at every visit, so the visits share the slack.
        slack_per_visit = slack / np.abs(priced.visits).sum()
        waits, values = best_waits(
            priced,
            best_zones(equations, priced.values),
            slack_per_visit,
            most_steps=_DRAFT_STEPS if is_draft else _MOST_STEPS,
            may_jump=gain > _SETTLED,
        )
        zones = best_zones(equations, values)
        improved = equations.price(zones, waits)

        is_left = left_nodes(equations, zones) | left_nodes(equations, priced.zones)
        gains = np.abs(priced.values - improved.values) / (np.abs(improved.values) + _TINY_VALUE)
        gain = gains[is_left].max()
        saving = abs(priced.objective - improved.objective)
        priced = improved
        if gain <= GAIN_SHRINKS_BY * slack:
            break
    return ImprovedRule(priced, iterations, saving)


def left_nodes(equations: Equations, zones: Zones) -> Bools:
    """Say which nodes the asset can start a wait from: where it is left, or freshly repaired."""
    levels = equations.grid.levels
    # A node on a threshold counts with the zone below it.
    just_below = levels * (1 - _JUST_BELOW * np.sign(levels))
    is_left: Bools = zones.at(just_below) == 0
    is_left[equations.fresh_nodes] = True
    return is_left


def best_zones(equations: Equations, values: Floats) -> Zones:
    """Take the cheapest action at each level. Above the grid, where V is unknown, repair."""
    model = equations.model
    levels = equations.grid.levels
    costs = equations.by_choice(values, levels)  # [choice][node]
    costs[0] = np.where(model.may_leave(levels), values, np.inf)
    node_choices = costs.argmin(axis=0)

    before_change = np.flatnonzero(np.diff(node_choices))
    low, high = _narrow_changes(
        equations,
        values,
        low=levels[before_change],
        high=levels[before_change + 1],
        choices_at_low=node_choices[before_change],
    )
    thresholds = (low + high) / 2
    is_forced = model.may_leave(low) != model.may_leave(high)
    thresholds[is_forced] = model.failure_level
    choices = np.append(node_choices[0], node_choices[before_change + 1])

    if node_choices[-1] == 0:
        cheapest_repair = costs[1:, -1].argmin() + 1
        return Zones(np.append(thresholds, levels[-1]), np.append(choices, cheapest_repair))
    return Zones(thresholds, choices)


def _narrow_changes(
    equations: Equations, values: Floats, low: Floats, high: Floats, choices_at_low: Ints
) -> tuple[Floats, Floats]:
    """Narrow each range of levels to where the cheapest choice first changes within it."""
    ranges = np.arange(len(low))
    for _ in range(_SECTIONINGS):
        points = low[:, None] + (high - low)[:, None] * _SECTIONS  # [range][point]
        choices = equations.by_choice(values, points).argmin(axis=0)
        has_changed = choices != choices_at_low[:, None]
        # The ends are known, whatever rounding says.
        has_changed[:, 0] = False
        has_changed[:, -1] = True
        first = has_changed.argmax(axis=1)
        low, high = points[ranges, first - 1], points[ranges, first]
    return low, high
