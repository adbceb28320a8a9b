"""A bound on every rule that meets the limits, and the limits' prices, from the integral equation.

Charging each limit at a price gives a model without limits. Its optimum, less what the limits
allow, is a lower bound (weak duality). The bound is highest where the charged model's best rule
just meets the limit, and that price is the shadow price.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

from formulations.common.family import Request
from formulations.impulse.charging import best_charged
from mdp_models.core.limits import Limit
from mdp_models.impulse import ImpulseModel

_FIRST_STEP = 0.1
_MOST_STEPS = 5
_PRICE_ERROR = 0.002


@dataclass(frozen=True)
class Dual:
    """A cost that no rule within the limits beats, and d cost / d level for each limit."""

    bound: float
    shadow_prices: Mapping[str, float]


def best_dual(
    model: ImpulseModel, request: Request, rough: Mapping[str, float], tolerance: float
) -> Dual:
    """Sharpen rough shadow prices one at a time, and return them with the highest bound seen."""
    from scipy.optimize import brentq

    prices, bounds = dict(rough), []
    binding = [limit for limit in request.limits if prices[limit.name]]

    def excess(log_factor: float, limit: Limit) -> float:
        """Return how far the best rule passes a limit, with its price raised by a factor."""
        trial = {**prices, limit.name: prices[limit.name] * math.exp(log_factor)}
        bound, levels = _charged_optimum(model, request, trial, tolerance)
        bounds.append(bound)
        return (_level(limit, trial[limit.name]) - levels[limit.measure]) * trial[limit.name]

    for limit in binding * len(binding):
        known = cache(partial(excess, limit=limit))
        near, far = 0.0, math.copysign(_FIRST_STEP, known(0.0))
        for _ in range(_MOST_STEPS):
            if known(near) * known(far) <= 0:
                prices[limit.name] *= math.exp(brentq(known, near, far, xtol=_PRICE_ERROR))
                break
            near, far = far, 2 * far
    return Dual(max(bounds or [_charged_optimum(model, request, prices, tolerance)[0]]), prices)


def _level(limit: Limit, price: float) -> float:
    """Return the side of a limit that a price belongs to."""
    return dict(limit.sides()).get(1 if price < 0 else -1, 0.0)


def _charged_optimum(
    model: ImpulseModel, request: Request, prices: Mapping[str, float], tolerance: float
) -> tuple[float, Mapping[str, float]]:
    """Return the bound at some prices, and the measures of the rule that is best at them."""
    weights = {"user_cost": 1.0, "inspection_cost": 1.0, "repair_cost": 1.0, "risk": 0.0}
    for limit in request.limits:
        weights[limit.measure] -= prices[limit.name]
    best = best_charged(model, weights, tolerance, request.deadline)
    allowed = sum(prices[each.name] * _level(each, prices[each.name]) for each in request.limits)
    return best.bound + allowed, best.measures
