"""A priced inspection and repair rule, in numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mdp_models.core.arrays import Floats, Ints
from mdp_models.impulse.policy import ImpulsePolicy


@dataclass(frozen=True, eq=False)
class ByLevel:
    """What a rule does on finding each of some levels, ascending.

    Attributes:
        choices: 0 to leave, or m to repair by method m.
        waits: The time to the next inspection, after that action.
        costs: The cost to come under each choice, as [choice][level].
        chosen_costs: The cost to come under the rule.
    """

    levels: Floats
    choices: Ints
    waits: Floats
    costs: Floats
    chosen_costs: Floats

    def mirrored(self, origin: float) -> ByLevel:
        """Return the same on the scale ``origin`` - level."""
        return ByLevel(
            levels=origin - self.levels[::-1],
            choices=self.choices[::-1],
            waits=self.waits[::-1],
            costs=self.costs[:, ::-1],
            chosen_costs=self.chosen_costs[::-1],
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class PricedRule:
    """A rule with its costs, at a ``few`` round levels and at ``many``.

    ``spans_magnitudes`` says that the levels are best charted on a logarithmic axis.
    """

    policy: ImpulsePolicy
    cost: float
    measures: Mapping[str, float]
    few: ByLevel
    many: ByLevel
    spans_magnitudes: bool

    def mirrored(self, origin: float) -> PricedRule:
        """Return the same on the scale ``origin`` - level."""
        return replace(
            self,
            policy=self.policy.mirrored(origin),
            few=self.few.mirrored(origin),
            many=self.many.mirrored(origin),
            spans_magnitudes=False,
        )
