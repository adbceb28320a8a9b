"""A prior, as the searches take it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.estimation.optimum import Expansion


@dataclass(frozen=True, eq=False)
class NormalPrior:
    """A normal law of the first parameters of a search. One of no parameters says nothing.

    Attributes:
        mean: Of those parameters.
        precision: The inverse of their covariance. It is zero for any that are left free.
    """

    mean: Floats
    precision: Floats

    def value(self, point: Floats) -> float:
        """Return the log density, less that at the mean."""
        gap = point[: len(self.mean)] - self.mean
        return -float(gap @ self.precision @ gap) / 2

    def slopes(self, point: Floats) -> Floats:
        """Return the gradient of ``value``."""
        count = len(self.mean)
        return np.pad(self.precision @ (self.mean - point[:count]), (0, len(point) - count))

    def information(self, point: Floats) -> Floats:
        """Return minus the Hessian of ``value``."""
        return np.pad(self.precision, (0, len(point) - len(self.mean)))

    def added_to(self, local: Expansion, point: Floats) -> Expansion:
        """Return a log-likelihood's expansion at a point, with this log density added."""
        return Expansion(
            local.value + self.value(point),
            local.slopes + self.slopes(point),
            local.information + self.information(point),
        )


NO_PRIOR = NormalPrior(np.zeros(0), np.zeros((0, 0)))
