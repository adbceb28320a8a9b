"""Chooses the survey interval with its rule, or with its controller and the bound on all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.noisy import rules
from formulations.noisy.beliefs import BeliefGrid
from formulations.noisy.controllers import tuned
from formulations.noisy.path import Goal
from mdp_models.core.limits import Limit
from mdp_models.inspection.rated import Controller, RatedSurvey

_NEW_BELIEFS = (10, 10, 15, 15, 20, 20, 25, 25, 30, 30, 40, 40, 60, 60)
_FEWEST_FOR_A_CONTROLLER = 80
_CLOSE_ENOUGH = 1.5e-3
_WORTH_POLISHING = 0.25


@dataclass
class IntervalBest:
    """One interval's best policy so far, its cost (infinite if none), and a bound on any."""

    survey: RatedSurvey
    cost: float
    controller: Controller
    bound: float = -np.inf


def best_rules(
    surveys: Sequence[RatedSurvey], request: Request, limits: Sequence[Limit], sign: int = 1
) -> list[IntervalBest]:
    """Return each interval's best rule on the latest rating."""
    goals = [Goal.of(survey, request.minimize or "cost", limits, sign) for survey in surveys]
    policy, found = "randomized" if request.policy == "history" else request.policy, []
    for survey, goal in zip(surveys, goals, strict=True):
        request.deadline.check()
        found.append(rules.best_rule(survey, goal, policy))
    least = min(cost for cost, _ in found)
    for k, (cost, shares) in enumerate(found):
        if policy == "randomized" and cost <= least + _WORTH_POLISHING * abs(least):
            request.deadline.check()
            starts = [(cost, shares)]
            if len(shares) <= rules.MOST_GRADES_ENUMERATED:
                # Where repair costs rise steeply, the best rule can skip a rating.
                starts.append(rules.best_rule(surveys[k], goals[k], "deterministic"))
            ends = (rules.polished(surveys[k], goals[k], *start) for start in starts)
            found[k] = min(ends, key=lambda end: end[0])
    pairs = zip(surveys, found, strict=True)
    return [
        IntervalBest(survey, cost, Controller.of_rule(shares)) for survey, (cost, shares) in pairs
    ]


def add_memory(
    found: list[IntervalBest], request: Request, limits: Sequence[Limit], effort: Effort
) -> None:
    """Refine the interval with the lowest bound, until the best controller is close to it."""
    grids, rounds = [BeliefGrid.of(each.survey) for each in found], [0] * len(found)
    while True:
        k = min(range(len(found)), key=lambda index: found[index].bound)
        each, least = found[k], min(other.cost for other in found)
        is_close = least - each.bound <= _CLOSE_ENOUGH * abs(least) < np.inf
        if is_close or each.bound == np.inf or rounds[k] == len(_NEW_BELIEFS):
            return
        progress.report(f"interval {each.survey.interval}, {len(grids[k].beliefs)} beliefs")
        if (best := grids[k].solve(request, limits, effort)) is None:
            each.bound = np.inf
            continue
        each.bound, rounds[k] = max(each.bound, best.bound), rounds[k] + 1
        grid, grids[k] = grids[k], grids[k].refined(best, _NEW_BELIEFS[rounds[k] - 1])
        if len(grids[k].beliefs) == len(grid.beliefs):
            rounds[k] = len(_NEW_BELIEFS)
        is_fine = len(grid.beliefs) >= _FEWEST_FOR_A_CONTROLLER or rounds[k] == len(_NEW_BELIEFS)
        if is_fine and each.bound < least:
            cost, controller = tuned(
                grid, best, Goal.of(each.survey, request.minimize or "cost", limits)
            )
            if cost < each.cost:
                each.cost, each.controller = cost, controller
