"""The programme's tables: named work, reserves, the assets to watch, and each year's totals."""

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.table import Table
from mdp_models.core.wording import first_few
from mdp_models.portfolio.choices import pair_names
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET, INSPECTION_COST
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.asset_tables import described, with_kept_columns
from mdp_models.portfolio.presentation.money import in_own_money
from mdp_models.portfolio.presentation.words import (
    BALANCE,
    money_caption,
    term_captions,
    yearly_caption,
)
from mdp_models.portfolio.programme import NamedWork, Programme, programme_of
from mdp_models.portfolio.watch_list import watch_list

_NAMED_WORK = term("named work")
_RESERVE = term("reserve")
_COST_IF_NEEDED = term("cost if needed")
_MOST_ASSETS_NAMED = 5  # in one sentence


def programme_tables(
    listed: WholeAssets, first_rows: Ints, programme: Programme, forecast: Table
) -> dict[str, Table]:
    """Tabulate a programme. ``first_rows`` are the assets treated in the first year, by rank."""
    model = listed.inventory.network.model
    work = all_named_work(listed, first_rows, programme)
    tables = {
        "programme": _named_table(listed, work),
        "reserves": _reserve_table(model, programme),
        "watch_list": _watch_table(listed, programme),
        "programme_totals": totals_table(listed, work, programme, forecast),
    }
    return {name: in_own_money(model, table) for name, table in tables.items()}


def unplaced_cautions(listed: WholeAssets, programme: Programme) -> list[str]:
    """Warn of required work that the programme has no year for."""
    names = listed.inventory.assets.names[programme.unplaced].tolist()
    if not names:
        return []
    caution = say_counted(
        "the required work on {count:,} asset fits into no year of the programme: {assets}. The "
        "forecast spreads its cost over several years' budgets. To plan for it, commit it to a "
        "year, and exclude the asset until then",
        "the required work on {count:,} assets fits into no year of the programme: {assets}. The "
        "forecast spreads its cost over several years' budgets. To plan for it, commit it to a "
        "year, and exclude the asset until then",
        len(names),
        assets=first_few(names, _MOST_ASSETS_NAMED),
    )
    gist = say_counted(
        "The required work on {count:,} asset fits into no year's budget.",
        "The required work on {count:,} assets fits into no year's budget.",
        len(names),
    )
    return [Doubt(caution, gist)]


def paid_twice_cautions(listed: WholeAssets) -> list[str]:
    """Warn of commitments that may have been meant to put required work off."""
    inventory = listed.inventory
    is_required = inventory.is_required_before_commitment()
    if not is_required.any():
        return []
    # The programme that is shown may end before the commitments.
    programme = programme_of(listed, int(inventory.commitment_years[is_required].max()))
    is_treated_earlier = inventory.network.is_treatment[listed.pairs]
    for each in programme.named:
        is_treated_earlier[each.row] |= each.year < inventory.commitment_years[each.row]
    names = inventory.assets.names[is_treated_earlier & is_required].tolist()
    if not names:
        return []
    caution = say(
        "a rule calls for work on these assets before the year of their commitment, so the plan "
        "pays for both: {assets}. To put the work off to that year, list them under excluded too, "
        "with no year or treatment",
        assets=first_few(names, _MOST_ASSETS_NAMED),
    )
    gist = say("Some assets get required work before their committed project, and both are paid.")
    return [Doubt(caution, gist)]


def all_named_work(listed: WholeAssets, first_rows: Ints, programme: Programme) -> list[NamedWork]:
    """Return the first year's work, which is firm, and then what each later year expects."""
    actions = pair_names(listed.inventory.network)[listed.pairs[first_rows]]
    first = zip(first_rows.tolist(), actions, listed.costs[first_rows].tolist(), strict=True)
    return [*(NamedWork(0, *each, chance=1.0) for each in first), *programme.named]


def _named_table(listed: WholeAssets, work: list[NamedWork]) -> Table:
    inventory = listed.inventory
    model = inventory.network.model
    rows = np.array([each.row for each in work], dtype=np.int64)
    years = np.array([each.year for each in work], dtype=np.int64)
    columns = {
        "year": model.first_year + years,
        term("status"): np.array([_status(each) for each in work], dtype=str),
        **described(inventory, rows),
        term("treatment"): np.array([each.action for each in work], dtype=str),
        "cost": np.array([each.cost for each in work]) * model.price_levels[years],
        "chance": np.array([each.chance for each in work]),
    }
    captions = {
        **_usual_captions(model),
        **term_captions("status"),
        "cost": money_caption(model, say("cost")),
        "chance": Caption(say("chance that it is then at a rating for this work"), kind="share"),
    }
    return with_kept_columns(inventory, rows, columns, say("The programme, year by year"), captions)


def _status(work: NamedWork) -> str:
    if work.year == 0:
        return term("firm")
    return term("committed") if work.is_committed else term("expected, depending on inspections")


def _reserve_table(model: PortfolioModel, programme: Programme) -> Table:
    years = np.array([each.year for each in programme.reserves], dtype=np.int64)
    amounts = np.array([each.amount for each in programme.reserves])
    columns = {
        "year": model.first_year + years,
        "treatment": np.array([each.action for each in programme.reserves], dtype=str),
        _RESERVE: amounts * model.price_levels[years],
    }
    captions = {name: each for name, each in _usual_captions(model).items() if name in columns}
    captions[_RESERVE] = money_caption(model, say("Reserve"))
    return Table(columns, say("Reserves for assets that cannot be named yet"), captions)


def _watch_table(listed: WholeAssets, programme: Programme) -> Table:
    inventory = listed.inventory
    model = inventory.network.model
    watched = watch_list(listed, programme)
    rows = np.array([each.row for each in watched], dtype=np.int64)
    years = np.array([each.year for each in watched], dtype=np.int64)
    columns = {
        "treatment": np.array([each.action for each in watched], dtype=str),
        **described(inventory, rows),
        "year": model.first_year + years,
        "chance": np.array([each.chance for each in watched]),
        _COST_IF_NEEDED: np.array([each.cost for each in watched]) * model.price_levels[years],
    }
    captions = _usual_captions(model) | {
        "year": Caption(say("likeliest year"), kind="year"),
        "chance": Caption(say("chance of the work in that year"), kind="share"),
        _COST_IF_NEEDED: money_caption(model, say("cost if needed")),
    }
    title = say("The assets likeliest to draw on each reserve")
    return with_kept_columns(inventory, rows, columns, title, captions)


def totals_table(
    listed: WholeAssets, work: list[NamedWork], programme: Programme, forecast: Table
) -> Table:
    """Add up each year's named work, reserves and inspections, beside the forecast's spending."""
    model = listed.inventory.network.model
    years = programme.years

    def by_year(amounts: list[tuple[int, float]]) -> Floats:
        totals = np.zeros(years)
        for year, amount in amounts:
            totals[year] += amount
        return totals * model.price_levels[:years]

    columns = {
        "year": model.calendar[:years],
        _NAMED_WORK: by_year([(each.year, each.cost) for each in work]),
        _RESERVE: by_year([(each.year, each.amount) for each in programme.reserves]),
    }
    for name in (INSPECTION_COST, "spending", BALANCE):
        if name in forecast.columns:
            columns[name] = forecast[name][:years]
    captions = {name: yearly_caption(model, name) for name in columns}
    captions[_NAMED_WORK] = money_caption(model, say("Named work"))
    captions[_RESERVE] = money_caption(model, say("Reserve"))
    if INSPECTION_COST in columns:
        captions[INSPECTION_COST] = money_caption(model, say("Cost of inspections"))
    if listed.budgets is not None:
        columns[BUDGET] = listed.budgets[:years]
        captions[BUDGET] = money_caption(model, say("Budget"))
    return Table(columns, say("The programme's totals"), captions)


def _usual_captions(model: PortfolioModel) -> dict[str, Caption]:
    return {
        "year": yearly_caption(model, "year"),
        "grade": Caption(say("rating now")),
        "treatment": Caption(say("treatment"), kind="name"),
    }
