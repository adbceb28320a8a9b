"""A solved portfolio, and a list of its work, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.limits import Limit
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.inventory import Inventory, ProjectRule
from mdp_models.portfolio.measures import (
    SPENDING_MEASURES,
    by_figure,
    counted_cohorts,
    inspection_measures,
    limited,
    yearly,
    yearly_factors,
)
from mdp_models.portfolio.network import BUDGET, INSPECTION_COST, YEARLY_MEASURES, Network
from mdp_models.portfolio.policy import PortfolioPolicy
from mdp_models.portfolio.ratings import RecordedRatings
from mdp_models.portfolio.schedule import SPENDING_CHANGE
from mdp_models.portfolio.shortfall import Infeasibility


@dataclass(frozen=True, eq=False)
class PlanForecast:
    """What follows from any plan.

    Attributes:
        occupation: As [year][pair].
        costs: Each pair's part in the life-cycle cost, in each year.
        levels: Each measure's level in each year: see :func:`yearly_levels`.
        recorded: Today's ratings, if the plan starts from others.
    """

    network: Network
    policy: PortfolioPolicy
    occupation: Floats
    costs: Floats
    levels: dict[str, Floats]
    recorded: RecordedRatings | None = None

    def metrics(self) -> dict[str, Any]:
        """Return the plan's figures. Spending is by ``levels``, which count money set aside."""
        spending = self.levels["spending"]
        figures = plan_figures(self.network, self.occupation, self.costs)
        return figures | {"spending": spending.mean(), BUDGET: spending.max()}


def yearly_levels(
    network: Network, occupation: Floats, set_aside: Floats | None = None
) -> dict[str, Floats]:
    """Return each year's level of the usual measures, and of any others that are limited.

    Money that is ``set_aside`` for commitments, as [year][pair], counts as spent.
    """
    model = network.model
    levels = {}
    for limit in by_figure(model, [*YEARLY_MEASURES, *inspection_measures(model)]).values():
        level = occupation @ limited(network, limit)
        if set_aside is not None and limit.measure in SPENDING_MEASURES:
            level += (occupation * set_aside) @ counted_cohorts(network, limit)[
                network.pair_cohorts
            ]
        level *= yearly_factors(model, limit.measure)
        if limit.measure == SPENDING_CHANGE:
            level = np.abs(np.diff(level, prepend=np.nan))
        levels[limit.figure] = level
    return levels


def plan_figures(network: Network, occupation: Floats, costs: Floats) -> dict[str, Any]:
    """Sum up a plan over its years. Leading axes of the occupation, such as runs, are kept."""
    spending = occupation @ yearly(network, "spending") * network.model.price_levels
    risk = occupation @ yearly(network, "risk")
    condition = occupation @ yearly(network, "condition")
    return {
        "cost": (occupation * costs).sum(axis=(-2, -1)),
        "spending": spending.mean(axis=-1),
        BUDGET: spending.max(axis=-1),
        "risk": risk.mean(axis=-1),
        "peak_risk": risk.max(axis=-1),
        "condition": condition.mean(axis=-1),
    }


@dataclass(frozen=True)
class Miss:
    """A limit that a plan does not keep in some year (from 0), with the level that it reaches."""

    limit: Limit
    year: int
    reached: float


@dataclass(frozen=True)
class MandatoryRatings:
    """The ``must_treat`` of one class, or of many taken together."""

    classes: Sequence[AssetClass]


@dataclass(frozen=True)
class FixedProjects:
    """One project, or many taken together. They are all committed, or all excluded."""

    rules: Sequence[ProjectRule]


@dataclass(frozen=True)
class DeclaredLimits:
    """One limit, or many on the same measure taken together."""

    limits: Sequence[Limit]


OwnersRule = DeclaredLimits | MandatoryRatings | FixedProjects


@dataclass(frozen=True)
class Breaches:
    """What a plan fails to keep in some year: limits and budgets, ``must_treat``, or projects."""

    limits: Sequence[Limit]
    required_work: bool
    projects: bool

    def __bool__(self) -> bool:
        return bool(self.limits) or self.required_work or self.projects


@dataclass(frozen=True)
class RuleCost:
    """The best objective with one rule and without it, before any rounding to whole assets."""

    rule: OwnersRule
    objective_with: float
    objective_without: float


@dataclass(frozen=True)
class LargerBudget:
    """What some more money in every year takes off the best objective, found by solving again."""

    more: float
    saving: float


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanOptimum:
    """What a best plan achieves, what its rules cost, and how worst first compares.

    Attributes:
        goal: What was minimised.
        values: The objective from each state on, for one unit, with the limits at their prices.
        prices: d objective / d level for each limit by name: one for each year, or a single
            number for a limit on all years together.
        worst_first: The objective of treating the worst assets first.
        infeasibility: Why the rules cannot be kept, if this is only the closest plan.
    """

    goal: str
    objective: float
    values: Floats
    prices: dict[str, Floats]
    worst_first: float
    worst_first_keeps_limits: bool
    rule_costs: Sequence[RuleCost]
    misses: Sequence[Miss]
    infeasibility: Infeasibility | None
    larger_budget: LargerBudget | None = None


@dataclass(frozen=True, eq=False)
class WorkInQuestion:
    """For each asset, its work; or, if it gets none, the best that it could get, if any.

    Attributes:
        delay_costs: What waiting a year would add to the objective, against that work.
    """

    pairs: Ints
    costs: Floats
    delay_costs: Floats


@dataclass(frozen=True, eq=False)
class OtherList:
    """Another first year for the same assets, with the later years planned anew.

    Attributes:
        costs: Of each asset's work.
        added: What it adds to the objective.
        misses: The limits that it misses.
    """

    pairs: Ints
    costs: Floats
    added: float
    misses: Sequence[Miss]


@dataclass(frozen=True, eq=False)
class Explanation:
    """The list if one asset's decision went the other way.

    ``other`` is None if a rule decides the matter, or if the money cannot pay for the change.
    """

    row: int
    other: OtherList | None


@dataclass(frozen=True, eq=False)
class WholeAssets:
    """The first year's pair for each asset, with the plan that follows from it.

    Attributes:
        ties: Numbers the assets, alike for those that were all alike to the plan.
        shares: With ``occupation``, as [year][pair] in the inventory's network.
        bound: An objective that no list which keeps the limits can beat.
        budgets: Each year's, if any; or the least flat budget, if that was the goal.
        unedited: The planner's own list, if this one is as an engineer edited it.
    """

    inventory: Inventory
    pairs: Ints
    ties: Ints
    shares: Floats
    occupation: Floats
    in_question: WorkInQuestion
    bound: float
    budgets: Floats | None
    unedited: OtherList | None = None

    @cached_property
    def costs(self) -> Floats:
        """What is spent on each asset's work in the first year."""
        return self._by_asset(self.inventory.network.work_costs)

    @cached_property
    def inspection_costs(self) -> Floats:
        """What is spent on inspecting each asset in the first year."""
        return self._by_asset(self.inventory.network.mdp.measures[INSPECTION_COST].values)

    @cached_property
    def work(self) -> Ints:
        """Each asset's action, with 0 for an inspection as for doing nothing."""
        return work_of(self.inventory.network, self.pairs)

    @cached_property
    def is_edited(self) -> Bools:
        """Marks the assets whose work an engineer changed."""
        own = self.pairs if self.unedited is None else self.unedited.pairs
        return np.asarray(self.work != work_of(self.inventory.network, own))

    @cached_property
    def is_tied(self) -> Bools:
        """Marks the assets of each tie that do not all get the same work."""
        own = self.pairs if self.unedited is None else self.unedited.pairs
        ties_of_outcomes, _ = np.unique([self.ties, work_of(self.inventory.network, own)], axis=1)
        return np.asarray(np.bincount(ties_of_outcomes)[self.ties] > 1)

    def _by_asset(self, by_pair: Floats) -> Floats:
        return self.inventory.occupied(np.arange(len(self.pairs)), self.pairs) @ by_pair


def work_of(network: Network, pairs: Ints) -> Ints:
    """Return the action of each of some pairs, with 0 for any that does no work."""
    return np.where(network.is_treatment[pairs], network.mdp.pair_actions[pairs], 0)
