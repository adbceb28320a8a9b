"""The integral equation under limits, with no LP.

The search over prices ends in a mixture of rules, and a cost that no rule within the limits beats.
The mixture is merged into one rule, which is priced afresh: the figures reported are that rule's
own. The search's margins are moved by the error that this shows, until the rule itself keeps the
limits. The error estimate is the distance from its cost to the bound, plus the error of that cost.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from formulations.common.family import Request
from formulations.common.lagrangian import Mixture
from formulations.impulse.charging import MEASURES, SPARE
from formulations.impulse.integral import TOLERANCE, SolvedRule, UnsettledError, price_policy
from formulations.impulse.merging import merge
from formulations.impulse.price_search import (
    CandidateRule,
    CandidateRules,
    PriceSearch,
    Sides,
    in_order,
)
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.limits import Limit, blame
from mdp_models.impulse import ImpulsePolicy

_MOST_CORRECTIONS = 8  # One or two are usual.
# The nearest level to an impossible limit is given this much room, so that asking for it works.
_ROOM = 1e-3


def optimise(scales: ModelScales, request: Request, tolerance: float) -> SolvedRule:
    """Find the best rule that keeps the request's limits."""
    rules = CandidateRules(scales, tolerance, request.deadline)
    sides = Sides.of(request.limits, scales)
    margins, best = _spare(rules, sides), None
    for attempt in range(_MOST_CORRECTIONS):
        search = PriceSearch(rules, sides, margins)
        if (mixture := search.mixture) is None:
            if not attempt:
                raise _infeasible(rules, request.limits)
            break
        policy = merge([column.policy.answer for column in mixture.columns], mixture.weights)
        rule, excess = _priced(rules, sides, policy)
        if (excess <= 0).all():
            error = rule.answer.error + abs(rule.cost - search.bound)
            if best is None or error < best.error:
                prices = _shadow_prices(request.limits, sides, mixture)
                best = replace(rule.answer, error=error, shadow_prices=prices)
            # Another round can save only the cost of the room left unused.
            allowed, unused = tolerance * abs(rule.cost), -mixture.prices @ excess
            if error <= allowed or unused <= allowed / 2:
                break
        expected = sides.excess(mixture.weights @ [x.policy.measures for x in mixture.columns])
        margins = excess - expected + _spare(rules, sides, mixture) * 1.5**attempt
    if best is None:
        raise UnsettledError(
            "the search for the limits' prices gave no rule that surely keeps them: loosen a limit"
        )
    return replace(best, iterations=sum(rule.answer.iterations for rule in rules.found))


def check_attainable(scales: ModelScales, request: Request, tolerance: float) -> None:
    """Raise InfeasibleError if no rule keeps the request's limits."""
    rules = CandidateRules(scales, tolerance, request.deadline)
    if not _can_keep(rules, Sides.of(request.limits, scales)):
        raise _infeasible(rules, request.limits)


def _can_keep(rules: CandidateRules, sides: Sides) -> bool:
    indifferent = np.zeros(len(MEASURES))
    return PriceSearch(rules, sides, _spare(rules, sides), indifferent).mixture is not None


def _spare(
    rules: CandidateRules, sides: Sides, mixture: Mixture[CandidateRule] | None = None
) -> Floats:
    """Return the room to aim for on each side, which costs at most a quarter of the tolerance."""
    room = rules.tolerance / 4
    if mixture and mixture.prices.sum() > abs(mixture.cost) > 0:
        room *= abs(mixture.cost) / mixture.prices.sum()
    return np.minimum(room * np.abs(sides.levels), sides.widths / 4)


def _priced(
    rules: CandidateRules, sides: Sides, policy: ImpulsePolicy
) -> tuple[CandidateRule, Floats]:
    """Price a rule as ``evaluate`` does. Return it, and the most that each excess may be."""
    tolerance = min(TOLERANCE, rules.tolerance / 4)
    answer = price_policy(rules.scales, policy, tolerance, rules.deadline, spare=SPARE)
    rule = CandidateRule(answer, in_order(answer.priced.measures()))
    doubt = np.abs(sides.rows) @ in_order(answer.measure_errors())
    return rule, sides.excess(rule.measures) + doubt


def _shadow_prices(
    limits: Sequence[Limit], sides: Sides, mixture: Mixture[CandidateRule]
) -> dict[str, float]:
    """Return d cost / d level for each limit."""
    prices = dict.fromkeys((limit.name for limit in limits), 0.0)
    for name, price, row in zip(sides.names, mixture.prices, sides.rows, strict=True):
        prices[name] -= float(price * row.sum())
    return prices


def _infeasible(rules: CandidateRules, limits: Sequence[Limit]) -> InfeasibleError:
    return blame(limits, partial(_nearest, rules))


def _nearest(
    rules: CandidateRules, limit: Limit, sign: int, given: Sequence[Limit]
) -> float | None:
    """Return a limit's level if it can be met with the given ones, or else the nearest that can."""
    level = dict(limit.sides())[sign]
    asked = Sides.of([*given, limit.moved({sign: level})], rules.scales)
    if _can_keep(rules, asked):
        return level
    others = Sides.of(given, rules.scales)
    mixture = PriceSearch(rules, others, _spare(rules, others), asked.rows[-1]).mixture
    if mixture is None:
        return None
    reached = mixture.cost / float(asked.rows[-1].sum())
    return reached + sign * _ROOM * abs(reached)
