"""The yearly measures of a network, as each pair's part in them. Shares are at the year's end."""

import itertools
from collections.abc import Iterable

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, RiskLimit
from mdp_models.core.ratings import grade_of_rating
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.model import PortfolioModel, weight_of
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.network import INSPECTION_COST, INSPECTIONS, YEARLY_MEASURES, Network
from mdp_models.portfolio.ratings import GOOD, federal_classes
from mdp_models.portfolio.schedule import SPENDING_CHANGE
from mdp_models.portfolio.states import AssetStates

GOOD_SHARE = term("good")
SPENDING_MEASURES = ("spending", SPENDING_CHANGE)
MONEY_MEASURES = (*SPENDING_MEASURES, "backlog", INSPECTION_COST)


def risk_measure_of(asset_class: AssetClass) -> str:
    """Return the key of the measure that is one class's share in the worst grade."""
    return f"risk of {asset_class.name}"  # not translated


def inspection_measures(model: PortfolioModel) -> tuple[str, ...]:
    """Return the measures that a plan has only if it covers inspections."""
    return (INSPECTIONS, INSPECTION_COST) if model.has_inspections else ()


def yearly_factors(model: PortfolioModel, measure: str) -> Floats:
    """Return what a measure is multiplied by in each year: money rises with inflation."""
    return model.price_levels if measure in MONEY_MEASURES else np.ones(model.years)


def yearly(network: Network, measure: str) -> Floats:
    """Return each pair's part in a usual measure of the network. Money is the first year's."""
    return network.mdp.measures[measure].values


def limited(network: Network, limit: Limit) -> Floats:
    """Return each pair's part in what a limit bounds; for a change in spending, in the spending."""
    model = network.model
    usual = [*YEARLY_MEASURES, *inspection_measures(model)]
    if limit.figure in usual:
        return yearly(network, limit.measure)
    is_counted = counted_cohorts(network, limit)
    if is_a_mean(model, limit):
        return _part_in_mean(network, limit, is_counted)
    summed = "spending" if limit.measure == SPENDING_CHANGE else limit.measure
    if summed not in usual:
        known = [*usual, SPENDING_CHANGE, GOOD_SHARE, *map(risk_measure_of, model.classes)]
        raise unknown_name(say("measure"), limit.measure, known)
    if limit.as_rated:
        raise ModelError(
            say("as_rated is for a limit on ratings, not on {measure}", measure=limit.measure)
        )
    return yearly(network, summed) * is_counted[network.pair_cohorts]


def by_figure(model: PortfolioModel, measures: Iterable[str]) -> dict[str, Limit]:
    """Return a limit for each figure to report: of some measures, and of all that are limited.

    A limit says what is counted. For a measure that has none, one that limits nothing stands in.
    """
    unlimited = (Limit(name, at_least=0) for name in measures)
    return {each.figure: each for each in (*unlimited, *model.limited)}


def is_a_mean(model: PortfolioModel, limit: Limit) -> bool:
    """Tell whether a limit is on a share or a mean grade, where other measures are sums."""
    means = ("risk", "condition", GOOD_SHARE, *map(risk_measure_of, model.classes))
    return isinstance(limit, RiskLimit) or limit.measure in means


def counted_cohorts(network: Network, limit: Limit) -> Bools:
    """Mark the cohorts that a limit counts: those that it selects, and that have its component."""
    is_counted = network.cohorts_within(limit.asset_filter)
    for owner, each in enumerate(network.model.classes):
        if limit.measure == risk_measure_of(each):
            is_counted = is_counted & (network.classes[network.first_states] == owner)
    if isinstance(limit, RiskLimit) and limit.component is not None:
        names = [[part.name for part in each.states.parts] for each in network.cohorts]
        has_it = np.array([limit.component in of_cohort for of_cohort in names])
        if not has_it.any():
            known = dict.fromkeys(name for of_cohort in names for name in of_cohort if name)
            raise unknown_name(say("component in a limit"), limit.component, known)
        is_counted = is_counted & has_it
    if not is_counted.any():
        raise ModelError(say("the limit “{limit}” counts no asset: mend its where", limit=limit))
    return is_counted


def _part_in_mean(network: Network, limit: Limit, is_counted: Bools) -> Floats:
    """Return what each pair adds to a share or a mean grade, by size or by weight."""
    counted_moves = {each.moves for each in itertools.compress(network.cohorts, is_counted)}

    def at_year_end(moves: AssetMoves) -> Floats:
        if moves not in counted_moves:  # Its scale need not even have the limit's rating.
            return np.zeros(len(moves.rows))
        figures = by_combination(network.model, moves.states, limit)
        if limit.as_rated:
            return (moves.transitions @ figures[moves.states.rated].astype(float))[moves.rows]
        return moves.expected_at_year_end(figures)

    totals = _cohort_totals(network, weight_of(limit), is_counted)
    return network.from_moves(at_year_end) * (totals / totals.sum())[network.pair_cohorts]


def _cohort_totals(network: Network, weight: str | None, is_counted: Bools) -> Floats:
    """Return what each cohort weighs in a mean."""
    if weight is None:
        return np.where(is_counted, [each.amount for each in network.cohorts], 0.0)
    weights = [each.weights.get(weight, np.nan) for each in network.cohorts]
    totals = np.where(is_counted, weights, 0.0)
    if not totals.sum() > 0:  # which a missing total, as NaN, fails too
        raise ModelError(
            say(
                "the limit weighs assets by {weight!r}: give the assets such a column, or "
                "give every class its total, as in weights={{{weight!r}: 120000}}",
                weight=weight,
            )
        )
    return totals


def by_combination(model: PortfolioModel, states: AssetStates, limit: Limit) -> Bools | Ints:
    """Return what an asset counts for in a limit, at each combination of its parts' grades."""
    labels = states.asset_class.labels
    grades = states.combination_grades
    if limit.measure == "condition":
        return grades + 1
    if limit.measure == GOOD_SHARE:
        return _is_good(model)[grades - len(labels)]
    if not isinstance(limit, RiskLimit):
        return grades == len(labels) - 1
    if limit.component is not None:
        index = [part.name for part in states.parts].index(limit.component)
        labels = states.parts[index].labels
        grades = states.combinations[:, index]
    if limit.from_rating is None:
        return grades == len(labels) - 1
    place = f"from_rating, {states.asset_class.name}"
    return grades >= grade_of_rating(labels, limit.from_rating, place)


def _is_good(model: PortfolioModel) -> Bools:
    """Mark the Good grades of the classes' common scale."""
    federal = federal_classes(model)
    if federal is None:
        raise ModelError(
            say(
                "Good is a rating of 7 or more on the US scale from 9 to 0, which these classes "
                "do not use: limit the share that is worse, with RiskLimit and from_rating"
            )
        )
    return federal == GOOD
