"""The public calls for the leveling model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Family, Request
from formulations.leveling import simpler, simulation, tradeoff, tuning
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.measures import Measures, budgets_of, checked_goal
from formulations.leveling.optimum import LevelingOptimizer
from mdp_models.core import checks
from mdp_models.core.counts import vector_count
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.leveling import LevelingModel, ThetaRule, presentation
from mdp_models.leveling.space import StockSpace, check_exact

MOST_HORIZON = 10_000  # Each period of a forecast is one step of the whole chain.
MOST_THETAS = 500  # Each is one exact evaluation, and one point of a chart.
# Past this, and with several middle grades, policy iteration is the default: see default_method.
_MOST_REMAINDERS_FOR_THE_LP = 250


class LevelingFamily(Family[LevelingModel]):
    """Three exact methods, and a rule tuned by simulation for stocks past their limit."""

    methods = ("lp", "policy_iteration", "value_iteration", "simulation")
    policies = ("randomized", "deterministic", "threshold")

    def default_method(self, model: LevelingModel, limits: tuple[Limit, ...]) -> str:
        """With several middle grades the restricted LPs are dense, and grow with the remainders."""
        remainders = vector_count(model.facilities, model.grades - 1)
        is_large = model.grades > 3 and remainders > _MOST_REMAINDERS_FOR_THE_LP
        return "policy_iteration" if is_large else "lp"

    def solve(self, model: LevelingModel, request: Request, *, seed: int = 0) -> Result:
        """Find the best policy of the class asked for. Simulation always tunes a simple rule."""
        goal = checked_goal(request.minimize, request.limits)
        seed = checks.whole("seed", seed)
        if request.method == "simulation":
            return tuning.tuned_rule(model, request, goal, seed)
        if request.policy == "threshold":
            return simpler.best_theta_rule(model, request, goal)
        optimizer = LevelingOptimizer(model, request)
        answer = optimizer.solve(goal, request.limits)
        if request.policy == "deterministic" and not answer.evaluation.policy.is_deterministic:
            return simpler.rounded_policy(optimizer, answer)
        return optimizer.result(answer)

    def evaluate(
        self,
        model: LevelingModel,
        policy: Any,
        *,
        budget: float | None = None,
        start: ArrayLike | None = None,
        horizon: int = 30,
    ) -> Result:
        model.fitted(policy)
        budgets = _budgets(budget)
        horizon = _horizon(horizon)
        stock = None if start is None else model.stock("start", start)
        evaluation = Evaluation.of(Measures(StockSpace(model), budgets), policy)
        result = evaluation.result("evaluation")
        if stock is None:
            return result
        return presentation.with_forecast(model, result, *evaluation.forecast(stock, horizon))

    def evaluate_under(self, model: LevelingModel, policy: Any, limits: Sequence[Limit]) -> Result:
        measures = Measures(StockSpace(model), budgets_of(limits))
        return Evaluation.of(measures, policy).result("evaluation")

    def simulate(
        self,
        model: LevelingModel,
        policy: Any,
        seed: int,
        *,
        runs: int = 200,
        steps: int = 1_000,
        warm_up: int | None = None,
        budget: float | None = None,
        start: ArrayLike | None = None,
        horizon: int = 30,
    ) -> Result:
        decide = model.fitted(policy).decide
        budgets = _budgets(budget)
        horizon = _horizon(horizon)
        stock = None if start is None else model.stock("start", start)
        if warm_up is None:
            warm_up = simulation.default_warm_up(model)
        first = checks.whole("warm_up", warm_up)
        last = first + checks.whole("steps", steps, at_least=1)
        runs = checks.whole("runs", runs, at_least=2)
        shape = max(last, horizon), runs
        paths = simulation.sample_paths(model, decide, np.random.default_rng(seed), shape, stock)
        counted = paths.part(slice(first, last))
        result = simulation.sampled_result(model, policy, counted, "mean", budgets)
        if stock is None:
            return result
        early = paths.costs[:horizon]
        return presentation.with_forecast(
            model, result, early.mean(axis=1), early.var(axis=1, ddof=1)
        )

    def frontier(
        self,
        model: LevelingModel,
        request: Request,
        *,
        thetas: ArrayLike = (0, 0.25, 0.5, 0.75, 1),
        tolerance: float = 1e-3,
    ) -> Frontier:
        checked_goal(None, request.limits)
        if request.method == "simulation" or request.policy != "randomized":
            raise ModelError(
                say(
                    "the frontier is that of all policies, by an exact method: leave out policy "
                    "and method='simulation', which only solve takes"
                )
            )
        rules = [ThetaRule(theta) for theta in checks.items("thetas", thetas)]
        checks.size(say("the number of thetas"), len(rules), MOST_THETAS, say("pass fewer"))
        tolerance = checks.number("tolerance", tolerance, at_least=0)
        return tradeoff.trace(model, request, rules, tolerance)

    def agreement(self, model: LevelingModel, first: Result, second: Result) -> float:
        """Return the share of the first policy's decisions, by occupation, that both take."""
        space = StockSpace(model)
        ours = Evaluation.of(Measures(space, {}), first.policy)
        theirs = space.lower_policy(model.fitted(second.policy))
        # Give each pair of a stock and a choice one number, to find those that both policies list.
        choice_count = space.first_choice[-1]
        our_pairs = ours.decisions.stocks * choice_count + ours.decisions.choices
        their_pairs = theirs.stocks * choice_count + theirs.choices
        _, here, there = np.intersect1d(our_pairs, their_pairs, return_indices=True)
        shared = np.minimum(1, theirs.chances[there] / ours.decisions.chances[here])
        return min(float(ours.occupation[here] @ shared), 1.0)

    def compared_methods(self, model: LevelingModel) -> tuple[str, ...]:
        check_exact(model)
        return tuple(method for method in self.methods if method != "simulation")

    def formulate(
        self, model: LevelingModel, request: Request, *, target: float | None = None
    ) -> Any:
        from formulations.leveling.formulated import formulate

        goal = checked_goal(request.minimize, request.limits)
        target = None if target is None else checks.number("target", target, at_least=0)
        return formulate(model, request, goal, target)


def _budgets(budget: float | None) -> dict[str, float]:
    return {} if budget is None else {"overrun": checks.number("budget", budget, at_least=0)}


def _horizon(horizon: int) -> int:
    return checks.whole("horizon", horizon, at_least=1, at_most=MOST_HORIZON)
