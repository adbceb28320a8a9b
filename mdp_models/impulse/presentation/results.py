"""Assembles the answers of a solve, a simulation and a frontier, with their tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Curves, spread_chart
from mdp_models.core.language import ENGLISH, say, say_counted, speaking, template, term, translated
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, time_names
from mdp_models.core.wording import figure, listed, rounded
from mdp_models.impulse.model import ImpulseModel
from mdp_models.impulse.outcome import ByLevel, PricedRule
from mdp_models.impulse.policy import LEAVE, ImpulsePolicy
from mdp_models.impulse.presentation.charts import control_chart, value_chart
from mdp_models.impulse.presentation.sentences import SUMMARY_DIGITS, headline, key_figures, summary

_LEVEL_FOUND = term("level found")
_CAPTIONS = {
    "cost": Caption(template("Expected discounted cost"), "{cost}"),
    "threshold": Caption(template("Critical level")),
    "first_interval": Caption(template("First inspection after"), "{times}"),
    "last_interval": Caption(template("Next inspection, near the critical level"), "{times}"),
    "user_cost": Caption(template("Cost to users"), "{cost}"),
    "inspection_cost": Caption(template("Cost of inspections"), "{cost}"),
    "repair_cost": Caption(template("Cost of repairs"), "{cost}"),
    "failure_cost": Caption(template("Cost of failures"), "{cost}"),
    "risk": Caption(template("Discounted share of time past the failure level"), kind="share"),
}


def result(model: ImpulseModel, rule: PricedRule, **fields: Any) -> Result:
    """Return the Result of a solve or an evaluation."""
    policy = rule.policy
    control = control_chart(
        model,
        say("When to inspect again"),
        {say("Next inspection"): policy},
        rule.many.levels,
        log_x=rule.spans_magnitudes,
    )
    charts = {}
    ever_inspects = np.isfinite(control.series[0].y).any()
    if ever_inspects:
        charts["control"] = control
    charts["values"] = value_chart(model, rule, model.caption("cost", _CAPTIONS).heading)
    return model.result(
        "cost",
        _CAPTIONS,
        headline=headline(model, policy),
        summary=summary(model, policy, rule.cost, rule.measures.get("risk")),
        objective=rule.cost,
        policy=policy,
        values=rule.many.chosen_costs,
        metrics={**key_figures(model, policy)._asdict(), **rule.measures},
        tables={
            "rule": _rule_table(model, rule.few, say("The rule")),
            "values": _rule_table(model, rule.many, say("The rule and its cost, level by level")),
        },
        charts=charts,
        **fields,
    )


def simulated(
    model: ImpulseModel,
    policy: ImpulsePolicy,
    samples: Mapping[str, Floats],
    certificate: Certificate,
) -> Result:
    """Report the means of simulated runs, of which the sample "objective" is the whole cost."""
    costs = samples["objective"]
    means = {name: each.mean() for name, each in samples.items() if name != "objective"}
    unit = cost_name(model.cost_unit)
    return model.result(
        "cost",
        _CAPTIONS,
        method="simulation",
        summary=say_counted(
            "Over {count:,} run, the expected discounted cost is {amount} {unit}, "
            "give or take {error}.",
            "Over {count:,} runs, the expected discounted cost is {amount} {unit}, "
            "give or take {error}.",
            len(costs),
            amount=figure(costs.mean()),
            unit=unit,
            error=figure(certificate.error_estimate),
        ),
        objective=costs.mean(),
        policy=policy,
        metrics={**key_figures(model, policy)._asdict(), **means},
        certificate=certificate,
        charts={"runs": spread_chart(costs, say("Cost ({unit})", unit=unit))},
    )


def control_charts(
    model: ImpulseModel, studies: Mapping[str, Sequence[tuple[float, Result]]]
) -> Frontier:
    """Show the best rule at each value of each parameter of the law.

    ``studies`` has, under each parameter's name, its values with the result at each.
    """
    rows = []
    results = []
    for parameter, solved in studies.items():
        for value, best in solved:
            setting = {term("parameter"): parameter, term("value"): value}
            rows.append({**setting, "objective": best.objective, **best.metrics})
            results.append(best)
    captions = {**results[0].captions, "parameter": Caption(say("parameter"), kind="term")}
    table = Table.from_rows(rows, say("The best rule at each value"), captions)
    return Frontier(
        model=model.kind,
        summary=say_counted(
            "The best rule as {parameters} varies: the expected discounted cost runs from "
            "{least} to {most} {unit}.",
            "The best rule as {parameters} vary: the expected discounted cost runs from "
            "{least} to {most} {unit}.",
            len(studies),
            parameters=listed(map(translated, studies)),
            least=rounded(table["objective"].min(), SUMMARY_DIGITS, unit=model.cost_unit),
            most=rounded(table["objective"].max(), SUMMARY_DIGITS, unit=model.cost_unit),
            unit=cost_name(model.cost_unit),
        ),
        tables={"rules": table},
        charts={name: _study_chart(model, name, solved) for name, solved in studies.items()},
        results=tuple(results),
    )


def _study_chart(
    model: ImpulseModel, parameter: str, solved: Sequence[tuple[float, Result]]
) -> Curves:
    """Return one control chart with a curve for each value of a parameter."""
    levels = np.unique(np.hstack([best.tables["values"][_LEVEL_FOUND] for _, best in solved]))
    is_log = any(getattr(best.charts["values"], "log_x", False) for _, best in solved)
    name = translated(parameter)
    policies = {
        say("{parameter} {value}", parameter=name, value=figure(value)): best.policy
        for value, best in solved
    }
    title = say("When to inspect again, by {parameter}", parameter=name)
    return control_chart(model, title, policies, levels, log_x=is_log)


def _rule_table(model: ImpulseModel, found: ByLevel, title: str) -> Table:
    with speaking(ENGLISH):  # A column's name is a key for programs.
        wait_column = _wait_heading(model)
    actions = np.array([LEAVE, *(method.name for method in model.repairs)])
    columns = {
        _LEVEL_FOUND: found.levels,
        "action": actions[found.choices],
        wait_column: found.waits,
        term("cost to come"): found.chosen_costs,
    }
    captions = {
        "action": Caption(say("action"), kind="name"),
        wait_column: Caption(_wait_heading(model)),
    }
    return Table(columns, title, captions)


def _wait_heading(model: ImpulseModel) -> str:
    return say("next inspection ({unit})", unit=time_names(model.time_unit))
