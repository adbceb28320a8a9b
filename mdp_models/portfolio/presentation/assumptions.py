"""All that a work list takes as given, as a table of items and their assumptions."""

from collections.abc import Iterator, Sequence

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.language import say, term
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.treatment import TreatmentTable
from mdp_models.core.units import cost_name, duration, time_name
from mdp_models.core.wording import alternatives, figure, percent, with_commas
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.component import AssetPart
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.money import money_sentences
from mdp_models.portfolio.presentation.words import (
    BUDGET_DIGITS,
    INDEPENDENT_COMPONENTS,
    class_rules_in_words,
    limit_in_words,
    money,
    order_of_ties,
    project_in_words,
    treatment_name,
    with_semicolons,
)

_MOST_CLASSES_DESCRIBED = 50  # each takes several rows, and no one reads thousands


def assumptions_table(listed: WholeAssets) -> Table:
    """Tabulate the plan's terms, the projects, the classes, and how the assets were read."""
    inventory = listed.inventory
    model = inventory.network.model
    items = list(_about_plan(model, listed.budgets))
    items.append((say("In a tie, the work goes"), order_of_ties(inventory)))
    items += [(say("Project"), project_in_words(model, rule)) for rule in inventory.rules]
    for each in model.classes[:_MOST_CLASSES_DESCRIBED]:
        items += _about_class(model, each)
    items += [(say("Data on the assets"), sentence) for sentence in inventory.assets.understood]
    rows = ({term("item"): item, term("assumption"): words} for item, words in items)
    return Table.from_rows(rows, say("Assumptions"))


def _about_plan(model: PortfolioModel, budgets: Floats | None) -> Iterator[tuple[str, str]]:
    length = duration(model.years, model.time_unit)
    yield say("Plan"), say("{duration}, from year {year}", duration=length, year=model.first_year)
    rate = say(
        "{rate} a {time}", rate=percent(model.discount_rate), time=time_name(model.time_unit)
    )
    yield say("Discount rate"), rate
    yield say("Budgets"), _budgets(model, budgets)
    if model.carry_over:
        yield say("Budgets"), say("money that is not spent carries over, with no interest")
    for sentence in money_sentences(model):
        yield say("Money"), sentence
    for limit in model.limited:
        in_words = limit_in_words(model, limit)
        if not limit.by_year() and (schedule := model.schedule(limit)):
            first = model.calendar[min(schedule)]
            in_words = say("{limit}, in each year from {year}", limit=in_words, year=first)
        yield say("Limit"), in_words


def _budgets(model: PortfolioModel, budgets: Floats | None) -> str:
    """Write each year's budget, or just one if they are all the same."""
    if budgets is None:
        return say("none")
    if np.ptp(budgets) == 0:
        budgets = budgets[:1]
    amounts = with_semicolons(map(figure, budgets))
    return say("{number} {unit}", number=amounts, unit=cost_name(model.cost_unit))


def _about_class(model: PortfolioModel, asset_class: AssetClass) -> Iterator[tuple[str, str]]:
    """Describe a class as the user stated it: its rules, its decline and each treatment."""
    for rule in class_rules_in_words(model, asset_class):
        yield say("Rule"), rule
    if asset_class.components:
        yield asset_class.name, say(INDEPENDENT_COMPONENTS)
    if asset_class.is_inspected:
        item = say("{asset_class}: inspections", asset_class=asset_class.name)
        yield item, _inspections(model, asset_class)
    if asset_class.condition_weight:
        item = say("{asset_class}: cost of condition", asset_class=asset_class.name)
        words = say(
            "by {column}. Assets are planned in bands of it, and the proof is for those bands",
            column=asset_class.condition_weight,
        )
        yield item, words
    if asset_class.project_cost:
        item = say("{asset_class}: cost of any project", asset_class=asset_class.name)
        yield item, money(model, asset_class.project_cost, BUDGET_DIGITS)
    for part in asset_class.parts:
        name = with_commas(filter(None, (asset_class.name, part.name)))
        item = say(
            "{asset_class}: chance of declining in a {time}",
            asset_class=name,
            time=time_name(model.time_unit),
        )
        yield item, _chances_of_declining(part)
        if tuple(part.labels) != tuple(asset_class.labels):
            item = say("{asset_class}: on the asset's scale", asset_class=name)
            yield item, _as_asset_ratings(part, asset_class.labels)
        yield from _about_treatments(model, name, part.actions, part.labels)
    whole = asset_class.whole_actions
    yield from _about_treatments(model, asset_class.name, whole, asset_class.labels)


def _inspections(model: PortfolioModel, asset_class: AssetClass) -> str:
    gaps = [duration(years, model.time_unit) for years in asset_class.intervals.tolist()]
    if len(set(gaps)) > 1:
        rated = zip(gaps, shown_ratings(asset_class.labels), strict=True)
        gaps = [say("{duration} at {rating}", duration=gap, rating=rating) for gap, rating in rated]
    return say(
        "at most {gaps} apart, and after any work, at {cost} each. They are taken to be exact",
        gaps=with_commas(dict.fromkeys(gaps)),
        cost=money(model, asset_class.inspection_cost, BUDGET_DIGITS),
    )


def _about_treatments(
    model: PortfolioModel, owner: str, actions: TreatmentTable, labels: Sequence[str]
) -> Iterator[tuple[str, str]]:
    for action, name in enumerate(actions.names[1:], start=1):  # action 0 is no treatment
        item = say("{asset_class}: {treatment}", asset_class=owner, treatment=treatment_name(name))
        yield item, _uses_of_treatment(model, actions, labels, action)


def _chances_of_declining(part: AssetPart) -> str:
    ratings = shown_ratings(part.labels)
    chances = 1 - np.diag(part.deterioration.matrix)
    return with_semicolons(
        say("from {rating}, {chance}", rating=rating, chance=percent(chance))
        for rating, chance in zip(ratings[:-1], chances[:-1], strict=True)
    )


def _as_asset_ratings(part: AssetPart, asset_labels: Sequence[str]) -> str:
    asset_ratings = shown_ratings(asset_labels)
    return with_semicolons(
        say("{rating} counts as {other}", rating=rating, other=asset_ratings[grade])
        for rating, grade in zip(shown_ratings(part.labels), part.asset_grades, strict=True)
    )


def _uses_of_treatment(
    model: PortfolioModel, actions: TreatmentTable, labels: Sequence[str], action: int
) -> str:
    """Write where a treatment takes each rating that it applies to, and at what cost."""
    ratings = np.array(shown_ratings(labels))
    uses = (
        say(
            "from {rating} to {outcomes} at {cost}",
            rating=ratings[grade],
            outcomes=alternatives(ratings[actions.effects[action, grade] > 0]),
            cost=figure(actions.costs[action, grade]),
        )
        for grade in np.flatnonzero(actions.allowed[action])
    )
    return say(
        "{uses} ({cost_unit} per {size_unit})",
        uses=with_semicolons(uses),
        cost_unit=cost_name(model.cost_unit),
        size_unit=model.size_unit or say("unit of size"),
    )
