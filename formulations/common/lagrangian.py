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

_Policy = TypeVar("_Policy")

FEASIBLE = 1e-10
_NOISE = 1e-12
_TIED = 1e-14
_MOST_ROUNDS = 2_000
_MOST_PIVOTS = 10_000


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
        super().__init__("the limits hold back the gains of some cycles only just, if at all")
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
    free = np.zeros(limit_count, dtype=int).astype(object if exactly else float)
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
    raise PrecisionError(f"the search for the limits' prices did not end in {_MOST_ROUNDS} rounds")


class _Master(Generic[_Policy]):
    """The mixture problem. Its variables: a slack for each limit, one overshoot, the policies.

    The overshoot relaxes every limit at once, and is minimised until the limits are met.
    """

    def __init__(self, first: Column[_Policy], exactly: bool) -> None:
        self._exactly = exactly
        self._noise: float = 0 if exactly else _NOISE
        self._tied: float = 0 if exactly else _TIED
        self.overshoot = count = len(first.excess)
        self.columns = [first]
        self.is_feasible = False
        identity = np.eye(count + 1, dtype=first.excess.dtype)
        self.target = identity[-1].copy()
        self.matrix = np.column_stack(
            [identity[:, :-1], self.target - 1, np.append(first.excess, 1)]
        )
        self.basis = [*range(count), count + 1]
        if first.excess.max(initial=0) > 0:
            self.basis[int(first.excess.argmax())] = self.overshoot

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
            self._pivot(int(np.argmax(gains if pivots < _MOST_PIVOTS / 10 else gains > 0)))
        raise PrecisionError("the mixture of policies did not settle: try method='lp'")

    def add_if_better(self, column: Column[_Policy]) -> bool:
        entries = np.append(column.excess, 0 if column.is_ray else 1)[:, None]
        is_known = any(
            (held.cost, held.is_ray) == (column.cost, column.is_ray)
            and np.array_equal(held.excess, column.excess)
            for held in self.columns
        )
        if is_known or self._gains(np.array([column.cost * self.is_feasible]), entries)[0] <= 0:
            return False
        self.columns.append(column)
        self.matrix = np.hstack([self.matrix, entries])
        return True

    def mixture(self, prices: Floats, last: Column[_Policy]) -> Mixture[_Policy]:
        levels = zip(self.basis, self._solve(self.target), strict=True)
        used = {k - self.overshoot - 1: w for k, w in levels if k > self.overshoot and w > 0}
        columns, weights = [self.columns[k] for k in used], np.array(list(used.values()))
        total = weights[[not column.is_ray for column in columns]].sum()
        return Mixture(columns, weights / total, prices, last)

    def _costs(self) -> Floats:
        costs = np.zeros_like(self.matrix[0])
        if self.is_feasible:
            costs[self.overshoot + 1 :] = [column.cost for column in self.columns]
        else:
            costs[self.overshoot] = 1
        return costs

    def _solve(self, right_side: Floats) -> Floats:
        return self._divided(self.matrix[:, self.basis], right_side)

    def _divided(self, matrix: Floats, right_side: Floats) -> Any:
        return (_solve_exactly if self._exactly else np.linalg.solve)(matrix, right_side)

    def _inverse(self) -> Floats:
        return self._solve(np.eye(len(self.basis), dtype=self.matrix.dtype))

    def _duals(self) -> Floats:
        duals = self._divided(self.matrix[:, self.basis].T, self._costs()[self.basis])
        duals[[k for k in self.basis if k < self.overshoot]] = 0
        return duals

    def _gains(self, costs: Floats, entries: Floats) -> Floats:
        """Return what each variable would save, beyond rounding noise."""
        duals = self._duals()
        size = np.abs(costs) + np.abs(duals) @ np.abs(entries) + np.abs(duals).sum()
        return duals @ entries - costs - self._noise * size

    def _pivot(self, entering: int) -> None:
        inverse, entries = self._inverse(), self.matrix[:, entering]
        falls = inverse @ entries
        blocking = np.flatnonzero(falls > self._noise * (np.abs(inverse) @ np.abs(entries)))
        if not blocking.size:
            growing = [entering, *(k for k, x in zip(self.basis, falls, strict=True) if x < 0)]
            columns = [self.columns[k - self.overshoot - 1] for k in growing if k > self.overshoot]
            rays = [column.policy for column in columns if column.is_ray]
            raise UnboundedMixtureError(rays) if rays else _dependent()
        # Harris's test: of the variables that reach 0 together, the firmest pivot leaves.
        levels, falls = np.maximum(self._solve(self.target), 0)[blocking], falls[blocking]
        is_first = levels / falls <= ((levels + self._tied) / falls).min()
        self.basis[blocking[np.argmax(falls * is_first)]] = entering

    def _retire_overshoot_if_met(self) -> None:
        if self.overshoot in self.basis:
            position = self.basis.index(self.overshoot)
            overshoot = self._solve(self.target)[position]
            if overshoot > FEASIBLE:
                return
            self.target[:-1] = overshoot
            row = self._inverse()[position, :-1]
            self.basis[position] = int(np.abs(row).argmax())
        self.is_feasible = True


def _solve_exactly(matrix: Any, right_side: Any) -> Any:
    table = np.column_stack([matrix, right_side]) * Fraction(1)
    for k in range(len(table)):
        pivot = k + int(np.flatnonzero(table[k:, k])[0])
        table[[k, pivot]] = table[[pivot, k]]
        row = table[k] / table[k, k]
        table -= table[:, k, None] * row
        table[k] = row
    return table[:, len(table) :].reshape(np.shape(right_side))


def _dependent() -> PrecisionError:
    return PrecisionError("the limits are too nearly dependent to price: try method='lp'")
