"""The yearly measures of a network, as each pair's part in them. Risks are at the year's end."""

import numpy as np

from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import RiskLimit
from mdp_models.core.ratings import grade_of_rating
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import INSPECTION_COST, INSPECTIONS, YEARLY_MEASURES, Network
from mdp_models.portfolio.states import AssetStates

MONEY_MEASURES = ("spending", "backlog", INSPECTION_COST)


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
    """Return each pair's part in a yearly measure. Money is the first year's."""
    model = network.model
    usual = [*YEARLY_MEASURES, *inspection_measures(model)]
    if measure in usual:
        return network.mdp.measures[measure].values
    for limit in model.limited:
        if isinstance(limit, RiskLimit) and limit.measure == measure:
            return _part_in_risk(network, limit)
    class_risks = [risk_measure_of(each) for each in model.classes]
    if measure not in class_risks:
        raise unknown_name(say("measure"), measure, [*usual, *class_risks])
    owner = class_risks.index(measure)
    class_amount = sum(each.amount for each in network.cohorts if each.owner == owner)
    of_class = np.where(network.pair_classes == owner, yearly(network, "risk"), 0.0)
    return of_class * (network.total_amount / class_amount)


def _part_in_risk(network: Network, limit: RiskLimit) -> Floats:
    """Return what each pair adds to a share at some rating or worse, by size or by weight."""
    totals = _cohort_totals(network, limit)
    chances = network.from_moves(lambda x: x.expected_at_year_end(_is_counted(x.states, limit)))
    return chances * (totals / totals.sum())[network.pair_cohorts]


def _cohort_totals(network: Network, limit: RiskLimit) -> Floats:
    """Return what each cohort weighs in a limit. One that lacks its component weighs nothing."""
    totals = np.array([each.amount for each in network.cohorts])
    if limit.weight is not None:
        totals = np.array([each.weights.get(limit.weight, np.nan) for each in network.cohorts])
    if limit.component is not None:
        names = [[part.name for part in each.states.parts] for each in network.cohorts]
        has_it = [limit.component in of_cohort for of_cohort in names]
        if not any(has_it):
            known = dict.fromkeys(name for of_cohort in names for name in of_cohort if name)
            raise unknown_name(say("component in a limit"), limit.component, known)
        totals = np.where(has_it, totals, 0.0)
    if not totals.sum() > 0:  # which a missing total, as NaN, fails too
        raise ModelError(
            say(
                "the limit weighs assets by {weight!r}: give the assets such a column, or "
                "give every class its total, as in weights={{{weight!r}: 120000}}",
                weight=limit.weight,
            )
        )
    return totals


def _is_counted(states: AssetStates, limit: RiskLimit) -> Bools:
    """Mark the combinations at a limit's rating or worse; with no rating, in the worst grade."""
    labels = states.asset_class.labels
    grades = states.combination_grades
    if limit.component is not None:
        names = [part.name for part in states.parts]
        if limit.component not in names:
            return np.zeros(len(grades), dtype=bool)
        index = names.index(limit.component)
        labels = states.parts[index].labels
        grades = states.combinations[:, index]
    if limit.from_rating is None:
        return grades == len(labels) - 1
    place = f"from_rating, {states.asset_class.name}"
    return grades >= grade_of_rating(labels, limit.from_rating, place)
