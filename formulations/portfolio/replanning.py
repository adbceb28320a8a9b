"""Splits a problem after its first year, so that the later years can be planned anew for a list."""

from dataclasses import replace

import numpy as np

from formulations.portfolio.closest import closest_plan
from formulations.portfolio.life_cycle import life_cycle_costs
from formulations.portfolio.planner import TIE_GAP, Planner
from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Floats


def first_year_alone(problem: PlanningProblem, prices: Floats) -> PlanningProblem:
    """Keep the first year's rows, and charge for the others at their prices."""
    is_later = np.array([row.due_year > 0 for row in problem.rows], dtype=bool)
    unbarred = replace(problem, barred=np.zeros_like(problem.barred))
    costs = unbarred.priced_costs(np.where(is_later, prices, 0))
    return replace(problem, costs=costs, rows=[row for row in problem.rows if row.due_year == 0])


def with_best_later_years(
    problem: PlanningProblem, first_year: Floats, least_allowance: float, planner: Planner
) -> Floats | None:
    """Return the best occupation that starts as given, or None if none keeps the later rows.

    If the goal is the least allowance, any up to ``least_allowance`` is as good as less.
    """
    if problem.years == 1:
        return first_year[None]
    later = _after(problem, first_year)
    plan = None
    if later.has_allowance:
        rows = later.rows_with_allowance(least_allowance)
        cheapest = replace(later, costs=life_cycle_costs(problem.network)[1:], rows=rows)
        plan = replace(planner, mixing_gap=TIE_GAP).find(cheapest)
    plan = plan or planner.find(later)
    return None if plan is None else np.vstack([first_year, plan.occupation])


def with_closest_later_years(
    problem: PlanningProblem, first_year: Floats, planner: Planner
) -> Floats | None:
    """Return the occupation that starts as given and then misses least, if there is one."""
    plan = closest_plan(_after(problem, first_year), planner)
    return None if plan is None else np.vstack([first_year, plan.occupation])


def _after(problem: PlanningProblem, first_year: Floats) -> PlanningProblem:
    """Return the problem that starts a year later, from where an occupation leads."""
    network = problem.network
    moved_on = replace(network, mdp=replace(network.mdp, initial=network.arrivals(first_year)))
    rows = [
        replace(row.a_year_on(first_year), least_scale=scale)
        for row, scale in zip(problem.rows, problem.scales, strict=True)
        if row.due_year > 0
    ]
    return PlanningProblem(moved_on, problem.costs[1:], rows, problem.barred[1:])
