"""Puts the long-run figures of a leveling policy into words, tables and charts."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Curves, Series
from mdp_models.core.counts import count_vectors
from mdp_models.core.language import say, template, term
from mdp_models.core.ratings import are_plain, shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, time_name, time_names
from mdp_models.core.wording import figure, paragraph
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import CostLaw, LongRun
from mdp_models.leveling.policy import choice_columns, choice_headings
from mdp_models.leveling.presentation import sentences

_CAPTIONS = {
    "mean": Caption(template("Mean cost"), template("{cost} per {time}")),
    "variance": Caption(template("Variance of the cost"), template("{cost}, squared")),
    "standard_deviation": Caption(template("Standard deviation of the cost"), "{cost}"),
    "risk": Caption(template("Share found in the worst grade"), kind="share"),
}
_MOST_BARS = 60  # more would be too thin to read
_UNSEEN_TAIL = 1e-4  # a tail of the cost's law with less chance is too low to see in a chart
_TYPICAL_ROWS = 12  # few enough to print whole
_TYPICAL_CHANCE = 0.01  # a count is typical if it has this share of the likeliest count's chance
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def exact_result(model: LevelingModel, found: LongRun, goal: str, **fields: Any) -> Result:
    """Say what a policy does in typical stocks, and what it costs beside reactive repair."""
    stocks = count_vectors(model.facilities, model.grades)
    occupation = np.asarray(found.occupation)
    index, repairs, chances = model.fitted(found.policy).listing(stocks)
    mean_repairs = occupation @ repairs.astype(float)  # by grade
    share_by_lot = float(occupation @ (chances < 1))

    what_to_do = sentences.rule(model, found.policy)
    if not what_to_do:
        what_to_do = sentences.table_of_choices(model, mean_repairs, share_by_lot)
    summary = paragraph(what_to_do, sentences.bill(model, found))
    if mean_repairs[1:-1].any():
        summary = paragraph(summary, sentences.reactive_bill(model))

    by_grade = {
        term("grade"): shown_ratings(model.deterioration.labels),
        term("mean repairs"): mean_repairs,
    }
    tables = {
        "typical": _typical_choices(model, stocks[index], repairs, chances, occupation),
        **_law_tables(found.law),
        "grades": Table(by_grade, say("Mean repairs per period")),
    }
    return _result(model, found, goal, summary=summary, tables=tables, **fields)


def sampled_result(
    model: LevelingModel, found: LongRun, goal: str, runs: int, periods: int, **fields: Any
) -> Result:
    """Report the figures of a simulation."""
    summary = paragraph(
        sentences.rule(model, found.policy),
        sentences.bill(model, found),
        sentences.sample_size(model, runs, periods),
    )
    return _result(model, found, goal, summary=summary, tables=_law_tables(found.law), **fields)


def _result(model: LevelingModel, found: LongRun, goal: str, **fields: Any) -> Result:
    captions = dict(_CAPTIONS)
    for name, budget in found.budgets.items():
        overrun = say("Chance that the bill passes {budget}", budget=figure(budget))
        captions[name] = Caption(overrun, kind="share")
    return model.result(
        goal,
        captions,
        headline=sentences.headline(model, found),
        objective=found.metrics[goal],
        policy=found.policy,
        metrics=found.metrics,
        charts={
            "cost": _histogram(model, found.law),
            "cumulative": cumulative_chart(model, found.law),
        },
        **fields,
    )


def _law_tables(law: CostLaw) -> dict[str, Table]:
    """Tabulate the law of one period's cost: some quantiles, and the whole of it."""
    covered = law.costs[np.searchsorted(np.cumsum(law.chances), _QUANTILES)]
    quantiles = {term("share of periods"): _QUANTILES, term("cost at most"): covered}
    # Summed from the dearest cost down, so that tiny chances keep their digits.
    this_or_more = np.cumsum(law.chances[::-1])[::-1]
    whole = {
        term("cost"): law.costs,
        term("probability"): law.chances,
        term("chance of more"): np.append(this_or_more[1:], 0),
    }
    return {
        "quantiles": Table(quantiles, say("What a budget covers")),
        "cost": Table(whole, say("The law of one period's cost")),
    }


def _likely(law: CostLaw) -> Bools:
    """Mark the costs that lie in neither far tail."""
    up_to = np.cumsum(law.chances)
    return (up_to > _UNSEEN_TAIL) & (up_to - law.chances < 1 - _UNSEEN_TAIL)


def _histogram(model: LevelingModel, law: CostLaw) -> Curves:
    """Return a bar for each likely cost, or for each band of cost if they are many."""
    likely = _likely(law)
    costs = law.costs[likely]
    chances = law.chances[likely]
    if len(costs) > 1:
        # Each band is a whole number of the finest step between costs, and is drawn at its centre.
        step = float(np.diff(costs).min())
        width = step * math.ceil(np.ptp(costs) / step / _MOST_BARS)
        bands = ((costs - costs[0] + step / 2) // width).astype(int)
        chances = np.bincount(bands, chances).astype(float)
        costs = costs[0] + (width - step) / 2 + width * np.arange(len(chances))
    return Curves(
        say("The repair bill of one {time}", time=time_name(model.time_unit)),
        cost_label(model, say("Cost")),
        say("Share of {times}", times=time_names(model.time_unit)),
        (Series(say("Long run"), costs, chances, "bars"),),
    )


def cumulative_chart(model: LevelingModel, law: CostLaw) -> Curves:
    """Return the share of periods that each budget covers."""
    likely = _likely(law)
    costs = law.costs[likely]
    covered = 100 * np.cumsum(law.chances)[likely]
    series = Series(say("Covered"), np.append(costs[0], costs), np.append(0, covered), "steps")
    y_label = say("{times} that cost no more (%)", times=time_names(model.time_unit).capitalize())
    return Curves(say("What a budget covers"), cost_label(model, say("Cost")), y_label, (series,))


def cost_label(model: LevelingModel, name: str) -> str:
    """Label an axis of cost per period."""
    return say(
        "{name} ({cost} per {time})",
        name=name,
        cost=cost_name(model.cost_unit),
        time=time_name(model.time_unit),
    )


def _typical_choices(
    model: LevelingModel, stocks: Ints, repairs: Ints, chances: Floats, occupation: Floats
) -> Table:
    """Return the choices in the likeliest stock, for a spread of counts in the worst grade.

    The likeliest stock that chooses at random is shown too. Each array has a row for each choice.
    """
    worst = stocks[:, -1]
    chance_of_count = np.bincount(worst, occupation)
    typical_counts = np.flatnonzero(chance_of_count >= _TYPICAL_CHANCE * chance_of_count.max())
    stride = math.ceil(len(typical_counts) / _TYPICAL_ROWS)
    groups = [np.flatnonzero(worst == count) for count in typical_counts[::stride]]
    by_lot = np.flatnonzero(chances < 1)
    if len(by_lot):
        groups.append(by_lot)

    shown: set[int] = set()
    for group in groups:
        chance_of_stock = occupation[group] / chances[group]
        likeliest = stocks[group[chance_of_stock.argmax()]]
        is_its_choice = (stocks[group] == likeliest).all(axis=1)
        shown.update(group[is_its_choice].tolist())
    rows = sorted(shown, key=lambda row: (worst[row], row))

    labels = model.deterioration.labels
    ratings = range(1, model.grades + 1) if are_plain(labels) else shown_ratings(labels)
    return Table(
        choice_columns(stocks[rows], repairs[rows], chances[rows]),
        say("Repairs in typical stocks, by grade"),
    ).with_headings(choice_headings(ratings))


def with_forecast(model: LevelingModel, result: Result, means: Floats, variances: Floats) -> Result:
    """Add the cost of each period from a starting stock, as a table and a chart."""
    periods = np.arange(1, len(means) + 1)
    deviations = np.sqrt(variances)
    title = say("The bill from the starting stock")
    columns = {term("period"): periods, term("mean"): means, term("variance"): variances}
    low = (means - deviations).clip(0)
    high = means + deviations
    series = (
        Series(say("One standard deviation"), periods, low, "band", high),
        Series(say("Mean"), periods, means),
    )
    x_label = say("Time ({times})", times=time_names(model.time_unit))
    chart = Curves(title, x_label, cost_label(model, say("Cost")), series)
    return replace(
        result,
        tables={**result.tables, "forecast": Table(columns, title)},
        charts={**result.charts, "forecast": chart},
    )
