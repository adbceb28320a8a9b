"""The pavement model and its policy, as users state them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.codec import saveable
from mdp_models.core.cost_functions import CostFunction, vectorised
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.model import Model
from mdp_models.core.notebook import ShownInNotebooks
from mdp_models.pavement.law import JumpDeterioration

# Stands in for an infinite user cost: past any real one, yet its sums and products stay finite.
UNBOUNDED_COST = 1e100


@saveable("pavement_policy")
@dataclass(frozen=True)
class PavementPolicy(ShownInNotebooks):
    """Repair as soon as the index is at or below ``threshold``; never, if that is None."""

    threshold: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class PavementModel(Model):
    """Choose the index at which to repair, at the least discounted cost to users and owner.

    Attributes:
        deterioration: How the index falls.
        user_cost: The cost to one vehicle, as a function of the index.
        repair_cost: The direct cost of one repair.
        discount_rate: Continuous, per period.
        restored_level: The index after a repair.
        lowest_level: The bottom of the scale, where an unrepaired pavement stays.
        detour_cost: The cost to each vehicle that a repair diverts.
        repair_duration: The periods for which a repair diverts the traffic.
        failure_level: If given, ``risk`` is the discounted share of time spent below it.

    Example:
        >>> import infra_mdp as im
        >>> model = im.PavementModel(
        ...     deterioration=im.JumpDeterioration(traffic=1e6, ageing=0.02),
        ...     user_cost=lambda z: 3e-4 * (9 - z) ** 4.7, repair_cost=4e6, discount_rate=0.003,
        ...     failure_level=7,
        ... )
        >>> round(im.solve(model, im.RiskLimit(0)).policy.threshold, 3)
        7.0
    """

    kind: ClassVar[str] = "pavement"
    family: ClassVar[str] = "pavement"

    deterioration: JumpDeterioration
    user_cost: CostFunction
    repair_cost: float
    discount_rate: float
    restored_level: float = 9.0
    lowest_level: float = 0.0
    detour_cost: float = 0.0
    repair_duration: float = 1 / 30
    time_unit: str = "month"
    failure_level: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.deterioration, JumpDeterioration):
            raise ModelError(say("deterioration must be a JumpDeterioration"))
        vectorised("user_cost", self.user_cost)
        for name in ("repair_cost", "detour_cost", "repair_duration"):
            checks.number(name, getattr(self, name), at_least=0)
        checks.discount_rate(self.discount_rate)
        lowest = checks.number("lowest_level", self.lowest_level)
        checks.number("restored_level", self.restored_level, above=lowest)
        if self.failure_level is not None:
            checks.number(
                "failure_level", self.failure_level, above=lowest, below=self.restored_level
            )
        if self.full_repair_cost == 0:
            raise ModelError(
                say("a free repair would be made all the time: give repair_cost above 0")
            )

    @property
    def full_repair_cost(self) -> float:
        """The cost of one repair, detours included."""
        diverted = self.deterioration.traffic * self.repair_duration
        return self.repair_cost + self.detour_cost * diverted

    @property
    def span(self) -> float:
        """The most that the index can fall."""
        return self.restored_level - self.lowest_level

    @property
    def failure_drop(self) -> float:
        """The fall that reaches the failure level; infinite without one."""
        return np.inf if self.failure_level is None else self.restored_level - self.failure_level

    def cost_rate(self, drops: Floats) -> Floats:
        """Return all users' mean cost a period, after given falls from the restored level."""
        levels = self.restored_level - np.clip(drops, 0, self.span)
        per_vehicle = vectorised("user_cost", self.user_cost, may_overflow=True)(levels)
        return self.deterioration.traffic * np.minimum(per_vehicle, UNBOUNDED_COST)

    def checked_policy(self, policy: Any) -> PavementPolicy:
        """Take a policy, or a bare threshold, that fits the scale."""
        threshold = policy.threshold if isinstance(policy, PavementPolicy) else policy
        if threshold is None:
            return PavementPolicy(None)
        checked = checks.number(
            say("the threshold"), threshold, at_least=self.lowest_level, below=self.restored_level
        )
        return PavementPolicy(checked)

    def allowed_drop(self, policy: PavementPolicy) -> float:
        """Return the fall that ends a cycle: at the threshold, or at the bottom of the scale."""
        return self.span if policy.threshold is None else self.restored_level - policy.threshold
