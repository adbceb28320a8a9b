"""Laws of the level that an asset reaches, given its last known level and the time since."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from scipy import special

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say

_LAWS = ("conditioned", "free")
_LEAST_RATE = 1e-100  # Any less counts as 0, as its square would underflow.
_HALFWAY_LEVELS = 1_000  # A mean over this many quantiles of a chance is off by at most 0.001.
_SAME_CHANCE = 0.002  # twice that error
_SAME_LEVEL = 1e-9  # relative; it steps over rounding where one level holds a chance of its own
_SMALLEST_MARGIN = 1e-300  # keeps a relative margin above 0 at the level 0
_INVERSE_ERROR = 1e-4  # in a chance; it lets a law find its quantiles numerically


@runtime_checkable
class DeteriorationLaw(Protocol):
    """What a law must offer. Arguments are arrays that broadcast, and ``elapsed`` is above 0."""

    def chance_past(self, level: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the chance of being above ``level``, as SciPy's ``sf`` does."""

    def level_passed(self, chance: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the level that is passed with this ``chance``, as SciPy's ``isf`` does."""


@dataclass(frozen=True)
class LognormalDeterioration:
    """The level grows by a lognormal factor, as in geometric Brownian motion.

    Attributes:
        drift: The mean rate of growth per unit of time.
        volatility: The standard deviation of the level's logarithm after one unit of time.
        law: ``"conditioned"`` on not ending below the last known level, or ``"free"``. The first
            is not consistent in time: each inspection renews the condition, and changes the law.
    """

    drift: float
    volatility: float
    law: Literal["conditioned", "free"] = "conditioned"

    def __post_init__(self) -> None:
        _settle_rates(self)
        if self.law not in _LAWS:
            raise unknown_name("law", self.law, _LAWS)

    def chance_past(self, level: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the chance of being above ``level``."""
        mean, spread = self._log_growth(elapsed)
        with np.errstate(divide="ignore"):
            growth = np.log(np.maximum(level, 0) / start)
        if not self.volatility:
            return (mean > growth).astype(float)
        log_chance = special.log_ndtr((mean - growth) / spread) - self._log_kept(elapsed)
        return np.exp(np.minimum(log_chance, 0))

    def level_passed(self, chance: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the level that is passed with this ``chance``."""
        mean, spread = self._log_growth(elapsed)
        score = special.ndtri_exp(np.log(chance) + self._log_kept(elapsed))
        return start * np.exp(mean - spread * score)

    def _log_growth(self, elapsed: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of the log of the growth factor."""
        mean = (self.drift - self.volatility**2 / 2) * elapsed
        spread = self.volatility * np.sqrt(elapsed)
        return mean, spread

    def _log_kept(self, elapsed: Floats) -> Floats | float:
        """Return the log of the share of the free law that the condition keeps."""
        if self.law == "free" or not self.volatility:
            return 0.0
        mean, spread = self._log_growth(elapsed)
        return special.log_ndtr(mean / spread)


@dataclass(frozen=True)
class GammaDeterioration:
    """The level rises by independent gamma increments: monotone, and consistent in time.

    Attributes:
        drift: The mean rise per unit of time.
        volatility: The standard deviation of the rise over one unit of time.
    """

    drift: float
    volatility: float

    def __post_init__(self) -> None:
        _settle_rates(self)
        if self.volatility and not self.drift:
            raise ModelError(say("a gamma process only rises, so with volatility it needs a drift"))

    def chance_past(self, level: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the chance of being above ``level``."""
        if not self.volatility:
            return (start + self.drift * elapsed > level).astype(float)
        shape, scale = self._shape_and_scale(elapsed)
        return special.gammaincc(shape, np.maximum(level - start, 0) / scale)

    def level_passed(self, chance: Floats, start: Floats, elapsed: Floats) -> Floats:
        """Return the level that is passed with this ``chance``."""
        if not self.volatility:
            return start + self.drift * elapsed * np.ones_like(chance)
        shape, scale = self._shape_and_scale(elapsed)
        return start + scale * special.gammainccinv(shape, chance)

    def _shape_and_scale(self, elapsed: Floats) -> tuple[Floats, float]:
        scale = self.volatility**2 / self.drift
        return self.drift * elapsed / scale, scale


def _settle_rates(law: LognormalDeterioration | GammaDeterioration) -> None:
    for name in ("drift", "volatility"):
        rate = checks.number(name, getattr(law, name), at_least=0)
        object.__setattr__(law, name, rate if rate > _LEAST_RATE else 0.0)


def is_consistent_in_time(law: DeteriorationLaw, start: float, elapsed: float) -> bool:
    """Tell whether two steps of ``elapsed`` end as one step of twice that length does."""
    first = np.full(1, start)
    step = np.full(1, elapsed)
    chances = (np.arange(_HALFWAY_LEVELS) + 0.5) / _HALFWAY_LEVELS
    halfway = law.level_passed(chances, first, step)
    ends = law.level_passed(np.array([0.9, 0.5, 0.1]), first, 2 * step)
    margin = _SAME_LEVEL * (np.abs(ends) + abs(start))
    in_two_steps = law.chance_past(ends, halfway[:, None], step).mean(axis=0)
    least = law.chance_past(ends + margin, first, 2 * step) - _SAME_CHANCE
    most = law.chance_past(ends - margin, first, 2 * step) + _SAME_CHANCE
    return bool(np.all((least <= in_two_steps) & (in_two_steps <= most)))


def check_law(law: DeteriorationLaw, starts: Floats, elapsed: float) -> None:
    """Try a law once from each start, so that a wrong one fails with a clear message."""
    if not isinstance(law, DeteriorationLaw):
        raise ModelError(
            say(
                "deterioration must be a LognormalDeterioration, a GammaDeterioration, or an "
                "object with the methods chance_past and level_passed, not a {given_type}",
                given_type=type(law).__name__,
            )
        )
    if isinstance(law, LognormalDeterioration) and starts.min() <= 0:
        raise ModelError(
            say(
                "restored_level is {level:g}, but a lognormal level must be above 0: "
                "shift the scale, or use GammaDeterioration",
                level=starts.min(),
            )
        )
    chances = np.array([0.8, 0.2])  # Not a half, where "above" and "below" would agree.
    start = starts[:, None]
    times = np.full((1, 1), elapsed)
    try:
        with np.errstate(all="ignore"):
            levels = law.level_passed(chances, start, times)  # [start][chance]
            margin = _SAME_LEVEL * (np.abs(levels) + np.abs(start)) + _SMALLEST_MARGIN
            past_lower = law.chance_past(levels - margin, start, times)
            past_higher = law.chance_past(levels + margin, start, times)
    except Exception as error:
        raise ModelError(
            say("the deterioration law must take NumPy arrays: {error!r}", error=error)
        ) from error
    is_inverse = np.all(
        (past_lower >= chances - _INVERSE_ERROR) & (past_higher <= chances + _INVERSE_ERROR)
    )
    if np.shape(levels) != (len(starts), len(chances)) or not is_inverse:
        raise ModelError(
            say(
                "the deterioration law's level_passed must be the inverse of its chance_past, for "
                "arrays that broadcast: both use the chance of being above a level, not below it"
            )
        )
