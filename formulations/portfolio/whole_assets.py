"""Turns the first year of a plan in shares into work on whole assets.

1. Round the plan: give each asset one of the pairs that the plan uses in its tie: see ``ties.py``.
2. Pick the marginal assets, whose action could change at the least loss.
3. Let a MILP settle those, while the later years adapt: see ``asset_milp.py``.
4. Where assets have many states, that MILP has few later choices. If they fall short, settle the
   first year alone, and plan the later years anew.
5. Recompute the plan and its limits from the assets themselves.
"""

from dataclasses import dataclass

import numpy as np

from formulations.common.certifier.proof import MOST_GAP
from formulations.portfolio import induction
from formulations.portfolio.asset_milp import AssetMILP, AssetSolution
from formulations.portfolio.asset_options import (
    AssetOptions,
    WeightCorrections,
    options_of,
    own_weight_in,
)
from formulations.portfolio.plan import Plan, shares_by_year
from formulations.portfolio.planner import Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.replanning import first_year_alone, with_best_later_years
from formulations.portfolio.rows import LimitRow
from formulations.portfolio.ties import Ties
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.portfolio.inventory import Inventory

# How many assets the MILP may change: few at first, as that is quick, and ten times as many if
# no list among those keeps the rows.
_NARROW_MARGIN = 60
_WIDE_MARGIN = 600
_REBALANCED_SHARE = 0.02  # of a very long list: about as many assets as a year's work
_FURTHER_REBALANCING = 10  # times as many, if those are too few
_GOOD_ENOUGH = 1e-3  # a list this near the plan in shares does not repay a further solve
_TINY = 1e-300  # keeps a negligible loss above 0 when the objective is 0


@dataclass(frozen=True, eq=False)
class WholeAssetPlan:
    """Each asset's pair in the first year, and the plan that follows.

    ``excess`` is over each of the problem's rows, with each asset counted by its own weight.
    ``ties`` numbers the assets that were alike to the plan.
    """

    problem: PlanningProblem
    pairs: Ints
    ties: Ints
    shares: Floats
    occupation: Floats
    excess: Floats


class WholeAssetSearch:
    """Looks for the best list under the rows of ``problem``, near the best ``plan`` in shares."""

    def __init__(
        self, problem: PlanningProblem, plan: Plan, inventory: Inventory, planner: Planner
    ) -> None:
        self._problem = problem
        self._network = problem.network
        self._plan = plan
        self._inventory = inventory
        self._planner = planner
        self._is_only_closest = plan.problem is not problem
        self._all_assets = np.arange(inventory.asset_count)
        self._losses = induction.losses_at(plan.problem, plan.prices)  # [year][pair]
        self._corrections = WeightCorrections(problem, inventory)
        self._ties = Ties(plan, inventory, across_cohorts=not self._is_only_closest)
        self._urgencies = _urgencies(problem, inventory)

    def best_list(self) -> WholeAssetPlan:
        """Return the best list found. If none keeps the rows, return the one that comes closest."""
        start = self._ties.rounded(self._urgencies)
        marginal = self._most_marginal_first(start)
        found = self._settled(self._milp, start, marginal)
        if self._ties.joins_cohorts and self._falls_short(found):
            # The work that went from one cohort to another has made some limit bind after all.
            self._ties = Ties(self._plan, self._inventory, across_cohorts=False)
            return self.best_list()
        if self._is_worth_replanning(found):
            candidates = filter(None, (found, self._replanned(start, marginal)))
            found = min(
                candidates, key=lambda x: self._problem.objective(x.occupation), default=None
            )
        if found is None and self._inventory.asset_count > _NARROW_MARGIN:
            found = self._milp.solve(start, marginal[:_WIDE_MARGIN], may_miss=False)
        if found is None:
            start = self._within_budget(start)
            marginal = self._most_marginal_first(start)
            found = self._milp.solve(start, marginal[:_NARROW_MARGIN], may_miss=True)
        if found is None:
            raise SolverError(
                say("no list in whole assets was found within the first year's budget")
            )
        in_turn = self._ties.in_turn(found.pairs, self._urgencies)
        return self.measured(self._problem, found._replace(pairs=in_turn))

    def around(self, pairs: Ints, asset: int) -> Ints | None:
        """Let the others make room for one asset's pair, or return None if the money cannot."""
        marginal = self._most_marginal_first(pairs)
        marginal = marginal[marginal != asset]
        # A large asset may displace many, so those with work to lose are all the more needed.
        treated = marginal[self._network.is_treatment[pairs[marginal]]]
        free = np.union1d(marginal[:_NARROW_MARGIN], treated[:_WIDE_MARGIN])
        if not len(free):
            return pairs
        alone = first_year_alone(self._problem, self._plan.prices)
        first_year_milp = self._milp_of(alone, WeightCorrections(alone, self._inventory))
        found = (
            self._milp.solve(pairs, free, may_miss=False)
            or first_year_milp.solve(pairs, free, may_miss=False)
            or first_year_milp.solve(pairs, free, may_miss=True)
        )
        return None if found is None else found.pairs

    @property
    def _milp(self) -> AssetMILP:
        return self._milp_of(self._problem, self._corrections)

    def _milp_of(self, problem: PlanningProblem, corrections: WeightCorrections) -> AssetMILP:
        plan, inventory = self._plan, self._inventory
        return AssetMILP(
            problem, plan, self._losses, inventory, corrections, self._ties, self._planner
        )

    def bound(self) -> float:
        """Return an objective that no list beats.

        It is the plan's bound, plus the least that each asset loses at the plan's prices. That is
        0, unless the asset counts in a limit by its own weight, or is a blend of two sizes.
        """
        if not (self._inventory.has_blends or any(map(own_weight_in, self._problem.rows))):
            return self._plan.bound
        options = options_of(self._problem, self._inventory, self._all_assets)
        least_losses = options.least_by_asset(self._losses_of(options))
        return self._plan.bound + float(least_losses.sum())

    def _settled(self, milp: AssetMILP, start: Ints, marginal: Ints) -> AssetSolution | None:
        """Let a few assets change. If they cannot keep the rows, first let an LP move many.

        That is for blends of sizes: they follow one of their two cohorts, and so the rounded list
        strays from the plan in proportion to its length.
        """
        found = milp.solve(start, marginal[:_NARROW_MARGIN], may_miss=False)
        has_blends = self._inventory.has_blends
        is_long = len(marginal) > _WIDE_MARGIN
        if found is not None or self._is_only_closest or not (has_blends and is_long):
            return found
        count = max(int(_REBALANCED_SHARE * len(marginal)), _WIDE_MARGIN)
        nearer = milp.rebalanced(start, marginal[:count])
        if nearer is None:
            nearer = milp.rebalanced(start, marginal[: _FURTHER_REBALANCING * count])
        if nearer is None:
            return None
        return milp.solve(
            nearer, self._most_marginal_first(nearer)[:_NARROW_MARGIN], may_miss=False
        )

    def _is_worth_replanning(self, found: AssetSolution | None) -> bool:
        problem = self._problem
        if self._is_only_closest or problem.years == 1 or not self._planner.mixes_plans(problem):
            return False
        return self._falls_short(found)

    def _falls_short(self, found: AssetSolution | None) -> bool:
        """Tell whether there is no list, or only one that is clearly worse than the plan."""
        if found is None:
            return True
        loss = self._problem.objective(found.occupation) - self._plan.objective
        return loss > _GOOD_ENOUGH * self._problem.gap_scale(self._plan.objective)

    def _replanned(self, start: Ints, marginal: Ints) -> AssetSolution | None:
        """Settle the first year with the later ones at their prices, and then plan those anew."""
        problem, inventory = self._problem, self._inventory
        alone = first_year_alone(problem, self._plan.prices)
        milp = self._milp_of(alone, WeightCorrections(alone, inventory))
        first = self._settled(milp, start, marginal)
        if first is None:
            return None
        taken = inventory.occupied(self._all_assets, first.pairs).sum(axis=0)
        with_list = np.vstack([taken, self._plan.occupation[1:]])
        allowance = max(alone.allowance(with_list), problem.allowance(self._plan.occupation))
        try:
            occupation = with_best_later_years(problem, taken, allowance, self._planner)
        except SolverError:
            self._planner.request.deadline.check()
            return None  # The MILP's own list stands, and its certificate has its gap.
        return None if occupation is None else AssetSolution(first.pairs, occupation)

    def _within_budget(self, pairs: Ints) -> Ints:
        """Give assets their cheapest options until every cap on the first year's spending holds.

        Only blends can pass one, as each costs a little more or less than its cohort's own assets.
        """
        for row in self._problem.rows:
            if row.caps_spending and row.due_year == 0 and not row.is_elastic:
                pairs = self._within(row, pairs)
        return pairs

    def _within(self, cap: LimitRow, pairs: Ints) -> Ints:
        """Save what passes one cap, where least is lost."""
        options = options_of(self._problem, self._inventory, self._all_assets)
        costs = self._inventory.occupied(*options) @ cap.weights_in(0)
        taken = np.flatnonzero(options.pairs == pairs[options.assets])
        overspent = costs[taken].sum() - cap.level
        if overspent <= 0:
            return pairs
        cheapest_first = np.lexsort((costs, options.assets))
        first_options = np.searchsorted(options.assets, self._all_assets)
        cheapest = cheapest_first[first_options]
        losses = self._losses_of(options)
        savings = costs[taken] - costs[cheapest]
        savers = np.flatnonzero(savings > 0)
        loss_per_saving = (losses[cheapest] - losses[taken])[savers] / savings[savers]
        in_turn = savers[np.lexsort((loss_per_saving, self._urgencies[savers]))]
        changed = in_turn[: np.searchsorted(savings[in_turn].cumsum(), overspent) + 1]
        cheaper = pairs.copy()
        cheaper[changed] = options.pairs[cheapest[changed]]
        return cheaper

    def _most_marginal_first(self, start: Ints) -> Ints:
        """Rank the assets by how little is lost if they change from their pairs in ``start``."""
        negligible = MOST_GAP * abs(self._plan.objective) + _TINY
        switching_loss = np.maximum(self._least_switching_losses(start), 0) + negligible
        # A few assets of one pair offer the MILP as much as many. So each further one counts as
        # losing more, which spreads the picks across the pairs, even among assets that tie.
        crowding = (1 + self._ties.places_from_the_cut(start)) ** 2
        ranked = np.argsort(switching_loss * crowding, kind="stable")
        # The MILP knows nothing of urgency, so it may not undo the work on urgent assets.
        is_settled = (self._urgencies > 0) & self._network.is_treatment[start]
        if is_settled.all():
            return ranked
        return ranked[~is_settled[ranked]]

    def _least_switching_losses(self, start: Ints) -> Floats:
        """Return what each asset loses by its best other option, or infinity if it has none."""
        options = options_of(self._problem, self._inventory, self._all_assets)
        losses = self._losses_of(options)
        is_start = options.pairs == start[options.assets]
        loss_at_start = losses[is_start]  # by asset
        further_losses = losses - loss_at_start[options.assets]
        return options.least_by_asset(np.where(is_start, np.inf, further_losses))

    def _losses_of(self, options: AssetOptions) -> Floats:
        """Return what each option adds to the objective, with the rows at the plan's prices."""
        by_size = self._inventory.occupied(*options) @ self._losses[0]
        by_own_weight = self._plan.prices @ self._corrections.by_option(options)
        return by_size + by_own_weight

    def measured(self, problem: PlanningProblem, found: AssetSolution) -> WholeAssetPlan:
        """Run a plan forward from the assets themselves, free of any solver's tolerances."""
        network = self._network
        flow = found.occupation.copy()
        flow[0] = self._inventory.occupied(self._all_assets, found.pairs).sum(axis=0)
        flow[problem.barred] = 0
        shares = shares_by_year(network, flow, elsewhere=self._plan.shares)
        occupation = network.forecast(shares)
        corrections = WeightCorrections(problem, self._inventory)
        by_own_weights = corrections.total(AssetOptions(self._all_assets, found.pairs))
        excess = problem.excess(occupation) + by_own_weights
        return WholeAssetPlan(problem, found.pairs, self._ties.numbers, shares, occupation, excess)


def _urgencies(problem: PlanningProblem, inventory: Inventory) -> Ints:
    """Rank assets that must be treated but may have to wait, as the budget falls short.

    The plan sees only their merged grade, so the owner's own ratings decide: the worse, the
    higher. Every other asset gets 0.
    """
    network = problem.network
    may_wait = network.is_mandatory & ~problem.barred[0, network.untreated_pairs]
    return np.where(may_wait[inventory.states], inventory.assets.severities, 0)
