"""Simulates assets one decline at a time. It shares no arithmetic with the package."""

import warnings

import numpy as np

import infra_mdp as im

HAZARDS = np.array([0.2, 0.12, 0.08])
GRADES = len(HAZARDS) + 1


def declined(grades, hazards, years, rng):
    """Return grades (from 0) some years on. ``hazards`` is by [grade] or by [asset, grade]."""
    grades = grades.copy()
    hazards = np.broadcast_to(hazards, (len(grades), np.shape(hazards)[-1]))
    left = np.broadcast_to(years, grades.shape).astype(float)
    for grade in range(hazards.shape[1]):
        here = grades == grade
        left[here] -= rng.exponential(1 / hazards[here, grade])
        grades[here & (left > 0)] += 1
    return grades


def history(rng, assets, years, step=0.0, hazards=HAZARDS):
    """Return true grades by [asset, year], under log hazards that walk by ``step`` a year."""
    columns = [rng.choice(3, assets, p=[0.5, 0.3, 0.2])]
    for _ in range(years):
        hazards = hazards * np.exp(rng.normal(0, step, len(HAZARDS)))
        columns.append(declined(columns[-1], hazards, 1, rng))
    return np.column_stack(columns)


def rated(grades, error, rng):
    slips = rng.choice([-1, 0, 1], grades.shape, p=[error, 1 - 2 * error, error])
    return np.clip(grades + slips, 0, GRADES - 1)


def as_records(grades, is_seen=None, works=None, **covariates):
    """Take grades by [asset, year], of which the first year is 2000."""
    asset, year = np.nonzero(np.ones_like(grades) if is_seen is None else is_seen)
    return im.Records.from_histories(
        asset,
        2000 + year,
        grades[asset, year] + 1,
        GRADES,
        works=None if works is None else works[asset, year],
        covariates={name: values[asset] for name, values in covariates.items()},
    )


def is_covered(seed, step, error=0.0, assets=500, past=12, ahead=8, **options):
    """Fit a history, forecast it, and tell whether the interval holds what then happens."""
    rng = np.random.default_rng([seed, round(1000 * step)])
    truth = history(rng, assets, past + ahead, step, HAZARDS / 2)
    records = as_records(rated(truth[:, : past + 1], error, rng))
    with warnings.catch_warnings(action="ignore", category=im.ModelWarning):
        fit = im.fit_deterioration(records, **options)
    table = im.forecast(fit, records, ahead, seed=seed).table()
    share = round((truth[:, -1] == GRADES - 1).mean(), 9)
    return bool(table["risk low"][-1].round(9) <= share <= table["risk high"][-1].round(9))
