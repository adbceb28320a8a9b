"""Several budgets side by side, with the usual practices, all for one goal under the same rules."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from formulations.common import progress
from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.common.family import Request
from formulations.portfolio.family import evaluation_of, result_of
from formulations.portfolio.frontiers import report_budget
from formulations.portfolio.plan import shares_by_year
from formulations.portfolio.planner import ROUGH_GAP, Planner, for_network
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.projects import ProjectProblems, forecast_under_projects
from formulations.portfolio.solved import SolvedPortfolio, solve_portfolio
from formulations.portfolio.statement import build
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import say, term
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.asset_class import Rating
from mdp_models.portfolio.choices import plan_in
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.lowering import lower
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import Breaches
from mdp_models.portfolio.presentation.budgets import (
    DO_NOTHING,
    WORST_FIRST,
    Scenario,
    budget_left_out,
    budget_name,
    side_by_side,
)
from mdp_models.portfolio.presentation.forecast import forecast_result
from mdp_models.portfolio.presentation.optimum import optimum_result
from mdp_models.portfolio.presentation.shortfall import infeasible_error
from mdp_models.portfolio.presentation.upkeep import CORRECTIVE, PREVENTIVE, with_upkeep
from mdp_models.portfolio.upkeep import upkeep_bars

_MOST_BUDGETS = 12  # more lines than this cannot be told apart on one chart
_AROUND_OWN_BUDGET = (0.75, 1, 1.25)  # a quarter either side

AssetPlacer: TypeAlias = Callable[[PortfolioModel], Inventory]


def compare_budgets(
    model: PortfolioModel,
    request: Request,
    budgets: ArrayLike | None,
    corrective_from: Rating | None,
    place_assets: AssetPlacer | None,
) -> Frontier:
    """Plan at each budget. The usual practices get the model's own, or else the largest.

    ``place_assets`` gives a model's named assets with their projects, if there are any.
    """
    goal = request.minimize or "cost"
    if goal == BUDGET:
        raise ModelError(say("each scenario has its budget: minimise condition, risk or cost"))
    levels = _budget_levels(model, budgets, needs_some=corrective_from is None)
    with progress.shown(say("Scenarios")):
        scenarios = _at_each_budget([model.with_budget(x) for x in levels], request, place_assets)
        request.deadline.check()
        if model.budgets is None and levels:
            model = model.with_budget(levels[-1])
        rules = _CaseRules(model, request, place_assets)
        scenarios += rules.usual_practices()
        if corrective_from is None:
            return side_by_side(model, scenarios, goal)
        upkeep = rules.upkeep(corrective_from)
    return with_upkeep(
        side_by_side(model, scenarios + upkeep, goal), model, upkeep, corrective_from
    )


def _at_each_budget(
    models: Sequence[PortfolioModel], request: Request, place_assets: AssetPlacer | None
) -> list[Scenario]:
    """Plan models with rising budgets. One that has no plan at all is left out, with a warning."""
    scenarios, cautions = [], []
    for model in models:
        report_budget(float(np.asarray(model.budgets).mean()))
        try:
            scenarios.append(_CaseRules(model, request, place_assets).best())
        except InfeasibleError as error:
            if model is models[-1]:
                raise
            cautions.append(budget_left_out(model, error))
    if cautions:
        first = scenarios[0].result
        first = replace(first, cautions=(*cautions, *first.cautions))
        scenarios[0] = replace(scenarios[0], result=first)
    return scenarios


def _budget_levels(
    model: PortfolioModel, budgets: ArrayLike | None, needs_some: bool
) -> list[Floats]:
    """Return each scenario's yearly budgets, checked and in rising order."""
    if budgets is None:
        own_budgets = model.yearly_budgets()
        if own_budgets is not None:
            return [share * own_budgets for share in _AROUND_OWN_BUDGET]
        if needs_some:
            raise ModelError(say("give the budgets to compare, as the model has none of its own"))
        return []
    levels = np.unique(checks.vector("budgets", budgets, each=term("scenario"), at_least=0))
    checks.whole(say("the number of budgets"), len(levels), at_least=1, at_most=_MOST_BUDGETS)
    return [np.full(model.years, level) for level in levels]


class _CaseRules:
    """One model's budgets, limits, rules and projects, by which any plan is made or judged."""

    def __init__(
        self, model: PortfolioModel, request: Request, place_assets: AssetPlacer | None
    ) -> None:
        self._inventory = inventory = place_assets(model) if place_assets else None
        self._network = inventory.network if inventory else lower(model)
        self._request = for_network(request, self._network)
        self._problem = self._stated(request.minimize or "cost")
        self._barred_by_projects = np.zeros_like(self._problem.barred)
        if inventory:
            self._barred_by_projects = inventory.barred_by_projects()

    def best(self) -> Scenario:
        """Return the best plan, or the closest if the budget is too small."""
        model = self._network.model
        if self._inventory is None:
            result = result_of(self._problem, self._request, may_miss=True)
            occupation = self._network.forecast(plan_in(model, result.policy)[1])
            return Scenario(budget_name(model), result, self._breaches(occupation))
        planner = Planner(self._request, mixing_gap=ROUGH_GAP)
        solved = solve_portfolio(
            self._problem, planner, may_miss=True, barred_by_projects=self._barred_by_projects
        )
        if not isinstance(solved, SolvedPortfolio):
            raise infeasible_error(model, solved, has_tried_closest=True)
        plan = solved.plan
        forecast = forecast_under_projects(self._inventory, plan.shares, plan.occupation)
        result = forecast_result(forecast, certificate=solved.certificate(), **solved.how_found())
        result = optimum_result(result, replace(solved.optimum([]), values=np.empty(0)), model)
        return Scenario(budget_name(model), result, self._breaches(plan.occupation))

    def usual_practices(self) -> list[Scenario]:
        """Return repairing the worst first, and doing nothing."""
        network = self._network
        has_budget = network.model.budgets is not None
        spends_all = has_budget and self._request.minimize != "cost"
        no_work = np.tile(network.mdp.certain(network.untreated_pairs), (network.model.years, 1))
        practice = worst_first(self._problem, spends_all, self._barred_by_projects)
        return [
            self._practice(WORST_FIRST, practice),
            self._practice(DO_NOTHING, network.forecast(no_work)),
        ]

    def upkeep(self, corrective_from: Rating) -> list[Scenario]:
        """Return preventive and corrective upkeep, each at its least cost with no budget."""
        bars = upkeep_bars(self._network, corrective_from)
        at_any_cost = replace(self._stated("cost"), rows=[])
        planner = Planner(self._request, mixing_gap=ROUGH_GAP)
        scenarios = []
        for name, is_barred in ((PREVENTIVE, bars.preventive), (CORRECTIVE, bars.corrective)):
            plan = planner.find(replace(at_any_cost, barred=self._also_barring(is_barred)))
            assert plan is not None  # It has no rows, and every state has a choice.
            scenarios.append(self._practice(name, plan.occupation))
        return scenarios

    def _stated(self, goal: str) -> PlanningProblem:
        plain = build(self._network, self._request.limits, goal)
        if self._inventory is None:
            return plain
        return ProjectProblems(self._inventory, plain, goal).under(self._inventory.rules)

    def _also_barring(self, is_barred: Bools) -> Bools:
        """Add bars to those of the case, in each state where that leaves a choice."""
        mdp = self._network.mdp
        own = self._problem.barred
        has_choice = np.array([mdp.has_any(~(of_year | is_barred)) for of_year in own])
        return own | (is_barred & has_choice[:, mdp.pair_states])

    def _practice(self, name: str, occupation: Floats) -> Scenario:
        breaches = self._breaches(occupation)
        return Scenario(name, self._evaluation(occupation), breaches, is_practice=True)

    def _evaluation(self, occupation: Floats) -> Result:
        network = self._network
        no_work = network.mdp.certain(network.untreated_pairs)
        shares = shares_by_year(network, occupation, elsewhere=no_work)
        if self._inventory is None:
            return evaluation_of(network, shares)
        forecast = forecast_under_projects(self._inventory, shares, occupation)
        return forecast_result(forecast, method="evaluation", certificate=Certificate("evaluation"))

    def _breaches(self, occupation: Floats) -> Breaches:
        problem = self._problem
        is_passed = problem.excess(occupation) > MOST_VIOLATION
        passed = (row.limit for row, is_so in zip(problem.rows, is_passed, strict=True) if is_so)
        is_used = occupation > MOST_VIOLATION
        return Breaches(
            limits=list({limit.name: limit for limit in passed}.values()),
            required_work=bool((is_used & problem.barred & ~self._barred_by_projects).any()),
            projects=bool((is_used & self._barred_by_projects).any()),
        )
