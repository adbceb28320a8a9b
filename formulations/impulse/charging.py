"""The best rule when each measure is charged at a weight: a model without limits.

A weight on the risk is a step in the user cost at the failure level, as the risk is the discounted
share of time spent past it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse import integral
from formulations.impulse.equations import COSTS
from formulations.impulse.scales import ModelScales
from mdp_models.core.cost_functions import CostFunction, vectorised
from mdp_models.impulse import ImpulseModel, ImpulsePolicy

MEASURES = (*COSTS, "risk")
# A cost is recovered by dividing by its weight. This share of the largest weight keeps 7 digits.
_LEAST_WEIGHT = 1e-9
# A solve may miss its tolerance by this factor. A rough rule still serves a search, and its error
# counts against the bound that it gives.
SPARE = 100


@dataclass(frozen=True, eq=False)
class Charged:
    """The best rule at some weights.

    Attributes:
        answer: The charged model's answer.
        measures: Its rule's figures in the model itself.
        bound: A weighted sum of the measures that no rule beats.
    """

    answer: integral.SolvedRule
    measures: Mapping[str, float]
    bound: float


def best_charged(
    model: ImpulseModel,
    weights: Mapping[str, float],
    tolerance: float,
    deadline: Deadline,
    guess: ImpulsePolicy | None = None,
) -> Charged:
    """Minimise the weighted sum of the measures. Inspections must have a weight above 0."""
    least = _LEAST_WEIGHT * max(abs(weights[name]) for name in COSTS)
    too_light = [name for name in COSTS if abs(weights[name]) < least]
    weights = {**weights, **dict.fromkeys(too_light, least)}
    scales = ModelScales(_charged(model, weights))
    answer = integral.optimise(scales, tolerance, deadline, SPARE, guess)
    # Undo the charges, to recover the figures of the rule in the model itself.
    measures = {"risk": 0.0, **answer.priced.measures()}
    measures["user_cost"] -= weights["risk"] * measures["risk"] + _offset(weights)
    for name in COSTS:
        measures[name] /= weights[name]
    bound = answer.priced.objective - answer.error - _offset(weights)
    return Charged(answer, measures, bound)


def _offset(weights: Mapping[str, float]) -> float:
    """Return a constant that offsets any reward for risk: a sum near 0 has no relative error."""
    return max(-weights["risk"], 0)


def _charged(model: ImpulseModel, weights: Mapping[str, float]) -> ImpulseModel:
    """Return the model whose cost is the weighted sum of the measures, plus the offset."""

    def weighted(name: str, cost: CostFunction) -> Any:
        checked = vectorised(name, cost, may_overflow=True)
        return lambda levels: weights[name] * checked(levels)

    usual = weighted("user_cost", model.user_cost)
    failure = np.inf if model.failure_level is None else model.failure_level
    # Paying the discount rate per unit of time for ever is worth 1 now.
    when_sound = _offset(weights) * model.discount_rate
    when_failed = when_sound + weights["risk"] * model.discount_rate
    return replace(
        model,
        user_cost=lambda z: usual(z) + np.where(z > failure, when_failed, when_sound),
        inspection_cost=weights["inspection_cost"] * model.inspection_cost,
        repair_cost=None,
        repair_methods=[replace(x, cost=weighted("repair_cost", x.cost)) for x in model.repairs],
    )
