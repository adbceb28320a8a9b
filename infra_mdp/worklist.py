"""Next year's treatments in whole named assets, and budgets side by side."""

import inspect
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from formulations import api
from formulations.common import progress
from infra_mdp.reading.asset_tables import LISTING_OPTIONS
from infra_mdp.reading.edited_lists import unused_in
from infra_mdp.reading.planned_assets import AssetSource
from infra_mdp.reading.sheets import ColumnName
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier, without_margin
from mdp_models.portfolio import PortfolioModel, Project
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.inventory import Inventory, inventory_of


def work_list(
    model: PortfolioModel,
    assets: Any,
    constraints: api.Constraints = (),
    *,
    method: str | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
    columns: Mapping[str, ColumnName] | None = None,
    committed: Sequence[Project | str] = (),
    excluded: Sequence[Project | str] = (),
    closest: bool = False,
    programme_years: int = 5,
    priority: str | None = None,
    confidence: float | None = None,
    runs: int | None = None,
    explain: str | int | Project | None = None,
    edited: Any = (),
    keep: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Result:
    """Choose the first year's work in whole assets, ranked by the cost of delay.

    The Result's tables are the ``work_list``, the worst assets ``left_untreated``, a ``programme``
    for several years, the forecast and the assumptions. Its certificate is of the list itself.

    Args:
        model: Its classes take their quantity and condition from the assets.
        assets: A text table or workbook; a DataFrame, a mapping of columns or a list of rows; or
            ``Records``. The columns are asset, size, grade and, with several classes, class.
            Each component has a column by its name, or its own ``Records`` in a mapping. A column
            ``inspected`` gives the year of the last inspection, and ``found`` that of the one
            which started a deadline. With ``latitude`` and ``longitude`` there is a map.
        constraints: With ``method``, ``minimize`` and ``time_limit``, as in :func:`solve`.
        columns: Other headings for those columns, as in ``{"size": "DECK_AREA"}``.
        committed: Work that is already decided, each a :class:`Project` or an asset's name.
        excluded: Work that may not be done. It overrides ``must_treat``.
        closest: If the budget is too small for the rules, list the work that misses them least.
        programme_years: How many years the programme names assets for.
        priority: A column of numbers, such as "traffic". Among assets that are alike to the plan,
            the highest gets the work first. By default the worst rating does, then the largest.
        confidence: The chance, such as 0.9, with which each limit that has none of its own must
            hold in each year. With ``minimize="budget"``, the budget is also enough for all
            required work with that chance.
        runs: How many times to play the list forward by chance; 0 for none. By default from 400
            for a small network down to 20 for a very large one.
        explain: An asset. The summary opens with why it gets work or none, and with what the other
            decision would cost and displace.
        edited: A list as an engineer left it, as a workbook or any table; or several. The one for
            the plan's first year is checked and priced, in place of the planner's own choice. From
            earlier ones, the work that is marked in the column ``done`` counts as done.
        keep: Further columns to carry into the list. Those that ``Records`` kept always are.
        where: Plan only the assets with these values, as in ``{"owner": ["State", "County"]}``.
        **reading: ``sheet``, ``encoding``, ``decimal``, ``header`` or ``date_format``, as in
            ``read_records``.

    Example:
        >>> import infra_mdp as im
        >>> decks = im.AssetClass(
        ...     name="Decks", deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.1]),
        ...     repair_costs=[0, 9, 10], must_treat=[3],
        ... )
        >>> model = im.PortfolioModel(classes=[decks], years=10, discount_rate=0.04, budgets=1500)
        >>> assets = {"asset": ["A", "B", "C"], "size": [600, 300, 100], "grade": [1, 2, 3]}
        >>> im.work_list(model, assets).table()["asset"].tolist()
        ['C']
    """
    from formulations.portfolio.work_list import ListOptions, list_work

    if not isinstance(model, PortfolioModel):
        raise ModelError(say("a work list needs a portfolio model"))
    _check_keywords(reading)
    started = time.perf_counter()
    request = api.checked_request(model, constraints, method, "randomized", minimize, time_limit)
    if confidence is not None:
        confidence = checks.number("confidence", confidence, above=0, below=1)
        limits = (each.with_confidence(each.confidence or confidence) for each in request.limits)
        request = replace(request, limits=tuple(limits))
    model = model.for_limits(request.limits)
    source = AssetSource(
        assets=assets,
        edited=edited,
        priority=priority,
        columns=columns or {},
        keep=keep,
        where=where or {},
        reading=reading,
    )
    named_assets, own_list = source.read(model)
    model = named_assets.model_of(model)
    options = ListOptions(
        may_miss=checks.flag("closest", closest),
        programme_years=checks.whole("programme_years", programme_years, at_least=1),
        runs=None if runs is None else checks.whole("runs", runs, at_least=0),
        confidence=confidence,
        explained=None if explain is None else named_assets.row_of(_to_explain(explain), model),
        edited=own_list.rows if own_list else None,
    )
    with progress.shown(say("Work list")):
        result = list_work(model, _placer(named_assets, committed, excluded), request, options)
    if own_list:
        result = replace(result, cautions=(*result.cautions, *unused_in(own_list, result)))
    timings = {**result.timings, "total": time.perf_counter() - started}
    return replace(model.with_limits_stated(result, request.limits), timings=timings)


def scenarios(
    model: PortfolioModel,
    constraints: api.Constraints = (),
    budgets: ArrayLike | None = None,
    *,
    minimize: str = "condition",
    time_limit: float | None = None,
    corrective_from: int | str | None = None,
    assets: Any = None,
    committed: Sequence[Project | str] = (),
    excluded: Sequence[Project | str] = (),
    edited: Any = (),
) -> Frontier:
    """Show spending, condition and backlog over the years under several budgets.

    Doing nothing, and repairing the worst first on the model's own budget, stand beside them. A
    budget that is too small for the limits gets its closest plan. Each row says what it breaks.

    Args:
        model: A portfolio.
        constraints: With ``time_limit``, as in :func:`solve`.
        budgets: The amounts a year. By default, the model's own and a quarter either side.
        minimize: What each budget is spent on: "condition", "risk" or "cost". ``Case.scenarios``
            takes the case's own goal.
        corrective_from: Add corrective upkeep, which treats only what has reached this rating,
            and preventive upkeep, which may treat earlier. Both need no budget.
        assets: With ``committed`` and ``excluded``, as in :func:`work_list`.
        edited: Likewise, but only their work that is done counts: each scenario plans its own.
    """
    from formulations.portfolio.scenarios import compare_budgets

    if not isinstance(model, PortfolioModel):
        raise ModelError(say("scenarios need a portfolio model"))
    request = api.checked_request(model, constraints, None, "randomized", minimize, time_limit)
    has_confidence = any(limit.confidence for limit in request.limits)
    request = replace(request, limits=tuple(x.with_confidence(None) for x in request.limits))
    model = model.for_limits(request.limits)
    place_assets = None
    if assets is not None:
        named_assets, _ = AssetSource(assets=assets, edited=edited).read(model)
        model = named_assets.model_of(model)
        place_assets = _placer(named_assets, committed, excluded)
    elif committed or excluded or edited:
        raise ModelError(say("projects are for named assets: give assets"))
    compared = compare_budgets(model, request, budgets, corrective_from, place_assets)
    return model.with_lives(without_margin(compared) if has_confidence else compared)


def _placer(assets: Assets, committed: Any, excluded: Any) -> Callable[[PortfolioModel], Inventory]:
    """Return a function that places some assets and their projects in a model's network."""
    return partial(
        inventory_of,
        assets=assets,
        committed=_projects("committed", committed),
        excluded=_projects("excluded", excluded),
    )


def _to_explain(asset: str | int | Project) -> Project:
    """Check the asset to explain. A Project serves only to give its class."""
    if not isinstance(asset, Project):
        return Project(str(asset))
    if asset.year is not None or asset.treatment is not None:
        raise ModelError(
            say("explain is of an asset's best work this year: to price other work, commit it")
        )
    return asset


def _check_keywords(reading: Mapping[str, Any]) -> None:
    """Refuse a keyword that is neither one of ``work_list`` nor one for reading."""
    parameters = inspect.signature(work_list).parameters.values()
    own = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for keyword in reading:
        if keyword not in LISTING_OPTIONS:
            raise unknown_name(say("option of a work list"), keyword, [*own, *LISTING_OPTIONS])


def _projects(keyword: str, given: Any) -> list[Project]:
    """Check a list of projects, in which an asset's name stands for its default project."""
    projects = [Project(x) if isinstance(x, str) else x for x in checks.items(keyword, given)]
    if not all(isinstance(each, Project) for each in projects):
        raise ModelError(
            say('{keyword} must list projects, such as Project("B12", year=2)', keyword=keyword)
        )
    return projects
