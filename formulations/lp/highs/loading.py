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

_VARIABLES_BETWEEN_CHECKS = 50_000


class LoadedModel:
    """HiGHS, with the column of each Pyomo variable (by ``id``) and the position of each row."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        set_options(self.highs, options)
        self.variables: list[Any] = []
        self.column_of: dict[int, int] = {}
        self.position_of: dict[Any, int] = {}
        self._expressions: dict[Any, Any] = {}
        self._changeable: dict[Any, LinearRow] = {}
        self._plain_objective: Any = None

    def is_part_of(self, variables: Sequence[Any], rows: Sequence[Any]) -> bool:
        """Whether nothing that is loaded has since been removed or rewritten."""
        kept_variables = sum(id(variable) in self.column_of for variable in variables)
        kept_rows = sum(self._expressions.get(row) is row.expr for row in rows)
        return (kept_variables, kept_rows) == (len(self.variables), len(self.position_of))

    def update_variables(self, variables: Sequence[Any], deadline: Deadline) -> None:
        """Add the new variables, and set the bounds and the kind of them all."""
        fresh = [variable for variable in variables if id(variable) not in self.column_of]
        self.column_of |= {id(each): k for k, each in enumerate(fresh, len(self.variables))}
        self.variables += fresh
        self.highs.addVars(len(fresh), np.zeros(len(fresh)), np.zeros(len(fresh)))
        for first in range(0, len(self.variables), _VARIABLES_BETWEEN_CHECKS):
            deadline.check()
            batch = self.variables[first : first + _VARIABLES_BETWEEN_CHECKS]
            columns = np.arange(first, first + len(batch), dtype=np.int32)
            are_whole = np.array([variable.is_integer() for variable in batch], dtype=np.uint8)
            self.highs.changeColsBounds(len(batch), columns, *coefficients.read_bounds(batch))
            self.highs.changeColsIntegrality(len(batch), columns, are_whole)

    def add_rows(self, rows: Sequence[Any], deadline: Deadline) -> None:
        """Add the rows that are new."""
        fresh = []
        for row in (row for row in rows if row not in self.position_of):
            deadline.check()
            fresh.append(linear := coefficients.read_constraint(row, self.column_of))
            self.position_of[row], self._expressions[row] = len(self.position_of), row.expr
            if linear.may_change:
                self._changeable[row] = linear
        if not fresh:
            return
        matrix = coefficients.as_matrix(fresh, len(self.variables))
        lower, upper = np.array([_sides(row) for row in fresh], dtype=float).T.copy()
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _check_accepted(self.highs.addRows(len(fresh), lower, upper, *entries))

    def update_parameters(self) -> None:
        """Read again the rows that hold parameters."""
        for row, before in self._changeable.items():
            now = coefficients.read_constraint(row, self.column_of)
            position, width = self.position_of[row], len(self.variables)
            if _sides(now) != _sides(before):
                _check_accepted(self.highs.changeRowBounds(position, *_sides(now)))
            if (now.columns, now.weights) != (before.columns, before.weights):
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
        linear, width = coefficients.read_objective(objective, self.column_of), len(self.variables)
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
        basis.col_status, basis.row_status = columns, rows
        self.highs.setBasis(basis)


def _sides(row: LinearRow) -> tuple[float, float]:
    return row.lower - row.constant, row.upper - row.constant


def _check_accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise ModelError(
            "HiGHS refused a row with a coefficient of 1e15 or more, or a level of 1e20 or more: "
            "rescale it"
        )
