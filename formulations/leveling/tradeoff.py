"""The Pareto frontier of mean and variance, with the paper's rules beside it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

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
from mdp_models.leveling.policy import ThetaRule
from mdp_models.leveling.presentation.frontier import frontier

MOST_STOCKS_KEPT = 10_000

_AXES = ("mean", "variance")
_SAME = 1e-9


def trace(
    model: LevelingModel, request: Request, rules: Sequence[ThetaRule], tolerance: float
) -> Frontier:
    """Trace the frontier under the limits on other measures, and mark any on its own axes."""
    optimizer = LevelingOptimizer(model, request)
    measures = optimizer.measures
    others = [limit for limit in request.limits if limit.measure not in _AXES]
    corners = _corners(optimizer, others, tolerance)
    rule_rows = [_beside(optimizer, rule, others) for rule in rules]
    points = np.array([_point(measures, corner) for corner in corners])
    steadier = points[:, 1] < np.minimum.accumulate(np.append(np.inf, points[:-1, 1]))
    dearer = np.diff(points[:, 0], append=np.inf) > _SAME * measures.spread
    kept = np.flatnonzero(steadier & dearer)
    is_small = len(measures.space.stocks) <= MOST_STOCKS_KEPT
    results = tuple(_result(optimizer, corners[k], others) for k in kept if is_small)
    return frontier(model, points, points[kept], rule_rows, _declared(optimizer), results)


def _corners(
    optimizer: LevelingOptimizer, limits: Sequence[Limit], tolerance: float
) -> list[Proven]:
    """Return vertices from the cheapest to the steadiest, each with the bound of its own line."""
    if (edge := optimizer.edge(limits)) is None:
        raise optimizer.infeasible(limits)
    steadiest = edge.least_variance()
    cheapest, *inner, _ = edge.trace(steadiest.optimum, tolerance)
    return [
        Proven(cheapest, cheapest.bound, cheapest.prices),
        *(Proven(each, each.variance - each.gap, each.prices) for each in inner),
        steadiest,
    ]


def _point(measures: Measures, corner: Proven) -> tuple[float, float]:
    mean = measures.centre + measures.spread * corner.optimum.mean
    return max(mean, 0), measures.spread**2 * max(corner.optimum.variance, 0)


def _result(optimizer: LevelingOptimizer, corner: Proven, limits: Sequence[Limit]) -> Result:
    goal = "variance" if corner.optimum.objective[SQUARE] else "mean"
    said = [notes.STEADIEST_FOR_ITS_MEAN] * (goal == "variance")
    return optimizer.result(optimizer.answer(corner, goal, limits), said)


def _beside(
    optimizer: LevelingOptimizer, rule: ThetaRule, limits: Sequence[Limit]
) -> dict[str, Any]:
    """Return a rule's figures and, if it meets the limits, the least variance for its mean."""
    measures = optimizer.measures
    metrics = Evaluation.of(measures, rule).metrics
    row = {"theta": rule.theta, "mean": metrics["mean"], "variance": metrics["variance"]}
    if violation(metrics, limits, measures.spread) <= MOST_VIOLATION and (
        edge := optimizer.edge(as_limits([*limits, MeanCostLimit(metrics["mean"])]))
    ):
        row["least variance"] = least = _point(measures, edge.least_variance())[1]
        is_same = abs(row["variance"] - least) <= MOST_VIOLATION * measures.spread**2
        row["gain"] = 0.0 if is_same else 1 - least / row["variance"]
    return row


def _declared(optimizer: LevelingOptimizer) -> Result | InfeasibleError | None:
    """Return the best policy under any limits on the frontier's own axes."""
    limits = optimizer.request.limits
    if not (own := {limit.measure for limit in limits if limit.measure in _AXES}):
        return None
    try:
        return optimizer.result(
            optimizer.solve("mean" if "variance" in own else "variance", limits)
        )
    except InfeasibleError as error:
        return error
