"""Nearly optimal prices of the yearly rows, from a smoothed dual.

At given prices the classes are independent, and one backward pass values them all. Replacing each
minimum by -T log sum exp(-q / T) makes the dual smooth, and its gradient is the rows' excess under
the soft plan. L-BFGS climbs it while the temperature T falls. Nothing here is part of a proof, so
the constants below bear only on speed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.portfolio.induction import losses_at
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import RowMatrix
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say


class _CoolingStage(NamedTuple):
    temperature: float  # as a share of the usual loss
    most_steps: int


# A colder dual is nearer the true one but has sharper bends, so it gets more steps.
_STAGES = (_CoolingStage(0.02, 60), _CoolingStage(0.003, 120), _CoolingStage(0.0005, 150))
_LEAST_EXPONENT = -30.0  # exp(-30) is about 1e-13: as good as 0, and far from slow underflow
_PRICE_UNITS_PER_LOSS = 10  # so that a first step, of one unit, is a tenth of the usual loss
_HIGHEST_PRICE = 1e6  # in those units; where no plan keeps the rows, prices would rise for ever
_SETTLED_EXCESS = 1e-6  # as a share of each row's level; the small LP does the rest


def usual_losses(problem: PlanningProblem) -> Floats:
    """Return a scale for the difference between two actions, as [year][state].

    It is each year's median loss per unit with no prices, times the amount of the state's cohort.
    """
    network = problem.network
    per_unit = losses_at(problem, np.zeros(len(problem.rows)))
    per_unit /= network.pair_amounts
    medians = []
    for of_year in per_unit:
        losses = of_year[np.isfinite(of_year) & (of_year > 0)]
        medians.append(np.median(losses) if len(losses) else 1.0)
    return np.outer(medians, network.amounts)


def smoothed_prices(
    problem: PlanningProblem, usual: Floats, guess: Floats, deadline: Deadline, effort: Effort
) -> Floats:
    """Return an estimate of each row's price, from a guess at them or from zeros.

    ``usual`` is from :func:`usual_losses`.
    """
    if not problem.rows:
        return np.zeros(0)
    dual = _SoftDual(problem)
    loss_of_network = float(usual.mean(axis=0) @ problem.network.mdp.initial)
    price_unit = loss_of_network / _PRICE_UNITS_PER_LOSS

    def negated_dual(prices_in_units: Floats, temperatures: Floats) -> tuple[float, Floats]:
        deadline.check()
        effort.iterations += 1
        progress.report(say("prices, step {number}", number=effort.iterations))
        value, gradient = dual.at(prices_in_units * price_unit, temperatures)
        return -value / price_unit, -gradient

    prices_in_units = np.clip(guess / price_unit, 0, _HIGHEST_PRICE)
    # The first stage only finds the neighbourhood, which a like problem's prices are in already.
    stages = _STAGES[1:] if guess.any() else _STAGES
    # L-BFGS has only small matrices, and threads that wait for the next one slow the rest down.
    with threadpool_limits(1, "blas"):
        for temperature, steps in stages:
            prices_in_units = minimize(
                negated_dual,
                prices_in_units,
                args=(temperature * usual,),
                jac=True,
                method="L-BFGS-B",
                bounds=[(0, _HIGHEST_PRICE)] * len(problem.rows),
                options={"maxfun": steps, "maxcor": steps, "ftol": 0, "gtol": _SETTLED_EXCESS},
            ).x
    return prices_in_units * price_unit


class _SoftDual:
    """The problem with each year's pairs laid out in cells, so that NumPy's loops are long.

    The cells are a flattened table [slot][state], where a state's pairs fill its first slots.
    A cell with no pair costs infinity, as a barred pair does.
    """

    def __init__(self, problem: PlanningProblem) -> None:
        mdp = problem.network.mdp
        years = problem.years
        slots = np.arange(mdp.pair_count) - mdp.first_pairs[mdp.pair_states]
        cell_of_pair = slots * mdp.state_count + mdp.pair_states
        cell_count = (slots.max() + 1) * mdp.state_count
        self._table_shape = (-1, mdp.state_count)
        self._initial = mdp.initial
        self._bounds = problem.bounds

        self._costs = np.full((years, cell_count), np.inf)
        self._costs[:, cell_of_pair] = np.where(problem.barred, np.inf, problem.costs)

        moves = problem.network.moves_of(slice(None)).tocoo()
        self._transitions = sparse.csr_array(  # [cell][next state]
            (moves.data, (cell_of_pair[moves.row], moves.col)), (cell_count, mdp.state_count)
        )
        self._arrivals = self._transitions.T.tocsr()

        factors, sums = problem.matrix
        new_columns = (cell_count * np.arange(years)[:, None] + cell_of_pair).ravel()
        entries = sums.data, new_columns[sums.indices], sums.indptr
        self._rows = RowMatrix(
            factors, sparse.csr_array(entries, (sums.shape[0], years * cell_count))
        )

    def at(self, prices: Floats, temperatures: Floats) -> tuple[float, Floats]:
        """Return the dual's value and gradient. ``temperatures`` are [year][state]."""
        # One array [year][cell] holds the costs, then the shares, then the occupation.
        cells = self._costs + self._rows.charges(prices).reshape(self._costs.shape)
        first_values = self._turn_costs_into_shares(cells, temperatures)
        self._turn_shares_into_occupation(cells)
        value = float(self._initial @ first_values - prices @ self._bounds)
        return value, self._rows.levels(cells) - self._bounds

    def _turn_costs_into_shares(self, cells: Floats, temperatures: Floats) -> Floats:
        """Go back through the years with soft minima, in place. Return the first year's values."""
        values = np.zeros(len(self._initial))
        for of_year, temperature in zip(cells[::-1], temperatures[::-1], strict=True):
            of_year += self._transitions @ values
            table = of_year.reshape(self._table_shape)
            least = table.min(axis=0)
            # Each share is in proportion to exp((least - cost) / temperature).
            np.subtract(least, table, out=table)
            table /= temperature
            np.maximum(table, _LEAST_EXPONENT, out=table)
            np.exp(table, out=table)
            total = table.sum(axis=0)
            table /= total
            values = least - temperature * np.log(total)
        return values

    def _turn_shares_into_occupation(self, cells: Floats) -> None:
        """Go forward through the years from the present condition, in place."""
        present = self._initial
        for of_year in cells:
            table = of_year.reshape(self._table_shape)
            table *= present
            present = self._arrivals @ of_year
