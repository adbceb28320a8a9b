"""The restricted occupation LP in Pyomo. A column k is a remainder y(k) with a rule."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Param, Var

from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.leveling.measures import Rows
from formulations.lp.highs import Algorithm, NoVerdictError, Program
from formulations.lp.pyomo_rows import equations, row_sums, weighted_sum
from formulations.lp.scaling import SMALLEST_COEFFICIENT
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.language import say

# Rows that are overshot by no more than this are met: HiGHS resolves little less.
MET = 1e-9

_ALGORITHMS: tuple[Algorithm, ...] = ("primal_simplex", "interior_point", "simplex")
# An algorithm that takes more than a few steps for each column has stalled.
_STEPS_A_COLUMN = 5
# Added to the count of columns, so that a small LP is not cut short.
_SMALL_LP = 100


@dataclass(frozen=True, eq=False)
class MasterColumns:
    """For each column: its remainder, and what happens until the LP's next remainder is reached.

    Attributes:
        sources: Its remainder, numbered among those in the LP.
        moves: The law of that next remainder.
        totals: The expected sum of each measure on the way.
        periods: The expected number of periods on the way.
    """

    sources: Ints
    moves: Floats
    totals: Floats
    periods: Floats


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The LP's solution and duals. Until the rows can be met, it minimises their overshoot."""

    is_feasible: bool
    occupation: Floats
    prices: Floats
    gain: float
    values: Floats


def solve_master(
    columns: MasterColumns, objective: Floats, rows: Rows, deadline: Deadline, effort: Effort
) -> MasterSolution:
    """Minimise the overshoot of the rows, and then, if there is none, the objective."""
    lp = ConcreteModel("restricted occupation LP")
    lp.occupation = Var(range(len(columns.sources)), domain=NonNegativeReals)
    lp.overshoot = Var(domain=NonNegativeReals)
    occupation = list(lp.occupation.values())
    anchor = _add_flow_balance(lp, columns, occupation, deadline)
    _add_limits(lp, columns, rows, occupation)
    lp.objective = Objective(expr=lp.overshoot)
    program = Program(lp, effort, is_dense=True)
    # One column at each remainder is a policy, and so a basis. The newest is nearly the best.
    newest = dict(zip(columns.sources.tolist(), occupation, strict=True))
    program.start_from(newest.values(), lp.limit.values(), deadline)
    overshoot = 0.0
    if len(rows.bounds):
        _run(program, deadline)
        overshoot = max(program.objective, 0.0)
    if overshoot <= MET:
        lp.allowance.value = overshoot
        lp.overshoot.setub(0)
        lp.objective.expr = weighted_sum(columns.totals @ objective, occupation)
        _run(program, deadline)
    return MasterSolution(
        is_feasible=overshoot <= MET,
        occupation=program.values(occupation).clip(0),
        prices=(-program.duals(lp.limit.values())).clip(0),
        gain=float(program.duals([lp.total])[0]),
        values=np.insert(program.duals(lp.flow_balance.values()), anchor, 0),
    )


def _add_flow_balance(
    lp: Any, columns: MasterColumns, occupation: list[Any], deadline: Deadline
) -> int:
    """Make what leaves each remainder equal what enters it, and the periods add up to 1.

    sum_(k: y(k) = j) x(k) - sum_k moves(k, j) x(k) = 0,    sum_k periods(k) x(k) = 1

    One balance follows from the others. It is left out, and its remainder is returned.
    """
    outflow = -columns.moves.T
    outflow[columns.sources, np.arange(len(occupation))] += 1
    outflow[np.abs(outflow) <= SMALLEST_COEFFICIENT] = 0
    anchor = int(columns.moves.sum(axis=0).argmax())
    kept = np.delete(outflow, anchor, axis=0)
    lp.flow_balance = equations(range(len(kept)), kept, occupation, np.zeros(len(kept)), deadline)
    lp.total = Constraint(expr=weighted_sum(columns.periods, occupation) == 1)
    return anchor


def _add_limits(lp: Any, columns: MasterColumns, rows: Rows, occupation: list[Any]) -> None:
    """Add each side of each limit. The allowance takes up an overshoot that is only rounding.

    sum_k weights @ totals(k) x(k) - overshoot <= bound + allowance
    """
    lp.allowance = Param(initialize=0.0, mutable=True)
    levels = list(row_sums(rows.weights @ columns.totals.T, occupation))
    bounds = rows.bounds.tolist()
    lp.limit = Constraint(
        range(len(bounds)), rule=lambda lp, j: levels[j] - lp.overshoot <= bounds[j] + lp.allowance
    )


def _run(program: Program, deadline: Deadline) -> None:
    """Solve by the first algorithm that succeeds in good time: near-twin columns can stall one."""
    most_steps = _STEPS_A_COLUMN * (len(program.lp.occupation) + _SMALL_LP)
    for algorithm in _ALGORITHMS:
        with suppress(NoVerdictError):
            if program.solve(deadline, (algorithm,), most_steps=most_steps):
                return
    raise NoVerdictError(say("HiGHS could not solve a restricted LP"))
