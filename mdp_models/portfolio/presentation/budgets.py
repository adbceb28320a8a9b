"""Several budgets side by side, as scenarios over the years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import with_unit
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.language import say, template, term, translated
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import time_name
from mdp_models.core.wording import paragraph, percent
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import YEARLY_MEASURES
from mdp_models.portfolio.presentation.charts import time_axis
from mdp_models.portfolio.presentation.words import (
    BUDGET_DIGITS,
    CAPTIONS,
    MEAN_RATING,
    money,
    term_captions,
    with_semicolons,
    yearly_caption,
)
from mdp_models.portfolio.ratings import rating_numbers

DO_NOTHING = term("Do nothing")
WORST_FIRST = term("Worst first")
_SPENT_FOR = {
    "condition": template("Each budget is spent for the best mean condition."),
    "risk": template("Each budget is spent for the least share in the worst grade."),
    "cost": template("Each budget is spent for the least life-cycle cost."),
}


@dataclass(frozen=True)
class Scenario:
    """The plan at one budget, or a usual practice. The name of a practice is a ``term``."""

    name: str
    result: Result
    keeps_limits: bool
    is_practice: bool = False

    def yearly(self, column: str) -> Floats:
        """Return a column of the forecast."""
        return self.result.tables["years"][column]


def budget_name(model: PortfolioModel, level: float) -> str:
    """Name the scenario of a flat budget."""
    amount = money(model, level, BUDGET_DIGITS)
    return say("{amount} a {time}", amount=amount, time=time_name(model.time_unit))


def side_by_side(model: PortfolioModel, scenarios: Sequence[Scenario], goal: str) -> Frontier:
    """Lay the plan at each budget beside the usual practices."""
    charts: dict[str, Chart] = {
        measure: _scenario_chart(model, scenarios, measure)
        for measure in ("risk", "condition", "backlog", "spending")
    }
    if _owners_measures(model):
        charts["condition"] = _scenario_chart(model, scenarios, MEAN_RATING)
    return Frontier(
        model=model.kind,
        summary=_scenario_summary(model, scenarios, goal),
        tables={
            "scenarios": _last_year_table(model, scenarios),
            "years": _every_year_table(model, scenarios),
        },
        charts=charts,
        results=tuple(each.result for each in scenarios),
    )


def _owners_measures(model: PortfolioModel) -> tuple[str, ...]:
    """Return the mean rating, if the owner's ratings are numbers other than the grades."""
    return () if rating_numbers(model) is None else (MEAN_RATING,)


def _scenario_summary(model: PortfolioModel, scenarios: Sequence[Scenario], goal: str) -> str:
    last_shares = (
        say(
            "{scenario}, {share}",
            scenario=translated(each.name),
            share=percent(float(each.yearly("risk")[-1])),
        )
        for each in scenarios
    )
    sentences = [
        say(_SPENT_FOR[goal]),
        say(
            "The share in the worst grade at the end of year {year}: {shares}.",
            year=model.calendar[-1],
            shares=with_semicolons(last_shares),
        ),
    ]
    if not all(each.keeps_limits for each in scenarios if not each.is_practice):
        sentences.append(say("A budget that cannot keep the limits shows its closest plan."))
    return paragraph(*sentences)


def _last_year_table(model: PortfolioModel, scenarios: Sequence[Scenario]) -> Table:
    name_column = term("scenario")
    keeps_column = term("keeps the limits")
    over_all_years = ("spending", "cost")
    at_the_end = ("risk", "condition", "backlog", *_owners_measures(model))
    rows = [
        {
            name_column: each.name,
            keeps_column: term("yes") if each.keeps_limits else term("no"),
            **{name: each.result.metrics[name] for name in over_all_years},
            **{name: each.yearly(name)[-1] for name in at_the_end},
        }
        for each in scenarios
    ]
    captions = {
        name: yearly_caption(model, name)
        for name in ("year", *YEARLY_MEASURES, *_owners_measures(model))
    }
    captions |= {name: model.caption(name, CAPTIONS) for name in over_all_years}
    captions |= term_captions(name_column, keeps_column)
    return Table.from_rows(rows, say("Each scenario, with its last year"), captions)


def _every_year_table(model: PortfolioModel, scenarios: Sequence[Scenario]) -> Table:
    captions = {
        name: yearly_caption(model, name)
        for name in ("year", *YEARLY_MEASURES, *_owners_measures(model))
    }
    columns = {term("scenario"): np.repeat([each.name for each in scenarios], model.years)}
    for name in captions:
        columns[name] = np.concatenate([each.yearly(name) for each in scenarios])
    return Table(columns, say("Each scenario, year by year"), captions | term_captions("scenario"))


def _scenario_chart(model: PortfolioModel, scenarios: Sequence[Scenario], measure: str) -> Curves:
    caption = yearly_caption(model, measure)
    factor = 1
    unit = caption.unit
    if measure == "risk":
        factor = 100
        unit = "%"
    series = tuple(
        Series(
            translated(each.name),
            model.calendar,
            factor * each.yearly(measure),
            "dashed" if each.is_practice else "line",
        )
        for each in scenarios
    )
    return Curves(caption.name, time_axis(model), with_unit(caption.name, unit), series)
