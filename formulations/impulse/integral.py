"""The default method, and the cost of a given rule: the integral equation on ever finer grids.

Both lay a first grid and say what to do on each one. ``refinement`` does the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse.equations import Equations, RuleOnGrid, Zones, action_names
from formulations.impulse.grid import with_edges
from formulations.impulse.improvement import GAIN_SHRINKS_BY, iterate, left_nodes
from formulations.impulse.refinement import UnsettledError, diverging_policy, refine
from formulations.impulse.scales import ModelScales
from formulations.impulse.wait_breaks import wait_breaks
from mdp_models.core.arrays import Floats
from mdp_models.core.result import Certificate
from mdp_models.impulse import ImpulsePolicy
from mdp_models.impulse.policy import waits_at

__all__ = ["TOLERANCE", "SolvedRule", "UnsettledError", "optimise", "policy_of", "price_policy"]

TOLERANCE = 1e-5  # the default of solve without limits, and of evaluate
_DRAFT_SLACK = 1e-5  # The first grid is too rough to repay a closer search.
_KINK_SHARE = 0.25  # of the tolerance: kept for waits at kinks, which settle slowly
_BELOW_SHORTEST = 128  # Panels of time start seven doublings under a given rule's shortest wait.
_HEADROOM = 0.1  # puts the top of the first grid clear of a given rule's highest threshold
_ENDLESS_COST = 1e200  # above any real cost, and well under the cap that stands for infinity

# Along the axis.
_SLIVER = 1e-6  # A narrower zone is within the error of placing its thresholds.
_POLICY_STEP = 0.1  # between a policy's levels: about a tenth of the level, on a logarithmic axis
_MOST_POLICY_PARTS = 8  # between two nodes, so that a policy's table stays short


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
        # With this slack, iteration stops once a gain is within the tolerance.
        slack = tolerance / GAIN_SHRINKS_BY
        if equations.fineness.step == 0:
            slack = max(slack, _DRAFT_SLACK)
        improved = iterate(_starting_rule(equations, last), slack, deadline)
        iterations += improved.iterations
        next_saving = improved.last_saving / GAIN_SHRINKS_BY
        # A wait at a kink may still be this far from its best, however little the last step saved.
        at_kinks = _KINK_SHARE * tolerance * abs(improved.priced.objective)
        return improved.priced, max(next_saving, at_kinks)

    top = scales.reach(2 * scales.period)
    time_edges = scales.time_edges(scales.shortest, scales.longest)
    edges = scales.first_edges(top)
    if guess:
        edges = with_edges(scales.axis, edges, guess.thresholds, scales.landmarks)
    priced, error = refine(scales, edges, time_edges, solve_on, tolerance, spare=spare)
    return SolvedRule(policy_of(priced), priced, error, iterations)


def _starting_rule(equations: Equations, last: RuleOnGrid | None) -> RuleOnGrid:
    """Price the last grid's rule on this grid; at first, one that repairs at every inspection."""
    levels = equations.grid.levels
    if last is not None:
        return equations.price(last.zones, waits_at(levels, last.equations.starts, last.waits))
    scales = equations.scales
    always_repair = Zones(thresholds=np.empty(0), choices=np.array([scales.choice]))
    return equations.price(always_repair, np.full(len(levels), scales.period))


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
    drawn_waits = np.array([wait for _, wait, _ in policy.draws])
    coarser = None

    def solve_on(equations: Equations, last: RuleOnGrid | None) -> tuple[RuleOnGrid, float]:
        nonlocal coarser
        deadline.check()
        coarser = last
        waits = np.append(policy.interval(equations.grid.levels), drawn_waits)
        priced = equations.price(zones, waits)
        if not abs(priced.objective) < _ENDLESS_COST:
            raise diverging_policy()
        return priced, 0.0

    time_edges = _time_edges_for(scales, np.append(policy.intervals, drawn_waits))
    edges = _level_edges_for(scales, policy, breaks)
    priced, error = refine(scales, edges, time_edges, solve_on, tolerance, policy.draws, spare)
    return SolvedRule(policy, priced, error, iterations=0, coarser=coarser)


def _time_edges_for(scales: ModelScales, waits: Floats) -> Floats:
    """Return panels of time that cover a given rule's waits."""
    longest = waits[np.isfinite(waits)].max(initial=0)
    if np.isinf(waits).any():
        longest = max(longest, scales.horizon)
    shortest = min(waits.min(), scales.pace) / _BELOW_SHORTEST
    return scales.time_edges(shortest, longest)


def _level_edges_for(scales: ModelScales, policy: ImpulsePolicy, breaks: Floats) -> Floats:
    """Return panels of level with edges at a given rule's thresholds and its waits' ``breaks``."""
    highest = policy.thresholds.max(initial=scales.model.restored_level)
    top = max(scales.reach(scales.pace), highest + _HEADROOM * abs(highest))
    edges = with_edges(scales.axis, scales.first_edges(top), policy.thresholds, scales.landmarks)
    is_inside = (breaks > edges[0]) & (breaks < edges[-1])
    return np.union1d(edges, breaks[is_inside])


def policy_of(priced: RuleOnGrid) -> ImpulsePolicy:
    """Write a rule on a grid as a policy, without the repair that is forced above the grid."""
    equations = priced.equations
    axis = equations.grid.axis
    zones = _tidy_zones(priced)
    levels = _policy_levels(priced, zones)
    names = action_names(equations.model)
    return ImpulsePolicy(
        thresholds=zones.thresholds,
        actions=tuple(names[choice] for choice in zones.choices),
        levels=levels,
        intervals=waits_at(axis.position(levels), axis.position(equations.starts), priced.waits),
    )


def _tidy_zones(priced: RuleOnGrid) -> Zones:
    """Return the zones within the grid, with slivers dropped and like neighbours joined."""
    grid, zones = priced.equations.grid, priced.zones
    bottom, top = grid.edges[0], grid.edges[-1]
    zone_edges = np.hstack([bottom, zones.thresholds[zones.thresholds < top], top])
    # Where a repair costs nothing, ties leave slivers at the restored level.
    wide = np.flatnonzero(np.diff(grid.axis.position(zone_edges)) > _SLIVER)
    differs_from_last = np.diff(zones.choices[wide], prepend=-1) != 0
    kept = wide[differs_from_last]
    return Zones(thresholds=zone_edges[kept[1:]], choices=zones.choices[kept])


def _policy_levels(priced: RuleOnGrid, tidy: Zones) -> Floats:
    """Return the levels at which a policy lists its waits: those that a wait can start from."""
    equations = priced.equations
    axis = equations.grid.axis
    borders_on_leaving = (tidy.choices[:-1] == 0) | (tidy.choices[1:] == 0)
    left_levels = equations.starts[left_nodes(equations, priced.zones)]
    levels = np.union1d(left_levels, tidy.thresholds[borders_on_leaving])
    # A policy runs straight in the level, and the waits nearly so along the axis: add levels.
    gaps = np.diff(axis.position(levels))
    parts = np.ceil(gaps / _POLICY_STEP).clip(1, _MOST_POLICY_PARTS).astype(np.int64)
    is_left = priced.zones.at((levels[:-1] + levels[1:]) / 2) == 0
    return axis.divide(levels, np.where(is_left, parts, 1))
