"""A leveling policy's long-run figures, in numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_models.core.arrays import Bools, Floats

# Bills that differ by this share are one sum of repair costs, rounded in another order.
_SAME_COST = 1e-12


def passes(costs: Floats, budget: float) -> Bools:
    """Mark the costs above a budget; three repairs at 0.1 do not pass 0.3."""
    return costs > budget * (1 + _SAME_COST)


@dataclass(frozen=True, eq=False)
class CostLaw:
    """Each cost that a period can have, ascending, with its long-run chance."""

    costs: Floats
    chances: Floats

    @classmethod
    def of(cls, costs: Floats, weights: Floats) -> CostLaw:
        """Gather weighted costs, merging those that differ only by rounding."""
        values, index = np.unique(costs[weights > 0], return_inverse=True)
        is_new = np.diff(values, prepend=-1) > _SAME_COST * values
        merged_index = (np.cumsum(is_new) - 1)[index]
        chances = np.bincount(merged_index, weights[weights > 0])
        return cls(values[is_new], chances / chances.sum())

    def metrics(self, risk: float, budgets: Mapping[str, float]) -> dict[str, float]:
        """Return the named figures of a result."""
        mean = float(self.chances @ self.costs)
        variance = float(self.chances @ (self.costs - mean) ** 2)
        overruns = {
            name: float(self.chances @ passes(self.costs, budget))
            for name, budget in budgets.items()
        }
        deviation = math.sqrt(variance)
        return {
            "mean": mean,
            "variance": variance,
            "standard_deviation": deviation,
            "risk": risk,
            **overruns,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRun:
    """What a policy comes to. A simulation knows no occupation of the policy's choices.

    Attributes:
        budgets: The budget behind each overrun among the ``metrics``.
        occupation: The long-run chance of each row of the policy's ``listing``.
    """

    policy: Any
    law: CostLaw
    metrics: Mapping[str, float]
    budgets: Mapping[str, float]
    occupation: Floats | None = None


@dataclass(frozen=True)
class RuleBesideFrontier:
    """A theta rule's figures, and how much steadier the frontier is at no greater mean.

    Attributes:
        least_variance: The frontier's variance there. None if the rule misses a limit.
        gain: The share of the rule's variance that the frontier saves.
    """

    theta: float
    mean: float
    variance: float
    least_variance: float | None = None
    gain: float = 0.0
