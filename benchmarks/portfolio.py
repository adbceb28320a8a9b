"""Portfolios of 7 grades, 4 treatments and 30 years under a budget and a risk limit, and a list.

Each solve runs in a fresh process, and its memory is that process's peak less the peak for
the small example. The work list is for 50 classes, from a CSV file to a saved CSV.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import infra_mdp as im
from benchmarks.harness import Figure, in_fresh_process, timed
from infra_mdp.writing.tables import write_table

LIMITS = [im.RiskLimit(0.02)]
SHARES = np.array([0.2, 0.25, 0.2, 0.15, 0.1, 0.07, 0.03])
ASSETS = 100_000


def model(classes: int) -> im.PortfolioModel:
    rng = np.random.default_rng(0)

    def one(index: int) -> im.AssetClass:
        costs = np.array([10, 25, 60, 120]) * rng.uniform(0.7, 1.3, 4)
        return im.AssetClass(
            name=f"class {index}",
            deterioration=im.MarkovDeterioration.from_hazards(rng.uniform(0.1, 0.4, 6)),
            condition=rng.dirichlet(100 * SHARES),
            quantity=ASSETS / classes,
            treatments=[
                im.Treatment("sealing", costs[0], [1, 1, 2, 3, 5, 6, 7]),
                im.Treatment("patching", costs[1], [1, 1, 1, 2, 3, 5, 7]),
                im.Treatment("overlay", costs[2], 2, grades=[3, 4, 5, 6]),
                im.Treatment("rebuilding", costs[3]),
            ],
        )

    members = [one(index) for index in range(classes)]
    return im.PortfolioModel(classes=members, years=30, discount_rate=0.04, budgets=4 * ASSETS)


def solved(classes: int, method: str | None) -> tuple[float, float, dict[str, float]]:
    seconds, result = timed(partial(im.solve, model(classes), LIMITS, method))
    assert result.certificate.proven_optimal
    return seconds, result.objective, dict(result.timings)


def solved_example() -> None:
    im.read_case("portfolio", {"solve.method": "decomposition"}).solve()


def work_list(folder: Path) -> im.Result:
    result = im.work_list(model(50), folder / "assets.csv", LIMITS)
    write_table(result.table(), folder / "list.csv")
    return result


def run() -> Iterator[Figure]:
    base, _ = in_fresh_process(solved_example)
    (small_peak, (small, cost, _)), (large_peak, (large, *_)) = (
        in_fresh_process(solved, classes, None) for classes in (500, 5_000)
    )
    whole, whole_cost, seconds = in_fresh_process(solved, 500, "lp")[1]
    np.testing.assert_allclose(cost, whole_cost, rtol=1e-7)
    yield Figure(
        "500 classes, the whole LP: HiGHS time / building and loading",
        seconds["highs"] / (seconds["build"] + seconds["load"]),
        at_least=1,
        readings=", ".join(f"{stage} {each:.1f} s" for stage, each in seconds.items()),
    )
    readings = f"{whole:.0f} s against {small:.1f} s by decomposition"
    yield Figure(
        "500 classes: the whole LP's time / the default's", whole / small, 15, None, readings
    )
    readings = f"{large:.0f} s against {small:.1f} s"
    yield Figure("Time, 5,000 classes over 500", large / small, None, 15, readings)
    more, less = large_peak - base, small_peak - base
    readings = f"{more:,.0f} MB against {less:,.0f} MB"
    yield Figure("Memory, 5,000 classes over 500", more / less, None, 11, readings)
    yield listing()


def listing() -> Figure:
    rng = np.random.default_rng(0)
    assets = {
        "asset": np.arange(ASSETS),
        "class": [f"class {index}" for index in rng.integers(50, size=ASSETS)],
        "size": rng.lognormal(-0.5, 1, ASSETS).round(3) + 0.001,
        "grade": rng.choice(7, ASSETS, p=SHARES) + 1,
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(assets).to_csv(Path(folder, "assets.csv"), index=False)
        taken, result = timed(partial(work_list, Path(folder)))
    return Figure(
        "Work list for 100,000 assets: relative gap to the LP's bound",
        result.metrics["gap"],
        readings=f"{taken:.1f} s, {result.metrics['assets_treated']:,} treated",
    )
