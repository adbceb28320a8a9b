"""Limits for the iterative methods: a search over prices that ends in a mixture of policies.

Each policy j has a cost c(j) and an excess e(j, k) over each limit k. The best mixture solves

    minimise sum_j w(j) c(j)   with   sum_j w(j) e(j, k) <= 0,   sum_j w(j) = 1,   w >= 0.

Its dual prices turn the limits into costs; an oracle answers with the best policy at those prices,
which joins the mixture. The search stops when that policy is no better than those in hand. With
one limit, this is the secant search between a policy on each side of it.

The mixture has one row for each limit, and is solved here by a small simplex method: so the
iterative methods owe nothing to HiGHS, and tell apart policies that its tolerances would not.
Given costs and excesses as fractions, it works without rounding.

A total without a discount can also circle for as long as it likes before it ends. Such a cycle is
a *ray*: a column whose weight is free, and does not count in the sum of the weights.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic, TypeVar

import numpy as np

from formulations.common.certifier.proof import PrecisionError
from formulations.common.family import Deadline
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say

_Policy = TypeVar("_Policy")

FEASIBLE = 1e-10  # An excess this small counts as none: a hundredth of what a proof allows.
_NOISE = 1e-12  # A saving or a pivot under this share of its terms may be only rounding.
_TIED = 1e-14  # Weights sum to 1, so those within some 50 roundings of 0 reach it together.
# Searches take tens of rounds, and a round a few pivots. These only stop a runaway.
_MOST_ROUNDS = 2_000
_MOST_PIVOTS = 10_000
_MOST_GREEDY_PIVOTS = _MOST_PIVOTS // 10


@dataclass(frozen=True, eq=False)
class Column(Generic[_Policy]):
    """A policy with its exact cost, and its excess over each limit as a share of that limit."""

    policy: _Policy
    cost: Any
    excess: Floats
    is_ray: bool = False


class UnboundedMixtureError(PrecisionError):
    """Some rays together gain without end within the limits, unless rounding has misled."""

    def __init__(self, rays: list[Any]) -> None:
        super().__init__(say("the limits hold back the gains of some cycles only just, if at all"))
        self.rays = rays


@dataclass(frozen=True, eq=False)
class Mixture(Generic[_Policy]):
    """The best mixture. ``last`` is a best policy at ``prices``, the cost of a unit of excess."""

    columns: list[Column[_Policy]]
    weights: Floats
    prices: Floats
    last: Column[_Policy]

    @property
    def cost(self) -> float:
        return float(self.weights @ [column.cost for column in self.columns])


def best_mixture(
    oracle: Callable[[int, Floats], Column[_Policy]],
    limit_count: int,
    deadline: Deadline,
    *,
    exactly: bool = False,
) -> Mixture[_Policy] | None:
    """Return the cheapest mixture that meets the limits, or None if there is none.

    ``oracle(weight, prices)`` returns a policy that minimises weight * cost + prices @ excess.
    The weight is 0 while the search is still looking for a mixture that meets the limits.
    """
    free = np.zeros(limit_count, dtype=int).astype(object if exactly else float)  # no prices
    first = oracle(1, free)
    if first.is_ray:
        first = oracle(0, free)  # any policy, since no cycle gains where nothing costs
    elif first.excess.max(initial=0) <= FEASIBLE:
        return Mixture([first], np.ones(1, dtype=free.dtype), free, first)
    master = _Master(first, exactly)
    for _ in range(_MOST_ROUNDS):
        deadline.check()
        try:
            prices = master.optimize()
        except np.linalg.LinAlgError:
            raise _dependent() from None
        column = oracle(int(master.is_feasible), prices)
        if not master.add_if_better(column):
            return master.mixture(prices, column) if master.is_feasible else None
    raise PrecisionError(
        say(
            "the search for the limits' prices did not end in {count} rounds",
            count=_MOST_ROUNDS,
        )
    )


class _Master(Generic[_Policy]):
    """The mixture problem. Its variables: a slack for each limit, one overshoot, the policies.

    The overshoot relaxes every limit at once, and is minimised until the limits are met.

    Attributes:
        matrix: A row for each limit and one for the sum of the weights; a column for each variable.
        target: The right side: 0 for each limit, and 1 for the weights.
        basis: The variables that may be above 0, one for each row.
        overshoot: The overshoot's number among the variables. Slacks come before, policies after.
    """

    def __init__(self, first: Column[_Policy], exactly: bool) -> None:
        self._exactly = exactly
        self._tied: float = 0 if exactly else _TIED
        limit_count = len(first.excess)
        self.overshoot = limit_count
        self.columns = [first]
        self.is_feasible = False
        identity = np.eye(limit_count + 1, dtype=first.excess.dtype)
        self.target = identity[-1].copy()
        slacks = identity[:, :-1]
        relaxes_every_limit = self.target - 1
        self.matrix = np.column_stack([slacks, relaxes_every_limit, np.append(first.excess, 1)])
        self.basis = [*range(limit_count), self.overshoot + 1]
        if first.excess.max(initial=0) > 0:
            self.basis[int(first.excess.argmax())] = self.overshoot
        # Fractions gather no error, so their inverse is updated at each pivot, and not found anew.
        self._exact_inverse = (
            _solve_exactly(self.matrix[:, self.basis], identity) if exactly else None
        )

    def optimize(self) -> Floats:
        """Pivot to the best mixture of the policies in hand, and return its prices."""
        for pivots in range(_MOST_PIVOTS):
            if not self.is_feasible:
                self._retire_overshoot_if_met()
            gains = self._gains(self._costs(), self.matrix)
            gains[[*self.basis, self.overshoot]] = 0
            if not (gains > 0).any():
                return np.maximum(-self._duals()[:-1], 0)
            # The greatest gain is quickest, but can cycle. Taking the first breaks out of that.
            if pivots < _MOST_GREEDY_PIVOTS:
                self._pivot(int(np.argmax(gains)))
            else:
                self._pivot(int(np.argmax(gains > 0)))
        raise PrecisionError(say("the mixture of policies did not settle: try method='lp'"))

    def add_if_better(self, column: Column[_Policy]) -> bool:
        """Take in a new policy if it would improve the mixture, and say whether it did."""
        entries = np.append(column.excess, 0 if column.is_ray else 1)[:, None]
        is_known = any(
            (held.cost, held.is_ray) == (column.cost, column.is_ray)
            and np.array_equal(held.excess, column.excess)
            for held in self.columns
        )
        cost = column.cost if self.is_feasible else 0  # until then only the overshoot counts
        if is_known or self._gains(np.array([cost]), entries)[0] <= 0:
            return False
        self.columns.append(column)
        self.matrix = np.hstack([self.matrix, entries])
        return True

    def mixture(self, prices: Floats, last: Column[_Policy]) -> Mixture[_Policy]:
        """Return the policies in the basis, with their weights."""
        columns, levels = [], []
        for variable, level in zip(self.basis, self._in_basis(self.target), strict=True):
            if variable > self.overshoot and level > 0:
                columns.append(self._column_of(variable))
                levels.append(level)
        weights = np.array(levels)
        total = weights[[not column.is_ray for column in columns]].sum()
        return Mixture(columns, weights / total, prices, last)

    def _column_of(self, variable: int) -> Column[_Policy]:
        return self.columns[variable - self.overshoot - 1]

    def _costs(self) -> Floats:
        """Return each variable's cost: the overshoot's alone, until the limits are met."""
        costs = np.zeros_like(self.matrix[0])
        if self.is_feasible:
            costs[self.overshoot + 1 :] = [column.cost for column in self.columns]
        else:
            costs[self.overshoot] = 1
        return costs

    def _in_basis(self, right_side: Floats) -> Any:
        """Return the levels of the basic variables that make up a right side."""
        if self._exact_inverse is not None:
            return self._exact_inverse @ right_side
        return np.linalg.solve(self.matrix[:, self.basis], right_side)

    def _inverse(self) -> Floats:
        if self._exact_inverse is not None:
            return self._exact_inverse
        return self._in_basis(np.eye(len(self.basis)))

    def _put_in_basis(self, position: int, variable: int) -> None:
        if self._exact_inverse is not None:
            falls = self._in_basis(self.matrix[:, variable])
            row = self._exact_inverse[position] / falls[position]
            self._exact_inverse = self._exact_inverse - falls[:, None] * row
            self._exact_inverse[position] = row
        self.basis[position] = variable

    def _duals(self) -> Any:
        costs = self._costs()[self.basis]
        if self._exact_inverse is not None:
            return costs @ self._exact_inverse
        duals = np.linalg.solve(self.matrix[:, self.basis].T, costs)
        slack_limits = [variable for variable in self.basis if variable < self.overshoot]
        duals[slack_limits] = 0  # exactly, whatever the rounding
        return duals

    def _gains(self, costs: Floats, entries: Floats) -> Floats:
        """Return what each variable would save, beyond rounding noise."""
        duals = self._duals()
        if self._exactly:
            return duals @ entries - costs
        size = np.abs(costs) + np.abs(duals) @ np.abs(entries) + np.abs(duals).sum()
        return duals @ entries - costs - _NOISE * size

    def _pivot(self, entering: int) -> None:
        """Raise a variable until one in the basis falls to 0, and swap the two."""
        inverse = self._inverse()
        entries = self.matrix[:, entering]
        falls = inverse @ entries  # of each basic variable, for a unit of the entering one
        noise = 0 if self._exactly else _NOISE * (np.abs(inverse) @ np.abs(entries))
        blocking = np.flatnonzero(falls > noise)
        if not blocking.size:
            raise self._unbounded(entering, falls)
        # Harris's test: of the variables that reach 0 together, the firmest pivot leaves.
        levels = np.maximum(self._in_basis(self.target), 0)[blocking]
        falls = falls[blocking]
        is_first = levels / falls <= ((levels + self._tied) / falls).min()
        leaving = blocking[np.argmax(np.where(is_first, falls, 0))]
        self._put_in_basis(int(leaving), entering)

    def _unbounded(self, entering: int, falls: Floats) -> PrecisionError:
        """Build the error for a variable that nothing blocks. Only rays can truly grow for ever."""
        rising = [variable for variable, fall in zip(self.basis, falls, strict=True) if fall < 0]
        growing = [self._column_of(each) for each in [entering, *rising] if each > self.overshoot]
        rays = [column.policy for column in growing if column.is_ray]
        return UnboundedMixtureError(rays) if rays else _dependent()

    def _retire_overshoot_if_met(self) -> None:
        """Once the overshoot is negligible, build it into the limits and let a slack replace it."""
        if self.overshoot in self.basis:
            position = self.basis.index(self.overshoot)
            overshoot = self._in_basis(self.target)[position]
            if overshoot > FEASIBLE:
                return
            self.target[:-1] = overshoot
            row = self._inverse()[position, :-1]
            self._put_in_basis(position, int(np.abs(row).argmax()))
        self.is_feasible = True


def _solve_exactly(matrix: Any, right_side: Any) -> Any:
    """Solve a small system in fractions, by Gauss-Jordan elimination."""
    table = np.column_stack([matrix, right_side]) * Fraction(1)
    for k in range(len(table)):
        pivot = k + int(np.flatnonzero(table[k:, k])[0])
        table[[k, pivot]] = table[[pivot, k]]
        row = table[k] / table[k, k]
        table -= table[:, k, None] * row
        table[k] = row  # the line above cleared the pivot's own row too
    return table[:, len(table) :].reshape(np.shape(right_side))


def _dependent() -> PrecisionError:
    return PrecisionError(say("the limits are too nearly dependent to price: try method='lp'"))
