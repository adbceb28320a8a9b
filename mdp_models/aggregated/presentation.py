"""Turns a solved aggregated model into its Result."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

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
from mdp_models.core.model import Model
from mdp_models.core.outcome import Outcome, Solution
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import counted, figure, listed, percent

CAPTIONS = {
    "value": Caption("Value of the system", "{cost}"),
    "critical_grade": Caption("Grade at which subsystems are repaired"),
    "benefit": Caption("Discounted benefit", "{cost}"),
    "repair_spending": Caption("Discounted repair spending", "{cost}"),
    "operating_periods": Caption("Discounted time in operation", "{times}", "detail"),
    "risk": Caption("Discounted share of time in the worst grade", kind="share"),
    "economic_life": Caption("Expected time until conversion", "{times}"),
    "approximation_error": Caption("Error of the approximation", "{cost}"),
    "value_lost": Caption("Value lost by following the approximation", "{cost}"),
}
_DECISIONS = ("keep", "convert", "mixed", "cannot occur")
_MOST_SPELLED_ECONOMIES = 4


def lift(model: Model, solution: Solution) -> Result:
    """Give the boundary, every state's value, the critical grades and the economic life."""
    best = solution.best
    operation = cast(Operation, best.option)
    cells, life = decision_cells(operation, best), economic_life(best) / operation.substeps
    lasting = (
        "is unbounded" if life == math.inf else f"is {counted(round(life, 1), model.time_unit)}"
    )
    headline = f"Repair each subsystem when it reaches grade {operation.critical_grade}."
    lines = [
        " ".join([headline, *_boundary_sentences(cells, operation.critical_grade - 1)]),
        f"The system is worth {model.caption('value').amount(best.measures['value'])}. "
        f"Its expected economic life {lasting}.",
    ]
    metrics = {**operation.settings, **best.measures, "economic_life": life}
    if solution.simpler and solution.simpler_followed:
        promised, earned = (
            x.measures["value"] for x in (solution.simpler, solution.simpler_followed)
        )
        value = best.measures["value"]
        metrics |= {"approximation_error": promised - value, "value_lost": value - earned}
        lines.append(
            f"The aggregated approximation puts the value at {figure(promised)}, off by "
            f"{percent(abs(promised - value) / (abs(value) or 1))}. Following its policy here "
            f"earns {figure(earned)}."
        )
    tables = {"boundary": _boundary_table(cells)}
    if solution.by_option:
        tables["critical_grades"] = _grade_table(model, solution)
    tables["states"] = _state_table(operation, best)
    return result_of(
        model,
        solution,
        headline=headline,
        summary="\n".join(lines),
        policy=operation.policy(best.probabilities),
        metrics=metrics,
        tables=tables,
        charts=_charts(model, best, cells),
    )


def _ranges(row: Ints, decision: int) -> str:
    edges = np.flatnonzero(np.diff(row == decision, prepend=False, append=False)).reshape(-1, 2)
    spans = [f"{first}" if first == end - 1 else f"{first} to {end - 1}" for first, end in edges]
    return ", ".join(spans) or "none"


def _boundary_sentences(cells: Ints, grade_d: int) -> Iterator[str]:
    def economies(decision: int) -> list[int]:
        return np.flatnonzero(np.isin(cells, (decision, ABSENT)).all(axis=(1, 2))).tolist()

    always = {"Keep": economies(KEEP), "Convert": economies(CONVERT)}
    for verb, found in always.items():
        if len(found) == len(cells):
            yield "Never convert the system." if verb == "Keep" else "Convert the system at once."
        elif found:
            word = "economy" if len(found) == 1 else "economies"
            yield f"{verb} the system in {word} {listed(each + 1 for each in found)}."
    others = [k for k in range(len(cells)) if k not in always["Keep"] + always["Convert"]]
    for economy in others:
        if len(others) > _MOST_SPELLED_ECONOMIES or (cells[economy] == MIXED).any():
            yield "Otherwise keep or convert as the table says."
            return
        cases = [
            f"{when} and {_ranges(row, KEEP)} subsystems are in grade {grade_d}"
            for when, row in zip(("no repair is due", "one is due"), cells[economy], strict=True)
            if (row == KEEP).any()
        ]
        yield f"In economy {economy + 1}, keep it only if {', or if '.join(cases)}."


def _boundary_table(cells: Ints) -> Table:
    shown = [KEEP, CONVERT] + [MIXED] * bool((cells == MIXED).any())
    rows = (
        {
            "economy": economy + 1,
            "repair due": "yes" if due else "no",
            **{
                f"{_DECISIONS[k]} with this many in D": _ranges(cells[economy, due], k)
                for k in shown
            },
        }
        for economy, due in np.ndindex(cells.shape[:2])
    )
    return Table.from_rows(rows, "The keep-or-convert boundary")


def _grade_table(model: Model, solution: Solution) -> Table:
    captions = {key: model.caption(key) for key in CAPTIONS}
    rows = (
        {**option.settings, **(found.measures if found else {})}
        for option, found in solution.by_option
    )
    return Table.from_rows(rows, "The best policy at each critical grade", captions)


def _state_table(operation: Operation, outcome: Outcome) -> Table:
    economies = len(operation.by_economy(outcome.values))
    columns = {
        "economy": np.arange(len(outcome.values)) % economies + 1,
        **{name: each.repeat(economies) for name, each in operation.conditions.columns.items()},
        "convert": outcome.probabilities[1::2],
        "value": outcome.values,
    }
    return Table(columns, "Every state")


def _charts(model: Model, outcome: Outcome, cells: Ints) -> dict[str, Chart]:
    operation = cast(Operation, outcome.option)
    each, in_d = operation.conditions, f"Subsystems in grade {operation.critical_grade - 1} (count)"
    rows = [f"{m + 1}, {'due' if due else 'none due'}" for m, due in np.ndindex(cells.shape[:2])]
    # Conditions with the same number in D are averaged by how often they occur.
    weights = (each.due == 0) * (each.stationary + 1e-300)
    totals = np.bincount(each.in_d, weights)
    levels = np.flatnonzero(totals)
    values = tuple(
        Series(
            f"Economy {m + 1}",
            levels,
            np.bincount(each.in_d, weights * row)[levels] / totals[levels],
        )
        for m, row in enumerate(operation.by_economy(outcome.values))
    )
    y_label = model.caption(operation.mdp.objective).heading
    return {
        "map": DecisionMap(
            "Keep or convert",
            in_d,
            "Economy, and repairs",
            tuple(rows),
            _DECISIONS,
            cells.reshape(len(rows), -1),
        ),
        "values": Curves("Value with no repair due", in_d, y_label, values),
    }
