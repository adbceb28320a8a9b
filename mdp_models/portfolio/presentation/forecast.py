"""Any plan as a Result: what it spends, and what becomes of the network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import frozen
from mdp_models.core.captions import Caption
from mdp_models.core.language import say, term
from mdp_models.core.ratings import are_plain
from mdp_models.core.result import Result, limit_key
from mdp_models.core.table import Table
from mdp_models.core.units import duration, time_name
from mdp_models.core.wording import paragraph, percent
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import Forecast
from mdp_models.portfolio.policy import PortfolioPolicy
from mdp_models.portfolio.presentation.charts import plan_charts
from mdp_models.portfolio.presentation.words import (
    CAPTIONS,
    money,
    money_caption,
    yearly_caption,
)

_LEAST_LISTED_SHARE = 1e-12  # of a cohort; less is rounding, and gets no row among the treatments
_SHARE_DECIMALS = 9  # so that the solver's noise reads as 0%


def forecast_result(
    forecast: Forecast, *, opens_with_headline: bool = True, **fields: Any
) -> Result:
    """Return the Result of any plan, with its life-cycle cost as the objective.

    The headline is the first year's spending. ``fields`` go to the Result as they are.
    """
    network = forecast.network
    model = network.model
    metrics = forecast.metrics()
    headline = say(
        "Spend {amount} in {year}.",
        amount=money(model, forecast.levels["spending"][0]),
        year=_first_year(model),
    )
    spending = say(
        "Over {duration}, spending averages {amount} a {time}.",
        duration=duration(model.years, model.time_unit),
        amount=money(model, metrics["spending"]),
        time=time_name(model.time_unit),
    )
    opening = paragraph(headline, spending) if opens_with_headline else spending
    years = _years_table(forecast)
    result = model.result(
        "cost",
        CAPTIONS,
        headline=headline,
        summary="\n".join([opening, _outlook(forecast, metrics)]),
        objective=metrics["cost"],
        policy=PortfolioPolicy(network.choices, frozen(forecast.shares)),
        metrics=metrics,
        tables={"years": years, "treatments": _treatments_table(forecast)},
        charts=plan_charts(network, forecast.occupation),
        **fields,
    )
    return replace(result, captions=_limit_captions(model, years) | dict(result.captions))


def _first_year(model: PortfolioModel) -> str:
    """Write "the first year", or its place in the calendar."""
    if model.first_year == 1:
        return say("the first {time}", time=time_name(model.time_unit))
    return str(model.first_year)


def _outlook(forecast: Forecast, metrics: Mapping[str, Any]) -> str:
    """Say what becomes of the worst grade, and what the plan costs in all."""
    network = forecast.network
    first_amounts = forecast.occupation[0] * network.pair_amounts
    is_left = network.leaves_untreated(network.is_worst)
    share_left = first_amounts[is_left].sum() / first_amounts.sum()
    return paragraph(
        say(
            "In {year}, {share} of the network is left untreated in the worst grade.",
            year=_first_year(network.model),
            share=percent(round(share_left, _SHARE_DECIMALS)),
        ),
        say(
            "The share in that grade peaks at {peak} and ends at {last}.",
            peak=percent(metrics["peak_risk"]),
            last=percent(forecast.levels["risk"][-1]),
        ),
        say(
            "The life-cycle cost is {amount}, with what is still to come when the plan ends.",
            amount=money(network.model, metrics["cost"]),
        ),
    )


def _limit_captions(model: PortfolioModel, years: Table) -> dict[str, Caption]:
    """Name what each limit bounds: a year's level, where the metric of that name is a mean."""
    captions = {**years.captions, BUDGET: money_caption(model, say("Yearly budget"))}
    return {limit_key(name): each for name, each in captions.items()}


def _years_table(forecast: Forecast) -> Table:
    model = forecast.network.model
    columns = {"year": model.calendar, **forecast.levels}
    captions = {name: yearly_caption(model, name) for name in columns}
    return Table(columns, say("The forecast, at the end of each year"), captions)


def _treatments_table(forecast: Forecast) -> Table:
    """List each treatment that the plan uses, by year, class and grade."""
    network = forecast.network
    model = network.model
    years, pairs = np.nonzero((forecast.occupation > _LEAST_LISTED_SHARE) & network.is_treatment)
    shares = forecast.occupation[years, pairs]
    states = network.mdp.pair_states[pairs]
    class_names, grades, action_names = map(np.array, zip(*network.choices, strict=True))
    columns = {
        "year": years + model.first_year,
        term("class"): class_names[pairs],
        term("grade"): grades[pairs],
    }
    if not all(are_plain(each.deterioration.labels) for each in model.classes):
        columns[term("rating")] = network.ratings()[states]
    columns |= {
        term("treatment"): action_names[pairs],
        term("amount"): shares * network.amounts[states],
        "cost": shares * network.yearly("spending")[pairs],
    }
    captions = {
        "year": yearly_caption(model, "year"),
        "cost": money_caption(model, say("cost")),
        "treatment": Caption(say("treatment"), kind="name"),
    }
    return Table(columns, say("What is treated"), captions)
