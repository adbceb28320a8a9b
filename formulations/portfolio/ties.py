"""Assets that are all alike to the plan, and who among them gets the work.

A *tie* is the assets in one state whose cohorts face the same prices. The plan only says how much
of it to treat. Rows are in order of priority, so the work goes to the earliest that fit.
"""

import numpy as np

from formulations.portfolio.asset_options import AssetOptions
from formulations.portfolio.plan import Plan
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.portfolio.cohorts import rows_by_group
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.measures import yearly
from mdp_models.portfolio.model import weight_of

# Leaving out an asset in its turn counts this many times as much as filling up with a late one.
_WORSE_TO_LEAVE_OUT = 30
_FITS_BUT_FOR_ROUNDING = 1 + 1e-12  # so that assets which fill an amount exactly are all let in


class Ties:
    """The ties of an inventory under a plan in shares.

    Args:
        across_cohorts: Whether to join cohorts that are apart only for limits with no price.

    Attributes:
        numbers: Each asset's tie.
        joins_cohorts: Whether any tie has assets of several cohorts.
    """

    def __init__(self, plan: Plan, inventory: Inventory, across_cohorts: bool) -> None:
        network = inventory.network
        self._plan = plan
        self._inventory = inventory
        leaders = np.arange(len(network.cohorts))
        if across_cohorts:
            leaders = _first_alike_cohorts(plan, inventory)
        self.joins_cohorts = bool((leaders != np.arange(len(leaders))).any())
        # Like cohorts have the same states and pairs, so the first one's stand for them all.
        pair_shifts = network.first_cohort_pairs[leaders] - network.first_cohort_pairs
        self._leading_pairs = np.arange(network.mdp.pair_count) + pair_shifts[network.pair_cohorts]
        self._shifts = pair_shifts[inventory.cohorts]
        self._idle_pairs = network.untreated_pairs[inventory.states]
        self._spending = yearly(network, "spending") / network.pair_amounts
        self.numbers = np.unique(self._idle_pairs + self._shifts, return_inverse=True)[1]

    def rounded(self, urgencies: Ints) -> Ints:
        """Return a pair for each asset, which spends about what the plan in shares does.

        Each asset starts with the cheapest pair that the plan uses in its tie. The amount of each
        other pair is then filled with the assets that fit: the most urgent, then by priority.
        """
        network = self._inventory.network
        mdp = network.mdp
        amounts = np.bincount(self._leading_pairs, self._plan.occupation[0] * network.pair_amounts)
        amounts = np.pad(amounts, (0, mdp.pair_count - len(amounts)))
        cheapest = mdp.best_pairs(np.where(amounts > 0, self._spending, np.inf))
        leading_states = mdp.pair_states[self._idle_pairs + self._shifts]
        pairs = cheapest[leading_states]
        dearer = np.setdiff1d(np.flatnonzero(amounts > 0), cheapest)
        for pair in dearer[np.argsort(-self._spending[dearer], kind="stable")]:
            waiting = np.flatnonzero(pairs == cheapest[mdp.pair_states[pair]])
            in_turn = waiting[np.argsort(-urgencies[waiting], kind="stable")]
            pairs[self._assets_that_fit(in_turn, amounts[pair])] = pair
        return pairs - self._shifts

    def places_from_the_cut(self, pairs: Ints) -> Floats:
        """Number the assets that have one pair in one tie, from those who are next to change.

        They are the last by priority of those that get work, and the first of those that wait.
        """
        leading = pairs + self._shifts
        rows = np.arange(len(pairs))
        turns = np.where(pairs == self._idle_pairs, rows, -rows)
        places = np.empty(len(pairs))
        places[np.lexsort((turns, leading))] = ramps(np.bincount(leading))
        return places

    def passed_over(self, options: AssetOptions, start: Ints) -> Floats:
        """Count, for each option, the assets of its tie that it would be out of turn with.

        Those are the earlier ones that get less in ``start``; and, if the option takes work from
        the asset, the later ones that get more.
        """
        counts = np.zeros(len(options.assets))
        members = rows_by_group(self.numbers)
        started = self._spending[start + self._shifts]
        offered = self._spending[options.pairs + self._shifts[options.assets]]
        for index, (asset, spending) in enumerate(zip(options.assets, offered, strict=True)):
            rows = members[self.numbers[asset]]
            place = np.searchsorted(rows, asset)
            earlier, later = started[rows[:place]], started[rows[place + 1 :]]
            counts[index] = (earlier < spending).sum()
            if spending < started[asset]:
                counts[index] += _WORSE_TO_LEAVE_OUT * (later > spending).sum()
        return counts

    def in_turn(self, pairs: Ints, urgencies: Ints) -> Ints:
        """Among assets that no figure tells apart, hand the dearest pairs to the earliest."""
        assets = self._inventory.assets
        weights = assets.weights_for(self._inventory.network.model).values()
        likeness = (*weights, assets.sizes, urgencies, self._inventory.states)
        by_priority = np.lexsort((np.arange(len(pairs)), *likeness))
        by_spending = np.lexsort((pairs, -self._spending[pairs], *likeness))
        handed = np.empty_like(pairs)
        handed[by_priority] = pairs[by_spending]
        return handed

    def _assets_that_fit(self, in_turn: Ints, amount: float) -> list[int]:
        sizes = self._inventory.assets.sizes
        room = amount * _FITS_BUT_FOR_ROUNDING
        taken = []
        for asset, size in zip(in_turn.tolist(), sizes[in_turn].tolist(), strict=True):
            if size <= room:
                taken.append(asset)
                room -= size
        return taken


def _first_alike_cohorts(plan: Plan, inventory: Inventory) -> Ints:
    """Return, for each cohort, the first one whose assets the plan's prices treat just the same."""
    network = inventory.network
    priced = [x.limit for x, price in zip(plan.problem.rows, plan.prices, strict=True) if price > 0]
    filters = {limit.asset_filter for limit in priced}
    weights = {weight_of(limit) for limit in priced}
    project_states = inventory.blend_states[[rule.row for rule in inventory.rules]]
    with_projects = set(network.cohort_of[project_states].ravel().tolist())
    first: dict[object, int] = {}
    leaders = []
    for number, cohort in enumerate(network.cohorts):
        counting = weights | {cohort.states.asset_class.condition_weight}
        key: object = (
            cohort.moves,
            np.nan_to_num(cohort.size),
            cohort.filters & filters,
            tuple(x / cohort.amount for name, x in cohort.weights.items() if name in counting),
        )
        leaders.append(first.setdefault(number if number in with_projects else key, number))
    return np.array(leaders)
