"""A limit as a Result remembers it, and its shadow price in a sentence."""

import math
from dataclasses import dataclass

from mdp_models.core.captions import Caption
from mdp_models.core.codec import saveable
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.wording import figure, listed, percent

# A limit of 0 has no size of its own. These make its step 0.1 percentage points, or 1 unit.
_SHARE_FOR_ZERO, _AMOUNT_FOR_ZERO = 0.002, 2
_LOWERS = template(
    "Raising the limit on “{measure}” by {step} would lower the {objective} by about {change}."
)
_RAISES = template(
    "Raising the limit on “{measure}” by {step} would raise the {objective} by about {change}."
)


@saveable("stated_limit")
@dataclass(frozen=True)
class StatedLimit:
    """What was declared, and the policy's level of that measure (its worst year, in a plan)."""

    measure: str
    at_most: float | None = None
    at_least: float | None = None
    confidence: float | None = None
    achieved: float | None = None

    def in_words(self, measure: Caption) -> str:
        """Write the limit, such as "at most 0.2%, with 95% confidence"."""
        sides = []
        if self.at_least is not None:
            sides.append(say("at least {level}", level=measure.amount(self.at_least, 6)))
        if self.at_most is not None:
            sides.append(say("at most {level}", level=measure.amount(self.at_most, 6)))
        if not self.confidence:
            return listed(sides)
        chance = percent(self.confidence)
        return say("{limit}, with {chance} confidence", limit=listed(sides), chance=chance)


def price_sentence(price: float, level: float | None, measure: Caption, objective: Caption) -> str:
    """Say what a small, round rise of a limit from ``level`` does to the objective."""
    if price == 0:
        return say(
            "Moving the limit on “{measure}” a little would change nothing.",
            measure=measure.in_sentence,
        )
    is_share = measure.kind == "share"
    level = abs(level or 0) or (_SHARE_FOR_ZERO if is_share else _AMOUNT_FOR_ZERO)
    step = 10.0 ** math.floor(math.log10(level / 2))  # a power of ten, at most half of the level
    words = _LOWERS if price < 0 else _RAISES
    return say(
        words,
        measure=measure.in_sentence,
        step=_percentage_points(step) if is_share else measure.amount(step),
        objective=objective.in_sentence,
        change=objective.amount(abs(price) * step, 2),
    )


def _percentage_points(share: float) -> str:
    points = round(100 * share, 12)
    return say_counted(
        "{count} percentage point", "{count} percentage points", points, count=figure(points)
    )
