"""The inspection and repair problem of Jido and Kobayashi."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.cost_functions import CostFunction, vectorised
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.model import Model
from mdp_models.impulse.laws import DeteriorationLaw, LognormalDeterioration, check_law
from mdp_models.impulse.policy import LEAVE, REPAIR

_ROUNDING = (
    1e-9  # Far above floating-point error in a level or a chance, and below any real change.
)


@dataclass(frozen=True, kw_only=True)
class RepairMethod:
    """One way to repair: its cost, as a function of the level found, and the level it leaves."""

    name: str
    cost: CostFunction
    restored_level: float

    def __post_init__(self) -> None:
        if checks.text(say("a repair method's name"), self.name) == LEAVE:
            raise ModelError(
                say("{name!r} stands for no repair: give the method another name", name=LEAVE)
            )
        what = say("restored_level of {method}", method=self.name)
        level = checks.number(what, self.restored_level)
        object.__setattr__(self, "restored_level", level)
        vectorised(self.cost_name, self.cost)

    @property
    def cost_name(self) -> str:
        """What messages call the cost."""
        if self.name == REPAIR:
            return "repair_cost"
        return say("the cost of {method}", method=self.name)


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpulseModel(Model):
    """An asset whose level, higher when worse, is seen only by paying for an inspection.

    Each inspection decides whether to repair, and when to inspect next. The objective is the
    expected discounted cost from ``restored_level``.

    Attributes:
        deterioration: The law of the level between inspections.
        user_cost: The cost per unit of time, as a function of the level or a number.
        repair_cost: The cost of a repair to ``restored_level``, as a function of the level found.
        inspection_cost: The cost of one inspection.
        discount_rate: The continuous rate per unit of time.
        restored_level: The level at the start, and after the repair that ``repair_cost`` prices.
        repair_methods: Other ways to repair, beside ``repair_cost`` or in its place.
        failure_level: If given, ``risk`` is the discounted share of time spent past it.
        failure_cost: A penalty at the moment when the level passes ``failure_level``.
        falls_from: For an index that falls as the asset worsens, such as MCI: the top of its scale.
            The law then describes the distance below it. Levels and costs are in the index itself.
        must_repair: An asset found past ``failure_level`` is always repaired. A ``failure_cost``
            implies this, or the cheapest rule would abandon a failed asset.

    Example:
        >>> import infra_mdp as im
        >>> model = im.ImpulseModel(
        ...     deterioration=im.LognormalDeterioration(drift=0.2, volatility=0.2),
        ...     user_cost=lambda z: 30 * z**0.3, repair_cost=lambda z: 100 * z**0.4 + 2000,
        ...     inspection_cost=100, discount_rate=0.04, restored_level=1,
        ... )
        >>> round(im.solve(model).policy.threshold)
        125
    """

    kind: ClassVar[str] = "impulse"
    family: ClassVar[str] = "impulse"

    deterioration: DeteriorationLaw
    user_cost: CostFunction
    repair_cost: CostFunction | None = None
    inspection_cost: float
    discount_rate: float
    restored_level: float
    repair_methods: Sequence[RepairMethod] = ()
    failure_level: float | None = None
    failure_cost: float = 0.0
    falls_from: float | None = None
    must_repair: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle(
            inspection_cost=checks.number("inspection_cost", self.inspection_cost, at_least=0),
            discount_rate=checks.discount_rate(self.discount_rate),
            restored_level=checks.number("restored_level", self.restored_level),
            repair_methods=checks.items("repair_methods", self.repair_methods),
        )
        if not self.inspection_cost:
            raise ModelError(
                say(
                    "inspection_cost must be above 0: free inspections would be made without "
                    "pause, so no interval is best. Give a small cost to approach that limit"
                )
            )
        if self.falls_from is not None:
            self._check_top(checks.number("falls_from", self.falls_from))
        if self.failure_level is not None:
            self._settle(failure_level=self._checked_failure_level())
        self._check_repairs()
        check_law(self.deterioration, self.on_law_scale(self.fresh_levels), elapsed=1.0)
        if checks.number("failure_cost", self.failure_cost, at_least=0):
            self._check_penalty()
        if checks.flag("must_repair", self.must_repair) and self.failure_level is None:
            raise ModelError(say("must_repair applies past failure_level: give the model one"))
        vectorised("user_cost", self.user_cost)(self.fresh_levels)

    @property
    def repairs(self) -> tuple[RepairMethod, ...]:
        """Every way to repair. The one that ``repair_cost`` prices is first, named "repair"."""
        if self.repair_cost is None:
            return tuple(self.repair_methods)
        main = RepairMethod(name=REPAIR, cost=self.repair_cost, restored_level=self.restored_level)
        return main, *self.repair_methods

    @property
    def fresh_levels(self) -> Floats:
        """The level at the start, then the level after each way to repair."""
        return np.array([self.restored_level, *(each.restored_level for each in self.repairs)])

    def on_law_scale(self, levels: Any) -> Any:
        """Turn the user's index into the rising level that the law describes, or back."""
        return levels if self.falls_from is None else self.falls_from - levels

    def may_leave(self, levels: Floats) -> Bools:
        """Say which levels, on the law's scale, may be left unrepaired when found."""
        must_repair = self.must_repair or self.failure_cost
        highest_left = self.on_law_scale(self.failure_level) if must_repair else np.inf
        return levels <= highest_left

    def _checked_failure_level(self) -> float:
        """Check that the failure level is worse than the level at the start."""
        if self.falls_from is None:
            return checks.number("failure_level", self.failure_level, above=self.restored_level)
        return checks.number("failure_level", self.failure_level, below=self.restored_level)

    def _check_top(self, top: float) -> None:
        is_lognormal = isinstance(self.deterioration, LognormalDeterioration)
        if is_lognormal and self.restored_level >= top:
            raise ModelError(
                say(
                    "falls_from, {top:g}, is the top of the scale, and restored_level is "
                    "{level:g}: the top must be above restored_level, for a lognormal law",
                    top=top,
                    level=self.restored_level,
                )
            )
        if self.restored_level > top:
            raise ModelError(
                say(
                    "falls_from, {top:g}, is the top of the scale, and restored_level is "
                    "{level:g}: the top must be no lower",
                    top=top,
                    level=self.restored_level,
                )
            )

    def _check_penalty(self) -> None:
        """Check that failure happens once between repairs, so that the penalty is paid once."""
        if self.failure_level is None:
            raise ModelError(
                say("failure_cost is paid on passing failure_level: give the model one")
            )
        starts = self.on_law_scale(self.fresh_levels)
        if starts.max() >= self.on_law_scale(self.failure_level):
            raise ModelError(say("with a failure_cost, every repair must restore a sound level"))
        just_better = starts - _ROUNDING * (np.abs(starts) + 1)
        chances_no_better = self.deterioration.chance_past(just_better, starts, np.ones(1))
        if chances_no_better.min() < 1 - _ROUNDING:
            raise ModelError(say("failure_cost needs a law under which the level never improves"))

    def _check_repairs(self) -> None:
        for method in self.repair_methods:
            if not isinstance(method, RepairMethod):
                raise ModelError(
                    say(
                        "repair_methods must hold RepairMethod objects, not {value!r}", value=method
                    )
                )
        names = [method.name for method in self.repairs]
        if not names:
            raise ModelError(say("there is no way to repair: give repair_cost or repair_methods"))
        for name in names:
            if names.count(name) > 1:
                raise ModelError(
                    say("two repair methods are named {name!r}: rename one", name=name)
                )
