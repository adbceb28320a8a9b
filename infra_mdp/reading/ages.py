"""Doubts about how old the ratings of named assets are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say, say_counted
from mdp_models.core.wording import first_few
from mdp_models.portfolio.model import PortfolioModel

_OLD_RATING = 5  # years: the longest usual interval between inspections
_MOST_ASSETS_NAMED = 5


def age_cautions(
    model: PortfolioModel, names: NDArray[Any], classes: Ints, years: Floats
) -> list[str]:
    """Warn of old ratings that the plan takes for today's, and of dates that it had to assume.

    Each asset has a name, the number of its class, and the year of its last inspection or NaN.
    """
    has_inspections = np.array([each.is_inspected for each in model.classes])[classes]
    cautions: list[str] = []
    latest = np.fmax.reduce(years, initial=model.first_year - 1)
    old = np.flatnonzero(~has_inspections & (years < latest - _OLD_RATING))
    if len(old):
        old = old[np.lexsort((names[old].astype(str), years[old]))]
        caution = say_counted(
            "{count:,} rating is over {years} years old, from {oldest:.0f}, but is planned as "
            "today's: {assets}. Give inspection_interval, to allow for decline since",
            "{count:,} ratings are over {years} years old, the oldest from {oldest:.0f}, but are "
            "planned as today's: {assets}. Give inspection_interval, to allow for decline since",
            len(old),
            years=_OLD_RATING,
            oldest=years[old[0]],
            assets=first_few(names[old].tolist(), _MOST_ASSETS_NAMED),
        )
        gist = say_counted(
            "{count:,} rating is over {years} years old, but is planned as today's.",
            "{count:,} ratings are over {years} years old, but are planned as today's.",
            len(old),
            years=_OLD_RATING,
        )
        cautions.append(Doubt(caution, gist))
    needs_dates = np.array([each.needs_dates for each in model.classes])[classes]
    undated = np.flatnonzero(needs_dates & np.isnan(years))
    if len(undated):
        caution = say(
            "these assets have no year in a column headed 'inspected', and are taken to have been "
            "inspected in the year before the plan: {assets}",
            assets=first_few(sorted(map(str, names[undated])), _MOST_ASSETS_NAMED),
        )
        gist = say("Some assets have no date of inspection, and are taken to be newly inspected.")
        cautions.append(Doubt(caution, gist))
    return cautions
