"""The public calls for the pavement model."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Deadline, Family, Request
from formulations.pavement import integral, limited, sampled
from formulations.pavement.volterra import CycleEquation, CycleGrid
from mdp_models.core import checks, notes
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.pavement import JumpDeterioration, PavementModel, presentation

# The relative error of a cost, unless another is asked for: the six digits that a table shows.
TOLERANCE = 1e-6
# A finer one than this would come too near the rounding, and a coarser one leaves hardly a digit.
_FINEST_TOLERANCE = 1e-9
_COARSEST_TOLERANCE = 0.1
# Every point of a control chart is a whole solve, so their number is capped.
_MOST_POINTS = 1_000
# Unless values are given, a parameter runs from a tenth of today's to twice it, in tenths.
_USUAL_MULTIPLES = np.linspace(0.1, 2, 20)
_MODEL_PARAMETERS = ("discount_rate", "repair_cost", "detour_cost")


class PavementFamily(Family[PavementModel]):
    """The integral equation, and the paper's two methods."""

    methods = ("integral", "monte_carlo", "expected_path")
    policies = ("randomized", "deterministic", "threshold")

    def solve(
        self,
        model: PavementModel,
        request: Request,
        *,
        tolerance: float = TOLERANCE,
        runs: int = sampled.RUNS,
        seed: int = 0,
        delays: ArrayLike | None = None,
        delay_from: float | None = None,
    ) -> Result:
        _check_request(request)
        if request.method == "monte_carlo":
            seed = checks.whole("seed", seed)
            found = sampled.by_monte_carlo(model, runs, seed, request.deadline)
        elif request.method == "expected_path":
            found = _by_expected_path(model, request, tolerance)
        else:
            found = _optimum(model, request, tolerance)
        return sampled.with_delays(model, found, delays, delay_from)

    def evaluate(
        self,
        model: PavementModel,
        policy: Any,
        *,
        tolerance: float = TOLERANCE,
        delays: ArrayLike | None = None,
        delay_from: float | None = None,
    ) -> Result:
        equation = CycleEquation(model)
        policy = model.checked_policy(policy)
        costed = integral.price(equation, policy, _checked(tolerance), Deadline())
        found = _result(equation, integral.scan(equation), costed, "evaluation")
        return sampled.with_delays(model, found, delays, delay_from)

    def simulate(
        self,
        model: PavementModel,
        policy: Any,
        seed: int,
        *,
        runs: int = sampled.RUNS,
        stepped: bool = False,
    ) -> Result:
        policy = model.checked_policy(policy)
        if checks.flag("stepped", stepped):
            return sampled.in_whole_periods(model, policy, runs, seed)
        return sampled.in_fine_steps(model, policy, runs, seed)

    def frontier(
        self,
        model: PavementModel,
        request: Request,
        *,
        parameter: str = "traffic",
        values: ArrayLike | None = None,
        detour_costs: ArrayLike | None = None,
        tolerance: float = TOLERANCE,
    ) -> Frontier:
        """Trace the best threshold over one parameter, with a curve for each detour cost."""
        known = [*(field.name for field in fields(JumpDeterioration)), *_MODEL_PARAMETERS]
        if parameter not in known:
            raise unknown_name(say("parameter"), parameter, known)
        if values is None:
            owner = model if parameter in _MODEL_PARAMETERS else model.deterioration
            values = np.unique(getattr(owner, parameter) * _USUAL_MULTIPLES)
        if detour_costs is None:
            detour_costs = [model.detour_cost]
        points = np.sort(checks.vector("values", values, each=term("point")))
        curves = checks.vector(
            "detour_costs", detour_costs, each=term("curve"), at_least=0
        ).tolist()
        solves = len(points) * len(curves)
        checks.whole(say("the number of points"), solves, at_least=1, at_most=_MOST_POINTS)
        models = [
            _varied(replace(model, detour_cost=detour_cost), parameter, value)
            for detour_cost in curves
            for value in points
        ]
        results = tuple(self.solve(each, request, tolerance=tolerance) for each in models)
        return presentation.control_chart(model, parameter, points, curves, results)

    def agreement(self, model: PavementModel, first: Result, second: Result) -> float:
        """Return the smaller of the two allowed falls, as a share of the larger."""
        if (first.policy.threshold is None) != (second.policy.threshold is None):
            return 0.0
        drops = [model.allowed_drop(each.policy) for each in (first, second)]
        return min(drops) / max(drops)


def _check_request(request: Request) -> None:
    if request.minimize not in (None, "cost"):
        raise ModelError(
            say(
                "this model minimises its cost, not {measure}: declare a limit",
                measure=request.minimize,
            )
        )
    if request.limits and request.method != "integral":
        raise ModelError(
            say("the {method} method takes no limits: use method='integral'", method=request.method)
        )


def _optimum(model: PavementModel, request: Request, tolerance: float) -> Result:
    """Find the best policy by the integral equation."""
    equation = CycleEquation(model)
    whole = integral.scan(equation)
    costed, prices = limited.optimize(equation, whole, _checked(tolerance), request)
    found = _result(equation, whole, costed, "integral")
    certificate = found.certificate
    a_limit_binds = any(prices.values())
    if a_limit_binds:
        certificate = replace(certificate, notes=notes.worded(notes.AMONG_THRESHOLDS))
    return replace(found, shadow_prices=prices, certificate=certificate)


def _by_expected_path(model: PavementModel, request: Request, tolerance: float) -> Result:
    """Find the best policy for an index that falls steadily at its mean rate."""
    steady = replace(model, deterioration=model.deterioration.expected_path())
    found = _optimum(steady, request, tolerance)
    unproven = replace(
        found.certificate, proven_optimal=False, notes=notes.worded(notes.NO_RANDOMNESS)
    )
    return replace(found, method=request.method, certificate=unproven)


def _checked(tolerance: float) -> float:
    return checks.number(
        "tolerance", tolerance, at_least=_FINEST_TOLERANCE, at_most=_COARSEST_TOLERANCE
    )


def _result(
    equation: CycleEquation, whole: CycleGrid, costed: integral.CostedPolicy, method: str
) -> Result:
    """Gather a policy's figures, with the curve of every threshold from the scan ``whole``."""
    model = equation.model
    policy = costed.policy
    metrics = limited.measures(equation, costed)
    if policy.threshold is not None:
        mean, deviation = integral.cycle_length(model, model.allowed_drop(policy))
        metrics = {"mean_interval": mean, "interval_sd": deviation, **metrics}
    levels, values = integral.values(equation, costed)
    tables, charts = presentation.cost_curve(
        model, whole.edges[1:], whole.cycles.repaired(model), policy, costed.cost
    )
    certificate = Certificate(
        "discretisation", proven_optimal=method == "integral", error_estimate=costed.error
    )
    found = presentation.result(
        model,
        policy,
        costed.cost,
        metrics,
        method=method,
        values=values,
        certificate=certificate,
        tables=tables,
        charts=charts,
        iterations=len(costed.grid.times),
    )
    return presentation.with_values(model, found, levels)


def _varied(model: PavementModel, name: str, value: float) -> PavementModel:
    """Return the model with one parameter changed, whether its own or its deterioration's."""
    change: dict[str, Any] = {name: float(value)}
    if name in _MODEL_PARAMETERS:
        return replace(model, **change)
    return replace(model, deterioration=replace(model.deterioration, **change))
