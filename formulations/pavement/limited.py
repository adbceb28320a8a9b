"""The best threshold that keeps limits on the risk and on the parts of the cost.

One scan gives every threshold's measures. The cheapest that keeps the limits is then sharpened: to
where a limit is just met, or else to the bottom of its valley. A limit's shadow price is the slope
of the cost against its measure, as the threshold moves.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from formulations.common.family import Request
from formulations.pavement import integral
from formulations.pavement.integral import CostedPolicy
from formulations.pavement.volterra import CycleEquation, CycleGrid
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.limits import Limit, blame
from mdp_models.pavement import PavementPolicy

_MEASURES = ("risk", "user_cost", "repair_cost")
_CELLS = 8_192
_HALVINGS = 40
_NUDGE = 1e-4
_MARGIN = 1e-6


def optimize(
    equation: CycleEquation, whole: CycleGrid, tolerance: float, request: Request
) -> tuple[CostedPolicy, dict[str, float]]:
    """Return the best policy within the request's limits, and their shadow prices."""
    model, limits, deadline = equation.model, request.limits, request.deadline
    _check(equation, limits)
    prices = dict.fromkeys((limit.name for limit in limits), 0.0)
    try:
        free = integral.optimize(equation, whole, tolerance, deadline)
        if not limits or _excess(limits, measures(equation, free)).max() <= 0:
            return free, prices
    except ModelError:  # With limits, an optimum may yet lie above the bottom of the scale.
        if not limits:
            raise
    scanned = _by_threshold(equation, whole)
    costs = np.where(_excess(limits, scanned).max(axis=0) <= 0, scanned["cost"], np.inf)
    never = None
    if _excess(limits, _abandoned(equation, whole)).max() <= 0:
        never = integral.price(equation, PavementPolicy(None), tolerance, deadline)
    if never and never.cost <= costs.min():
        return never, prices
    if np.isinf(costs.min()):
        raise blame(limits, lambda *asked: _nearest(equation, whole, *asked), "threshold")
    drop, binding = _sharpened(equation, limits, whole.edges, costs)
    if binding:
        before, after = (_at(equation, drop * (1 + side * _NUDGE)) for side in (-1, 1))
        change = after[binding.measure] - before[binding.measure]
        prices[binding.name] = (after["cost"] - before["cost"]) / change
    policy = PavementPolicy(model.restored_level - drop)
    return integral.price(equation, policy, tolerance, deadline), prices


def measures(equation: CycleEquation, priced: CostedPolicy) -> dict[str, float]:
    """Return the parts of a policy's cost, and its risk if there is a failure level."""
    model, policy = equation.model, priced.policy
    if policy.threshold is None:
        found = _abandoned(equation, priced.grid)
    else:
        found = _at(equation, model.allowed_drop(policy))
    risk = {"risk": found["risk"]} if "risk" in found else {}
    return {
        "user_cost": priced.cost - found["repair_cost"],
        "repair_cost": found["repair_cost"],
        **risk,
    }


def _check(equation: CycleEquation, limits: Sequence[Limit]) -> None:
    for limit in limits:
        if limit.measure not in _MEASURES:
            raise unknown_name("measure", limit.measure, _MEASURES)
        if limit.measure == "risk" and equation.model.failure_level is None:
            raise ModelError("risk is the share of time below failure_level: give the model one")


def _by_threshold(equation: CycleEquation, grid: CycleGrid) -> dict[str, Floats]:
    """Return the measures of repairing at the end of each cell."""
    model, cycles = equation.model, grid.cycles
    found = {"cost": cycles.repaired(model), "user_cost": cycles.user_costs / cycles.spent}
    found["repair_cost"] = model.full_repair_cost * (1 - cycles.spent) / cycles.spent
    if model.failure_level is not None:
        found["risk"] = equation.time_in_failure(grid) / cycles.spent
    return found


def _at(equation: CycleEquation, drop: float) -> dict[str, float]:
    found = _by_threshold(equation, equation.solve(drop, _CELLS))
    return {name: float(each[-1]) for name, each in found.items()}


def _abandoned(equation: CycleEquation, whole: CycleGrid) -> dict[str, float]:
    found = {"user_cost": float(whole.cycles.abandoned(equation.model)[-1]), "repair_cost": 0.0}
    if equation.model.failure_level is not None:
        found["risk"] = float(equation.time_in_failure(whole)[-1] + 1 - whole.cycles.spent[-1])
    return found


def _excess(limits: Sequence[Limit], found: Mapping[str, Any]) -> Floats:
    """Return each limit's excess as a share of its level, with a margin for the grid's error."""
    sides = (
        [
            sign * (found[x.measure] - at) / (abs(at) or 1) + _MARGIN * bool(at)
            for sign, at in x.sides()
        ]
        for x in limits
    )
    return np.array([np.max(each, axis=0) for each in sides])


def _sharpened(
    equation: CycleEquation, limits: Sequence[Limit], edges: Floats, costs: Floats
) -> tuple[float, Limit | None]:
    """Return the best fall near the scan's best, and the limit that stops it going further."""
    from scipy.optimize import minimize_scalar

    cell = int(costs.argmin()) + 1
    low, high = edges[max(cell - 2, 1)], edges[min(cell + 2, len(costs))]
    free = minimize_scalar(
        lambda x: _at(equation, x)["cost"], bounds=(low, high), method="bounded"
    ).x
    if _excess(limits, _at(equation, free)).max() <= 0:
        return float(free), None
    kept = min((low, edges[cell], high), key=lambda x: _excess(limits, _at(equation, x)).max())
    for _ in range(_HALVINGS):
        middle = (kept + free) / 2
        is_kept = _excess(limits, _at(equation, middle)).max() <= 0
        kept, free = (middle, free) if is_kept else (kept, middle)
    return float(kept), limits[int(_excess(limits, _at(equation, free)).argmax())]


def _nearest(
    equation: CycleEquation, whole: CycleGrid, limit: Limit, sign: int, given: Sequence[Limit]
) -> float | None:
    never = _abandoned(equation, whole)
    found = {x: np.append(_by_threshold(equation, whole)[x], level) for x, level in never.items()}
    levels = (
        found[limit.measure][_excess(given, found).max(axis=0) <= 0]
        if given
        else found[limit.measure]
    )
    return sign * float((sign * levels).min()) if levels.size else None
