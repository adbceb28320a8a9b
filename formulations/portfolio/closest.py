"""The plan that comes closest to its rules within a budget that is too small for them."""

from dataclasses import replace

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.portfolio.planner import Plan, Planner
from formulations.portfolio.problem import LimitRow, PlanningProblem
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.limits import Limit
from mdp_models.portfolio.lowering import BUDGET
from mdp_models.portfolio.outcome import Miss
from mdp_models.portfolio.presentation.words import MUST_TREAT

_ROOM = 1e-6
_LATER_COUNTS_LESS = 0.8


def with_must_treat_as_rows(
    problem: PlanningProblem, barred_by_projects: Bools | bool = False
) -> PlanningProblem:
    """Restate ``must_treat`` as a limit of 0 on the share left, which can then be missed."""
    network, mdp = problem.network, problem.network.mdp
    shares = network.amounts[mdp.pair_states] / (network.amounts @ mdp.initial)
    barred = problem.barred & (~network.is_neglect | barred_by_projects)
    limit = Limit(MUST_TREAT, at_most=0)
    rows = [
        LimitRow(limit, year, 1, 0.0, shares * freed, unit=1.0)
        for year, freed in enumerate(problem.barred & ~barred)
        if freed.any()
    ]
    return replace(problem, rows=[*problem.rows, *rows], barred=barred)


def priorities(problem: PlanningProblem, *, later_budgets: bool = False) -> list[Floats]:
    """Return weights on the rows' misses, most important first.

    The first year comes before the others, and ``must_treat`` before the limits. The first year's
    budget is never missed.
    """
    rows = problem.rows
    years, names = np.array([x.year or 0 for x in rows]), np.array([x.limit.name for x in rows])
    is_mandatory, is_budget = names == MUST_TREAT, names == BUDGET
    is_limit = ~is_mandatory & ~is_budget
    groups = [
        is_mandatory & (years == 0),
        is_limit & (years == 0),
        is_budget & (years > 0) & (problem.relief_per_allowance == 0) & later_budgets,
        is_mandatory & (years > 0),
        is_limit & (years > 0),
    ]
    return [group * _LATER_COUNTS_LESS**years for group in groups]


def closest_plan(problem: PlanningProblem, planner: Planner) -> Plan | None:
    """Return the best plan under levels that are eased as little as they can be."""
    from formulations.portfolio.lp import least_misses

    misses = least_misses(problem, priorities(problem), planner.request.deadline)
    if misses is None:
        return None
    eased = [
        replace(row, level=row.level + row.sign * miss * (1 + _ROOM) * scale)
        for row, miss, scale in zip(problem.rows, misses, problem.scales, strict=True)
    ]
    return planner.find(replace(problem, rows=eased))


def misses_of(problem: PlanningProblem, excess: Floats) -> list[Miss]:
    """Return the rows that some excess passes."""
    return [
        Miss(row.limit, row.year or 0, row.level + row.sign * over * scale)
        for row, over, scale in zip(problem.rows, excess, problem.scales, strict=True)
        if over > MOST_VIOLATION and not row.is_elastic
    ]
