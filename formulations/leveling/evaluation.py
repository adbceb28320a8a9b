"""The exact figures of one policy, and the Result that reports them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from formulations.leveling.chain import CheckedChain
from formulations.leveling.measures import MEAN, RISK, SQUARE, Measures
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.counts import rank
from mdp_models.core.result import Certificate, Result
from mdp_models.leveling import presentation
from mdp_models.leveling.outcome import CostLaw, LongRun
from mdp_models.leveling.space import Decisions


class Evaluation:
    """A policy on one model. ``policy`` is the rule behind the decisions, if there is one."""

    def __init__(self, measures: Measures, decisions: Decisions, policy: Any = None) -> None:
        self.measures = measures
        self.decisions = decisions
        self._rule = policy
        self._space = measures.space
        self._chain = CheckedChain(measures, decisions)
        self.occupation = self._chain.occupation
        self.law = CostLaw.of(self._space.costs(decisions), self.occupation)
        self.metrics = self.law.metrics(float(self._chain.levels[RISK]), measures.budgets)

    @classmethod
    def of(cls, measures: Measures, policy: Any) -> Evaluation:
        """Evaluate a policy that a user gave."""
        space = measures.space
        return cls(measures, space.lower_policy(space.model.fitted(policy)), policy)

    @cached_property
    def policy(self) -> Any:
        return self._rule or self._space.lift_policy(self.decisions)

    @property
    def certificate(self) -> Certificate:
        """The evidence for the figures alone."""
        law = self._chain.law
        residual = float(np.abs(law @ self._chain.moves - law).max())
        return Certificate(
            "evaluation", flow_residual=residual, dropped_probability=self._space.dropped
        )

    def result(self, method: str, goal: str = "mean", **fields: Any) -> Result:
        """Build the Result, with ``goal`` as its objective. ``fields`` override the rest."""
        found = LongRun(
            policy=self.policy,
            law=self.law,
            metrics=self.metrics,
            budgets=self.measures.budgets,
            occupation=self.occupation,
        )
        usual = {
            "method": method,
            "values": self._stock_values(goal),
            "certificate": self.certificate,
        }
        return presentation.exact_result(self._space.model, found, goal, **usual | fields)

    def forecast(self, start: Ints, periods: int) -> tuple[Floats, Floats]:
        """Return the mean and variance of each period's cost, the first being that of ``start``."""
        space = self._space
        decisions = self.decisions
        costs = space.costs(decisions)
        first_chances = np.where(decisions.stocks == rank(start), decisions.chances, 0.0)
        first_mean = float(first_chances @ costs)
        first_variance = float(first_chances @ (costs - first_mean) ** 2)
        moments = [(first_mean, first_variance)]

        remainders = space.choice_remainder[decisions.choices]
        law = np.bincount(remainders, first_chances, len(space.middles)).astype(float)
        centre = self.measures.centre
        spread = self.measures.spread
        for _ in range(periods - 1):
            levels = law @ self._chain.ahead
            mean = max(centre + spread * levels[MEAN], 0)
            variance = spread**2 * max(levels[SQUARE] - levels[MEAN] ** 2, 0)
            moments.append((mean, variance))
            law = law @ self._chain.moves
        means, variances = np.transpose(moments)
        return means, variances

    def _stock_values(self, goal: str) -> Floats:
        """Return what starting from each stock adds to the objective's total, against all new."""
        measures = self.measures
        decisions = self.decisions
        if goal == "variance":
            weights = measures.spread**2 * measures.distance(float(self._chain.levels[MEAN]))
        else:
            metric = measures.linear(goal)
            weights = metric.size * metric.weights
        _, remainder_values = self._chain.valuation(weights)
        later = remainder_values[self._space.choice_remainder[decisions.choices]]
        decision_values = measures.at(decisions) @ weights + later
        values = np.bincount(decisions.stocks, decisions.chances * decision_values)
        return values - values[0]
