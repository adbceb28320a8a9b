"""The full occupation LP, with a variable for every choice in every stock, for users to extend.

The variance is not linear, so it stands as E[(C - target)^2]. That is never less than the variance,
and equals it when the target is the mean. With the mean of the global optimum as its target, the
LP therefore has that same optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from formulations.common.family import Request
from formulations.discrete import formulated
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.measures import RISK, Measures, budgets_of, metric_of
from formulations.leveling.optimum import LevelingOptimizer
from mdp_models.core import notes
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.space import Decisions, StockSpace, check_listable


@dataclass(frozen=True, eq=False, kw_only=True)
class _ListedModel:
    """A leveling model with every pair listed. It has a "variance" only about a ``target``."""

    measures: Measures
    goal: str
    target: float | None

    @cached_property
    def _pairs(self) -> Decisions:
        return self.measures.space.every_pair()

    def lower(self) -> Option:
        """Return the MDP in full, with each metric's value at every pair."""
        measures = self.measures
        costs = measures.space.costs(self._pairs)
        values = {"mean": costs}
        if self.target is not None:
            values["variance"] = (costs - self.target) ** 2
        chances = measures.at(self._pairs).T[RISK:]  # the risk, and then each overrun
        values.update(zip(["risk", *measures.budgets], chances, strict=True))
        return Option(measures.space.lower(self._pairs, values, self.goal))

    def lift(self, solution: Solution) -> Result:
        """Report the LP's solution as a leveling policy, exactly evaluated."""
        best = solution.best
        pairs = self._pairs
        used = best.probabilities > 0
        decisions = Decisions(pairs.stocks[used], pairs.choices[used], best.probabilities[used])
        certificate = replace(best.certificate, dropped_probability=self.measures.space.dropped)
        if self.target is not None:
            said = (
                *certificate.notes,
                *notes.worded(notes.ABOUT_ONE_TARGET.about(target=self.target)),
            )
            certificate = replace(certificate, proven_optimal=False, notes=said)
        return Evaluation(self.measures, decisions).result(
            solution.method,
            self.goal,
            certificate=certificate,
            shadow_prices=best.shadow_prices,
            iterations=solution.iterations,
            timings=solution.timings,
        )


def formulate(model: LevelingModel, request: Request, goal: str, target: float | None) -> Any:
    """Return the LP, whose ``read_back`` solves it to a leveling Result."""
    check_listable(model)
    if "variance" not in (goal, *(limit.measure for limit in request.limits)):
        if target is not None:
            raise ModelError(
                say("target is what the variance is measured about, and this LP has none")
            )
    elif target is None:
        optimizer = LevelingOptimizer(model, replace(request, method="policy_iteration"))
        target = optimizer.solve(goal, request.limits).evaluation.metrics["mean"]
    measures = Measures(StockSpace(model), budgets_of(request.limits))
    listed = _ListedModel(measures=measures, goal=goal, target=target)
    limits = [Limit(metric_of(x), x.at_most, x.at_least, x.name) for x in request.limits]
    return formulated.formulate(listed.lower(), limits, listed.lift)
