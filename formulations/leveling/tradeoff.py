"""The Pareto frontier of mean and variance, with the paper's rules beside it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.common.family import Request
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.measures import SQUARE, Measures, violation
from formulations.leveling.optimum import LevelingOptimizer
from formulations.leveling.variance import Proven
from mdp_models.core import notes
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.limits import Limit, MeanCostLimit, as_limits
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import RuleBesideFrontier
from mdp_models.leveling.policy import ThetaRule
from mdp_models.leveling.presentation.frontier import frontier

MOST_STOCKS_KEPT = 10_000  # Past this, a policy for each point would swell the saved frontier.

_AXES = ("mean", "variance")
# Means within this share of the spread are one point: the solvers resolve no finer.
_SAME_MEAN = 1e-9


def trace(
    model: LevelingModel, request: Request, rules: Sequence[ThetaRule], tolerance: float
) -> Frontier:
    """Trace the frontier under the limits on other measures, and mark any on its own axes."""
    optimizer = LevelingOptimizer(model, request)
    measures = optimizer.measures
    others = [limit for limit in request.limits if limit.measure not in _AXES]
    corners = _corners(optimizer, others, tolerance)
    beside = [_beside(optimizer, rule, others) for rule in rules]
    points = np.array([_point(measures, corner) for corner in corners])
    means, variances = points.T
    # Keep a corner if it is steadier than all before it, and cheaper than the next.
    least_before = np.minimum.accumulate(np.append(np.inf, variances[:-1]))
    is_steadier = variances < least_before
    is_cheaper = np.diff(means, append=np.inf) > _SAME_MEAN * measures.spread
    kept = np.flatnonzero(is_steadier & is_cheaper)
    results: tuple[Result, ...] = ()
    if len(measures.space.stocks) <= MOST_STOCKS_KEPT:
        results = tuple(_result(optimizer, corners[k], others) for k in kept)
    return frontier(model, points, points[kept], beside, _declared(optimizer), results)


def _corners(
    optimizer: LevelingOptimizer, limits: Sequence[Limit], tolerance: float
) -> list[Proven]:
    """Return vertices from the cheapest to the steadiest, each with the bound of its own line."""
    edge = optimizer.edge(limits)
    if edge is None:
        raise optimizer.infeasible(limits)
    steadiest = edge.least_variance()
    cheapest, *inner, _ = edge.trace(steadiest.optimum, tolerance)
    return [
        Proven(cheapest, cheapest.bound, cheapest.prices),
        *(Proven(each, each.variance - each.gap, each.prices) for each in inner),
        steadiest,
    ]


def _point(measures: Measures, corner: Proven) -> tuple[float, float]:
    """Return a corner's mean and variance in the user's units."""
    mean = measures.centre + measures.spread * corner.optimum.mean
    return max(mean, 0), measures.spread**2 * max(corner.optimum.variance, 0)


def _result(optimizer: LevelingOptimizer, corner: Proven, limits: Sequence[Limit]) -> Result:
    """Report a corner as the optimum of what was minimised to find it."""
    if not corner.optimum.objective[SQUARE]:
        return optimizer.result(optimizer.answer(corner, "mean", limits))
    answer = optimizer.answer(corner, "variance", limits)
    return optimizer.result(answer, [notes.STEADIEST_FOR_ITS_MEAN])


def _beside(
    optimizer: LevelingOptimizer, rule: ThetaRule, limits: Sequence[Limit]
) -> RuleBesideFrontier:
    """Return a rule's figures and, if it meets the limits, the least variance for its mean."""
    measures = optimizer.measures
    metrics = Evaluation.of(measures, rule).metrics
    mean = metrics["mean"]
    variance = metrics["variance"]
    edge = None
    if violation(metrics, limits, measures.spread) <= MOST_VIOLATION:
        edge = optimizer.edge(as_limits([*limits, MeanCostLimit(mean)]))
    if edge is None:
        return RuleBesideFrontier(rule.theta, mean, variance)
    _, least_variance = _point(measures, edge.least_variance())
    is_same = abs(variance - least_variance) <= MOST_VIOLATION * measures.spread**2
    gain = 0.0 if is_same else 1 - least_variance / variance
    return RuleBesideFrontier(rule.theta, mean, variance, least_variance, gain)


def _declared(optimizer: LevelingOptimizer) -> Result | InfeasibleError | None:
    """Return the best policy under any limits on the frontier's own axes."""
    limits = optimizer.request.limits
    limited_axes = {limit.measure for limit in limits if limit.measure in _AXES}
    if not limited_axes:
        return None
    goal = "mean" if "variance" in limited_axes else "variance"
    try:
        return optimizer.result(optimizer.solve(goal, limits))
    except InfeasibleError as error:
        return error
