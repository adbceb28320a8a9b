"""A pavement policy in words, tables and charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption, with_unit
from mdp_models.core.charts import Chart, Curves, Series, spread_chart
from mdp_models.core.language import say, say_counted, template, term
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, duration, time_names
from mdp_models.core.wording import capitalised, figure, paragraph, percent, rounded, to_digits
from mdp_models.pavement.model import PavementModel, PavementPolicy

# A curve is thinned to no fewer points than this, which still draws smoothly.
_CURVE_POINTS = 128
# The cost soars for thresholds near the restored level. Above this multiple of the policy's cost it
# is not drawn, or the valley would look flat.
_SHOWN_COST = 3
# That makes steps of about a half on the usual scale of 0 to 9.
_THRESHOLDS_IN_TABLE = 18
# The quartiles and both tails for the table, and each half per cent's middle for the chart.
_SHARES_IN_TABLE = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
_SHARES_IN_CHART = np.linspace(0.0025, 0.9975, 200)

_OPTIMIZING = ("integral", "monte_carlo", "expected_path")
_CAPTIONS = {
    "cost": Caption(template("Life-cycle cost"), "{cost}"),
    "threshold": Caption(template("Index at which to repair")),
    "mean_interval": Caption(template("Mean time between repairs"), "{times}"),
    "interval_sd": Caption(template("Its standard deviation"), "{times}"),
    "user_cost": Caption(template("Cost to users"), "{cost}"),
    "repair_cost": Caption(template("Cost of repairs"), "{cost}"),
    "risk": Caption(template("Discounted share of time below the failure level"), kind="share"),
}
# What a control chart can vary, as it is named within a sentence. The key heads a table's column.
_PARAMETERS = {
    term("traffic"): Caption(template("traffic"), template("vehicles per {time}")),
    term("traffic_sd"): Caption(template("traffic sd"), template("vehicles per {time}")),
    term("wear"): Caption(template("wear"), template("index per vehicle")),
    term("ageing"): Caption(template("ageing"), template("index per {time}")),
    term("jump_rate"): Caption(template("jump rate"), template("per {time}")),
    term("jump_scale"): Caption(template("jump scale"), template("index")),
    term("jump_log_mean"): Caption(template("jump log mean"), template("no unit")),
    term("jump_log_sd"): Caption(template("jump log sd"), template("no unit")),
    term("discount_rate"): Caption(template("discount rate"), template("per {time}")),
    term("repair_cost"): Caption(template("repair cost"), "{cost}"),
    term("detour_cost"): Caption(template("detour cost"), "{cost}"),
}


@dataclass(frozen=True)
class DelayCost:
    """What it costs to put off a due repair for some time, with the ends of a 95% interval."""

    delay: float
    extra_cost: float
    low: float
    high: float


def result(
    model: PavementModel,
    policy: PavementPolicy,
    cost: float,
    metrics: Mapping[str, float],
    *,
    method: str,
    **fields: Any,
) -> Result:
    """Build the Result that all methods share."""
    if policy.threshold is None:
        threshold = -np.inf
        headline = say("Never repair.")
    else:
        threshold = policy.threshold
        headline = say("Repair when the index falls to {level:.3g}.", level=threshold)
    lines = [_decision(model, policy, metrics, method), _figures(model, cost, metrics)]
    return model.result(
        "cost",
        _CAPTIONS,
        method=method,
        headline=headline,
        summary="\n".join(lines),
        objective=cost,
        policy=policy,
        metrics={"threshold": threshold, **metrics},
        **fields,
    )


def _decision(
    model: PavementModel, policy: PavementPolicy, metrics: Mapping[str, float], method: str
) -> str:
    if policy.threshold is None and method in _OPTIMIZING:
        return say("Never repair: even at the bottom of the scale, users lose less than it costs.")
    if policy.threshold is None:
        return say("Never repair.")
    level = f"{policy.threshold:.4g}"
    if "mean_interval" not in metrics:
        return say("Repair when the index falls to {level}.", level=level)
    return say(
        "Repair when the index falls to {level}, which is every {duration} on average.",
        level=level,
        duration=duration(to_digits(metrics["mean_interval"], 3), model.time_unit),
    )


def _figures(model: PavementModel, cost: float, metrics: Mapping[str, float]) -> str:
    fields = {"amount": rounded(cost, 4, unit=model.cost_unit), "unit": cost_name(model.cost_unit)}
    if "risk" not in metrics:
        return say("The life-cycle cost is {amount} {unit}.", **fields)
    return say(
        "The life-cycle cost is {amount} {unit}, with {share} of discounted time below {level:g}.",
        share=percent(metrics["risk"]),
        level=model.failure_level,
        **fields,
    )


def cost_curve(
    model: PavementModel, drops: Floats, costs: Floats, policy: PavementPolicy, cost: float
) -> tuple[dict[str, Table], dict[str, Chart]]:
    """Show the ``costs`` of repairing after each of some rising falls, beside the policy's cost."""
    levels = model.restored_level - drops[::-1]  # rising
    costs = costs[::-1]
    tabled = np.linspace(levels[0], model.restored_level, _THRESHOLDS_IN_TABLE, endpoint=False)
    columns = {term("threshold"): tabled, term("cost"): np.interp(tabled, levels, costs)}
    table = Table(columns, say("Cost by threshold"))

    in_view = np.flatnonzero(costs <= _SHOWN_COST * abs(max(cost, costs.min())))
    stride = max(len(in_view) // _CURVE_POINTS, 1)
    drawn = in_view[::stride]
    curve = Series(say("Life-cycle cost"), levels[drawn], costs[drawn])
    if policy.threshold is None:
        chosen = Series(say("Never repair"), levels[[0, -1]], [cost, cost], "dashed")
    else:
        chosen = Series(say("This policy"), policy.threshold, cost, "mark")
    chart = Curves(table.title, say("Threshold (index)"), _cost_label(model), (curve, chosen))
    return {"thresholds": table}, {"thresholds": chart}


def runs_chart(model: PavementModel, costs: Floats) -> dict[str, Chart]:
    """Show the spread of simulated costs."""
    return {"runs": spread_chart(costs, _cost_label(model))}


def with_values(model: PavementModel, found: Result, levels: Floats) -> Result:
    """Add the cost from each of the levels, which the result's values belong to."""
    columns = {term("level"): levels, term("value"): found.values}
    table = Table(columns, say("Cost from each level"))
    series = Series(say("Value"), levels, found.values)
    chart = Curves(table.title, say("Level (index)"), _cost_label(model), (series,))
    return _with_table_and_chart(found, "values", table, chart)


def repair_times(model: PavementModel, lengths: Floats) -> tuple[Table, Curves]:
    """Show the law of the time between repairs, from sampled cycles."""
    title = say_counted(
        "Time between repairs, from {count:,} run",
        "Time between repairs, from {count:,} runs",
        len(lengths),
    )
    columns = {
        term("share repaired"): _SHARES_IN_TABLE,
        term("by time"): np.quantile(lengths, _SHARES_IN_TABLE),
    }
    series = Series(say("Repaired"), np.quantile(lengths, _SHARES_IN_CHART), 100 * _SHARES_IN_CHART)
    x_label = with_unit(say("Time since the last repair"), time_names(model.time_unit))
    return Table(columns, title), Curves(title, x_label, say("Repaired by then (%)"), (series,))


def with_delays(
    model: PavementModel, found: Result, level: float, costs: Sequence[DelayCost]
) -> Result:
    """Add the cost of putting off a repair that is due at some level."""
    delays = [each.delay for each in costs]
    extra_costs = [each.extra_cost for each in costs]
    columns = {
        term("delay"): delays,
        term("extra cost"): extra_costs,
        term("95% from"): [each.low for each in costs],
        term("95% to"): [each.high for each in costs],
    }
    title = say("The cost of delaying a repair that is due at {level:.4g}", level=level)
    chart = Curves(
        title,
        x_label=with_unit(say("Delay"), time_names(model.time_unit)),
        y_label=with_unit(say("Extra cost"), cost_name(model.cost_unit)),
        series=(Series(say("Extra cost"), delays, extra_costs),),
    )
    return _with_table_and_chart(found, "delays", Table(columns, title), chart)


def control_chart(
    model: PavementModel,
    parameter: str,
    points: Floats,
    detour_costs: list[float],
    results: tuple[Result, ...],
) -> Frontier:
    """Show the best threshold over one parameter. The results go by [detour cost][point]."""
    thresholds = np.array([each.metrics["threshold"] for each in results])
    thresholds[np.isinf(thresholds)] = np.nan  # never repairing leaves a gap
    columns = {
        "detour_cost": np.repeat(detour_costs, len(points)),
        parameter: np.tile(points, len(detour_costs)),
        "threshold": thresholds,
        "objective": [each.objective for each in results],
    }
    curves = zip(detour_costs, thresholds.reshape(len(detour_costs), -1), strict=True)
    series = [Series(say("Detour {cost}", cost=figure(cost)), points, row) for cost, row in curves]
    varied = model.caption(parameter, _PARAMETERS)
    chart = Curves(
        say("The best threshold by {parameter}", parameter=varied.name),
        x_label=with_unit(capitalised(varied.name), varied.unit),
        y_label=say("Threshold (index)"),
        series=tuple(series),
    )
    return Frontier(
        model=model.kind,
        summary=_range_of_thresholds(varied.name, points, thresholds),
        tables={"frontier": Table(columns, chart.title, results[0].captions)},
        charts={"frontier": chart},
        results=results,
    )


def _range_of_thresholds(parameter: str, points: Floats, thresholds: Floats) -> str:
    """Sum up a control chart, whose thresholds are NaN where it is best never to repair."""
    fields = {"parameter": parameter, "first": figure(points[0]), "last": figure(points[-1])}
    found = thresholds[~np.isnan(thresholds)]
    if found.size:
        sentence = say(
            "As {parameter} goes from {first} to {last}, the best threshold lies between "
            "{lowest:.3g} and {highest:.3g}.",
            lowest=found.min(),
            highest=found.max(),
            **fields,
        )
    else:
        sentence = say(
            "As {parameter} goes from {first} to {last}, the best threshold is none.", **fields
        )
    if found.size < len(thresholds):
        return paragraph(sentence, say("A gap means never repair."))
    return sentence


def _cost_label(model: PavementModel) -> str:
    return model.caption("cost", _CAPTIONS).heading


def _with_table_and_chart(found: Result, name: str, table: Table, chart: Chart) -> Result:
    return replace(
        found, tables={**found.tables, name: table}, charts={**found.charts, name: chart}
    )
