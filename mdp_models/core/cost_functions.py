"""Costs as functions of a continuous level: a user's own function, a number, or a named family."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, template, term

CostFunction: TypeAlias = float | Callable[[Any], Any]
"""A constant, or a function of the level that takes arrays or only single numbers."""


@dataclass(frozen=True, kw_only=True)
class PowerCost:
    """The cost ``constant + scale * |z - origin| ** exponent`` at level z."""

    scale: float
    exponent: float
    constant: float = 0.0
    origin: float = 0.0

    def __post_init__(self) -> None:
        for name in ("scale", "exponent", "constant", "origin"):
            least = 0 if name == "exponent" else None
            object.__setattr__(self, name, checks.number(name, getattr(self, name), at_least=least))

    def __call__(self, levels: Any) -> Floats:
        distance = np.abs(np.asarray(levels, dtype=float) - self.origin)
        return self.constant + self.scale * distance**self.exponent


@dataclass(frozen=True, eq=False, kw_only=True)
class SplineCost:
    """A shape-preserving cubic (PCHIP) through a table of levels, in any order, and costs.

    It never overshoots its points. Outside the table it goes straight on at the slope that it has
    at that end, but never below zero.
    """

    levels: Any
    costs: Any

    def __post_init__(self) -> None:
        levels = checks.vector("levels", self.levels, each=term("point"))
        costs = checks.vector(
            "costs", self.costs, length=len(levels), each=term("level"), at_least=0
        )
        if len(levels) < 2:
            raise ModelError(
                say("a cost table needs two levels or more: for a constant, give a number")
            )
        distinct, counts = np.unique(levels, return_counts=True)
        if counts.max() > 1:
            raise ModelError(
                say(
                    "levels has {level:g} twice: give it one cost",
                    level=distinct[counts.argmax()],
                )
            )
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "costs", costs)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        order = np.argsort(self.levels)
        return PchipInterpolator(self.levels[order], self.costs[order])

    def __call__(self, levels: Any) -> Floats:
        inside = np.clip(levels, self.levels.min(), self.levels.max())
        return np.maximum(self._spline(inside) + self._spline(inside, 1) * (levels - inside), 0)


def vectorised(
    name: str, function: CostFunction, *, may_overflow: bool = False
) -> Callable[[Floats], Floats]:
    """Return a cost as a function of an array of any shape, checked at every call.

    It raises a ModelError, with ``name`` and the level, where the cost fails or is not finite.
    With ``may_overflow``, a cost too large for a float comes back as infinity.
    """
    if callable(function):
        return _CheckedCost(name, function, may_overflow)
    if isinstance(function, str | list | tuple | dict | np.ndarray | None):
        raise ModelError(
            say(
                "{name} must be a number or a function of the level, not {function!r}",
                name=name,
                function=function,
            )
        )
    constant = checks.number(name, function)
    return _CheckedCost(name, PowerCost(scale=0, exponent=0, constant=constant))


@dataclass(frozen=True)
class _CheckedCost:
    name: str
    function: Callable[[Any], Any]
    may_overflow: bool = False

    def __call__(self, levels: Floats) -> Floats:
        flat = np.asarray(levels, dtype=float).ravel()
        with np.errstate(all="ignore"):
            costs = self._all_at_once(flat)
            if costs is None:
                costs = np.array([self._one(level) for level in flat.tolist()])
        bad = ~(costs > -np.inf) if self.may_overflow else ~np.isfinite(costs)
        if bad.any():
            first = int(bad.argmax())
            if np.isnan(costs[first]):
                raise self._error(template("{name} is NaN at level {level:.6g}"), flat[first])
            raise self._error(template("{name} is infinite at level {level:.6g}"), flat[first])
        return costs.reshape(np.shape(levels))

    def _all_at_once(self, levels: Floats) -> Floats | None:
        """Return None if the function does not map an array to one real number for each level."""
        try:
            costs = np.asarray(self.function(levels.copy()))
        except Exception:  # A real fault comes back, with its level, one number at a time.
            return None
        fits = costs.shape == levels.shape and costs.dtype.kind in "fiub"
        return costs.astype(float, copy=False) if fits else None

    def _one(self, level: float) -> float:
        try:
            cost = np.asarray(self.function(level))
            if cost.size == 1 and cost.dtype.kind not in "USc":
                return float(cost.item())
        except OverflowError:
            return np.inf
        except Exception as error:
            failed = template("{name} failed ({type}: {error}) at level {level:.6g}")
            raise self._error(failed, level, type=type(error).__name__, error=error) from error
        gave = template("{name} gave {value!r} at level {level:.6g}")
        raise self._error(gave, level, value=cost.tolist())

    def _error(self, fault: str, level: float, **fields: object) -> ModelError:
        return ModelError(
            say(
                "{fault}: it must give one finite number at every level that the asset can reach",
                fault=say(fault, name=self.name, level=level, **fields),
            )
        )
