"""The table of a long-life repair plan (長寿命化修繕計画): assets down, and years across."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Bools
from mdp_models.core.captions import Caption
from mdp_models.core.language import say, term
from mdp_models.core.table import Table
from mdp_models.portfolio.inspection_years import inspection_years
from mdp_models.portfolio.network import INSPECTIONS
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation import asset_tables
from mdp_models.portfolio.presentation.money import in_own_money
from mdp_models.portfolio.presentation.programme import all_named_work, totals_table
from mdp_models.portfolio.presentation.words import money_caption
from mdp_models.portfolio.programme import NamedWork, Programme, programme_of

YEARS = 10  # as in the plans that Japanese towns publish
INSPECTIONS_MARKED = term("inspections marked")
_LAST_INSPECTED = term("last inspected")
_OF_A_YEAR = ("inspection", "treatment", "cost")  # columns, as in "cost 2027"


def long_life_tables(
    listed: WholeAssets, programme: Programme, forecast: Table
) -> dict[str, Table]:
    """Tabulate every asset over ten years, or the programme's if those are more, with totals."""
    model = listed.inventory.network.model
    if programme.years < min(YEARS, model.years):
        # Each year is named from those before it, so the years that both have are the same.
        programme = programme_of(listed, YEARS)
    work = all_named_work(listed, asset_tables.treated_by_rank(listed), programme)
    is_inspected = inspection_years(listed, programme)
    totals = totals_table(listed, work, programme, forecast)
    if model.has_inspections:
        totals = _with_counts(totals, is_inspected, forecast)
    return {
        "long_life": _asset_table(listed, work, is_inspected),
        "long_life_totals": in_own_money(model, totals),
    }


def _asset_table(listed: WholeAssets, work: list[NamedWork], is_inspected: Bools) -> Table:
    inventory = listed.inventory
    model = inventory.network.model
    rows = np.argsort(inventory.assets.names.astype(str), kind="stable")
    treatments = np.full(is_inspected.shape, "", dtype=object)
    costs = np.full(is_inspected.shape, np.nan)
    for each in work:
        treatments[each.year, each.row] = each.action
        costs[each.year, each.row] = each.cost * model.price_levels[each.year]

    columns: dict[str, Any] = {
        **asset_tables.described(inventory, rows),
        _LAST_INSPECTED: inventory.assets.holdings.inspected[rows],
        **asset_tables.deadline_columns(inventory, rows),
    }
    captions = {
        "grade": Caption(say("rating")),
        _LAST_INSPECTED: Caption(say("last inspected"), kind="year"),
        **asset_tables.deadline_captions(inventory),
    }
    described = asset_tables.with_kept_columns(inventory, rows, columns, "", captions)
    columns, captions = dict(described.columns), dict(described.captions)
    cost_columns = []
    for index, year in enumerate(model.calendar[: len(is_inspected)]):
        inspection, treatment, cost = (f"{x} {year}" for x in _OF_A_YEAR)
        columns[inspection] = is_inspected[index, rows]
        columns[treatment] = treatments[index, rows].astype(str)
        columns[cost] = costs[index, rows]
        captions[inspection] = Caption(say("inspection in {year}", year=year), kind="flag")
        captions[treatment] = Caption(say("treatment in {year}", year=year), kind="name")
        captions[cost] = money_caption(model, say("cost in {year}", year=year))
        cost_columns.append(cost)
    return in_own_money(
        model, Table(columns, say("Long-life repair plan"), captions), *cost_columns
    )


def _with_counts(totals: Table, is_inspected: Bools, forecast: Table) -> Table:
    """Set the marks beside the forecast's count, which has the inspections after unnamed work."""
    counts = {
        INSPECTIONS_MARKED: is_inspected.sum(axis=1),
        INSPECTIONS: forecast[INSPECTIONS][: len(totals)],
    }
    captions = {
        INSPECTIONS_MARKED: Caption(say("Inspections marked above")),
        INSPECTIONS: Caption(say("Inspections in the forecast")),
    }
    return replace(
        totals, columns={**totals.columns, **counts}, captions={**totals.captions, **captions}
    )
