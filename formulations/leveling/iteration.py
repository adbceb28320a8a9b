"""Policy and value iteration on the remainders, with limits met by a search over their prices.

Policy iteration values a rule exactly, takes the best choices for those values, and stops when the
rule's gain meets the floor min(T h - h). Value iteration repeats h <- h + 0.9 (T h - h), damped
against cycles. It stops when T h - h is flat, or when its rule holds still and meets the floor.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulations.common.lagrangian import Column, best_mixture
from formulations.leveling.chain import RemainderChain, Sweep
from formulations.leveling.linear import LinearSolver, Optimum, blend, is_settled
from formulations.leveling.measures import Rows
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.leveling.space import Decisions

# Far finer than a proof needs, since the searches over prices and targets build on these optima.
_TOLERANCE = 1e-11
# Anything below 1 stops a periodic chain from cycling. Near 1, little speed is lost.
_DAMPING = 0.9
# Guards against a search that never ends. Sweeps are cheap, and far more of them are needed.
_MOST_IMPROVEMENTS = 500
_MOST_SWEEPS = 200_000
# An exact test costs many sweeps. After one fails, wait 5 sweeps and a fifth of those done.
_SWEEPS_BETWEEN_TESTS = 5


@dataclass(frozen=True, eq=False)
class BestRule:
    """A rule that minimises weighted measures, with the sweep and values that prove it."""

    rule: Ints
    law: Floats
    levels: Floats
    sweep: Sweep
    values: Floats


class PolicyIteration(LinearSolver):
    """Howard's method."""

    def minimize(self, objective: Floats, rows: Rows) -> Optimum | None:
        def oracle(weight: float, prices: Floats) -> Column[BestRule]:
            best = self.best_rule(weight * objective + prices @ rows.weights)
            return Column(best, float(objective @ best.levels), rows.excess(best.levels))

        mixture = best_mixture(oracle, len(rows.bounds), self.deadline)
        if mixture is None:
            return None
        rules = [column.policy for column in mixture.columns]
        plans = [[(each.rule, each.law)] for each in rules]
        last = mixture.last.policy
        return Optimum(
            plan=blend(plans, mixture.weights),
            levels=mixture.weights @ np.array([each.levels for each in rules]),
            objective=objective,
            bound=last.sweep.proven_floor - float(mixture.prices @ rows.bounds),
            prices=mixture.prices,
            weights=objective + mixture.prices @ rows.weights,
            values=last.values,
        )

    def best_rule(self, weights: Floats) -> BestRule:
        """Return a rule that minimises the weighted measures from every stock."""
        table = self.measures.table(weights)
        rule = self.chooser.sweep(table, self.values).rule
        seen = set()
        for _ in range(_MOST_IMPROVEMENTS):
            self.effort.iterations += 1
            seen.add(hash(rule.tobytes()))
            best, rule = self._examine(rule, weights, table)
            if hash(rule.tobytes()) in seen:  # unchanged, or circling among ties by rounding
                self.values = best.values
                return best
        raise SolverError(
            say("policy iteration did not settle in {steps} steps", steps=_MOST_IMPROVEMENTS)
        )

    def _examine(self, rule: Ints, weights: Floats, table: Floats) -> tuple[BestRule, Ints]:
        """Value a rule, and return a better one, or the very same if there is none."""
        self.deadline.check()
        chain = RemainderChain(self.measures, Decisions.certain(rule))
        gain, values = chain.valuation(weights)
        sweep = self.chooser.sweep(table, values)
        is_best = is_settled(gain - sweep.floor, gain, values, _TOLERANCE)
        is_best = is_best or np.array_equal(sweep.rule, rule)
        valued = BestRule(rule, chain.law, chain.levels, sweep, values)
        return valued, rule if is_best else sweep.rule


class ValueIteration(PolicyIteration):
    """Relative value iteration. A rule is valued exactly only to test it, never to step."""

    def best_rule(self, weights: Floats) -> BestRule:
        table = self.measures.table(weights)
        last_rule = np.empty(0, np.int64)
        next_test = 0
        for count in range(_MOST_SWEEPS):
            self.deadline.check()
            self.effort.iterations += 1
            sweep = self.chooser.sweep(table, self.values)
            is_flat = is_settled(float(np.ptp(sweep.changes)), sweep.floor, self.values, _TOLERANCE)
            if is_flat or (count >= next_test and np.array_equal(sweep.rule, last_rule)):
                best, better = self._examine(sweep.rule, weights, table)
                if better is best.rule:
                    return best
                if is_flat:
                    return BestRule(best.rule, best.law, best.levels, sweep, self.values)
                next_test = count + _SWEEPS_BETWEEN_TESTS + count // _SWEEPS_BETWEEN_TESTS
            self.values = self.values + _DAMPING * (sweep.changes - sweep.changes[0])
            last_rule = sweep.rule
        raise SolverError(
            say(
                "value iteration did not settle in {sweeps:,} sweeps, as deterioration is slow: "
                "use method='policy_iteration'",
                sweeps=_MOST_SWEEPS,
            )
        )
