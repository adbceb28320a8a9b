"""The assets that are likeliest to draw on the programme's reserves."""

from typing import NamedTuple

import numpy as np

from mdp_models.portfolio.choices import action_names
from mdp_models.portfolio.cohorts import rows_by_group
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.outlook import work_outlook
from mdp_models.portfolio.programme import Programme

_ASSETS_WATCHED = 10  # for each kind of work: few enough to be read, and visited
_LEAST_CHANCE = 0.01  # anything rarer is not worth watching for
_CHANCE_DECIMALS = 9  # chances that differ only by rounding go by priority


class WatchedAsset(NamedTuple):
    """An asset that may need some work, with its likeliest year (from 0) and its chance then."""

    action: str
    chance: float
    row: int
    year: int
    cost: float  # if it does, in the first year's money


def watch_list(listed: WholeAssets, programme: Programme) -> list[WatchedAsset]:
    """Return, for each kind of work with a reserve, the likeliest assets not named for it."""
    inventory = listed.inventory
    network = inventory.network
    reserved = sorted({each.action for each in programme.reserves})
    named_for = np.full(inventory.asset_count, "", dtype=object)
    for work in programme.named:
        named_for[work.row] = work.action
    shares = listed.shares[: programme.years]
    nothing_aside = np.zeros_like(shares)
    candidates = []
    for cohort, rows in enumerate(rows_by_group(inventory.cohorts)):
        if not (len(rows) and reserved):
            continue
        own_pairs = listed.pairs[rows] - network.first_cohort_pairs[cohort]
        first_pairs, histories = np.unique(own_pairs, return_inverse=True)
        outlook = work_outlook(network, cohort, first_pairs, shares, nothing_aside)
        states = network.cohorts[cohort].states
        for action, name in enumerate(action_names(states)):
            if name not in reserved:
                continue
            years = outlook.chances[:, :, action].argmax(axis=0)[histories]
            chances = outlook.chances[years, histories, action] * (named_for[rows] != name)
            likeliest = np.argsort(-chances, kind="stable")[:_ASSETS_WATCHED]
            for place in likeliest[chances[likeliest] >= _LEAST_CHANCE].tolist():
                row, year, chance = int(rows[place]), int(years[place]), float(chances[place])
                unit_cost = outlook.unit_costs[year, histories[place], action] / chance
                cost = inventory.assets.sizes[row] * unit_cost + states.asset_class.project_cost
                candidates.append(WatchedAsset(name, chance, row, year, float(cost)))
    candidates.sort(key=lambda each: (-round(each.chance, _CHANCE_DECIMALS), each.row))
    by_action = ([each for each in candidates if each.action == name] for name in reserved)
    return [each for of_action in by_action for each in of_action[:_ASSETS_WATCHED]]
