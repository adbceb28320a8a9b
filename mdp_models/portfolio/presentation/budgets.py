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
from mdp_models.core.wording import first_few, paragraph, percent
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET, YEARLY_MEASURES
from mdp_models.portfolio.outcome import Breaches
from mdp_models.portfolio.presentation.charts import time_axis
from mdp_models.portfolio.presentation.money import (
    in_first_money,
    in_own_money,
    money_sentences,
    own_money,
)
from mdp_models.portfolio.presentation.words import (
    BUDGET_DIGITS,
    CAPTIONS,
    MEAN_RATING,
    money,
    term_captions,
    yearly_caption,
)
from mdp_models.portfolio.ratings import rating_numbers

DO_NOTHING = term("Do nothing")
WORST_FIRST = term("Worst first")
_MOST_BREACHES_NAMED = 3  # in one cell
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
    breaches: Breaches
    is_practice: bool = False

    def yearly(self, column: str) -> Floats:
        """Return a column of the forecast."""
        return self.result.tables["years"][column]


def budget_name(model: PortfolioModel) -> str:
    """Name the scenario of a model's budgets."""
    budgets = np.atleast_1d(np.asarray(model.budgets, dtype=float))
    time = time_name(model.time_unit)
    if np.ptp(budgets):
        return say("{amount} a {time} on average", amount=money(model, budgets.mean()), time=time)
    return say("{amount} a {time}", amount=money(model, budgets[0], BUDGET_DIGITS), time=time)


def budget_left_out(model: PortfolioModel, error: Exception) -> str:
    """Warn of a budget that cannot pay even for what is fixed."""
    return say(
        "the scenario of {budget} is left out: {error}", budget=budget_name(model), error=error
    )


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
            "years": in_own_money(model, _every_year_table(model, scenarios)),
        },
        charts=charts,
        results=tuple(each.result for each in scenarios),
    )


def _owners_measures(model: PortfolioModel) -> tuple[str, ...]:
    """Return the mean rating, if the owner's ratings are numbers other than the grades."""
    return () if rating_numbers(model) is None else (MEAN_RATING,)


def _scenario_summary(model: PortfolioModel, scenarios: Sequence[Scenario], goal: str) -> str:
    lines = [say(_SPENT_FOR[goal])] if not all(each.is_practice for each in scenarios) else []
    for each in scenarios:
        outcome = say(
            "{scenario}: spends {spending} a {time}, and ends year {year} with {share} in the "
            "worst grade and a backlog of {backlog}.",
            scenario=translated(each.name),
            spending=money(model, each.result.metrics["spending"]),
            time=time_name(model.time_unit),
            year=model.calendar[-1],
            share=percent(float(each.yearly("risk")[-1])),
            backlog=money(model, each.yearly("backlog")[-1]),
        )
        breaches = say("It breaks {rules}.", rules=_broken(model, each)) if each.breaches else ""
        lines.append(paragraph(outcome, breaches))
    notes = money_sentences(model)
    if any(each.breaches for each in scenarios if not each.is_practice):
        notes.append(say("A budget that cannot keep the limits shows its closest plan."))
    if any(each.breaches for each in scenarios):
        notes.append(
            say(
                "Breaking a rule can look cheap: compare costs only among plans that keep the "
                "same rules."
            )
        )
    return "\n".join(filter(None, [*lines, paragraph(*notes)]))


def _broken(model: PortfolioModel, scenario: Scenario) -> str:
    """List what a scenario breaks."""
    breaches = scenario.breaches
    names = [
        say("the budget")
        if limit.name == BUDGET
        else say("the limit on {measure}", measure=yearly_caption(model, limit.figure).in_sentence)
        for limit in breaches.limits
    ]
    if breaches.required_work:
        names.insert(0, say("the rules on what must be treated"))
    if breaches.projects:
        names.insert(0, say("the projects"))
    return first_few(list(dict.fromkeys(names)), _MOST_BREACHES_NAMED) if names else ""


def _last_year_table(model: PortfolioModel, scenarios: Sequence[Scenario]) -> Table:
    name_column = term("scenario")
    keeps_column = term("keeps the limits")
    breaks_column = term("breaks")
    at_the_end = ("risk", "condition", *_owners_measures(model), "backlog")
    rows = [
        {
            name_column: each.name,
            "spending": each.result.metrics["spending"],
            **{name: each.yearly(name)[-1] for name in at_the_end},
            keeps_column: term("no") if each.breaches else term("yes"),
            "cost": each.result.metrics["cost"],
            breaks_column: _broken(model, each),
        }
        for each in scenarios
    ]
    # The table has no years, but released JSON has that caption.
    captions = {name: yearly_caption(model, name) for name in ("year", *at_the_end)}
    captions |= {name: model.caption(name, CAPTIONS) for name in ("spending", "cost")}
    captions |= term_captions(name_column, keeps_column)
    table = Table.from_rows(rows, say("Each scenario, with its last year"), captions)
    return in_own_money(model, in_first_money(model, table, "cost"))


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
    unit = own_money(model) if caption.unit else ""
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
