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
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from formulations.common.certifier.proof import FINEST_LEVEL
from formulations.common.family import Deadline
from formulations.discrete.iteration import policy_iteration
from formulations.lp.scaling import cost_scale
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.portfolio.measures import yearly
from mdp_models.portfolio.network import BUDGET, Network

GOALS = ("cost", "risk", "condition", BUDGET)
AT_MOST = 1  # the sign of a row that bounds its measure from above
# An elastic row's level may be 0, while the allowance lifts it to about the size of its weights.
# So its scale is never under this share of that size.
_FINEST_ELASTIC_LEVEL = 1e-2
# They take a solve, and one network's are asked for several times.
_END_VALUES: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRow:
    """One side of a limit: sign * (weights . x - level) <= 0.

    Attributes:
        sign: 1 for at most, and -1 for at least.
        weights: One for each pair of ``weighed_year``, or for each year and pair in turn.
        weighed_year: The only year of the plan that the row weighs, or None if it weighs all.
        due_year: The year in which the row must be met, under which a miss or a price is reported.
            A row that has no year of its own is due from the start. Years count from 0.
        is_elastic: Whether the allowance relaxes the row.
        least_scale: Its excess is judged as a share of its level, or of this if that is larger.
    """

    limit: Limit
    sign: int
    level: float
    weights: Floats
    weighed_year: int | None
    due_year: int
    is_elastic: bool = False
    least_scale: float = 0.0

    @classmethod
    def in_year(cls, year: int, limit: Limit, sign: int, level: float, weights: Floats) -> LimitRow:
        """Return a row that weighs one year, and is due in it."""
        return cls(
            limit=limit, sign=sign, level=level, weights=weights, weighed_year=year, due_year=year
        )

    @classmethod
    def over_all_years(cls, limit: Limit, sign: int, level: float, weights: Floats) -> LimitRow:
        """Return a row on the whole plan."""
        return cls(
            limit=limit, sign=sign, level=level, weights=weights, weighed_year=None, due_year=0
        )

    @property
    def is_budget(self) -> bool:
        return self.limit.name == BUDGET

    def part_of(self, by_year_and_pair: Floats) -> Floats:
        """Return a view of the figures that the row weighs."""
        if self.weighed_year is None:
            return by_year_and_pair.reshape(-1)
        return by_year_and_pair[self.weighed_year]

    def passed_by(self, amount: float) -> float:
        """Return the level that lies some amount beyond the row's own."""
        return self.level + self.sign * amount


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
    def matrix(self) -> sparse.csr_array:
        """The rows' weights as [row][year and pair], such that matrix @ x <= bounds."""
        pair_count = self.network.mdp.pair_count
        lines = [sparse.csr_array((0, self.costs.size))]
        for row, scale in zip(self.rows, self.scales, strict=True):
            used = np.flatnonzero(row.weights)
            first_column = 0 if row.weighed_year is None else row.weighed_year * pair_count
            values = row.sign * row.weights[used] / scale
            entries = values, first_column + used, [0, len(used)]
            lines.append(sparse.csr_array(entries, shape=(1, self.costs.size)))
        return sparse.vstack(lines, format="csr")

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
        cohort_starts = np.flatnonzero(np.diff(self.network.pair_cohorts, prepend=-1))
        most = 0.0
        for row in self.rows:
            if row.is_elastic:
                # A cohort's occupation sums to 1, so it adds no more than its largest weight.
                largest_weights = np.maximum.reduceat(np.abs(row.weights), cohort_starts)
                most = max(most, largest_weights.sum() + abs(row.level))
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
        levels = [row.sign * (row.weights @ row.part_of(occupation)) for row in self.rows]
        return np.array(levels) / self.scales - self.bounds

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
        for row, price in zip(self.rows, prices / self.scales, strict=True):
            if price:
                row.part_of(priced)[:] += row.sign * price * row.weights
        priced[self.barred] = np.inf
        return priced

    def rows_with_allowance(self, allowance: float) -> list[LimitRow]:
        """Return the rows, with the elastic ones made firm at the level of some allowance."""
        return [
            replace(row, level=allowance, is_elastic=False) if row.is_elastic else row
            for row in self.rows
        ]

    def up_to(self, year: int) -> PlanningProblem:
        """Return the firm rows that are due by a year, over no more years than they weigh."""
        rows = [row for row in self.rows if row.due_year <= year and not row.is_elastic]
        if any(row.weighed_year is None for row in rows):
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


def build(network: Network, limits: Sequence[Limit], goal: str) -> PlanningProblem:
    """State the problem for a goal. The least flat budget takes the place of given budgets."""
    if goal not in GOALS:
        raise unknown_name(say("objective"), goal, GOALS)
    rows = _budget_rows(network, goal)
    for limit in limits:
        rows += _limit_rows(network, limit)
    barred = np.tile(network.is_neglect, (network.model.years, 1))
    return PlanningProblem(network, _goal_costs(network, goal), rows, barred)


def _budget_rows(network: Network, goal: str) -> list[LimitRow]:
    """Return a row for each year's budget. To find the least, the allowance lifts them from 0."""
    model = network.model
    budgets = np.zeros(model.years) if goal == BUDGET else model.yearly_budgets()
    if budgets is None:
        return []
    rows = []
    for year, amount in enumerate(budgets.tolist()):
        limit = Limit("spending", at_most=amount, name=BUDGET)
        row = LimitRow.in_year(year, limit, AT_MOST, amount, yearly(network, "spending"))
        rows.append(replace(row, is_elastic=goal == BUDGET))
    return rows


def _limit_rows(network: Network, limit: Limit) -> list[LimitRow]:
    """Return a row for each side of a limit, in each year in which it holds."""
    if limit.name == BUDGET:
        raise ModelError(say("budgets belong to the model: give budgets=, or limit 'spending'"))
    model = network.model
    weights = yearly(network, limit.measure)
    return [
        LimitRow.in_year(year, limit, sign, level, weights)
        for sign, level in limit.sides()
        for year in range(model.limits_from_year - 1, model.years)
    ]


def _goal_costs(network: Network, goal: str) -> Floats:
    """Return each pair's part in the objective, as [year][pair]."""
    years = network.model.years
    if goal == "cost":
        return life_cycle_costs(network)
    if goal == BUDGET:
        return np.zeros((years, network.mdp.pair_count))  # The allowance is the whole objective.
    return np.tile(yearly(network, goal) / years, (years, 1))  # the mean over the years


def life_cycle_costs(network: Network) -> Floats:
    """Return the discounted costs as [year][pair]. The last year's include the end values."""
    mdp = network.mdp
    costs = np.tile(mdp.costs, (network.model.years, 1))
    if network not in _END_VALUES:
        _END_VALUES[network] = _end_values(network)
    costs[-1] += mdp.ahead(_END_VALUES[network])
    return network.yearly_discounts * costs


def _end_values(network: Network) -> Floats:
    """Return the cost still to come from each state when the plan ends.

    Unless the user states it, it is the least cost for ever with no budget, if the worst grade
    and the mandatory ones are always treated.
    """
    mdp = network.mdp
    managed = mdp.restricted(~network.neglects_the_worst & ~network.is_neglect)
    for_ever = policy_iteration(managed, managed.costs, Deadline()).test.valuation.values
    stated = network.stated_end_values()
    return np.where(np.isnan(stated), for_ever, stated)
