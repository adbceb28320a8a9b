"""The tables of a work list that name assets. ``rows`` are the assets to show, in order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.language import say, term, translated
from mdp_models.core.table import Table
from mdp_models.portfolio.assets import RECORDED
from mdp_models.portfolio.choices import pair_names
from mdp_models.portfolio.holdings import ABSENT
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.network import INSPECTIONS, Network
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.words import money_caption, term_captions

_TREAT_BY = term("treat by")


def treated_by_rank(listed: WholeAssets) -> Ints:
    """Return the assets treated in the first year: required work first, then by cost of delay.

    Required work has no choice to price, so there the worst come first, and then by priority.
    """
    inventory = listed.inventory
    rows = np.flatnonzero(inventory.network.is_treatment[listed.pairs])
    is_required = is_mandatory_now(inventory, rows) | is_committed_now(inventory, rows)
    required, optional = rows[is_required], rows[~is_required]
    severities = np.broadcast_to(inventory.assets.severities, inventory.asset_count)
    from_worst = inventory.network.from_worst[inventory.states]
    by_rating = np.lexsort((-severities[required], from_worst[required]))
    by_delay = np.argsort(-listed.in_question.delay_costs[optional], kind="stable")
    return np.append(required[by_rating], optional[by_delay])


def left_untreated(listed: WholeAssets) -> Ints:
    """Return the assets left in the worst grade or under a rule: the worst, soonest, largest."""
    inventory = listed.inventory
    network = inventory.network
    rows = np.flatnonzero(_leaves_work(network)[listed.pairs])
    is_worst = network.is_worst[inventory.states[rows]]
    deadlines = np.nan_to_num(inventory.deadline_years[rows], nan=np.inf)
    return rows[np.lexsort((-inventory.assets.sizes[rows], deadlines, ~is_worst))]


def left_in_worst(listed: WholeAssets, left: Ints) -> Ints:
    """Return those of the assets ``left`` that are in the worst grade, and not rid of it."""
    network = listed.inventory.network
    return left[network.leaves_the_worst[listed.pairs[left]]]


def work_table(listed: WholeAssets, rows: Ints, objective: Caption) -> Table:
    """Tabulate the first year's work. The cost of delay is in the objective's unit."""
    inventory = listed.inventory
    delay_column = term("cost of delay")
    columns = {
        term("rank"): np.arange(1, len(rows) + 1),
        **described(inventory, rows),
        term("treatment"): pair_names(inventory.network)[listed.pairs[rows]].astype(str),
        "cost": listed.costs[rows],
        delay_column: listed.in_question.delay_costs[rows],
        **deadline_columns(inventory, rows),
    }
    captions = {
        "grade": Caption(say("rating")),
        "cost": money_caption(inventory.network.model, say("cost")),
        delay_column: Caption(say("cost of delay"), objective.unit, objective.kind),
        **deadline_captions(inventory),
        "treatment": Caption(say("treatment"), kind="name"),
    }
    is_mandatory = is_mandatory_now(inventory, rows)
    is_committed = is_committed_now(inventory, rows)
    if (is_mandatory | is_committed).any():
        reasons = {
            term("its deadline has passed"): is_overdue(inventory)[rows],
            term("must be treated"): is_mandatory,
            term("committed"): is_committed,
        }
        columns[term("rule")] = first_that_holds(reasons, otherwise="")
        captions |= term_captions("rule")
    return with_kept_columns(inventory, rows, columns, say("The work list"), captions)


def left_table(listed: WholeAssets, rows: Ints) -> Table:
    """Tabulate assets that are left untreated, each with the reason."""
    inventory = listed.inventory
    network = inventory.network
    states = inventory.states[rows]
    pairs = listed.pairs[rows]
    is_enough = network.is_treatment & ~_leaves_work(network)
    unit_costs = np.where(is_enough, network.unit_costs, np.inf)
    project_costs = np.array([each.project_cost for each in network.model.classes])
    cheapest = network.mdp.least(unit_costs)[states] * inventory.assets.sizes[rows]
    cheapest += project_costs[network.classes[states]]
    is_untreatable = np.isinf(cheapest)
    reasons = {
        term("no treatment applies to it"): is_untreatable,
        term("excluded"): is_excluded_now(inventory, rows),
        term("left off the edited list"): listed.is_edited[rows],
        term("it must be treated, but the budget falls short"): network.is_neglect[pairs],
        term("the money does not reach it, and its deadline allows a later year"): (
            network.leaves_a_deadline[pairs] & (listed.in_question.delay_costs[rows] > 0)
        ),
        term("its deadline is running, and allows a later year"): network.leaves_a_deadline[pairs],
    }
    cheapest_column = term("cheapest treatment")
    columns = {
        **described(inventory, rows),
        cheapest_column: np.where(is_untreatable, np.nan, cheapest),
        **deadline_columns(inventory, rows),
        term("why"): first_that_holds(
            reasons, otherwise=term("no rule requires it, and other work pays more")
        ),
    }
    captions = {
        "grade": Caption(say("rating")),
        cheapest_column: money_caption(network.model, say("cheapest treatment")),
        **deadline_captions(inventory),
        **term_captions("why"),
    }
    title = say("Assets in the worst grade, or due for treatment, that are left")
    return with_kept_columns(inventory, rows, columns, title, captions)


def inspection_table(listed: WholeAssets) -> Table:
    """Tabulate the first year's inspections: the longest unseen first, and then the worst."""
    inventory = listed.inventory
    network = inventory.network
    states = inventory.states
    years_since = network.from_states(lambda x: x.years_since)[states]
    rows = np.flatnonzero(network.mdp.measures[INSPECTIONS].values[listed.pairs])
    rows = rows[np.lexsort((network.from_worst[states[rows]], -years_since[rows]))]
    reasons = {
        term("overdue"): network.from_states(lambda x: x.is_overdue)[states[rows]],
        term("due"): network.from_states(lambda x: x.inspection_is_due)[states[rows]],
        term("after its work"): network.is_treatment[listed.pairs[rows]],
    }
    last_column = term("last inspected")
    columns = {
        **described(inventory, rows),
        last_column: inventory.assets.holdings.inspected[rows],
        term("why"): first_that_holds(reasons, otherwise=term("sooner than due, as that pays")),
        "cost": listed.inspection_costs[rows],
    }
    captions = {
        "grade": Caption(say("rating")),
        last_column: Caption(say("last inspected"), kind="year"),
        "cost": money_caption(network.model, say("cost")),
        **term_captions("why"),
    }
    return with_kept_columns(inventory, rows, columns, say("The inspections"), captions)


def _leaves_work(network: Network) -> Bools:
    """Mark the pairs that leave a part in its worst grade, or one that a rule is on."""
    return network.leaves_the_worst | network.is_neglect | network.leaves_a_deadline


def deadline_columns(inventory: Inventory, rows: Ints) -> dict[str, Floats]:
    """Return the column of deadlines, if any class has them."""
    if not inventory.network.model.has_deadlines:
        return {}
    return {_TREAT_BY: inventory.deadline_years[rows]}


def deadline_captions(inventory: Inventory) -> dict[str, Caption]:
    if not inventory.network.model.has_deadlines:
        return {}
    return {_TREAT_BY: Caption(say("treat by"), kind="year")}


def is_overdue(inventory: Inventory) -> Bools:
    """Mark the assets whose deadline lies before the plan."""
    return inventory.deadline_years < inventory.network.model.calendar[0]


def is_mandatory_now(inventory: Inventory, rows: Ints) -> Bools:
    """Mark the assets that must be treated in the first year."""
    return inventory.network.is_mandatory[inventory.states[rows]]


def is_committed_now(inventory: Inventory, rows: Ints) -> Bools:
    """Mark the assets that have a commitment in the first year."""
    return np.isin(rows, [x.row for x in inventory.rules if x.is_committed and 0 in x.years])


def is_excluded_now(inventory: Inventory, rows: Ints) -> Bools:
    """Mark the assets that have an exclusion in the first year."""
    return np.isin(rows, [x.row for x in inventory.rules if not x.is_committed and 0 in x.years])


def first_that_holds(reasons: dict[str, Bools], otherwise: str) -> NDArray[Any]:
    """Give each asset the first of some reasons that marks it."""
    return np.select(list(reasons.values()), list(reasons), otherwise)


def described(inventory: Inventory, rows: Ints) -> dict[str, Any]:
    """Return the columns that say which asset a row is about."""
    assets = inventory.assets
    class_names = np.array([each.name for each in inventory.network.model.classes])
    return {
        term("asset"): assets.names[rows].tolist(),
        term("class"): class_names[assets.classes[rows]],
        "grade": inventory.network.ratings()[inventory.states[rows]],
        **_component_ratings(inventory, rows),
        term("size"): assets.sizes[rows],
    }


def _component_ratings(inventory: Inventory, rows: Ints) -> dict[str, NDArray[Any]]:
    """Return each component's ratings as recorded, with a blank where an asset lacks it."""
    assets = inventory.assets
    columns: dict[str, NDArray[Any]] = {}
    for owner, each in enumerate(inventory.network.model.classes):
        is_member = assets.classes[rows] == owner
        for index, component in enumerate(each.components):
            has_it = is_member & (assets.holdings.grades[rows, index] != ABSENT)
            blank = np.full(len(rows), "", dtype=object)
            column = columns.setdefault(_component_column(component.name), blank)
            column[has_it] = assets.component_ratings[component.name][rows[has_it]]
    return {name: column.astype(str) for name, column in columns.items()}


def _component_column(name: str) -> str:
    return f"{name} rating"  # not translated


def with_kept_columns(
    inventory: Inventory,
    rows: Ints,
    columns: dict[str, Any],
    title: str,
    captions: dict[str, Caption],
) -> Table:
    """Build a table that ends with the user's kept columns, renamed where they clash with ours."""
    if unit := inventory.network.model.size_unit:
        captions = {**captions, "size": Caption(say("size"), unit)}
    kept = {}
    components = (x.name for each in inventory.network.model.classes for x in each.components)
    kept_captions = {_component_column(name): Caption(name, kind="kept") for name in components}
    our_headings = {translated(name) for name in columns}
    for name, values in inventory.assets.kept.items():
        column = name
        heading = translated(name) if name == RECORDED else name
        if name in columns:
            column = f"{name} (kept)"  # not translated
        if name in columns or name in our_headings:
            heading = say("{column} (kept)", column=name)
        kept_captions[column] = Caption(heading, kind="kept")
        kept[column] = values[rows]
    return Table(columns | kept, title, captions | kept_captions)
