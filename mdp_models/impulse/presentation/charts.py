"""The charts of a rule: when to inspect again, and what each action costs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.charts import Curves, Series
from mdp_models.core.language import say
from mdp_models.core.units import time_names
from mdp_models.impulse.model import ImpulseModel
from mdp_models.impulse.outcome import PricedRule
from mdp_models.impulse.policy import LEAVE, REPAIR, ImpulsePolicy

# A repair that is far from the best choice would flatten the rest of the chart. So its curve is
# drawn only up to this many times the range of the best costs, above them.
_HEADROOM = 2


def control_chart(
    model: ImpulseModel,
    title: str,
    policies: Mapping[str, ImpulsePolicy],
    levels: Floats,
    *,
    log_x: bool,
) -> Curves:
    """Return the (z, tau) chart: each rule's wait where it leaves, marked where repair begins.

    The keys of ``policies`` label the curves.
    """
    series = []
    marks = []
    for label, policy in policies.items():
        is_in_view = (policy.thresholds >= levels[0]) & (policy.thresholds <= levels[-1])
        critical = policy.thresholds[is_in_view]
        at = np.union1d(levels, critical)
        waits = policy.interval(at)
        starts_a_wait = _is_left(policy, at) | (at == model.restored_level)
        is_drawn = starts_a_wait & np.isfinite(waits)
        shown_label = label if is_drawn.any() else say("{label}: never", label=label)
        series.append(Series(shown_label, at, np.where(is_drawn, waits, np.nan)))
        is_marked = is_drawn & np.isin(at, critical)
        marks += list(zip(at[is_marked], waits[is_marked], strict=True))
    if marks:
        x, y = np.transpose(marks)
        series.append(Series(say("Critical level"), x, y, "mark"))
    y_label = say("Time to the next inspection ({unit})", unit=time_names(model.time_unit))
    return Curves(title, _level_axis(model), y_label, tuple(series), log_x=log_x)


def value_chart(model: ImpulseModel, rule: PricedRule, cost_axis: str) -> Curves:
    """Return the cost to come of leaving and of each repair, against the level found."""
    levels = rule.many.levels
    best = rule.many.chosen_costs
    if_left, *if_repaired = rule.many.costs
    series = [
        Series(say("Leave"), levels, np.where(_is_left(rule.policy, levels), if_left, np.nan))
    ]
    for method, costs in zip(model.repairs, if_repaired, strict=True):
        is_near = costs <= best.max() + _HEADROOM * np.ptp(best) + costs.min() - best.min()
        label = say("Repair") if method.name == REPAIR else method.name
        series.append(Series(label, levels, np.where(is_near, costs, np.nan), "dashed"))
    is_critical = np.isin(levels, rule.policy.thresholds)
    if is_critical.any():
        series.append(Series(say("Critical level"), levels[is_critical], best[is_critical], "mark"))
    title = say("The cost of leaving and of repairing")
    return Curves(title, _level_axis(model), cost_axis, tuple(series), log_x=rule.spans_magnitudes)


def _is_left(policy: ImpulsePolicy, levels: Floats) -> Bools:
    """Mark the levels that the rule leaves, with the thresholds at their ends."""
    leaves = np.array(policy.actions) == LEAVE
    stretch_below = np.searchsorted(policy.thresholds, levels, "left")
    stretch_above = np.searchsorted(policy.thresholds, levels, "right")
    return leaves[stretch_below] | leaves[stretch_above]


def _level_axis(model: ImpulseModel) -> str:
    if model.falls_from is None:
        return say("Level found (higher is worse)")
    return say("Level found (lower is worse)")
