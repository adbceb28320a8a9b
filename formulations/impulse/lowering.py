"""The model on a table of levels and waits, as a sparse MDP for the occupation LP.

A state is a level found, or a fresh level: the start, or the end of a repair. A level between two
nodes counts toward both, in proportion to its nearness, so that no weight is negative. A wait tau
is discounted by exp(-rho tau). A repair takes no time, but every pair needs a discount below 1: so
a repair borrows a factor from the wait that follows it, and the measures of the levels found are
scaled by that factor to match. All totals are exact.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from formulations.impulse.equations import COSTS, action_names
from formulations.impulse.quadrature import Fineness, gauss, levels_passed
from formulations.impulse.running import RunningCost, TimePast
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure, SparseMDP

_CELL_POINTS = 3  # Gauss points in each piece of a cell, over which a chance is smooth
_NEGLIGIBLE = 1e-9  # A transition this unlikely is dropped, as the LP solver would drop it.
_SLIGHT = 1e3 * _NEGLIGIBLE  # a discounted chance that is far under the LP's tolerance
_SCORES = np.linspace(-6.5, 6.5, 9)  # normal scores, out to a chance well under _NEGLIGIBLE
PROHIBITIVE = 1e5  # times the model's scale of cost: a good rule all but never pays so much
_DEAREST_BILL = 100 * PROHIBITIVE  # Bills are capped well past that, to keep the LP well scaled.
_FINENESS = Fineness(3)  # of the user cost's quadrature, which stays fixed as the mesh is refined
_SAME_WAIT = 1e-4  # Waits this close in logarithm would only give the LP near-equal columns.
_ENDLESS_WAIT = 1e300  # stands for infinity, so that two endless waits differ by 0
_LOG_OF_NO_WAIT = -1e3  # under the logarithm of any positive float
_FIRST_PANEL = 4  # The first panel of time is at least this many times shorter than any wait.


@dataclass(frozen=True, eq=False)
class Lowered:
    """The MDP, whose states are ``levels`` and then ``fresh``, with each pair's choice and wait.

    A choice is 0 to wait, or m to repair by method m. A repair's wait is 0.
    """

    scales: ModelScales
    mdp: SparseMDP
    levels: Floats
    fresh: Floats
    choices: Ints
    waits: Floats


class _WaitingPairs(NamedTuple):
    """The waits on offer. ``transitions`` is [pair][level], and the rest have an entry a pair."""

    states: Ints
    waits: Floats
    transitions: Floats
    amounts: dict[str, Floats]


def lower(scales: ModelScales, levels: Floats, candidates: Floats) -> Lowered:
    """Build the MDP. ``candidates`` has a row of waits for each level, then each fresh level."""
    model = scales.model
    level_count = len(levels)
    fresh, places = np.unique(model.fresh_levels, return_inverse=True)
    fresh_states = level_count + places  # the state at the start, then after each way to repair
    starts = np.append(levels, fresh)

    # The pairs are listed with the waits first, and then each method at each level found.
    waiting = _waiting_pairs(scales, levels, starts, candidates)
    methods, found = np.divmod(np.arange(len(model.repairs) * level_count), level_count)
    states = np.append(waiting.states, found)
    waits = np.append(waiting.waits, np.zeros(len(found)))
    choices = np.append(np.zeros(len(waiting.waits), dtype=np.int64), methods + 1)

    after_waiting = sparse.csr_array(np.pad(waiting.transitions, ((0, 0), (0, len(fresh)))))
    after_repair = sparse.eye_array(len(starts), format="csr")[fresh_states[methods + 1]]
    transitions = sparse.vstack([after_waiting, after_repair], format="csr")

    # A repair borrows the discount of half the shortest wait, and a fresh level's wait repays it.
    borrowed = np.exp(-model.discount_rate * candidates.min() / 2)
    repaid = np.where(waiting.states < level_count, 1, borrowed)
    wait_discounts = np.exp(-model.discount_rate * waiting.waits) / repaid
    discounts = np.append(wait_discounts, np.full(len(found), borrowed))
    scale = np.where(states < level_count, borrowed, 1)
    amounts = _amounts(scales, levels, waiting)

    initial = np.zeros(len(starts))
    initial[fresh_states[0]] = 1
    action_labels, actions = np.unique(_pair_labels(scales, choices, waits), return_inverse=True)
    order = np.argsort(states, kind="stable")
    mdp = SparseMDP(
        pair_states=states[order],
        pair_actions=actions[order],
        transitions=transitions[order],
        discount=discounts[order],
        initial=initial,
        measures={name: Measure((scale * each)[order]) for name, each in amounts.items()},
        objective="cost",
        state_labels=_state_labels(levels, fresh),
        action_labels=action_labels.tolist(),
    )
    return Lowered(scales, mdp, levels, fresh, choices[order], waits[order])


def _amounts(scales: ModelScales, levels: Floats, waiting: _WaitingPairs) -> dict[str, Floats]:
    """Return each measure's amount for each pair: the waits, and then the repairs."""
    bills = np.hstack([cost(levels) for cost in scales.repair_costs])
    bills = np.minimum(bills, _DEAREST_BILL * scales.typical_cost)
    amounts = {
        name: np.append(each, np.zeros(len(bills))) for name, each in waiting.amounts.items()
    }
    amounts["repair_cost"] = np.append(np.zeros(len(waiting.waits)), bills)
    amounts["cost"] = np.sum([amounts[name] for name in COSTS], axis=0)
    return amounts


def _pair_labels(scales: ModelScales, choices: Ints, waits: Floats) -> list[str]:
    names = action_names(scales.model)
    labels = []
    for choice, wait in zip(choices, waits, strict=True):
        labels.append(names[choice] if choice else f"wait {wait:.6g}")  # not translated
    return labels


def _state_labels(levels: Floats, fresh: Floats) -> list[str]:
    found_labels = [f"found {level:.10g}" for level in levels]  # not translated
    fresh_labels = [f"fresh {level:.10g}" for level in fresh]  # not translated
    return found_labels + fresh_labels


def _distinct_waits(candidates: Floats) -> tuple[Ints, Floats]:
    """Return the state and the length of each wait, leaving out near repeats within a row."""
    candidates = np.sort(candidates, axis=1)
    log_waits = np.log(np.minimum(candidates, _ENDLESS_WAIT))
    states, columns = np.nonzero(np.diff(log_waits, prepend=_LOG_OF_NO_WAIT) > _SAME_WAIT)
    return states, candidates[states, columns]


def _waiting_pairs(
    scales: ModelScales, levels: Floats, starts: Floats, candidates: Floats
) -> _WaitingPairs:
    """Return the waits that are worth offering. ``starts`` has the level of each state."""
    model = scales.model
    states, waits = _distinct_waits(candidates)
    times = scales.time_edges(candidates.min() / _FIRST_PANEL, scales.longest)
    running_cost = RunningCost(model, starts, times, scales.user_breaks, _FINENESS)
    user_costs = running_cost.until(states, waits)
    elapsed = np.minimum(waits, scales.longest)
    discounts = np.exp(-model.discount_rate * waits)

    # The top node would understate the cost of whatever passes it.
    escapes = discounts * model.deterioration.chance_past(levels[-1], starts[states], elapsed)
    kept = (escapes < _SLIGHT) & (user_costs < PROHIBITIVE * scales.typical_cost)
    # A node speaks for the levels around it, so the one at a forced repair is repaired too.
    kept &= model.may_leave(np.nextafter(starts[states], np.inf))
    if not scales.diverges:  # A wait that is as good as endless only muddles the policy.
        kept &= np.isinf(waits) | (discounts > _SLIGHT)

    states = states[kept]
    waits = waits[kept]
    amounts = {
        "user_cost": user_costs[kept],
        "inspection_cost": model.inspection_cost * discounts[kept],
    }
    if model.failure_level is not None:
        amounts["risk"] = TimePast(model, model.failure_level, starts).until(states, waits)
    transitions = _transitions(scales, levels, starts[states], elapsed[kept])
    return _WaitingPairs(states, waits, transitions, amounts)


def _transitions(scales: ModelScales, levels: Floats, starts: Floats, elapsed: Floats) -> Floats:
    """Return the chance that each wait ends at each node, as [pair][level].

    A node's weight is the drop in the mean chance of being past, from the cell below it to the
    cell above it. That equals sharing each level found between its two nodes by nearness.
    """
    past = _mean_chances_past(scales, levels, starts, elapsed)
    rows = -np.diff(past, prepend=1, append=0)
    rows[rows < _NEGLIGIBLE] = 0
    return rows / rows.sum(axis=1, keepdims=True)


def _mean_chances_past(
    scales: ModelScales, levels: Floats, starts: Floats, elapsed: Floats
) -> Floats:
    """Average the chance of ending past a level over each cell between nodes, as [pair][cell].

    That chance may fall from 1 to 0 within a sliver of a wide cell. A rule that missed the fall
    would let short waits stop all ageing, so the cells are cut at the law's own quantiles.
    """
    law = scales.model.deterioration
    axis = scales.axis
    positions = axis.position(levels)
    pair_count = len(starts)

    # Cut the cells into pieces: [pair][piece].
    quantiles = levels_passed(law, ndtr(-_SCORES), starts[:, None], elapsed[:, None])
    cuts = axis.position(quantiles).clip(positions[0], positions[-1])
    edges = np.sort(np.hstack([np.tile(positions, (pair_count, 1)), cuts]))
    lows = edges[:, :-1]
    widths = np.diff(edges)

    # Integrate the chance over each piece. Outside the quantiles, it is as good as 1 or 0.
    first_cut = cuts[:, :1]
    last_cut = cuts[:, -1:]
    areas = np.where(lows < first_cut, widths, 0)
    pairs, pieces = np.nonzero((lows >= first_cut) & (lows < last_cut) & (widths > 0))
    nodes, weights = gauss(_CELL_POINTS)
    inside = axis.level(lows[pairs, pieces, None] + widths[pairs, pieces, None] * nodes)
    chances = law.chance_past(inside, starts[pairs, None], elapsed[pairs, None])
    areas[pairs, pieces] = widths[pairs, pieces] * (chances @ weights)

    # Add up the pieces of each cell.
    cells = np.searchsorted(positions[1:-1], lows, side="right")
    cell_areas = np.zeros((pair_count, len(levels) - 1))
    np.add.at(cell_areas, (np.arange(pair_count)[:, None], cells), areas)
    return cell_areas / np.diff(positions)
