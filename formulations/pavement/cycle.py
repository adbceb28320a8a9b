"""Life-cycle cost from one cycle, which runs from a repair until the index has fallen by b.

With A(b) the cycle's discounted user cost and U(b) = 1 - E exp(-rate * its length), and F the cost
of a repair,

    J(b) = (A + F * (1 - U)) / U.

A pavement that is never repaired has one cycle, down to the bottom of the scale, and stays there.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.pavement import PavementModel, PavementPolicy
from mdp_models.pavement.model import UNBOUNDED_COST


@dataclass(frozen=True, eq=False)
class Cycles:
    """The figures of a cycle, for each of some falls b, or for each of some sampled runs.

    Attributes:
        user_costs: A, the discounted cost to users within the cycle.
        spent: U, the share of all discounted time that is spent in it. The rest, 1 - U, is also the
            discount factor at its end.
    """

    user_costs: Floats
    spent: Floats

    def repaired(self, model: PavementModel) -> Floats:
        """Return J, the life-cycle cost if every cycle ends in a repair."""
        return (self.user_costs + model.full_repair_cost * (1 - self.spent)) / self.spent

    def abandoned(self, model: PavementModel) -> Floats:
        """Return the cost if each cycle ends at the bottom of the scale, for good."""
        forever = model.cost_rate(np.array([model.span])) / model.discount_rate
        return self.user_costs + (1 - self.spent) * forever

    def cost(self, model: PavementModel, policy: PavementPolicy) -> Floats:
        """Return the life-cycle cost, repaired or abandoned as the policy says."""
        return self.abandoned(model) if policy.threshold is None else self.repaired(model)

    def share_samples(self, policy: PavementPolicy, in_cycle: Floats) -> Floats:
        """Return, for sampled runs, samples whose mean is the share of all time spent in failure.

        ``in_cycle`` is the part of that share which falls within each run's one cycle.
        """
        if policy.threshold is None:
            return in_cycle + 1 - self.spent  # all the time after the cycle is in failure too
        # The share is a ratio of two means. Each run adds its first-order effect on that ratio.
        share = in_cycle.mean() / self.spent.mean()
        return share + (in_cycle - share * self.spent) / self.spent.mean()

    def cost_samples(self, model: PavementModel, policy: PavementPolicy) -> Floats:
        """Return, for sampled runs, samples whose mean is the life-cycle cost.

        J is a ratio of means, so it comes from the pooled runs. Each run adds its first-order
        effect on J, which gives the samples the right spread (the delta method).
        """
        if policy.threshold is None:
            return self.abandoned(model)
        pooled = Cycles(self.user_costs.mean(keepdims=True), self.spent.mean(keepdims=True))
        cost = pooled.repaired(model)
        repair_cost = model.full_repair_cost
        surplus = self.user_costs + repair_cost - (cost + repair_cost) * self.spent  # its mean is 0
        return cost + surplus / pooled.spent


def bounded(cost: Any) -> float:
    """Refuse a cost that owes its size to an infinite user cost."""
    # The stand-in for infinity may have been discounted, or met only briefly: hence the root.
    if not cost < np.sqrt(UNBOUNDED_COST):
        raise ModelError(
            say("the life-cycle cost diverges: user_cost is infinite at a level that is reached")
        )
    return float(cost)


def at_the_bottom(model: PavementModel) -> ModelError:
    """Build the error for a cost that is still falling where the scale ends."""
    return ModelError(
        say(
            "the cost is still falling at the bottom of the scale, {level:g}, so no threshold on "
            "it is an optimum: lower lowest_level, or check the costs' units",
            level=model.lowest_level,
        )
    )
