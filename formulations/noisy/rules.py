"""The best rule on the latest rating.

A rule repairs a share s(y) of each rating, and so a share q = E s of each true grade. That gives a
chain on the true grades alone. Its cost is not linear in s, so no LP finds the best rule.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from formulations.noisy.path import INSIDE, Goal, best_position, shares_at
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.inspection.rated import RatedSurvey

# That makes 2^11 = 2,048 rules to evaluate at each interval.
MOST_GRADES_ENUMERATED = 12
# The cost is not linear in a rating's share, so quarters are tried as well as none and all.
_STEPS_PER_RATING = 4
# A relative gain below this, the tolerance of a proof, is not worth a rule with more shares.
_CLEAR_GAIN = 1e-7
# SLSQP may end a little past its constraints, so it aims further inside than the path does.
_POLISH_INSIDE = 10 * INSIDE
# It settles far below a clear gain. It starts from a good rule, so its steps are capped low.
_POLISH_OPTIONS = {"ftol": 1e-12, "maxiter": 60}
# Rounding makes a share that is all but 0 or 1 exactly so, and moves it by less than that margin.
_SHARE_DECIMALS = 11


@dataclass(frozen=True, eq=False)
class RatingRule:
    """The share to repair of each rating, best first, and its cost: infinite past a limit."""

    cost: float
    shares: Floats


def uses_of(survey: RatedSurvey, shares: Floats) -> Floats:
    """Return a rule's long-run share of surveys by [true grade][action], flattened."""
    repaired = (survey.errors @ shares)[:, None]  # the share of each true grade
    after_repair = survey.moves[0]
    moves = (1 - repaired) * survey.moves + repaired * after_repair
    # The stationary law solves found (I - moves) = 0. Adding a law to every row of that matrix, and
    # to the right side, also makes it sum to 1.
    system = np.eye(survey.grade_count) - moves + after_repair
    found = np.linalg.solve(system.T, after_repair)
    return (found[:, None] * np.hstack([1 - repaired, repaired])).ravel()


def best_rule(survey: RatedSurvey, goal: Goal, policy: str) -> RatingRule:
    """Return the best rule in a class of policy. Its cost is infinite if none keeps the limits."""
    count = survey.grade_count
    if policy == "randomized":
        return _best_with_one_share(survey, goal)
    if policy == "deterministic":
        remedy = say("use policy='threshold'")
        checks.size(say("the number of grades"), count, MOST_GRADES_ENUMERATED, remedy)
        all_but_worst = itertools.product((0, 1), repeat=count - 1)
        candidates = [np.array([*choices, 1.0]) for choices in all_but_worst]
    else:
        candidates = [_worst_first(position, count) for position in range(1, count + 1)]
    return cheapest(RatingRule(goal.cost(uses_of(survey, shares)), shares) for shares in candidates)


def cheapest(rules: Iterable[RatingRule]) -> RatingRule:
    """Return the rule of least cost, and of equals the first."""
    return min(rules, key=lambda rule: rule.cost)


def polished(survey: RatedSurvey, goal: Goal, start: RatingRule) -> RatingRule:
    """Let every share but the worst rating's move, and keep the change if it clearly gains."""

    def uses(free_shares: Floats) -> Floats:
        return uses_of(survey, np.append(free_shares, 1))

    def room_in_limits(free_shares: Floats) -> Floats:
        return -goal.excess(uses(free_shares)) - _POLISH_INSIDE

    first_shares = start.shares[:-1]
    scale = abs(float(goal.costs @ uses(first_shares))) or 1.0
    search = minimize(
        lambda free_shares: goal.costs @ uses(free_shares) / scale,
        first_shares,
        method="SLSQP",
        bounds=[(0, 1)] * len(first_shares),
        constraints=[{"type": "ineq", "fun": room_in_limits}] if len(goal.levels) else [],
        options=_POLISH_OPTIONS,
    )
    last_shares = search.x.round(_SHARE_DECIMALS).clip(0, 1)
    cost = goal.cost(uses(last_shares))
    if cost < start.cost - _CLEAR_GAIN * scale:
        return RatingRule(cost, np.append(last_shares, 1))
    return start


def _best_with_one_share(survey: RatedSurvey, goal: Goal) -> RatingRule:
    """Search the rules "repair from some rating on, and a share of the one before"."""
    count = survey.grade_count

    def uses_at(position: float) -> Floats:
        return uses_of(survey, _worst_first(position, count))

    positions = np.linspace(1, count, _STEPS_PER_RATING * (count - 1) + 1)
    cost, position = best_position(uses_at, goal, positions.tolist())
    return RatingRule(cost, _worst_first(position, count))


def _worst_first(position: float, count: int) -> Floats:
    """Return the shares that repair so many ratings, from the worst up: [0, 0.5, 1] at 1.5."""
    return shares_at(position, count)[::-1]
