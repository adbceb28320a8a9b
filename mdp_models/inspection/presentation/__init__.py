"""Turns a solved inspection model into its Result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series, StateDiagram
from mdp_models.core.discrete_presentation import MOST_DRAWN_STATES, result_of, state_diagram
from mdp_models.core.language import say, template, term
from mdp_models.core.model import Model
from mdp_models.core.outcome import Outcome, Solution
from mdp_models.core.ratings import are_plain, shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import percent
from mdp_models.inspection.outcome import grade_values
from mdp_models.inspection.presentation import sentences
from mdp_models.inspection.presentation.yardsticks import simpler_practices
from mdp_models.inspection.schedule import Schedule, action_name

_COST_PER_PERIOD = template("{cost} per {time}")
# A frontier names its measure by the words of its key, and heads a column by the interval's.
_FRONTIER_TERMS = (term("time in worst"), term("inspections"), term("interval"))
CAPTIONS = {
    "cost": Caption(template("Life-cycle cost"), "{cost}"),
    "interval": Caption(template("Time between inspections"), "{times}"),
    "repair_from": Caption(
        template("First grade always treated, counting from the best"), kind="detail"
    ),
    "risk": Caption(template("Share found in the worst grade"), kind="share"),
    "time_in_worst": Caption(template("Share of time in the worst grade"), kind="share"),
    "mean": Caption(template("Mean cost"), _COST_PER_PERIOD),
    "inspections": Caption(template("Inspections"), template("per {time}"), "detail"),
    "threshold_cost": Caption(template("Cost of the best threshold rule"), "{cost}"),
    "threshold_extra_cost": Caption(template("Extra cost of that rule"), "{cost}", "detail"),
    "saving_from_follow_ups": Caption(template("Saving from follow-ups"), "{cost}"),
    "saving_from_intervals_by_grade": Caption(template("Saving from intervals by grade"), "{cost}"),
    "renewal_cycle": Caption(template("Cycle of renewal without inspection"), "{times}", "detail"),
    "saving_from_inspection": Caption(template("Saving from inspecting"), "{cost}"),
    "mean_saving_from_inspection": Caption(
        template("Mean saving from inspecting"), _COST_PER_PERIOD, "detail"
    ),
    "exact_inspection_cost": Caption(template("Cost if ratings were exact"), "{cost}"),
    "cost_of_errors": Caption(template("What the rating errors cost"), "{cost}"),
    "controller_nodes": Caption(template("States of the controller's memory"), kind="detail"),
}


def lift(model: Model, solution: Solution) -> Result:
    """Say the decision, what it costs, and what simpler practices would cost beside it."""
    best = solution.best
    schedule = _schedule(best)
    policy = schedule.policy(best.probabilities)
    values = grade_values(schedule, best.probabilities)
    lines = [
        sentences.describe(schedule.practice, policy, model.time_unit),
        say(
            "The life-cycle cost is {cost}. The worst grade is found in {share_of_assets} of "
            "assets, and takes up {share_of_time} of their time.",
            cost=model.caption("cost").amount(best.measures["cost"]),
            share_of_assets=percent(best.measures["risk"]),
            share_of_time=percent(best.measures["time_in_worst"]),
        ),
    ]
    metrics = {
        "interval": policy.interval or 1 / best.measures["inspections"],
        "repair_from": policy.repair_from,
        **best.measures,
    }
    if schedule.mdp.objective == "cost":
        for simpler in simpler_practices(solution, model.time_unit):
            lines.append(simpler.sentence)
            metrics |= simpler.metrics

    tables = {"policy": _policy_table(model, best, values)}
    charts: dict[str, Chart] = {"grades": _grade_chart(best)}
    if len(solution.by_option) > 1:
        tables["intervals"] = interval_table(model, solution)
        charts["intervals"] = interval_chart(tables["intervals"], best)
    if schedule.mdp.state_count <= MOST_DRAWN_STATES:
        charts["diagram"] = _diagram(best)
    return result_of(
        model,
        solution,
        headline=sentences.headline(schedule.practice, policy, model.time_unit),
        summary="\n".join(lines),
        policy=policy,
        values=values,
        metrics=metrics,
        tables=tables,
        charts=charts,
    )


def _schedule(outcome: Outcome) -> Schedule:
    return cast(Schedule, outcome.option)


def _policy_table(model: Model, outcome: Outcome, values: Floats) -> Table:
    """Give a row to each decision at a survey, and at any follow-up that really happens."""
    schedule = _schedule(outcome)
    is_survey = schedule.phases == 0  # by [pair]
    # How often each pair's state is found, for one survey of one asset.
    found = schedule.mdp.by_state(outcome.occupation)[schedule.mdp.pair_states]
    found /= outcome.occupation[is_survey].sum()
    is_shown = (outcome.probabilities > 0) & (is_survey | (found > 0))
    phases = schedule.phases[is_shown]
    grades = schedule.grades[is_shown]
    labels = schedule.practice.law.labels

    columns: dict[str, Any] = {}
    if phases.any():
        columns[term("phase")] = phases
    columns[term("grade")] = grades + 1
    if not are_plain(labels):
        columns["label"] = np.array(shown_ratings(labels))[grades]
    columns |= {
        "found": found[is_shown],
        "action": np.array(schedule.table.names)[schedule.actions[is_shown]],
        "share": outcome.probabilities[is_shown],
        term("next look"): schedule.waits[is_shown],
        "value": np.where(phases == 0, values[grades], np.nan),
    }
    captions = {
        "label": Caption(say("rating")),
        "found": Caption(say("found"), kind="share"),
        "action": Caption(say("action"), kind="name"),
        "share": Caption(say("share of them"), kind="share"),
        term("next look"): replace(model.caption("interval"), name=say("next look")),
        "value": replace(model.caption("cost"), name=say("cost from here")),
    }
    return Table(columns, say("What to do with each grade found"), captions)


def interval_table(model: Model, solution: Solution) -> Table:
    """Show the best policy at each survey interval."""
    captions = {
        "interval": model.caption("interval"),
        "risk": model.caption("risk"),
        "objective": model.caption(solution.best.option.mdp.objective),
        term("meets limits"): Caption(say("meets limits"), kind="term"),
    }
    rows = (
        {
            **option.settings,
            term("meets limits"): term("yes") if outcome else term("no"),
            "objective": outcome.objective if outcome else np.nan,
            "risk": outcome.measures["risk"] if outcome else np.nan,
        }
        for option, outcome in solution.by_option
    )
    return Table.from_rows(rows, say("The best policy at each interval"), captions)


def interval_chart(intervals: Table, best: Outcome) -> Curves:
    """Draw the best objective at each interval, and mark the chosen one."""
    series = (
        Series(say("Meets the limits"), intervals["interval"], intervals["objective"], "points"),
        Series(say("Chosen"), best.option.settings["interval"], best.objective, "mark"),
    )
    x_label = intervals.captions["interval"].heading
    y_label = intervals.captions["objective"].heading
    return Curves(intervals.title, x_label, y_label, series)


def _grade_chart(best: Outcome) -> Curves:
    """Draw the share of assets that a survey finds in each grade, stacked by what is done."""
    schedule = _schedule(best)
    law = schedule.practice.law
    at_survey = np.where(schedule.phases == 0, best.occupation, 0)  # by [pair]
    bars = []
    for action in np.unique(schedule.actions[at_survey > 0]):
        with_action = np.where(schedule.actions == action, at_survey, 0)
        by_grade = np.bincount(schedule.grades, weights=with_action, minlength=law.grades)
        percentages = 100 * by_grade / at_survey.sum()
        name = action_name(schedule.table.names[action])
        bars.append(Series(name, np.arange(1, law.grades + 1), percentages, "bars"))
    is_plain = are_plain(law.labels)
    return Curves(
        say("What an inspection finds, and what is done"),
        say("Grade (1 is best)") if is_plain else say("Rating (best first)"),
        say("Share of assets (%)"),
        tuple(bars),
        x_names=() if is_plain else shown_ratings(law.labels),
    )


def _diagram(best: Outcome) -> StateDiagram:
    """Draw the policy's moves. The MDP's own labels are the LP's keys, so these are said afresh."""
    schedule = _schedule(best)
    mdp = schedule.mdp
    _, a_pair_of_each_action = np.unique(mdp.pair_actions, return_index=True)
    labelled = replace(
        mdp,
        state_labels=[_state_name(schedule, pair) for pair in mdp.first_pairs],
        action_labels=[_decision_name(schedule, pair) for pair in a_pair_of_each_action],
    )
    return state_diagram(labelled, best.probabilities, say("Moves between looks"))


def _state_name(schedule: Schedule, pair: int) -> str:
    grade = schedule.practice.law.grade_name(int(schedule.grades[pair]))
    phase = schedule.phases[pair]
    if phase == 0:
        return grade
    return say("{grade} at phase {phase}", grade=grade, phase=phase)


def _decision_name(schedule: Schedule, pair: int) -> str:
    action = action_name(schedule.table.names[schedule.actions[pair]])
    if not schedule.practice.chooses_waits(schedule.interval):
        return action
    return say("{action}, wait {periods}", action=action, periods=schedule.waits[pair])
