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
from mdp_models.pavement import PavementModel, PavementPolicy

MOST_CELLS = 2**17
_FEWEST_CELLS = 128
_SCAN_CELLS = 1024
_TOO_CLOSE = 32
_MOST_ZOOMS = 6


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
    """Return a policy's cost to a relative tolerance."""
    model, cells = equation.model, _FEWEST_CELLS
    costs: list[float] = []
    while cells <= MOST_CELLS:
        deadline.check()
        grid = equation.solve(model.allowed_drop(policy), cells)
        costs.append(bounded(grid.cycles.cost(model, policy)[-1]))
        if len(costs) >= 3:
            before, last = np.diff(costs[-3:])
            # The change before the last guards against two grids that agree by luck.
            error = max(abs(last), abs(before) / 4, 1e-12 * abs(costs[-1]))
            if error <= tolerance * abs(costs[-1]):
                return CostedPolicy(policy, costs[-1] + last / 3, error, grid)
        cells *= 2
    raise SolverError(
        f"the cost did not settle to {tolerance:g} on {MOST_CELLS:,} cells (it is near "
        f"{costs[-1]:.6g}): loosen tolerance, or look for a user_cost that diverges"
    )


def scan(equation: CycleEquation) -> CycleGrid:
    """Solve for every threshold on the scale."""
    return equation.solve(equation.model.span, _SCAN_CELLS)


def optimize(
    equation: CycleEquation, whole: CycleGrid, tolerance: float, deadline: Deadline
) -> CostedPolicy:
    """Return the best threshold, or never repairing if that is cheaper."""
    model, cycles = equation.model, whole.cycles
    never, costs = cycles.abandoned(model)[-1], cycles.repaired(model)
    drop, best = _best_turn(equation, whole), None
    if drop is not None:
        for _ in range(2):  # J is flat at its least, so a rough b gives J closely, and J gives b
            best = price(equation, _threshold(model, drop), tolerance, deadline)
            drop = _root(equation, best.cost, drop)
        if best and abs(drop / model.allowed_drop(best.policy) - 1) > tolerance**0.5 / 10:
            best = price(equation, _threshold(model, drop), tolerance, deadline)
    rival = min(never, costs[-1])
    if best and (best.cost <= rival or math.isclose(best.cost, rival, rel_tol=tolerance)):
        return best
    if costs[-1] < never:
        raise at_the_bottom(model)
    abandoned = price(equation, PavementPolicy(None), tolerance, deadline)
    return best if best and best.cost < abandoned.cost else abandoned


def _threshold(model: PavementModel, drop: float) -> PavementPolicy:
    return PavementPolicy(model.restored_level - drop)


def _interest(model: PavementModel, costs: Any) -> Any:
    return model.discount_rate * (costs + model.full_repair_cost)


def _best_turn(equation: CycleEquation, grid: CycleGrid) -> float | None:
    """Return the fall at the scan's least local minimum, zooming in if it is near no fall."""
    for _ in range(_MOST_ZOOMS):
        costs = grid.cycles.repaired(equation.model)
        is_rising = grid.cost_rates >= _interest(equation.model, costs)
        turns = np.flatnonzero(is_rising & ~np.append(False, is_rising[:-1]))
        if not turns.size:
            return None
        turn = turns[costs[turns].argmin()]
        if turn >= _TOO_CLOSE:
            return float(grid.edges[turn])
        grid = equation.solve(grid.edges[2 * _TOO_CLOSE], _SCAN_CELLS)
    raise SolverError(
        "the best threshold is too close to restored_level to find: repairing at the first sign "
        "of damage pays, so check the costs' units"
    )


def _root(equation: CycleEquation, cost: float, near: float) -> float:
    from scipy.optimize import brentq

    def slope(drop: float) -> float:
        return equation.cost_rate(drop) - _interest(equation.model, cost)

    for reach in (1.04, 1.2, 2):
        low, high = near / reach, min(near * reach, equation.model.span)
        if slope(low) < 0 <= slope(high):
            root = brentq(slope, low, high, xtol=1e-11 * near)
            return root * (1 - 1e-10)  # on the cheap side, should the user cost step up here
    raise SolverError("the best threshold could not be bracketed: is user_cost erratic there?")


def values(
    equation: CycleEquation, priced: CostedPolicy, points: int = 64
) -> tuple[Floats, Floats]:
    """Return levels from the restored one down to the cycle's end, and the cost from each."""
    model, grid, cells = equation.model, priced.grid, len(priced.grid.times)
    at_end = priced.cost + model.full_repair_cost
    if priced.policy.threshold is None:
        at_end = model.cost_rate(np.array([model.span]))[0] / model.discount_rate
    starts = np.arange(0, cells + 1, cells // points)
    net = grid.cost_rates - grid.rate * at_end
    costs = np.array([at_end + net[start:] @ grid.times[: cells - start] for start in starts])
    costs[0] = priced.cost
    return model.restored_level - grid.edges[starts], costs


def cycle_length(model: PavementModel, drop: float) -> tuple[float, float]:
    """Return the mean and standard deviation of a cycle, from U at two slight discount rates."""
    slight = 1e-4 * model.deterioration.mean_rate / drop
    # U / rate = E T - rate * E T^2 / 2 + rate^2 * E T^3 / 6 - ...
    at = [CycleEquation(model, k * slight).times(drop, _SCAN_CELLS).sum() for k in (0, 1, 2)]
    square = (3 * at[0] - 4 * at[1] + at[2]) / slight
    return at[0], math.sqrt(max(square - at[0] ** 2, 0))
