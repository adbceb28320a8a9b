"""Figures 1 and 4 to 7 of Jido and Kobayashi.

The law and the cost functions are the paper's. It gives no discount rate, inspection cost or
restored level, and its text names no drift or volatility but the benchmark's, so those are ours.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from formulations.api import frontier, solve
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.cost_functions import PowerCost
from mdp_models.core.table import Table
from mdp_models.impulse import ImpulseModel, ImpulsePolicy, LognormalDeterioration

CITATION = (
    'Jido and Kobayashi, "The optimal repairing and inspection rules under uncertainty" (Japanese)'
)
_OURS = "ours: discount rate 0.04, inspection cost 100, restored level 1"
_PATHS, _YEARS, _STEPS_A_WAIT = 3, 70, 60
# docs/claims.md names the test behind each finding.
FOOTNOTES = {
    "figure-1": "Departs from the paper, whose figure is a sketch. Its law gives only the level at "
    "the next inspection. The paths between inspections are our own Brownian bridges, so they can "
    "fall, even below the restored level, where the paper's deterioration cannot.",
    "figure-4": "Departs from the paper, which says that the two curves touch at the critical "
    "level. With our inputs they are equal there, but meet at an angle.",
    "figure-6": "Departs from the paper, where more drift lowers the critical level. At our "
    "discount rate of 0.04 it raises it. The paper prints no rate; at 0.06 its claim holds.",
    "figure-7": "Departs from the paper, where more volatility shortens the time to the next "
    "inspection. With our inputs it does not. The critical level falls, as the paper says.",
}


def _benchmark_case() -> ImpulseModel:
    """Return the paper's benchmark case, completed with our values."""
    return ImpulseModel(
        deterioration=LognormalDeterioration(drift=0.2, volatility=0.2),
        user_cost=PowerCost(scale=30, exponent=0.3),
        repair_cost=PowerCost(scale=100, exponent=0.4, constant=2000),
        inspection_cost=100,
        discount_rate=0.04,
        restored_level=1,
    )


def figures_and_tables() -> dict[str, Table | Chart]:
    """Return the value functions, the (z, tau) charts, and the figures behind those charts."""
    model = _benchmark_case()
    best, study = solve(model), frontier(model)
    dearer = frontier(replace(model, discount_rate=0.06), parameter="drift")
    at_six = _OURS.replace("0.04", "0.06")
    found: dict[str, tuple[Table | Chart, str]] = {
        "figure-1": (_sample_paths(model, best.policy), f"{_OURS}, seed"),
        "figure-4": (best.charts["values"], _OURS),
        "figure-5": (best.charts["control"], _OURS),
        "figure-6": (study.charts["drift"], f"{_OURS}, drifts"),
        "figure-6-at-6-percent": (dearer.charts["drift"], f"{at_six}, drifts"),
        "figure-6-at-6-percent-data": (dearer.tables["rules"], f"{at_six}, drifts"),
        "figure-7": (study.charts["volatility"], f"{_OURS}, volatilities"),
        "figures-6-and-7": (study.tables["rules"], f"{_OURS}, values"),
    }
    return {
        name: replace(each, title=f"{each.title} ({ours})") for name, (each, ours) in found.items()
    }


def _sample_paths(model: ImpulseModel, policy: ImpulsePolicy) -> Curves:
    """Follow some assets under the rule, and mark what each inspection finds."""
    law, rng = cast(LognormalDeterioration, model.deterioration), np.random.default_rng(2)
    series, found = [], []
    for path in range(_PATHS):
        times, levels = [0.0], [model.restored_level]
        while times[-1] < _YEARS:
            wait, start = policy.interval(levels[-1]), levels[-1]
            end = law.level_passed(np.array(rng.random()), np.array(start), np.array(wait))
            # The law gives the level at the next inspection. A Brownian bridge leads there.
            shares = np.linspace(0, 1, _STEPS_A_WAIT + 1)[1:]
            walk = np.cumsum(
                rng.normal(0, law.volatility * np.sqrt(wait / len(shares)), len(shares))
            )
            levels += list(start * np.exp(walk + shares * (np.log(end / start) - walk[-1])))
            times += list(times[-1] + wait * shares)
            found.append((times[-1], levels[-1]))
            if levels[-1] >= policy.threshold:
                times, levels = [*times, times[-1]], [*levels, model.restored_level]
        is_shown = np.array(times) <= _YEARS
        series.append(
            Series(f"Asset {path + 1}", np.array(times)[is_shown], np.array(levels)[is_shown])
        )
    seen = np.array([point for point in found if point[0] <= _YEARS])
    series.append(Series("Inspections", seen[:, 0], seen[:, 1], "points"))
    series.append(Series("Critical level", [0, _YEARS], [policy.threshold] * 2, "dashed"))
    return Curves("Sample paths under the rule", "Time (years)", "Level", tuple(series), log_y=True)
