"""Fast Pyomo expressions from arrays: flat sums with plain Python floats."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from mdp_models.arrays import Floats


def weighted_sum(weights: Floats, variables: Sequence[Any]) -> Any:
    """Return sum_k weights[k] * variables[k]."""
    used = np.flatnonzero(weights)
    return _sum(weights[used].tolist(), used.tolist(), variables)


def row_sums(matrix: Any, variables: Sequence[Any]) -> Iterator[Any]:
    """Yield the product of each row of a sparse matrix with the variables."""
    rows = sparse.csr_array(matrix)
    weights, columns, starts = rows.data.tolist(), rows.indices.tolist(), rows.indptr.tolist()
    for start, stop in pairwise(starts):
        yield _sum(weights[start:stop], columns[start:stop], variables)


def _sum(weights: list[float], columns: list[int], variables: Sequence[Any]) -> Any:
    # Pyomo rejects a row without variables, so an empty sum keeps one at weight 0.
    terms = zip(weights or [0.0], columns or [0], strict=True)
    return LinearExpression([MonomialTermExpression((w, variables[k])) for w, k in terms])
