"""The plain names of a plan's figures, limits and rules."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from mdp_models.core.captions import Caption
from mdp_models.core.language import say, say_counted, template, term, translated
from mdp_models.core.limits import Limit
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.stated_limit import StatedLimit
from mdp_models.core.treatment import REPAIR
from mdp_models.core.units import duration, time_name
from mdp_models.core.wording import listed, paragraph
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.inventory import Inventory, ProjectRule
from mdp_models.portfolio.measures import GOOD_SHARE, risk_measure_of
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET, INSPECTION_COST, INSPECTIONS, MUST_TREAT
from mdp_models.portfolio.outcome import DeclaredLimits, MandatoryRatings, OwnersRule
from mdp_models.portfolio.schedule import SPENDING_CHANGE

DIGITS = 3  # of an amount in a sentence: a forecast is good for no more
BUDGET_DIGITS = 6  # of a budget, which the reader may type back in
MEAN_RATING = term("mean rating")  # on the owner's own scale, where "condition" counts from 1
BALANCE = term("balance")
INDEPENDENT_COMPONENTS = template(
    "An asset's rating is that of its lowest component, and components are taken to decline "
    "independently."
)

CAPTIONS = {
    "cost": Caption(template("Life-cycle cost"), "{cost}"),
    "spending": Caption(template("Mean spending"), template("{cost} per {time}")),
    BUDGET: Caption(template("Most spent in a year"), "{cost}"),
    "risk": Caption(template("Mean share in the worst grade"), kind="share"),
    "peak_risk": Caption(template("Largest share in the worst grade"), kind="share"),
    "condition": Caption(template("Mean grade, where 1 is best")),
    "saving_against_worst_first": Caption(
        template("Gain against repairing the worst first"), kind="detail"
    ),
    "worst_first_keeps_limits": Caption(
        template("Repairing the worst first keeps the limits"), kind="flag"
    ),
    "mean_rating": Caption(template("Mean rating")),
    "poor_today": Caption(template("Share rated Poor today"), kind="share"),
    "assets_poor_today": Caption(template("Assets rated Poor today")),
    "assets_inspected": Caption(template("Assets inspected in the first year")),
    "assets_treated": Caption(template("Assets treated in the first year")),
    "list_cost": Caption(template("Cost of that work"), "{cost}"),
    "assets_left_in_worst": Caption(template("Assets in the worst grade left untreated")),
    "assets_tied": Caption(template("Assets that tied for the work")),
    "gap": Caption(template("Relative gap between the list and the bound"), kind="detail"),
}
_YEARLY_CAPTIONS = {
    "year": Caption(template("Year"), kind="year"),
    "spending": Caption(template("Spending"), "{cost}"),
    "risk": Caption(template("Share in the worst grade"), kind="share"),
    "condition": Caption(template("Mean grade, where 1 is best")),
    GOOD_SHARE: Caption(template("Share that is Good"), kind="share"),
    MEAN_RATING: Caption(template("Mean rating")),
    INSPECTIONS: Caption(template("Inspections")),
    INSPECTION_COST: Caption(template("Of the spending, on inspections"), "{cost}"),
    SPENDING_CHANGE: Caption(template("Rise or fall in spending"), "{cost}"),
    BALANCE: Caption(template("Unspent, and carried over"), "{cost}"),
    "backlog": Caption(template("Backlog"), "{cost}"),
    MUST_TREAT: Caption(template("Share of the network due for treatment and left"), kind="share"),
}
_GOAL_NAMES = {
    "cost": template("life-cycle cost"),
    "risk": template("mean share in the worst grade"),
    "condition": template("mean grade"),
    BUDGET: template("flat budget"),
}


def first_year_in_words(model: PortfolioModel) -> str:
    """Write "the first year", or its place in the calendar."""
    if model.first_year == 1:
        return say("the first {time}", time=time_name(model.time_unit))
    return say("{calendar_year}", calendar_year=model.first_year)  # Japanese adds 年度


def goal_name(goal: str) -> str:
    """Name what a plan minimises, for the middle of a sentence."""
    return say(_GOAL_NAMES[goal])


def yearly_caption(model: PortfolioModel, measure: str) -> Caption:
    """Name a figure of one year."""
    if measure not in _YEARLY_CAPTIONS:
        for limit in model.limited:
            if measure == limit.figure != limit.measure:
                whole = yearly_caption(model, limit.measure)
                return replace(whole, name=limit.narrowed(whole.name))
        for each in model.classes:
            if measure == risk_measure_of(each):
                name = say("Share of {asset_class} in the worst grade", asset_class=each.name)
                return Caption(name, kind="share")
    return model.caption(measure, _YEARLY_CAPTIONS)


def with_point(points: Mapping[str, str], topic: str, *sentences: str) -> dict[str, str]:
    """Return a plan's key points, with some sentences put first under a topic."""
    text = paragraph(*sentences, points.get(topic, ""))
    return {**points, topic: text} if text else dict(points)


def money_caption(model: PortfolioModel, name: str = "") -> Caption:
    """Return the caption of some amount of money."""
    return replace(model.caption("cost", CAPTIONS), name=name)


def money(model: PortfolioModel, amount: float, digits: int = DIGITS) -> str:
    """Write an amount of money with its unit."""
    return money_caption(model).amount(amount, digits)


def term_captions(*columns: str) -> dict[str, Caption]:
    """Caption columns whose cells are our own fixed words, so that people see them translated."""
    return {name: Caption(translated(name), kind="term") for name in columns}


def treatment_name(name: str) -> str:
    """Name a treatment in a sentence. The one that ``repair_costs`` adds is ours to translate."""
    return translated(name) if name == REPAIR else name


def with_semicolons(phrases: Iterable[str]) -> str:
    """Write "a; b; c", for phrases that have commas of their own."""
    return say("; ").join(phrases)


def limit_in_words(model: PortfolioModel, limit: Limit) -> str:
    """Write a limit as in "share in the worst grade at most 5%"."""
    measure = yearly_caption(model, limit.figure)
    levels = StatedLimit.of(limit.with_confidence(None)).in_words(measure)
    if limit.where:  # A value of a column would run into the level.
        return say("{measure}: {levels}", measure=measure.in_sentence, levels=levels)
    return say("{measure} {levels}", measure=measure.in_sentence, levels=levels)


def rule_in_words(model: PortfolioModel, rule: OwnersRule) -> str:
    """Name a limit, the mandatory ratings of some classes, or some projects."""
    if isinstance(rule, DeclaredLimits):
        first, *others = rule.limits
        if not others:
            return limit_in_words(model, first)
        measure = yearly_caption(model, first.measure).in_sentence
        return say("the {count} limits on {measure}", count=len(rule.limits), measure=measure)
    if isinstance(rule, MandatoryRatings):
        if len(rule.classes) == 1:
            return listed(class_rules_in_words(model, rule.classes[0]))
        return say_counted(
            "always treat the mandatory ratings of {count:,} class",
            "always treat the mandatory ratings of {count:,} classes",
            len(rule.classes),
        )
    count = len(rule.rules)
    if count == 1:
        return project_in_words(model, rule.rules[0])
    if rule.rules[0].is_committed:
        return say_counted("commit {count:,} project", "commit {count:,} projects", count)
    return say_counted("exclude {count:,} project", "exclude {count:,} projects", count)


def class_rules_in_words(model: PortfolioModel, asset_class: AssetClass) -> Iterator[str]:
    """Name the mandatory ratings of one class, and then each of its deadlines."""
    ratings = np.array(shown_ratings(asset_class.labels))
    if isinstance(asset_class.must_treat, Mapping):
        for part in asset_class.parts:
            if part.is_mandatory.any():
                yield say(
                    "always treat the {component} of {asset_class} rated {ratings}",
                    component=part.name,
                    asset_class=asset_class.name,
                    ratings=listed(np.array(shown_ratings(part.labels))[part.is_mandatory]),
                )
    elif asset_class.is_mandatory.any():
        yield say(
            "always treat {asset_class} rated {ratings}",
            asset_class=asset_class.name,
            ratings=listed(ratings[asset_class.is_mandatory]),
        )
    for rating, years in asset_class.treat_within.items():
        yield say(
            "treat {asset_class} rated {rating} or worse within {duration}",
            asset_class=asset_class.name,
            rating=rating,
            duration=duration(years, model.time_unit),
        )


def project_in_words(model: PortfolioModel, rule: ProjectRule) -> str:
    """Name one committed or excluded project."""
    work = treatment_name(rule.project.treatment) if rule.project.treatment else say("work")
    asset = rule.project.asset
    if len(rule.years) == model.years > 1:
        return say("exclude {work} on {asset}", work=work, asset=asset)
    if len(rule.years) > 1:  # which only an exclusion can have
        year = model.calendar[len(rule.years)]
        return say("put off {work} on {asset} to year {year}", work=work, asset=asset, year=year)
    year = model.calendar[rule.years[0]]
    if rule.is_committed:
        return say("commit {work} on {asset} in year {year}", work=work, asset=asset, year=year)
    return say("exclude {work} on {asset} in year {year}", work=work, asset=asset, year=year)


def order_of_ties(inventory: Inventory) -> str:
    """Say who comes first among assets that are alike, as in "by traffic, the highest first"."""
    weights = dict.fromkeys(each.condition_weight for each in inventory.network.model.classes)
    if column := next(filter(None, weights), None):
        return say("by {column} for each unit of size, the highest first", column=column)
    if column := inventory.assets.priority:
        return say("by {column}, the highest first", column=column)
    return say("to the worst recorded rating first, and then to the largest")
