"""Reads a priced rule off its grid, at the levels worth showing."""

import math

import numpy as np

from formulations.impulse.equations import RuleOnGrid, Zones
from formulations.impulse.integral import SolvedRule
from mdp_models.core.arrays import Floats
from mdp_models.impulse import ImpulseModel, ImpulsePolicy
from mdp_models.impulse.lowering import with_penalty_apart
from mdp_models.impulse.outcome import ByLevel, PricedRule

_PRINTED_LEVELS = 7  # few enough to read at a glance
_CHARTED_LEVELS = 160  # enough for a curve to look smooth
_FOUND_SHARE = 0.95  # of inspections: the rest would stretch a chart far to the right
_FEW_INSPECTIONS = 1e-3  # discounted: with fewer, what they find says nothing about the range
_PAST_CRITICAL = 0.2  # of the way from the restored level: shows a little of the zone of repair
_WIDE_RATIO = 20  # of the highest level to the lowest: past it, a plain scale crowds the low ones


def priced_rule(stated: ImpulseModel, answer: SolvedRule) -> PricedRule:
    """Return an answer in the terms in which the user ``stated`` the model."""
    priced, policy = answer.priced, answer.policy
    model = priced.equations.model
    axis = priced.equations.grid.axis
    lowest = model.fresh_levels.min()
    highest = _highest_shown(priced, policy)
    ends = np.array([lowest, highest])

    is_shown = (policy.thresholds > lowest) & (policy.thresholds <= highest)
    marked = [*policy.thresholds[is_shown], model.restored_level]
    charted = np.union1d(axis.divide(ends, _CHARTED_LEVELS), marked)
    rounded = [float(f"{level:.3g}") for level in axis.divide(ends, _PRINTED_LEVELS)[1:]]
    printed = np.union1d(np.clip(rounded, *ends), [*policy.thresholds, *model.fresh_levels])

    is_logarithmic = axis.origin is None
    rule = PricedRule(
        policy=policy,
        cost=priced.objective,
        measures=with_penalty_apart(stated, priced.measures(), _repairs_after_failure(priced)),
        few=_by_level(priced, policy, printed),
        many=_by_level(priced, policy, charted),
        spans_magnitudes=is_logarithmic and bool(highest > _WIDE_RATIO * lowest),
    )
    return rule if stated.falls_from is None else rule.mirrored(stated.falls_from)


def _repairs_after_failure(priced: RuleOnGrid) -> float:
    """Return the discounted number of repairs that find the asset past its failure level."""
    landed = priced.landed
    failure_level = priced.equations.model.failure_level
    has_failed = landed.levels > (math.inf if failure_level is None else failure_level)
    is_repaired = priced.zones.at(landed.levels) > 0
    by_row = landed.expected((has_failed & is_repaired).astype(float))
    return np.float64(priced.visits @ by_row)


def _by_level(priced: RuleOnGrid, policy: ImpulsePolicy, levels: Floats) -> ByLevel:
    """Return the action on finding each level, the wait that follows, and the costs to come."""
    equations = priced.equations
    zones = Zones.of(equations.model, policy)
    choices = zones.at(levels)
    after_action = np.where(choices == 0, levels, equations.model.fresh_levels[choices])
    costs_by_choice = equations.by_choice(priced.values, levels)
    chosen_costs = equations.on_finding(priced.values, zones, levels)
    return ByLevel(levels, choices, policy.interval(after_action), costs_by_choice, chosen_costs)


def _highest_shown(priced: RuleOnGrid, policy: ImpulsePolicy) -> float:
    """Return a level past the critical one, and past most of what inspections find."""
    equations, landed = priced.equations, priced.landed
    scales = equations.scales
    weights = landed.chances * np.abs(priced.visits)[landed.rows]
    highest: float = scales.reach(scales.pace / 2)
    if weights.sum() > _FEW_INSPECTIONS:
        highest = np.quantile(landed.levels, _FOUND_SHARE, weights=weights, method="inverted_cdf")
        if math.isfinite(policy.threshold):
            is_near = policy.thresholds < scales.reach(scales.pace)
            critical = policy.thresholds[is_near].max(initial=policy.threshold)
            restored = equations.model.restored_level
            past_critical = (1 + _PAST_CRITICAL) * critical - _PAST_CRITICAL * restored
            highest = max(highest, past_critical)
    return float(np.clip(highest, scales.reach(equations.shortest), equations.grid.edges[-1]))
