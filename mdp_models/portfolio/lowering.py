"""Lowers a portfolio to a :class:`Network`: its cohorts side by side, with their measures."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.asset_filter import AssetFilter
from mdp_models.core.language import say
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.cohorts import Cohort, Members, placements, rows_by_group, whole_class
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.network import INSPECTION_COST, INSPECTIONS, Network
from mdp_models.portfolio.selection import check_filter, column_filters
from mdp_models.portfolio.sizes import MOST_PLANNING_SIZES
from mdp_models.portfolio.states import AssetStates, LastSeen, most_pairs

MOST_CHOICES = 30_000_000  # over all years: a solve holds about twenty arrays of this length


class PlacedAssets(NamedTuple):
    """A network, and each asset's two ``states`` in it, with the ``fractions`` of it in each."""

    network: Network
    states: Ints
    fractions: Floats


def lower(model: PortfolioModel, filters: Sequence[AssetFilter] | None = None) -> Network:
    """Return the network of the classes, split by some filters: by default, their limits'."""
    if filters is None:
        filters = checked_filters(model)
    cohorts = [
        cohort
        for owner in range(len(model.classes))
        for placement in placements(model, owner, whole_class(model, owner, filters), filters)
        for cohort in placement.cohorts
    ]
    return _side_by_side(model, cohorts, filters)


def lower_assets(
    model: PortfolioModel, assets: Assets, groups: Ints, has_projects: Bools
) -> PlacedAssets:
    """Return the network of some assets. Those of different groups never share a cohort."""
    filters = checked_filters(model)
    weights = assets.weights_for(model)
    holdings = assets.holdings
    cohorts: list[Cohort] = []
    asset_cohorts = np.empty((len(groups), 2), dtype=np.int64)
    fractions = np.empty((len(groups), 2))
    states = np.empty(len(groups), dtype=np.int64)
    for owner, rows in enumerate(rows_by_group(assets.classes)):
        own_weights = {name: values[rows] for name, values in weights.items()}
        members = Members(holdings.only(rows), own_weights, groups[rows], has_projects[rows])
        for placement in placements(model, owner, members, filters):
            placed = rows[placement.rows]
            asset_cohorts[placed] = len(cohorts) + placement.numbers
            fractions[placed] = placement.fractions
            states[placed] = placement.states
            cohorts += placement.cohorts
    network = _side_by_side(model, cohorts, filters)
    return PlacedAssets(network, network.first_states[asset_cohorts] + states[:, None], fractions)


def pair_count(model: PortfolioModel) -> int:
    """Estimate the pairs that :func:`lower` would make, without making them."""
    count = 0
    for each in model.classes:
        has_many_sizes = each.counts_assets and each.count is None
        count += most_pairs(each, each.parts) * (MOST_PLANNING_SIZES if has_many_sizes else 1)
    return count


def by_class(network: Network, occupation: Floats) -> tuple[Network, Floats]:
    """Return the network with no named assets set apart, and the same plan's occupation in it."""
    merged = lower(network.model)
    merged_pairs = pairs_in(merged, network)
    if np.array_equal(merged_pairs, np.arange(merged.mdp.pair_count)):
        return network, occupation
    amounts = occupation * network.pair_amounts
    totals = np.array([np.bincount(merged_pairs, year, merged.mdp.pair_count) for year in amounts])
    return merged, totals / merged.pair_amounts


def pairs_in(coarse: Network, fine: Network) -> Ints:
    """Return the pair of a coarse network that stands for each pair of a finer one."""

    def make(cohort: Cohort) -> tuple[object, ...]:
        part_names = (part.name for part in cohort.states.parts)
        return cohort.owner, cohort.filters.intersection(coarse.filters), *part_names

    alike: dict[tuple[object, ...], list[int]] = {}
    for number, cohort in enumerate(coarse.cohorts):
        alike.setdefault(make(cohort), []).append(number)
    targets = []
    for cohort in fine.cohorts:
        candidates = alike[make(cohort)]
        sizes = np.array([coarse.cohorts[number].size for number in candidates])
        targets.append(candidates[np.abs(1 / sizes - 1 / cohort.size).argmin()])
    shifts = coarse.first_cohort_pairs[targets] - fine.first_cohort_pairs
    return np.arange(fine.mdp.pair_count) + shifts[fine.pair_cohorts]


def checked_filters(model: PortfolioModel) -> tuple[AssetFilter, ...]:
    """Check the ``where`` of each limit, and return those that split classes."""
    for where in dict.fromkeys(limit.asset_filter for limit in model.limited):
        if where is not None:
            check_filter(where, model.classes)
    return column_filters(model.limited)


def _side_by_side(
    model: PortfolioModel, cohorts: Sequence[Cohort], filters: Sequence[AssetFilter]
) -> Network:
    """Lay the cohorts along the diagonal of one MDP. Nothing moves from one to another."""
    pair_counts = [len(cohort.states.pair_states) for cohort in cohorts]
    checks.size(
        say("the number of choices over all years"),
        model.years * sum(pair_counts),
        MOST_CHOICES,
        say("plan fewer years, projects, classes or limits with where, or merge grades"),
    )
    amounts = np.array([cohort.amount for cohort in cohorts])
    state_counts = [cohort.states.count for cohort in cohorts]
    cohort_of = np.arange(len(cohorts)).repeat(state_counts)
    first_states = np.cumsum([0, *state_counts[:-1]])
    first_rows = np.cumsum([0, *(cohort.moves.transitions.shape[0] for cohort in cohorts[:-1])])
    diagonal = _along_the_diagonal([cohort.moves.transitions for cohort in cohorts])

    per_unit = functools.cache(_per_unit)  # The cohorts of a class share their moves.
    blocks = [_measures(each, per_unit(each.moves), amounts.sum()) for each in cohorts]
    discount = math.exp(-model.discount_rate)
    pair_actions = np.concatenate([cohort.states.pair_actions for cohort in cohorts])
    pair_states = np.concatenate([cohort.states.pair_states for cohort in cohorts])
    rows = np.concatenate([cohort.moves.rows for cohort in cohorts])
    mdp = SparseMDP(
        pair_states=pair_states + first_states.repeat(pair_counts),
        pair_actions=pair_actions,
        transitions=diagonal,
        after=rows + first_rows.repeat(pair_counts),
        discount=discount,
        initial=np.concatenate([cohort.amounts for cohort in cohorts]) / amounts[cohort_of],
        measures={
            name: Measure(np.concatenate([block[name] for block in blocks])) for name in blocks[0]
        },
        objective="cost",
        state_labels=range(len(cohort_of)),
        action_labels=range(pair_actions.max() + 1),
    )
    return Network(
        model=model,
        mdp=mdp,
        discount=discount,
        cohorts=cohorts,
        filters=tuple(filters),
        cohort_of=cohort_of,
        classes=np.array([cohort.owner for cohort in cohorts])[cohort_of],
        amounts=amounts[cohort_of],
    )


def _along_the_diagonal(blocks: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """Do as ``sparse.block_diag``, which is slow for many small blocks as it converts each."""
    first_columns = np.cumsum([0, *(block.shape[1] for block in blocks)])
    shifts = first_columns[:-1].repeat([block.nnz for block in blocks])
    columns = np.concatenate([block.indices for block in blocks]) + shifts
    row_lengths = np.concatenate([np.diff(block.indptr) for block in blocks])
    entries = np.concatenate([block.data for block in blocks])
    starts = np.append(0, row_lengths.cumsum())
    return sparse.csr_array((entries, columns, starts), (len(row_lengths), first_columns[-1]))


class _PerUnit(NamedTuple):
    """Each pair's figures for one unit of size. All but the first are at the year's end."""

    condition_cost: Floats
    in_worst: Floats
    mean_grade: Floats
    backlog_cost: Floats
    in_backlog: Floats


def _per_unit(moves: AssetMoves) -> _PerUnit:
    states = moves.states
    asset_class = states.asset_class
    grades = states.combination_grades
    condition_cost = np.zeros(len(states.pair_states))
    if asset_class.condition_costs is not None:
        condition_cost = moves.expected_after_work(np.asarray(asset_class.condition_costs)[grades])
    backlog_cost, in_backlog = backlog_of(states)
    return _PerUnit(
        condition_cost=condition_cost,
        in_worst=moves.expected_at_year_end(grades == len(asset_class.labels) - 1),
        mean_grade=moves.expected_at_year_end(grades + 1),
        backlog_cost=moves.expected_at_year_end(backlog_cost),
        in_backlog=moves.expected_at_year_end(in_backlog),
    )


def backlog_of(states: AssetStates) -> tuple[Floats, Bools]:
    """Return each combination's least unit cost of its backlog, and whether it has one.

    That is the work on every part in its worst grade, or at a rating that must be treated.
    """
    falls_short = states.neglects(
        states.worst_parts | states.mandatory_parts | states.parts_with_deadline
    )
    costs = np.where(falls_short, np.inf, states.unit_costs)
    cheapest = np.minimum.reduceat(costs, states.first_pairs)
    just_rated = states.of_assets(LastSeen.just_now(states.combinations))
    return cheapest[just_rated], falls_short[states.first_pairs[just_rated]]


def _measures(cohort: Cohort, per_unit: _PerUnit, network_amount: float) -> dict[str, Floats]:
    """Return each pair's measures, if the whole cohort were in it."""
    states = cohort.states
    asset_class = states.asset_class
    amount = cohort.amount
    project_costs = cohort.asset_count * asset_class.project_cost
    inspections = cohort.asset_count * asset_class.is_inspected * states.is_inspected
    inspection_costs = inspections * asset_class.inspection_cost
    spending = amount * states.unit_costs + project_costs * states.is_work + inspection_costs
    return {
        "cost": spending + _weight_of_condition(cohort) * per_unit.condition_cost,
        "spending": spending,
        "risk": amount / network_amount * per_unit.in_worst,
        "condition": amount / network_amount * per_unit.mean_grade,
        "backlog": amount * per_unit.backlog_cost + project_costs * per_unit.in_backlog,
        INSPECTIONS: inspections,
        INSPECTION_COST: inspection_costs,
    }


def _weight_of_condition(cohort: Cohort) -> float:
    """Return how many units a cohort has of what its costs of condition are for."""
    asset_class = cohort.states.asset_class
    weight = asset_class.condition_weight
    if weight is None:
        return cohort.amount
    if weight not in cohort.weights:
        raise asset_class.blamed_for(
            say(
                "its cost of condition is by {weight!r}: keep such a column of its assets, with no "
                "blanks, or give its total, as in weights={{{weight!r}: 120000}}",
                weight=weight,
            )
        )
    return cohort.weights[weight]
