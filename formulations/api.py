"""The public calls. They check their arguments, and hand over to the model's family."""

from __future__ import annotations

import dataclasses
import inspect
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from formulations.common import progress
from formulations.common.confidence import solve_with_confidence
from formulations.common.family import Deadline, Request, family_of
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier, without_margin

Constraints: TypeAlias = Limit | Iterable[Limit]
_Answer = TypeVar("_Answer")
# The options that every model has, so that a misspelt one gets its suggestion too.
_USUAL = {
    "solve": ("method", "policy", "minimize", "time_limit"),
    "frontier": ("method", "policy", "time_limit"),
}


def solve(
    model: Model | Any,
    constraints: Constraints = (),
    method: str | None = None,
    policy: str = "randomized",
    minimize: str | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Find the best policy that meets the constraints.

    Args:
        model: A model, or a Pyomo model from :func:`formulate` with any rows added to it.
        constraints: Limits such as ``RiskLimit(0.02)``.
        method: ``"lp"``, ``"policy_iteration"``, ``"value_iteration"``, ``"integral"``, or one of a
            model's own. The default is the LP unless the problem's size would make it slow, and
            ``"integral"`` for a continuous model. ``result.method`` says which ran.
        policy: ``"randomized"`` (may treat a share of a grade), ``"deterministic"`` or
            ``"threshold"``; with rating errors also ``"history"``, which remembers past ratings.
        minimize: A measure to minimise in place of the model's own objective.
        time_limit: Seconds after which to give up with a SolverError.
        **options: Settings of one kind of model, as below.

    Keyword Args:
        tolerance: Impulse and pavement: the relative error allowed in the cost.
        seed: Leveling by ``"simulation"``, pavement by ``"monte_carlo"``: fixes the draws.
        runs: Pavement by ``"monte_carlo"``: how many paths.
        delays: Pavement: also price putting off a due repair by each of these times.
        delay_from: Pavement: the level at which that delay starts; by default the threshold.
        closest: Portfolio: if the budget is too small, return the plan that misses least.

    Example:
        >>> import infra_mdp as im
        >>> model = im.InspectionModel(
        ...     deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.3, 0.35]),
        ...     repair_costs=[0, 900, 1000, 1200, 1600], inspection_cost=30, discount_rate=0.04,
        ... )
        >>> result = im.solve(model, [im.RiskLimit(0.02)])
        >>> result.headline
        'Inspect every 2 years; repair from grade 4, and some earlier.'
        >>> round(result.objective, 2), result.certificate.proven_optimal
        (3105.27, True)

    Raises:
        InfeasibleError: No policy meets the limits.
        ModelError: The input is wrong, or too large.
        SolverError: No answer could be verified.
    """
    started = time.perf_counter()
    if hasattr(model, "read_back"):
        if as_limits(constraints) or minimize or options or method not in (None, "lp"):
            raise ModelError(
                say(
                    "a formulated LP is solved as it stands: pass constraints and minimize to "
                    "formulate(), or add Pyomo rows to it"
                )
            )
        request = Request("lp", policy=policy, deadline=_deadline(time_limit))
        return _timed(model.read_back(request), started)
    request = checked_request(model, constraints, method, policy, minimize, time_limit)
    if any(limit.confidence for limit in request.limits):
        with progress.shown(say("Solve")):
            result, _ = solve_with_margin(model, request, options)
    else:
        result = _call(
            family_of(model).solve, model.for_limits(request.limits), request, options=options
        )
    if not result.certificate.solved_by:
        certificate = dataclasses.replace(result.certificate, solved_by=(result.method,))
        result = dataclasses.replace(result, certificate=certificate)
    return _timed(model.with_limits_stated(result, request.limits), started)


def solve_with_margin(
    model: Model, request: Request, options: Mapping[str, Any]
) -> tuple[Result, tuple[Limit, ...]]:
    """Keep limits with their confidence. Every solve and evaluation shares the one deadline.

    Returns the answer, and the tighter plain limits under which it was solved.
    """
    family = family_of(model)

    def solve_under(varied: Model, limits: tuple[Limit, ...]) -> Result:
        tightened = dataclasses.replace(request, limits=limits, has_margin=True)
        return _call(family.solve, varied.for_limits(request.limits), tightened, options=options)

    def evaluate_in_time(varied: Model, policy: Any) -> Result:
        request.deadline.check()
        return evaluate_under(request.limits, varied, policy)

    return solve_with_confidence(model, request.limits, solve_under, evaluate_in_time)


def evaluate(model: Model, policy: Any, **options: Any) -> Result:
    """Return the exact figures of a given policy.

    Args:
        model: The problem.
        policy: A Result or its policy, or today's practice, such as
            ``model.threshold_policy(5, repair_from=4)`` or ``ThetaRule(0.5)``.
        **options: Settings of one kind of model, as below.

    Keyword Args:
        tolerance: Impulse and pavement: the relative error allowed in the cost.
        budget: Leveling: also give the chance that a period's bill passes this.
        start: Leveling: also forecast the bill from these counts in each grade.
        horizon: Leveling: the periods of that forecast; 30 by default.
        delays: Pavement: also price putting off a due repair by each of these times.
        delay_from: Pavement: the level at which that delay starts.

    Example:
        >>> import infra_mdp as im
        >>> model = im.read_case("deck").model
        >>> today = im.evaluate(model, model.threshold_policy(interval=5, repair_from=6))
        >>> f"{today.metrics['risk']:.1%}"
        '5.3%'
    """
    started = time.perf_counter()
    result = _call(family_of(model).evaluate, model, _policy(policy), options=options)
    return _timed(result, started)


def evaluate_under(limits: Sequence[Limit], model: Model, policy: Any) -> Result:
    """Evaluate a policy with every figure that some limits bound."""
    return family_of(model).evaluate_under(model.for_limits(limits), policy, limits)


def simulate(model: Model, policy: Any, seed: int = 0, **options: Any) -> Result:
    """Estimate a policy's figures by sampling; ``certificate.intervals`` has the 95% intervals.

    Args:
        model: The problem.
        policy: As in :func:`evaluate`.
        seed: The same seed gives the same estimate.
        **options: Settings of one kind of model, as below.

    Keyword Args:
        runs: How many independent runs.
        steps: Discrete models: the length of each run.
        warm_up: Leveling: the periods before counting starts.
        budget: Leveling: with ``start`` and ``horizon``, as in :func:`evaluate`.
        assets: Portfolio: how many assets of each class to follow.
        stepped: Pavement: take the paper's steps of one period.

    Example:
        >>> import infra_mdp as im
        >>> model = im.read_case("leveling").model
        >>> round(im.simulate(model, im.ThetaRule(0), runs=50).objective, 1)  # exactly 3.75
        3.7
    """
    started = time.perf_counter()
    seed = checks.whole("seed", seed)
    result = _call(family_of(model).simulate, model, _policy(policy), seed, options=options)
    return _timed(result, started)


def frontier(
    model: Model,
    constraints: Constraints = (),
    method: str | None = None,
    policy: str = "randomized",
    time_limit: float | None = None,
    **options: Any,
) -> Frontier:
    """Trace the model's trade-off curve, such as cost against risk, under the constraints.

    Args:
        model: The problem.
        constraints: Limits that hold at every point. One on the curve's own measure is marked.
        method: With ``policy`` and ``time_limit``, as in :func:`solve`.
        **options: Settings of one kind of model, as below.

    Keyword Args:
        measure: Inspection, aggregated and general MDPs: whose upper limit moves. Portfolio:
            "spending_change" gives cost against a steady budget.
        levels: The levels of that limit.
        points: How many levels, or budgets, to spread out if none are given.
        budgets: Portfolio: the flat budgets to try.
        thetas: Leveling: the paper's rules to show beside the curve.
        parameter: Impulse and pavement: the input to vary.
        values: Its values.
        detour_costs: Pavement: a curve for each.
        tolerance: Leveling, impulse and pavement: the error allowed.

    Example:
        >>> import infra_mdp as im
        >>> curve = im.frontier(im.read_case("deck").model, levels=[0.002, 0.02])
        >>> curve.table()["objective"].round().tolist()
        [318.0, 305.0]
    """
    family = family_of(model)
    request = checked_request(model, constraints, method, policy, None, time_limit)
    plain = dataclasses.replace(
        request, limits=tuple(x.with_confidence(None) for x in request.limits)
    )
    curve = _call(family.frontier, model.for_limits(request.limits), plain, options=options)
    if any(limit.confidence for limit in request.limits):
        curve = without_margin(curve)
    return model.with_lives(curve)


def formulate(
    model: Model, constraints: Constraints = (), minimize: str | None = None, **options: Any
) -> Any:
    """Return the linear program as a Pyomo model, to read, extend, write out or :func:`solve`.

    Args:
        model: A discrete model.
        constraints: With ``minimize``, as in :func:`solve`.
        **options: Which LP, where a model has several; by default the best.

    Keyword Args:
        interval: Inspection: the survey interval.
        critical_grade: Aggregated: the grade at which subsystems are repaired.
        target: Leveling: what the variance is measured about.

    Example:
        >>> import infra_mdp as im
        >>> import pyomo.environ as pyo
        >>> lp = im.formulate(im.read_case("deck").model, interval=2)
        >>> lp.crew = pyo.Constraint(expr=lp.occupation[7, "repair"] <= 0.01)
        >>> im.solve(lp).shadow_prices["crew"] < 0
        True
    """
    import pyomo.environ  # noqa: F401  (registers the writers that the model's write() needs)

    family, limits = family_of(model), as_limits(constraints)
    model.check_limits(limits)
    if any(limit.confidence for limit in limits):
        raise ModelError(say("a limit with a confidence takes several LPs: use solve, or drop it"))
    request = Request("lp", limits, minimize=minimize)
    return _call(family.formulate, model.for_limits(limits), request, options=options)


def checked_request(
    model: Model,
    constraints: Constraints,
    method: str | None,
    policy: str,
    minimize: str | None,
    time_limit: float | None,
) -> Request:
    """Check the arguments that every solve has."""
    family = family_of(model)
    if method is not None and method not in family.methods:
        raise unknown_name(say("method"), method, family.methods)
    if policy == "history" and policy not in family.policies:
        raise ModelError(say("policy='history' is for an InspectionModel with rating_errors"))
    if policy not in family.policies:
        raise unknown_name(say("class of policy"), policy, family.policies)
    if minimize is not None:
        checks.text("minimize", minimize)
    limits = tuple(each.with_users_words(model.users_measures) for each in as_limits(constraints))
    model.check_limits(limits)
    chosen = method or family.default_method(model, limits)
    return Request(chosen, limits, policy, minimize, _deadline(time_limit), is_default=not method)


def _deadline(time_limit: float | None) -> Deadline:
    if time_limit is None:
        return Deadline()
    return Deadline(checks.number("time_limit", time_limit, above=0))


def _policy(policy: Any) -> Any:
    return policy.policy if isinstance(policy, Result) else policy


def _call(function: Callable[..., _Answer], *arguments: Any, options: Mapping[str, Any]) -> _Answer:
    parameters = inspect.signature(function).parameters.values()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
        for name in options:
            if name not in known:
                raise unknown_name(
                    say("{call} option", call=function.__name__),
                    name,
                    [*known, *_USUAL.get(function.__name__, ())],
                )
    with progress.shown(function.__name__.capitalize()):
        return function(*arguments, **options)


def _timed(result: Result, started: float) -> Result:
    timings = {**result.timings, "total": time.perf_counter() - started}
    return dataclasses.replace(result, timings=timings)
