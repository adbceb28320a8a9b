"""The portfolio LP in terms of switches from a base plan, so that only open choices are variables.

A switch d(t, i, a) moves a share of state i from its base action to a, in year t, and lets it
follow the base plan afterwards. The flow rows then hold by construction. What remains is

    minimise    costs . x,   where   x = base + effects' d
    subject to  the budgets and limits on x,   x >= 0 at each base action,   d >= 0
"""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var
from scipy import sparse

from formulations.lp.pyomo_rows import at_most, weighted_sum
from formulations.lp.scaling import scaled
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Bools, Floats, Ints


class Switches:
    """The open choices, in order of year and pair, each with its effect on the whole plan."""

    def __init__(self, problem: PlanningProblem, base: Ints, is_open: Bools) -> None:
        mdp, self.problem = problem.network.mdp, problem
        follows = np.array([mdp.certain(pairs) for pairs in base])
        self.years, self.pairs = np.nonzero(is_open & ~problem.barred & (follows == 0))
        self.base = problem.network.forecast(follows)
        left = base[self.years, mdp.pair_states[self.pairs]]
        shape, blocks = (len(self.pairs), mdp.pair_count), []
        shifted = sparse.csr_array((len(self.pairs), mdp.state_count))
        for year, pairs in enumerate(base):
            now = np.flatnonzero(self.years == year)
            places = np.tile(now, 2), np.append(self.pairs[now], left[now])
            moved = sparse.csr_array((np.repeat([1.0, -1.0], len(now)), places), shape)
            moved += sparse.csr_array((shifted.data, pairs[shifted.indices], shifted.indptr), shape)
            blocks.append(moved)
            shifted = moved @ mdp.transitions
        self.effects = sparse.hstack(blocks, format="csc")
        self._left = np.unique(self.years * mdp.pair_count + left)

    def occupation(self, switched: Floats) -> Floats:
        """Return the plan after some switches, as [year][pair]."""
        return np.maximum(self.base + (switched @ self.effects).reshape(self.base.shape), 0)

    def build_lp(self) -> Any:
        """Return the LP without its limits: see :meth:`add_limits`."""
        problem, lp = self.problem, ConcreteModel("portfolio switches")
        lp.switch = Var(range(len(self.pairs)), domain=NonNegativeReals)
        lp.allowance = Var(bounds=(0, None if problem.relief_per_allowance.any() else 0))
        lp.miss = Var(range(len(problem.rows)), bounds=(0, 0))
        switches, costs = list(lp.switch.values()), problem.costs.ravel()
        lp.stock = at_most(-self.effects[:, self._left].T, switches, self.base.ravel()[self._left])
        weights = np.append(scaled(self.effects @ costs, problem.cost_unit), 1)
        start = float(costs @ self.base.ravel()) / problem.cost_unit
        lp.objective = Objective(expr=weighted_sum(weights, [*switches, lp.allowance]) + start)
        return lp

    def add_limits(
        self, lp: Any, further: Any = None, variables: Any = (), offsets: Floats | float = 0.0
    ) -> None:
        """Add each row, with any ``further`` columns for other variables, and ``offsets``.

        weights . x - allowance - miss <= level
        """
        problem = self.problem
        parts = [
            problem.matrix @ self.effects.T,
            sparse.csr_array(-problem.cost_unit * problem.relief_per_allowance[:, None]),
            -sparse.eye_array(len(problem.rows)),
            *([] if further is None else [further]),
        ]
        matrix = sparse.hstack(parts, format="csr")
        matrix.data = scaled(matrix.data, 1.0)
        columns = [*lp.switch.values(), lp.allowance, *lp.miss.values(), *variables]
        lp.limit = at_most(matrix, columns, -problem.excess(self.base) - offsets)
