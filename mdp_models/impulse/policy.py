"""An inspection and repair rule over a continuous level."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.codec import saveable
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.notebook import ShownInNotebooks

LEAVE = term("leave")
REPAIR = term("repair")
Draws: TypeAlias = tuple[tuple[float, float, float], ...]  # each is (level, interval, chance)
_SUM_NOISE = 1e-9  # Far above floating-point error in a sum, and far below anything typed.


@saveable("impulse_policy")
@dataclass(frozen=True, eq=False, kw_only=True)
class ImpulsePolicy(ShownInNotebooks):
    """What to do at the level that an inspection finds, and how long to wait for the next.

    ``ImpulsePolicy(thresholds=100, intervals=10)`` inspects every 10 and repairs from level 100.

    Attributes:
        thresholds: The levels, ascending, from which the action changes. With none, never repair.
        actions: "leave" or a repair method's name, below the first threshold and from each one.
            The default is to leave, and from a lone threshold to repair.
        intervals: The wait from each of ``levels``, or one wait for all. Infinity is never.
        levels: The levels after the action, ascending. Waits run straight between them, and are
            constant outside them.
        draws: Triples (level, interval, chance). At the start at that level, and after each
            repair to it, wait that interval instead with that chance. Only limits call for this.
        falls: Whether the index falls as the asset worsens. A lone threshold then repairs below it.
    """

    thresholds: Any = ()
    actions: tuple[str, ...] = ()
    intervals: Any
    levels: Any = ()
    draws: Draws = ()
    falls: bool = False

    def __post_init__(self) -> None:
        thresholds = _ascending("thresholds", self.thresholds)
        levels = _ascending("levels", self.levels)
        usual = (LEAVE, REPAIR) if len(thresholds) else (LEAVE,)
        if checks.flag("falls", self.falls):
            usual = usual[::-1]
        actions = checks.items("actions", self.actions) or usual
        if len(actions) != len(thresholds) + 1:
            raise ModelError(
                say_counted(
                    "actions needs {count} name: one for the levels below the first "
                    "threshold, and one from each threshold",
                    "actions needs {count} names: one for the levels below the first "
                    "threshold, and one from each threshold",
                    len(thresholds) + 1,
                )
            )
        checked = {
            "thresholds": thresholds,
            "actions": tuple(checks.text(say("an action"), action) for action in actions),
            "intervals": _waits(self.intervals, len(levels) or 1),
            "levels": levels,
            "draws": _draws(self.draws),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def threshold(self) -> float:
        """The first level at which leaving gives way to repair; infinite if there is none."""
        if self.falls:
            return -self.mirrored(0).threshold
        for level, action_below in zip(self.thresholds.tolist(), self.actions, strict=False):
            if action_below == LEAVE:
                return float(level)
        never_repairs = set(self.actions) == {LEAVE}
        return math.inf if never_repairs else -math.inf

    def mirrored(self, origin: float) -> ImpulsePolicy:
        """Return the same rule on the scale ``origin`` - level."""
        return ImpulsePolicy(
            thresholds=origin - self.thresholds[::-1],
            actions=self.actions[::-1],
            intervals=self.intervals[::-1],
            levels=origin - self.levels[::-1],
            draws=tuple((origin - level, wait, chance) for level, wait, chance in self.draws),
            falls=not self.falls,
        )

    def action(self, level: float) -> str:
        """Return "leave", or the name of the repair method, for a level found."""
        # A level exactly at a threshold counts as on its worse side.
        stretch = np.searchsorted(self.thresholds, level, "left" if self.falls else "right")
        return self.actions[stretch]

    def interval(self, level: ArrayLike) -> Any:
        """Return the time to the next inspection from a level, or an array of levels."""
        return waits_at(np.asarray(level, dtype=float), self.levels, self.intervals)[()]


def waits_at(at: Floats, levels: Floats, waits: Floats) -> Floats:
    """Interpolate waits. Between a finite one and an infinite one, take the nearer."""
    finite = np.isfinite(waits)
    if len(waits) == 1 or not finite.any():
        return np.full(at.shape, waits[0])
    is_never = np.interp(at, levels, ~finite) > 0.5
    return np.where(is_never, np.inf, np.interp(at, levels[finite], waits[finite]))


def _listed(values: Any) -> Any:
    return [values] if np.isscalar(values) else values


def _ascending(name: str, values: Any) -> Floats:
    levels = checks.vector(name, _listed(values), each=term("entry"))
    if (np.diff(levels) <= 0).any():
        raise ModelError(say("{name} must be in ascending order, with none repeated", name=name))
    return levels


def _waits(values: Any, count: int) -> Floats:
    waits = checks.array("intervals", _listed(values), 1)
    if len(waits) != count:
        raise ModelError(say("intervals must be one number, or one for each entry of levels"))
    if not (waits > 0).all():
        raise ModelError(say("intervals must be above 0; math.inf stands for never"))
    return frozen(waits)


def _draws(values: Any) -> Draws:
    draws = [checks.items(say("a draw"), draw) for draw in checks.items("draws", values)]
    if any(len(draw) != 3 for draw in draws):
        raise ModelError(say("each of draws must be (level, interval, chance)"))
    checked = tuple(
        (
            checks.number(say("a draw's level"), level),
            float(_waits(wait, 1)[0]),
            checks.share(say("a draw's chance"), chance),
        )
        for level, wait, chance in draws
    )
    for level, _, _ in checked:
        total = sum(chance for at, _, chance in checked if at == level)
        if total > 1 + _SUM_NOISE:
            raise ModelError(
                say(
                    "the chances of the draws at level {level:g} add up to more than 1", level=level
                )
            )
    return checked
