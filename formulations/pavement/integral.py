"""The best threshold from the integral equation, on grids that size themselves.

J'(b) has the sign of  cost rate at b - rate * (J + F):  repair once waiting costs users more than
the interest on a repair and all that follows it. A scan finds every b where that turns positive,
and the best is sharpened by solving it. The cells then double until J settles to the tolerance. The
answer is Richardson's extrapolation, and its error is put at the whole of the last change.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.common.family import Deadline
from formulations.pavement.cycle import at_the_bottom, bounded
from formulations.pavement.volterra import CycleEquation, CycleGrid
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.pavement import PavementModel, PavementPolicy

# A cost is found on the fewest cells, and then on up to ten doublings of them.
_FEWEST_CELLS = 128
MOST_CELLS = 2**17
# The equation is of second order: doubling the cells divides the error by 4.
_ERROR_RATIO = 4
# No error is put below this share of the cost, which allows for rounding in sums over the cells.
_LEAST_ERROR = 1e-12
# A scan need only find the right valley. On the usual scale its cells are under 0.01 wide.
_SCAN_CELLS = 1024
# A turn in so few cells from no fall is placed too roughly, so the scan zooms in on twice as many.
_TOO_CLOSE = 32
# Each zoom magnifies 16 times, so the last scan covers a millionth of the scale.
_MOST_ZOOMS = 6
# Factors by which a bracket reaches to either side of a turn. The first passes one cell in 32.
_BRACKET_REACHES = (1.04, 1.2, 2)
# The root is found to this share of the fall, well within the step back that follows.
_ROOT_TOLERANCE = 1e-11
_STEP_BACK = 1e-10
# The pieces into which ``values`` cuts a cycle. It divides every count of cells.
_VALUE_STEPS = 64
# A discount rate that takes off this share in one cycle: little, so that the series in the rate can
# be cut short, but enough for differences to keep their digits.
_SLIGHT_DISCOUNT = 1e-4


@dataclass(frozen=True, eq=False)
class CostedPolicy:
    """A policy's life-cycle cost, with its estimated error and the finest grid used."""

    policy: PavementPolicy
    cost: float
    error: float
    grid: CycleGrid


def price(
    equation: CycleEquation, policy: PavementPolicy, tolerance: float, deadline: Deadline
) -> CostedPolicy:
    """Return a policy's cost to a relative tolerance, doubling the cells until it settles."""
    model = equation.model
    costs: list[float] = []
    cells = _FEWEST_CELLS
    while cells <= MOST_CELLS:
        deadline.check()
        grid = equation.solve(model.allowed_drop(policy), cells)
        cost = bounded(grid.cycles.cost(model, policy)[-1])
        costs.append(cost)
        if len(costs) >= 3:
            change_before, change = np.diff(costs[-3:])
            # The change before the last guards against two grids that agree by luck.
            error = max(abs(change), abs(change_before) / _ERROR_RATIO, _LEAST_ERROR * abs(cost))
            if error <= tolerance * abs(cost):
                extrapolated = cost + change / (_ERROR_RATIO - 1)
                return CostedPolicy(policy, extrapolated, error, grid)
        cells *= 2
    raise SolverError(
        say(
            "the cost did not settle to {tolerance:g} on {cells:,} cells (it is near {cost:.6g}): "
            "loosen tolerance, or look for a user_cost that diverges",
            tolerance=tolerance,
            cells=MOST_CELLS,
            cost=costs[-1],
        )
    )


def scan(equation: CycleEquation) -> CycleGrid:
    """Solve for every threshold on the scale."""
    return equation.solve(equation.model.span, _SCAN_CELLS)


def optimize(
    equation: CycleEquation, whole: CycleGrid, tolerance: float, deadline: Deadline
) -> CostedPolicy:
    """Return the best threshold, or never repairing if that is cheaper. ``whole`` is the scan."""
    model = equation.model
    cycles = whole.cycles
    cost_if_never = cycles.abandoned(model)[-1]
    cost_at_bottom = cycles.repaired(model)[-1]
    rival = min(cost_if_never, cost_at_bottom)

    best = None
    drop = _best_turn(equation, whole)
    if drop is not None:
        best = _sharpened(equation, drop, tolerance, deadline)
        if best.cost <= rival or math.isclose(best.cost, rival, rel_tol=tolerance):
            return best
    if cost_at_bottom < cost_if_never:
        raise at_the_bottom(model)
    # The scan's cost of never repairing was rough, so compare again with an exact one.
    abandoned = price(equation, PavementPolicy(None), tolerance, deadline)
    if best and best.cost < abandoned.cost:
        return best
    return abandoned


def _sharpened(
    equation: CycleEquation, drop: float, tolerance: float, deadline: Deadline
) -> CostedPolicy:
    """Move from a rough fall to the bottom of its valley.

    J is flat at its least, so a rough b gives J closely, and that J gives a much better b.
    """
    model = equation.model

    def repairing_after(fall: float) -> CostedPolicy:
        return price(equation, PavementPolicy(model.restored_level - fall), tolerance, deadline)

    rough = repairing_after(drop)
    drop = _break_even_drop(equation, rough.cost, near=drop)
    better = repairing_after(drop)
    drop = _break_even_drop(equation, better.cost, near=drop)
    # J changes with the square of a move, so a move well under the tolerance's root is not made.
    last_move = abs(drop / model.allowed_drop(better.policy) - 1)
    if last_move > tolerance**0.5 / 10:
        return repairing_after(drop)
    return better


def _interest(model: PavementModel, costs: Any) -> Any:
    """Return what waiting saves a period: the interest on a repair and on all that follows it."""
    return model.discount_rate * (costs + model.full_repair_cost)


def _best_turn(equation: CycleEquation, grid: CycleGrid) -> float | None:
    """Return the fall at the scan's least local minimum, zooming in if it is near no fall."""
    for _ in range(_MOST_ZOOMS):
        costs = grid.cycles.repaired(equation.model)  # by [cell]
        is_rising = grid.cost_rates >= _interest(equation.model, costs)
        was_rising = np.append(False, is_rising[:-1])
        turns = np.flatnonzero(is_rising & ~was_rising)
        if not turns.size:
            return None
        turn = turns[costs[turns].argmin()]
        if turn >= _TOO_CLOSE:
            return float(grid.edges[turn])
        grid = equation.solve(grid.edges[2 * _TOO_CLOSE], _SCAN_CELLS)
    raise SolverError(
        say(
            "the best threshold is too close to restored_level to find: repairing at the first "
            "sign of damage pays, so check the costs' units"
        )
    )


def _break_even_drop(equation: CycleEquation, cost: float, near: float) -> float:
    """Return the nearby fall at which users lose just what waiting saves, given J as ``cost``."""
    from scipy.optimize import brentq

    def loss_from_waiting(drop: float) -> float:
        return equation.cost_rate(drop) - _interest(equation.model, cost)

    for reach in _BRACKET_REACHES:
        low = near / reach
        high = min(near * reach, equation.model.span)
        if loss_from_waiting(low) < 0 <= loss_from_waiting(high):
            root = brentq(loss_from_waiting, low, high, xtol=_ROOT_TOLERANCE * near)
            return root * (1 - _STEP_BACK)  # on the cheap side, should the user cost step up here
    raise SolverError(say("the best threshold could not be bracketed: is user_cost erratic there?"))


def values(equation: CycleEquation, costed: CostedPolicy) -> tuple[Floats, Floats]:
    """Return levels from the restored one down to the cycle's end, and the cost from each.

    That is the cost from the cycle's end, plus what users pay until then above the interest on it.
    """
    model = equation.model
    grid = costed.grid
    cells = len(grid.times)
    if costed.policy.threshold is None:
        at_end = model.cost_rate(np.array([model.span]))[0] / model.discount_rate
    else:
        at_end = costed.cost + model.full_repair_cost
    above_interest = grid.cost_rates - grid.rate * at_end  # by [cell]
    starts = np.arange(0, cells + 1, cells // _VALUE_STEPS)
    # The law of the fall is the same from every level, so the times only shift with the start.
    until_end = [above_interest[start:] @ grid.times[: cells - start] for start in starts]
    costs = at_end + np.array(until_end)
    costs[0] = costed.cost  # which is extrapolated, and so more exact
    return model.restored_level - grid.edges[starts], costs


def cycle_length(model: PavementModel, drop: float) -> tuple[float, float]:
    """Return the mean and standard deviation of a cycle's length T.

    Its discounted length is  E T - rate * E T^2 / 2 + ..., so the slope at a rate of 0 gives E T^2.
    """

    def discounted_length(rate: float) -> float:
        return CycleEquation(model, rate).times(drop, _SCAN_CELLS).sum()

    slight = _SLIGHT_DISCOUNT * model.deterioration.mean_rate / drop
    mean = discounted_length(0.0)
    # Minus twice the slope, by the one-sided difference of second order.
    mean_square = (
        3 * mean - 4 * discounted_length(slight) + discounted_length(2 * slight)
    ) / slight
    return mean, math.sqrt(max(mean_square - mean**2, 0))
