"""An agency's work list: 5,000 assets of five classes, in ten districts, over 20 years.

The classes are those of the portfolio benchmark. Each district has its own budget and its own
risk limit, where the plain case has one of each. The commitments are spread over five years.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import infra_mdp as im
from benchmarks import portfolio
from benchmarks.harness import Figure, timed

ASSETS = 5_000
CLASSES = 5
DISTRICTS = 10
COMMITMENTS = 300
RISK = 0.02
BUDGET_PER_UNIT = 4.5


def inventory() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    return {
        "asset": [f"B{number}" for number in range(ASSETS)],
        "class": [f"class {index}" for index in rng.integers(CLASSES, size=ASSETS)],
        "size": rng.lognormal(6, 0.8, ASSETS).round(),
        "grade": rng.choice(7, ASSETS, p=portfolio.SHARES) + 1,
        "district": rng.integers(DISTRICTS, size=ASSETS),
    }


def seconds(model: im.PortfolioModel, limits: list[im.Limit], **options: Any) -> float:
    assets = inventory()
    taken, result = timed(lambda: im.work_list(model, assets, limits, **options), repeats=2)
    assert "shortfalls" not in result.tables
    return taken


def run() -> Iterator[Figure]:
    assets = inventory()
    budget = BUDGET_PER_UNIT * assets["size"].sum()
    model = replace(portfolio.model(CLASSES), years=20, budgets=budget, limits_from_year=3)
    one_pot = seconds(model, [im.RiskLimit(RISK)])
    without_bands = seconds(model, [im.RiskLimit(RISK)], runs=0)
    readings = f"{one_pot:.1f} s against {without_bands:.1f} s"
    yield Figure("Time, with bands over without", one_pot / without_bands, None, 2, readings)

    names = np.array(assets["asset"])[np.isin(assets["grade"], [3, 4, 5])][:COMMITMENTS]
    treatments = ("patching", "overlay", None)
    projects = [im.Project(x, 1 + k % 5, treatments[k % 3]) for k, x in enumerate(names.tolist())]
    committed = seconds(model, [im.RiskLimit(RISK)], committed=projects)
    readings = f"{committed:.1f} s against {one_pot:.1f} s"
    yield Figure("Time, 300 commitments over none", committed / one_pot, None, 3, readings)

    limits: list[im.Limit] = []
    for district, size in enumerate(np.bincount(assets["district"], assets["size"])):
        where = {"district": district}
        limits.append(im.Limit("spending", BUDGET_PER_UNIT * size, where=where))
        limits.append(im.RiskLimit(RISK, where=where))
    districts = seconds(model.with_budget(None), limits)
    readings = f"{districts:.1f} s against {one_pot:.1f} s"
    yield Figure("Time, ten districts over one pot", districts / one_pot, None, 4, readings)
