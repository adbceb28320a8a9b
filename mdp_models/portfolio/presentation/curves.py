"""A network's trade-off curves, as tables and charts."""

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import with_unit
from mdp_models.core.charts import Curves, Series
from mdp_models.core.language import say, term
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, time_name
from mdp_models.core.wording import paragraph
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.presentation.charts import time_axis
from mdp_models.portfolio.presentation.money import in_first_money, in_own_money, own_money
from mdp_models.portfolio.presentation.words import (
    CAPTIONS,
    money,
    money_caption,
)
from mdp_models.portfolio.ratings import rating_numbers
from mdp_models.portfolio.schedule import SPENDING_CHANGE


def budget_curve(model: PortfolioModel, levels: Floats, results: list[Result]) -> Frontier:
    """Show the best mean grade against a flat budget. The lowest levels may have no result."""
    first_solved = len(levels) - len(results)
    level_column = term("flat budget")
    has_own_scale = rating_numbers(model) is not None
    figures = ["condition", "risk", "cost"]
    if has_own_scale:
        figures.append("mean_rating")
    shown = "mean_rating" if has_own_scale else "condition"
    rows = [{level_column: level} for level in levels]
    for row, result in zip(rows[first_solved:], results, strict=True):
        row |= {name: result.metrics[name] for name in figures}
    captions = {name: model.caption(name, CAPTIONS) for name in figures}
    captions[level_column] = money_caption(model, say("Flat budget"))
    table = Table.from_rows(rows, say("The best condition that each budget buys"), captions)
    summary = say(
        "Raising the flat budget from {lowest} to {highest} brings the {measure} from "
        "{grade_before:.3g} to {grade_after:.3g}, if all of it is spent on condition.",
        lowest=money(model, levels[first_solved]),
        highest=money(model, levels[-1]),
        measure=say("mean rating") if has_own_scale else say("mean grade"),
        grade_before=results[0].metrics[shown],
        grade_after=results[-1].metrics[shown],
    )
    return Frontier(
        model=model.kind,
        summary=summary,
        tables={"frontier": table},
        charts={"frontier": _budget_chart(model, table.title, levels, table[shown])},
        results=tuple(results),
    )


def _budget_chart(model: PortfolioModel, title: str, levels: Floats, grades: Floats) -> Curves:
    """Draw the mean grade at each level, and mark the model's own budget if it is one of them."""
    series = [Series(say("Best plan"), levels, grades)]
    own_budgets = model.yearly_budgets()
    if own_budgets is not None:
        is_own = np.isclose(levels, own_budgets.mean())
        if is_own.any():
            series.append(Series(say("This case's budget"), levels[is_own], grades[is_own], "mark"))
    x_label = say(
        "Budget ({cost} per {time})",
        cost=cost_name(model.cost_unit),
        time=time_name(model.time_unit),
    )
    has_own_scale = rating_numbers(model) is not None
    y_label = say("Mean rating") if has_own_scale else say("Mean grade (1 is best)")
    return Curves(title, x_label, y_label, tuple(series))


def steadiness_curve(
    model: PortfolioModel, levels: Floats, results: list[Result], own_level: float | None
) -> Frontier:
    """Show the least cost against the limit on the change in spending. The lowest may have none."""
    first_solved = len(levels) - len(results)
    figures = ("cost", BUDGET, "risk", "condition")
    rows = [{SPENDING_CHANGE: level} for level in levels]
    for row, result in zip(rows[first_solved:], results, strict=True):
        row |= {name: result.metrics[name] for name in figures}
    captions = {name: model.caption(name, CAPTIONS) for name in figures}
    captions[SPENDING_CHANGE] = money_caption(model, say("Most that spending may change in a year"))
    table = Table.from_rows(rows, say("What a steady budget costs"), captions)
    table = in_own_money(model, in_first_money(model, table, "cost"))
    steadiest, freest = results[0].metrics["cost"], results[-1].metrics["cost"]
    summary = say(
        "If spending may change by {lowest} a {time} and not by {highest}, the life-cycle cost "
        "is {cost}, which is {extra} more.",
        lowest=money(model, levels[first_solved]),
        highest=money(model, levels[-1]),
        time=time_name(model.time_unit),
        cost=money(model, steadiest),
        extra=money(model, max(steadiest - freest, 0)),
    )
    if len(results) == 1:
        summary = say(
            "If spending may change by {amount} a {time}, the life-cycle cost is {cost}.",
            amount=money(model, levels[-1]),
            time=time_name(model.time_unit),
            cost=money(model, freest),
        )
    if first_solved:
        summary = paragraph(summary, say("No plan keeps the tighter limits with the other rules."))
    series = [Series(say("Best plan"), levels, table["cost"])]
    if (is_own := levels == own_level).any():
        series.append(
            Series(say("This case's limit"), levels[is_own], table["cost"][is_own], "mark")
        )
    x_label, y_label = (table.captions[name].heading for name in (SPENDING_CHANGE, "cost"))
    return Frontier(
        model=model.kind,
        summary=summary,
        tables={"frontier": table},
        charts={
            "frontier": Curves(table.title, x_label, y_label, tuple(series)),
            "spending": _spending_chart(model, levels[first_solved:], results),
        },
        results=tuple(results),
    )


def _spending_chart(model: PortfolioModel, levels: Floats, results: list[Result]) -> Curves:
    """Draw the spending under the tightest limit, a middle one and the loosest."""
    series = tuple(
        Series(
            say("Change of at most {amount}", amount=money(model, levels[shown])),
            model.calendar,
            results[shown].tables["years"]["spending"],
        )
        for shown in sorted({0, len(results) // 2, len(results) - 1})
    )
    title = say("Spending")
    return Curves(title, time_axis(model), with_unit(title, own_money(model)), series)
