"""Turns a solved aggregated model into its Result."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from mdp_models.aggregated.lowering import Operation
from mdp_models.aggregated.outcome import (
    ABSENT,
    CONVERT,
    KEEP,
    MIXED,
    decision_cells,
    economic_life,
)
from mdp_models.core.arrays import Ints
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, DecisionMap, Series
from mdp_models.core.discrete_presentation import result_of
from mdp_models.core.language import say, say_counted, template, term
from mdp_models.core.model import Model
from mdp_models.core.outcome import Outcome, Solution
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.units import duration
from mdp_models.core.wording import figure, listed, paragraph, percent, with_commas

CAPTIONS = {
    "value": Caption(template("Value of the system"), "{cost}"),
    "critical_grade": Caption(template("Grade at which subsystems are repaired")),
    "benefit": Caption(template("Discounted benefit"), "{cost}"),
    "repair_spending": Caption(template("Discounted repair spending"), "{cost}"),
    "operating_periods": Caption(template("Discounted time in operation"), "{times}", "detail"),
    "risk": Caption(template("Discounted share of time in the worst grade"), kind="share"),
    "economic_life": Caption(template("Expected time until conversion"), "{times}"),
    "approximation_error": Caption(template("Error of the approximation"), "{cost}"),
    "value_lost": Caption(template("Value lost by following the approximation"), "{cost}"),
}
# A frontier names its measure by the words of its key, and heads a column by the critical grade's.
_FRONTIER_TERMS = (
    term("benefit"),
    term("repair spending"),
    term("operating periods"),
    term("critical_grade"),
)
# In the order of their numbers, by which a decision map looks them up.
_DECISIONS = {
    KEEP: template("keep"),
    CONVERT: template("convert"),
    MIXED: template("mixed"),
    ABSENT: template("cannot occur"),
}
_BOUNDARY_COLUMNS = {
    KEEP: term("keep with this many in D"),
    CONVERT: term("convert with this many in D"),
    MIXED: term("mixed with this many in D"),
}
# Each economy with a boundary takes a long sentence. Past so many, the table reads better.
_MOST_SPELLED_ECONOMIES = 4
# Near the least float. It stands in for a chance that has underflowed to 0, to keep a mean defined.
_LEAST_WEIGHT = 1e-300


def lift(model: Model, solution: Solution) -> Result:
    """Give the boundary, every state's value, the critical grades and the economic life."""
    best = solution.best
    operation = cast(Operation, best.option)
    cells = decision_cells(operation, best)  # by [economy][repair due or not][number in D]
    life = economic_life(best) / operation.substeps
    value = best.measures["value"]

    grade = operation.critical_grade
    headline = say("Repair each subsystem when it reaches grade {grade}.", grade=grade)
    worth = say("The system is worth {value}.", value=model.caption("value").amount(value))
    lines = [
        paragraph(headline, *_boundary_sentences(cells, grade_d=grade - 1)),
        paragraph(worth, _life_sentence(life, model.time_unit)),
    ]
    metrics = {**operation.settings, **best.measures, "economic_life": life}
    if solution.simpler and solution.simpler_followed:
        promised = solution.simpler.measures["value"]
        earned = solution.simpler_followed.measures["value"]
        metrics["approximation_error"] = promised - value
        metrics["value_lost"] = value - earned
        lines.append(_approximation_sentence(value, promised, earned))

    tables = {"boundary": _boundary_table(cells)}
    if solution.by_option:
        tables["critical_grades"] = _grade_table(model, solution)
    tables["states"] = _state_table(operation, best)
    charts: dict[str, Chart] = {
        "map": _decision_map(operation, cells),
        "values": _value_chart(model, operation, best),
    }
    return result_of(
        model,
        solution,
        headline=headline,
        summary="\n".join(lines),
        policy=operation.policy(best.probabilities),
        metrics=metrics,
        tables=tables,
        charts=charts,
    )


def _life_sentence(life: float, time_unit: str) -> str:
    if life == math.inf:
        return say("Its expected economic life is unbounded.")
    length = duration(round(life, 1), time_unit)
    return say("Its expected economic life is {duration}.", duration=length)


def _approximation_sentence(exact: float, promised: float, earned: float) -> str:
    return say(
        "The aggregated approximation puts the value at {promised}, off by {error}. "
        "Following its policy here earns {earned}.",
        promised=figure(promised),
        error=percent(abs(promised - exact) / (abs(exact) or 1)),
        earned=figure(earned),
    )


def _boundary_sentences(cells: Ints, grade_d: int) -> Iterator[str]:
    """Name the economies that always keep or always convert, then give the others' boundaries."""
    keeping = _economies_that_always(KEEP, cells)
    converting = _economies_that_always(CONVERT, cells)
    if len(keeping) == len(cells):
        yield say("Never convert the system.")
    elif keeping:
        yield say_counted(
            "Keep the system in economy {economies}.",
            "Keep the system in economies {economies}.",
            len(keeping),
            economies=listed(keeping),
        )
    if len(converting) == len(cells):
        yield say("Convert the system at once.")
    elif converting:
        yield say_counted(
            "Convert the system in economy {economies}.",
            "Convert the system in economies {economies}.",
            len(converting),
            economies=listed(converting),
        )

    others = [each for each in range(1, len(cells) + 1) if each not in keeping + converting]
    for economy in others:
        own_cells = cells[economy - 1]
        if len(others) > _MOST_SPELLED_ECONOMIES or (own_cells == MIXED).any():
            yield say("Otherwise keep or convert as the table says.")
            return
        yield _when_to_keep(economy, own_cells, grade_d)


def _economies_that_always(decision: int, cells: Ints) -> list[int]:
    """Return the economies, counted from 1, with one decision in every cell that can occur."""
    is_uniform = np.isin(cells, (decision, ABSENT)).all(axis=(1, 2))
    return (np.flatnonzero(is_uniform) + 1).tolist()


def _when_to_keep(economy: int, cells: Ints, grade_d: int) -> str:
    """Give the boundary in one economy, from its cells by [repair due or not][number in D]."""
    if_none_due, if_one_due = cells
    fields = {"economy": economy, "grade": grade_d}
    if KEEP not in if_one_due:
        return say(
            "In economy {economy}, keep it only if no repair is due and {numbers} subsystems are "
            "in grade {grade}.",
            numbers=_ranges(if_none_due, KEEP),
            **fields,
        )
    if KEEP not in if_none_due:
        return say(
            "In economy {economy}, keep it only if one is due and {numbers} subsystems are in "
            "grade {grade}.",
            numbers=_ranges(if_one_due, KEEP),
            **fields,
        )
    return say(
        "In economy {economy}, keep it only if no repair is due and {numbers} subsystems are in "
        "grade {grade}, or if one is due and {numbers_if_due} subsystems are in grade {grade}.",
        numbers=_ranges(if_none_due, KEEP),
        numbers_if_due=_ranges(if_one_due, KEEP),
        **fields,
    )


def _ranges(decisions: Ints, wanted: int) -> str:
    """Write the numbers in D at which a decision is taken: "0 to 3, 7", or "none"."""
    changes = np.flatnonzero(np.diff(decisions == wanted, prepend=False, append=False))
    spans = []
    for first, after_last in changes.reshape(-1, 2):
        last = after_last - 1
        if first == last:
            spans.append(str(first))
        else:
            spans.append(say("{first} to {last}", first=first, last=last))
    return with_commas(spans) if spans else say("none")


def _boundary_table(cells: Ints) -> Table:
    shown = [KEEP, CONVERT]
    if (cells == MIXED).any():
        shown.append(MIXED)
    rows = []
    for economy, due in np.ndindex(cells.shape[:2]):
        row = {
            term("economy"): economy + 1,
            term("repair due"): term("yes") if due else term("no"),
        }
        for decision in shown:
            row[_BOUNDARY_COLUMNS[decision]] = _ranges(cells[economy, due], decision)
        rows.append(row)
    captions = {term("repair due"): Caption(say("repair due"), kind="term")}
    return Table.from_rows(rows, say("The keep-or-convert boundary"), captions)


def _grade_table(model: Model, solution: Solution) -> Table:
    captions = {key: model.caption(key) for key in CAPTIONS}
    rows = (
        {**option.settings, **(found.measures if found else {})}
        for option, found in solution.by_option
    )
    return Table.from_rows(rows, say("The best policy at each critical grade"), captions)


def _state_table(operation: Operation, outcome: Outcome) -> Table:
    counts = operation.conditions.columns
    economies = len(operation.by_economy(outcome.values))
    columns: dict[str, Any] = {
        term("economy"): np.arange(len(outcome.values)) % economies + 1,
        **{name: by_condition.repeat(economies) for name, by_condition in counts.items()},
        term("convert"): outcome.probabilities[1::2],
        term("value"): outcome.values,
    }
    captions = {}
    if operation.is_exact:  # it has a column for each grade
        for number, name in enumerate(counts, 1):
            captions[name] = Caption(say("grade {number}", number=number))
    return Table(columns, say("Every state"), captions)


def _decision_map(operation: Operation, cells: Ints) -> DecisionMap:
    rows = []
    for economy in range(1, len(cells) + 1):
        rows.append(say("{economy}, none due", economy=economy))
        rows.append(say("{economy}, due", economy=economy))
    return DecisionMap(
        say("Keep or convert"),
        x_label=_label_of_number_in_d(operation),
        y_label=say("Economy, and repairs"),
        rows=tuple(rows),
        decisions=tuple(say(name) for name in _DECISIONS.values()),
        cells=cells.reshape(len(rows), -1),
    )


def _value_chart(model: Model, operation: Operation, outcome: Outcome) -> Curves:
    """Draw each economy's value against the number in D, while no repair is due."""
    conditions = operation.conditions
    # Conditions with the same number in D are averaged by how often they occur.
    weights = np.where(conditions.due == 0, conditions.stationary + _LEAST_WEIGHT, 0)
    total_weights = np.bincount(conditions.in_d, weights)  # by [number in D]
    levels = np.flatnonzero(total_weights)
    series = []
    for economy, values in enumerate(operation.by_economy(outcome.values), 1):
        weighted = np.bincount(conditions.in_d, weights * values)
        means = weighted[levels] / total_weights[levels]
        series.append(Series(say("Economy {economy}", economy=economy), levels, means))
    return Curves(
        say("Value with no repair due"),
        x_label=_label_of_number_in_d(operation),
        y_label=model.caption(operation.mdp.objective).heading,
        series=tuple(series),
    )


def _label_of_number_in_d(operation: Operation) -> str:
    return say("Subsystems in grade {grade} (count)", grade=operation.critical_grade - 1)
