"""Reading and fitting 100,000 and 1,000,000 inspections.

Each size is a simulated CSV file with a covariate, read and fitted in a fresh process. Time is
CPU time. Memory is that process's peak, less the peak of one that reads 1,000 inspections. Linear
growth is a ratio of 10; the targets allow a fifth more for noise.
"""

import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, in_fresh_process, timed
from examples.simulate_records import HAZARDS, simulated_lines
from infra_mdp.reading.records import read_records
from infra_mdp.reading.sheets.source import MOST_BYTES, MOST_ROWS
from mdp_models.core.errors import ModelError
from mdp_models.estimation import Records, fit_deterioration

_INSPECTIONS_PER_ASSET = 5


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path, readings = Path(folder) / "records.csv", []
        for count in (1_000, 100_000, 1_000_000):
            path.write_text("\n".join(simulated_lines(count // _INSPECTIONS_PER_ASSET)))
            readings.append(in_fresh_process(_read_and_fit, path))
        (base, _), (small_peak, small), (large_peak, large) = readings
        yield Figure(
            "time to read and fit, 1,000,000 over 100,000 inspections",
            sum(large) / sum(small),
            at_most=12,
            readings="read + fit: {:.2f} + {:.2f} s against {:.2f} + {:.2f} s".format(
                *large, *small
            ),
        )
        yield Figure(
            "memory, 1,000,000 over 100,000 inspections",
            (large_peak - base) / (small_peak - base),
            at_most=13,
            goal=12,
            readings=f"{large_peak - base:.0f} MB against {small_peak - base:.0f} MB",
        )
        yield from _with_rating_errors()
        yield from _with_changing_rates()
        path.write_bytes(b"a,2020,1\n" * (MOST_ROWS + 1))
        yield Figure("seconds to refuse too many rows", timed(lambda: _refuse(path))[0], at_most=1)
        with path.open("wb") as file:
            file.truncate(MOST_BYTES + 1)
        yield Figure("seconds to refuse too many bytes", timed(lambda: _refuse(path))[0], at_most=1)


def _read_and_fit(path: Path) -> tuple[float, float]:
    started = time.process_time()
    records = read_records(path, grades=5, covariates=["size"])
    read = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        fit_deterioration(records)
    return read - started, time.process_time() - read


def _with_rating_errors() -> Iterator[Figure]:
    (base, _), (small, _), (large, (plain, corrected)) = (
        in_fresh_process(_fit_both_ways, count) for count in (5_000, 100_000, 1_000_000)
    )
    yield Figure(
        "1,000,000 inspections: time to fit with rating errors / the plain fit's",
        corrected / plain,
        at_most=10,
        readings=f"{corrected:.1f} s against {plain:.1f} s",
    )
    yield Figure(
        "memory with rating errors, 1,000,000 over 100,000 inspections",
        (large - base) / (small - base),
        at_most=12,
        readings=f"{large - base:.0f} MB against {small - base:.0f} MB",
    )


def _fit_both_ways(count: int) -> tuple[float, float]:
    """Rate decks at uneven dates, a tenth of the time one grade off each way, and time each fit."""
    rng, assets = np.random.default_rng(0), count // _INSPECTIONS_PER_ASSET
    declines = rng.exponential(np.reciprocal(HAZARDS), (assets, len(HAZARDS))).cumsum(axis=1)
    ages = rng.uniform(1.5, 4, (assets, _INSPECTIONS_PER_ASSET)).cumsum(axis=1)
    ages += rng.uniform(0, 8, (assets, 1))
    grades = 1 + (ages[:, :, None] > declines[:, None, :]).sum(axis=2)
    ratings = (grades + rng.choice([-1, 0, 1], grades.shape, p=[0.1, 0.8, 0.1])).clip(1, 5)
    names = np.arange(assets).repeat(_INSPECTIONS_PER_ASSET)
    sizes = {"size": rng.lognormal(6, 0.6, assets)[names]}
    records = Records.from_histories(names, ages.ravel(), ratings.ravel(), 5, covariates=sizes)
    with warnings.catch_warnings(action="ignore"):
        plain, _ = timed(lambda: fit_deterioration(records))
        corrected, fit = timed(lambda: fit_deterioration(records, rating_errors="adjacent"))
    if count > 100_000:
        np.testing.assert_allclose(fit.hazards, HAZARDS, rtol=0.03)
    return plain, corrected


def _with_changing_rates() -> Iterator[Figure]:
    layouts = {"at uneven dates with a covariate": True, "in yearly files": False}
    for layout, is_uneven in layouts.items():
        _, (plain, changing) = in_fresh_process(_fit_steady_and_changing, is_uneven)
        yield Figure(
            f"1,000,000 inspections {layout}: time to fit changing rates / the plain fit's",
            changing / plain,
            at_most=5,
            readings=f"{changing:.1f} s against {plain:.1f} s",
        )


def _fit_steady_and_changing(is_uneven: bool) -> tuple[float, float]:
    """Rate decks over 20 years in which each hazard wanders by 15% a year, and time each fit."""
    rng, years = np.random.default_rng(0), 20
    visits = _INSPECTIONS_PER_ASSET if is_uneven else years + 1
    assets = 1_000_000 // visits
    by_year = HAZARDS * np.exp(rng.normal(0, 0.15, (years, len(HAZARDS))).cumsum(axis=0))
    times = np.tile(np.arange(years + 1.0), (assets, 1))
    if is_uneven:
        times = rng.uniform(1.5, 4, (assets, visits)).cumsum(axis=1)
        times += rng.random((assets, 1)) * (years - times[:, -1:])
    grades = np.ones(times.shape, dtype=np.int64)
    entered, edges = np.zeros(assets), np.arange(years + 1)
    for hazards in by_year.T:
        exposure = np.append(0, hazards.cumsum())
        needed = np.interp(entered, edges, exposure) + rng.exponential(size=assets)
        entered = np.interp(needed, exposure, edges, right=np.inf)
        grades += times > entered[:, None]
    names = np.arange(assets).repeat(visits)
    sizes = {"size": rng.lognormal(6, 0.6, assets)[names]} if is_uneven else None
    dates = 2000 + times.ravel()
    records = Records.from_histories(names, dates, grades.ravel(), 5, covariates=sizes)
    with warnings.catch_warnings(action="ignore"):
        plain, _ = timed(lambda: fit_deterioration(records))
        changing, fit = timed(lambda: fit_deterioration(records, changing_rates=True))
    np.testing.assert_allclose(fit.yearly_step, 0.15, rtol=0.25)
    return plain, changing


def _refuse(path: Path) -> None:
    try:
        read_records(path, grades=5)
    except ModelError as error:
        if "past the limit" in str(error):
            return
    raise AssertionError(f"{path} was not refused for its size")
