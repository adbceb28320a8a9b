"""A network's condition in the owner's ratings: today, and over the years."""

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.language import ENGLISH, say, speaking, term, translated
from mdp_models.core.ratings import rating_name
from mdp_models.core.table import Table
from mdp_models.core.wording import capitalised, percent
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.presentation.words import MEAN_RATING, term_captions, yearly_caption
from mdp_models.portfolio.ratings import (
    GOOD,
    POOR,
    RatingShares,
    common_scale,
    federal_classes,
    rating_numbers,
)

_FEDERAL_NAMES = (term("Good"), term("Fair"), term("Poor"))


def grade_names(model: PortfolioModel) -> list[str]:
    """Name the grades, best first. Classes on different scales are lined up at the worst."""
    labels = common_scale(model)
    if labels is not None:
        return [rating_name(labels, grade) for grade in range(len(labels))]
    ranks = range(max(len(each.labels) for each in model.classes) - 1, 0, -1)
    return [*(say("{rank} from worst", rank=rank) for rank in ranks), say("worst")]


def ratings_table(model: PortfolioModel, shares: RatingShares) -> Table:
    """Tabulate the shares as rated and, if inspections can miss a decline, as they truly are."""
    bases = {term("as rated"): shares.as_rated}
    if model.has_inspections:
        bases[term("true")] = shares.true
    by_grade = np.concatenate(list(bases.values()))
    years = [model.first_year - 1, *model.calendar]
    moments = [term("today")] + [term("year's end")] * model.years
    columns = {
        "year": np.tile(years, len(bases)),
        term("when"): np.tile(moments, len(bases)),
        term("basis"): np.repeat(list(bases), len(years)),
    }
    captions = {"year": yearly_caption(model, "year"), **term_captions("when", "basis")}
    if (federal := federal_classes(model)) is not None:
        for number, name in enumerate(_FEDERAL_NAMES):
            columns[name] = by_grade[:, federal == number].sum(axis=1)
            captions[name] = Caption(translated(name), kind="share")
    with speaking(ENGLISH):
        keys = grade_names(model)
    for key, name, column in zip(keys, grade_names(model), by_grade.T, strict=True):
        columns[key] = column
        captions[key] = Caption(capitalised(name), kind="share")
    if (numbers := rating_numbers(model)) is not None:
        columns[MEAN_RATING] = by_grade @ numbers
        captions[MEAN_RATING] = yearly_caption(model, MEAN_RATING)
    return Table(columns, say("The share of the network at each rating, by size"), captions)


def figures_of_today(network: Network, shares: RatingShares) -> dict[str, float]:
    """Return the share that is rated Poor today, and how many assets if they are counted."""
    federal = federal_classes(network.model)
    if federal is None:
        return {}
    figures = {"poor_today": float(shares.as_rated[0, federal == POOR].sum())}
    if shares.counts_today is not None:
        figures["assets_poor_today"] = round(shares.counts_today[federal == POOR].sum())
    return figures


def worst_today(model: PortfolioModel, shares: RatingShares) -> str:
    """Say how much is rated in the worst grade today."""
    share = percent(float(shares.as_rated[0, -1]))
    if common_scale(model) is None:
        return say("By size, {share} of the network is in the worst grade today.", share=share)
    return say(
        "By size, {share} of the network is in the worst grade today, which is {grade}.",
        share=share,
        grade=grade_names(model)[-1],
    )


def unseen_decline(model: PortfolioModel, shares: RatingShares) -> str:
    """Say where the forecast starts from, if that differs from the ratings."""
    rated, true = (percent(float(each[0, -1])) for each in (shares.as_rated, shares.true))
    if not model.has_inspections or rated == true:
        return ""
    if shares.true[0, -1] < shares.as_rated[0, -1]:
        return say(
            "With the work done since, and the decline that no inspection has seen yet, about "
            "{share} is in the worst grade. The forecast starts from that.",
            share=true,
        )
    return say(
        "With the decline that no inspection has seen yet, about {share} is in the worst grade. "
        "The forecast starts from that.",
        share=true,
    )


def federal_sentences(network: Network, shares: RatingShares) -> list[str]:
    """Say how much is Good and Poor today and at the end, if the scale is the US federal one."""
    model = network.model
    federal = federal_classes(model)
    if federal is None:
        return []

    def total(by_grade: Floats, federal_class: int) -> float:
        return float(by_grade[federal == federal_class].sum())

    count = figures_of_today(network, shares).get("assets_poor_today")
    today = {"poor": total(shares.as_rated[0], POOR), "good": total(shares.as_rated[0], GOOD)}
    if count is None:
        first = say("By size, {poor:.2%} is rated Poor today, and {good:.2%} Good.", **today)
    else:
        first = say(
            "Rated Poor today: {count:,} of the assets, or {poor:.2%} by size; {good:.2%} is Good.",
            count=count,
            **today,
        )
    if not model.has_inspections:
        return [first]
    last = say(
        "When the plan ends, {rated:.2%} is rated Poor, and {true:.2%} truly is.",
        rated=total(shares.as_rated[-1], POOR),
        true=total(shares.true[-1], POOR),
    )
    return [first, last]
