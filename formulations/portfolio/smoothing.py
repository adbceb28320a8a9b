"""Nearly optimal prices of the yearly rows, from a smoothed dual.

At given prices the classes are independent, and one backward pass values them all. Replacing each
minimum by -T log sum exp(-q / T) makes the dual smooth, and its gradient is the rows' excess under
the soft plan. L-BFGS climbs it while the temperature T falls. Nothing here is part of a proof.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.portfolio.induction import advantages
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Floats

_STAGES = ((0.02, 60), (0.003, 120), (0.0005, 150))  # temperature over a usual advantage; steps
_LEAST_EXPONENT = -30.0
_HIGHEST_PRICE = 1e6


def usual_advantages(problem: PlanningProblem) -> Floats:
    """Return a scale for the difference between two actions, by [year][state]."""
    network = problem.network
    per_unit = advantages(problem, np.zeros(len(problem.rows)))
    per_unit /= network.amounts[network.mdp.pair_states]
    differences = (row[np.isfinite(row) & (row > 0)] for row in per_unit)
    return np.outer([np.median(x) if len(x) else 1.0 for x in differences], network.amounts)


def smoothed_prices(
    problem: PlanningProblem, usual: Floats, deadline: Deadline, effort: Effort
) -> Floats:
    """Return the prices."""
    dual, prices = _SoftDual(problem), np.zeros(len(problem.rows))
    unit = float(usual.mean(axis=0) @ problem.network.mdp.initial) / 10

    def loss(point: Floats, temperatures: Floats) -> tuple[float, Floats]:
        deadline.check()
        effort.iterations += 1
        progress.report(f"prices, step {effort.iterations}")
        value, excess = dual.at(point * unit, temperatures)
        return -value / unit, -excess

    for share, steps in _STAGES if len(prices) else ():
        prices = minimize(
            loss,
            prices,
            args=(share * usual,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, _HIGHEST_PRICE)] * len(prices),
            options={"maxfun": steps, "maxcor": steps, "ftol": 0, "gtol": 1e-6},
        ).x
    return prices * unit


class _SoftDual:
    """The problem with its pairs laid out by [action][state], so that NumPy's loops are long."""

    def __init__(self, problem: PlanningProblem) -> None:
        mdp, years = problem.network.mdp, len(problem.costs)
        slots = np.arange(mdp.pair_count) - mdp.first_pairs[mdp.pair_states]
        places, self._shape = slots * mdp.state_count + mdp.pair_states, (-1, mdp.state_count)
        width = (slots.max() + 1) * mdp.state_count
        self._costs = np.full((years, width), np.inf)
        self._costs[:, places] = np.where(problem.barred, np.inf, problem.costs)
        moves, rows = mdp.transitions.tocoo(), problem.matrix
        self._moves = sparse.csr_array(
            (moves.data, (places[moves.row], moves.col)), (width, mdp.state_count)
        )
        self._arrivals = self._moves.T.tocsr()
        columns = (width * np.arange(years)[:, None] + places).ravel()[rows.indices]
        self._rows = sparse.csr_array(
            (rows.data, columns, rows.indptr), (rows.shape[0], years * width)
        )
        self._initial, self._bounds = mdp.initial, problem.bounds

    def at(self, prices: Floats, temperatures: Floats) -> tuple[float, Floats]:
        """Return the dual's value and gradient."""
        plan = self._costs + (prices @ self._rows).reshape(self._costs.shape)
        values = np.zeros(len(self._initial))
        for row, temperature in zip(plan[::-1], temperatures[::-1], strict=True):
            row += self._moves @ values
            weights = row.reshape(self._shape)  # from costs to shares, in place
            least = weights.min(axis=0)
            np.subtract(least, weights, out=weights)
            weights /= temperature
            np.exp(np.maximum(weights, _LEAST_EXPONENT, out=weights), out=weights)
            total = weights.sum(axis=0)
            weights /= total
            values = least - temperature * np.log(total)
        present = self._initial
        for row in plan:
            row.reshape(self._shape)[:] *= present
            present = self._arrivals @ row
        value = float(self._initial @ values - prices @ self._bounds)
        return value, self._rows @ plan.ravel() - self._bounds
