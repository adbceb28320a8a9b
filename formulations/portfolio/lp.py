"""The finite-horizon occupation LP in Pyomo. x(t, i, a) is the share of its cohort in that pair."""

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
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.portfolio.choices import pair_keys

MOST_COEFFICIENTS = 30_000_000  # each is a Python object in Pyomo, so this caps the memory
MOST_DENSE_COEFFICIENTS = 3_000_000  # on denser rows, HiGHS would take hours with more
# A least miss is held, or granted, with this share to spare. HiGHS finds it only to within its
# tolerance, and might call the very same level infeasible.
MISS_SLACK = 1e-6
_LEAST_SLACK = MISS_SLACK**2  # for a miss of 0, of which no share leaves any room
_MOST_STEPS_A_VARIABLE = 5  # a solve takes under one
_SPARE_STEPS = 1_000  # for the smallest LPs
_MOST_VARIABLES_FOR_SIMPLEX = 5_000  # it goes first on small LPs, and interior point on large


def build_lp(problem: PlanningProblem, deadline: Deadline, *, readable: bool = False) -> Any:
    """Return the LP. A readable one is indexed by the year and by ``pair_keys``, and unscaled."""
    coefficients = _coefficient_count(problem)
    remedy = say("leave out the method")
    checks.size(say("the LP's coefficients"), coefficients, MOST_COEFFICIENTS, remedy)
    if problem.network.has_dense_moves and not readable:
        what = say("the LP's coefficients, where an asset has many states,")
        checks.size(what, coefficients, MOST_DENSE_COEFFICIENTS, remedy)
    lp = ConcreteModel("portfolio LP")
    if readable:
        years = range(1, problem.years + 1)
        choices = pair_keys(problem.network)
        lp.pairs = Set(initialize=[(year, *choice) for year in years for choice in choices])
        objective_scale = 1.0
        costs = problem.costs
    else:
        lp.pairs = Set(initialize=range(problem.costs.size))
        objective_scale = problem.objective_scale
        costs = scaled(problem.costs, objective_scale)
    lp.occupation = Var(lp.pairs, domain=NonNegativeReals)
    deadline.check()
    lp.allowance = allowance_variable(problem)
    variables = [*lp.occupation.values(), lp.allowance]
    add_bars(lp, problem, variables)
    add_flow(lp, problem, deadline)
    add_limits(lp, problem, variables, objective_scale, deadline)
    lp.objective = Objective(expr=weighted_sum(np.append(costs, 1), variables))
    return lp


def _coefficient_count(problem: PlanningProblem) -> int:
    """Count the coefficients of the whole LP, without building it."""
    mdp = problem.network.mdp
    moves_a_year = np.diff(mdp.transitions.indptr)[mdp.rows].sum()
    return int(problem.years * moves_a_year + problem.matrix.coefficient_count)


def allowance_variable(problem: PlanningProblem) -> Any:
    """Return the allowance, over the objective's scale. It stays at 0 if no row is elastic."""
    return Var(bounds=(0, None if problem.has_allowance else 0))


def add_bars(lp: Any, problem: PlanningProblem, variables: list[Any]) -> None:
    """Keep the plan out of the barred pairs.

    sum over the barred (t, i, a) of x(t, i, a) <= 0
    """
    if problem.barred.any():
        in_barred_pairs = weighted_sum(problem.barred.ravel().astype(float), variables)
        lp.must_treat = Constraint(expr=in_barred_pairs <= 0)


def add_flow(lp: Any, problem: PlanningProblem, deadline: Deadline) -> None:
    """Start from the present condition, and carry each year into the next.

    sum_a x(1, j, a) = present(j),    sum_a x(t + 1, j, a) = sum_(i, a) p(j | i, a) x(t, i, a)
    """
    mdp = problem.network.mdp
    same_year = sparse.eye_array(problem.years)
    year_before = sparse.eye_array(problem.years, k=-1)
    leaving = sparse.kron(same_year, gather(mdp.pair_states, mdp.state_count), "csr")
    arriving = sparse.kron(year_before, problem.network.moves_of(slice(None)).T, "csr")
    present = np.pad(mdp.initial, (0, (problem.years - 1) * mdp.state_count))
    occupation = list(lp.occupation.values())
    lp.flow_balance = equations(
        range(len(present)), leaving - arriving, occupation, present, deadline
    )


def add_limits(
    lp: Any,
    problem: PlanningProblem,
    variables: list[Any],
    objective_scale: float,
    deadline: Deadline,
) -> None:
    """Add each year's budget and limits, over their scales.

    sum_(i, a) measure(i, a) x(t, i, a) - allowance <= level
    """
    allowance_column = sparse.csr_array(-objective_scale * problem.relief_per_allowance[:, None])
    matrix = sparse.hstack([problem.matrix.written_out(), allowance_column])
    matrix.data = scaled(matrix.data, 1.0)  # which caps prohibitive weights
    keys = [
        (row.limit.name, "at_most" if row.is_upper else "at_least", row.due_year + 1)
        for row in problem.rows
    ]
    lp.sides = Set(initialize=keys, dimen=3)
    lp.limit = Constraint(lp.sides)
    sums = row_sums(matrix, variables)
    for key, total, bound in zip(keys, sums, problem.bounds.tolist(), strict=True):
        deadline.check()
        lp.limit[key] = None, total, bound


def solve(problem: PlanningProblem, deadline: Deadline, effort: Effort) -> ProposedPlan | None:
    """Return the best occupation with its prices, or None if there is none."""
    started = time.perf_counter()
    lp = build_lp(problem, deadline)
    effort.timings["build"] += time.perf_counter() - started
    program = Program(lp, effort, only_parameters_change=True)
    algorithms: tuple[Algorithm, ...] = ("simplex", "interior_point")
    if problem.costs.size > _MOST_VARIABLES_FOR_SIMPLEX:
        algorithms = ("interior_point", "simplex")
    if not program.solve(deadline, algorithms, most_steps=_most_steps(problem)):
        return None
    occupation = np.maximum(program.values(lp.occupation.values()), 0)
    return proposed_plan(problem, program, lp, occupation.reshape(problem.costs.shape))


def _most_steps(problem: PlanningProblem) -> int:
    """Return the steps after which simplex is taken to be cycling, and gives way."""
    return _MOST_STEPS_A_VARIABLE * (problem.costs.size + len(problem.rows)) + _SPARE_STEPS


def proposed_plan(
    problem: PlanningProblem, program: Program, lp: Any, occupation: Floats
) -> ProposedPlan:
    """Read the prices of ``lp.limit`` and the objective from a solved LP, in the user's units."""
    prices = np.maximum(-program.duals(lp.limit.values()), 0) * problem.objective_scale
    return ProposedPlan(occupation, prices, program.objective * problem.objective_scale)


def least_misses(
    problem: PlanningProblem, groups: Sequence[Floats], deadline: Deadline
) -> Floats | None:
    """Return each row's excess, least by each group of weights in turn. Other rows are kept."""
    row_count = len(problem.rows)
    lp = build_lp(replace(problem, rows=[]), deadline)
    lp.miss = Var(range(row_count), bounds=(0, 0))
    matrix = sparse.hstack([problem.matrix.written_out(), -sparse.eye_array(row_count)])
    lp.missed = at_most(matrix, [*lp.occupation.values(), *lp.miss.values()], problem.bounds)
    program = Program(lp, Effort())

    def solve_and_load() -> bool:
        is_feasible = program.solve(deadline, most_steps=_most_steps(problem))
        if is_feasible:
            program.load_values()
        return is_feasible

    if not minimise_in_turn(lp, groups, solve_and_load):
        return None
    return np.maximum(program.values(lp.miss.values()), 0)


def minimise_in_turn(lp: Any, groups: Sequence[Floats], solve_and_load: Callable[[], bool]) -> bool:
    """Minimise each weighted sum of ``lp.miss``, and hold it while the next is minimised.

    Misses start fixed at 0, and only those with a weight are freed. Return whether it was solved.
    """
    groups = [weights for weights in groups if weights.any()]
    if not groups:
        return solve_and_load()
    misses = list(lp.miss.values())
    for row in np.flatnonzero(np.sum(groups, axis=0)):
        misses[row].setub(None)
    lp.held = ConstraintList()
    for weights in groups:
        total = weighted_sum(weights / weights.max(), misses)
        lp.objective.set_value(total)
        if not solve_and_load():
            return False
        lp.held.add(total <= value(total) * (1 + MISS_SLACK) + _LEAST_SLACK)
    return True
