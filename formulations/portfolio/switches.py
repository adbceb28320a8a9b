"""The portfolio LP in terms of switches from a base plan, so that only open choices are variables.

The base plan takes one pair in each state and year. A switch d(t, i, a) moves a share of state i
from its base action to a, in year t, and lets it follow the base plan afterwards. The flow rows
then hold by construction. What remains is

    minimise    costs . x,   where   x = base + effects' d
    subject to  the budgets and limits on x,   x >= 0 at each base action,   d >= 0
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var
from scipy import sparse

from formulations.lp.pyomo_rows import at_most, weighted_sum
from formulations.lp.scaling import scaled
from formulations.portfolio.lp import allowance_variable
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Bools, Floats, Ints

_TINY_LOSS = 1e-6  # of the median loss: among choices that lose no more, the room to move decides
_TINY = 1e-100  # in place of that, where most choices lose nothing


class FurtherTerms(NamedTuple):
    """What a caller adds to the limits' rows: ``matrix @ variables + constants``."""

    matrix: sparse.csr_array  # [row][variable]
    variables: Sequence[Any]
    constants: Floats


class Switches:
    """The open choices, in order of year and pair, each with its effect on the whole plan.

    Args:
        base_pairs: The base plan's pair, as [year][state].
        is_open: The pairs that may be switched to, as [year][pair], unless they are barred.

    Attributes:
        years: The year of each switch.
        pairs: The pair that each switch moves to.
    """

    def __init__(self, problem: PlanningProblem, base_pairs: Ints, is_open: Bools) -> None:
        mdp = problem.network.mdp
        base_shares = np.array([mdp.certain(pairs) for pairs in base_pairs])
        self.years, self.pairs = np.nonzero(is_open & ~problem.barred & (base_shares == 0))
        self._problem = problem
        self._base_occupation = problem.network.forecast(base_shares)
        self._source_pairs = base_pairs[self.years, mdp.pair_states[self.pairs]]
        self._effects = self._effects_on_occupation(base_pairs)

    def occupation(self, switched: Floats) -> Floats:
        """Return the plan's occupation, given the share that each switch moves."""
        change = (switched @ self._effects).reshape(self._base_occupation.shape)
        return np.maximum(self._base_occupation + change, 0)

    def build_lp(self) -> Any:
        """Return the LP without its limits: see :meth:`add_limits`.

        Each row has a variable ``miss``, by which it may be passed. They start fixed at 0.
        """
        lp = ConcreteModel("portfolio switches")
        lp.switch = Var(range(len(self.pairs)), domain=NonNegativeReals)
        lp.allowance = allowance_variable(self._problem)
        lp.miss = Var(range(len(self._problem.rows)), bounds=(0, 0))
        self._add_stock(lp)
        self._add_objective(lp)
        return lp

    def add_limits(self, lp: Any, further: FurtherTerms | None = None) -> None:
        """Add each budget and limit, over its scale.

        weights . effects' d - allowance - miss + further terms <= level - weights . base
        """
        problem = self._problem
        blocks = [
            problem.matrix.factors @ (problem.matrix.sums @ self._effects.T),
            sparse.csr_array(-problem.objective_scale * problem.relief_per_allowance[:, None]),
            -sparse.eye_array(len(problem.rows)),
        ]
        variables = [*lp.switch.values(), lp.allowance, *lp.miss.values()]
        room = -problem.excess(self._base_occupation)
        if further is not None:
            blocks.append(further.matrix)
            variables += further.variables
            room -= further.constants
        matrix = sparse.hstack(blocks, format="csr")
        matrix.data = scaled(matrix.data, 1.0)  # which caps prohibitive weights
        lp.limit = at_most(matrix, variables, room)

    def _add_stock(self, lp: Any) -> None:
        """Let no more be switched away from a base pair than is there.

        -effects' d <= base,   at each base pair that some switch draws on
        """
        pair_count = self._problem.network.mdp.pair_count
        drawn_on = np.unique(self.years * pair_count + self._source_pairs)
        taken_away = -self._effects[:, drawn_on].T
        stock = self._base_occupation.ravel()[drawn_on]
        lp.stock = at_most(taken_away, list(lp.switch.values()), stock)

    def _add_objective(self, lp: Any) -> None:
        """Minimise the whole plan's cost, over the objective's scale.

        costs . base + costs . effects' d + allowance
        """
        costs = self._problem.costs.ravel()
        scale = self._problem.objective_scale
        base_cost = float(costs @ self._base_occupation.ravel()) / scale
        switch_costs = scaled(self._effects @ costs, scale)
        change = weighted_sum(np.append(switch_costs, 1), [*lp.switch.values(), lp.allowance])
        lp.objective = Objective(expr=change + base_cost)

    def _effects_on_occupation(self, base_pairs: Ints) -> sparse.csc_array:
        """Return what one unit of each switch adds to the plan, as [switch][year and pair]."""
        mdp = self._problem.network.mdp
        shape = len(self.pairs), mdp.pair_count
        # [switch][state]: how the switches of earlier years have changed this year's states.
        carried = sparse.csr_array((len(self.pairs), mdp.state_count))
        by_year = []
        for year, pair_of_state in enumerate(base_pairs):
            # What is carried into a state follows the base plan, so it lands on the base pair.
            following_base = sparse.csr_array(
                (carried.data, pair_of_state[carried.indices], carried.indptr), shape
            )
            change = self._moves_in(year, shape) + following_base
            by_year.append(change)
            in_shared_rows = sparse.csr_array(
                (change.data, mdp.rows[change.indices], change.indptr),
                (len(self.pairs), mdp.transitions.shape[0]),
            )
            carried = in_shared_rows @ mdp.transitions
        return sparse.hstack(by_year, format="csc")

    def _moves_in(self, year: int, shape: tuple[int, int]) -> sparse.csr_array:
        """Return [switch][pair] for one year's switches: 1 at the new pair, -1 at the base pair."""
        switches = np.flatnonzero(self.years == year)
        signs = np.repeat([1.0, -1.0], len(switches))
        pairs = np.append(self.pairs[switches], self._source_pairs[switches])
        return sparse.csr_array((signs, (np.tile(switches, 2), pairs)), shape)


def closest_calls(
    problem: PlanningProblem, losses: Floats, reached: Floats, base_pairs: Ints, count: int
) -> Bools:
    """Mark so many pairs that are worth opening: they lose little, where there is much to move.

    ``losses`` are [year][pair], on a common scale. ``reached`` is as [year][state].
    """
    network = problem.network
    room = np.sqrt(reached * network.amounts)[:, network.mdp.pair_states]
    worth = room / (losses + _TINY_LOSS * np.median(losses[np.isfinite(losses)]) + _TINY)
    np.put_along_axis(worth, base_pairs, 0, axis=1)
    return largest(worth, count)


def largest(values: Floats, count: int) -> Bools:
    """Mark the largest of some values, so many at most, and only those above 0."""
    is_marked = np.zeros(values.size, dtype=bool)
    is_marked[np.argpartition(-values.ravel(), min(count, values.size) - 1)[:count]] = True
    return is_marked.reshape(values.shape) & (values > 0)
