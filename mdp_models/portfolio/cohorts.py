"""Sorts assets into cohorts: those of one class, with the same parts, planned at one size."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.asset_filter import AssetFilter
from mdp_models.portfolio.holdings import ABSENT, Holdings
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.selection import selected
from mdp_models.portfolio.sizes import MOST_PLANNING_SIZES, SIZES_WITH_PROJECTS, blended, unblended
from mdp_models.portfolio.states import AssetStates, LastSeen


@dataclass(frozen=True, eq=False, kw_only=True)
class Cohort:
    """Assets of the class numbered ``owner`` that are planned together.

    Attributes:
        amounts: The total size in each of its states today.
        size: Of one of its assets; NaN where nothing is counted by the asset.
        weights: Its total of each weight that a limit names.
        filters: Those that select its assets, of the filters by which the network is split.
    """

    owner: int
    moves: AssetMoves
    amounts: Floats
    size: float
    weights: Mapping[str, float]
    filters: frozenset[AssetFilter]

    @property
    def states(self) -> AssetStates:
        return self.moves.states

    @property
    def amount(self) -> float:
        return float(self.amounts.sum())

    @property
    def asset_count(self) -> float:
        """How many assets it stands for, or 0 if they are not counted."""
        return 0.0 if np.isnan(self.size) else self.amount / self.size


@dataclass(frozen=True, eq=False)
class Members:
    """The holdings of one class, and what sets some of them apart from the others.

    Attributes:
        weights: Each row's amount of each weight.
        groups: Rows with different numbers never share a cohort.
        has_projects: Marks the assets in groups with projects, which have their own few sizes.
    """

    holdings: Holdings
    weights: Mapping[str, Floats]
    groups: Ints
    has_projects: Bools


class Placement(NamedTuple):
    """Where some ``rows`` of a class went, which all have the same parts.

    Attributes:
        numbers: The two of the ``cohorts`` that each row is a blend of, as [row][2].
        fractions: The share of the row in each of the two. The larger is first.
        states: Each row's state, which has the same number in both.
    """

    rows: Ints
    cohorts: list[Cohort]
    numbers: Ints
    fractions: Floats
    states: Ints


def whole_class(model: PortfolioModel, owner: int, filters: Sequence[AssetFilter]) -> Members:
    """Return a class as it was stated, asset by asset if some filters are to split it.

    Its weights are spread over its assets by their own columns, or else by size.
    """
    asset_class = model.classes[owner]
    holdings = asset_class.holdings
    if filters and asset_class.roster is not None:
        holdings = asset_class.roster
    weights = {}
    for name, total in asset_class.weights.items():
        own = holdings.columns.get(name)
        is_usable = own is not None and own.dtype.kind in "fi" and own.sum() > 0
        spread = holdings.amounts
        if is_usable:  # An asset whose grade is in doubt has several rows, each with a part of it.
            spread = holdings.columns[name] * (holdings.amounts / holdings.sizes)
        weights[name] = total * (spread / spread.sum())
    rows = len(holdings.amounts)
    return Members(holdings, weights, np.zeros(rows, dtype=np.int64), np.zeros(rows, dtype=bool))


def placements(
    model: PortfolioModel, owner: int, members: Members, filters: Sequence[AssetFilter]
) -> Iterator[Placement]:
    """Place a class's assets, taking together those that have the same parts.

    Assets share a cohort only if the same filters select them.
    """
    groups = members.groups
    is_selected = {each: selected(each, model.classes[owner], members.holdings) for each in filters}
    for of_filter in is_selected.values():
        groups = np.unique(2 * groups + of_filter, return_inverse=True)[1]
    members = replace(members, groups=groups)
    has_part = members.holdings.grades != ABSENT
    makes = has_part @ 2 ** np.arange(has_part.shape[1])
    for make in np.unique(makes)[::-1]:
        rows = np.flatnonzero(makes == make)
        yield _placement(model, owner, members, rows, is_selected)


def rows_by_group(groups: Ints) -> list[Ints]:
    """Return the rows of each group, given each asset's group as a number from 0."""
    in_order = np.argsort(groups, kind="stable")
    ends = np.bincount(groups).cumsum()
    return np.split(in_order, ends[:-1])


def _placement(
    model: PortfolioModel,
    owner: int,
    members: Members,
    rows: Ints,
    is_selected: Mapping[AssetFilter, Bools],
) -> Placement:
    asset_class = model.classes[owner]
    held = members.holdings.only(rows)
    parts = np.flatnonzero(held.grades[0] != ABSENT).tolist()
    grades = held.grades[:, parts]
    today = LastSeen.just_now(grades)
    if asset_class.needs_dates:
        years_since = model.years_since(held.inspected)
        today = LastSeen(grades, years_since, model.years_since(held.deadline_starts))
    states = AssetStates(asset_class, [asset_class.parts[k] for k in parts], today)
    moves = AssetMoves(states)
    state_of_row = states.of_assets(today)

    blends = unblended(np.nan, len(rows))
    if asset_class.counts_assets:
        blends = blended(held.sizes, MOST_PLANNING_SIZES)
    size_numbers, fractions = blends.numbers, blends.fractions
    sizes = blends.sizes[size_numbers]
    groups = members.groups[rows]
    for group in np.unique(groups[members.has_projects[rows] & asset_class.counts_assets]):
        is_member = groups == group
        own = blended(held.sizes[is_member], SIZES_WITH_PROJECTS)
        size_numbers[is_member], fractions[is_member] = own.numbers, own.fractions
        sizes[is_member] = own.sizes[own.numbers]
    keys = groups[:, None] * MOST_PLANNING_SIZES + size_numbers
    _, examples, flat_numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    numbers = flat_numbers.reshape(keys.shape)

    def totals(values: Floats, cells: Ints, count: int) -> Floats:
        return np.bincount(cells.ravel(), (values[:, None] * fractions).ravel(), count).astype(
            float
        )

    count = len(examples)
    example_rows = rows[np.unravel_index(examples, keys.shape)[0]]
    cells = numbers * states.count + state_of_row[:, None]
    amounts = totals(held.amounts, cells, count * states.count).reshape(count, states.count)
    weights = {name: totals(each[rows], numbers, count) for name, each in members.weights.items()}
    cohorts = [
        Cohort(
            owner=owner,
            moves=moves,
            amounts=amounts[number],
            size=float(sizes.flat[example]),
            weights={name: float(each[number]) for name, each in weights.items()},
            filters=frozenset(
                x for x, of_rows in is_selected.items() if of_rows[example_rows[number]]
            ),
        )
        for number, example in enumerate(examples.tolist())
    ]
    return Placement(rows, cohorts, numbers, fractions, state_of_row)
