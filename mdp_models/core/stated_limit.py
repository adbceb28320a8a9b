"""A limit as a Result remembers it, and its shadow price in a sentence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mdp_models.core.captions import Caption
from mdp_models.core.codec import saveable
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.limits import Limit, LimitReading
from mdp_models.core.wording import figure, listed, percent
from mdp_models.core.yearly_levels import by_year_in_words

# A limit of 0 has no size of its own. These make its step 0.1 percentage points, or 1 unit.
_SHARE_FOR_ZERO, _AMOUNT_FOR_ZERO = 0.002, 2
_LOWERS = template(
    "At the margin, raising the limit on “{measure}” lowers the {objective} at a rate of {change} "
    "for each {step}. The rate changes as the limit moves."
)
_RAISES = template(
    "At the margin, raising the limit on “{measure}” raises the {objective} at a rate of {change} "
    "for each {step}. The rate changes as the limit moves."
)


@saveable("stated_limit")
@dataclass(frozen=True)
class StatedLimit:
    """What was declared, and the policy's level of that measure (its worst year, in a plan).

    A limit that names its years has each in ``by_year``, as (year, at most, at least). Its other
    fields are then of the year with the least room.
    """

    measure: str
    at_most: float | None = None
    at_least: float | None = None
    confidence: float | None = None
    achieved: float | None = None
    by_year: tuple[tuple[int, float | None, float | None], ...] = ()

    @classmethod
    def of(cls, limit: Limit, readings: Sequence[LimitReading] = ()) -> StatedLimit:
        """Remember a limit, with the figures that it bounds."""
        by_year = tuple((year, x.upper, x.lower) for year, x in limit.by_year().items())
        if not readings:
            return cls(limit.figure, limit.upper, limit.lower, limit.confidence, None, by_year)
        if by_year:
            by_year = tuple((x.year or 0, x.limit.upper, x.limit.lower) for x in readings)
        held, achieved, _ = min(readings, key=_room)
        return cls(limit.figure, held.upper, held.lower, limit.confidence, achieved, by_year)

    def in_words(self, measure: Caption) -> str:
        """Write the limit, such as "at most 0.2%, with 95% confidence"."""
        if self.by_year:
            by_year = {year: _sides_in_words(measure, *sides) for year, *sides in self.by_year}
            levels = by_year_in_words(by_year)
        else:
            levels = _sides_in_words(measure, self.at_most, self.at_least)
        if not self.confidence:
            return levels
        chance = percent(self.confidence)
        return say("{limit}, with {chance} confidence", limit=levels, chance=chance)


def _room(reading: LimitReading) -> float:
    """Return how far a figure is inside its upper level, or else its lower one."""
    sign, level = reading.limit.sides()[0]
    return sign * (level - reading.figure)


def _sides_in_words(measure: Caption, at_most: float | None, at_least: float | None) -> str:
    sides = []
    if at_least is not None:
        sides.append(say("at least {level}", level=measure.amount(at_least, 6)))
    if at_most is not None:
        sides.append(say("at most {level}", level=measure.amount(at_most, 6)))
    return listed(sides)


def price_sentence(price: float, level: float | None, measure: Caption, objective: Caption) -> str:
    """Give a limit's price as a rate. It names no saving, as it may hold for only a small move."""
    if price == 0:
        return say(
            "Moving the limit on “{measure}” a little would change nothing.",
            measure=measure.in_sentence,
        )
    is_share = measure.kind == "share"
    step = round_step(abs(level or 0) or (_SHARE_FOR_ZERO if is_share else _AMOUNT_FOR_ZERO))
    step_in_words = _percentage_points(step) if is_share else measure.amount(step)
    if measure.unit and measure.unit == objective.unit:
        step, step_in_words = 1, say("one more")
    words = _LOWERS if price < 0 else _RAISES
    return say(
        words,
        measure=measure.in_sentence,
        step=step_in_words,
        objective=objective.in_sentence,
        change=objective.amount(abs(price) * step, 2),
    )


def round_step(level: float) -> float:
    """Return a power of ten that is at most half of a level."""
    return float(10.0 ** math.floor(math.log10(level / 2)))


def _percentage_points(share: float) -> str:
    points = round(100 * share, 12)
    return say_counted(
        "{count} percentage point", "{count} percentage points", points, count=figure(points)
    )
