"""The best threshold that keeps limits on the risk and on the parts of the cost.

One scan gives every threshold's measures. The cheapest that keeps the limits is then sharpened: to
where a limit is just met, or else to the bottom of its valley. A limit's shadow price is the slope
of the cost against its measure, as the threshold moves.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from formulations.common.family import Request
from formulations.pavement import integral
from formulations.pavement.integral import CostedPolicy
from formulations.pavement.volterra import CycleEquation, CycleGrid
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, blame
from mdp_models.pavement import PavementPolicy

_MEASURES = ("risk", "user_cost", "repair_cost")
# One threshold's measures come from a single grid, eight times as fine as the scan.
_CELLS = 8_192
# A limit is kept by this share of its level, to allow for that grid's error.
_MARGIN = 1e-6
# They leave 1e-12 of a bracket that is a few of the scan's cells wide.
_HALVINGS = 40
# The fall moves by this share for a slope: little for the curvature, and much for the rounding.
_NUDGE = 1e-4
# The scan is rough, so the search covers so many of its cells to either side of its best.
_NEARBY_CELLS = 2


def optimize(
    equation: CycleEquation, whole: CycleGrid, tolerance: float, request: Request
) -> tuple[CostedPolicy, dict[str, float]]:
    """Return the best policy within the request's limits, and their shadow prices.

    ``whole`` is the scan of every threshold on the scale.
    """
    limits = request.limits
    _check(equation, limits)
    prices = {limit.name: 0.0 for limit in limits}
    free = _free_optimum_within_limits(equation, whole, tolerance, request)
    if free:
        return free, prices

    scanned = _by_threshold(equation, whole)
    costs = np.where(_are_kept(limits, scanned), scanned["cost"], np.inf)
    if _are_kept(limits, _abandoned(equation, whole)):
        never = integral.price(equation, PavementPolicy(None), tolerance, request.deadline)
        if never.cost <= costs.min():
            return never, prices
    if np.isinf(costs.min()):
        nearest = functools.partial(_nearest_level, equation, whole)
        raise blame(limits, nearest, term("threshold"))

    drop, binding = _sharpened(equation, limits, whole.edges, costs)
    if binding:
        prices[binding.name] = _shadow_price(equation, drop, binding.measure)
    policy = PavementPolicy(equation.model.restored_level - drop)
    return integral.price(equation, policy, tolerance, request.deadline), prices


def measures(equation: CycleEquation, costed: CostedPolicy) -> dict[str, float]:
    """Return the parts of a policy's cost, and its risk if there is a failure level."""
    if costed.policy.threshold is None:
        on_grid = _abandoned(equation, costed.grid)
    else:
        on_grid = _at(equation, equation.model.allowed_drop(costed.policy))
    # The users' part is what is left, so that the two sum to the cost exactly.
    found = {
        "user_cost": costed.cost - on_grid["repair_cost"],
        "repair_cost": on_grid["repair_cost"],
    }
    if "risk" in on_grid:
        found["risk"] = on_grid["risk"]
    return found


def _check(equation: CycleEquation, limits: Sequence[Limit]) -> None:
    for limit in limits:
        if limit.measure not in _MEASURES:
            raise unknown_name(say("measure"), limit.measure, _MEASURES)
        if limit.measure == "risk" and equation.model.failure_level is None:
            raise ModelError(
                say("risk is the share of time below failure_level: give the model one")
            )


def _free_optimum_within_limits(
    equation: CycleEquation, whole: CycleGrid, tolerance: float, request: Request
) -> CostedPolicy | None:
    """Return the optimum without limits, if there is one and it happens to keep them."""
    if not request.limits:
        return integral.optimize(equation, whole, tolerance, request.deadline)
    try:
        free = integral.optimize(equation, whole, tolerance, request.deadline)
        return free if _are_kept(request.limits, measures(equation, free)) else None
    except ModelError:  # With limits, an optimum may yet lie above the bottom of the scale.
        return None


def _by_threshold(equation: CycleEquation, grid: CycleGrid) -> dict[str, Floats]:
    """Return the measures of repairing at the end of each cell."""
    model = equation.model
    cycles = grid.cycles
    found = {
        "cost": cycles.repaired(model),
        "user_cost": cycles.user_costs / cycles.spent,
        "repair_cost": model.full_repair_cost * (1 - cycles.spent) / cycles.spent,
    }
    if model.failure_level is not None:
        found["risk"] = equation.time_in_failure(grid) / cycles.spent
    return found


def _at(equation: CycleEquation, drop: float) -> dict[str, float]:
    """Return the measures of repairing after one fall, on a fine grid."""
    found = _by_threshold(equation, equation.solve(drop, _CELLS))
    return {name: float(by_cell[-1]) for name, by_cell in found.items()}


def _abandoned(equation: CycleEquation, whole: CycleGrid) -> dict[str, float]:
    """Return the measures of never repairing, from a grid over the whole scale."""
    cycles = whole.cycles
    found = {"user_cost": float(cycles.abandoned(equation.model)[-1]), "repair_cost": 0.0}
    if equation.model.failure_level is not None:
        on_the_way_down = equation.time_in_failure(whole)[-1]
        found["risk"] = float(on_the_way_down + 1 - cycles.spent[-1])  # and all the time after
    return found


def _excess(limits: Sequence[Limit], found: Mapping[str, Any]) -> Floats:
    """Return each limit's excess as a share of its level, with a margin for the grid's error.

    That is by [limit] for one policy's measures, and by [limit][threshold] for arrays of them.
    """
    by_limit = []
    for limit in limits:
        by_side = []
        for sign, level in limit.sides():
            excess = sign * (found[limit.measure] - level)
            # A level of 0 has no share to take, and no room for a margin.
            by_side.append(excess / abs(level) + _MARGIN if level else excess)
        by_limit.append(np.max(by_side, axis=0))
    return np.array(by_limit)


def _are_kept(limits: Sequence[Limit], found: Mapping[str, Any]) -> Any:
    """Say whether some measures keep every limit. Arrays of measures give an array."""
    return _excess(limits, found).max(axis=0) <= 0


def _sharpened(
    equation: CycleEquation, limits: Sequence[Limit], edges: Floats, costs: Floats
) -> tuple[float, Limit | None]:
    """Return the best fall near the scan's best, and the limit that stops it going further.

    ``costs`` is that of repairing at each edge but the first, and infinite past a limit.
    """
    from scipy.optimize import minimize_scalar

    def cost_at(drop: float) -> float:
        return _at(equation, drop)["cost"]

    def excess_at(drop: float) -> Floats:
        return _excess(limits, _at(equation, drop))

    best_edge = int(costs.argmin()) + 1
    low = edges[max(best_edge - _NEARBY_CELLS, 1)]
    high = edges[min(best_edge + _NEARBY_CELLS, len(costs))]
    cheapest = minimize_scalar(cost_at, bounds=(low, high), method="bounded").x
    if excess_at(cheapest).max() <= 0:
        return float(cheapest), None

    # Close in on where a limit is just met, from a fall on each side of that.
    inside = min((low, edges[best_edge], high), key=lambda drop: excess_at(drop).max())
    outside = cheapest
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if excess_at(middle).max() <= 0:
            inside = middle
        else:
            outside = middle
    return float(inside), limits[int(excess_at(outside).argmax())]


def _shadow_price(equation: CycleEquation, drop: float, measure: str) -> float:
    """Return the slope of the cost against a measure, as the threshold moves about a fall."""
    before = _at(equation, drop * (1 - _NUDGE))
    after = _at(equation, drop * (1 + _NUDGE))
    return (after["cost"] - before["cost"]) / (after[measure] - before[measure])


def _nearest_level(
    equation: CycleEquation, whole: CycleGrid, limit: Limit, sign: int, given: Sequence[Limit]
) -> float | None:
    """Return the least (sign 1) or greatest level of a limit's measure that keeps ``given``."""
    scanned = _by_threshold(equation, whole)
    never = _abandoned(equation, whole)
    by_policy = {name: np.append(scanned[name], level) for name, level in never.items()}
    levels = by_policy[limit.measure]
    if given:
        levels = levels[_are_kept(given, by_policy)]
    if not levels.size:
        return None
    return sign * float((sign * levels).min())
