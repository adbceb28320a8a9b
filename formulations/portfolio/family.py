"""The public calls for the portfolio model."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common import progress
from formulations.common.family import Family, Request
from formulations.portfolio import simulation
from formulations.portfolio.planner import Planner
from formulations.portfolio.problem import LimitRow, PlanningProblem, build, life_cycle_costs
from formulations.portfolio.solved import SolvedPortfolio, safety_rules
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks, notes
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.limits import Limit, RiskLimit
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.portfolio import PortfolioModel, presentation
from mdp_models.portfolio.lowering import BUDGET, lower
from mdp_models.portfolio.presentation.budgets import budget_curve

_MOST_POINTS = 200
_MOST_VARIABLES_FOR_THE_LP = 15_000


class PortfolioFamily(Family[PortfolioModel]):
    """The LP, backward induction with a search over the prices, and decomposition by class."""

    methods = ("lp", "backward_induction", "decomposition")
    policies = ("randomized",)

    def default_method(self, model: PortfolioModel, limits: tuple[Limit, ...]) -> str:
        variables = model.years * sum(int(each.actions.allowed.sum()) for each in model.classes)
        return "lp" if variables <= _MOST_VARIABLES_FOR_THE_LP else "decomposition"

    def compared_methods(self, model: PortfolioModel) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.methods[:2], self.default_method(model, ())]))

    def solve(self, model: PortfolioModel, request: Request, *, closest: bool = False) -> Result:
        problem = build(lower(model), request.limits, request.minimize or "cost")
        return result_of(problem, request, checks.flag("closest", closest))

    def evaluate(self, model: PortfolioModel, policy: Any) -> Result:
        network = lower(model)
        shares = network.shares_of(policy)
        fields = {"method": "evaluation", "certificate": Certificate("evaluation")}
        occupation, costs = network.forecast(shares), life_cycle_costs(network)
        return presentation.forecast(network, shares, occupation, costs, None, **fields)

    def simulate(
        self, model: PortfolioModel, policy: Any, seed: int, *, runs: int = 50, assets: int = 10_000
    ) -> Result:
        return simulation.simulate(lower(model), policy, seed, runs, assets)

    def frontier(
        self,
        model: PortfolioModel,
        request: Request,
        *,
        budgets: ArrayLike | None = None,
        points: int = 8,
    ) -> Frontier:
        """Trace the best mean grade against a flat budget."""
        if budgets is None:
            points = checks.whole("points", points, at_least=2, at_most=_MOST_POINTS)
            budgets = self._least_budget(model, request) * np.linspace(1, 2, points)
            if (own := model.yearly_budgets()) is not None:
                top = max(budgets[-1], 1.25 * own.mean())
                budgets = np.union1d(np.linspace(budgets[0], top, points), own.mean())
        levels = np.sort(checks.vector("budgets", budgets, each="point", at_least=0))
        checks.whole("the number of budgets", len(levels), at_least=1, at_most=_MOST_POINTS)
        results, request = [], replace(request, minimize="condition")
        for level in levels.tolist():
            progress.report(f"budget {level:,.0f}")
            try:
                results.append(self.solve(model.with_budget(level), request))
            except InfeasibleError:
                if level == levels[-1]:
                    raise
        return budget_curve(model, levels, results)

    def agreement(self, model: PortfolioModel, first: Result, second: Result) -> float:
        """Return the share of assets and years in which both plans do the same."""
        network = lower(model)
        ours, theirs = (
            network.forecast(network.shares_of(each.policy)) for each in (first, second)
        )
        amounts = network.amounts[network.mdp.pair_states]
        return float((np.minimum(ours, theirs) @ amounts).sum() / (ours @ amounts).sum())

    def formulate(self, model: PortfolioModel, request: Request) -> Any:
        from formulations.lp.user_rows import UserRows
        from formulations.portfolio.lp import build_lp

        stated = build(lower(model), request.limits, request.minimize or "cost")
        lp = build_lp(stated, request.deadline, readable=True)
        user_rows = UserRows(lp)

        def read_back(asked: Request) -> Result:
            if (limits := user_rows.as_limits()) is None or asked.policy != "randomized":
                raise ModelError("a portfolio LP takes rows over its occupation alone, as shares")
            rows = [
                LimitRow(x, None, *side, weights) for x, weights in limits for side in x.sides()
            ]
            problem = replace(stated, rows=[*stated.rows, *rows])
            result = result_of(problem, replace(request, deadline=asked.deadline))
            occupation = problem.network.forecast(result.policy.shares)
            user_rows.load(occupation.ravel())
            lp.allowance.set_value(problem.allowance(occupation))
            return result

        lp.read_back = read_back
        return lp

    def _least_budget(self, model: PortfolioModel, request: Request) -> float:
        """Return where a frontier starts: what the limits need, or half of today's practice."""
        problem = build(lower(model), request.limits, BUDGET)
        if needed := Planner(request).solve(problem).objective:
            return 1.001 * needed
        practice = worst_first(replace(problem, rows=[]), spends_all=False)
        return float((practice @ problem.network.yearly("spending")).mean()) / 2


def result_of(problem: PlanningProblem, request: Request, may_miss: bool = False) -> Result:
    """Solve. The Result's values are for one unit of each class and grade, at the prices."""
    answer, network = SolvedPortfolio.of(problem, Planner(request), may_miss), problem.network
    rules = safety_rules(problem, lambda neglect: np.tile(neglect, (network.model.years, 1)))
    best, plan = answer.optimum(list(rules)), answer.plan
    fields = {"certificate": answer.certificate, **answer.fields()}
    costs = life_cycle_costs(network)
    found = presentation.forecast(network, plan.shares, plan.occupation, costs, **fields)
    if weighted := [x for x in request.limits if isinstance(x, RiskLimit) and x.weight]:
        caution = notes.WEIGHED_BY_CLASS.format(weighted[0].weight)
        found = replace(found, cautions=(*found.cautions, caution))
    return presentation.optimum(found, best, network.model)
