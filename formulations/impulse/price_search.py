"""The cheapest mixture of rules within limits, by the shared search over prices.

Prices turn the limits into weights on the measures, and the integral equation gives the best rule
at those weights. The search also asks for weights at which no rule is best, such as free
inspections. So a share of the true cost is added to them, and lowered until a useful rule appears
or the share no longer counts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.common import progress
from formulations.common.family import Deadline
from formulations.common.lagrangian import Column, Mixture, best_mixture
from formulations.impulse.charging import MEASURES, best_charged
from formulations.impulse.integral import SolvedRule, UnsettledError, price_policy
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit

COST = np.array([1.0, 1.0, 1.0, 0.0])  # the weight of each of MEASURES in the true cost
_USER = MEASURES.index("user_cost")
_INSPECTION = MEASURES.index("inspection_cost")
# The cost first counts this many times the limits, which seldom drive more than a fifth of it.
_FIRST_LEAD = 4.0
_LEAD_STEP = 6.0  # Waits shorten as its square root, so each step stays near the last.
_NEGLIGIBLE = 1e-4  # The cost no longer counts under this share of the limits' charges.
_FINER = 3  # Each rule is solved this much finer than the search, whose gap adds its errors.
_LEAST_COST_PART = 0.03  # A solve any finer than this asks would seldom settle.
_MOST_RULES = 200  # One limit takes about 10, and three about 50.
# Prices are sharpened until charges this share of the cost are within the tolerance too.
_SLIGHT_CHARGE = 0.02
_GAP_SHARE = (
    1 / 4
)  # of the tolerance; the rest is for margins, and the errors of solves and pricing


@dataclass(frozen=True, eq=False)
class Sides:
    """Each side of each limit, as a row of ``rows @ measures <= levels``, scaled by its level.

    ``widths`` is the room between a limit's two sides, on the same scale.
    """

    names: list[str]
    rows: Floats
    levels: Floats
    widths: Floats

    @classmethod
    def of(cls, limits: Sequence[Limit], scales: ModelScales) -> Sides:
        """Build the rows. A level of 0 cannot scale its row, so a usual size does."""
        names = []
        rows = []
        levels = []
        widths = []
        for limit in limits:
            ends = dict(limit.sides())
            width = ends.get(1, math.inf) - ends.get(-1, -math.inf)
            usual_size = 1.0 if limit.measure == "risk" else scales.typical_cost
            for sign, level in limit.sides():
                size = abs(level) or usual_size
                row = np.zeros(len(MEASURES))
                row[MEASURES.index(limit.measure)] = sign / size
                names.append(limit.name)
                rows.append(row)
                levels.append(sign * level / size)
                widths.append(width / size)
        return cls(names, np.reshape(rows, (-1, len(MEASURES))), np.array(levels), np.array(widths))

    def excess(self, measures: Floats) -> Floats:
        """Return how far each side is passed, as a share of its level."""
        return self.rows @ measures - self.levels


@dataclass(frozen=True, eq=False)
class CandidateRule:
    """A rule, and its figures in the order of MEASURES."""

    answer: SolvedRule
    measures: Floats

    @property
    def cost(self) -> float:
        return float(COST @ self.measures)


def in_order(figures: Mapping[str, float]) -> Floats:
    """Return figures in the order of MEASURES. With no failure level, the risk is 0."""
    return np.array([figures.get(name, 0.0) for name in MEASURES])


class CandidateRules:
    """Every rule found for one model, so that one search starts from the work of the last."""

    def __init__(self, scales: ModelScales, tolerance: float, deadline: Deadline) -> None:
        self.scales = scales
        self.tolerance = tolerance
        self.deadline = deadline
        self.found: list[CandidateRule] = []
        self.lead = _FIRST_LEAD  # how many times the limits' charges the cost must count
        self._solved: dict[tuple[str, ...], tuple[CandidateRule, float]] = {}
        self.solve(COST)

    def solve(self, weights: Floats, cost_part: float = 1) -> tuple[CandidateRule, float]:
        """Return the best rule at some weights, and a weighted sum that no rule beats.

        The tolerance applies to ``cost_part`` of that sum: the rest is the limits' charges.
        """
        key = tuple(f"{weight:.9e}" for weight in weights)  # The same but for rounding.
        if key not in self._solved:
            if len(self.found) >= _MOST_RULES:
                raise _unpriced()
            progress.report(say("prices {number}", number=len(self._solved) + 1))
            named = dict(zip(MEASURES, weights.tolist(), strict=True))
            guess = _best(self.found, weights).answer.policy if self.found else None
            tolerance = self.tolerance / _FINER * cost_part
            best = best_charged(self.scales.model, named, tolerance, self.deadline, guess)
            self.found.append(CandidateRule(best.answer, in_order(best.measures)))
            self._solved[key] = self.found[-1], best.bound
        return self._solved[key]

    def add_wasteful(self, like: CandidateRule) -> None:
        """Add a rule with the same repairs, that spends more on inspections than any so far."""
        model = self.scales.model
        most = max(model.inspection_cost, *(rule.measures[_INSPECTION] for rule in self.found))
        # Inspecting at this fixed interval for ever costs _LEAD_STEP times that most.
        wait = math.log1p(model.inspection_cost / (_LEAD_STEP * most)) / model.discount_rate
        policy = replace(like.answer.policy, levels=(), intervals=max(wait, self.scales.shortest))
        answer = price_policy(self.scales, policy, self.tolerance, self.deadline)
        self.found.append(CandidateRule(answer, in_order(answer.priced.measures())))


class PriceSearch:
    """One search, for the least ``objective @ measures`` with ``margins`` to spare on each side.

    Attributes:
        mixture: The best mixture, or None if none keeps the limits.
        bound: With the cost as the objective, a cost that no rule within ``sides`` beats.
    """

    def __init__(
        self, rules: CandidateRules, sides: Sides, margins: Floats, objective: Floats = COST
    ) -> None:
        self._rules = rules
        self._sides = sides
        self._margins = margins
        self._objective = objective
        self._is_cost = objective is COST
        self._offered: list[CandidateRule] = []
        self._may_reward_users = True
        _, self.bound = rules.solve(COST)
        self.mixture: Mixture[CandidateRule] | None = best_mixture(
            self._oracle, len(sides.levels), rules.deadline
        )

    def _oracle(self, weight: int, prices: Floats) -> Column[CandidateRule]:
        """Offer the shared search a rule with a low ``weight * objective + prices @ excess``.

        The weight is 0 while that search only looks for a mixture within the limits, and then 1.
        """
        rule = self._improved(weight, prices) if self._offered else self._first_rule(weight, prices)
        self._offered.append(rule)
        return Column(rule, self._objective @ rule.measures, self._excess(rule))

    def _first_rule(self, weight: int, prices: Floats) -> CandidateRule:
        """Improve a rule until it stays: the search takes its first as the best without limits."""
        rule = _best(self._rules.found, self._objective)
        while True:
            self._offered = [rule]
            improved = self._improved(weight, prices)
            if improved is rule:
                return rule
            rule = improved

    def _excess(self, rule: CandidateRule) -> Floats:
        return self._sides.excess(rule.measures) + self._margins

    def _improved(self, weight: int, prices: Floats) -> CandidateRule:
        """Return a rule that is clearly better than those offered, or else the best of those."""
        weights = weight * self._objective + prices @ self._sides.rows
        held = _best(self._offered, weights)
        if not weights.any():
            return held
        to_beat = weights @ held.measures - self._worthwhile(weight, prices, held)
        trials = self._trials(weight, prices, weights)
        rule = _best(self._rules.found, weights)
        while weights @ rule.measures >= to_beat:
            if next(trials, None) is None:  # Each trial adds its rule to those found.
                return held
            rule = _best(self._rules.found, weights)
        return rule

    def _worthwhile(self, weight: int, prices: Floats, held: CandidateRule) -> float:
        """Return the least gain for which the search goes on."""
        if not weight:  # If no rule halves the excess, the limits cannot be met.
            return float(prices @ self._excess(held)) / 2
        whole = self._mixture_size(prices)
        if not self._is_cost:
            return float(_NEGLIGIBLE * max(whole, 1))
        charges = max(min(prices.sum(), whole), _SLIGHT_CHARGE * whole)
        return float(self._rules.tolerance * _GAP_SHARE * charges)

    def _mixture_size(self, prices: Floats) -> float:
        """Return the size of the objective of the mixture in hand, whose prices these are."""
        held = _best(self._offered, self._objective + prices @ self._sides.rows)
        return abs(float(self._objective @ held.measures + prices @ self._excess(held)))

    def _cost_part(self, prices: Floats) -> float:
        """Return the present mixture's cost, as a share of that cost and the limits' charges."""
        cost = self._mixture_size(prices)
        with_charges = cost + float(prices.sum())
        return max(cost / (with_charges or 1), _LEAST_COST_PART)

    def _trials(self, weight: int, prices: Floats, weights: Floats) -> Iterator[CandidateRule]:
        """Solve ever nearer to the weights, by adding less and less of the true cost to them."""
        scales = self._rules.scales
        # A reward for a user cost that diverges has a best rule only if repairs outgrow that cost.
        tries_reward = scales.diverges and weights[_USER] < 0 and self._may_reward_users
        needed = _share_needed(scales, weights, charges_users=scales.diverges and not tries_reward)
        charges = prices.sum()
        if not self._is_cost:  # The objective is then a limit's row, and counts as a charge too.
            charges += weight
        cost_part = self._cost_part(prices) if weight and self._is_cost else 1
        while True:
            share = max(needed + self._rules.lead * charges / scales.typical_cost, 0)
            try:
                rule, least_sum = self._rules.solve(weights + share * COST, cost_part)
            except (ModelError, UnsettledError):
                if not tries_reward:
                    raise
                self._may_reward_users = False
                yield from self._trials(weight, prices, weights)
                return
            if self._is_cost and weight + share > 0:
                # Weak duality: the least charged sum, less what the limits allow.
                bound = (least_sum - prices @ self._sides.levels) / (weight + share)
                self.bound = max(self.bound, float(bound))
            yield rule
            if not share:
                return
            # A limit may yet force a repair that is too dear for any rule so far.
            at_stake = max(abs(rule.cost), scales.typical_cost, _least_bill(scales))
            if self._rules.lead * at_stake / scales.typical_cost <= _NEGLIGIBLE:
                break
            self._rules.lead /= _LEAD_STEP
        if needed > 0:  # The weights themselves reward waste without end, so offer more of it.
            self._rules.add_wasteful(rule)
            yield self._rules.found[-1]
            if not weight:  # Such weights have no least sum, so they prove nothing.
                raise _unpriced()


def _best(rules: Sequence[CandidateRule], weights: Floats) -> CandidateRule:
    return min(rules, key=lambda rule: float(weights @ rule.measures))


def _share_needed(scales: ModelScales, weights: Floats, *, charges_users: bool) -> float:
    """Return the share of the true cost past which the weights have a best rule. It may be below 0.

    No endless gain may come from inspecting without pause, from repairing at each such inspection,
    or, with ``charges_users``, from the user cost.
    """
    model = scales.model
    restored = zip(scales.repair_costs, model.fresh_levels[1:, None], strict=True)
    bills = [0.0, *(max(float(cost(level)[0]), 0) for cost, level in restored)]
    # Each row is a way to spend without end, in the order of MEASURES.
    endless = [[0, model.inspection_cost, bill, 0] for bill in bills]
    if charges_users:
        endless.append([1, 0, 0, 0])
    spending = np.array(endless)
    return float(np.max(-(spending @ weights) / (spending @ COST)))


def _least_bill(scales: ModelScales) -> float:
    """Return the cost of the cheapest repair of an asset that has just begun to age, or failed."""
    failure = scales.model.failure_level
    level = np.array([scales.reach(scales.shortest) if failure is None else failure])
    return min(abs(float(cost(level)[0])) for cost in scales.repair_costs)


def _unpriced() -> UnsettledError:
    return UnsettledError(
        say("the search for the limits' prices did not settle: loosen a limit, or raise tolerance")
    )
