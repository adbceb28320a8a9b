"""The simpler classes of policy: the paper's theta rules, and tables that never draw lots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from formulations.common.family import Request
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.measures import (
    Measures,
    best_within,
    budgets_of,
    none_within,
    tightened,
)
from formulations.leveling.optimum import CheckedPolicy, LevelingOptimizer
from mdp_models.core import checks, notes
from mdp_models.core.errors import InfeasibleError, SolverError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.policy import ThetaRule
from mdp_models.leveling.space import Decisions, StockSpace, check_exact

MOST_THETA_RULES = 2_000  # Each is one exact evaluation.

# Each rounding costs an exact evaluation and each tightening a solve, so both are kept few.
_ROUNDINGS = 16
_MOST_TIGHTENINGS = 12
# Just over 1, so that the last rounding takes every larger repair, despite errors in the sum.
_ROOM_FOR_ALL = 1.001
# Steps of theta that agree to this many decimals differ only by rounding.
_STEP_DECIMALS = 12
# A theta with more decimals than this is no easier to read than the step's own end.
_MOST_THETA_DECIMALS = 6
# Rounding to this many decimals first keeps 0.29 * 100 = 28.999... from being floored to 28.
_GUARD_DECIMALS = 6


def distinct_thetas(model: LevelingModel) -> list[float]:
    """Return 0, and the roundest theta of each step over which the rule stays the same."""
    usual = ThetaRule(0).fitted(model).target
    steps = {0.0, 1.0}
    for found in range(math.ceil(usual)):
        shortfall = usual - found
        # The rule repairs ceil(theta * shortfall), which steps up as that passes a whole number.
        for repairs in range(1, math.ceil(shortfall)):
            steps.add(round(repairs / shortfall, _STEP_DECIMALS))
    return [0.0, *(_roundest(low, high) for low, high in pairwise(sorted(steps)))]


def _roundest(low: float, high: float) -> float:
    """Return the number with the fewest decimals that is above ``low`` and at most ``high``."""
    for decimals in range(_MOST_THETA_DECIMALS + 1):
        scale: int = 10**decimals
        theta = math.floor(round(high * scale, _GUARD_DECIMALS)) / scale
        if low < theta <= high:
            return theta
    return high


def best_theta_rule(model: LevelingModel, request: Request, goal: str) -> Result:
    """Return the best of the paper's rules that meets the limits."""
    check_exact(model)
    rules = [ThetaRule(theta) for theta in distinct_thetas(model)]
    remedy = say("use method='simulation'")
    checks.size(say("the distinct theta rules"), len(rules), MOST_THETA_RULES, remedy)
    measures = Measures(StockSpace(model), budgets_of(request.limits))
    figures = []
    for rule in rules:
        request.deadline.check()
        figures.append(Evaluation.of(measures, rule).metrics)
    best = best_within(figures, goal, request.limits, measures.spread)
    if best is None:
        raise none_within(figures, request.limits, measures.spread, term("theta rule"))
    evaluation = Evaluation.of(measures, rules[best])
    answer = CheckedPolicy(
        evaluation, goal, request.limits, figures[best][goal], _zero_prices(request.limits)
    )
    return replace(
        answer.result(request.method, request.solved_by(), [notes.THETAS_ENUMERATED]),
        iterations=len(rules),
    )


def rounded_policy(optimizer: LevelingOptimizer, relaxed: CheckedPolicy) -> Result:
    """Return a deterministic policy near the randomized optimum, with its gap to that optimum.

    Where no rounding meets the limits, they are tightened by what the roundings missed by.
    """
    limits = relaxed.limits
    goal = relaxed.goal
    source = relaxed
    for _ in range(_MOST_TIGHTENINGS):
        optimizer.request.deadline.check()
        rounded = [Evaluation(optimizer.measures, each) for each in _roundings(source.evaluation)]
        answers = [
            CheckedPolicy(each, goal, limits, relaxed.bound, _zero_prices(limits))
            for each in rounded
        ]
        figures = [each.metrics for each in rounded]
        best = best_within(figures, goal, limits, optimizer.measures.spread)
        if best is not None:
            return optimizer.result(answers[best], [notes.ROUNDED])
        nearest = min(answers, key=lambda answer: answer.proof.violation)
        try:
            asked = tightened(source.limits, limits, nearest.evaluation.metrics)
            source = optimizer.solve(goal, asked)
        except InfeasibleError:
            break
    raise SolverError(
        say(
            "a randomized policy meets the limits, but no deterministic one near it does: "
            "use policy='randomized', or leave more room in the limits"
        )
    )


def _roundings(evaluation: Evaluation) -> Iterator[Decisions]:
    """Yield deterministic policies, from the smallest repairs to the largest.

    Each stock that chooses at random takes either its smallest or its largest repair. Each policy
    has more room: the share of periods in which such stocks may take the largest. That room is
    filled from the most visited stock down.
    """
    decisions = evaluation.decisions
    stock_starts = np.flatnonzero(np.diff(decisions.stocks, prepend=-1))
    smallest = np.minimum.reduceat(decisions.choices, stock_starts)
    largest = np.maximum.reduceat(decisions.choices, stock_starts)
    visits = np.add.reduceat(evaluation.occupation, stock_starts)
    mixed = sorted(np.flatnonzero(smallest < largest).tolist(), key=lambda stock: -visits[stock])
    count = _ROUNDINGS if mixed else 1
    for room in np.linspace(0, _ROOM_FOR_ALL * visits[mixed].sum(), count):
        rule = smallest.copy()
        room_left = room
        for stock in mixed:
            if visits[stock] <= room_left:
                rule[stock] = largest[stock]
                room_left = room_left - visits[stock]
        yield Decisions.certain(rule)


def _zero_prices(limits: Sequence[Limit]) -> dict[str, float]:
    return dict.fromkeys((limit.name for limit in limits), 0.0)
