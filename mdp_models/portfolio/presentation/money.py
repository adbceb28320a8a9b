"""Says which year's money a figure is in, where costs rise with inflation."""

from dataclasses import replace

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.language import say
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, time_name
from mdp_models.core.wording import percent
from mdp_models.portfolio.model import PortfolioModel

_ROUNDING = 1e-8  # of the budgets so far: what a proof allows a plan to pass them by


def own_money(model: PortfolioModel) -> str:
    """Name the unit of each year's own money."""
    money = cost_name(model.cost_unit)
    return say("{money} of that year", money=money) if model.inflation else money


def in_own_money(model: PortfolioModel, table: Table, *columns: str) -> Table:
    """Mark some columns of money as each year's own, or all of them if none is named."""
    return _with_unit(model, table, own_money(model), columns or tuple(table.captions))


def in_first_money(model: PortfolioModel, table: Table, *columns: str) -> Table:
    """Mark some columns of money as the first year's, or all of them if none is named."""
    unit = say("{money} of year {year}", money=cost_name(model.cost_unit), year=model.first_year)
    return _with_unit(model, table, unit, columns or tuple(table.captions))


def balances(budgets: Floats, spending: Floats) -> Floats:
    """Return what is unspent at each year's end. A solver's rounding reads as nothing."""
    unspent = np.cumsum(budgets - spending)
    return np.where(np.abs(unspent) <= _ROUNDING * budgets.cumsum(), 0.0, unspent)


def money_sentences(model: PortfolioModel) -> list[str]:
    """Say how money is counted over the years, where that is not plain."""
    sentences = []
    if model.inflation:
        sentence = say(
            "Costs change by {rate} a {time}. Budgets, spending and the backlog are in each year's "
            "own money, and the life-cycle cost is in that of year {year}.",
            rate=percent(model.inflation),
            time=time_name(model.time_unit),
            year=model.first_year,
        )
        sentences.append(sentence)
    if model.discount_rate == 0 and any(each.end_values is None for each in model.classes):
        sentence = say(
            "Nothing is discounted, so what is still to come counts only as far as it is more than "
            "new assets would need."
        )
        sentences.append(sentence)
    return sentences


def _with_unit(model: PortfolioModel, table: Table, unit: str, columns: tuple[str, ...]) -> Table:
    if not model.inflation:
        return table
    captions: dict[str, Caption] = dict(table.captions)
    for name in columns:
        if captions[name].unit == cost_name(model.cost_unit):
            captions[name] = replace(captions[name], unit=unit)
    return replace(table, captions=captions)
