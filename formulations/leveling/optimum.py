"""The best policy under declared limits: find its occupation, read off the policy, and check it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from formulations.common.certifier.proof import Proof
from formulations.common.family import Request
from formulations.leveling.chain import RepairChooser
from formulations.leveling.evaluation import Evaluation
from formulations.leveling.iteration import PolicyIteration, ValueIteration
from formulations.leveling.linear import LinearSolver, Optimum
from formulations.leveling.measures import (
    MEAN,
    Measures,
    best_within,
    budgets_of,
    metric_of,
    none_within,
    size_of,
    tightened,
    violation,
)
from formulations.leveling.variance import LowerEdge, Proven
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.limits import Limit, blame
from mdp_models.core.notes import REPAIRED
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.space import Decisions, StockSpace

_NEGLIGIBLE_FLOW = 1e-14
# One is enough for a miss by rounding. A miss that outlasts three is of another kind.
_MOST_TIGHTENINGS = 3


@dataclass(frozen=True, eq=False)
class CheckedPolicy:
    """A policy, exactly evaluated, with a bound on the goal and the limits' shadow prices."""

    evaluation: Evaluation
    goal: str
    limits: Sequence[Limit]
    bound: float
    shadow_prices: dict[str, float]
    solver_objective: float | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def proof(self) -> Proof:
        metrics, spread = self.evaluation.metrics, self.evaluation.measures.spread
        size = size_of(self.goal, metrics[self.goal], spread)
        return Proof(metrics[self.goal], self.bound, size, violation(metrics, self.limits, spread))

    def result(self, method: str, solved_by: tuple[str, ...], notes: Sequence[str]) -> Result:
        figures = self.evaluation.certificate
        certificate = self.proof.certificate(
            flow_residual=figures.flow_residual,
            dropped_probability=figures.dropped_probability,
            notes=(*self.notes, *notes),
            solved_by=solved_by,
            solver_objective=self.solver_objective,
        )
        return self.evaluation.result(
            method, self.goal, certificate=certificate, shadow_prices=self.shadow_prices
        )


class LevelingOptimizer:
    """Solves one model by one method, under any limits that use the request's budgets."""

    def __init__(self, model: LevelingModel, request: Request) -> None:
        if any(limit.measure == "variance" and limit.at_least for limit in request.limits):
            raise ModelError("the variance can be limited only from above: drop at_least")
        self.request = request
        self.measures = Measures(StockSpace(model), budgets_of(request.limits))
        self.solver = _solver_class(request.method)(self.measures, request.deadline)

    def solve(self, goal: str, limits: Sequence[Limit]) -> CheckedPolicy:
        """Return the best policy, or raise InfeasibleError with the best attainable level."""
        if (proven := self._prove(goal, limits)) is None:
            raise self.infeasible(limits)
        return self.answer(proven, goal, limits)

    def infeasible(self, limits: Sequence[Limit]) -> InfeasibleError:
        """Build the error for limits that no policy meets."""
        # No measure can be optimised under a variance limit, so that one is blamed last.
        return blame(sorted(limits, key=lambda limit: limit.measure == "variance"), self._nearest)

    def edge(self, limits: Sequence[Limit]) -> LowerEdge | None:
        """Return the mean-variance edge that the linear limits leave, if they can be met."""
        rows = self.measures.rows(limits)
        cheapest = self.solver.minimize(self.measures.unit(MEAN), rows)
        return LowerEdge(self.solver, rows, cheapest) if cheapest else None

    def answer(self, proven: Proven, goal: str, limits: Sequence[Limit]) -> CheckedPolicy:
        """Put an optimum in the user's units, and check its policy by exact evaluation."""
        measures, rows = self.measures, self.measures.rows(limits)
        offset, size = (
            (0.0, measures.spread**2) if goal == "variance" else measures.linear(goal)[1:]
        )
        prices = dict.fromkeys((limit.name for limit in limits), 0.0)
        for name, slope, price in zip(rows.names, rows.slopes, proven.prices, strict=True):
            prices[name] -= size * price * slope
        if tightest := _tightest_variance(limits):
            prices[tightest[1]] = size * proven.variance_price / measures.spread**2
        evaluation = self._evaluated(proven.optimum)
        optimum, by_highs = proven.optimum, None
        if self.request.method == "lp" and not self.solver.fallback_notes:
            level = (
                optimum.variance
                if goal == "variance"
                else measures.linear(goal)[0] @ optimum.levels
            )
            by_highs = offset + size * float(level)
        answer = CheckedPolicy(
            evaluation, goal, limits, offset + size * proven.bound, prices, by_highs
        )
        return answer if answer.proof.keeps_limits else self._repaired(answer)

    def result(self, answer: CheckedPolicy, notes: Sequence[str] = ()) -> Result:
        """Report an answer, with the work done so far."""
        solved_by, effort = (
            self.request.solved_by(bool(self.solver.fallback_notes)),
            self.solver.effort,
        )
        result = answer.result(
            self.request.method, solved_by, [*notes, *sorted(self.solver.fallback_notes)]
        )
        return replace(result, iterations=effort.iterations, timings=dict(effort.timings))

    def _prove(self, goal: str, limits: Sequence[Limit]) -> Proven | None:
        tightest = _tightest_variance(limits)
        if goal not in ("mean", "variance") and tightest is None:
            best = self.solver.minimize(self.measures.linear(goal)[0], self.measures.rows(limits))
            return Proven(best, best.bound, best.prices) if best else None
        if goal not in ("mean", "variance"):
            raise ModelError(
                f"the {goal} cannot be minimised under a variance limit: "
                f"minimise the mean or the variance, with a limit on the {goal}"
            )
        if (edge := self.edge(limits)) is None:
            return None
        most = tightest[0] / self.measures.spread**2 if tightest else np.inf
        if goal == "mean":
            return next(edge.entries(most), None)
        steadiest = edge.least_variance()
        return steadiest if steadiest.bound <= most else None

    def _repaired(self, missed: CheckedPolicy) -> CheckedPolicy:
        """Replace a policy that rounding left past a limit. Its bound stands, so the gap is true.

        Limits that nothing in reach keeps count as unattainable; the error does not claim a proof.
        """
        goal, limits, spread = missed.goal, missed.limits, self.measures.spread
        tried = [missed.evaluation]
        for substitutes in (self._under_tighter_limits(missed), self._at_higher_means(limits)):
            for substitute in substitutes:
                tried.append(substitute)
                if replace(missed, evaluation=substitute).proof.keeps_limits:
                    break
        figures = [each.metrics for each in tried]
        if (best := best_within(figures, goal, limits, spread)) is None:
            raise none_within(figures, limits, spread, "policy found in double precision")
        return replace(missed, evaluation=tried[best], solver_objective=None, notes=(REPAIRED,))

    def _under_tighter_limits(self, missed: CheckedPolicy) -> Iterator[Evaluation]:
        """Yield optima that leave ever more room for what the last one missed by."""
        limits, last = missed.limits, missed.evaluation
        for _ in range(_MOST_TIGHTENINGS):
            limits = tightened(limits, missed.limits, last.metrics)
            if (proven := self._prove(missed.goal, limits)) is None:
                return
            last = self._evaluated(proven.optimum)
            yield last

    def _at_higher_means(self, limits: Sequence[Limit]) -> Iterator[Evaluation]:
        """Yield the steadiest policy about each mean at which a variance limit may be kept."""
        tightest = _tightest_variance(limits)
        if tightest and (edge := self.edge(limits)):
            for entry in edge.entries(tightest[0] / self.measures.spread**2):
                yield self._evaluated(edge.vertex(entry.optimum.mean))
            yield self._evaluated(edge.least_variance().optimum)

    def _evaluated(self, optimum: Optimum) -> Evaluation:
        return Evaluation(self.measures, self._decisions(optimum))

    def _nearest(self, limit: Limit, sign: int, given: Sequence[Limit]) -> float | None:
        if limit.measure == "variance":
            proven = self._prove("variance", given) if sign > 0 else None
            return max(proven.optimum.variance, 0) * self.measures.spread**2 if proven else None
        weights, offset, size = self.measures.linear(metric_of(limit))
        best = self.solver.minimize(sign * weights, self.measures.rows(given))
        return offset + size * float(weights @ best.levels) if best else None

    @cached_property
    def _everywhere(self) -> RepairChooser:
        return RepairChooser(self.measures.space, everywhere=True)

    def _decisions(self, optimum: Optimum) -> Decisions:
        """Return the stationary policy with an optimum's occupation.

        The occupation says nothing of stocks that it all but never visits. They get the best
        choice at the optimum's prices, which is what keeps the long run optimal from there.
        """
        space = self.measures.space
        everywhere, shape = (
            np.arange(len(space.stocks)),
            (len(space.stocks), space.first_choice[-1]),
        )
        flows = sparse.csr_array(shape)
        for rule, flow in optimum.plan:
            flows += sparse.csr_array((flow @ space.transitions, (everywhere, rule)), shape=shape)
        rarest = np.argsort(flows.data)
        flows.data[rarest[np.cumsum(flows.data[rarest]) <= _NEGLIGIBLE_FLOW]] = 0
        best = self._everywhere.sweep(self.measures.table(optimum.weights), optimum.values).rule
        flows += sparse.csr_array((1.0 * (flows.sum(axis=1) == 0), (everywhere, best)), shape=shape)
        flows.eliminate_zeros()
        entries = flows.tocoo()
        stocks, choices = entries.row.astype(np.int64), entries.col.astype(np.int64)
        return Decisions(stocks, choices, entries.data / np.bincount(stocks, entries.data)[stocks])


def _solver_class(method: str) -> type[LinearSolver]:
    if method == "lp":
        from formulations.leveling.column_generation import ColumnGeneration

        return ColumnGeneration
    return PolicyIteration if method == "policy_iteration" else ValueIteration


def _tightest_variance(limits: Sequence[Limit]) -> tuple[float, str] | None:
    """Return the level and name of the lowest limit on the variance."""
    on_variance = (limit for limit in limits if limit.measure == "variance")
    return min(((x.at_most, x.name) for x in on_variance if x.at_most is not None), default=None)
