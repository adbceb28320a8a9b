"""The default method: solve on finer and finer grids until the objective settles.

Each round puts panel edges at the last thresholds, divides the panels on which V is rough, and
raises the order of every rule. The error estimate is the largest of the last change in the
objective, a twentieth of the change before it, the roughness of V weighted by how often each panel
is visited, and the slack left in the waits. The grid grows upward while its top matters, so its
edge is never a threshold.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse.equations import Equations, RuleOnGrid, Zones, action_names
from formulations.impulse.grid import LevelGrid, evened_around, with_edges
from formulations.impulse.improvement import iterate, left_nodes
from formulations.impulse.quadrature import Fineness
from formulations.impulse.scales import FARTHEST_LEVEL, ModelScales
from formulations.impulse.wait_breaks import wait_breaks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.result import Certificate
from mdp_models.impulse import ImpulsePolicy
from mdp_models.impulse.policy import Draws, waits_at

TOLERANCE = 1e-5  # the default of solve without limits, and of evaluate
_MOST_STEPS = 9
_USUAL_LAST_STEP = 2  # Most models have settled by this one.
_MOST_POINTS = 20_000_000
_MOST_NODES = 2_000
_LEAST_WEIGHT = 0.01
_FIRST_CHANGE = 5
_POLICY_STEP = 0.1
_SLIVER = 1e-6
_ROUNDING = 1e-10


class UnsettledError(SolverError):
    """The finest grid does not meet the tolerance."""


@dataclass(frozen=True, eq=False)
class SolvedRule:
    """A rule, its costs on the last grid, and the estimated error of their sum.

    ``coarser`` is the rule on the grid before the last, where a given rule was priced.
    """

    policy: ImpulsePolicy
    priced: RuleOnGrid
    error: float
    iterations: int
    shadow_prices: Mapping[str, float] = field(default_factory=dict)
    grid_certificate: Certificate | None = None
    coarser: RuleOnGrid | None = None

    def measure_errors(self) -> dict[str, float]:
        """Estimate the error of each measure of a given rule, by its change on the last grid."""
        before = (self.coarser or self.priced).measures()
        return {name: abs(level - before[name]) for name, level in self.priced.measures().items()}


def optimise(
    scales: ModelScales,
    tolerance: float,
    deadline: Deadline,
    spare: float = 1,
    guess: ImpulsePolicy | None = None,
) -> SolvedRule:
    """Find the best rule. At the finest grid, ``spare`` times the tolerance will do.

    The first grid has edges at the thresholds of any ``guess``, which often saves a round.
    """
    iterations = 0

    def solve_on(equations: Equations, last: RuleOnGrid | None) -> tuple[RuleOnGrid, float]:
        nonlocal iterations
        grid, fineness = equations.grid, equations.fineness
        if last is None:
            zones = Zones(np.empty(0), np.array([scales.choice]))
            waits = np.full(len(grid.levels), scales.period)
        else:
            zones, waits = last.zones, waits_at(grid.levels, last.equations.starts, last.waits)
        slack = tolerance / 30 if fineness.step else max(tolerance / 30, 1e-5)
        priced, count, saved = iterate(equations.price(zones, waits), slack, deadline)
        iterations += count
        # A wait at a kink may still be this far from its best, however little the last step saved.
        return priced, max(saved / 30, tolerance / 4 * abs(priced.objective))

    top = scales.reach(2 * scales.period)
    times = scales.time_edges(scales.shortest, scales.longest)
    edges = scales.first_edges(top)
    if guess:
        edges = with_edges(scales.axis, edges, guess.thresholds, scales.landmarks)
    priced, error = _refine(scales, edges, times, solve_on, tolerance, spare=spare)
    return SolvedRule(policy_of(priced), priced, error, iterations)


def price_policy(
    scales: ModelScales,
    policy: ImpulsePolicy,
    tolerance: float,
    deadline: Deadline,
    spare: float = 1,
) -> SolvedRule:
    """Find the costs of a given rule. At the finest grid, ``spare`` times the tolerance will do."""
    zones = Zones.of(scales.model, policy)
    breaks = wait_breaks(policy, zones, scales.axis)
    zones = zones.cut_at(breaks)
    drawn = np.array([wait for _, wait, _ in policy.draws])
    waits = np.append(policy.intervals, drawn)
    longest = max(waits[np.isfinite(waits)].max(initial=0), scales.horizon * np.isinf(waits).any())
    times = scales.time_edges(min(waits.min(), scales.pace) / 128, longest)
    coarser = None

    def solve_on(equations: Equations, last: RuleOnGrid | None) -> tuple[RuleOnGrid, float]:
        nonlocal coarser
        deadline.check()
        coarser = last
        priced = equations.price(zones, np.append(policy.interval(equations.grid.levels), drawn))
        if not abs(priced.objective) < 1e200:
            raise _diverging_policy()
        return priced, 0.0

    highest = policy.thresholds.max(initial=scales.model.restored_level)
    top = max(scales.reach(scales.pace), highest + 0.1 * abs(highest))
    edges = with_edges(scales.axis, scales.first_edges(top), policy.thresholds, scales.landmarks)
    edges = np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])])
    priced, error = _refine(scales, edges, times, solve_on, tolerance, policy.draws, spare)
    return SolvedRule(policy, priced, error, 0, coarser=coarser)


def policy_of(priced: RuleOnGrid) -> ImpulsePolicy:
    """Write a rule on a grid as a policy, without the repair that is forced above the grid."""
    equations, zones = priced.equations, priced.zones
    thresholds = zones.thresholds[zones.thresholds < equations.grid.edges[-1]]
    # Where a repair costs nothing, ties leave slivers at the restored level.
    edges = np.hstack([equations.grid.edges[0], thresholds, equations.grid.edges[-1]])
    wide = np.flatnonzero(np.diff(equations.grid.axis.position(edges)) > _SLIVER)
    firsts = wide[np.diff(zones.choices[wide], prepend=-1) != 0]
    thresholds, choices = edges[firsts[1:]], zones.choices[firsts]
    borders = thresholds[(choices[:-1] == 0) | (choices[1:] == 0)]
    levels = np.union1d(equations.starts[left_nodes(equations, zones)], borders)
    # A policy runs straight in the level, and the waits nearly so along the axis: add levels.
    axis = equations.grid.axis
    parts = np.ceil(np.diff(axis.position(levels)) / _POLICY_STEP).clip(1, 8).astype(np.int64)
    is_left = zones.at((levels[:-1] + levels[1:]) / 2) == 0
    levels = axis.divide(levels, np.where(is_left, parts, 1))
    return ImpulsePolicy(
        thresholds=thresholds,
        actions=tuple(action_names(equations.model)[choice] for choice in choices),
        levels=levels,
        intervals=waits_at(axis.position(levels), axis.position(equations.starts), priced.waits),
    )


def _refine(
    scales: ModelScales,
    edges: Floats,
    times: Floats,
    solve_on: Callable[[Equations, RuleOnGrid | None], tuple[RuleOnGrid, float]],
    tolerance: float,
    draws: Draws = (),
    spare: float = 1,
) -> tuple[RuleOnGrid, float]:
    """Return the last solution and its error. ``solve_on`` gives one, with any error of its own."""
    objectives: list[float] = []
    priced, error = None, math.inf
    while len(objectives) < _MOST_STEPS:
        fineness = Fineness(len(objectives))
        grid = LevelGrid(scales.axis, edges, fineness.degree)
        points = len(grid.levels) * len(times) * fineness.time_points * fineness.score_points
        if points > _MOST_POINTS or len(grid.levels) > _MOST_NODES:
            break
        priced, own_error = solve_on(Equations(scales, grid, times, fineness, draws), priced)
        allowed = tolerance * abs(priced.objective)
        if _top_matters(priced, allowed):
            edges = _extended(scales, edges)
            continue
        objectives.append(priced.objective)
        roughness, weights = _roughness(priced)
        time_errors = priced.equations.running.roughness(np.abs(priced.visits), priced.waits)
        error = max(
            recent_change(objectives, 20), roughness @ weights + time_errors.sum(), own_error
        )
        error += _ROUNDING * abs(priced.objective)
        if error <= allowed:
            return priced, float(error)
        edges = _refined(priced, roughness * weights, tolerance)
        is_rough = time_errors > allowed * (3 if fineness.step == 0 else 0.1)
        times = np.union1d(times, (times[:-1] + np.diff(times) / 2)[is_rough])
    if priced and error <= spare * tolerance * abs(priced.objective):
        return priced, float(error)
    raise unsettled(error / abs(objectives[-1]) if objectives else error)


def recent_change(objectives: list[float], best_gain: float) -> float:
    """Return the last change, or the one before over the most that a round can be trusted to gain.

    One change alone may be small by luck, so the first counts several times over.
    """
    changes = np.abs(np.diff(objectives[-3:]))
    if len(changes) < 2:
        return _FIRST_CHANGE * float(changes[0]) if changes.size else math.inf
    return float(max(changes[1], changes[0] / best_gain))


def unsettled(error: float) -> UnsettledError:
    """Build the error for a tolerance that the finest grid does not meet."""
    reached = "" if math.isinf(error) else f" (the relative error is still about {error:.1g})"
    return UnsettledError(
        f"the finest grid does not meet the tolerance{reached}: raise tolerance, or smooth the "
        "cost functions"
    )


def _diverging_policy() -> ModelError:
    return ModelError(
        "the cost of this policy diverges: left unrepaired, the expected user cost grows about as "
        "fast as the discount rate, or faster. Keep inspecting, and repair from some level"
    )


def _top_matters(priced: RuleOnGrid, allowed: float) -> bool:
    """Say whether the rule still leaves the asset at the top, and the top can be reached."""
    equations, landed, top = priced.equations, priced.landed, priced.equations.grid.edges[-1]
    if not left_nodes(equations, priced.zones)[len(equations.grid.levels) - 1]:
        return False
    is_forced = top in priced.zones.thresholds
    if is_forced and (equations.scales.diverges or top < equations.scales.reach(math.inf)):
        return True
    worth = np.abs(equations.on_finding(priced.values, priced.zones, landed.levels))
    beyond = landed.expected(np.where(landed.levels > top, worth, 0))
    return bool(np.abs(priced.visits) @ beyond > 1e-3 * allowed)


def _extended(scales: ModelScales, edges: Floats) -> Floats:
    """Add half as much again to the range above the start."""
    start, top = scales.axis.position(np.array([scales.model.restored_level, edges[-1]]))
    higher = scales.axis.level(top + (top - start) / 2)
    if higher > FARTHEST_LEVEL:
        raise _diverging_policy()
    return np.union1d(edges, scales.gentle(np.array([edges[-1], higher])))


def _roughness(priced: RuleOnGrid) -> tuple[Floats, Floats]:
    """Return each panel's error of interpolation, and its weight in the objective."""
    grid, landed = priced.equations.grid, priced.landed
    left = priced.zones.at(landed.levels) == 0
    visits = (landed.chances * np.abs(priced.visits)[landed.rows])[left]
    weights = np.bincount(grid.locate(landed.levels[left])[0], visits, len(grid.edges) - 1)
    return grid.roughness(priced.values), weights.astype(float)


def _refined(priced: RuleOnGrid, errors: Floats, tolerance: float) -> Floats:
    """Divide the panels that spoil the objective, and those too rough to report values from."""
    grid, scales = priced.equations.grid, priced.equations.scales
    values = np.abs(priced.values[grid.members]).max(axis=1) + scales.model.inspection_cost
    is_left = left_nodes(priced.equations, priced.zones)[grid.members[:, 1:-1]].any(axis=1)
    relative = np.maximum(
        errors / (abs(priced.objective) or 1),
        _LEAST_WEIGHT * is_left * grid.roughness(priced.values) / values,
    )
    # The next degree alone will gain a good deal where V is smooth.
    excess = relative / tolerance * (0.1 if priced.equations.fineness.step == 0 else 3)
    edges = scales.axis.divide(grid.edges, 1 + (excess > 1) + 2 * (excess > 100))
    edges = with_edges(scales.axis, edges, priced.zones.thresholds, scales.landmarks)
    if priced.equations.fineness.step < _USUAL_LAST_STEP:
        return edges
    # V is never refined where the rule repairs, and its error there can lure a threshold in.
    return evened_around(scales.axis, edges, priced.zones.thresholds)
