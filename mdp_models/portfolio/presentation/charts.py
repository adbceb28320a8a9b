"""A plan's condition and spending over the years."""

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import with_unit
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.language import say
from mdp_models.core.ratings import rating_name
from mdp_models.core.units import cost_name, time_name
from mdp_models.core.wording import capitalised
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import Network

_MOST_DRAWN_CLASSES = 7  # more colours than this are hard to tell apart in one stack of bars


def plan_charts(network: Network, occupation: Floats) -> dict[str, Chart]:
    """Draw the condition at the end of each year, and the spending."""
    return {
        "condition": _condition_chart(network, occupation),
        "spending": _spending_chart(network, occupation),
    }


def time_axis(model: PortfolioModel) -> str:
    """Name the axis of years."""
    time = time_name(model.time_unit).capitalize()
    return say("{time} of the plan", time=time) if model.first_year == 1 else time


def _condition_chart(network: Network, occupation: Floats) -> Curves:
    """Stack the share in each grade, best first. Today stands as the end of the year before."""
    model = network.model
    mdp = network.mdp
    years = [model.first_year - 1, *model.calendar]
    shares_of_cohort = np.vstack([mdp.initial, occupation @ mdp.transitions])  # [year][state]
    shares = shares_of_cohort * (network.amounts / network.total_amount)
    worst_first = [
        Series(name, years, 100 * shares[:, network.from_worst == rank].sum(axis=1), "stack")
        for rank, name in enumerate(_grade_names(model))
    ]
    return Curves(
        say("The condition forecast"),
        time_axis(model),
        say("Share of the network (%)"),
        tuple(reversed(worst_first)),
    )


def _grade_names(model: PortfolioModel) -> list[str]:
    """Name the grades, worst first. Classes on different scales are lined up at the worst."""
    scales = {each.deterioration.labels for each in model.classes}
    count = max(map(len, scales))
    if len(scales) > 1:
        return [say("Worst"), *(say("{rank} from worst", rank=rank) for rank in range(1, count))]
    (labels,) = scales
    return [capitalised(rating_name(labels, grade)) for grade in reversed(range(count))]


def _spending_chart(network: Network, occupation: Floats) -> Curves:
    """Draw each year's spending against its budget, by class if there are a few."""
    model = network.model
    years = model.calendar
    bills = occupation * network.yearly("spending")  # [year][pair]
    if 1 < len(model.classes) <= _MOST_DRAWN_CLASSES:
        series = [
            Series(each.name, years, bills[:, network.pair_classes == owner].sum(axis=1), "bars")
            for owner, each in enumerate(model.classes)
        ]
    else:
        series = [Series(say("Spending"), years, bills.sum(axis=1), "bars")]
    budgets = model.yearly_budgets()
    if budgets is not None:
        series.append(Series(say("Budget"), years, budgets, "dashed"))
    title = say("Spending")
    y_label = with_unit(title, cost_name(model.cost_unit))
    return Curves(title, time_axis(model), y_label, tuple(series))
