"""Lowers a portfolio to a :class:`Network`.

This file alone assumes that an asset's state is its grade, and nothing more. (The model's size
check counts grades too, as it must refuse before anything is lowered.)
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.assets import Assets, rows_by_group
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import ClassStates, Cohort, Network


def lower(model: PortfolioModel) -> Network:
    """Return the network with one cohort for each class."""
    class_states = [_states_of(each) for each in model.classes]
    cohorts = [
        Cohort(owner, each.amount * class_states[owner].initial, each.weights)
        for owner, each in enumerate(model.classes)
    ]
    return _side_by_side(model, class_states, cohorts)


def lower_assets(
    model: PortfolioModel, assets: Assets, asset_cohorts: Ints
) -> tuple[Network, Ints]:
    """Return the network of some assets in the cohorts given, and each asset's state in it."""
    weights = assets.weights_for(model)
    cohorts = []
    for rows in rows_by_group(asset_cohorts):
        owner = int(assets.classes[rows[0]])
        state_count = model.classes[owner].deterioration.grades
        amounts = np.bincount(assets.grades[rows], assets.sizes[rows], state_count).astype(float)
        totals = {name: values[rows].sum() for name, values in weights.items()}
        cohorts.append(Cohort(owner, amounts, totals))
    network = _side_by_side(model, [_states_of(each) for each in model.classes], cohorts)
    first_states = np.searchsorted(network.cohort_of, asset_cohorts)
    return network, first_states + assets.grades


def pair_count(model: PortfolioModel) -> int:
    """Count the pairs that :func:`lower` would make, without making them."""
    return sum(int(each.actions.allowed.sum()) for each in model.classes)


def by_class(network: Network, occupation: Floats) -> tuple[Network, Floats]:
    """Return the network with one cohort for each class, and the same plan's occupation in it."""
    if len(network.cohorts) == len(network.model.classes):
        return network, occupation
    merged = lower(network.model)
    pair_of_choice = {choice: pair for pair, choice in enumerate(merged.choices)}
    merged_pairs = np.array([pair_of_choice[choice] for choice in network.choices])
    amounts = occupation * network.pair_amounts
    totals = np.array([np.bincount(merged_pairs, year, merged.mdp.pair_count) for year in amounts])
    return merged, totals / merged.pair_amounts


def _states_of(asset_class: AssetClass) -> ClassStates:
    """Make one state of each grade."""
    return ClassStates(
        grades=np.arange(asset_class.deterioration.grades),
        initial=asset_class.shares,
        allowed=asset_class.actions.allowed,
        costs=asset_class.actions.costs,
        effects=asset_class.actions.effects,
        decline=asset_class.deterioration.matrix,
    )


class _CohortBlock(NamedTuple):
    """One cohort's part of the MDP. Each array has a row for each of its pairs."""

    states: Ints  # from 0 within the cohort
    actions: Ints
    transitions: Floats  # [pair][state a year later]
    measures: dict[str, Floats]


def _side_by_side(
    model: PortfolioModel, class_states: Sequence[ClassStates], cohorts: Sequence[Cohort]
) -> Network:
    """Lay the cohorts along the diagonal of one MDP. Nothing moves from one to another."""
    owners = np.array([cohort.owner for cohort in cohorts])
    amounts = np.array([cohort.amounts.sum() for cohort in cohorts])
    total = amounts.sum()
    blocks = [
        _block(model.classes[owner], class_states[owner], amount, amount / total)
        for owner, amount in zip(owners, amounts, strict=True)
    ]
    state_counts = [len(cohort.amounts) for cohort in cohorts]
    first_states = np.cumsum([0, *state_counts[:-1]])
    cohort_of = np.arange(len(cohorts)).repeat(state_counts)
    pair_states = [first + block.states for first, block in zip(first_states, blocks, strict=True)]
    diagonal = sparse.block_diag([block.transitions for block in blocks], format="csr")
    transitions = sparse.csr_array(diagonal)
    transitions.eliminate_zeros()
    measures = {
        name: Measure(np.concatenate([block.measures[name] for block in blocks]))
        for name in blocks[0].measures
    }
    discount = math.exp(-model.discount_rate)
    mdp = SparseMDP(
        pair_states=np.concatenate(pair_states),
        pair_actions=np.concatenate([block.actions for block in blocks]),
        transitions=transitions,
        discount=discount,
        initial=np.concatenate([cohort.amounts for cohort in cohorts]) / amounts[cohort_of],
        measures=measures,
        objective="cost",
        state_labels=range(len(cohort_of)),
        action_labels=range(max(len(each.actions.names) for each in model.classes)),
    )
    return Network(
        model=model,
        mdp=mdp,
        discount=discount,
        cohorts=cohorts,
        class_states=class_states,
        cohort_of=cohort_of,
        classes=owners[cohort_of],
        amounts=amounts[cohort_of],
    )


def _block(
    asset_class: AssetClass, states: ClassStates, amount: float, share_of_network: float
) -> _CohortBlock:
    """Work out one cohort's transitions and measures. A grade serves as a state's number."""
    grades, actions = np.nonzero(states.allowed.T)
    treated = states.effects[actions, grades]  # [pair][grade after the work]
    year_end = treated @ states.decline  # [pair][grade at the end of the year]
    spending = amount * states.costs[actions, grades]
    cost = spending
    if asset_class.condition_costs is not None:
        cost = spending + amount * (treated @ np.asarray(asset_class.condition_costs))
    measures = {
        "cost": cost,
        "spending": spending,
        "risk": share_of_network * year_end[:, -1],
        "condition": share_of_network * year_end @ (states.grades + 1),
        "backlog": amount * year_end @ _backlog_per_unit(asset_class),
    }
    return _CohortBlock(grades, actions, year_end, measures)


def _backlog_per_unit(asset_class: AssetClass) -> Floats:
    """Return the cheapest treatment's cost in the worst and the mandatory grades, and else 0."""
    actions = asset_class.actions
    cheapest = np.where(actions.allowed[1:], actions.costs[1:], np.inf).min(axis=0)
    is_due = np.append(asset_class.is_mandatory[:-1], True)
    return np.where(is_due & np.isfinite(cheapest), cheapest, 0)
