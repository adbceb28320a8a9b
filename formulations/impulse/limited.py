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
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, blame
from mdp_models.impulse import ImpulsePolicy

_MOST_CORRECTIONS = 8  # One or two are usual.
# The nearest level to an impossible limit is given this much room, so that asking for it works.
_ROOM = 1e-3
_SECOND_SEARCH_FINER = 4  # This usually takes each solve one grid further.
_MARGIN_GROWTH = 1.5  # Each correction aims further inside the limits than the last did.
# Spare room, and the error of pricing, may each use up this share of the tolerance. With the
# search's own gap and errors, that makes about the whole.
_TOLERANCE_SHARE = 1 / 4
_WIDTH_SHARE = 1 / 4  # Margins on both sides of a limit then leave half of the room between them.


def optimise(scales: ModelScales, request: Request, tolerance: float) -> SolvedRule:
    """Find the best rule that keeps the request's limits."""
    answer = _best_rule(scales, request, tolerance)
    if answer.error <= tolerance * abs(answer.priced.objective):
        return answer
    # A rule is written down only as finely as its grid, which shows where it gives up inspecting.
    try:
        finer = _best_rule(scales, request, tolerance / _SECOND_SEARCH_FINER)
    except UnsettledError:  # The first answer stands, with its own error.
        return answer
    best = min(answer, finer, key=lambda each: each.error)
    return replace(best, iterations=answer.iterations + finer.iterations)


def _best_rule(scales: ModelScales, request: Request, tolerance: float) -> SolvedRule:
    rules = CandidateRules(scales, tolerance, request.deadline)
    sides = Sides.of(request.limits, scales)
    margins = _spare(rules, sides)
    best = None
    for attempt in range(_MOST_CORRECTIONS):
        search = PriceSearch(rules, sides, margins)
        mixture = search.mixture
        if mixture is None:
            if attempt == 0:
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
            allowed = tolerance * abs(rule.cost)
            unused = -mixture.prices @ excess
            if error <= allowed or unused <= allowed / 2:
                break
        # Allow for how far the merged rule strayed from the mixture that it stands for.
        mixed_measures = mixture.weights @ [column.policy.measures for column in mixture.columns]
        strayed = excess - sides.excess(mixed_measures)
        margins = strayed + _spare(rules, sides, mixture) * _MARGIN_GROWTH**attempt
    if best is None:
        raise UnsettledError(
            say(
                "the search for the limits' prices gave no rule that surely keeps them: "
                "loosen a limit"
            )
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
    room = rules.tolerance * _TOLERANCE_SHARE
    if mixture and mixture.prices.sum() > abs(mixture.cost) > 0:
        room *= abs(mixture.cost) / mixture.prices.sum()
    return np.minimum(room * np.abs(sides.levels), sides.widths * _WIDTH_SHARE)


def _priced(
    rules: CandidateRules, sides: Sides, policy: ImpulsePolicy
) -> tuple[CandidateRule, Floats]:
    """Price a rule as ``evaluate`` does. Return it, and the most that each excess may be."""
    tolerance = min(TOLERANCE, rules.tolerance * _TOLERANCE_SHARE)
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
        # A row's one entry, sign / size, turns the price back into the limit's own units.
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
    # Minimise this side's own row, within the other limits.
    own_row = asked.rows[-1]
    mixture = PriceSearch(rules, others, _spare(rules, others), own_row).mixture
    if mixture is None:
        return None
    reached = mixture.cost / float(own_row.sum())  # The row's one entry is its scale.
    return reached + sign * _ROOM * abs(reached)
