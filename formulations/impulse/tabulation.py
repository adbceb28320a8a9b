"""Reads a priced rule off its grid, at the levels worth showing."""

import math

import numpy as np

from formulations.impulse.equations import RuleOnGrid, Zones
from formulations.impulse.integral import SolvedRule
from mdp_models.core.arrays import Floats
from mdp_models.impulse import ImpulseModel, ImpulsePolicy
from mdp_models.impulse.lowering import with_penalty_apart
from mdp_models.impulse.outcome import ByLevel, PricedRule

_PRINTED_LEVELS = 7
_CHARTED_LEVELS = 160
_FOUND_SHARE = 0.95


def priced_rule(stated: ImpulseModel, answer: SolvedRule) -> PricedRule:
    """Return an answer in the terms in which the user ``stated`` the model."""
    priced, policy = answer.priced, answer.policy
    model, axis, landed = priced.equations.model, priced.equations.grid.axis, priced.landed
    ends = np.array([model.fresh_levels.min(), _highest_shown(priced, policy)])
    shown = policy.thresholds[(policy.thresholds > ends[0]) & (policy.thresholds <= ends[1])]
    many = np.union1d(axis.divide(ends, _CHARTED_LEVELS), [*shown, model.restored_level])
    rounded = [float(f"{level:.3g}") for level in axis.divide(ends, _PRINTED_LEVELS)[1:]]
    few = np.union1d(np.clip(rounded, *ends), [*policy.thresholds, *model.fresh_levels])
    has_failed = landed.levels > (math.inf if model.failure_level is None else model.failure_level)
    failed_repairs = priced.visits @ landed.expected(
        has_failed * priced.zones.at(landed.levels).clip(0, 1.0)
    )
    rule = PricedRule(
        policy=policy,
        cost=priced.objective,
        measures=with_penalty_apart(stated, priced.measures(), failed_repairs),
        few=_by_level(priced, policy, few),
        many=_by_level(priced, policy, many),
        spans_magnitudes=axis.origin is None and bool(ends[1] > 20 * ends[0]),
    )
    return rule if stated.falls_from is None else rule.mirrored(stated.falls_from)


def _by_level(priced: RuleOnGrid, policy: ImpulsePolicy, levels: Floats) -> ByLevel:
    equations, zones = priced.equations, Zones.of(priced.equations.model, policy)
    choices = zones.at(levels)
    after = np.where(choices == 0, levels, equations.model.fresh_levels[choices])
    costs = equations.by_choice(priced.values, levels)
    chosen = equations.on_finding(priced.values, zones, levels)
    return ByLevel(levels, choices, policy.interval(after), costs, chosen)


def _highest_shown(priced: RuleOnGrid, policy: ImpulsePolicy) -> float:
    """Return a level past the critical one, and past most of what inspections find."""
    equations, landed = priced.equations, priced.landed
    weights = landed.chances * np.abs(priced.visits)[landed.rows]
    highest: float = equations.scales.reach(equations.scales.pace / 2)
    if weights.sum() > 1e-3:
        highest = np.quantile(landed.levels, _FOUND_SHARE, weights=weights, method="inverted_cdf")
        if math.isfinite(policy.threshold):
            is_near = policy.thresholds < equations.scales.reach(equations.scales.pace)
            critical = policy.thresholds[is_near].max(initial=policy.threshold)
            highest = max(highest, 1.2 * critical - 0.2 * equations.model.restored_level)
    return float(
        np.clip(highest, equations.scales.reach(equations.shortest), equations.grid.edges[-1])
    )
