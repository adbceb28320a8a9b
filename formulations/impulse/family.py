"""The public calls for the continuous inspection and repair model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Deadline, Family, Request
from formulations.common.sampling import sampling_certificate
from formulations.impulse import integral, limited, nested
from formulations.impulse.control_charts import control_charts
from formulations.impulse.equations import COSTS, Zones
from formulations.impulse.scales import ModelScales
from formulations.impulse.simulation import sample_costs
from formulations.impulse.tabulation import priced_rule
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.impulse import ImpulseModel, ImpulsePolicy, presentation
from mdp_models.impulse.lowering import rising, rising_policy, with_penalty_apart

# The default relative error of each method. The slower that one converges, the more it is allowed.
_TOLERANCES = {"integral": integral.TOLERANCE, "nested": 1e-4, "lp": 1e-3}
_TOLERANCE_UNDER_LIMITS = 1e-4  # The search adds up the errors of solves at the usual tolerance.
_FINEST_TOLERANCE = 1e-9  # Any finer would be lost in the rounding of the solves.
_LOOSEST_TOLERANCE = 0.1  # Any looser, and not even the first digit of the cost is sure.
_ROUGH_TOLERANCE = 1e-2  # enough to tell a finite cost from one that diverges
_LEAST_RISK = 1e-6  # The grids leave out levels that are not much rarer than this.
_ENDLESS_WAIT = 1e300  # stands for infinity, so that two endless waits have the ratio 1


class ImpulseFamily(Family[ImpulseModel]):
    """The Fredholm system by policy iteration, the paper's nested scheme, and an occupation LP."""

    methods = tuple(_TOLERANCES)

    def solve(
        self, model: ImpulseModel, request: Request, *, tolerance: float | None = None
    ) -> Result:
        _check_request(model, request)
        if tolerance is None:
            tolerance = _default_tolerance(request)
        tolerance = _checked(tolerance)
        scales = ModelScales(rising(model))
        if request.method == "lp":
            from formulations.impulse import occupation

            answer = occupation.optimise(scales, request, tolerance)
        elif request.limits:
            answer = limited.optimise(scales, request, tolerance)
        elif request.method == "nested":
            answer = nested.optimise(scales, tolerance, request.deadline)
        else:
            answer = integral.optimise(scales, tolerance, request.deadline)
        if answer.policy.draws and request.policy == "deterministic":
            raise ModelError(
                say(
                    "the best rule under these limits draws its wait at random, and this model "
                    "has no search among the others: use policy='randomized'"
                )
            )
        is_within = answer.error <= tolerance * abs(answer.priced.objective)
        return _result(model, answer, request.method, is_optimal=is_within)

    def evaluate(
        self, model: ImpulseModel, policy: Any, *, tolerance: float = _TOLERANCES["integral"]
    ) -> Result:
        scales = ModelScales(rising(model))
        rule = rising_policy(model, policy)
        answer = integral.price_policy(scales, rule, _checked(tolerance), Deadline())
        return _result(model, answer, "evaluation", is_optimal=False)

    def simulate(
        self, model: ImpulseModel, policy: Any, seed: int, *, runs: int = 10_000
    ) -> Result:
        solvable = rising(model)
        rule = rising_policy(model, policy)
        _check_cost_is_finite(solvable, rule)
        parts, failed_repairs = sample_costs(solvable, rule, seed, runs)
        samples = {"objective": np.sum([parts[name] for name in COSTS], axis=0)}
        samples |= with_penalty_apart(model, parts, failed_repairs)
        return presentation.simulated(model, policy, samples, sampling_certificate(samples))

    def frontier(
        self,
        model: ImpulseModel,
        request: Request,
        *,
        parameter: str | None = None,
        values: ArrayLike | None = None,
        tolerance: float | None = None,
    ) -> Frontier:
        def solve(varied: ImpulseModel) -> Result:
            return self.solve(varied, request, tolerance=tolerance)

        return control_charts(model, solve, parameter, values)

    def agreement(self, model: ImpulseModel, first: Result, second: Result) -> float:
        """Over the levels charted: 0 where the actions differ, or the ratio of the two waits."""
        levels = model.on_law_scale(first.tables["values"]["level found"])  # not translated
        solvable = rising(model)
        rules = [rising_policy(model, each.policy) for each in (first, second)]
        first_choices, second_choices = (Zones.of(solvable, rule).at(levels) for rule in rules)
        after_action = np.where(first_choices == 0, levels, solvable.fresh_levels[first_choices])
        waits = np.minimum([rule.interval(after_action) for rule in rules], _ENDLESS_WAIT)
        ratios = waits.min(axis=0) / waits.max(axis=0)
        return float(np.mean(np.where(first_choices == second_choices, ratios, 0)))

    def default_method(self, model: ImpulseModel, limits: tuple[Limit, ...]) -> str:
        return "lp" if limits else "integral"

    def formulate(self, model: ImpulseModel, request: Request) -> Any:
        raise ModelError(
            say(
                "the impulse model's LP is rebuilt as its grid is refined, so there is no one "
                "program to formulate: declare limits, and solve with method='lp'"
            )
        )


def _check_cost_is_finite(model: ImpulseModel, rule: ImpulsePolicy) -> None:
    """Refuse a rule whose cost diverges. A sample mean is always finite, so cannot show that."""
    leaves_the_worst = Zones.of(model, rule).choices[-1] == 0
    waits = [*rule.intervals, *(wait for _, wait, _ in rule.draws)]
    if leaves_the_worst or np.isinf(waits).any():
        scales = ModelScales(model)
        if scales.diverges:
            integral.price_policy(scales, rule, _ROUGH_TOLERANCE, Deadline())


def _result(
    model: ImpulseModel, answer: integral.SolvedRule, method: str, is_optimal: bool
) -> Result:
    certificate = Certificate("discretisation", is_optimal, error_estimate=answer.error)
    if on_grid := answer.grid_certificate:
        certificate = replace(
            certificate, solved_by=on_grid.solved_by, solver_objective=on_grid.solver_objective
        )
    return presentation.result(
        model,
        priced_rule(model, answer),
        method=method,
        certificate=certificate,
        shadow_prices=answer.shadow_prices,
        iterations=answer.iterations,
    )


def _default_tolerance(request: Request) -> float:
    if request.method == "integral" and request.limits:
        return _TOLERANCE_UNDER_LIMITS
    return _TOLERANCES[request.method]


def _checked(tolerance: float) -> float:
    return checks.number(
        "tolerance", tolerance, at_least=_FINEST_TOLERANCE, at_most=_LOOSEST_TOLERANCE
    )


def _check_request(model: ImpulseModel, request: Request) -> None:
    if request.minimize not in (None, "cost"):
        raise ModelError(
            say(
                "this model minimises its cost, not {measure}: declare a limit",
                measure=request.minimize,
            )
        )
    for limit in request.limits:
        _check_limit(model, limit)
    if request.limits and request.method == "nested":
        raise ModelError(say("the nested method takes no limits: use method='lp' or 'integral'"))


def _check_limit(model: ImpulseModel, limit: Limit) -> None:
    if limit.measure not in (*COSTS, "risk"):
        raise unknown_name(say("measure"), limit.measure, (*COSTS, "risk"))
    if model.failure_cost and limit.measure in ("user_cost", "repair_cost"):
        raise ModelError(
            say(
                "with a failure_cost, {measure} cannot be limited: limit risk",
                measure=limit.measure,
            )
        )
    if limit.measure == "risk" and model.failure_level is None:
        raise ModelError(say("risk is the share of time above failure_level: give the model one"))
    if limit.measure == "risk" and limit.at_most is not None:
        checks.number(say("the risk limit of this model"), limit.at_most, at_least=_LEAST_RISK)
    if limit.at_most and limit.at_most == limit.at_least:
        raise ModelError(
            say(
                "no rule found on a grid holds {measure} at exactly {level:g}: "
                "leave room between at_least and at_most",
                measure=limit.measure,
                level=limit.at_most,
            )
        )
