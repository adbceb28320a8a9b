"""Chooses the survey interval with its rule, or with its controller and the bound on all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.discrete.candidate import Candidate
from formulations.noisy import rules
from formulations.noisy.beliefs import BeliefGrid
from formulations.noisy.controllers import best_controller
from formulations.noisy.path import Goal
from formulations.noisy.rules import RatingRule
from mdp_models.core.language import say_counted
from mdp_models.core.limits import Limit
from mdp_models.inspection.rated import Controller, RatedSurvey

# The beliefs to add in each round: few at first, so that a poor interval is ruled out by small LPs.
_NEW_BELIEFS = (10, 10, 15, 15, 20, 20, 25, 25, 30, 30, 40, 40, 60, 60)
# A controller rounds each posterior to the grid, so a coarse grid is not worth the search for one.
_FEWEST_FOR_A_CONTROLLER = 80
# Refining stops at this relative gap between cost and bound: a choice between time and tightness.
_CLOSE_ENOUGH = 1.5e-3
# Polishing makes small changes, so it is spent only on intervals within this share of the best.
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
    """Return each interval's best rule on the latest rating. A ``sign`` of -1 maximises."""
    policy = "randomized" if request.policy == "history" else request.policy
    goals = [Goal.of(survey, request.minimize or "cost", limits, sign) for survey in surveys]
    first_rules = []
    for survey, goal in zip(surveys, goals, strict=True):
        request.deadline.check()
        first_rules.append(rules.best_rule(survey, goal, policy))

    least = rules.cheapest(first_rules).cost
    dearest_to_polish = least + _WORTH_POLISHING * abs(least)
    found = []
    for survey, goal, rule in zip(surveys, goals, first_rules, strict=True):
        if policy == "randomized" and rule.cost <= dearest_to_polish:
            request.deadline.check()
            rule = _best_polished(survey, goal, rule)
        found.append(IntervalBest(survey, rule.cost, Controller.of_rule(rule.shares)))
    return found


def _best_polished(survey: RatedSurvey, goal: Goal, rule: RatingRule) -> RatingRule:
    """Search locally from a rule, and also from the best rule that has no shares."""
    starts = [rule]
    if survey.grade_count <= rules.MOST_GRADES_ENUMERATED:
        # Where repair costs rise steeply, the best rule can skip a rating.
        starts.append(rules.best_rule(survey, goal, "deterministic"))
    return rules.cheapest(rules.polished(survey, goal, start) for start in starts)


@dataclass
class _GridRefinement:
    """One interval's grid of beliefs as it grows, beside the best that was found there."""

    found: IntervalBest
    grid: BeliefGrid
    rounds: int = 0
    is_finished: bool = False

    def grow(self, lp_policy: Candidate) -> None:
        """Add a round of beliefs. The last round, or one that finds none to add, finishes it."""
        size_before = len(self.grid.beliefs)
        self.grid = self.grid.refined(lp_policy, _NEW_BELIEFS[self.rounds])
        self.rounds += 1
        has_grown = len(self.grid.beliefs) > size_before
        self.is_finished = self.rounds == len(_NEW_BELIEFS) or not has_grown


def add_memory(
    found: list[IntervalBest], request: Request, limits: Sequence[Limit], effort: Effort
) -> None:
    """Refine the interval with the lowest bound, until the best policy is close to that bound.

    A rule acts on the latest rating; a controller has memory, and acts on the earlier ones too.
    The bounds in ``found`` are raised, and a rule there gives way to any cheaper controller.
    """
    refinements = [_GridRefinement(each, BeliefGrid.of(each.survey)) for each in found]
    while True:
        lowest = min(refinements, key=lambda each: each.found.bound)
        bound = lowest.found.bound
        least_cost = min(each.cost for each in found)
        is_close = least_cost < np.inf and least_cost - bound <= _CLOSE_ENOUGH * abs(least_cost)
        is_infeasible = bound == np.inf
        if is_close or is_infeasible or lowest.is_finished:
            return
        _refine_once(lowest, least_cost, request, limits, effort)


def _refine_once(
    refinement: _GridRefinement,
    cost_to_beat: float,
    request: Request,
    limits: Sequence[Limit],
    effort: Effort,
) -> None:
    """Solve an interval's grid for a bound, try a controller on it, and add beliefs to it."""
    found = refinement.found
    grid = refinement.grid
    progress.report(
        say_counted(
            "interval {interval}, {count} belief",
            "interval {interval}, {count} beliefs",
            len(grid.beliefs),
            interval=found.survey.interval,
        )
    )
    lp_policy = grid.solve(request, limits, effort)
    if lp_policy is None:
        found.bound = np.inf
        return
    found.bound = max(found.bound, lp_policy.bound)
    refinement.grow(lp_policy)

    is_fine_enough = len(grid.beliefs) >= _FEWEST_FOR_A_CONTROLLER or refinement.is_finished
    if is_fine_enough and found.bound < cost_to_beat:
        goal = Goal.of(found.survey, request.minimize or "cost", limits)
        cost, controller = best_controller(grid, lp_policy, goal)
        if cost < found.cost:
            found.cost = cost
            found.controller = controller
