"""The public calls for the pavement model."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.family import Deadline, Family, Request
from formulations.common.sampling import confidence_interval, sampling_certificate
from formulations.pavement import integral, limited, paths
from formulations.pavement.cycle import Cycles, at_the_bottom, bounded
from formulations.pavement.volterra import CycleEquation, CycleGrid
from mdp_models.core import checks, notes
from mdp_models.core.errors import ModelError, SolverError, unknown_name
from mdp_models.core.result import Certificate, Result
from mdp_models.core.studies import Frontier
from mdp_models.pavement import JumpDeterioration, PavementModel, PavementPolicy, presentation

TOLERANCE = 1e-6
_RUNS = 20_000
_SAMPLED_THRESHOLDS = 900
_MOST_POINTS = 1_000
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
        runs: int = _RUNS,
        seed: int = 0,
        delays: ArrayLike | None = None,
        delay_from: float | None = None,
    ) -> Result:
        if request.minimize not in (None, "cost"):
            raise ModelError(
                f"this model minimises its cost, not {request.minimize}: declare a limit"
            )
        if request.limits and request.method != "integral":
            raise ModelError(f"the {request.method} method takes no limits: use method='integral'")
        if request.method == "monte_carlo":
            found = _by_monte_carlo(model, runs, checks.whole("seed", seed), request.deadline)
        elif request.method == "expected_path":
            steady = replace(model, deterioration=model.deterioration.expected_path())
            found = _optimum(steady, request, tolerance)
            doubt = replace(found.certificate, proven_optimal=False, notes=(notes.NO_RANDOMNESS,))
            found = replace(found, method=request.method, certificate=doubt)
        else:
            found = _optimum(model, request, tolerance)
        return _with_delays(model, found, delays, delay_from)

    def evaluate(
        self,
        model: PavementModel,
        policy: Any,
        *,
        tolerance: float = TOLERANCE,
        delays: ArrayLike | None = None,
        delay_from: float | None = None,
    ) -> Result:
        equation, policy = CycleEquation(model), model.checked_policy(policy)
        priced = integral.price(equation, policy, _checked(tolerance), Deadline())
        found = _result(equation, integral.scan(equation), priced, "evaluation")
        return _with_delays(model, found, delays, delay_from)

    def simulate(
        self,
        model: PavementModel,
        policy: Any,
        seed: int,
        *,
        runs: int = _RUNS,
        stepped: bool = False,
    ) -> Result:
        policy = model.checked_policy(policy)
        drop = model.allowed_drop(policy)
        if checks.flag("stepped", stepped):
            batches = paths.stepped_cycles(model, np.array([drop]), runs, seed, Deadline())
            return _sampled(model, policy, _column(batches, 0), "simulation", {}, (notes.STEPPED,))
        cycles, lengths, failed = paths.fine_cycles(model, drop, runs, np.random.default_rng(seed))
        risk = {} if model.failure_level is None else {"risk": cycles.share_samples(policy, failed)}
        if policy.threshold is None:
            return _sampled(model, policy, cycles, "simulation", risk)
        table, chart = presentation.repair_times(model, lengths)
        found = _sampled(model, policy, cycles, "simulation", {"mean_interval": lengths, **risk})
        return replace(found, tables={"repair_times": table}, charts={"repair_times": chart})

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
        known = [field.name for field in fields(JumpDeterioration)] + [*_MODEL_PARAMETERS]
        if parameter not in known:
            raise unknown_name("parameter", parameter, known)
        if values is None:
            present = getattr(
                model if parameter in _MODEL_PARAMETERS else model.deterioration, parameter
            )
            values = np.unique(present * np.linspace(0.1, 2, 20))
        points = np.sort(checks.vector("values", values, each="point"))
        tolls = [model.detour_cost] if detour_costs is None else detour_costs
        tolls = checks.vector("detour_costs", tolls, each="curve", at_least=0).tolist()
        checks.whole(
            "the number of points", len(points) * len(tolls), at_least=1, at_most=_MOST_POINTS
        )
        models = [
            _varied(replace(model, detour_cost=t), parameter, x) for t in tolls for x in points
        ]
        results = tuple(self.solve(each, request, tolerance=tolerance) for each in models)
        return presentation.control_chart(model, parameter, points, tolls, results)

    def agreement(self, model: PavementModel, first: Result, second: Result) -> float:
        """Return the smaller of the two allowed falls, as a share of the larger."""
        if (first.policy.threshold is None) != (second.policy.threshold is None):
            return 0.0
        drops = [model.allowed_drop(each.policy) for each in (first, second)]
        return min(drops) / max(drops)


def _optimum(model: PavementModel, request: Request, tolerance: float) -> Result:
    equation = CycleEquation(model)
    whole = integral.scan(equation)
    priced, prices = limited.optimize(equation, whole, _checked(tolerance), request)
    found = _result(equation, whole, priced, "integral")
    certificate = replace(found.certificate, notes=(notes.AMONG_THRESHOLDS,) * any(prices.values()))
    return replace(found, shadow_prices=prices, certificate=certificate)


def _checked(tolerance: float) -> float:
    return checks.number("tolerance", tolerance, at_least=1e-9, at_most=0.1)


def _result(
    equation: CycleEquation, whole: CycleGrid, priced: integral.CostedPolicy, method: str
) -> Result:
    model, policy, cost = equation.model, priced.policy, priced.cost
    metrics = limited.measures(equation, priced)
    if policy.threshold is not None:
        mean, deviation = integral.cycle_length(model, model.allowed_drop(policy))
        metrics = {"mean_interval": mean, "interval_sd": deviation, **metrics}
    levels, values = integral.values(equation, priced)
    tables, charts = presentation.cost_curve(
        model, whole.edges[1:], whole.cycles.repaired(model), policy, cost
    )
    found = presentation.result(
        model,
        policy,
        cost,
        metrics,
        method=method,
        values=values,
        certificate=Certificate(
            "discretisation", method == "integral", error_estimate=priced.error
        ),
        tables=tables,
        charts=charts,
        iterations=len(priced.grid.times),
    )
    return presentation.with_values(model, found, levels)


def _by_monte_carlo(model: PavementModel, runs: int, seed: int, deadline: Deadline) -> Result:
    drops = np.linspace(0, model.span, _SAMPLED_THRESHOLDS + 1)[1:]
    batches = paths.stepped_cycles(model, drops, runs, seed, deadline)
    pooled = Cycles(batches.user_costs.mean(axis=0), batches.spent.mean(axis=0))
    costs = pooled.repaired(model)
    best = int(costs.argmin())
    policy = PavementPolicy(model.restored_level - float(drops[best]))
    if pooled.abandoned(model)[-1] < costs[best]:
        policy, best = PavementPolicy(None), -1
    elif best == len(drops) - 1:
        raise at_the_bottom(model)
    elif best == 0:
        raise SolverError(
            "the best threshold is within one step of a repair: use method='integral'"
        )
    found = _sampled(model, policy, _column(batches, best), "monte_carlo", {}, (notes.STEPPED,))
    tables, charts = presentation.cost_curve(model, drops, costs, policy, found.objective)
    return replace(found, tables=tables, charts=charts, iterations=runs)


def _column(batches: Cycles, index: int) -> Cycles:
    return Cycles(batches.user_costs[:, index], batches.spent[:, index])


def _sampled(
    model: PavementModel,
    policy: PavementPolicy,
    cycles: Cycles,
    method: str,
    samples: dict[str, Any],
    said: tuple[str, ...] = (),
) -> Result:
    costs = cycles.cost_samples(model, policy)
    cost = bounded(costs.mean())
    certificate = sampling_certificate({"objective": costs, **samples}, said)
    means = {name: each.mean() for name, each in samples.items()}
    charts = presentation.runs_chart(model, costs)
    return presentation.result(
        model, policy, cost, means, method=method, certificate=certificate, charts=charts
    )


def _with_delays(model: PavementModel, found: Result, delays: Any, level: float | None) -> Result:
    """Add the cost of putting off a due repair: users' costs meanwhile, less interest saved."""
    if delays is None:
        if level is not None:
            raise ModelError("delay_from needs delays too")
        return found
    if found.policy.threshold is None:
        raise ModelError("this policy never repairs, so no repair can be delayed: drop delays")
    scale = {"at_least": model.lowest_level, "at_most": found.policy.threshold}
    level = found.policy.threshold if level is None else checks.number("delay_from", level, **scale)
    rows, after_repair = [], found.objective + model.full_repair_cost
    for delay in checks.vector("delays", delays, each="delay", at_least=0):
        rng = np.random.default_rng(0)
        samples = paths.waiting_costs(model, model.restored_level - level, delay, _RUNS, rng)
        samples += np.expm1(-model.discount_rate * delay) * after_repair
        rows.append((delay, samples.mean(), *confidence_interval(samples)))
    return presentation.with_delays(model, found, level, np.array(rows)) if rows else found


def _varied(model: PavementModel, name: str, value: float) -> PavementModel:
    change: dict[str, Any] = {name: float(value)}
    if name in _MODEL_PARAMETERS:
        return replace(model, **change)
    return replace(model, deterioration=replace(model.deterioration, **change))
