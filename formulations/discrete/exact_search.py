"""The search over the limits' prices in exact fractions, where double precision is not enough."""

from fractions import Fraction
from typing import Any

import numpy as np

from formulations.common.certifier.cycles import GainingCycleError
from formulations.common.certifier.proof import CANCELLED
from formulations.common.certifier.rational import RationalMDP, fractions
from formulations.common.lagrangian import Column, Mixture, best_mixture
from formulations.discrete.problem import Problem
from mdp_models.core.arrays import Floats, Ints


class _RoundedUpError(Exception):
    """Some amounts have changed, so the search must begin again."""


class ExactSearch:
    """One search. A column's policy is a RationalOptimum, or for a ray the use of each pair.

    Attributes:
        sizes: What each limit's excess is divided by.
        has_rounded_up: Whether a cycle gained only by the rounding of its amounts, as 0.3, -0.1
            and -0.2 do in binary. Those amounts are then raised just enough for it to lose.
    """

    def __init__(self, problem: Problem, start: Ints) -> None:
        mdp = problem.mdp
        rows = problem.rows
        self._deadline = problem.deadline
        self._pairs = start.tolist()
        self._mdp = RationalMDP(mdp, problem.deadline, problem.effort)
        # Shape (1 + rows, pairs): the costs, then each row's weights.
        self._amounts = np.array([fractions(mdp.costs), *(fractions(row.weights) for row in rows)])
        self._bounds = np.array(fractions([row.bound for row in rows]), dtype=object)
        self.sizes = np.array(fractions([row.least_size for row in rows]), dtype=object)
        self.has_rounded_up = False

    def run(self) -> Mixture[Any] | None:
        """Return the best mixture, or None if none meets the limits."""
        while True:
            try:
                return best_mixture(self._best_at, len(self.sizes), self._deadline, exactly=True)
            except _RoundedUpError:
                self.has_rounded_up = True

    def _best_at(self, weight: int, prices: Floats) -> Column[Any]:
        """Return the policy of least weight * cost + prices @ excess, or a cycle that gains."""
        costs = np.array([weight, *(prices / self.sizes)]) @ self._amounts
        try:
            best = self._mdp.best_policy(costs, self._pairs)
        except GainingCycleError as cycle:
            totals = self._round_trip(cycle.circulation)
            return Column(cycle.circulation, totals[0], totals[1:] / self.sizes, is_ray=True)
        self._pairs = best.chain.pairs
        cost, *levels = map(best.chain.total, self._amounts)
        excess = (np.array(levels, dtype=object) - self._bounds) / self.sizes
        return Column(best, cost, excess)

    def _round_trip(self, circulation: Floats) -> Floats:
        """Return a cycle's cost, and what it adds to each limit.

        If it gains only by rounding, round its amounts up, and raise to start the search again.
        """
        on_cycle = np.flatnonzero(circulation)
        amounts = self._amounts[:, on_cycle]
        uses = circulation[on_cycle]
        totals = amounts @ uses
        allowances = Fraction(CANCELLED) * np.abs(amounts)  # what rounding may have taken off each
        all_but_cancels = (totals < 0) & (totals + allowances @ uses >= 0)
        if all_but_cancels.any():
            self._amounts[np.ix_(all_but_cancels, on_cycle)] += allowances[all_but_cancels]
            raise _RoundedUpError
        return totals
