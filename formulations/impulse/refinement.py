"""Solves on finer and finer grids until the objective settles.

Each round puts panel edges at the last thresholds, divides the panels on which V is rough, and
raises the order of every rule. The error estimate is the largest of the last change in the
objective, a twentieth of the change before it, the roughness of V weighted by how often each panel
is visited, and the slack left in the waits. The grid grows upward while its top matters, so its
edge is never a threshold.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from formulations.impulse.equations import Equations, RuleOnGrid
from formulations.impulse.grid import LevelGrid, evened_around, with_edges
from formulations.impulse.improvement import left_nodes
from formulations.impulse.quadrature import Fineness
from formulations.impulse.scales import FARTHEST_LEVEL, ModelScales
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say
from mdp_models.impulse.policy import Draws

# Solves one grid's equations, given the rule on the last grid. Returns any error of its own too.
SolveOnGrid = Callable[[Equations, RuleOnGrid | None], tuple[RuleOnGrid, float]]

_MOST_STEPS = 9  # By then a rule has some 200 points, and more would hardly help.
_USUAL_LAST_STEP = 2  # Most models have settled by this one.
_MOST_POINTS = 20_000_000  # 160 MB for each array over the quadrature points
_MOST_NODES = 2_000  # The linear system is dense, so its time grows as the cube of this.

# Margins of safety in the error estimate.
_FIRST_CHANGE = 5  # multiplies the first change, which has no other to confirm it
_BEST_GAIN = 20  # A round that seems to shrink the error by more is put down to luck.
_ROUNDING = 1e-10  # of the objective: about the chance that the quadrature leaves out
_TOP_SHARE = 1e-3  # of the allowed error, for levels above the grid: small, as it is not counted

# A panel is divided when its error passes about the allowed one. After the first step the bar is
# high, since the next order alone gains a good deal. Later it is low, since panels' errors add up.
_FIRST_TIME_BAR = 3  # for panels of time: multiplies the allowed error
_LATER_TIME_BAR = 0.1
_FIRST_LEVEL_WEIGHT = 0.1  # for panels of level: multiplies their own error
_LATER_LEVEL_WEIGHT = 3
_FAR_TOO_ROUGH = 100  # times over the bar: more than one halving can be trusted to gain
_LEAST_WEIGHT = 0.01  # keeps values at seldom visited levels within about 100 tolerances


class UnsettledError(SolverError):
    """The finest grid does not meet the tolerance."""


def refine(
    scales: ModelScales,
    edges: Floats,
    time_edges: Floats,
    solve_on: SolveOnGrid,
    tolerance: float,
    draws: Draws = (),
    spare: float = 1,
) -> tuple[RuleOnGrid, float]:
    """Start from these panels of level and of time, and return the last solution and its error.

    At the finest grid, ``spare`` times the tolerance will do.
    """
    objectives: list[float] = []
    priced = None
    error = math.inf
    while len(objectives) < _MOST_STEPS:
        fineness = Fineness(len(objectives))
        grid = LevelGrid(scales.axis, edges, fineness.degree)
        if _is_too_large(grid, time_edges, fineness):
            break
        equations = Equations(scales, grid, time_edges, fineness, draws)
        priced, own_error = solve_on(equations, priced)
        allowed = tolerance * abs(priced.objective)
        if _top_matters(priced, allowed):
            edges = _extended(scales, edges)
            continue  # at the same fineness

        objectives.append(priced.objective)
        roughness, weights = _roughness(priced)
        time_errors = equations.running.roughness(np.abs(priced.visits), priced.waits)
        interpolation_error = roughness @ weights + time_errors.sum()
        error = max(recent_change(objectives, _BEST_GAIN), interpolation_error, own_error)
        error += _ROUNDING * abs(priced.objective)
        if error <= allowed:
            return priced, float(error)

        edges = _refined_levels(priced, roughness * weights, tolerance)
        time_bar = _FIRST_TIME_BAR if fineness.step == 0 else _LATER_TIME_BAR
        time_edges = _halved(time_edges, time_errors > allowed * time_bar)

    if priced and error <= spare * tolerance * abs(priced.objective):
        return priced, float(error)
    raise unsettled(error / abs(objectives[-1]) if objectives else error)


def recent_change(objectives: list[float], best_gain: float) -> float:
    """Return the last change, or the one before over the most that a round can be trusted to gain.

    One change alone may be small by luck, so the first counts several times over.
    """
    changes = np.abs(np.diff(objectives[-3:]))
    if len(changes) == 0:
        return math.inf
    if len(changes) == 1:
        return _FIRST_CHANGE * float(changes[0])
    earlier, last = changes
    return float(max(last, earlier / best_gain))


def unsettled(error: float) -> UnsettledError:
    """Build the error for a tolerance that the finest grid does not meet."""
    if math.isinf(error):
        return UnsettledError(
            say(
                "the finest grid does not meet the tolerance: raise tolerance, or smooth the cost "
                "functions"
            )
        )
    return UnsettledError(
        say(
            "the finest grid does not meet the tolerance (the relative error is still about "
            "{error:.1g}): raise tolerance, or smooth the cost functions",
            error=error,
        )
    )


def diverging_policy() -> ModelError:
    """Build the error for a rule with no finite cost."""
    return ModelError(
        say(
            "the cost of this policy diverges: left unrepaired, the expected user cost grows about "
            "as fast as the discount rate, or faster. Keep inspecting, and repair from some level"
        )
    )


def _is_too_large(grid: LevelGrid, time_edges: Floats, fineness: Fineness) -> bool:
    nodes = len(grid.levels)
    points = nodes * len(time_edges) * fineness.time_points * fineness.score_points
    return points > _MOST_POINTS or nodes > _MOST_NODES


def _top_matters(priced: RuleOnGrid, allowed: float) -> bool:
    """Say whether the rule still leaves the asset at the top, and the top can be reached."""
    equations, landed = priced.equations, priced.landed
    scales = equations.scales
    top = equations.grid.edges[-1]
    top_node = len(equations.grid.levels) - 1
    if not left_nodes(equations, priced.zones)[top_node]:
        return False
    repairs_only_as_grid_ends = top in priced.zones.thresholds
    if repairs_only_as_grid_ends and (scales.diverges or top < scales.reach(math.inf)):
        return True
    costs_to_come = np.abs(equations.on_finding(priced.values, priced.zones, landed.levels))
    cost_above_top = landed.expected(np.where(landed.levels > top, costs_to_come, 0))
    return bool(np.abs(priced.visits) @ cost_above_top > _TOP_SHARE * allowed)


def _extended(scales: ModelScales, edges: Floats) -> Floats:
    """Add half as much again to the range above the start."""
    start, top = scales.axis.position(np.array([scales.model.restored_level, edges[-1]]))
    higher = scales.axis.level(top + (top - start) / 2)
    if higher > FARTHEST_LEVEL:
        raise diverging_policy()
    return np.union1d(edges, scales.gentle(np.array([edges[-1], higher])))


def _roughness(priced: RuleOnGrid) -> tuple[Floats, Floats]:
    """Return each panel's error of interpolation, and its weight in the objective."""
    grid, landed = priced.equations.grid, priced.landed
    # V is read only where an inspection finds the asset and leaves it.
    is_left = priced.zones.at(landed.levels) == 0
    visits = landed.chances * np.abs(priced.visits)[landed.rows]
    panels, _ = grid.locate(landed.levels[is_left])
    weights = np.bincount(panels, visits[is_left], len(grid.edges) - 1)
    return grid.roughness(priced.values), weights.astype(float)


def _refined_levels(priced: RuleOnGrid, errors: Floats, tolerance: float) -> Floats:
    """Divide the panels that spoil the objective, and those too rough to report values from.

    ``errors`` has each panel's part in the error of the objective. Return the new edges.
    """
    equations = priced.equations
    grid, scales = equations.grid, equations.scales
    step = equations.fineness.step

    in_objective = errors / (abs(priced.objective) or 1)
    sizes = np.abs(priced.values[grid.members]).max(axis=1) + scales.model.inspection_cost
    inner_nodes = grid.members[:, 1:-1]
    is_left = left_nodes(equations, priced.zones)[inner_nodes].any(axis=1)
    weights = np.where(is_left, _LEAST_WEIGHT, 0.0)
    in_values = weights * grid.roughness(priced.values) / sizes

    level_weight = _FIRST_LEVEL_WEIGHT if step == 0 else _LATER_LEVEL_WEIGHT
    excess = np.maximum(in_objective, in_values) / tolerance * level_weight
    parts = np.ones(len(excess), dtype=np.int64)
    parts[excess > 1] = 2
    parts[excess > _FAR_TOO_ROUGH] = 4
    edges = scales.axis.divide(grid.edges, parts)
    edges = with_edges(scales.axis, edges, priced.zones.thresholds, scales.landmarks)
    if step < _USUAL_LAST_STEP:
        return edges
    # V is never refined where the rule repairs, and its error there can lure a threshold in.
    return evened_around(scales.axis, edges, priced.zones.thresholds)


def _halved(edges: Floats, is_rough: Bools) -> Floats:
    """Add an edge in the middle of each rough panel."""
    middles = edges[:-1] + np.diff(edges) / 2
    return np.union1d(edges, middles[is_rough])
