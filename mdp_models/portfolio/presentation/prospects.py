"""The chance that a list holds: in sentences, tables and charts."""

import math
from dataclasses import replace

import numpy as np

from mdp_models.core.captions import Caption, with_unit
from mdp_models.core.charts import Curves, Series, Style
from mdp_models.core.language import say, template
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.uncertainty import chance_key
from mdp_models.core.wording import paragraph
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import MUST_TREAT
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.charts import time_axis
from mdp_models.portfolio.presentation.money import in_own_money, own_money
from mdp_models.portfolio.presentation.words import yearly_caption
from mdp_models.portfolio.prospects import BANDED, COMMITMENTS, Prospects

RULES_THROUGHOUT = "chance_of_keeping_rules"
_BAND = (0.05, 0.95)
_EVENTS_UNSEEN = 3  # what would happen more often than this would almost surely have been seen
_MOST_LIMITS_IN_WORDS = 3  # the least likely; the table has them all
_RULES = {
    MUST_TREAT: template("Chance of doing all that must be treated"),
    COMMITMENTS: template("Chance of paying for the commitments"),
}


def with_prospects(result: Result, listed: WholeAssets, prospects: Prospects) -> Result:
    """Add the bands, and each year's chance of keeping each limit and rule."""
    model = listed.inventory.network.model
    metrics, captions = dict(result.metrics), dict(result.captions)
    for limit in model.limited:
        if chances := prospects.chances(model, limit):
            year = min(chances)
            metrics[chance_key(limit)] = chances[year]
            name = say(
                "Chance of keeping the limit on “{measure}” in year {year}",
                measure=yearly_caption(model, limit.figure).in_sentence,
                year=model.calendar[year],
            )
            captions[chance_key(limit)] = Caption(name, kind="share")
    if prospects.rules_kept:
        metrics[RULES_THROUGHOUT] = prospects.chance_of_keeping_rules
        name = say("Chance of paying for all required work in every year")
        captions[RULES_THROUGHOUT] = Caption(name, kind="share")
    tables = {**result.tables, "bands": _bands_table(model, prospects)}
    if model.limited or prospects.rules_kept:
        tables["chances"] = _chances_table(model, prospects)
    charts = {f"{name}_band": _band_chart(result, listed, prospects, name) for name in BANDED[:2]}
    return replace(
        result,
        metrics=metrics,
        captions=captions,
        tables=tables,
        charts={**result.charts, **charts},
    )


def chance_in_words(chance: float, runs: int) -> str:
    """Write a chance to the whole per cent. What no run saw, or every run, is not certain."""
    unseen = math.ceil(100 * min(_EVENTS_UNSEEN / runs, 0.5)) / 100
    per_cent = round(100 * chance)
    if per_cent == 100:
        return say("over {chance:.0%}", chance=1 - unseen)
    if per_cent == 0:
        return say("under {chance:.0%}", chance=unseen)
    return f"{per_cent}%"


def prospects_in_words(model: PortfolioModel, prospects: Prospects) -> str:
    """Say how likely the limits and rules are to hold, or nothing if there are none."""
    by_limit = [(limit, prospects.chances(model, limit)) for limit in model.limited]
    by_limit = sorted((each for each in by_limit if each[1]), key=lambda x: min(x[1].values()))
    sentences = []
    for limit, chances in by_limit[:_MOST_LIMITS_IN_WORDS]:
        first, *later = chances.values()
        fields = {
            "measure": yearly_caption(model, limit.figure).in_sentence,
            "chance": chance_in_words(first, len(prospects.figures[limit.figure][min(chances)])),
            "year": model.calendar[min(chances)],
        }
        if later:
            sentence = say(
                "The chance of keeping the limit on “{measure}” is {chance} in year {year}, and "
                "{lowest} in the worst later year.",
                lowest=chance_in_words(min(later), prospects.runs),
                **fields,
            )
        else:
            sentence = say(
                "The chance of keeping the limit on “{measure}” is {chance} in year {year}.",
                **fields,
            )
        sentences.append(sentence)
    if prospects.rules_kept:
        chance = chance_in_words(prospects.chance_of_keeping_rules, prospects.runs)
        sentences.append(
            say(
                "The chance of paying for all required work in every year is {chance}.",
                chance=chance,
            )
        )
    if not sentences:
        return ""
    if prospects.has_uncertain_laws:
        method = template(
            "That is from {runs:,} runs with chance declines, the uncertainty of the fit and hard "
            "budgets."
        )
    else:
        method = template("That is from {runs:,} runs with chance declines and hard budgets.")
    return paragraph(*sentences, say(method, runs=prospects.runs))


def _bands_table(model: PortfolioModel, prospects: Prospects) -> Table:
    columns = {"year": np.array(model.calendar)}
    captions = {"year": yearly_caption(model, "year")}
    for name in BANDED:
        caption = yearly_caption(model, name)
        ends = {"low": template("{measure}, from"), "high": template("{measure}, up to")}
        for (end, heading), share in zip(ends.items(), _BAND, strict=True):
            columns[f"{name} {end}"] = prospects.quantiles(name, share)
            captions[f"{name} {end}"] = replace(caption, name=say(heading, measure=caption.name))
    return in_own_money(model, Table(columns, say("Where nine runs in ten lie"), captions))


def _chances_table(model: PortfolioModel, prospects: Prospects) -> Table:
    """Tabulate each year's chances, with a blank where a limit does not hold."""
    columns = {"year": np.array(model.calendar)}
    captions = {"year": yearly_caption(model, "year")}
    for limit in model.limited:
        chances = prospects.chances(model, limit)
        column = limit.name
        if column == "year" or column in _RULES:
            column = f"{column} (limit)"  # not translated
        columns[column] = np.array([chances.get(year, np.nan) for year in range(model.years)])
        measure = yearly_caption(model, limit.figure).in_sentence
        name = say("Chance of keeping the limit on “{measure}”", measure=measure)
        captions[column] = Caption(name, kind="share")
    for rule, is_kept in prospects.rules_kept.items():
        columns[rule] = is_kept.mean(axis=0)
        captions[rule] = Caption(say(_RULES[rule]), kind="share")
    return Table(columns, say("The chance of keeping each limit and rule"), captions)


def _band_chart(result: Result, listed: WholeAssets, prospects: Prospects, name: str) -> Curves:
    """Draw a figure's band around its forecast, with its budget or its upper limit."""
    model = listed.inventory.network.model
    caption = yearly_caption(model, name)
    factor, unit = (100, "%") if caption.kind == "share" else (1, own_money(model))
    years = np.array(model.calendar)
    low, high = (factor * prospects.quantiles(name, share) for share in _BAND)
    series = [
        Series(say("Nine runs in ten"), years, low, "band", high),
        Series(say("Forecast"), years, factor * result.tables["years"][name]),
    ]
    if name == "spending" and listed.budgets is not None:
        series.append(Series(say("Budget"), years, listed.budgets, "dashed"))
    for limit in model.limited:
        upper = {year: x.upper for year, x in model.schedule(limit).items() if x.upper is not None}
        if limit.figure == name and upper:
            levels = factor * np.array(list(upper.values()))
            style: Style = "points" if limit.by_year() else "dashed"
            series.append(Series(say("Limit"), years[list(upper)], levels, style))
    title = say("{measure}, with its band", measure=caption.name)
    return Curves(title, time_axis(model), with_unit(caption.name, unit), tuple(series))
