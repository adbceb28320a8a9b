"""Solves a stated portfolio problem for its goal, and gathers all that is said about the plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.portfolio import closest, induction
from formulations.portfolio.planner import Plan, Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.worst_first import worst_first
from mdp_models.core import checks, notes
from mdp_models.core.arrays import Bools
from mdp_models.core.errors import InfeasibleError, ModelError, SolverError
from mdp_models.core.limits import RiskLimit
from mdp_models.core.result import Certificate
from mdp_models.portfolio.lowering import Network
from mdp_models.portfolio.outcome import PlanOptimum

MOST_SEARCHED_ROWS = 64
MOST_RULES_PRICED_APART = 6
_WIDEST_COSTS = 1e5


@dataclass(frozen=True, eq=False)
class SolvedPortfolio:
    """The best plan for a ``stated`` problem; or, with a ``shortfall``, the closest one."""

    stated: PlanningProblem
    plan: Plan
    planner: Planner
    shortfall: str = ""

    @classmethod
    def of(
        cls,
        problem: PlanningProblem,
        planner: Planner,
        may_miss: bool,
        by_projects: Bools | bool = False,
    ) -> SolvedPortfolio:
        """Solve, and break ties by cost. ``by_projects`` marks bars that are never lifted."""
        request, shortfall = planner.request, ""
        if request.method == "backward_induction":
            rows = "backward induction's yearly budgets and limits"
            checks.size(rows, len(problem.rows), MOST_SEARCHED_ROWS, "use method='lp'")
        try:
            plan = planner.solve(problem)
        except InfeasibleError as error:
            problem, shortfall = closest.with_must_treat_as_rows(problem, by_projects), str(error)
            if not may_miss or (found := closest.closest_plan(problem, planner)) is None:
                raise
            plan = found
        except (SolverError, ModelError):
            request.deadline.check()
            _refuse_prohibitive_costs(problem.network)
            raise
        is_by_cost = request.minimize in (None, "cost")
        return cls(problem, plan if is_by_cost else planner.cheapest_tie(plan), planner, shortfall)

    @property
    def certificate(self) -> Certificate:
        certificate = self.plan.certificate(self.planner.request)
        if not self.shortfall:
            return certificate
        return replace(
            certificate,
            proven_optimal=False,
            limit_violation=self.stated.violation(self.plan.occupation),
            bound=None,
            duality_gap=None,
            notes=(notes.CLOSEST,),
        )

    def optimum(self, rules: Sequence[tuple[Any, PlanningProblem]]) -> PlanOptimum:
        """Add values, prices, worst first, and the best objective without each of some rules."""
        plan, goal = self.plan, self.planner.request.minimize or "cost"
        problem, network = plan.problem, plan.problem.network
        values = induction.pair_values(network, problem.priced_costs(plan.prices))[0]
        prices: dict[str, Any] = {}
        for row, price in zip(problem.rows, plan.prices / problem.scales, strict=True):
            if not row.is_elastic and not self.shortfall:
                when = 1 if row.year is None else np.arange(len(plan.shares)) == row.year
                prices[row.limit.name] = prices.get(row.limit.name, 0) - row.sign * price * when
        practice = worst_first(self.stated, spends_all=goal in ("risk", "condition"))
        freer = ((rule, self.planner.find(each)) for rule, each in rules if not self.shortfall)
        return PlanOptimum(
            goal=goal,
            objective=plan.objective,
            values=network.mdp.least(values) / network.amounts,
            prices=prices,
            worst_first=self.stated.objective(practice),
            worst_first_keeps_limits=self.stated.violation(practice) <= MOST_VIOLATION,
            without=[(rule, found.objective) for rule, found in freer if found],
            in_shares=plan.objective,
            misses=closest.misses_of(self.stated, self.stated.excess(plan.occupation)),
            shortfall=self.shortfall,
        )

    def fields(self) -> dict[str, Any]:
        """Return the fields of a Result that say how it was found."""
        effort, method = self.planner.effort, self.planner.request.method
        return {"method": method, "iterations": effort.iterations, "timings": effort.timings}


def safety_rules(
    problem: PlanningProblem, barred: Callable[[Bools], Bools], has_projects: bool = False
) -> Iterator[tuple[Any, PlanningProblem]]:
    """Yield each ``must_treat`` and each limit, with the problem that lacks it.

    Plain limits alone are left to their shadow prices. ``barred`` gives the bars of every year,
    from the pairs that neglect a mandatory grade.
    """
    network, model = problem.network, problem.network.model
    owners = network.classes[network.mdp.pair_states]
    strict = [k for k, each in enumerate(model.classes) if each.is_mandatory.any()]
    for group in priced_together(strict):
        rest = network.is_neglect & ~np.isin(owners, group)
        yield [model.classes[k].name for k in group], replace(problem, barred=barred(rest))
    is_special = any(isinstance(x, RiskLimit) and x.measure != "risk" for x in model.limited)
    for limit in model.limited if strict or has_projects or is_special else ():
        yield limit, replace(problem, rows=[x for x in problem.rows if x.limit.name != limit.name])


def priced_together(rules: Sequence[Any]) -> list[Sequence[Any]]:
    """Return each rule alone, or all as one if solving without each would take too long."""
    return [[rule] for rule in rules] if len(rules) <= MOST_RULES_PRICED_APART else [rules]


def _refuse_prohibitive_costs(network: Network) -> None:
    """Explain a failure by a cost that dwarfs the others of its class, if there is one."""
    for each in network.model.classes:
        costs = np.where(each.actions.allowed, each.actions.costs, 0)
        if costs.max() > _WIDEST_COSTS * costs[costs > 0].min(initial=np.inf):
            action, grade = np.unravel_index(costs.argmax(), costs.shape)
            raise ModelError(
                f"class {each.name!r}: the cost of {each.actions.names[action]!r} in grade "
                f"{grade + 1}, {costs.max():,g}, is too far above the others to solve with. "
                "To rule work out, state it as a Treatment and leave that grade out of its grades"
            )
