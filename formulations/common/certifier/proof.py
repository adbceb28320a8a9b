"""The tolerances of every proof, and the certificate that states one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.core.result import Certificate

MOST_GAP = 1e-7
"""How far an optimal objective may lie from its bound, as a share of its terms."""
MOST_VIOLATION = 1e-8
"""How far a limit may be passed, as a share of its level or of its terms."""
MOST_ERROR = 1e-8
"""How far a policy's stated figure may lie from its true one, as a share of its terms."""
FINEST_LEVEL = 1e-6
"""A figure under this share of a measure's least amount is judged as if it were that large."""
CANCELLED = 2.0**-44
"""A cycle that gains under this share of its terms, some 250 roundings, is taken to break even."""

EPSILON = float(np.finfo(float).eps)


class PrecisionError(SolverError):
    """Rounding defeated a computation, which more careful arithmetic may yet manage."""


def rounding(terms: Any) -> Any:
    """Bound the error of a sum of products, as a share of its terms' sizes.

    This is twice the textbook bound, to cover the rounding of the chances themselves.
    """
    return (terms + 4) * EPSILON


def finest(amounts: Floats) -> float:
    """Return the least size against which the figures of a measure are judged."""
    sizes = np.abs(amounts)
    least = float(sizes.min(where=sizes > 0, initial=np.inf))
    size = FINEST_LEVEL * (least if least < np.inf else 1.0)
    return max(size, float(np.finfo(float).tiny))  # Gaps are divided by it, so it must not be 0.


@dataclass(frozen=True)
class Proof:
    """A policy's cost beside a bound on every policy that meets the limits.

    ``size`` is what the cost would be if none of its terms cancelled.
    """

    cost: float
    bound: float
    size: float
    violation: float = 0.0

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / self.size

    @property
    def keeps_limits(self) -> bool:
        return bool(self.violation <= MOST_VIOLATION)

    @property
    def is_optimal(self) -> bool:
        return self.keeps_limits and bool(self.gap <= MOST_GAP)

    def certificate(self, sign: int = 1, **fields: Any) -> Certificate:
        """State the proof. ``sign`` is -1 where the objective is the cost's opposite."""
        return Certificate(
            "optimality",
            proven_optimal=self.is_optimal,
            limit_violation=float(self.violation),
            duality_gap=float(self.gap),
            bound=float(sign * min(self.bound, self.cost)),
            **fields,
        )

    def unverified(self) -> PrecisionError:
        return PrecisionError(
            say(
                "the answer could not be verified (limit violation {violation:.2g}, duality gap "
                "{gap:.2g}): the problem is too badly conditioned for double precision",
                violation=self.violation,
                gap=self.gap,
            )
        )
