"""A fitted continuous law in words, a table and a chart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.language import in_own_language, say, template, term, translated
from mdp_models.core.table import Table
from mdp_models.core.units import time_name, unit_of
from mdp_models.core.wording import paragraph, percent, rounded
from mdp_models.estimation.continuous import LevelEstimate
from mdp_models.estimation.records import Readings
from mdp_models.impulse.laws import GammaDeterioration, LognormalDeterioration

_NAMES = ("drift", "volatility", "measurement_sd")
_DRIFT, _VOLATILITY, _NOISE = range(3)  # their places in an estimate
_ROUGH = 0.25  # a standard error over its estimate: the 95% interval then reaches about half of it
_MOST_POINTS_DRAWN = 1_500  # shows the cloud's shape, and keeps a saved chart small
_AGES_DRAWN = 60  # enough for a curve to look smooth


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
        law: GammaDeterioration | LognormalDeterioration
        if self.law == "gamma":
            law = GammaDeterioration(self.drift, self.volatility)
        else:
            law = LognormalDeterioration(self.drift, self.volatility, "free")
        object.__setattr__(law, "period_in_years", self.period_in_years)
        return law

    @in_own_language
    def __str__(self) -> str:
        return "\n\n".join([self.records, self.summary, self.table().to_text(digits=3)])

    def __repr__(self) -> str:
        return f"<ContinuousFit: {self.deterioration}>"


def presented(
    estimate: LevelEstimate, readings: Readings, law: str, falls_from: float | None, period: float
) -> ContinuousFit:
    """Describe an estimate."""
    unit = time_name(unit_of(period) or "period") if readings.time_unit else say("unit of time")
    fit = ContinuousFit(
        law=law,
        drift=float(estimate.parameters[_DRIFT]),
        volatility=float(estimate.parameters[_VOLATILITY]),
        measurement_sd=float(estimate.parameters[_NOISE]),
        standard_errors=dict(zip(_NAMES, estimate.standard_errors.tolist(), strict=True)),
        falls_from=falls_from,
        period_in_years=period if readings.time_unit else None,
        records=str(readings),
        cautions=(*readings.cautions, *_rough_cautions(estimate, law)),
        summary=paragraph(_on_worsening(estimate, law, unit), _on_noise(estimate, law)),
        tables={"parameters": _parameter_table(estimate), "rows": readings.account},
    )
    return replace(fit, charts={"growth": _growth_chart(fit, readings, unit)})


def _written(value: float, law: str) -> str:
    """Write a parameter: an amount under the gamma law, and a share under the lognormal."""
    return rounded(value) if law == "gamma" else percent(value)


def _on_worsening(estimate: LevelEstimate, law: str, unit: str) -> str:
    if law == "gamma":
        sentence = template(
            "The level worsens by {drift} a {time_unit} on average, give or take {volatility} "
            "(a gamma law)."
        )
    else:
        sentence = template(
            "The level worsens by {drift} a {time_unit} on average, give or take {volatility} "
            "(a lognormal law)."
        )
    drift, volatility, _ = estimate.parameters.tolist()
    return say(
        sentence, drift=_written(drift, law), time_unit=unit, volatility=_written(volatility, law)
    )


def _on_noise(estimate: LevelEstimate, law: str) -> str:
    least_noise, most_noise = estimate.intervals[_NOISE]
    if least_noise == 0:
        return say(
            "A reading may be exact, or off by as much as {noise}, and {share} "
            "of the steps between readings seem to improve.",
            noise=_written(most_noise, law),
            share=percent(estimate.share_improving),
        )
    return say(
        "A reading is off by about {noise}, and {share} of the steps between readings "
        "seem to improve.",
        noise=_written(float(estimate.parameters[_NOISE]), law),
        share=percent(estimate.share_improving),
    )


def _rough_cautions(estimate: LevelEstimate, law: str) -> list[str]:
    """Warn of a drift or a volatility that the readings barely fix."""
    cautions = []
    for place, name in ((_DRIFT, term("drift")), (_VOLATILITY, term("volatility"))):
        value = estimate.parameters[place]
        error = estimate.standard_errors[place]
        low, high = estimate.intervals[place]
        if low == 0:
            caution = say(
                "the {parameter} is rough: it may be anything from 0 to {high}",
                parameter=translated(name),
                high=_written(high, law),
            )
            cautions.append(caution)
        elif error > _ROUGH * value:
            caution = say(
                "the {parameter} is rough, as its standard error is {share} of it",
                parameter=translated(name),
                share=percent(error / value),
            )
            cautions.append(caution)
    return cautions


def _parameter_table(estimate: LevelEstimate) -> Table:
    lows, highs = estimate.intervals.T
    columns = {
        term("parameter"): [term("drift"), term("volatility"), term("measurement noise")],
        term("estimate"): estimate.parameters,
        term("standard error"): estimate.standard_errors,
        term("95% from"): lows,
        term("95% to"): highs,
    }
    captions = {"parameter": Caption(say("parameter"), kind="term")}
    return Table(columns, say("The fitted law"), captions)


def _growth_chart(fit: ContinuousFit, readings: Readings, unit: str) -> Curves:
    """Draw how far each reading is from the first of its history, over what the law expects."""
    levels = readings.level if fit.falls_from is None else fit.falls_from - readings.level
    first_of = np.maximum.accumulate(np.where(readings.starts, np.arange(len(levels)), 0))
    later = np.flatnonzero(~readings.starts)
    drawn = later[:: len(later) // _MOST_POINTS_DRAWN + 1]
    firsts = first_of[drawn]
    times = readings.time[drawn] - readings.time[firsts]
    ages = np.linspace(0, times.max(), _AGES_DRAWN + 1)[1:]
    if fit.law == "gamma":
        growth = levels[drawn] - levels[firsts]
        mean = fit.drift * ages
        y_label = say("Worsening (units of the level)")
    else:
        growth = levels[drawn] / levels[firsts] - 1
        mean = np.expm1(fit.drift * ages)
        y_label = say("Worsening (share of the first reading)")
    # From a level of 1, the rise is both an amount and a share.
    start = np.ones(1)
    low = fit.deterioration.level_passed(np.full(1, 0.95), start, ages) - 1
    high = fit.deterioration.level_passed(np.full(1, 0.05), start, ages) - 1
    series = (
        Series(say("Readings"), times, growth, "cloud"),
        Series(say("90% of true levels"), ages, low, "band", high),
        Series(say("Mean"), ages, mean),
    )
    x_label = say("Time since the first reading ({time_unit})", time_unit=unit)
    return Curves(say("Fitted deterioration"), x_label, y_label, series)
