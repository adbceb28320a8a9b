"""Fast Pyomo expressions from arrays: flat sums with plain Python floats."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from formulations.common.family import Deadline
from mdp_models.core.arrays import Floats, Ints


def weighted_sum(weights: Floats, variables: Sequence[Any]) -> Any:
    """Return sum_k weights[k] * variables[k]."""
    used = np.flatnonzero(weights)
    return _sum(weights[used].tolist(), used.tolist(), variables)


def row_sums(matrix: Any, variables: Sequence[Any]) -> Iterator[Any]:
    """Yield the product of each row of a sparse matrix with the variables."""
    rows = sparse.csr_array(matrix)
    weights = rows.data.tolist()
    columns = rows.indices.tolist()
    for start, stop in pairwise(rows.indptr.tolist()):
        yield _sum(weights[start:stop], columns[start:stop], variables)


def equations(
    index: Any, matrix: Any, variables: Sequence[Any], right_side: Floats, deadline: Deadline
) -> Any:
    """Return the constraint matrix @ variables = right_side, with a row for each index."""
    sums = row_sums(matrix, variables)
    rows = {}
    with PauseGC():  # Collecting among so many new terms takes longer than making them.
        for key, body, value in zip(index, sums, right_side.tolist(), strict=True):
            deadline.check()
            rows[key] = body, value  # Pyomo reads a pair as an equation
    return Constraint(index, rule=rows)


def at_most(matrix: Any, variables: Sequence[Any], right_side: Floats) -> Any:
    """Return the constraint matrix @ variables <= right_side, with rows numbered from 0."""
    sums = row_sums(matrix, variables)
    rows = {}
    with PauseGC():
        for number, (body, most) in enumerate(zip(sums, right_side.tolist(), strict=True)):
            rows[number] = None, body, most  # and a triple as lower <= body <= upper
    return Constraint(range(len(right_side)), rule=rows)


def gather(groups: Ints, count: int, weights: Floats | float = 1.0) -> sparse.csr_array:
    """Return the matrix that sums weighted variables by group. ``groups`` has each variable's."""
    columns = np.arange(len(groups))
    entries = np.broadcast_to(weights, len(groups)), (groups, columns)
    return sparse.csr_array(entries, shape=(count, len(groups)), copy=True)


def _sum(weights: list[float], columns: list[int], variables: Sequence[Any]) -> Any:
    # Pyomo rejects a row without variables, so an empty sum keeps one at weight 0.
    terms = zip(weights or [0.0], columns or [0], strict=True)
    return LinearExpression(
        [MonomialTermExpression((weight, variables[column])) for weight, column in terms]
    )
