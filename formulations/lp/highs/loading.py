"""Keeps HiGHS's copy of a Pyomo model up to date, so that a re-solve starts from the last basis."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import highspy
import numpy as np

from formulations.common.family import Deadline
from formulations.lp import coefficients
from formulations.lp.coefficients import LinearRow
from formulations.lp.highs.running import set_options
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

# Pyomo's variables are read one by one. So many take a fraction of a second, so a deadline is kept.
_VARIABLES_BETWEEN_CHECKS = 50_000


class LoadedModel:
    """HiGHS, with the column of each Pyomo variable (by ``id``) and the position of each row."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        set_options(self.highs, options)
        self.variables: list[Any] = []
        self.column_of: dict[int, int] = {}
        self.position_of: dict[Any, int] = {}
        self._expressions: dict[Any, Any] = {}  # each row's as loaded: an edit replaces that object
        self._changeable: dict[Any, LinearRow] = {}  # the rows with parameters, as last read
        self._plain_objective: Any = None  # the loaded expression, if it has no parameters

    def is_part_of(self, variables: Sequence[Any], rows: Sequence[Any]) -> bool:
        """Whether nothing that is loaded has since been removed or rewritten."""
        kept_variables = sum(id(variable) in self.column_of for variable in variables)
        kept_rows = sum(self._expressions.get(row) is row.expr for row in rows)
        return kept_variables == len(self.variables) and kept_rows == len(self.position_of)

    def update_variables(self, variables: Sequence[Any], deadline: Deadline) -> None:
        """Add the new variables, and set the bounds and the kind of them all."""
        fresh = [variable for variable in variables if id(variable) not in self.column_of]
        for column, variable in enumerate(fresh, start=len(self.variables)):
            self.column_of[id(variable)] = column
        self.variables += fresh
        self.highs.addVars(len(fresh), np.zeros(len(fresh)), np.zeros(len(fresh)))
        for first in range(0, len(self.variables), _VARIABLES_BETWEEN_CHECKS):
            deadline.check()
            batch = self.variables[first : first + _VARIABLES_BETWEEN_CHECKS]
            columns = np.arange(first, first + len(batch), dtype=np.int32)
            are_whole = np.array([variable.is_integer() for variable in batch], dtype=np.uint8)
            lower, upper = coefficients.read_bounds(batch)
            self.highs.changeColsBounds(len(batch), columns, lower, upper)
            self.highs.changeColsIntegrality(len(batch), columns, are_whole)

    def add_rows(self, rows: Sequence[Any], deadline: Deadline) -> None:
        """Add the rows that are new."""
        fresh = []
        for row in rows:
            if row in self.position_of:
                continue
            deadline.check()
            linear = coefficients.read_constraint(row, self.column_of)
            fresh.append(linear)
            self.position_of[row] = len(self.position_of)
            self._expressions[row] = row.expr
            if linear.may_change:
                self._changeable[row] = linear
        if not fresh:
            return
        matrix = coefficients.as_matrix(fresh, len(self.variables))
        lower, upper = np.array([_sides(row) for row in fresh], dtype=float).T.copy()
        row_starts = matrix.indptr[:-1]
        status = self.highs.addRows(
            len(fresh), lower, upper, matrix.nnz, row_starts, matrix.indices, matrix.data
        )
        _check_accepted(status)

    def update_parameters(self) -> None:
        """Read again the rows that hold parameters, and pass on what has changed in them."""
        width = len(self.variables)
        for row, before in self._changeable.items():
            now = coefficients.read_constraint(row, self.column_of)
            position = self.position_of[row]
            if _sides(now) != _sides(before):
                _check_accepted(self.highs.changeRowBounds(position, *_sides(now)))
            if now.columns != before.columns or now.weights != before.weights:
                weights = now.dense(width)
                for column in np.flatnonzero(weights != before.dense(width)).tolist():
                    _check_accepted(self.highs.changeCoeff(position, column, weights[column]))
            self._changeable[row] = now

    def update_objective(self, objective: Any) -> None:
        """Set the objective, unless it is plain and already set."""
        senses = highspy.ObjSense
        is_cost = objective.is_minimizing()
        self.highs.changeObjectiveSense(senses.kMinimize if is_cost else senses.kMaximize)
        if objective.expr is self._plain_objective:
            return
        linear = coefficients.read_objective(objective, self.column_of)
        width = len(self.variables)
        self.highs.changeColsCost(width, np.arange(width, dtype=np.int32), linear.dense(width))
        self.highs.changeObjectiveOffset(linear.constant)
        self._plain_objective = None if linear.may_change else objective.expr

    def set_basis(self, variables: Iterable[Any], slack_rows: Iterable[Any]) -> None:
        """Make these basic, and put the rest at a bound. HiGHS mends a basis that is singular."""
        status = highspy.HighsBasisStatus
        columns = [status.kNonbasic] * len(self.variables)
        rows = [status.kNonbasic] * len(self.position_of)
        for variable in variables:
            columns[self.column_of[id(variable)]] = status.kBasic
        for row in slack_rows:
            rows[self.position_of[row]] = status.kBasic
        basis = highspy.HighsBasis()
        basis.col_status = columns
        basis.row_status = rows
        self.highs.setBasis(basis)


def _sides(row: LinearRow) -> tuple[float, float]:
    """Return a row's lower and upper bounds, with its constant moved into them."""
    return row.lower - row.constant, row.upper - row.constant


def _check_accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise ModelError(
            say(
                "HiGHS refused a row with a coefficient of 1e15 or more, or a level of 1e20 or "
                "more: rescale it"
            )
        )
