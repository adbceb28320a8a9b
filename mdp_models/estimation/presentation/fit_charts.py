"""A fit's charts."""

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.language import say
from mdp_models.core.ratings import are_plain, rating_name, shown_ratings
from mdp_models.core.units import time_names
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.passage import chance_matrix

_DRAWS = 200  # of the hazards, for a chart's 95% band: five lie beyond each edge
_STEPS = 80  # along a chart's axis of age, which is enough to look smooth
_LIVES_DRAWN = 1.5  # that axis runs past the mean life, to show the assets that last longer


def age_charts(fit: HazardEstimate, unit: str) -> dict[str, Chart]:
    """Show how a new asset wears without repair."""
    grades = np.arange(1, len(fit.labels) + 1)
    arrivals = np.append(0, fit.expected_life.cumsum())
    ages = np.linspace(0, _LIVES_DRAWN * arrivals[-1], _STEPS + 1)
    hazards = np.vstack([fit.hazards, fit.draw_hazards(_DRAWS)])  # the estimate, then the draws
    shares = _forecast(hazards * ages[1])
    means = shares @ grades
    low, high = np.quantile(means[:, 1:], [0.025, 0.975], axis=1)
    curve = (
        Series(say("95% interval"), ages, low, "band", high),
        Series(say("Mean grade"), ages, means[:, 0]),
        Series(say("Mean age on reaching each grade"), arrivals, grades, "points"),
    )
    stack = tuple(
        Series(rating_name(fit.labels, grade), ages, 100 * shares[:, 0, grade], "stack")
        for grade in range(len(grades))
    )
    age = say("Age without repair ({time_units})", time_units=time_names(unit))
    is_plain = are_plain(fit.labels)
    scale = say("Grade (1 is best)") if is_plain else say("Rating (worst on top)")
    names = () if is_plain else shown_ratings(fit.labels)
    return {
        "curve": Curves(say("Fitted deterioration"), age, scale, curve, y_names=names),
        "shares": Curves(say("Condition by age"), age, say("Share of assets (%)"), stack),
    }


def _forecast(rates: Floats) -> Floats:
    """Return the shares by [step, row of rates, grade] of assets that start new."""
    count = rates.shape[1] + 1
    steps = chance_matrix(rates)
    shares = [np.tile(np.eye(count)[0], (len(rates), 1))]
    for _ in range(_STEPS):
        shares.append(np.einsum("di,dij->dj", shares[-1], steps))
    return np.array(shares)
