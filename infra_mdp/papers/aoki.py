"""Aoki et al. print no numerical example, so their two sketches are drawn for the deck case."""

from dataclasses import replace
from typing import cast

import numpy as np

from infra_mdp.cases.case import read_case
from infra_mdp.cases.examples import example_paths
from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.table import Table
from mdp_models.inspection.model import InspectionModel

CITATION = (
    "Aoki, Eguchi, Oi, Kaito and Kobayashi, The optimal implementation policy of pavement "
    "inspection with deterioration uncertainty"
)
_LOOK_AT, _FORECAST_FOR, _FOUND = 15, 20, 4
_PATHS, _YEARS = 6, 50


def figures_and_tables() -> dict[str, Table | Chart]:
    """Return figure 1 (what a look tells) and figure 2 (the risk-cost curve) with its data."""
    case = read_case(example_paths()["deck"], {"frontier.points": 40})
    law, curve = cast(InspectionModel, case.model).deterioration, case.frontier()
    grades = np.arange(1, law.grades + 1)
    forecasts = (
        Series("Without a look", grades, 100 * law.after(_FORECAST_FOR)[0]),
        Series(
            f"Found in grade {_FOUND} in year {_LOOK_AT}",
            grades,
            100 * law.after(_FORECAST_FOR - _LOOK_AT)[_FOUND - 1],
        ),
    )
    title = "The risk-cost curve (published deck hazards, our costs)"
    return {
        "figure-1": _sample_paths(np.asarray(law.hazards)),
        "figure-1-forecasts": Curves(
            f"A look narrows the forecast for year {_FORECAST_FOR} (published deck hazards)",
            "Grade (1 is best)",
            "Chance (%)",
            forecasts,
        ),
        "figure-2": replace(curve.chart(), title=title),
        "figure-2-data": replace(curve.table(), title=title),
    }


def _sample_paths(hazards: Floats) -> Curves:
    """Draw some decks' grades over time, and the worst grade as the area of risk."""
    rng, worst = np.random.default_rng(0), len(hazards) + 1
    arrivals = np.cumsum(rng.exponential(1 / hazards, (_PATHS, len(hazards))), axis=1)
    years = np.linspace(0, _YEARS, 10 * _YEARS + 1)
    paths = (
        # A slight offset keeps paths in the same grade apart.
        Series(f"Deck {k + 1}", years, 1 + np.searchsorted(each, years) + 0.05 * (k - 2.5), "steps")
        for k, each in enumerate(arrivals)
    )
    risks = MarkovDeterioration.from_hazards(hazards).after(_FORECAST_FOR)[0, -1]
    label = f"The risk area: {risks:.0%} of decks are in it in year {_FORECAST_FOR}"
    area = Series(label, [0, _YEARS], [worst - 0.5] * 2, "band", [worst + 0.5] * 2)
    title = "Sample paths without repair (published deck hazards, our seed)"
    return Curves(title, "Age (years)", "Grade (1 is best)", (*paths, area))
