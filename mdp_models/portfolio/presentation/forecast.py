"""Any plan as a Result: what it spends, and what becomes of the network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.captions import Caption
from mdp_models.core.language import say, term
from mdp_models.core.ratings import are_plain
from mdp_models.core.result import Result, limit_key
from mdp_models.core.table import Table
from mdp_models.core.units import duration, time_name
from mdp_models.core.wording import paragraph, percent
from mdp_models.portfolio.choices import pair_names
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import PlanForecast
from mdp_models.portfolio.presentation.charts import plan_charts
from mdp_models.portfolio.presentation.money import balances, in_own_money, money_sentences
from mdp_models.portfolio.presentation.ratings import (
    federal_sentences,
    figures_of_today,
    ratings_table,
    unseen_decline,
    worst_today,
)
from mdp_models.portfolio.presentation.words import (
    BALANCE,
    CAPTIONS,
    INDEPENDENT_COMPONENTS,
    MEAN_RATING,
    first_year_in_words,
    money,
    money_caption,
    yearly_caption,
)
from mdp_models.portfolio.ratings import RatingShares, rating_numbers, rating_shares
from mdp_models.portfolio.sizes import has_blends

_LEAST_LISTED_SHARE = 1e-12  # of a cohort; less is rounding, and gets no row among the treatments
_SHARE_DECIMALS = 9  # so that the solver's noise reads as 0%


def forecast_result(
    forecast: PlanForecast, *, opens_with_headline: bool = True, **fields: Any
) -> Result:
    """Return the Result of any plan, with its life-cycle cost as the objective.

    The headline is the first year's spending. ``fields`` go to the Result as they are.
    """
    network = forecast.network
    model = network.model
    shares = rating_shares(network, forecast.occupation, forecast.recorded)
    metrics = forecast.metrics() | figures_of_today(network, shares)
    headline = say(
        "Spend {amount} in {year}.",
        amount=money(model, forecast.levels["spending"][0]),
        year=first_year_in_words(model),
    )
    spending = _spending(forecast)
    opening = paragraph(headline, spending) if opens_with_headline else spending
    years = _years_table(forecast, shares)
    if MEAN_RATING in years.columns:
        metrics["mean_rating"] = years[MEAN_RATING].mean()
    federal = federal_sentences(network, shares)
    worst_grade = _course_of_the_worst(forecast, metrics)
    cost = _life_cycle_cost(model, metrics["cost"])
    left = _share_left(forecast)
    today = federal[0] if federal else worst_today(model, shares)
    key_points = {
        "left": left,
        "today": paragraph(today, unseen_decline(model, shares)),
        "forecast": paragraph(spending, worst_grade, cost),
    }
    lines = [opening, paragraph(*federal)]
    if not federal and model.has_inspections:
        lines.append(key_points["today"])
    lines.append(paragraph(left, worst_grade, cost))
    lines.append(paragraph(*money_sentences(model)))
    if any(each.components for each in model.classes):
        lines.append(say(INDEPENDENT_COMPONENTS))
    if any(each.counts_assets and has_blends(each.holdings.sizes) for each in model.classes):
        lines.append(
            say(
                "The forecast takes each asset for a blend of two sizes, so its figures for later "
                "years are slightly hopeful."
            )
        )
    result = model.result(
        "cost",
        CAPTIONS,
        headline=headline,
        key_points=key_points,
        summary="\n".join(filter(None, lines)),
        objective=metrics["cost"],
        policy=forecast.policy,
        metrics=metrics,
        tables={
            "years": in_own_money(model, years),
            "treatments": in_own_money(model, _treatments_table(forecast)),
            "ratings": ratings_table(model, shares),
        },
        charts=plan_charts(forecast, shares),
        **fields,
    )
    return replace(result, captions=_limit_captions(model, years) | dict(result.captions))


def _life_cycle_cost(model: PortfolioModel, cost: float) -> str:
    if not model.discount_rate:
        return say(
            "The life-cycle cost is {amount}, with what is still to come when the plan ends.",
            amount=money(model, cost),
        )
    return say(
        "The life-cycle cost is {amount}, with what is still to come when the plan ends, "
        "discounted at {rate} a {time}.",
        amount=money(model, cost),
        rate=percent(model.discount_rate),
        time=time_name(model.time_unit),
    )


def _spending(forecast: PlanForecast) -> str:
    model = forecast.network.model
    by_year = forecast.levels["spending"]
    mean = say(
        "Over {duration}, spending averages {amount} a {time}.",
        duration=duration(model.years, model.time_unit),
        amount=money(model, by_year.mean()),
        time=time_name(model.time_unit),
    )
    total = say(
        "It peaks at {peak}, and comes to {total} in all.",
        peak=money(model, by_year.max()),
        total=money(model, by_year.sum()),
    )
    return paragraph(mean, total)


def _share_left(forecast: PlanForecast) -> str:
    """Say how much of the worst grade the first year leaves untreated."""
    network = forecast.network
    first_amounts = forecast.occupation[0] * network.pair_amounts
    share_left = first_amounts[network.leaves_the_worst].sum() / first_amounts.sum()
    return say(
        "In {year}, {share} of the network is left untreated in the worst grade.",
        year=first_year_in_words(network.model),
        share=percent(round(share_left, _SHARE_DECIMALS)),
    )


def _course_of_the_worst(forecast: PlanForecast, metrics: Mapping[str, Any]) -> str:
    return say(
        "The share in the worst grade peaks at {peak} and ends at {last}.",
        peak=percent(metrics["peak_risk"]),
        last=percent(forecast.levels["risk"][-1]),
    )


def _limit_captions(model: PortfolioModel, years: Table) -> dict[str, Caption]:
    """Name what each limit bounds: a year's level, where the metric of that name is a mean."""
    captions = {**years.captions, BUDGET: money_caption(model, say("Yearly budget"))}
    return {limit_key(name): each for name, each in captions.items()}


def _years_table(forecast: PlanForecast, shares: RatingShares) -> Table:
    model = forecast.network.model
    columns = {"year": model.calendar, **forecast.levels}
    if (numbers := rating_numbers(model)) is not None:
        columns[MEAN_RATING] = shares.true[1:] @ numbers
    if model.carry_over and (budgets := model.yearly_budgets()) is not None:
        columns[BALANCE] = balances(budgets, forecast.levels["spending"])
    captions = {name: yearly_caption(model, name) for name in columns}
    return Table(columns, say("The forecast, at the end of each year"), captions)


def _treatments_table(forecast: PlanForecast) -> Table:
    """List each treatment that the plan uses, by year, class and grade."""
    network = forecast.network
    model = network.model
    years, pairs = np.nonzero((forecast.occupation > _LEAST_LISTED_SHARE) & network.is_treatment)
    shares = forecast.occupation[years, pairs]
    states = network.mdp.pair_states[pairs]
    names = pair_names(network)[pairs].astype(str)
    costs = shares * network.work_costs[pairs] * model.price_levels[years]
    # Assets with different components number the same action differently, so there names decide.
    has_components = np.array([bool(each.components) for each in model.classes])
    by_name = np.unique(names, return_inverse=True)[1]
    actions = np.where(
        has_components[network.classes[states]], by_name, network.mdp.pair_actions[pairs]
    )
    # One row sums the cohorts of a class, and the states that have the same rating.
    keys = [years, network.classes[states], network.from_best[states], actions]
    _, examples, rows = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    class_names = np.array([each.name for each in model.classes])
    columns = {
        "year": years[examples] + model.first_year,
        term("class"): class_names[network.classes[states[examples]]],
        term("grade"): network.from_best[states[examples]] + 1,
    }
    if not all(are_plain(each.labels) for each in model.classes):
        columns[term("rating")] = network.ratings()[states[examples]]
    columns |= {
        term("treatment"): names[examples],
        term("amount"): np.bincount(rows.ravel(), shares * network.amounts[states]).astype(float),
        "cost": np.bincount(rows.ravel(), costs).astype(float),
    }
    captions = {
        "year": yearly_caption(model, "year"),
        "cost": money_caption(model, say("cost")),
        "treatment": Caption(say("treatment"), kind="name"),
    }
    if model.size_unit:
        captions["amount"] = Caption(say("amount"), model.size_unit)
    if any(forecast.policy.set_aside):
        title = say("What is treated, without the money that is set aside for commitments")
        return Table(columns, title, captions)
    return Table(columns, say("What is treated"), captions)
