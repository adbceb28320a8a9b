"""The example of Fukuyama et al., whose inputs are all printed, and the frontier beside it."""

from dataclasses import replace
from typing import cast

import numpy as np

from formulations.api import frontier
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.measures import Measures
from formulations.leveling.simpler import distinct_thetas
from formulations.leveling.simulation import sample_paths
from infra_mdp.cases.case import read_case
from infra_mdp.cases.examples import example_paths
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.table import Table
from mdp_models.leveling import LevelingModel, ThetaRule, presentation
from mdp_models.leveling.outcome import CostLaw
from mdp_models.leveling.space import StockSpace

CITATION = (
    "Fukuyama, Mizutani and Okumura, 予算平準化を考慮した社会基盤施設の維持管理施策 "
    "(Maintenance policies for infrastructure with budget leveling)"
)
_YEARS = 10_000


def figures_and_tables() -> dict[str, Table | Chart]:
    """Return figures 2 and 3 (simulated bills), 4 (against theta) and 5 (mean against variance)."""
    model = cast(LevelingModel, read_case(example_paths()["leveling"]).model)
    thetas, measures = np.linspace(0, 1, 201), Measures(StockSpace(model), {})
    figures = [Evaluation.of(measures, ThetaRule(theta)).metrics for theta in thetas]
    series = tuple(
        Series(name.capitalize(), thetas, [each[name] for each in figures], "steps")
        for name in ("mean", "variance")
    )
    curve = frontier(model, method="policy_iteration", thetas=distinct_thetas(model))
    title = "The theta rules (the paper's inputs) and our frontier"
    return {
        "figure-2": _simulated_bills(model, 0.5),
        "figure-3": _simulated_bills(model, 0),
        "figure-4": Curves(
            "Mean and variance against theta (the paper's inputs)",
            "Theta",
            "Mean (cost units) and variance (cost units, squared)",
            series,
        ),
        "figure-5": replace(curve.charts["frontier"], title=title),
        "figure-5-data": replace(curve.tables["theta rules"], title=title),
    }


def _simulated_bills(model: LevelingModel, theta: float) -> Curves:
    """Simulate one run from an all-new stock, as the paper does."""
    decide, new = model.fitted(ThetaRule(theta)).decide, model.stock("start", [50, 0, 0])
    paths = sample_paths(model, decide, np.random.default_rng(0), (_YEARS, 1), new)
    chart = presentation.cumulative_chart(model, CostLaw.of(paths.costs.ravel(), np.ones(_YEARS)))
    return replace(chart, title=f"{_YEARS:,} years, theta = {theta:g} (paper's inputs, our seed)")
