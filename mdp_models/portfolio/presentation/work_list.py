"""A work list as a Result: what is done, what is left and why, and the plan that follows."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Ints
from mdp_models.core.language import say, say_counted
from mdp_models.core.result import Result
from mdp_models.core.wording import first_few, gap_at_most, paragraph
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import Explanation, PlanForecast, PlanOptimum, WholeAssets
from mdp_models.portfolio.presentation import asset_tables, decisions
from mdp_models.portfolio.presentation.asset_map import (
    location_cautions,
    map_charts,
    middle_in_words,
)
from mdp_models.portfolio.presentation.assumptions import assumptions_table
from mdp_models.portfolio.presentation.forecast import forecast_result
from mdp_models.portfolio.presentation.long_life import long_life_tables
from mdp_models.portfolio.presentation.optimum import optimum_result
from mdp_models.portfolio.presentation.programme import (
    paid_twice_cautions,
    programme_tables,
    unplaced_cautions,
)
from mdp_models.portfolio.presentation.prospects import prospects_in_words, with_prospects
from mdp_models.portfolio.presentation.words import (
    CAPTIONS,
    first_year_in_words,
    money,
    order_of_ties,
    with_point,
)
from mdp_models.portfolio.programme import programme_of
from mdp_models.portfolio.prospects import Prospects

_MOST_ASSETS_NAMED = 5  # in one sentence; the table has them all


def work_list_result(
    listed: WholeAssets,
    forecast: PlanForecast,
    best: PlanOptimum,
    programme_years: int,
    prospects: Prospects | None,
    explanation: Explanation | None,
    **fields: Any,
) -> Result:
    """Put the list first, and then the plan that follows from it. ``fields`` go to the Result."""
    inventory = listed.inventory
    model = inventory.network.model
    # The list's own headline takes the place of the forecast's. Under the goal of the least
    # budget, the first year's spending is still told, to set against that budget.
    behind = forecast_result(forecast, opens_with_headline=best.goal == BUDGET, **fields)
    plan = optimum_result(behind, best, model, is_edited=bool(listed.is_edited.any()))

    treated = asset_tables.treated_by_rank(listed)
    left = asset_tables.left_untreated(listed)
    left_in_worst = asset_tables.left_in_worst(listed, left)
    list_cost = listed.costs[treated].sum()
    gap = np.nan if best.misses else _relative_gap(best.objective, listed.bound)
    metrics = {
        "assets_treated": len(treated),
        "list_cost": list_cost,
        "gap": gap,
        "assets_left_in_worst": len(left_in_worst),
        "assets_tied": int(listed.is_tied.sum()),
    }
    headline = say_counted(
        "Treat {count:,} asset of {total:,} in {year}, for {amount}.",
        "Treat {count:,} assets of {total:,} in {year}, for {amount}.",
        len(treated),
        year=first_year_in_words(model),
        total=inventory.asset_count,
        amount=money(model, list_cost),
    )
    lines = [paragraph(headline, _what_is_left(inventory, left_in_worst))]
    objective = plan.caption("objective")
    decided = [plan.headline] if best.goal == BUDGET else []
    if listed.unedited:
        edits = decisions.edits_in_words(listed, listed.unedited, objective)
        lines.append(edits)
        decided.append(edits)
    if metrics["assets_tied"] and not listed.is_edited.any():
        lines.append(_who_won_the_ties(inventory, metrics["assets_tied"]))
    inspections = {}
    if model.has_inspections:
        inspections["inspections"] = asset_tables.inspection_table(listed)
        metrics["assets_inspected"] = len(inspections["inspections"])
        sentence = say_counted(
            "Inspect {count:,} asset, for {amount}. Work and inspections come to {total}.",
            "Inspect {count:,} assets, for {amount}. Work and inspections come to {total}.",
            metrics["assets_inspected"],
            amount=money(model, listed.inspection_costs.sum()),
            total=money(model, list_cost + listed.inspection_costs.sum()),
        )
        lines.append(sentence)
        decided.append(sentence)
    if overdue := _passed_deadlines(inventory, left):
        lines.append(overdue)
        decided.append(overdue)
    if best.misses:
        headline = paragraph(headline, say("That misses a limit."))
    else:
        lines.append(
            say(
                "On average the list keeps every budget and limit, and no other list that does can "
                "be more than {gap} better.",
                gap=gap_at_most(gap),
            )
        )
    key_points = with_point(plan.key_points, "decision", *decided)
    key_points["left"] = paragraph(
        _how_many_are_left(inventory, left_in_worst), _others_left(len(left) - len(left_in_worst))
    )
    if prospects:
        chances = prospects_in_words(model, prospects)
        lines.append(chances)
        key_points = with_point(key_points, "chance", chances)
        plan = with_prospects(plan, listed, prospects)
    programme = programme_of(listed, programme_years)
    cautions = [*inventory.assets.cautions, *plan.cautions, *unplaced_cautions(listed, programme)]
    cautions += [*paid_twice_cautions(listed), *location_cautions(inventory.assets)]
    tables = {
        "work_list": asset_tables.work_table(listed, treated, objective),
        **inspections,
        "left_untreated": asset_tables.left_table(listed, left),
        **programme_tables(listed, treated, programme, plan.tables["years"]),
        **plan.tables,
        "assets": decisions.decision_table(listed, programme, objective),
        "assumptions": assumptions_table(listed),
        **long_life_tables(listed, programme, plan.tables["years"]),
    }
    if listed.unedited:
        title = say("The edits, against the planner's own list")
        tables["edits"] = decisions.changes_table(listed, listed.unedited, title)
    if explanation:
        words = decisions.explanation_in_words(listed, explanation, tables["assets"], objective)
        lines.insert(0, words)
        tables["explanation"] = decisions.changes_table(listed, explanation.other, words)
    lines += [plan.summary, *inventory.assets.understood, middle_in_words(inventory.assets)]
    return replace(
        plan,
        headline=headline,
        key_points=key_points,
        summary="\n".join(filter(None, lines)),
        metrics={**metrics, **plan.metrics},
        captions={**plan.captions, **{key: model.caption(key, CAPTIONS) for key in metrics}},
        cautions=tuple(dict.fromkeys(cautions)),
        tables=tables,
        charts={**plan.charts, **map_charts(tables["assets"])},
    )


def _relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0) / (abs(bound) or 1)


def _what_is_left(inventory: Inventory, left_in_worst: Ints) -> str:
    """Say which of the assets in the worst grade are left untreated."""
    in_worst = int(inventory.network.is_worst[inventory.states].sum())
    if len(left_in_worst):
        return say_counted(
            "Of the {in_worst:,} in the worst grade, {count:,} is left untreated: {assets}.",
            "Of the {in_worst:,} in the worst grade, {count:,} are left untreated: {assets}.",
            len(left_in_worst),
            in_worst=in_worst,
            assets=first_few(inventory.assets.names[left_in_worst].tolist(), _MOST_ASSETS_NAMED),
        )
    if in_worst > 1:
        return say(
            "Of the {in_worst:,} now in the worst grade, none is left untreated.", in_worst=in_worst
        )
    return say("No asset in the worst grade is left untreated.")


def _how_many_are_left(inventory: Inventory, left_in_worst: Ints) -> str:
    """Say the same without any names."""
    if not len(left_in_worst):
        return _what_is_left(inventory, left_in_worst)
    return say_counted(
        "Of the {in_worst:,} in the worst grade, {count:,} is left untreated.",
        "Of the {in_worst:,} in the worst grade, {count:,} are left untreated.",
        len(left_in_worst),
        in_worst=int(inventory.network.is_worst[inventory.states].sum()),
    )


def _passed_deadlines(inventory: Inventory, left: Ints) -> str:
    """Count the assets that are overdue, and those of them whose work is ``left`` even so."""
    is_overdue = asset_tables.is_overdue(inventory)
    if not is_overdue.any():
        return ""
    passed = say_counted(
        "The deadline of {count:,} asset has passed already, so its work is due at once.",
        "The deadlines of {count:,} assets have passed already, so their work is due at once.",
        int(is_overdue.sum()),
    )
    if not is_overdue[left].any():
        return passed
    still_left = say_counted(
        "Even so, {count:,} overdue asset does not get that work this year.",
        "Even so, {count:,} overdue assets do not get that work this year.",
        int(is_overdue[left].sum()),
    )
    return paragraph(passed, still_left)


def _others_left(count: int) -> str:
    if not count:
        return ""
    return say_counted(
        "Work that a rule calls for is put off on {count:,} other asset.",
        "Work that a rule calls for is put off on {count:,} other assets.",
        count,
    )


def _who_won_the_ties(inventory: Inventory, count: int) -> str:
    return say(
        "{count:,} assets tied: the plan treats only a part of those that are alike. As far as "
        "their sizes fit, the work went {order}.",
        count=count,
        order=order_of_ties(inventory),
    )
