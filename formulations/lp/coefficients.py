"""Reads the numbers out of a Pyomo model, through Pyomo's public interface alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

# The types of a weight or a bound that cannot change, unlike a Pyomo parameter.
_PLAIN = {float, int, type(None)}


@dataclass(frozen=True, eq=False)
class LinearRow:
    """A constraint or an objective: lower <= sum(weights * x[columns]) + constant <= upper.

    It ``may_change`` if it holds anything but plain numbers and variables, such as a parameter.
    """

    columns: Sequence[int]
    weights: Sequence[float]
    constant: float
    lower: float
    upper: float
    may_change: bool

    def dense(self, width: int) -> Floats:
        """Return a weight for every column, adding up those of a variable that is named twice."""
        columns = np.array(self.columns, dtype=int)
        return np.bincount(columns, weights=self.weights, minlength=width).astype(float)


def read_constraint(row: Any, column_of: Mapping[int, int]) -> LinearRow:
    """Read a constraint. ``column_of`` gives each variable's column, by its ``id``."""
    lower, body, upper = row.to_bounded_expression()
    return _read(row, lower, body, upper, column_of)


def read_objective(objective: Any, column_of: Mapping[int, int]) -> LinearRow:
    """Read an objective, as a row without bounds."""
    return _read(objective, None, objective.expr, None, column_of)


def read_bounds(variables: Iterable[Any]) -> tuple[Floats, Floats]:
    """Return the variables' lower and upper bounds, which meet where a variable is fixed."""
    bounds = [(each.value, each.value) if each.fixed else each.bounds for each in variables]
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T  # a missing bound becomes NaN
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def as_matrix(rows: Sequence[LinearRow], width: int) -> sparse.csr_array:
    """Stack rows, adding up the weights of a variable that a row names twice."""
    weights = np.concatenate([np.array(row.weights, dtype=float) for row in rows])
    columns = np.concatenate([np.array(row.columns, dtype=np.int32) for row in rows])
    starts = np.cumsum([0, *(len(row.columns) for row in rows)], dtype=np.int32)
    matrix = sparse.csr_array((weights, columns, starts), shape=(len(rows), width))
    matrix.sum_duplicates()
    return matrix


def _read(part: Any, lower: Any, body: Any, upper: Any, column_of: Mapping[int, int]) -> LinearRow:
    """Read lower <= body <= upper. ``part`` is the constraint or objective, to name in an error."""
    flat = _flat_sum(body)
    if flat:
        weights, variables = flat
        constant = 0.0
    else:
        terms = linear_terms(body, part)
        weights = terms.linear_coefs
        variables = terms.linear_vars
        constant = terms.constant
    try:
        columns = [column_of[id(variable)] for variable in variables]
    except KeyError:
        raise ModelError(
            say("the row {name} uses a variable of another model", name=part.name)
        ) from None
    has_plain_bounds = type(lower) in _PLAIN and type(upper) in _PLAIN
    return LinearRow(
        columns,
        weights,
        constant,
        lower=-math.inf if lower is None else value(lower),
        upper=math.inf if upper is None else value(upper),
        may_change=not (flat and has_plain_bounds),
    )


def linear_terms(body: Any, part: Any) -> Any:
    """Return Pyomo's standard form of a row's expression, or refuse one that is not linear."""
    terms = generate_standard_repn(body, quadratic=False)
    if not terms.is_linear():
        raise ModelError(say("the row {name} is not linear", name=part.name))
    return terms


def _flat_sum(body: Any) -> tuple[Sequence[float], Sequence[Any]] | None:
    """Return the weights and variables of a sum of plain numbers times variables, or else None.

    That is several times faster than Pyomo's general walk.
    """
    if type(body) is not LinearExpression:
        return None
    if set(map(type, body.args)) != {MonomialTermExpression}:
        return None
    terms = [term.args for term in body.args]
    weights = [weight for weight, _ in terms]
    variables = [variable for _, variable in terms]
    if not set(map(type, weights)) <= _PLAIN:
        return None
    return weights, variables
