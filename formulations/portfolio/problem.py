"""A portfolio as a finite-horizon occupation problem over x[year][pair].

    minimise    costs . x + z
    subject to  the flow from each year to the next,  and  weights . x - z <= bound  for each row

The allowance z is there only if some rows are elastic, and relaxes only those. It finds the least
flat budget, and the shortfall of a budget that is too small.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formulations.common.certifier.proof import FINEST_LEVEL
from formulations.lp.scaling import cost_scale
from formulations.portfolio.rows import LimitRow, RowMatrix
from mdp_models.core.arrays import Bools, Floats
from mdp_models.portfolio.network import Network

# An elastic row's level may be 0, while the allowance lifts it to about the size of its weights.
# So its scale is never under this share of that size.
_FINEST_ELASTIC_LEVEL = 1e-2


class ProposedPlan(NamedTuple):
    """What a method hands back, unchecked: an occupation, and a price for each row."""

    occupation: Floats
    prices: Floats
    solver_objective: float | None = None  # HiGHS's own, if it took part


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """Costs and barred choices as [year][pair], and the rows of the limits.

    Each row is divided by its scale, so that all are of a size. ``matrix``, ``bounds``, excesses
    and prices are those of the divided rows. The allowance is in the rows' own unit.
    """

    network: Network
    costs: Floats
    rows: Sequence[LimitRow]
    barred: Bools

    @property
    def years(self) -> int:
        return len(self.costs)

    @cached_property
    def is_elastic(self) -> Bools:
        """Whether the allowance relaxes each row."""
        return np.array([row.is_elastic for row in self.rows], dtype=bool)

    @property
    def has_allowance(self) -> bool:
        return bool(self.is_elastic.any())

    @cached_property
    def scales(self) -> Floats:
        """What each row is divided by: its level, unless that is too near 0."""
        size_of: dict[int, float] = {}  # by the weights' identity: a limit's years share them
        scales = []
        for row in self.rows:
            if id(row.weights) not in size_of:
                size_of[id(row.weights)] = self._ordinary_size(row.weights)
            finest = _FINEST_ELASTIC_LEVEL if row.is_elastic else FINEST_LEVEL
            scales.append(max(abs(row.level), row.least_scale, finest * size_of[id(row.weights)]))
        return np.array(scales, dtype=float)

    @cached_property
    def matrix(self) -> RowMatrix:
        """The rows' weights, such that matrix.levels(x) <= bounds."""
        return RowMatrix.of(self.rows, self.scales, *self.costs.shape)

    @cached_property
    def bounds(self) -> Floats:
        return np.array([row.sign * row.level for row in self.rows]) / self.scales

    @cached_property
    def relief_per_allowance(self) -> Floats:
        """How much one unit of allowance takes off each row's excess."""
        return np.where(self.is_elastic, 1 / self.scales, 0.0)

    @cached_property
    def most_allowance(self) -> float:
        """An allowance that meets every elastic row, whatever the plan."""
        starts = self.network.first_cohort_pairs
        most = 0.0
        for row in self.rows:
            if row.is_elastic:
                # A cohort's occupation sums to 1, so it adds no more than its largest weight.
                largest_sums = (
                    abs(factor) * np.maximum.reduceat(np.abs(row.weights_in(year)), starts).sum()
                    for year, factor in row.factors.items()
                )
                most = max(most, sum(largest_sums) + abs(row.level))
        return float(most)

    @cached_property
    def objective_scale(self) -> float:
        """What an LP divides its objective by: a typical cost, or the elastic rows' scale."""
        if not self.costs.any():
            return cost_scale(self.scales[self.is_elastic])
        return cost_scale(self.costs, self.network.mdp.typical(self.costs.max(axis=0)))

    def gap_scale(self, objective: float) -> float:
        """Return what a gap is measured against: the objective, unless that is next to nothing."""
        return max(abs(objective), self._negligible_objective)

    def excess(self, occupation: Floats) -> Floats:
        """Return how far a plan passes each row, before any allowance."""
        return self.matrix.levels(occupation) - self.bounds

    def allowance(self, occupation: Floats) -> float:
        """Return the least allowance that a plan needs."""
        amounts_over = self.excess(occupation) * self.scales
        return float(amounts_over[self.is_elastic].max(initial=0))

    def objective(self, occupation: Floats) -> float:
        return float((self.costs * occupation).sum()) + self.allowance(occupation)

    def violation(self, occupation: Floats) -> float:
        """Return a plan's largest excess over a firm row, or its largest use of a barred pair."""
        over_rows = self.excess(occupation)[~self.is_elastic].max(initial=0)
        in_barred_pairs = occupation[self.barred].max(initial=0)
        return float(max(over_rows, in_barred_pairs))

    def priced_costs(self, prices: Floats, cost_weight: float = 1.0) -> Floats:
        """Return the costs with each row charged at its price. Barred pairs cost infinity."""
        priced = cost_weight * self.costs
        if prices.any():
            priced += self.matrix.charges(prices).reshape(priced.shape)
        priced[self.barred] = np.inf
        return priced

    def rows_with_allowance(self, allowance: float) -> list[LimitRow]:
        """Return the rows, with the elastic ones made firm and eased by some allowance."""
        return [
            replace(row, level=row.passed_by(allowance), is_elastic=False)
            if row.is_elastic
            else row
            for row in self.rows
        ]

    def up_to(self, year: int) -> PlanningProblem:
        """Return the firm rows that are due by a year, over no more years than they weigh."""
        rows = [row for row in self.rows if row.due_year <= year and not row.is_elastic]
        if not all(row.is_yearly for row in rows):
            return replace(self, rows=rows)
        return PlanningProblem(self.network, self.costs[: year + 1], rows, self.barred[: year + 1])

    def relaxing(self, elastic: Iterable[LimitRow], kept: Iterable[LimitRow]) -> PlanningProblem:
        """Return the problem of the least allowance on some rows, while others are kept."""
        rows = [*(replace(row, is_elastic=True) for row in elastic), *kept]
        return replace(self, costs=np.zeros_like(self.costs), rows=rows)

    @cached_property
    def _negligible_objective(self) -> float:
        elastic_weights = [row.weights for row in self.rows if row.is_elastic]
        terms = elastic_weights[0] if elastic_weights else self.costs
        return FINEST_LEVEL * self._ordinary_size(terms)

    def _ordinary_size(self, weights: Floats) -> float:
        """Return the size of one year's weights, or of all years', short of prohibitive ones."""
        mdp = self.network.mdp
        largest_by_pair = np.abs(weights).reshape(-1, mdp.pair_count).max(axis=0)
        return mdp.ordinary(largest_by_pair)
