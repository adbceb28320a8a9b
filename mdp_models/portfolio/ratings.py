"""The share of a network at each rating, today and at the end of each year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.ratings import are_plain, merged_ratings
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.network import Network

# The US federal measures, 23 CFR 490.409: on the scale from 9 down to 0, by the lowest component.
GOOD, FAIR, POOR = range(3)
_LOWEST_GOOD = 7
_HIGHEST_POOR = 4
_HIGHEST_RATING = 9


class RecordedRatings(NamedTuple):
    """Each asset's size, and how many grades from the worst its latest inspection found it.

    A plan starts from better grades where work is counted as done.
    """

    sizes: Floats
    from_worst: Ints


class RatingShares(NamedTuple):
    """Shares by size, as [year][grade]. The first row is today, and the last column the worst.

    Classes on different scales are lined up at their worst grades.
    """

    as_rated: Floats  # by each asset's latest inspection
    true: Floats
    counts_today: Floats | None  # of assets at each rating, if they are counted


def rating_shares(
    network: Network, occupation: Floats, recorded: RecordedRatings | None
) -> RatingShares:
    """Return what a plan leads to."""
    count = max(len(each.labels) for each in network.model.classes)

    def at_grades(moves: AssetMoves) -> Floats:
        states = moves.states
        return np.eye(count)[states.combination_grades - len(states.asset_class.labels)]

    weights = network.amounts / network.total_amount
    in_states = np.vstack([network.mdp.initial, *map(network.arrivals, occupation)]) * weights
    rated = np.eye(count)[count - 1 - network.from_worst]
    true = network.from_moves(lambda moves: moves.expected_now(at_grades(moves)))
    as_rated = in_states @ rated
    counts = (network.asset_counts * network.mdp.initial) @ rated
    if recorded is not None:
        at_grade = np.eye(count)[count - 1 - recorded.from_worst]
        as_rated[0] = recorded.sizes @ at_grade / recorded.sizes.sum()
        counts = at_grade.sum(axis=0)
    return RatingShares(as_rated, in_states @ true, counts if network.asset_counts.all() else None)


def common_scale(model: PortfolioModel) -> Sequence[str] | None:
    """Return the classes' longest scale, if the others only merge some of its best ratings."""
    scales = {tuple(each.labels) for each in model.classes}
    longest = max(sorted(scales), key=len)
    for best, *others in scales:
        merged = longest[: -len(others)]
        if best != "+".join(merged) or tuple(others) != longest[len(merged) :]:
            return None
    return longest


def rating_numbers(model: PortfolioModel) -> Floats | None:
    """Return each grade's rating as a number, if the owner numbers them other than from 1.

    A merged grade counts as its rating nearest the middle: "4 or less" as 4.
    """
    numbers = _numbered_ratings(model)
    if numbers is None or are_plain(common_scale(model) or ()):
        return None
    best, *between, worst = numbers
    return np.array([best[-1], *map(np.mean, between), worst[0]], dtype=float)


def federal_classes(model: PortfolioModel) -> Ints | None:
    """Return GOOD, FAIR or POOR for each grade, if the ratings are on the US federal scale."""
    numbers = _numbered_ratings(model)
    if numbers is None:
        return None
    in_order = [rating for of_grade in numbers for rating in of_grade]
    counts_down = in_order == sorted(in_order, reverse=True) and in_order[0] <= _HIGHEST_RATING
    by_grade = [set(map(_federal_class, of_grade)) for of_grade in numbers]
    is_unmixed = all(len(classes) == 1 for classes in by_grade)
    if not (
        counts_down and is_unmixed and set(range(_HIGHEST_POOR, _LOWEST_GOOD + 1)) <= set(in_order)
    ):
        return None
    federal = np.array([classes.pop() for classes in by_grade])
    return federal if all(_parts_agree(each, federal) for each in model.classes) else None


def _parts_agree(asset_class: AssetClass, federal: Ints) -> bool:
    """Tell whether each component's ratings are of the federal class that they count as."""
    on_its_scale = federal[-len(asset_class.labels) :]
    return all(
        _is_whole_number(rating) and _federal_class(int(rating)) == counted_as
        for part in asset_class.parts
        for label, counted_as in zip(part.labels, on_its_scale[part.asset_grades], strict=True)
        for rating in merged_ratings(label)
    )


def _is_whole_number(rating: str) -> bool:
    return rating.isascii() and rating.isdecimal()


def _federal_class(rating: int) -> int:
    if rating >= _LOWEST_GOOD:
        return GOOD
    return FAIR if rating > _HIGHEST_POOR else POOR


def _numbered_ratings(model: PortfolioModel) -> list[list[int]] | None:
    """Return the ratings of each grade, if they are whole numbers on one scale."""
    labels = common_scale(model)
    if labels is None:
        return None
    ratings = [merged_ratings(label) for label in labels]
    if not all(_is_whole_number(x) for of_grade in ratings for x in of_grade):
        return None
    return [[int(rating) for rating in of_grade] for of_grade in ratings]
