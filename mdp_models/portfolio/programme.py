"""Names the assets that are likely to take each later year's work.

Each asset's chances of each grade are carried forward from the first year's list. The money that
the plan gives a treatment goes to the assets likeliest to be in the grades that it is meant for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.portfolio.outcome import WholeAssets

_TRACE = 1e-9
_NEARLY_AS_LIKELY = 0.25  # as the likeliest asset; any less, and naming it would mislead


class ProgrammedWork(NamedTuple):
    """Assets that get one action in one year (from 0), each with its chance of being due."""

    year: int
    action: int
    rows: Ints
    costs: Floats
    chances: Floats
    is_committed: bool


def later_work(listed: WholeAssets, years: int) -> Iterator[ProgrammedWork]:
    """Yield the expected work of the second year up to the given number of years."""
    inventory = listed.inventory
    order, counts = np.argsort(inventory.cohorts, kind="stable"), np.bincount(inventory.cohorts)
    for cohort, rows in enumerate(np.split(order, counts.cumsum()[:-1])):
        yield from _of_cohort(listed, cohort, rows, years)


def _of_cohort(
    listed: WholeAssets, cohort: int, rows: Ints, years: int
) -> Iterator[ProgrammedWork]:
    inventory, network = listed.inventory, listed.inventory.network
    mdp, each, sizes = network.mdp, network.members[cohort], inventory.assets.sizes[rows]
    table, matrix = each.actions, each.deterioration.matrix
    pairs = np.flatnonzero(network.cohort_of[mdp.pair_states] == cohort)
    places = mdp.pair_actions[pairs], network.grades[mdp.pair_states[pairs]]
    committed = {x.years[0]: x for x in inventory.rules if x.is_committed and x.row == rows[0]}
    treated = table.effects[mdp.pair_actions[listed.pairs[rows]], inventory.assets.grades[rows]]
    for year in range(1, min(years, len(listed.occupation))):
        chances, planned = treated @ matrix, np.zeros(table.costs.shape)
        planned[places] = listed.occupation[year, pairs]
        treated, is_free = chances.copy(), np.ones(len(rows), dtype=bool)
        bills = (planned * table.costs).sum(axis=1) * sizes.sum()
        actions = 1 + np.argsort(-planned[1:].sum(axis=1) if year in committed else -bills[1:])
        for action in actions[planned[actions].max(axis=1) > _TRACE].tolist():
            is_meant = planned[action] > _TRACE
            due = chances @ is_meant
            given = chances * is_meant / np.maximum(due, _TRACE)[:, None]
            costs = sizes * (given @ table.costs[action])
            urgency = chances @ (planned[action] / np.maximum(planned.sum(axis=0), _TRACE))
            # An asset that is planned on its own has no others to share its expected bill with.
            is_sure = len(rows) == 1 and (year in committed or urgency[0] >= 0.5)
            money = np.inf if is_sure else bills[action]
            ranked = np.argsort(-urgency, kind="stable")
            likeliest = due.max(where=is_free, initial=0)
            is_likely = is_free & (due > _TRACE) & (due >= _NEARLY_AS_LIKELY * likeliest)
            if likeliest >= 0.5 and not (is_likely & (costs <= money)).any():
                # The plan spreads one asset's work over years: name it where most of that falls.
                money *= 2
            ranked = ranked[(is_likely & (costs <= money))[ranked]]
            chosen = ranked[costs[ranked].cumsum() <= money]
            treated[chosen], is_free[chosen] = given[chosen] @ table.effects[action], False
            yield ProgrammedWork(
                year, action, rows[chosen], costs[chosen], due[chosen], year in committed
            )
        if year in committed and is_free.all() and (rule := committed[year]).least_cost:
            # The work applies to no grade that the asset can then be in, but it is paid for.
            action = table.names.index(rule.project.treatment or table.names[1])
            yield ProgrammedWork(year, action, rows, np.array([rule.least_cost]), np.zeros(1), True)
