"""Simulated inspections of assets whose hazards change from year to year."""

import numpy as np

import infra_mdp as im

HAZARDS = np.array([0.2, 0.12, 0.1])
FIRST_YEAR = 2000


def walk(rng, years, step, hazards=HAZARDS):
    """Return hazards by [year, grade] that start at ``hazards``."""
    steps = rng.normal(0, step, (years, len(hazards)))
    return hazards * np.exp(steps.cumsum(axis=0) - steps[0])


def decline_times(rng, by_year, assets, factors=1.0):
    """Return when each asset leaves each grade: -inf if it starts past it, and inf if never."""
    years, steps = by_year.shape
    first = rng.integers(0, steps, assets)
    edges = np.arange(years + 1)
    now, times = np.zeros(assets), []
    for grade, hazards in enumerate(by_year.T):
        exposure = np.append(0, hazards.cumsum())
        needed = np.interp(now, edges, exposure) + rng.exponential(size=assets) / factors
        now = np.where(first > grade, 0, np.interp(needed, exposure, edges, right=np.inf))
        times.append(np.where(first > grade, -np.inf, now))
    return np.column_stack(times)


def inspect(rng, by_year, assets, *, gaps=None, error=0.0, load=0.0, cycle=None):
    """Return the records of inspections each year, or at uneven ``gaps`` within a range.

    ``load`` is a covariate's coefficient. A ``cycle`` gives the share of assets that is really
    inspected in each of its years. The files between repeat the rating, and start a cycle late.
    """
    years, steps = by_year.shape
    loads = rng.normal(size=assets)
    declines = decline_times(rng, by_year, assets, np.exp(load * loads))
    times = np.tile(np.arange(years + 1.0), (assets, 1))
    if gaps:
        lengths = rng.uniform(*gaps, (assets, int(years / gaps[0]) + 1))
        times = years - (lengths.cumsum(axis=1) - lengths[:, :1] * rng.random((assets, 1)))
        times[0] += years - times[0, 0]  # so that the records end with the last year
    seen = times
    if cycle:
        seen = times - (times - rng.choice(len(cycle), (assets, 1), p=cycle)) % len(cycle)
        times = np.where(times < len(cycle), -1, times)
    ratings = 1 + (seen[:, :, None] > declines[:, None, :]).sum(axis=2)
    ratings += rng.choice([-1, 0, 1], ratings.shape, p=[error, 1 - 2 * error, error])
    asset, visit = np.nonzero(times >= 0)
    return im.Records.from_histories(
        asset,
        FIRST_YEAR + times[asset, visit],
        ratings[asset, visit].clip(1, steps + 1),
        steps + 1,
        covariates={"load": loads[asset]} if load else None,
    )
