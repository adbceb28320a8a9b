"""The best policy along a path that repairs one more group of assets at each whole step.

A policy is judged by its uses: the long-run share of surveys that find each true grade and take
each action, by [true grade][action] and flattened.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.inspection.rated import RatedSurvey

# How far inside a limit a search aims, as a share of it. It is well above rounding, so that the
# exact check agrees, and too small to show in a cost.
INSIDE = 1e-10
# Where a limit binds is found far more finely than that margin, so as not to use it up.
_POSITION_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise costs @ uses, while weights @ uses <= levels. Each side of a limit is one row."""

    costs: Floats
    weights: Floats
    levels: Floats

    @classmethod
    def of(
        cls, survey: RatedSurvey, objective: str, limits: Sequence[Limit], sign: int = 1
    ) -> Goal:
        """Divide each side of each limit by its level. A ``sign`` of -1 maximises the objective."""
        for name in (objective, *(limit.measure for limit in limits)):
            if name not in survey.measures:
                raise unknown_name(say("measure"), name, survey.measures)
        costs = sign * survey.measures[objective].ravel()
        weights = []
        levels = []
        for limit in limits:
            for side, level in limit.sides():  # 1 for "at most", and -1 for "at least"
                scale = side / (abs(level) or 1)
                weights.append(scale * survey.measures[limit.measure].ravel())
                levels.append(scale * level)
        return cls(costs, np.array(weights).reshape(len(levels), len(costs)), np.array(levels))

    def excess(self, uses: Floats) -> Floats:
        """Return how far each side of a limit is passed, as a share of its level."""
        return self.weights @ uses - self.levels

    def cost(self, uses: Floats) -> float:
        """Return the objective, or infinity past a limit."""
        keeps_limits = self.excess(uses).max(initial=0) <= INSIDE
        return float(self.costs @ uses) if keeps_limits else np.inf


def shares_at(position: float, count: int) -> Floats:
    """Return the share to repair of each group, in the path's order: [1, 0.5, 0] at 1.5."""
    return np.clip(position - np.arange(count, dtype=float), 0, 1)


def best_position(
    uses_at: Callable[[float], Floats], goal: Goal, positions: Iterable[float]
) -> tuple[float, float]:
    """Return the least cost with its position: one of those given, or where a limit binds."""
    uses_at = functools.cache(uses_at)

    def excess_over_aim(position: float, side: int) -> float:
        return float(goal.excess(uses_at(position))[side]) + INSIDE

    given = sorted(set(positions))
    binding = []
    for left, right in itertools.pairwise(given):
        for side in range(len(goal.levels)):
            is_crossed = excess_over_aim(left, side) * excess_over_aim(right, side) < 0
            if is_crossed:
                crossing = brentq(
                    excess_over_aim, left, right, args=(side,), xtol=_POSITION_TOLERANCE
                )
                binding.append(crossing)
    return min((goal.cost(uses_at(position)), position) for position in [*given, *binding])
