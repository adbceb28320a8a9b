"""Finds a list in whole assets for a stated problem, and plays it forward."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formulations.portfolio import closest
from formulations.portfolio.asset_options import own_weight_in
from formulations.portfolio.plan import Plan
from formulations.portfolio.planner import Planner
from formulations.portfolio.playing.play import play
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.solved import SolvedPortfolio, solve_portfolio
from formulations.portfolio.whole_assets import WholeAssetPlan, WholeAssetSearch
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.outcome import Miss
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
        return self.solved.stated.objective(self.chosen.occupation)

    @property
    def misses(self) -> list[Miss]:
        return closest.misses_of(self.solved.stated, self.chosen.excess)

    @property
    def priced_plan(self) -> Plan:
        """The plan in shares, with prices that are fit to judge other choices by."""
        plan = self.solved.plan
        if self.solved.is_only_closest and self.solved.planner.mixes_plans(self.problem):
            # The eased rows of a closest plan leave no room, so any high price fits them.
            return replace(plan, prices=np.zeros_like(plan.prices))
        return plan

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
