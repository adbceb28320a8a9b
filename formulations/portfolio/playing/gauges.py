"""Measures what a limit bounds in each run, with every asset at its own size and weight."""

from typing import NamedTuple

import numpy as np

from formulations.portfolio.playing.decline import AssetDecline
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.limits import Limit
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.lowering import backlog_of
from mdp_models.portfolio.measures import (
    SPENDING_MEASURES,
    by_combination,
    counted_cohorts,
    is_a_mean,
    limited,
    yearly,
)
from mdp_models.portfolio.model import weight_of
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.network import INSPECTION_COST, INSPECTIONS


class YearsEnd(NamedTuple):
    """What each asset got in a year, and its true combination and its state at the end of it."""

    year: int
    pairs: Ints
    truth: Ints
    states: Ints


class AssetBills:
    """What a pair costs an asset, in the first year's money, with any money set aside."""

    def __init__(self, inventory: Inventory) -> None:
        network = inventory.network
        self._sizes = inventory.assets.sizes
        counts = np.maximum(network.asset_counts[network.mdp.pair_states], np.finfo(float).tiny)
        project_costs = np.array([each.project_cost for each in network.model.classes])
        self._by_asset = project_costs[network.pair_classes] * network.is_treatment
        self._by_asset += yearly(network, INSPECTION_COST) / counts
        self._has_costs_by_asset = self._by_asset.any()
        set_aside = inventory.set_aside(inventory.rules)
        self._by_size = network.unit_costs + set_aside / network.pair_amounts

    def of(self, year: int, pairs: Ints, rows: Ints | slice) -> Floats:
        """Return the bill of each of some assets, by row, for its pair."""
        bills = self._by_size[year].take(pairs) * self._sizes[rows]
        return bills + self._by_asset.take(pairs) if self._has_costs_by_asset else bills

    def total(self, year: int, pairs: Ints, rows: Ints | slice) -> Floats:
        """Return the sum of those bills in each run."""
        total = self._by_size[year].take(pairs) @ self._sizes[rows]
        return total + self._by_asset.take(pairs).sum(axis=1) if self._has_costs_by_asset else total


class Gauge:
    """One figure of a year, such as a district's risk. Money is the first year's."""

    def __init__(
        self, limit: Limit, inventory: Inventory, decline: AssetDecline, bills: AssetBills
    ) -> None:
        network = inventory.network
        self._limit = limit
        self._bills = bills
        self._rated = decline.rated
        is_counted = counted_cohorts(network, limit)
        self._is_counted = is_counted[inventory.cohorts]
        self._rows: Ints | slice = slice(None)
        if not self._is_counted.all():
            self._rows = np.flatnonzero(self._is_counted)
        self._weights = limited(network, limit)
        own, totals = _own_and_cohort_totals(inventory, limit)
        self._shares = np.divide(own, totals, out=np.zeros_like(own), where=totals > 0)
        # At the year's end the figure is a sum of terms: by combination, times by asset.
        self._terms: list[tuple[Floats, Floats]] = []
        if is_a_mean(network.model, limit):
            counted = {
                x.moves for x, is_so in zip(network.cohorts, is_counted, strict=True) if is_so
            }

            def figures(moves: AssetMoves) -> Floats:
                if moves not in counted:
                    return np.zeros(len(moves.states.combinations))
                return by_combination(network.model, moves.states, limit).astype(float)

            self._terms = [(decline.by_combination(figures), own / own[self._rows].sum())]
        elif limit.measure == "backlog":
            project_costs = np.array([each.project_cost for each in network.model.classes])
            by_asset = own, project_costs[inventory.assets.classes]
            for index, factors in enumerate(by_asset):
                table = decline.by_combination(lambda x, k: backlog_of(x.states)[k], index)
                self._terms.append((table.astype(float), factors))

    def parts(self, year: int, pairs: Ints, rows: Ints) -> Floats:
        """Return what each of some assets, by row, is expected to add by taking its pair."""
        if self._limit.measure in SPENDING_MEASURES:
            bills = self._bills.of(year, pairs, rows)
            return bills if self._is_counted.all() else bills * self._is_counted.take(rows)
        return self._weights.take(pairs) * self._shares.take(rows)

    def expected(self, year: int, pairs: Ints) -> Floats:
        """Return the figure that each run can expect, given the pairs of all its assets."""
        rows = self._rows
        if self._limit.measure in SPENDING_MEASURES:
            return self._bills.total(year, pairs[:, rows], rows)
        return self._weights.take(pairs[:, rows]) @ self._shares[rows]

    def reached(self, end: YearsEnd) -> Floats:
        """Return the figure that each run came to."""
        if not self._terms:  # Spending and inspections leave nothing to chance.
            return self.expected(end.year, end.pairs)
        rows = self._rows
        found = self._rated[end.states[:, rows]] if self._limit.as_rated else end.truth[:, rows]
        return np.sum([table.take(found) @ factors[rows] for table, factors in self._terms], axis=0)


def _own_and_cohort_totals(inventory: Inventory, limit: Limit) -> tuple[Floats, Floats]:
    """Return what a limit counts each asset by, and its cohort's total of that."""
    network = inventory.network
    if weight := weight_of(limit):
        totals = np.array([each.weights[weight] for each in network.cohorts])
        return inventory.assets.weight(weight), totals[inventory.cohorts]
    if limit.measure in (INSPECTIONS, INSPECTION_COST):
        return np.ones(inventory.asset_count), network.asset_counts[inventory.states]
    return inventory.assets.sizes.astype(float), network.amounts[inventory.states]
