"""The model on a table of levels and waits, as a sparse MDP for the occupation LP.

A state is a level found, or a fresh level: the start, or the end of a repair. A level between two
nodes counts toward both, in proportion to its nearness, so that no weight is negative. A wait tau
is discounted by exp(-rho tau). A repair takes no time, but every pair needs a discount below 1: so
a repair borrows a factor from the wait that follows it, and the measures of the levels found are
scaled by that factor to match. All totals are exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from formulations.impulse.equations import COSTS, action_names
from formulations.impulse.quadrature import Fineness, gauss, levels_passed
from formulations.impulse.running import RunningCost, TimePast
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure, SparseMDP

_CELL_POINTS = 3
_NEGLIGIBLE = 1e-9
_SCORES = np.linspace(-6.5, 6.5, 9)  # normal scores, out to a chance well under _NEGLIGIBLE
PROHIBITIVE = 1e5
_FINENESS = Fineness(3)


@dataclass(frozen=True, eq=False)
class Lowered:
    """The MDP, whose states are ``levels`` and then ``fresh``, with each pair's choice and wait."""

    scales: ModelScales
    mdp: SparseMDP
    levels: Floats
    fresh: Floats
    choices: Ints
    waits: Floats


def lower(scales: ModelScales, levels: Floats, candidates: Floats) -> Lowered:
    """Build the MDP. ``candidates`` has a row of waits for each level, then each fresh level."""
    model, count = scales.model, len(levels)
    fresh, entries = np.unique(model.fresh_levels, return_inverse=True)
    starts = np.append(levels, fresh)
    states, waits, rows, amounts = _waiting_pairs(scales, levels, starts, candidates)
    borrowed = np.exp(-model.discount_rate * candidates.min() / 2)
    discounts = np.exp(-model.discount_rate * waits) / np.where(states < count, 1, borrowed)

    methods, found = np.divmod(np.arange(len(model.repairs) * count), count)
    bills = np.hstack([cost(levels) for cost in scales.repair_costs])
    bills = np.minimum(bills, 100 * PROHIBITIVE * scales.scale)
    amounts = {name: np.append(each, np.zeros(len(found))) for name, each in amounts.items()}
    amounts["repair_cost"] = np.append(np.zeros(len(waits)), bills)
    amounts["cost"] = np.sum([amounts[name] for name in COSTS], axis=0)
    restoring = sparse.eye_array(len(starts), format="csr")[count + entries[1:][methods]]
    waiting = sparse.csr_array(np.pad(rows, ((0, 0), (0, len(fresh)))))

    choices = np.append(np.zeros(len(waits), dtype=np.int64), methods + 1)
    states, waits = np.append(states, found), np.append(waits, np.zeros(len(found)))
    order = np.argsort(states, kind="stable")
    scale = np.where(states < count, borrowed, 1)
    names = action_names(model)
    labels = [names[c] if c else f"wait {w:.6g}" for c, w in zip(choices, waits, strict=True)]
    action_labels, actions = np.unique(labels, return_inverse=True)
    mdp = SparseMDP(
        pair_states=states[order],
        pair_actions=actions[order],
        transitions=sparse.vstack([waiting, restoring], format="csr")[order],
        discount=np.append(discounts, np.full(len(found), borrowed))[order],
        initial=1.0 * (np.arange(len(starts)) == count + entries[0]),
        measures={name: Measure((scale * each)[order]) for name, each in amounts.items()},
        objective="cost",
        state_labels=[*(f"found {z:.10g}" for z in levels), *(f"fresh {z:.10g}" for z in fresh)],
        action_labels=action_labels.tolist(),
    )
    return Lowered(scales, mdp, levels, fresh, choices[order], waits[order])


def _waiting_pairs(
    scales: ModelScales, levels: Floats, starts: Floats, candidates: Floats
) -> tuple[Ints, Floats, Floats, dict[str, Floats]]:
    """Return the state, wait, transition row and measures of each wait that is worth offering."""
    model = scales.model
    candidates = np.sort(candidates, axis=1)
    states, columns = np.nonzero(
        np.diff(np.log(np.minimum(candidates, 1e300)), prepend=-1e3) > 1e-4
    )
    waits = candidates[states, columns]
    times = scales.time_edges(candidates.min() / 4, scales.longest)
    user = RunningCost(model, starts, times, scales.user_breaks, _FINENESS).until(states, waits)
    elapsed, discounts = np.minimum(waits, scales.longest), np.exp(-model.discount_rate * waits)
    # The top node would understate the cost of whatever passes it.
    escapes = discounts * model.deterioration.chance_past(levels[-1], starts[states], elapsed)
    kept = (escapes < 1e3 * _NEGLIGIBLE) & (user < PROHIBITIVE * scales.scale)
    # A node speaks for the levels around it, so the one at a forced repair is repaired too.
    kept &= model.may_leave(np.nextafter(starts[states], np.inf))
    if not scales.diverges:  # A wait that is as good as endless only muddles the policy.
        kept &= np.isinf(waits) | (discounts > 1e3 * _NEGLIGIBLE)
    states, waits = states[kept], waits[kept]
    amounts = {"user_cost": user[kept], "inspection_cost": model.inspection_cost * discounts[kept]}
    if model.failure_level is not None:
        amounts["risk"] = TimePast(model, model.failure_level, starts).until(states, waits)
    return states, waits, _transitions(scales, levels, starts[states], elapsed[kept]), amounts


def _transitions(scales: ModelScales, levels: Floats, starts: Floats, elapsed: Floats) -> Floats:
    """Weigh each node by the drop in the mean chance of being past the cells on its two sides.

    That chance may fall from 1 to 0 within a sliver of a wide cell. A rule that missed the fall
    would let short waits stop all ageing, so the cells are cut at the law's own quantiles.
    """
    law, axis = scales.model.deterioration, scales.axis
    positions, count = axis.position(levels), len(starts)
    quantiles = levels_passed(law, ndtr(-_SCORES), starts[:, None], elapsed[:, None])
    cuts = axis.position(quantiles).clip(positions[0], positions[-1])
    edges = np.sort(np.hstack([np.tile(positions, (count, 1)), cuts]))
    lows, widths = edges[:, :-1], np.diff(edges)
    # Outside the quantiles, the chance is as good as 1 or 0.
    areas = np.where(lows < cuts[:, :1], widths, 0)
    pairs, pieces = np.nonzero((lows >= cuts[:, :1]) & (lows < cuts[:, -1:]) & (widths > 0))
    nodes, weights = gauss(_CELL_POINTS)
    inside = axis.level(lows[pairs, pieces, None] + widths[pairs, pieces, None] * nodes)
    chances = law.chance_past(inside, starts[pairs, None], elapsed[pairs, None])
    areas[pairs, pieces] = widths[pairs, pieces] * (chances @ weights)
    cells = np.searchsorted(positions[1:-1], lows, side="right")
    past = np.zeros((count, len(levels) - 1))
    np.add.at(past, (np.arange(count)[:, None], cells), areas)
    rows = -np.diff(past / np.diff(positions), prepend=1, append=0)
    rows[rows < _NEGLIGIBLE] = 0
    return rows / rows.sum(axis=1, keepdims=True)
