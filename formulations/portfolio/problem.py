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

import numpy as np
from scipy import sparse

from formulations.common.family import Deadline
from formulations.discrete.iteration import policy_iteration
from formulations.lp.scaling import cost_scale
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.limits import Limit
from mdp_models.portfolio.lowering import BUDGET, Network

GOALS = ("cost", "risk", "condition", BUDGET)
_FINEST_LEVEL = 1e-6


@dataclass(frozen=True, eq=False)
class LimitRow:
    """One side of a limit: sign * (weights . x - level) <= 0, in one year or (None) over all.

    Its excess is judged as a share of its level, or of ``unit`` if that is larger.
    """

    limit: Limit
    year: int | None
    sign: int
    level: float
    weights: Floats
    is_elastic: bool = False
    unit: float = 0.0


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """Costs and barred choices as [year][pair], and rows.

    ``matrix``, ``bounds`` and ``relief_per_allowance`` are over ``scales``.
    """

    network: Network
    costs: Floats
    rows: Sequence[LimitRow]
    barred: Bools

    def ordinary(self, weights: Floats) -> float:
        """Return the size of one year's weights, or of all years', short of prohibitive ones."""
        by_pair = np.abs(weights).reshape(-1, self.costs.shape[1]).max(axis=0)
        return self.network.mdp.ordinary(by_pair)

    @cached_property
    def scales(self) -> Floats:
        finest = [1e-2 if row.is_elastic else _FINEST_LEVEL for row in self.rows]
        distinct = {id(row.weights): row.weights for row in self.rows}
        size_of = {key: self.ordinary(weights) for key, weights in distinct.items()}
        sizes = np.array([size_of[id(row.weights)] for row in self.rows])
        return np.maximum([max(abs(x.level), x.unit) for x in self.rows], sizes * finest)

    @cached_property
    def negligible(self) -> float:
        """An objective so small that gaps are measured against this in its place."""
        elastic = [row.weights for row in self.rows if row.is_elastic]
        return _FINEST_LEVEL * self.ordinary(elastic[0] if elastic else self.costs)

    @cached_property
    def cost_unit(self) -> float:
        """What an LP divides its objective by: a typical cost, or the elastic rows' scale."""
        if not self.costs.any():
            return cost_scale(self.scales[self.relief_per_allowance > 0])
        return cost_scale(self.costs, self.network.mdp.typical(self.costs.max(axis=0)))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        lines = [sparse.csr_array((0, self.costs.size))]
        for row, scale in zip(self.rows, self.scales, strict=True):
            used = np.flatnonzero(row.weights)
            columns = used + (row.year or 0) * self.costs.shape[1]
            entries = row.sign * row.weights[used] / scale, columns, [0, len(used)]
            lines.append(sparse.csr_array(entries, shape=(1, self.costs.size)))
        return sparse.vstack(lines, format="csr")

    @cached_property
    def bounds(self) -> Floats:
        return np.array([row.sign * row.level for row in self.rows]) / self.scales

    @cached_property
    def relief_per_allowance(self) -> Floats:
        """How much a unit of allowance relaxes each row."""
        return np.array([row.is_elastic for row in self.rows]) / self.scales

    @cached_property
    def most_allowance(self) -> float:
        """An allowance that meets every elastic row, whatever the plan."""
        cohorts = self.network.cohort_of[self.network.mdp.pair_states]
        firsts = np.flatnonzero(np.diff(cohorts, prepend=-1))
        reaches = (
            np.maximum.reduceat(np.abs(row.weights), firsts).sum() + abs(row.level)
            for row in self.rows
            if row.is_elastic
        )
        return float(max(reaches, default=0))

    def excess(self, occupation: Floats) -> Floats:
        """Return each row's excess before any allowance."""
        return self.matrix @ occupation.ravel() - self.bounds

    def allowance(self, occupation: Floats) -> float:
        """Return the least allowance that a plan needs."""
        is_elastic = self.relief_per_allowance > 0
        return float((self.excess(occupation) * self.scales)[is_elastic].max(initial=0))

    def objective(self, occupation: Floats) -> float:
        return float((self.costs * occupation).sum()) + self.allowance(occupation)

    def violation(self, occupation: Floats) -> float:
        excess = self.excess(occupation)[self.relief_per_allowance == 0].max(initial=0)
        return float(max(excess, occupation[self.barred].max(initial=0)))

    def priced_costs(self, prices: Floats, weight: float = 1.0) -> Floats:
        priced = weight * self.costs + (prices @ self.matrix).reshape(self.costs.shape)
        priced[self.barred] = np.inf
        return priced

    def relaxing(self, elastic: Iterable[LimitRow], kept: Iterable[LimitRow]) -> PlanningProblem:
        """Return the problem of the least allowance on some rows, while others are kept."""
        rows = [*(replace(row, is_elastic=True) for row in elastic), *kept]
        return replace(self, costs=np.zeros_like(self.costs), rows=rows)


def build(network: Network, limits: Sequence[Limit], goal: str) -> PlanningProblem:
    """State the problem for a goal. The least flat budget takes the place of given budgets."""
    if goal not in GOALS:
        raise unknown_name("objective", goal, GOALS)
    model, spending, rows = network.model, network.yearly("spending"), []
    budgets = np.zeros(model.years) if goal == BUDGET else model.yearly_budgets()
    for year, amount in enumerate([] if budgets is None else budgets.tolist()):
        limit = Limit("spending", at_most=amount, name=BUDGET)
        rows.append(LimitRow(limit, year, 1, amount, spending, is_elastic=goal == BUDGET))
    for limit in limits:
        if limit.name == BUDGET:
            raise ModelError("budgets belong to the model: give budgets=, or limit 'spending'")
        weights = network.yearly(limit.measure)
        years = range(model.limits_from_year - 1, model.years)
        rows += [LimitRow(limit, year, *side, weights) for side in limit.sides() for year in years]
    barred = np.tile(network.is_neglect, (model.years, 1))
    if goal == "cost":
        return PlanningProblem(network, life_cycle_costs(network), rows, barred)
    yearly = np.zeros_like(spending) if goal == BUDGET else network.yearly(goal) / model.years
    return PlanningProblem(network, np.tile(yearly, (model.years, 1)), rows, barred)


def life_cycle_costs(network: Network) -> Floats:
    """Return each year's discounted costs; the last year's include the end values."""
    mdp, years = network.mdp, network.model.years
    costs = np.tile(mdp.costs, (years, 1))
    costs[-1] += mdp.ahead(end_values(network))
    return network.yearly_discounts * costs


def end_values(network: Network) -> Floats:
    """Return the cost after the plan: the least for ever, with the worst grade always treated."""
    mdp = network.mdp
    can_treat = np.bincount(mdp.pair_states) > 1
    is_neglect = (mdp.pair_actions == 0) & (can_treat & (network.from_worst == 0))[mdp.pair_states]
    managed = mdp.restricted(~is_neglect & ~network.is_neglect)
    values = policy_iteration(managed, managed.costs, Deadline()).test.valuation.values
    for index, each in enumerate(network.model.classes):
        if each.end_values is not None:
            own = network.classes == index
            values[own] = network.amounts[own] * np.asarray(each.end_values)[network.grades[own]]
    return values
