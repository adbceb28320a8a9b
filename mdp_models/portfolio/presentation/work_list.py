"""A work list in words and tables: what is done, what is left and why, and what comes next."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import counted, figure, first_few, gap_at_most, percent
from mdp_models.portfolio.assets import Inventory
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation import rule_in_words, state_ratings
from mdp_models.portfolio.presentation.words import CAPTIONS, limit_in_words, money, yearly_caption
from mdp_models.portfolio.programme import ProgrammedWork, later_work

_MOST_NAMED = 5
_MOST_CLASSES_DESCRIBED = 50


def work_list(plan: Result, whole: WholeAssets, programme_years: int) -> Result:
    """Put the list first, with the plan that follows from it."""
    inventory, network = whole.inventory, whole.inventory.network
    model, assets, actions = network.model, inventory.assets, network.mdp.pair_actions[whole.pairs]
    rows = np.flatnonzero(actions > 0)
    committed_rows = [x.row for x in inventory.rules if x.is_committed and 0 in x.years]
    reasons = {
        "must be treated": network.is_mandatory[inventory.states],
        "committed": np.isin(np.arange(len(actions)), committed_rows),
    }
    why = np.select(list(reasons.values()), list(reasons), "")
    rows = rows[np.lexsort((-whole.delays[rows], why[rows] == ""))]
    costs = inventory.shares[rows] * network.yearly("spending")[whole.pairs[rows]]
    listing = {"rank": np.arange(1, len(rows) + 1), **_described(inventory, rows)}
    listing |= {
        "treatment": _treatment_names(inventory, rows, actions[rows]),
        "cost": costs,
        "cost of delay": whole.delays[rows],
    }
    if (why[rows] != "").any():
        listing["rule"] = why[rows]
    delay = replace(plan.caption("objective"), name="cost of delay")
    captions = {"grade": Caption("rating"), "cost": money(model, "cost"), "cost of delay": delay}
    is_worst = network.from_worst[inventory.states] == 0
    left = np.flatnonzero((is_worst | network.is_mandatory[inventory.states]) & (actions == 0))
    left = left[np.lexsort((-assets.sizes[left], ~is_worst[left]))]
    worst_left, keeps_limits = left[is_worst[left]], "shortfalls" not in plan.tables
    gap = max(plan.objective - whole.bound, 0) / (abs(whole.bound) or 1) if keeps_limits else np.nan
    metrics = {"assets_treated": len(rows), "list_cost": costs.sum(), "gap": gap}
    metrics["assets_left_in_worst"] = len(worst_left)
    headline = (
        f"Treat {counted(float(len(rows)), 'asset')} of {len(actions):,}, for "
        f"{money(model).amount(costs.sum(), 3)}."
    )
    lines = [f"{headline} {_what_is_left(inventory, worst_left, int(is_worst.sum()))}"]
    if keeps_limits:
        lines.append(
            "The list keeps every budget and limit, and no other list can be more than "
            f"{gap_at_most(gap)} better."
        )
    tables = {
        "work_list": Table(_with_kept(listing, inventory, rows), "The work list", captions),
        "left_untreated": _left_table(whole, left),
        "programme": _programme(whole, rows, costs, programme_years),
        **plan.tables,
        "assumptions": Table.from_rows(
            ({"item": item, "assumption": words} for item, words in _assumptions(inventory)),
            "Assumptions",
        ),
    }
    behind = plan.summary.replace(f"{plan.headline.rpartition('kept. ')[2]} Over ", "Over ")
    return replace(
        plan,
        headline=headline if keeps_limits else f"{headline} That misses a limit.",
        summary="\n".join([*lines, behind, *assets.understood]),
        metrics={**metrics, **plan.metrics},
        captions={**plan.captions, **{key: model.caption(key, CAPTIONS) for key in metrics}},
        cautions=tuple(dict.fromkeys([*assets.cautions, *plan.cautions])),
        tables=tables,
    )


def _described(inventory: Inventory, rows: Ints) -> dict[str, Any]:
    network, assets = inventory.network, inventory.assets
    return {
        "asset": assets.names[rows].tolist(),
        "class": np.array([each.name for each in network.model.classes])[assets.classes[rows]],
        "grade": state_ratings(network)[inventory.states[rows]],
        "size": assets.sizes[rows],
    }


def _with_kept(columns: dict[str, Any], inventory: Inventory, rows: Ints) -> dict[str, Any]:
    kept = inventory.assets.kept.items()
    return columns | {f"{x} (kept)" if x in columns else x: values[rows] for x, values in kept}


def _treatment_names(inventory: Inventory, rows: Ints, actions: Ints) -> Any:
    names = [each.actions.names for each in inventory.network.model.classes]
    firsts = np.cumsum([0, *map(len, names)])
    return np.concatenate(names)[firsts[inventory.assets.classes[rows]] + actions]


def _what_is_left(inventory: Inventory, left: Ints, in_worst: int) -> str:
    if not len(left):
        if in_worst > 1:
            return f"Of the {in_worst:,} now in the worst grade, none is left untreated."
        return "No asset in the worst grade is left untreated."
    names = first_few(inventory.assets.names[left].tolist(), _MOST_NAMED)
    return (
        f"Of the {in_worst:,} in the worst grade, {len(left):,} "
        f"{'is' if len(left) == 1 else 'are'} left untreated: {names}."
    )


def _left_table(whole: WholeAssets, rows: Ints) -> Table:
    inventory, network = whole.inventory, whole.inventory.network
    mdp, states = network.mdp, inventory.states[rows]
    cheapest = mdp.least(np.where(mdp.pair_actions > 0, network.yearly("spending"), np.inf))[states]
    excluded = [x.row for x in inventory.rules if not x.is_committed and 0 in x.years]
    reasons = {
        "no treatment applies to it": np.isinf(cheapest),
        "excluded": np.isin(rows, excluded),
        "it must be treated, but the budget falls short": network.is_mandatory[states],
    }
    columns = _described(inventory, rows) | {
        "cheapest treatment": np.where(
            np.isinf(cheapest), np.nan, cheapest * inventory.shares[rows]
        ),
        "why": np.select(
            list(reasons.values()), list(reasons), "no rule requires it, and other work pays more"
        ),
    }
    captions = {
        "grade": Caption("rating"),
        "cheapest treatment": money(network.model, "cheapest treatment"),
    }
    title = "Assets in the worst grade, or due for treatment, that are left"
    return Table(_with_kept(columns, inventory, rows), title, captions)


def _programme(whole: WholeAssets, rows: Ints, costs: Floats, years: int) -> Table:
    inventory, model = whole.inventory, whole.inventory.network.model
    first = ProgrammedWork(0, 0, rows, costs, np.ones(len(rows)), is_committed=False)
    batches = [first, *sorted(later_work(whole, years), key=lambda batch: batch.year)]
    counts = [len(batch.rows) for batch in batches]
    named = np.concatenate([batch.rows for batch in batches])
    actions = np.repeat([batch.action for batch in batches], counts)
    actions[: len(rows)] = inventory.network.mdp.pair_actions[whole.pairs[rows]]
    expected = "expected, depending on inspections"
    statuses = ["firm", *("committed" if batch.is_committed else expected for batch in batches[1:])]
    status = np.repeat(statuses, counts)
    chances = np.concatenate([batch.chances for batch in batches])
    stands_in = "expected here or at a like asset, depending on inspections"
    columns = {
        "year": np.repeat([model.calendar[batch.year] for batch in batches], counts),
        "status": np.where((status == expected) & (chances < 0.5), stands_in, status),
        **_described(inventory, named),
        "treatment": _treatment_names(inventory, named, actions),
        "cost": np.concatenate([batch.costs for batch in batches]),
        "chance": chances,
    }
    captions = {
        "year": yearly_caption(model, "year"),
        "grade": Caption("rating now"),
        "cost": money(model, "cost"),
        "chance": Caption("chance that it is then at a rating for this work", kind="share"),
    }
    return Table(_with_kept(columns, inventory, named), "The programme, year by year", captions)


def _assumptions(inventory: Inventory) -> Iterator[tuple[str, str]]:
    model, budgets = inventory.network.model, inventory.network.model.yearly_budgets()
    yield "Plan", f"{counted(model.years, model.time_unit)}, from year {model.first_year}"
    yield "Discount rate", f"{percent(model.discount_rate)} a {model.time_unit}"
    amounts = np.empty(0) if budgets is None else budgets if np.ptp(budgets) else budgets[:1]
    yield (
        "Budgets",
        f"{'; '.join(map(figure, amounts))} {model.cost_unit}" if len(amounts) else "none",
    )
    for limit in model.limited:
        start = model.calendar[model.limits_from_year - 1]
        yield "Limit", f"{limit_in_words(model, limit)}, at the end of each year from {start}"
    for rule in inventory.rules:
        yield "Project", rule_in_words(model, [rule])
    for each in model.classes[:_MOST_CLASSES_DESCRIBED]:
        table, ratings = each.actions, np.array(shown_ratings(each.deterioration.labels))
        if each.is_mandatory.any():
            yield "Rule", rule_in_words(model, [each.name])
        leaving = zip(ratings[:-1], 1 - np.diag(each.deterioration.matrix), strict=False)
        chances = "; ".join(f"from {rating}, {percent(chance)}" for rating, chance in leaving)
        yield f"{each.name}: chance of declining in a {model.time_unit}", chances
        for action, name in enumerate(table.names[1:], 1):
            uses = (
                f"from {ratings[grade]} to {' or '.join(ratings[table.effects[action, grade] > 0])}"
                f" at {figure(table.costs[action, grade])}"
                for grade in np.flatnonzero(table.allowed[action])
            )
            yield f"{each.name}: {name}", f"{'; '.join(uses)} ({model.cost_unit} per unit of size)"
    for sentence in inventory.assets.understood:
        yield "Assets", sentence
