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
from formulations.discrete.problem import Problem, limit_rows
from formulations.noisy.search import IntervalBest, add_memory, best_rules
from mdp_models.core import checks, discrete_presentation, notes
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.limits import Limit, as_limits, blame
from mdp_models.core.outcome import Option, Outcome, Solution, TradeOff
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.inspection.model import InspectionModel
from mdp_models.inspection.policy import InspectionPolicy
from mdp_models.inspection.presentation.rated import lift

_NUDGE = 1e-5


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
        surveys, limits, effort = model.surveys(), request.limits, Effort()
        found, has_memory = best_rules(surveys, request, limits), request.policy == "history"
        if has_memory:
            add_memory(found, request, limits, effort)
        chosen = min(found, key=lambda each: each.cost)
        if chosen.cost == np.inf:
            raise _infeasible(model, request)
        outcomes = [_evaluated(x, request) if x.cost < np.inf else None for x in found]
        best = cast(Outcome, outcomes[found.index(chosen)])
        best = replace(best, certificate=_certificate(best, found, request))
        if request.policy == "randomized":
            best = replace(best, shadow_prices=_prices(chosen, request))
        exact = replace(_without_memory(request), method="policy_iteration")
        plain = OptionSolver(model.lower(), exact, model.threshold_rules).find(limits)
        options = [Option(best.option.mdp, {"interval": each.interval}) for each in surveys]
        solution = Solution(
            best=best,
            method="search" if request.is_default and not has_memory else request.method,
            limits=limits,
            by_option=list(zip(options, outcomes, strict=True)),
            simpler=plain.best if plain else None,
            iterations=effort.iterations,
            timings=dict(effort.timings),
        )
        interval, controller = chosen.survey.interval, chosen.controller
        if has_memory:
            labels = model.deterioration.labels
            # A bound under tighter limits says nothing of those declared.
            bound = None if request.has_margin else best.certificate.bound
            return lift(model, model.practice, solution, controller.policy(interval, labels), bound)
        rule = InspectionPolicy.from_shares(interval, controller.repairs.tolist())
        return lift(model, model.practice, solution, rule)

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
        others = [limit for limit in request.limits if limit.measure != measure]
        declared = [x.at_most for x in request.limits if x not in others and x.at_most is not None]
        if levels is None:
            points = checks.whole("points", points, at_least=2, at_most=tradeoff.MOST_POINTS)
            least = _extreme(model, request, measure, 1, others)
            free = self.solve(model, replace(_without_memory(request), limits=tuple(others)))
            ends = (
                max((least or 0) * (1 + _NUDGE), free.metrics[measure] / 1e3),
                free.metrics[measure],
            )
            levels = np.union1d(np.geomspace(*ends, points) if ends[0] else ends, declared)
        tried = np.sort(checks.vector("levels", levels, each="point"))
        results: list[Result | None] = []
        for level in tried.tolist():
            progress.report(f"point {len(results) + 1} of {len(tried)}")
            limits = as_limits([Limit(measure, at_most=level), *others])
            try:
                results.append(self.solve(model, replace(request, limits=limits)))
            except InfeasibleError:
                if level == tried[-1]:
                    raise
                results.append(None)
        solved = [(x, each.objective) for x, each in zip(tried, results, strict=True) if each]
        curve = TradeOff(
            measure=measure,
            policy=request.policy,
            levels=tried,
            settings=[{"interval": each.policy.interval} if each else {} for each in results],
            rules=(),
            declared=[point for point in solved if point[0] in declared],
            is_wide=tradeoff.is_wide(tried[0], tried[-1]),
        )
        return discrete_presentation.frontier(model, curve, results)

    def agreement(self, model: InspectionModel, first: Result, second: Result) -> float:
        """Return one less the difference in what is repaired, as a share of each true grade."""
        if first.policy.interval != second.policy.interval:
            return 0.0
        uses = []
        for option, probabilities in (model.lower_policy(x.policy) for x in (first, second)):
            occupation = checked_chain(option.mdp, probabilities).occupation
            uses.append(occupation.reshape(-1, 2 * model.deterioration.grades).sum(axis=0))
        return float(np.minimum(*uses).sum())

    def formulate(self, model: InspectionModel, request: Request, **settings: Any) -> Any:
        raise ModelError("with rating_errors no single LP gives the policy: use solve")


def _without_memory(request: Request) -> Request:
    return replace(request, policy="randomized") if request.policy == "history" else request


def _evaluated(found: IntervalBest, request: Request) -> Outcome:
    option, probabilities = found.survey.chain(found.controller)
    option = replace(option, mdp=option.mdp.optimizing(request.minimize or "cost"))
    return candidate.evaluate(option, checked_chain(option.mdp, probabilities))


def _certificate(best: Outcome, found: Sequence[IntervalBest], request: Request) -> Certificate:
    """Recheck the limits on the exact chain, and say what is and is not proven."""
    mdp = best.option.mdp
    problem = Problem(mdp, limit_rows(mdp, request.limits), request.deadline, Effort())
    is_enumerated = request.policy in ("threshold", "deterministic")
    proof = problem.proof(
        best.occupation, best.cost if is_enumerated else min(x.bound for x in found)
    )
    if not proof.keeps_limits:
        raise proof.unverified()
    methods, note = {
        "history": ((request.method, "search"), notes.WITH_MEMORY),
        "randomized": (("search",), notes.RULE_ON_RATINGS),
    }.get(request.policy, (("enumeration",), notes.RULES_ENUMERATED))
    certificate = proof.certificate(
        flow_residual=best.certificate.flow_residual, solved_by=methods, notes=(note,)
    )
    is_bounded = request.policy != "randomized"
    return certificate if is_bounded else replace(certificate, bound=None, duality_gap=None)


def _prices(chosen: IntervalBest, request: Request) -> dict[str, float]:
    """Return the slope of the best rule's cost as each limit is eased a little."""
    prices = {}
    for limit in request.limits:
        prices[limit.name] = 0.0
        for sign, level in limit.sides():
            step = sign * _NUDGE * (abs(level) or _NUDGE)
            eased = limit.moved({**dict(limit.sides()), sign: level + step})
            limits = [eased if each is limit else each for each in request.limits]
            (nearby,) = best_rules([chosen.survey], request, limits)
            prices[limit.name] += min(nearby.cost - chosen.cost, 0) / step
    return prices


def _extreme(
    model: InspectionModel, request: Request, measure: str, sign: int, given: Sequence[Limit]
) -> float | None:
    found = best_rules(model.surveys(), replace(request, minimize=measure), given, sign)
    least = min(each.cost for each in found)
    return None if least == np.inf else sign * least


def _infeasible(model: InspectionModel, request: Request) -> InfeasibleError:
    return blame(
        request.limits,
        lambda limit, sign, given: _extreme(model, request, limit.measure, sign, given),
        "rule found",
    )
