"""Figures 2 to 8 of Tamura and Kobayashi. The user cost is ours, so the curves are not theirs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from formulations.api import frontier, simulate, solve
from infra_mdp.cases.case import read_case
from infra_mdp.cases.examples import example_paths
from mdp_models.core.answer import Answer
from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Curves, Series
from mdp_models.core.result import Result
from mdp_models.pavement import PavementModel

CITATION = "Tamura and Kobayashi, The optimal repairing rules for pavements under uncertainty"
_OURS = " (our user cost)"
_FITTED = "Rests on a user cost that we fitted to the paper's two published thresholds."
FOOTNOTES = {
    **{f"figure-{number}": _FITTED for number in (4, 5, 6, 8)},
    "figure-2": "The paper gives its user cost only as a picture, which we lack. We fitted this "
    "curve to its two published thresholds.",
    "figure-3": "We fitted the user cost so that these two optima fall on the paper's published "
    "thresholds. That they do so confirms nothing.",
    "figure-7": "Rests on a user cost that we fitted. Departs from the paper, where the mean time "
    "stays the same: here it rises a little with the variance, as large jumps overshoot.",
}


def figures_and_tables() -> dict[str, Curves]:
    """Return each figure. All rest on the user cost, if only through the threshold."""
    plain, detoured = _model(), _model(detour_cost=500)
    levels, threshold = np.linspace(3, 9, 61), solve(detoured).policy
    user_cost = Series(
        "User cost", levels, plain.cost_rate(9 - levels) / plain.deterioration.traffic
    )
    yearly_rates = np.linspace(0.002, 0.06, 13)
    by_rate = frontier(
        plain, parameter="discount_rate", values=np.log1p(yearly_rates) / 12, detour_costs=[0, 500]
    )
    traffics = plain.deterioration.traffic * np.linspace(0.1, 2, 39)
    ageings = np.linspace(0.002, 0.02, 10)
    traffic = plain.deterioration.traffic
    return {
        "figure-2": Curves(
            "User cost (ours, fitted)", "Level (MCI)", "Yen a vehicle", (user_cost,)
        ),
        "figure-3": _with_optima({"No detours": solve(plain), "Detour 500": solve(detoured)}),
        "figure-4": _against(_titled(by_rate), 100 * yearly_rates, "Discount rate (% a year)"),
        "figure-5": _with_maxima(
            _titled(frontier(plain, values=traffics, detour_costs=range(0, 1001, 200)))
        ),
        "figure-6": _overlaid(
            "The best threshold by ageing",
            {
                f"Traffic × {share}": frontier(
                    _model(detour_cost=500, traffic=share * traffic),
                    parameter="ageing",
                    values=ageings,
                )
                for share in (0.2, 0.6, 1, 1.4)
            },
        ),
        "figure-7": _overlaid(
            "Time between repairs",
            {
                f"Variance of ln u: {variance}": simulate(
                    _model(jump_log_mean=(1 - variance) / 2, jump_log_sd=variance**0.5), threshold
                )
                for variance in (1, 2, 3)
            },
        ),
        "figure-8": _sample_paths(detoured, threshold.threshold),
    }


def _model(**changes: Any) -> PavementModel:
    return cast(PavementModel, read_case(example_paths()["pavement"], changes).model)


def _titled(answer: Answer) -> Curves:
    chart = cast(Curves, answer.chart())
    return replace(chart, title=chart.title + _OURS)


def _overlaid(title: str, answers: Mapping[str, Answer]) -> Curves:
    charts = {label: cast(Curves, answer.chart()) for label, answer in answers.items()}
    series = tuple(replace(chart.series[0], label=label) for label, chart in charts.items())
    return replace(next(iter(charts.values())), title=title + _OURS, series=series)


def _with_optima(answers: Mapping[str, Result]) -> Curves:
    chart, best = _overlaid("Cost by threshold", answers), answers.values()
    optima = Series(
        "Optimum", [x.policy.threshold for x in best], [x.objective for x in best], "mark"
    )
    return replace(chart, series=(*chart.series, optima))


def _against(chart: Curves, x: Floats, x_label: str) -> Curves:
    return replace(chart, x_label=x_label, series=tuple(replace(s, x=x) for s in chart.series))


def _with_maxima(chart: Curves) -> Curves:
    """Join the highest points of the curves that have one inside the range."""
    tops = []
    for curve in chart.series:
        if 0 < (top := int(np.nanargmax(curve.y))) < len(curve.y) - 1:
            parabola = np.polynomial.Polynomial.fit(
                curve.x[top - 1 : top + 2], curve.y[top - 1 : top + 2], 2
            )
            (traffic,) = parabola.deriv().roots()
            tops.append((traffic, parabola(traffic)))
    x, y = np.transpose(tops)
    return replace(chart, series=(*chart.series, Series("The maxima", x, y, "dashed")))


def _sample_paths(model: PavementModel, threshold: float) -> Curves:
    """Draw some paths' falls to the threshold, beside the expected path."""
    law, rng, series = model.deterioration, np.random.default_rng(0), []
    life = (model.restored_level - threshold) / law.mean_rate
    months = np.arange(int(2 * life))
    for path in range(5):
        jumps = law.jump_sizes(rng.normal(size=len(months))) * (
            rng.random(len(months)) < law.jump_rate
        )
        falls = rng.normal(law.drift, law.noise, len(months)) + jumps
        levels = model.restored_level - np.append(0, falls.cumsum()[:-1])
        end = int((levels <= threshold).argmax()) + 1
        series.append(Series(f"Path {path + 1}", months[:end], levels[:end], "steps"))
    series.append(Series("Expected path", [0, life], [model.restored_level, threshold]))
    series.append(Series("Threshold", [0, 1.3 * life], [threshold] * 2, "dashed"))
    title = "Sample paths and the expected path (our seed)"
    return Curves(title, "Time since repair (months)", "Level (MCI)", tuple(series))
