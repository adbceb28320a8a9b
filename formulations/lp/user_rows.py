"""Finds what a user added to a formulated LP, and restates it as limits on the occupation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective

from formulations.lp.coefficients import linear_terms
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit


class UserRows:
    """Remembers an LP as it was handed out. Only its ``editable`` rows may be changed."""

    def __init__(self, lp: Any, editable: Iterable[Any] = ()) -> None:
        self._lp = lp
        self._sense = lp.objective.sense
        rows = _active(lp, Constraint)
        self._own_row_ids = set(map(id, rows))
        editable_ids = set(map(id, editable))
        # Each part that must stay as it is, with its expression: an edit replaces that object.
        self._fixed = [
            (part, part.expr) for part in (lp.objective, *rows) if id(part) not in editable_ids
        ]

    def added(self) -> list[Any]:
        """Return the rows that the user added, or refuse an LP whose own parts were changed."""
        if not self._is_intact():
            raise ModelError(
                say(
                    "the LP's objective or flow rows were changed, so its solution would not be "
                    "this model's: only add rows, and choose another objective with "
                    "formulate(minimize=...)"
                )
            )
        return [row for row in _active(self._lp, Constraint) if id(row) not in self._own_row_ids]

    def as_limits(self) -> list[tuple[Limit, Floats]] | None:
        """Return each added row and bound with its weights, or None if one has other variables."""
        restated = [self._as_limit(row) for row in self.added()]
        limits = [each for each in restated if each is not None]
        if len(limits) < len(restated):
            return None
        return [*limits, *self._bounds_as_limits()]

    def load(self, occupation: Floats) -> None:
        """Put a solution into the LP's variables, for the user to read."""
        for variable, level in zip(self._lp.occupation.values(), occupation.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(level, skip_validation=True)

    def _is_intact(self) -> bool:
        lp = self._lp
        if len(_active(lp, Objective)) != 1 or lp.objective.sense != self._sense:
            return False
        return all(part.active and part.expr is expression for part, expression in self._fixed)

    def _as_limit(self, row: Any) -> tuple[Limit, Floats] | None:
        """Return a row's bounds, and its weight on each pair. None if it has other variables."""
        occupation = self._lp.occupation
        terms = linear_terms(row.body, row)
        weights = np.zeros(len(occupation))
        for variable, weight in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            if variable.parent_component() is not occupation:
                return None
            position = occupation.index_set().ord(variable.index()) - 1  # Pyomo counts from 1
            weights[position] = weight
        at_most = None if row.ub is None else row.ub - terms.constant
        at_least = None if row.lb is None else row.lb - terms.constant
        return Limit(row.name, at_most, at_least), weights

    def _bounds_as_limits(self) -> Iterator[tuple[Limit, Floats]]:
        """Yield a limit for each variable that was fixed, or given bounds other than "from 0"."""
        occupation = self._lp.occupation
        for position, variable in enumerate(occupation.values()):
            low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
            at_least = low or None  # every occupation is at least 0 already
            if at_least is None and high is None:
                continue
            weights = np.zeros(len(occupation))
            weights[position] = 1
            yield Limit(variable.name, high, at_least), weights


def _active(lp: Any, kind: Any) -> list[Any]:
    return list(lp.component_data_objects(kind, active=True))
