"""The life that fitted hazards imply, which stands in every answer that rests on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import UNBOUNDED_ERROR, MarkovDeterioration
from mdp_models.core.language import say
from mdp_models.core.units import time_names, unit_of
from mdp_models.core.wording import first_few, rounded

Z_95 = 1.959963984540054  # the standard errors either side that hold 95% of a normal law
_MOST_LIVES = 4  # sentences in one summary; of more, only the shortest and longest are stated
_MOST_NAMES = 3  # of the classes that share one life


class Life(NamedTuple):
    """The mean number of periods from new to the worst grade, with its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, hazards: Floats, log_covariance: Floats) -> "Life":
        """Take the interval by the delta method, on the logarithm of the life."""
        stays = 1 / hazards
        mean = float(stays.sum())
        shares = stays / mean
        error = np.sqrt(max(float(shares @ log_covariance @ shares), 0))
        factor = float(np.exp(Z_95 * min(error, UNBOUNDED_ERROR)))
        return cls(mean, mean / factor, mean * factor)


def life_sentences(laws: Sequence[Any], time_unit: str, names: Sequence[str] = ()) -> list[str]:
    """State the life under each law that was fitted. ``names`` say whose law each one is."""
    places: dict[Life, list[int]] = {}
    for place, law in enumerate(laws):
        life = _fitted_life(law)
        if life is not None:
            places.setdefault(life, []).append(place)
    lives = list(places)
    sentences = []
    if len(lives) > _MOST_LIVES:
        sentences.append(
            say("Of {count:,} fitted lives, these are the shortest and longest.", count=len(lives))
        )
        lives = [min(lives), max(lives)]
    for life in lives:
        is_everyones = len(places[life]) == len(laws)
        owners = [] if is_everyones or not names else [names[place] for place in places[life]]
        sentences.append(_sentence(life, laws[places[life][0]], time_unit, owners))
    return sentences


def _fitted_life(law: Any) -> Life | None:
    if not isinstance(law, MarkovDeterioration) or law.log_hazard_covariance is None:
        return None
    if law.hazards is None or not law.hazards.all():
        return None
    return Life.of(law.hazards, law.log_hazard_covariance)


def _sentence(life: Life, law: MarkovDeterioration, time_unit: str, owners: Sequence[str]) -> str:
    if law.period_in_years is not None:
        time_unit = unit_of(law.period_in_years) or "period"
    facts = {
        "worst_grade": law.grade_name(law.grades - 1),
        "life": rounded(life.mean),
        "time_units": time_names(time_unit),
        "low": rounded(life.low),
        "high": rounded(life.high),
    }
    if not owners:
        return say(
            "This rests on a fitted life of {life} {time_units} from new to {worst_grade} "
            "(95% interval {low} to {high}).",
            **facts,
        )
    return say(
        "For {classes}, this rests on a fitted life of {life} {time_units} from new to "
        "{worst_grade} (95% interval {low} to {high}).",
        classes=first_few(owners, _MOST_NAMES),
        **facts,
    )
