"""The public calls for an inspection model whose ratings have errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from formulations.common import progress
from formulations.common.certifier.figures import checked_chain
from formulations.common.effort import Effort
from formulations.common.family import Family, Request
from formulations.discrete import candidate, tradeoff
from formulations.discrete.family import DiscreteFamily
from formulations.discrete.optimum import OptionSolver
from formulations.noisy import evidence
from formulations.noisy.search import IntervalBest, add_memory, best_rules
from mdp_models.core import checks, discrete_presentation
from mdp_models.core.arrays import Floats
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, as_limits, blame
from mdp_models.core.outcome import Option, Outcome, Solution, TradeOff
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.inspection.model import InspectionModel
from mdp_models.inspection.policy import InspectionPolicy
from mdp_models.inspection.presentation.rated import lift

# A frontier's own levels are spread evenly in their logarithm, over three decades at most.
_WIDEST_RATIO_OF_LEVELS = 1e3


class ExactlyRatedFamily(DiscreteFamily):
    """Errors of zero. The latest rating then says everything, so memory adds nothing."""

    policies = (*DiscreteFamily.policies, "history")

    def solve(self, model: DiscreteModel, request: Request) -> Result:
        return super().solve(model, _without_memory(request))

    def frontier(self, model: DiscreteModel, request: Request, **options: Any) -> Frontier:
        return super().frontier(model, _without_memory(request), **options)


class NoisyFamily(Family[InspectionModel]):
    """A search over rules. With memory, the method solves the MDP over beliefs."""

    methods = DiscreteFamily.methods
    policies = ExactlyRatedFamily.policies

    def solve(self, model: InspectionModel, request: Request) -> Result:
        effort = Effort()
        has_memory = request.policy == "history"
        found = best_rules(model.surveys(), request, request.limits)
        if has_memory:
            add_memory(found, request, request.limits, effort)
        chosen = min(found, key=lambda each: each.cost)
        if chosen.cost == np.inf:
            raise _infeasible(model, request)

        solution = _solution(model, request, found, chosen, effort)
        interval = chosen.survey.interval
        if not has_memory:
            rule = InspectionPolicy.from_shares(interval, chosen.controller.repairs.tolist())
            return lift(model, model.practice, solution, rule)
        policy = chosen.controller.policy(interval, model.deterioration.labels)
        # A bound under tighter limits says nothing of those declared.
        bound = None if request.has_margin else solution.best.certificate.bound
        return lift(model, model.practice, solution, policy, bound)

    def evaluate(self, model: InspectionModel, policy: Any) -> Result:
        option, probabilities = model.lower_policy(policy)
        best = candidate.evaluate(option, checked_chain(option.mdp, probabilities))
        return lift(model, model.practice, Solution(best=best, method="evaluation"), policy)

    def simulate(
        self,
        model: InspectionModel,
        policy: Any,
        seed: int,
        *,
        runs: int = 1_000,
        steps: int | None = None,
    ) -> Result:
        return DiscreteFamily().simulate(model, policy, seed, runs=runs, steps=steps)

    def frontier(
        self,
        model: InspectionModel,
        request: Request,
        *,
        measure: str = "risk",
        levels: ArrayLike | None = None,
        points: int = 10,
    ) -> Frontier:
        """Solve at each level of an upper limit on a measure, while the other limits hold."""
        others = tuple(limit for limit in request.limits if limit.measure != measure)
        under_others = replace(request, limits=others)
        declared = [
            limit.upper
            for limit in request.limits
            if limit.measure == measure and limit.upper is not None
        ]
        if levels is None:
            levels = np.union1d(self._spread_levels(model, under_others, measure, points), declared)
        tried = np.sort(checks.vector("levels", levels, each=term("point")))
        results = self._solve_at_levels(model, under_others, measure, tried)
        curve = TradeOff(
            measure=measure,
            policy=request.policy,
            levels=tried,
            settings=[{"interval": each.policy.interval} if each else {} for each in results],
            rules=(),
            declared=[
                (level, result.objective)
                for level, result in zip(tried, results, strict=True)
                if result and level in declared
            ],
            is_wide=tradeoff.is_wide(tried[0], tried[-1]),
        )
        return discrete_presentation.frontier(model, curve, results)

    def agreement(self, model: InspectionModel, first: Result, second: Result) -> float:
        """Return the share of surveys at which both find the same true grade and act alike."""
        if first.policy.interval != second.policy.interval:
            return 0.0
        return float(np.minimum(_uses(model, first.policy), _uses(model, second.policy)).sum())

    def formulate(self, model: InspectionModel, request: Request, **settings: Any) -> Any:
        raise ModelError(say("with rating_errors no single LP gives the policy: use solve"))

    def _spread_levels(
        self, model: InspectionModel, request: Request, measure: str, points: int
    ) -> ArrayLike:
        """Return levels from about the least that a rule reaches, up to that of the best rule."""
        points = checks.whole("points", points, at_least=2, at_most=tradeoff.MOST_POINTS)
        least = _extreme_level(model, request, measure, 1, request.limits) or 0
        loosest = self.solve(model, _without_memory(request)).metrics[measure]
        tightest = max(least * (1 + evidence.NUDGE), loosest / _WIDEST_RATIO_OF_LEVELS)
        if not tightest:
            return [tightest, loosest]
        return np.geomspace(tightest, loosest, points)

    def _solve_at_levels(
        self, model: InspectionModel, request: Request, measure: str, levels: Floats
    ) -> list[Result | None]:
        """Solve at each rising level. One that cannot be met gives None, or raises if the last."""
        results: list[Result | None] = []
        for number, level in enumerate(levels.tolist(), 1):
            progress.report(say("point {number} of {total}", number=number, total=len(levels)))
            limits = as_limits([Limit(measure, at_most=level), *request.limits])
            try:
                results.append(self.solve(model, replace(request, limits=limits)))
            except InfeasibleError:
                if level == levels[-1]:
                    raise
                results.append(None)
        return results


def _without_memory(request: Request) -> Request:
    return replace(request, policy="randomized") if request.policy == "history" else request


def _solution(
    model: InspectionModel,
    request: Request,
    found: Sequence[IntervalBest],
    chosen: IntervalBest,
    effort: Effort,
) -> Solution:
    """Evaluate each interval's policy, certify the chosen one, and solve for exact ratings too."""
    outcomes = [evidence.evaluated(each, request) if each.cost < np.inf else None for each in found]
    best = cast(Outcome, outcomes[found.index(chosen)])
    best = replace(best, certificate=evidence.certificate(best, found, request))
    if request.policy == "randomized":
        best = replace(best, shadow_prices=evidence.shadow_prices(chosen, request))
    # Only the settings of these options are shown, so they can all share one MDP.
    options = [Option(best.option.mdp, {"interval": each.survey.interval}) for each in found]
    is_search_alone = request.is_default and request.policy != "history"
    return Solution(
        best=best,
        method="search" if is_search_alone else request.method,
        limits=request.limits,
        by_option=list(zip(options, outcomes, strict=True)),
        simpler=_best_with_exact_ratings(model, request),
        iterations=effort.iterations,
        timings=dict(effort.timings),
    )


def _best_with_exact_ratings(model: InspectionModel, request: Request) -> Outcome | None:
    """Solve the model's own lowering, which knows no rating errors. None if it is infeasible."""
    by_iteration = replace(_without_memory(request), method="policy_iteration")
    found = OptionSolver(model.lower(), by_iteration, model.threshold_rules).find(request.limits)
    return found.best if found else None


def _uses(model: InspectionModel, policy: Any) -> Floats:
    """Return a policy's long-run share of surveys by [true grade][action], flattened."""
    option, probabilities = model.lower_policy(policy)
    occupation = checked_chain(option.mdp, probabilities).occupation
    by_node = occupation.reshape(-1, 2 * model.deterioration.grades)
    return by_node.sum(axis=0)


def _extreme_level(
    model: InspectionModel, request: Request, measure: str, sign: int, given: Sequence[Limit]
) -> float | None:
    """Return the least (sign 1) or greatest level of a measure, among rules that keep ``given``."""
    found = best_rules(model.surveys(), replace(request, minimize=measure), given, sign)
    least = min(each.cost for each in found)
    return None if least == np.inf else sign * least


def _infeasible(model: InspectionModel, request: Request) -> InfeasibleError:
    def nearest(limit: Limit, sign: int, given: Sequence[Limit]) -> float | None:
        return _extreme_level(model, request, limit.measure, sign, given)

    return blame(request.limits, nearest, term("rule found"))
