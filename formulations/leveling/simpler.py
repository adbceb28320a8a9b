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
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.policy import ThetaRule
from mdp_models.leveling.space import Decisions, StockSpace, check_exact

MOST_THETA_RULES = 2_000

_ROUNDINGS = 16
_MOST_TIGHTENINGS = 12


def distinct_thetas(model: LevelingModel) -> list[float]:
    """Return 0, and the roundest theta of each step over which the rule stays the same."""
    usual = ThetaRule(0).fitted(model).target
    shortfalls = [usual - found for found in range(math.ceil(usual))]
    steps = {round(k / gap, 12) for gap in shortfalls for k in range(1, math.ceil(gap))}
    return [0.0, *(_roundest(low, high) for low, high in pairwise(sorted({0.0, 1.0, *steps})))]


def _roundest(low: float, high: float) -> float:
    """Return the number with the fewest decimals that is above ``low`` and at most ``high``."""
    shortened = (math.floor(round(high * 10**digits, 6)) / 10**digits for digits in range(7))
    return next((theta for theta in shortened if low < theta <= high), high)


def best_theta_rule(model: LevelingModel, request: Request, goal: str) -> Result:
    """Return the best of the paper's rules that meets the limits."""
    check_exact(model)
    rules = [ThetaRule(theta) for theta in distinct_thetas(model)]
    checks.size("the distinct theta rules", len(rules), MOST_THETA_RULES, "use method='simulation'")
    measures, figures = Measures(StockSpace(model), budgets_of(request.limits)), []
    for rule in rules:
        request.deadline.check()
        figures.append(Evaluation.of(measures, rule).metrics)
    if (best := best_within(figures, goal, request.limits, measures.spread)) is None:
        raise none_within(figures, request.limits, measures.spread, "theta rule")
    evaluation = Evaluation.of(measures, rules[best])
    answer = CheckedPolicy(
        evaluation, goal, request.limits, figures[best][goal], _zeros(request.limits)
    )
    return replace(
        answer.result(request.method, request.solved_by(), [notes.THETAS_ENUMERATED]),
        iterations=len(rules),
    )


def rounded_policy(optimizer: LevelingOptimizer, relaxed: CheckedPolicy) -> Result:
    """Return a deterministic policy near the randomized optimum, with its gap to that optimum.

    Where no rounding meets the limits, they are tightened by what the roundings missed by.
    """
    limits, goal = relaxed.limits, relaxed.goal
    source = relaxed
    for _ in range(_MOST_TIGHTENINGS):
        optimizer.request.deadline.check()
        rounded = [Evaluation(optimizer.measures, each) for each in _roundings(source.evaluation)]
        answers = [
            CheckedPolicy(each, goal, limits, relaxed.bound, _zeros(limits)) for each in rounded
        ]
        figures = [each.metrics for each in rounded]
        if (best := best_within(figures, goal, limits, optimizer.measures.spread)) is not None:
            return optimizer.result(answers[best], [notes.ROUNDED])
        nearest = min(answers, key=lambda answer: answer.proof.violation)
        try:
            asked = tightened(source.limits, limits, nearest.evaluation.metrics)
            source = optimizer.solve(goal, asked)
        except InfeasibleError:
            break
    raise SolverError(
        "a randomized policy meets the limits, but no deterministic one near it does: "
        "use policy='randomized', or leave more room in the limits"
    )


def _roundings(evaluation: Evaluation) -> Iterator[Decisions]:
    """Yield policies that, where lots are drawn, take the larger repair ever more often."""
    decisions = evaluation.decisions
    firsts = np.flatnonzero(np.diff(decisions.stocks, prepend=-1))
    least, most = (each.reduceat(decisions.choices, firsts) for each in (np.minimum, np.maximum))
    visits = np.add.reduceat(evaluation.occupation, firsts)
    mixed = sorted(np.flatnonzero(least < most).tolist(), key=lambda stock: -visits[stock])
    for room in np.linspace(0, 1.001 * visits[mixed].sum(), _ROUNDINGS if mixed else 1):
        rule = least.copy()
        for stock in mixed:
            if visits[stock] <= room:
                rule[stock], room = most[stock], room - visits[stock]
        yield Decisions.certain(rule)


def _zeros(limits: Sequence[Limit]) -> dict[str, float]:
    return dict.fromkeys((limit.name for limit in limits), 0.0)
