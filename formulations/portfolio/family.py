"""The public calls for the portfolio model."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Family, Request
from formulations.portfolio import frontiers, simulation
from formulations.portfolio.life_cycle import forecast_of
from formulations.portfolio.planner import Planner, method_for
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from formulations.portfolio.rules import without_safety_rules
from formulations.portfolio.solved import SolvedPortfolio, solve_portfolio
from formulations.portfolio.statement import build
from mdp_models.core import checks, notes
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.choices import plan_in, set_aside_by
from mdp_models.portfolio.lowering import lower, pair_count
from mdp_models.portfolio.model import weights_used
from mdp_models.portfolio.network import BUDGET, Network
from mdp_models.portfolio.presentation.forecast import forecast_result
from mdp_models.portfolio.presentation.optimum import optimum_result
from mdp_models.portfolio.presentation.shortfall import infeasible_error
from mdp_models.portfolio.schedule import SPENDING_CHANGE
from mdp_models.portfolio.selection import column_filters


class PortfolioFamily(Family[PortfolioModel]):
    """The LP, backward induction with a search over the prices, and decomposition by class."""

    methods = ("lp", "backward_induction", "decomposition")
    policies = ("randomized",)

    def default_method(self, model: PortfolioModel, limits: tuple[Limit, ...]) -> str:
        variables = model.years * pair_count(model) * (1 + len(column_filters(limits)))
        return method_for(variables)

    def compared_methods(self, model: PortfolioModel) -> tuple[str, ...]:
        if self.default_method(model, ()) == "decomposition":
            return self.methods
        return ("lp", "backward_induction")

    def solve(self, model: PortfolioModel, request: Request, *, closest: bool = False) -> Result:
        problem = build(lower(model), request.limits, request.minimize or "cost")
        return result_of(problem, request, checks.flag("closest", closest))

    def evaluate(self, model: PortfolioModel, policy: Any) -> Result:
        network, shares = plan_in(model, policy)
        return evaluation_of(network, shares, set_aside_by(policy, network))

    def simulate(
        self, model: PortfolioModel, policy: Any, seed: int, *, runs: int = 50, assets: int = 10_000
    ) -> Result:
        network, shares = plan_in(model, policy)
        runs = checks.whole("runs", runs, at_least=2)
        assets = checks.whole("assets", assets, at_least=1, at_most=simulation.MOST_ASSETS)
        forecast, certificate = simulation.simulate(
            network, shares, set_aside_by(policy, network), seed, runs, assets
        )
        return forecast_result(
            forecast, method="simulation", certificate=certificate, iterations=runs
        )

    def frontier(
        self,
        model: PortfolioModel,
        request: Request,
        *,
        budgets: ArrayLike | None = None,
        points: int = 8,
        measure: str = BUDGET,
        levels: ArrayLike | None = None,
    ) -> Frontier:
        """Trace the best mean grade against a flat budget, or cost against a steady one."""
        if measure not in (BUDGET, SPENDING_CHANGE):
            raise unknown_name(say("measure of a frontier"), measure, (BUDGET, SPENDING_CHANGE))
        if budgets is not None and (levels is not None or measure != BUDGET):
            raise ModelError(say("budgets are the levels of a frontier by budget: give just one"))
        points = checks.whole("points", points, at_least=2, at_most=frontiers.MOST_POINTS)
        if measure == BUDGET:
            budgets = levels if budgets is None else budgets
            return frontiers.by_budget(model, request, budgets, points, self.solve)
        return frontiers.by_steadiness(model, request, levels, points, self.solve)

    def agreement(self, model: PortfolioModel, first: Result, second: Result) -> float:
        """Return the share of assets and years in which both plans do the same."""
        network, first_shares = plan_in(model, first.policy)
        first_occupation = network.forecast(first_shares)
        second_occupation = network.forecast(plan_in(model, second.policy)[1])
        in_common = np.minimum(first_occupation, second_occupation)
        amounts = network.pair_amounts
        return float((in_common @ amounts).sum() / (first_occupation @ amounts).sum())

    def formulate(self, model: PortfolioModel, request: Request) -> Any:
        from formulations.lp.user_rows import UserRows
        from formulations.portfolio.lp import build_lp

        stated = build(lower(model), request.limits, request.minimize or "cost")
        lp = build_lp(stated, request.deadline, readable=True)
        user_rows = UserRows(lp)

        def read_back(asked: Request) -> Result:
            """Solve with the rows that the user has added, and put the solution into the LP."""
            added_limits = user_rows.as_limits()
            if added_limits is None or asked.policy != "randomized":
                raise ModelError(
                    say("a portfolio LP takes rows over its occupation alone, as shares")
                )
            added_rows = [
                LimitRow.over_all_years(limit, sign, level, weights.reshape(stated.costs.shape))
                for limit, weights in added_limits
                for sign, level in limit.sides()
            ]
            problem = replace(stated, rows=[*stated.rows, *added_rows])
            result = result_of(problem, replace(request, deadline=asked.deadline))
            occupation = problem.network.forecast(result.policy.shares)
            user_rows.load(occupation.ravel())
            lp.allowance.set_value(problem.allowance(occupation))
            return result

        lp.read_back = read_back
        return lp


def result_of(problem: PlanningProblem, request: Request, may_miss: bool = False) -> Result:
    """Solve. The Result's values are for one unit of each class and grade, at the prices."""
    network = problem.network
    solved = solve_portfolio(problem, Planner(request), may_miss)
    if not isinstance(solved, SolvedPortfolio):
        raise infeasible_error(network.model, solved, has_tried_closest=may_miss)
    without_rules = without_safety_rules(
        problem, bars_for=lambda is_neglect: np.tile(is_neglect, (problem.years, 1))
    )
    best = solved.optimum(without_rules)
    plan = solved.plan
    forecast = forecast_of(network, plan.shares, plan.occupation)
    result = forecast_result(forecast, certificate=solved.certificate(), **solved.how_found())
    if weights := weights_used(network.model):
        (caution,) = notes.worded(notes.WEIGHED_BY_CLASS.about(weight=weights[0]))
        result = replace(result, cautions=(*result.cautions, caution))
    return optimum_result(result, best, network.model)


def evaluation_of(network: Network, shares: Floats, set_aside: Floats | None = None) -> Result:
    """Report a plan with no claim that it is best."""
    forecast = forecast_of(network, shares, network.forecast(shares), set_aside)
    return forecast_result(forecast, method="evaluation", certificate=Certificate("evaluation"))
