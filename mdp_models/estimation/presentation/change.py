"""Rates that change over the years, in words, a table and a chart."""

from collections.abc import Sequence

import numpy as np

from mdp_models.core.captions import Caption
from mdp_models.core.charts import Curves, Series, Style
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term
from mdp_models.core.lives import Z_95
from mdp_models.core.options import option
from mdp_models.core.ratings import are_plain, rating_name, shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.units import time_name
from mdp_models.core.wording import listed, paragraph, percent, to_digits
from mdp_models.estimation.change import RateChange
from mdp_models.estimation.copies import Inspected
from mdp_models.estimation.drift import Drift
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.walk import USUAL_STEP
from mdp_models.estimation.years import MOST_YEARS, Years


def in_words(change: RateChange) -> str:
    """Say of which year the hazards are, and how fast they move."""
    latest = say(
        "These are the rates of {year}, the last year of the records. Forecasts and limits with "
        "confidence also allow for further change.",
        year=change.years.names[-1],
    )
    if change.is_step_assumed:
        pace = say(
            "The records cannot tell steady rates from the usual change of {usual} a year. "
            "Weighing both, each hazard is taken to move by about {step} a year.",
            usual=_as_percent(USUAL_STEP),
            step=_as_percent(change.step),
        )
    else:
        low, high = change.step_interval
        pace = say(
            "Each hazard moves by about {step} a year (95% interval {low} to {high}).",
            step=_as_percent(change.step),
            low=_as_percent(low),
            high=_as_percent(high),
        )
    return paragraph(latest, pace)


def yearly_table(fit: HazardEstimate, years: Years) -> Table:
    """Give each grade's hazard in each year, with its interval."""
    hazards, log_errors = (each.ravel() for each in fit.hazards_by_year())
    grades = np.arange(len(fit.labels) - 1).repeat(years.count)
    columns = {term("grade"): grades + 1}
    if not are_plain(fit.labels):
        columns[term("label")] = np.array(shown_ratings(fit.labels))[grades]
    by_year = {
        term("year"): np.tile(years.names, len(fit.labels) - 1),
        term("hazard"): hazards,
        term("95% from"): hazards * np.exp(-Z_95 * log_errors),
        term("95% to"): hazards * np.exp(Z_95 * log_errors),
    }
    captions = {"year": Caption(say("year"), kind="year")}
    return Table({**columns, **by_year}, say("The rate of leaving each grade, by year"), captions)


def yearly_chart(fit: HazardEstimate, years: Years, unit: str) -> Curves:
    """Show each grade's hazard over the years."""
    lines = tuple(
        Series(rating_name(fit.labels, grade), years.names, hazards, _style(years))
        for grade, hazards in enumerate(fit.hazards_by_year().hazards)
    )
    rate = say("Rate of leaving the grade (per {time_unit})", time_unit=time_name(unit))
    return Curves(say("Hazards by year"), say("Year"), rate, lines, log_y=True)


def drifted(drift: Drift, labels: Sequence[str]) -> str:
    """Warn that the records contradict a fit's steady rates."""
    facts = {
        "before": _as_percent(drift.before),
        "after": _as_percent(drift.after),
        "year": drift.year,
        "option": option("changing_rates", True),
    }
    gist = say("The rate of decline has changed over the years, which the forecast leaves out.")
    if drift.grade is None:
        caution = say(
            "the rates have drifted over the years: declines came at {before} of their average "
            "rate up to {year}, and at {after} since. This fit's interval assumes no change, and "
            "so is too narrow for a forecast: use {option}",
            **facts,
        )
        return Doubt(caution, gist)
    caution = say(
        "the rates have drifted over the years: declines from {grade} came at {before} of their "
        "average rate up to {year}, and at {after} since. This fit's interval assumes no change, "
        "and so is too narrow for a forecast: use {option}",
        grade=rating_name(labels, drift.grade),
        **facts,
    )
    return Doubt(caution, gist)


def needs_dates() -> ModelError:
    """Build the error for records that do not say when each inspection took place."""
    return ModelError(
        say(
            "changing rates need the date or the year of each inspection, and these records have "
            "only intervals or ages: give a row for each inspection, with its asset and its date"
        )
    )


def too_many_years(years: Years) -> ModelError:
    """Build the error for times that cannot be years."""
    return ModelError(
        say(
            "changing rates take records of at most {most} years, and these run from {first} to "
            "{last}: give the times in years, and mend any stray date",
            most=MOST_YEARS,
            first=years.names[0] - 1,
            last=years.names[-1],
        )
    )


def repeats_left_out(inspected: Inspected) -> list[str]:
    """Say which rows were taken to repeat an earlier inspection."""
    cautions = []
    if inspected.copied_years:
        copied = say(
            "no rating changed in {years}, so those rows were taken to repeat an earlier "
            "inspection, and were left out",
            years=listed(inspected.copied_years),
        )
        cautions.append(copied)
    if inspected.cycle > 1:
        thinned = say(
            "ratings change in a cycle of {cycle} years, as when yearly files repeat the last "
            "inspection, so only one year's rows in {cycle} were used. Give the dates of the "
            "inspections, if you have them",
            cycle=inspected.cycle,
        )
        cautions.append(thinned)
    return cautions


def _style(years: Years) -> Style:
    return "line" if years.count > 1 else "points"


def _as_percent(share: float) -> str:
    return percent(to_digits(round(share, 3), 2))
