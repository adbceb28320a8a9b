"""What each named asset may get in the first year, and what its own weight adds to a limit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.model import weight_of


class AssetOptions(NamedTuple):
    """Option k gives ``pairs[k]`` to ``assets[k]``. The options of one asset are in a row."""

    assets: Ints
    pairs: Ints

    def least_by_asset(self, values: Floats) -> Floats:
        """Return each asset's least value, given one for each option."""
        first_options = np.flatnonzero(np.diff(self.assets, prepend=-1))
        return np.minimum.reduceat(values, first_options)


def options_of(problem: PlanningProblem, inventory: Inventory, assets: Ints) -> AssetOptions:
    """List each pair that each of some assets may take in the first year."""
    mdp = problem.network.mdp
    states = inventory.states[assets]
    pair_counts = np.bincount(mdp.pair_states)[states]
    pairs = mdp.first_pairs[states].repeat(pair_counts) + ramps(pair_counts)
    is_allowed = ~problem.barred[0, pairs]
    return AssetOptions(assets.repeat(pair_counts)[is_allowed], pairs[is_allowed])


def own_weight_in(row: LimitRow) -> str | None:
    """Return the weight, such as traffic, by which a row counts each named asset, if it does.

    Only in the first year is it known which assets get the work.
    """
    return weight_of(row.limit) if row.is_yearly and row.due_year == 0 else None


class WeightCorrections:
    """Makes the first year's weighted limits count each asset by its own weight.

    The problem's rows spread a cohort's weight over its assets by size. An asset with more than
    its share of the traffic, say, adds more than they count, and one with less adds less.
    """

    def __init__(self, problem: PlanningProblem, inventory: Inventory) -> None:
        self._problem = problem
        self._inventory = inventory
        weights = enumerate(map(own_weight_in, problem.rows))
        self._weight_of_row = {index: weight for index, weight in weights if weight}

    def by_option(self, options: AssetOptions) -> sparse.csr_array:
        """Return what taking each option adds to each row's excess, as [row][option]."""
        problem = self._problem
        added = sparse.lil_array((len(problem.rows), len(options.assets)))
        for index, weight in self._weight_of_row.items():
            by_own_weight = self._inventory.occupied(*options, weight)
            extra_shares = by_own_weight - self._inventory.occupied(*options)
            added[index] = extra_shares @ problem.rows[index].weights / problem.scales[index]
        return added.tocsr()

    def total(self, taken: AssetOptions) -> Floats:
        """Return what some options add to each row's excess, if all are taken."""
        return self.by_option(taken).sum(axis=1)
