"""A fitted continuous law in words, a table and a chart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mdp_models.core.answer import Answer
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.table import Table
from mdp_models.core.units import unit_of
from mdp_models.core.wording import percent, rounded
from mdp_models.estimation.continuous import LevelEstimate
from mdp_models.estimation.records import Readings
from mdp_models.impulse.laws import GammaDeterioration, LognormalDeterioration

_NAMES = ("drift", "volatility", "measurement_sd")
_ROUGH = 0.25
_MOST_POINTS_DRAWN = 1_500


@saveable("continuous_fit")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousFit(Answer):
    """A law of deterioration estimated from readings, apart from their noise.

    Attributes:
        law: "gamma" or "lognormal".
        drift: The mean rise per unit of time; for the lognormal law, the mean rate of growth.
        volatility: The standard deviation over one unit of time; lognormal: of the logarithm.
        measurement_sd: The standard deviation of a reading's error; lognormal: as a share.
        standard_errors: Of those three, by name. The table "parameters" has their 95% intervals.
        falls_from: The top of the scale, if the law is of the distance below it.
        records: The account of the readings, in words.
        cautions: What may bias the estimate.
        summary: The estimate in plain words.
        period_in_years: The law's unit of time, if known. A model warns if its own differs.
    """

    law: str
    drift: float
    volatility: float
    measurement_sd: float
    standard_errors: Mapping[str, float]
    falls_from: float | None
    records: str
    cautions: tuple[str, ...]
    summary: str
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart] = field(default_factory=dict)
    period_in_years: float | None = None

    @property
    def deterioration(self) -> GammaDeterioration | LognormalDeterioration:
        """The estimate, to pass to ``ImpulseModel`` or ``cut_into_grades``."""
        rates = self.drift, self.volatility
        law = (
            GammaDeterioration(*rates)
            if self.law == "gamma"
            else LognormalDeterioration(*rates, "free")
        )
        object.__setattr__(law, "period_in_years", self.period_in_years)
        return law

    def __str__(self) -> str:
        return "\n\n".join([self.records, self.summary, self.table().to_text(digits=3)])

    def __repr__(self) -> str:
        return f"<ContinuousFit: {self.deterioration}>"


def presented(
    estimate: LevelEstimate, readings: Readings, law: str, falls_from: float | None, period: float
) -> ContinuousFit:
    """Describe an estimate."""
    values, errors = estimate.parameters, estimate.standard_errors
    unit = (unit_of(period) or "period") if readings.time_unit else "unit of time"
    written = rounded if law == "gamma" else percent
    drift, volatility, noise = map(written, values.tolist())
    lows, highs = estimate.intervals.T
    columns = {
        "parameter": ["drift", "volatility", "measurement noise"],
        "estimate": values,
        "standard error": errors,
        "95% from": lows,
        "95% to": highs,
    }
    rough = []
    for name, value, error, low, high in zip(_NAMES[:2], values, errors, lows, highs, strict=False):
        if low == 0:
            rough.append(f"the {name} is rough: it may be anything from 0 to {written(high)}")
        elif error > _ROUGH * value:
            rough.append(
                f"the {name} is rough, as its standard error is {percent(error / value)} of it"
            )
    improving = percent(estimate.share_improving)
    if lows[2] == 0:
        on_noise = (
            f"A reading may be exact, or off by as much as {written(highs[2])}, and {improving} "
            "of the steps between readings seem to improve."
        )
    else:
        on_noise = (
            f"A reading is off by about {noise}, and {improving} of the steps between readings "
            "seem to improve."
        )
    fit = ContinuousFit(
        law=law,
        drift=float(values[0]),
        volatility=float(values[1]),
        measurement_sd=float(values[2]),
        standard_errors=dict(zip(_NAMES, errors.tolist(), strict=True)),
        falls_from=falls_from,
        period_in_years=period if readings.time_unit else None,
        records=str(readings),
        cautions=(*readings.cautions, *rough),
        summary=f"The level worsens by {drift} a {unit} on average, give or take {volatility} "
        f"(a {law} law). {on_noise}",
        tables={"parameters": Table(columns, "The fitted law"), "rows": readings.account},
    )
    return replace(fit, charts={"growth": _growth_chart(fit, readings, unit)})


def _growth_chart(fit: ContinuousFit, readings: Readings, unit: str) -> Curves:
    levels = readings.level if fit.falls_from is None else fit.falls_from - readings.level
    first = np.maximum.accumulate(np.where(readings.starts, np.arange(len(levels)), 0))
    later = np.flatnonzero(~readings.starts)
    rows = later[:: len(later) // _MOST_POINTS_DRAWN + 1]
    times, now, then = readings.time[rows] - readings.time[first[rows]], levels[rows], first[rows]
    is_gamma = fit.law == "gamma"
    growth = now - levels[then] if is_gamma else now / levels[then] - 1
    ages, one = np.linspace(0, times.max(), 61)[1:], np.ones(1)
    low, high = (fit.deterioration.level_passed(p * one, one, ages) - 1 for p in (0.95, 0.05))
    series = (
        Series("Readings", times, growth, "cloud"),
        Series("90% of true levels", ages, low, "band", high),
        Series("Mean", ages, fit.drift * ages if is_gamma else np.expm1(fit.drift * ages)),
    )
    y_label = f"Worsening ({'units of the level' if is_gamma else 'share of the first reading'})"
    return Curves("Fitted deterioration", f"Time since the first reading ({unit})", y_label, series)
