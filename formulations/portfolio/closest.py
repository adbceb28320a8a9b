"""The plan that comes closest to its rules within a budget that is too small for them."""

from dataclasses import replace

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.portfolio.plan import Plan
from formulations.portfolio.planner import ROUGH_GAP, TIE_GAP, Planner
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from formulations.portfolio.rows import AT_MOST, LimitRow
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.limits import Limit
from mdp_models.portfolio.network import MUST_TREAT
from mdp_models.portfolio.outcome import Miss

# A miss counts for this much of one a year earlier: any factor under 1 puts misses off.
_LATER_COUNTS_LESS = 0.8


def with_must_treat_as_rows(
    problem: PlanningProblem, barred_by_projects: Bools | None = None
) -> PlanningProblem:
    """Restate ``must_treat`` as a limit of 0 on the share left, which can then be missed."""
    network = problem.network
    is_freed = problem.barred & network.is_neglect  # [year][pair]
    if barred_by_projects is not None:
        is_freed &= ~barred_by_projects
    share_of_network = network.pair_amounts / network.total_amount
    limit = Limit(MUST_TREAT, at_most=0)
    rows = list(problem.rows)
    for year in np.flatnonzero(is_freed.any(axis=1)).tolist():
        weights = np.where(is_freed[year], share_of_network, 0.0)
        row = LimitRow.in_year(year, limit, AT_MOST, 0.0, weights)
        rows.append(replace(row, least_scale=1.0))  # A miss is a share of the whole network.
    return replace(problem, rows=rows, barred=problem.barred & ~is_freed)


def priorities(problem: PlanningProblem, *, may_miss_later_budgets: bool = False) -> list[Floats]:
    """Return groups of weights on the rows' misses, to be minimised one group after another.

    The first year comes before the others, and ``must_treat`` before the limits. A row that has
    no weight in any group is never missed, as no cap on the first year's spending is.
    """
    years = np.array([row.due_year for row in problem.rows])
    is_first_year = years == 0
    is_mandatory = np.array([row.limit.name == MUST_TREAT for row in problem.rows], dtype=bool)
    is_budget = np.array([row.caps_spending for row in problem.rows], dtype=bool)
    is_limit = ~is_mandatory & ~is_budget
    groups = [is_first_year & is_mandatory, is_first_year & is_limit]
    if may_miss_later_budgets:
        groups.append(~is_first_year & is_budget & ~problem.is_elastic)
    groups += [~is_first_year & is_mandatory, ~is_first_year & is_limit]
    return [np.where(is_member, _LATER_COUNTS_LESS**years, 0.0) for is_member in groups]


def closest_plan(problem: PlanningProblem, planner: Planner) -> Plan | None:
    """Return the best plan under levels that are eased as little as they can be."""
    from formulations.portfolio.lp import least_misses

    if planner.mixes_plans(problem):
        return _closest_by_mixing(problem, planner)
    misses = least_misses(problem, priorities(problem), planner.request.deadline)
    return None if misses is None else planner.find(_eased(problem, misses))


def _closest_by_mixing(problem: PlanningProblem, planner: Planner) -> Plan | None:
    """Minimise each group's misses in turn, and then hold each of its rows at what it reached."""
    from formulations.portfolio.mixing import PlanMixer

    groups = [weights for weights in priorities(problem) if weights.any()]
    misses = np.zeros(len(problem.rows))
    is_unsettled = np.any(groups, axis=0) | problem.is_elastic
    start = None
    for weights in groups:
        only_misses = replace(_eased(problem, misses), costs=np.zeros_like(problem.costs))
        miss_costs = np.where(is_unsettled, weights, np.inf)
        mixer = PlanMixer(only_misses, planner.request.deadline, planner.effort, miss_costs)
        mixed = mixer.search(start, ROUGH_GAP)
        if mixed is None:
            return None
        start = ProposedPlan(mixed.occupation, np.zeros(len(misses)))
        misses = np.where(weights > 0, np.maximum(problem.excess(mixed.occupation), 0), misses)
        is_unsettled &= weights == 0
    return replace(planner, mixing_gap=TIE_GAP).find(_eased(problem, misses), start)


def _eased(problem: PlanningProblem, misses: Floats) -> PlanningProblem:
    """Move each row's level by some excess, with a little to spare."""
    from formulations.portfolio.lp import MISS_SLACK

    amounts = misses * (1 + MISS_SLACK) * problem.scales
    rows = [
        replace(row, level=row.passed_by(amount))
        for row, amount in zip(problem.rows, amounts, strict=True)
    ]
    return replace(problem, rows=rows)


def misses_of(problem: PlanningProblem, excess: Floats) -> list[Miss]:
    """Return the firm rows whose limits are passed, given each row's excess."""
    return [
        Miss(row.limit, row.due_year, reached=row.reached(over * scale))
        for row, over, scale in zip(problem.rows, excess, problem.scales, strict=True)
        if over - row.margin / scale > MOST_VIOLATION and not row.is_elastic
    ]
