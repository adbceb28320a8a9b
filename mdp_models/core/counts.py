"""Count vectors: how many of some identical items are in each grade.

Vectors are ordered by the number of items past the first grade, then past the second, and so on.
So index 0 has every item in the first grade, and an index does not depend on that grade's count.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints


def vector_count(items: int, grades: int) -> int:
    """Return the number of count vectors, without listing them."""
    return math.comb(items + grades - 1, grades - 1)


def count_vectors(items: int, grades: int) -> Ints:
    """Return every count vector as a row, in index order."""
    # tails[:, g] is the number of items in grade g or later. Each is from 0 to the one before it.
    tails = np.full((1, 1), items)
    for _ in range(grades - 1):
        choices = tails[:, -1] + 1
        tails = np.column_stack([np.repeat(tails, choices, axis=0), ramps(choices)])
    return -np.diff(tails, axis=1, append=0)


def ramps(lengths: Ints) -> Ints:
    """Return 0, 1, ..., length - 1 for each length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def rank(counts: ArrayLike) -> Ints:
    """Return the index of each count vector; grades run along the last axis."""
    vectors = np.asarray(counts, dtype=np.int64)
    index = np.zeros(vectors.shape[:-1], dtype=np.int64)
    tail = np.zeros_like(index)  # the items in the grades seen so far, from the last back
    # earlier[t] counts the vectors over the grades seen so far that hold fewer than t items.
    earlier = np.arange(vectors[..., 1:].sum(axis=-1).max(initial=0) + 1)
    for grade in range(vectors.shape[-1] - 1, 0, -1):
        tail = tail + vectors[..., grade]
        index = index + earlier[tail]
        earlier = np.cumsum(earlier)
    return index


def next_counts(counts: ArrayLike, matrix: Floats, floor: float = 0.0) -> sparse.csr_array:
    """Return the law of the next count vector: a row for each given one, a column for each index.

    Each item moves by the square ``matrix``, independently. The given vectors share one total.
    Probabilities under ``floor`` are dropped along the way, and a row's sum falls short of 1 by
    exactly what it lost.
    """
    vectors = np.atleast_2d(np.asarray(counts, dtype=np.int64))
    items = int(vectors[0].sum())
    grades = len(matrix)
    additions = _additions(items, matrix)
    laws = sparse.csr_array(np.eye(1, vector_count(items, grades)))  # of no items yet
    # Items join one at a time, and vectors share a law for as long as their items are alike.
    shared = np.zeros(len(vectors), dtype=np.int64)  # each vector's row of the laws
    for joining in _joining_order(vectors).T:
        known = laws.shape[0]
        # A step is a law so far with the grade that joins it, coded as one number. Each distinct
        # step gives one new law.
        steps, shared = np.unique(joining * known + shared, return_inverse=True)
        grade, parent = np.divmod(steps, known)
        parts = [laws[parent[grade == each]] @ additions[each] for each in np.unique(grade)]
        laws = sparse.vstack(parts, format="csr")
        laws.data[laws.data < floor] = 0
        laws.eliminate_zeros()
    laws = laws[shared]
    laws.sort_indices()
    return laws


def _joining_order(vectors: Ints) -> Ints:
    """Return each vector's items as grades, those that it has in common with most others first."""
    order = np.empty((len(vectors), vectors[0].sum()), dtype=np.int64)
    # A group is some vectors, with the counts that are already placed for all of them. Place what
    # else they share, then halve the group on the grade in which they differ most.
    groups = [(np.arange(len(vectors)), np.zeros_like(vectors[0]))]
    while groups:
        rows, placed = groups.pop()
        common = vectors[rows].min(axis=0)
        spread = np.ptp(vectors[rows], axis=0)
        order[rows, placed.sum() : common.sum()] = np.arange(len(common)).repeat(common - placed)
        if spread.any():
            grade = spread.argmax()
            fewer = vectors[rows, grade] <= common[grade] + spread[grade] // 2
            groups += [(rows[fewer], common), (rows[~fewer], common)]
    return order


def _additions(items: int, matrix: Floats) -> list[sparse.csr_array]:
    """Return, for each grade, the matrix that adds one item moving from it to a law of counts."""
    if not items:
        return []
    grades = len(matrix)
    size = vector_count(items, grades)
    fewer = count_vectors(items - 1, grades)
    # joined[k, g] is the index of vector k once it has one more item in grade g.
    joined = np.column_stack([rank(fewer + one) for one in np.eye(grades, dtype=np.int64)])
    additions = []
    for row in matrix:
        reached = np.flatnonzero(row)
        places = np.repeat(np.arange(len(fewer)), len(reached)), joined[:, reached].ravel()
        chances = np.tile(row[reached], len(fewer))
        compact = tuple(each.astype(np.int32) for each in places)
        additions.append(sparse.csr_array((chances, compact), shape=(size, size)))
    return additions
