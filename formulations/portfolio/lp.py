"""The finite-horizon occupation LP in Pyomo. x(t, i, a) is the share of its class in that pair."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import (
    ConcreteModel,
    Constraint,
    ConstraintList,
    NonNegativeReals,
    Objective,
    Set,
    Var,
    value,
)
from scipy import sparse

from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.highs import Algorithm, Program
from formulations.lp.pyomo_rows import at_most, equations, gather, row_sums, weighted_sum
from formulations.lp.scaling import scaled
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core import checks
from mdp_models.core.arrays import Floats

MOST_COEFFICIENTS = 30_000_000
_SIMPLEX_VARIABLES = 5_000
_ROOM = 1e-6


def build_lp(problem: PlanningProblem, deadline: Deadline, *, readable: bool = False) -> Any:
    """Return the LP. A readable one is indexed by year, class, grade and action, and unscaled."""
    coefficients = len(problem.costs) * problem.network.mdp.transitions.nnz + problem.matrix.nnz
    checks.size("the LP's coefficients", coefficients, MOST_COEFFICIENTS, "leave out the method")
    lp, years = ConcreteModel("portfolio LP"), range(1, len(problem.costs) + 1)
    if readable:
        lp.pairs = Set(initialize=[(t, *each) for t in years for each in problem.network.choices])
    else:
        lp.pairs = Set(initialize=range(problem.costs.size))
    lp.occupation = Var(lp.pairs, domain=NonNegativeReals)
    deadline.check()
    lp.allowance = Var(bounds=(0, None if problem.relief_per_allowance.any() else 0))
    variables, scale = (
        [*lp.occupation.values(), lp.allowance],
        1.0 if readable else problem.cost_unit,
    )
    if problem.barred.any():
        lp.must_treat = Constraint(
            expr=weighted_sum(problem.barred.ravel().astype(float), variables) <= 0
        )
    add_flow(lp, problem, deadline)
    add_limits(lp, problem, variables, scale, deadline)
    lp.objective = Objective(
        expr=weighted_sum(
            np.append(problem.costs if readable else scaled(problem.costs, scale), 1), variables
        )
    )
    return lp


def add_flow(lp: Any, problem: PlanningProblem, deadline: Deadline) -> None:
    """Start from the present condition, and carry each year into the next.

    sum_a x(1, j, a) = present(j),    sum_a x(t + 1, j, a) = sum_(i, a) p(j | i, a) x(t, i, a)
    """
    mdp, years = problem.network.mdp, len(problem.costs)
    matrix = sparse.kron(sparse.eye_array(years), gather(mdp.pair_states, mdp.state_count), "csr")
    matrix -= sparse.kron(sparse.eye_array(years, k=-1), mdp.transitions.T, "csr")
    start = np.pad(mdp.initial, (0, (years - 1) * mdp.state_count))
    occupation = list(lp.occupation.values())
    lp.flow_balance = equations(range(len(start)), matrix, occupation, start, deadline)


def add_limits(
    lp: Any, problem: PlanningProblem, variables: list[Any], unit: float, deadline: Deadline
) -> None:
    """Add each year's budget and limits, over their scales, with the allowance in ``unit``.

    sum_(i, a) measure(i, a) x(t, i, a) - allowance <= level
    """
    matrix = sparse.hstack(
        [problem.matrix, sparse.csr_array(-unit * problem.relief_per_allowance[:, None])]
    )
    matrix.data = scaled(matrix.data, 1.0)
    keys = [
        (row.limit.name, "at_most" if row.sign > 0 else "at_least", (row.year or 0) + 1)
        for row in problem.rows
    ]
    rows = zip(keys, row_sums(matrix, variables), problem.bounds.tolist(), strict=True)
    lp.sides = Set(initialize=keys, dimen=3)
    lp.limit = Constraint(lp.sides)
    for key, body, most in rows:
        deadline.check()
        lp.limit[key] = None, body, most


def solve(
    problem: PlanningProblem, deadline: Deadline, effort: Effort
) -> tuple[Floats, Floats, float] | None:
    """Return the best occupation, its prices and HiGHS's objective, or None if there is none."""
    started = time.perf_counter()
    lp = build_lp(problem, deadline)
    effort.timings["build"] += time.perf_counter() - started
    program = Program(lp, effort, only_parameters_change=True)
    algorithms: tuple[Algorithm, ...] = ("simplex", "interior_point")
    is_large = problem.costs.size > _SIMPLEX_VARIABLES
    if not program.solve(deadline, algorithms[::-1] if is_large else algorithms):
        return None
    occupation = np.maximum(program.values(lp.occupation.values()), 0).reshape(problem.costs.shape)
    prices = np.maximum(-program.duals(lp.limit.values()), 0) * problem.cost_unit
    return occupation, prices, program.objective * problem.cost_unit


def least_misses(
    problem: PlanningProblem, groups: Sequence[Floats], deadline: Deadline
) -> Floats | None:
    """Return each row's excess, least by each group of weights in turn. Other rows are kept."""
    lp = build_lp(replace(problem, rows=[]), deadline)
    lp.miss = Var(range(len(problem.rows)), bounds=(0, 0))
    matrix = sparse.hstack([problem.matrix, -sparse.eye_array(len(problem.rows))])
    lp.missed = at_most(matrix, [*lp.occupation.values(), *lp.miss.values()], problem.bounds)
    program = Program(lp, Effort())

    def solved() -> bool:
        if is_feasible := program.solve(deadline):
            program.load_values()
        return is_feasible

    if not minimise_in_turn(lp, groups, solved):
        return None
    return np.maximum(program.values(lp.miss.values()), 0)


def minimise_in_turn(lp: Any, groups: Sequence[Floats], solve: Callable[[], bool]) -> bool:
    """Minimise each weighted sum of ``lp.miss``, and hold it while the next is minimised."""
    if not np.any(groups):
        return solve()
    misses, lp.held = list(lp.miss.values()), ConstraintList()
    for row in np.flatnonzero(np.sum(groups, axis=0)):
        misses[row].setub(None)
    for weights in (each for each in groups if each.any()):
        lp.objective.set_value(total := weighted_sum(weights / weights.max(), misses))
        if not solve():
            return False
        lp.held.add(total <= value(total) * (1 + _ROOM) + _ROOM**2)
    return True
