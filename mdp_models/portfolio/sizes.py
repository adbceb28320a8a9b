"""The few sizes at which a class is planned, when some costs are by the asset.

A cost of F for one asset is F / size for each unit of it. An asset between two planning sizes is
planned as a blend of the two, with its own total size and a count of exactly one. So any choice
costs the blend just what it costs the asset. The blend may also choose differently for its two
parts, which the asset cannot: the plan's bound therefore holds for the real assets.
"""

from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats, Ints

# Each is one more cohort to solve. docs/bridges.md gives what is lost by having no more.
MOST_PLANNING_SIZES = 8
SIZES_WITH_PROJECTS = 2  # for the assets that share some projects, whose work is much decided


class SizeBlends(NamedTuple):
    """How assets are split between the planning ``sizes``.

    Attributes:
        numbers: The two sizes of each asset, as [asset][2], the one with more of it first.
        fractions: The share of the asset's size at each of the two.
    """

    sizes: Floats
    numbers: Ints
    fractions: Floats


def has_blends(sizes: Floats) -> bool:
    """Tell whether a class's assets have more sizes than it can be planned at."""
    return len(np.unique(sizes)) > MOST_PLANNING_SIZES


def unblended(size: float, count: int) -> SizeBlends:
    """Put the whole of each of some assets at one size."""
    numbers = np.zeros((count, 2), dtype=np.int64)
    return SizeBlends(np.array([size]), numbers, np.tile([1.0, 0.0], (count, 1)))


def blended(sizes: Floats, most_sizes: int) -> SizeBlends:
    """Choose planning sizes among some assets' own, and split each asset between two of them."""
    planning = np.unique(sizes)
    if len(planning) == 1:
        return unblended(planning[0], len(sizes))
    if len(planning) > most_sizes:
        planning = np.unique(np.quantile(sizes, np.linspace(0, 1, most_sizes), method="nearest"))
    smaller = np.minimum(np.searchsorted(planning, sizes, "right"), len(planning) - 1) - 1
    low, high = planning[smaller], planning[smaller + 1]
    at_smaller = (1 / sizes - 1 / high) / (1 / low - 1 / high)
    nearer = np.where(at_smaller >= 0.5, smaller, smaller + 1)
    at_nearer = np.maximum(at_smaller, 1 - at_smaller)
    further = np.where(at_nearer < 1, 2 * smaller + 1 - nearer, nearer)
    fractions = np.column_stack([at_nearer, 1 - at_nearer])
    return SizeBlends(planning, np.column_stack([nearer, further]), fractions)
