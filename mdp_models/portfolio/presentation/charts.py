"""A plan's condition and spending over the years."""

import numpy as np

from mdp_models.core.captions import with_unit
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.language import say
from mdp_models.core.units import time_name
from mdp_models.core.wording import capitalised
from mdp_models.portfolio.measures import yearly
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import INSPECTION_COST
from mdp_models.portfolio.outcome import PlanForecast
from mdp_models.portfolio.presentation.money import own_money
from mdp_models.portfolio.presentation.ratings import grade_names
from mdp_models.portfolio.ratings import RatingShares

_MOST_DRAWN_CLASSES = 7  # more colours than this are hard to tell apart in one stack of bars


def plan_charts(forecast: PlanForecast, shares: RatingShares) -> dict[str, Chart]:
    """Draw the condition at the end of each year, and the spending."""
    return {
        "condition": _condition_chart(forecast.network.model, shares),
        "spending": _spending_chart(forecast),
    }


def time_axis(model: PortfolioModel) -> str:
    """Name the axis of years."""
    time = time_name(model.time_unit).capitalize()
    if model.first_year == 1:
        return say("{time} of the plan", time=time)
    return say("Year") if model.time_unit == "year" else time  # Japanese has a word for plan years


def _condition_chart(model: PortfolioModel, shares: RatingShares) -> Curves:
    """Stack the true share in each grade, best first. Today is the end of the year before."""
    years = [model.first_year - 1, *model.calendar]
    series = tuple(
        Series(capitalised(name), years, 100 * of_grade, "stack")
        for name, of_grade in zip(grade_names(model), shares.true.T, strict=True)
    )
    y_label = say("Share of the network (%)")
    if model.has_inspections:  # The shares as rated then differ, even today.
        y_label = say("True share of the network (%)")
    return Curves(say("The condition forecast"), time_axis(model), y_label, series)


def _spending_chart(forecast: PlanForecast) -> Curves:
    """Draw each year's spending against its budget, by class if there are a few."""
    network, occupation = forecast.network, forecast.occupation
    model = network.model
    years = model.calendar
    bills = occupation * network.work_costs * model.price_levels[:, None]  # [year][pair]
    has_few_classes = 1 < len(model.classes) <= _MOST_DRAWN_CLASSES
    if has_few_classes:
        series = [
            Series(each.name, years, bills[:, network.pair_classes == owner].sum(axis=1), "bars")
            for owner, each in enumerate(model.classes)
        ]
    else:
        name = say("Work") if model.has_inspections else say("Spending")
        series = [Series(name, years, bills.sum(axis=1), "bars")]
    if model.has_inspections:
        inspection_bills = occupation @ yearly(network, INSPECTION_COST) * model.price_levels
        series.append(Series(say("Inspections"), years, inspection_bills, "bars"))
    if any(forecast.policy.set_aside):
        set_aside = np.array(forecast.policy.set_aside) * model.price_levels
        series.append(Series(say("Set aside for commitments"), years, set_aside, "bars"))
    budgets = model.yearly_budgets()
    if budgets is not None:
        series.append(Series(say("Budget"), years, budgets, "dashed"))
    title = say("Spending")
    y_label = with_unit(title, own_money(model))
    return Curves(title, time_axis(model), y_label, tuple(series))
