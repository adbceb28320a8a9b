"""Fits a continuous law to a file of readings."""

from dataclasses import replace
from typing import Any

from infra_mdp.reading.records.reading import ColumnNames, read_readings
from mdp_models.core import checks
from mdp_models.core.treatment import warn_of
from mdp_models.estimation.continuous import estimate_law
from mdp_models.estimation.presentation.continuous import ContinuousFit, presented


def fit_continuous(
    source: Any,
    asset: ColumnNames = None,
    time: ColumnNames = None,
    level: ColumnNames = None,
    works: ColumnNames = None,
    law: str = "gamma",
    *,
    falls_from: float | None = None,
    period: float = 1,
    **reading: Any,
) -> ContinuousFit:
    """Estimate how a measured level, such as roughness, worsens, apart from measurement noise.

    Args:
        source: A file, several to be read as one, or a pandas DataFrame.
        asset: The column, or columns, that identify an asset.
        time: The column of dates, years or ages.
        level: The column of readings. Several runs at one visit are averaged.
        works: A column whose value changes when an asset is worked on, or the year of works.
        law: ``"gamma"`` rises by amounts, and its noise is in the level's units. ``"lognormal"``
            grows by shares, and its noise is a share of the level.
        falls_from: For an index that falls as the asset worsens: the top of its scale.
        period: The model's unit of time in the records' time: 1 / 12 gives rates per month.
        **reading: ``years``, ``not_rated``, ``date_format``, ``time_unit``, ``where``, ``header``,
            ``sheet``, ``encoding`` and ``decimal``, as in :func:`read_records`.
    """
    if falls_from is not None:
        falls_from = checks.number("falls_from", falls_from)
    period = checks.number("period", period, above=0)
    readings = read_readings(source, asset, time, level, works=works, **reading)
    readings = replace(readings, time=readings.time / period)
    fit = presented(estimate_law(readings, law, falls_from), readings, law, falls_from, period)
    warn_of(fit.cautions)
    return fit
