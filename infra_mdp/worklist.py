"""Next year's treatments in whole named assets, and budgets side by side."""

import inspect
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from formulations import api
from formulations.common import progress
from infra_mdp.reading.ages import age_cautions
from infra_mdp.reading.asset_sources import further_columns, listing_of
from infra_mdp.reading.asset_tables import LISTING_OPTIONS, AssetColumns
from infra_mdp.reading.sheets import ColumnName
from mdp_models.core import checks, uncertainty
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.treatment import warn_of
from mdp_models.portfolio import PortfolioModel, Project
from mdp_models.portfolio.inventory import inventory_of
from mdp_models.portfolio.model import weight_names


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
            which started a deadline.
        constraints: With ``method``, ``minimize`` and ``time_limit``, as in :func:`solve`.
        columns: Other headings for those columns, as in ``{"size": "DECK_AREA"}``.
        committed: Work that is already decided, each a :class:`Project` or an asset's name.
        excluded: Work that may not be done. It overrides ``must_treat``.
        closest: If the budget is too small for the rules, list the work that misses them least.
        programme_years: How many years the programme names assets for.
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
    from formulations.portfolio.work_list import list_work

    if not isinstance(model, PortfolioModel):
        raise ModelError(say("a work list needs a portfolio model"))
    _check_keywords(reading)
    started = time.perf_counter()
    request = api.checked_request(model, constraints, method, "randomized", minimize, time_limit)
    years = checks.whole("programme_years", programme_years, at_least=1)
    kept_columns = [*checks.items("keep", keep), *weight_names(request.limits)]
    kept_columns += further_columns(request.limits, kept_columns)
    listing = listing_of(
        assets, AssetColumns.of(model.classes), columns or {}, kept_columns, where or {}, reading
    )
    named_assets = listing.checked(model)
    of_ages = age_cautions(
        model, named_assets.names, named_assets.classes, listing.years_inspected()
    )
    named_assets = replace(named_assets, cautions=(*named_assets.cautions, *of_ages))
    warn_of(caution for caution in named_assets.cautions if caution not in model.cautions())
    declared_limits = request.limits
    model = named_assets.model_of(model.for_limits(declared_limits))
    with progress.shown(say("Work list")):
        plan_with_margin = None
        if any(limit.confidence for limit in declared_limits):
            # The list keeps the tighter limits that give a plan in shares its confidence.
            plan_with_margin, tighter_limits = api.solve_with_margin(model, request, {})
            request = replace(request, limits=tighter_limits)
        inventory = inventory_of(
            model, named_assets, _projects("committed", committed), _projects("excluded", excluded)
        )
        result = list_work(inventory, request, checks.flag("closest", closest), years)
    if plan_with_margin:
        result = uncertainty.under_margin_of(result, plan_with_margin)
    timings = {**result.timings, "total": time.perf_counter() - started}
    return replace(model.with_limits_stated(result, declared_limits), timings=timings)


def scenarios(
    model: PortfolioModel,
    constraints: api.Constraints = (),
    budgets: ArrayLike | None = None,
    *,
    minimize: str = "condition",
    time_limit: float | None = None,
) -> Frontier:
    """Show condition, backlog and spending over the years under several flat budgets.

    Doing nothing, and repairing the worst first on the model's own budget, stand beside them. A
    budget that is too small for the limits gets its closest plan.

    Args:
        model: A portfolio.
        constraints: With ``time_limit``, as in :func:`solve`.
        budgets: The amounts a year. By default, the model's own and a quarter either side.
        minimize: What each budget is spent on: "condition", "risk" or "cost".
    """
    from formulations.portfolio.scenarios import compare_budgets

    if not isinstance(model, PortfolioModel):
        raise ModelError(say("scenarios need a portfolio model"))
    return model.with_lives(compare_budgets(model, constraints, budgets, minimize, time_limit))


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
