"""Finds a list in whole assets for a stated problem, and plays it forward."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formulations.common.certifier.proof import MOST_GAP
from formulations.portfolio import closest
from formulations.portfolio.asset_milp import AssetSolution
from formulations.portfolio.asset_options import own_weight_in
from formulations.portfolio.plan import Plan
from formulations.portfolio.planner import ROUGH_GAP, Planner
from formulations.portfolio.playing.play import play
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.replanning import with_best_later_years, with_closest_later_years
from formulations.portfolio.solved import SolvedPortfolio, solve_portfolio
from formulations.portfolio.whole_assets import WholeAssetPlan, WholeAssetSearch
from mdp_models.core.arrays import Ints
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.outcome import Explanation, Miss, OtherList, WorkInQuestion
from mdp_models.portfolio.prospects import Prospects
from mdp_models.portfolio.shortfall import Infeasibility


@dataclass(frozen=True, eq=False)
class FoundList:
    """A list, with the plan in shares behind it and the search that chose it.

    Attributes:
        problem: As it was asked. ``solved.stated`` may have ``must_treat`` as rows instead.
        prospects: What became of it in runs of chance, once it has been played.
    """

    inventory: Inventory
    problem: PlanningProblem
    solved: SolvedPortfolio
    search: WholeAssetSearch
    chosen: WholeAssetPlan
    prospects: Prospects | None = None

    @property
    def objective(self) -> float:
        return self.chosen.problem.objective(self.chosen.occupation)

    @property
    def misses(self) -> list[Miss]:
        return closest.misses_of(self.chosen.problem, self.chosen.excess)

    @property
    def priced_plan(self) -> Plan:
        """The plan in shares, with prices that are fit to judge other choices by."""
        plan = self.solved.plan
        if self.solved.is_only_closest and self.solved.planner.mixes_plans(self.problem):
            # The eased rows of a closest plan leave no room, so any high price fits them.
            return replace(plan, prices=np.zeros_like(plan.prices))
        return plan

    def with_first_year(self, pairs: Ints) -> FoundList | None:
        """Return another first year, with the best later years or else the closest.

        It may miss any limit, and leave required work. Return None if that leaves too little money
        for the later years' commitments and inspections.
        """
        inventory = self.inventory
        planner = self.solved.planner
        missable = closest.with_must_treat_as_rows(self.problem, inventory.barred_by_projects())
        first = inventory.occupied(np.arange(inventory.asset_count), pairs).sum(axis=0)
        allowance = self.problem.allowance(self.chosen.occupation)
        occupation = with_best_later_years(self.problem, first, allowance, planner)
        if occupation is None:
            occupation = with_closest_later_years(missable, first, planner)
        if occupation is None:
            return None
        chosen = self.search.measured(missable, AssetSolution(pairs, occupation))
        return replace(self, chosen=chosen, prospects=None)

    def set_against(self, own: FoundList) -> OtherList:
        """Describe this list as another choice than one's ``own``."""
        inventory = self.inventory
        pairs = self.chosen.pairs
        added = self.objective - own.objective
        # Both were planned by the same method, and neither is known more finely than its gap.
        is_mixed = self.solved.planner.mixes_plans(self.problem)
        doubt = (ROUGH_GAP if is_mixed else MOST_GAP) * self.problem.gap_scale(own.objective)
        costs = inventory.occupied(np.arange(len(pairs)), pairs) @ inventory.network.work_costs
        return OtherList(pairs, costs, added if abs(added) > doubt else 0.0, self.misses)

    def explained(self, row: int, in_question: WorkInQuestion, *, is_edited: bool) -> Explanation:
        """Force one asset in, or leave it out, unless a rule or a project decides.

        The other assets make room for that, but not on an edited list, whose rows all stand.
        """
        network = self.inventory.network
        pairs = self.chosen.pairs.copy()
        is_treated = network.is_treatment[pairs[row]]
        idle = network.untreated_pairs[self.inventory.states[row]]
        pairs[row] = idle if is_treated else in_question.pairs[row]
        if pairs[row] == self.chosen.pairs[row] or self.problem.barred[0, pairs[row]]:
            return Explanation(row, None)
        adapted = pairs if is_edited else self.search.around(pairs, row)
        other = None if adapted is None else self.with_first_year(adapted)
        own = None if other is None else self.with_first_year(self.chosen.pairs)
        if other is None or own is None:
            return Explanation(row, None)
        return Explanation(row, other.set_against(own))

    def played(self, runs: int) -> FoundList:
        """Return the list with its prospects. The least flat budget is then a hard one."""
        if not runs:
            return self
        rows = self.problem.rows_with_allowance(self.problem.allowance(self.chosen.occupation))
        deadline = self.solved.planner.request.deadline
        prospects = play(self.inventory, self.chosen.pairs, self.priced_plan, rows, runs, deadline)
        return replace(self, prospects=prospects)


def find_list(
    inventory: Inventory, problem: PlanningProblem, planner: Planner, may_miss: bool
) -> FoundList | Infeasibility:
    """Plan in shares, and choose whole assets; or else say why there is no plan."""
    solved = solve_portfolio(problem, planner, may_miss, inventory.barred_by_projects())
    if isinstance(solved, SolvedPortfolio):
        search = WholeAssetSearch(solved.stated, solved.plan, inventory, planner)
        found = FoundList(inventory, problem, solved, search, search.best_list())
        if solved.infeasibility and not found.misses:
            return replace(found, solved=replace(solved, infeasibility=None))
        return found
    if not may_miss and any(map(own_weight_in, problem.rows)):
        # The plan in shares weighs assets by their bands. By their own weights, a list may do.
        nearest = find_list(inventory, problem, planner, may_miss=True)
        if isinstance(nearest, FoundList) and not nearest.misses:
            return nearest
    return solved
