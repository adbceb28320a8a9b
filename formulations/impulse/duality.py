"""A bound on every rule that meets the limits, and the limits' prices, from the integral equation.

Charging each limit at a price gives a model without limits. Its optimum, less what the limits
allow, is a lower bound (weak duality). The bound is highest where the charged model's best rule
just meets the limit, and that price is the shadow price.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

from formulations.common.family import Request
from formulations.impulse.charging import best_charged
from mdp_models.core.limits import Limit
from mdp_models.impulse import ImpulseModel

# These three are in the logarithm of a price.
_FIRST_STEP = 0.1  # The LP's own price should be near, so look within about 10% of it first.
_MOST_STEPS = 5  # Steps double, so the last reaches a factor of about 5.
_PRICE_ERROR = 0.002  # The bound is flat at its top, so a finer price would add little to it.


@dataclass(frozen=True)
class Dual:
    """A cost that no rule within the limits beats, and d cost / d level for each limit."""

    bound: float
    shadow_prices: Mapping[str, float]


def best_dual(
    model: ImpulseModel, request: Request, rough: Mapping[str, float], tolerance: float
) -> Dual:
    """Sharpen rough shadow prices one at a time, and return them with the highest bound seen."""
    prices = dict(rough)
    bounds = []
    binding = [limit for limit in request.limits if prices[limit.name]]

    def excess(log_factor: float, limit: Limit) -> float:
        """Return the cost of how far the best rule passes a limit, at a factor on its price."""
        trial = {**prices, limit.name: prices[limit.name] * math.exp(log_factor)}
        bound, levels = _charged_optimum(model, request, trial, tolerance)
        bounds.append(bound)
        return (_level(limit, trial[limit.name]) - levels[limit.measure]) * trial[limit.name]

    # One price moves the best level of the others, so make a pass for each limit that binds.
    for _ in binding:
        for limit in binding:
            prices[limit.name] *= math.exp(_root_near_zero(partial(excess, limit=limit)))
    if not bounds:
        bound, _levels = _charged_optimum(model, request, prices, tolerance)
        bounds.append(bound)
    return Dual(max(bounds), prices)


def _root_near_zero(excess: Callable[[float], float]) -> float:
    """Return where a falling function crosses 0, stepping out from 0; or 0 if none is found."""
    from scipy.optimize import brentq

    excess = cache(excess)  # Each value takes a whole solve.
    near = 0.0
    far = math.copysign(_FIRST_STEP, excess(near))
    for _ in range(_MOST_STEPS):
        if excess(near) * excess(far) <= 0:
            return float(brentq(excess, near, far, xtol=_PRICE_ERROR))
        near = far
        far = 2 * far
    return 0.0


def _level(limit: Limit, price: float) -> float:
    """Return the level of the side that a price belongs to: at_most if raising it saves cost."""
    sign = 1 if price < 0 else -1
    return dict(limit.sides()).get(sign, 0.0)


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
