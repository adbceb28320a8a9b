"""The best policy under declared limits: find its occupation, read off the policy, and check it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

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
from formulations.leveling.variance import LowerEdge, Proven, TiedEdge
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, blame
from mdp_models.core.notes import REPAIRED, Note, worded
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.space import Decisions, StockSpace

# The rarest flows, up to this total, are of the size of rounding and say nothing of the policy.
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
    notes: tuple[Note, ...] = ()

    @cached_property
    def proof(self) -> Proof:
        metrics = self.evaluation.metrics
        spread = self.evaluation.measures.spread
        size = size_of(self.goal, metrics[self.goal], spread)
        return Proof(metrics[self.goal], self.bound, size, violation(metrics, self.limits, spread))

    def result(self, method: str, solved_by: tuple[str, ...], notes: Sequence[Note]) -> Result:
        figures = self.evaluation.certificate
        certificate = self.proof.certificate(
            flow_residual=figures.flow_residual,
            dropped_probability=figures.dropped_probability,
            notes=worded(*self.notes, *notes),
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
            raise ModelError(say("the variance can be limited only from above: drop at_least"))
        self.request = request
        self.measures = Measures(StockSpace(model), budgets_of(request.limits))
        self.solver = _solver_class(request.method)(self.measures, request.deadline)

    def solve(self, goal: str, limits: Sequence[Limit]) -> CheckedPolicy:
        """Return the best policy, or raise InfeasibleError with the best attainable level."""
        proven = self._prove(goal, limits)
        if proven is None:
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
        measures = self.measures
        if goal == "variance":
            offset = 0.0
            size = measures.spread**2
            level = proven.optimum.variance
        else:
            weights, offset, size = measures.linear(goal)
            level = float(weights @ proven.optimum.levels)
        is_by_highs = self.request.method == "lp" and not self.solver.fallback_notes
        answer = CheckedPolicy(
            evaluation=self._evaluated(proven.optimum),
            goal=goal,
            limits=limits,
            bound=offset + size * proven.bound,
            shadow_prices=self._shadow_prices(proven, limits, size),
            solver_objective=offset + size * level if is_by_highs else None,
        )
        return answer if answer.proof.keeps_limits else self._repaired(answer)

    def result(self, answer: CheckedPolicy, notes: Sequence[Note] = ()) -> Result:
        """Report an answer, with the work done so far."""
        fallback_notes = self.solver.fallback_notes
        solved_by = self.request.solved_by(bool(fallback_notes))
        result = answer.result(self.request.method, solved_by, [*notes, *fallback_notes])
        effort = self.solver.effort
        return replace(result, iterations=effort.iterations, timings=dict(effort.timings))

    def _shadow_prices(
        self, proven: Proven, limits: Sequence[Limit], size: float
    ) -> dict[str, float]:
        """Return d goal / d limit in the user's units. ``size`` is the solvers' unit of goal."""
        rows = self.measures.rows(limits)
        prices = dict.fromkeys((limit.name for limit in limits), 0.0)
        for name, slope, price in zip(rows.names, rows.slopes, proven.prices, strict=True):
            prices[name] -= size * price * slope
        tightest = _tightest_variance(limits)
        if tightest:
            prices[tightest.name] = size * proven.variance_price / self.measures.spread**2
        return prices

    def _prove(self, goal: str, limits: Sequence[Limit]) -> Proven | None:
        """Return the optimum with its bound, in the solvers' units, or None if there is none."""
        tightest = _tightest_variance(limits)
        if goal not in ("mean", "variance"):
            if tightest:
                raise ModelError(
                    say(
                        "the {goal} cannot be minimised under a variance limit: "
                        "minimise the mean or the variance, with a limit on the {goal}",
                        goal=goal,
                    )
                )
            objective = self.measures.linear(goal).weights
            best = self.solver.minimize(objective, self.measures.rows(limits))
            if best is None:
                return None
            return Proven(self._steadiest_tie(goal, limits, best), best.bound, best.prices)
        edge = self.edge(limits)
        if edge is None:
            return None
        most_variance = tightest.at_most / self.measures.spread**2 if tightest else np.inf
        if goal == "mean":
            return next(edge.entries(most_variance), None)
        steadiest = edge.least_variance()
        return steadiest if steadiest.bound <= most_variance else None

    def _steadiest_tie(self, goal: str, limits: Sequence[Limit], best: Optimum) -> Optimum:
        """Return the steadiest policy that is proven to tie in the risk or an overrun."""
        edge = self.edge(limits)
        tie = TiedEdge(edge, goal, best).steadiest() if edge else best
        if tie is best:
            return best
        # A chance near zero is proven more finely than the solvers can tell a tie.
        checked = CheckedPolicy(self._evaluated(tie), goal, limits, best.bound, {})
        return tie if checked.proof.is_optimal else best

    def _repaired(self, missed: CheckedPolicy) -> CheckedPolicy:
        """Replace a policy that rounding left past a limit. Its bound stands, so the gap is true.

        Limits that nothing in reach keeps count as unattainable; the error does not claim a proof.
        """
        limits = missed.limits
        spread = self.measures.spread
        tried = [missed.evaluation]
        # Follow each of two searches as far as its first policy that keeps the limits.
        for substitutes in (self._under_tighter_limits(missed), self._at_higher_means(limits)):
            for substitute in substitutes:
                tried.append(substitute)
                if replace(missed, evaluation=substitute).proof.keeps_limits:
                    break
        figures = [each.metrics for each in tried]
        best = best_within(figures, missed.goal, limits, spread)
        if best is None:
            raise none_within(figures, limits, spread, term("policy found in double precision"))
        return replace(missed, evaluation=tried[best], solver_objective=None, notes=(REPAIRED,))

    def _under_tighter_limits(self, missed: CheckedPolicy) -> Iterator[Evaluation]:
        """Yield optima that leave ever more room for what the last one missed by."""
        limits = missed.limits
        last = missed.evaluation
        for _ in range(_MOST_TIGHTENINGS):
            limits = tightened(limits, missed.limits, last.metrics)
            proven = self._prove(missed.goal, limits)
            if proven is None:
                return
            last = self._evaluated(proven.optimum)
            yield last

    def _at_higher_means(self, limits: Sequence[Limit]) -> Iterator[Evaluation]:
        """Yield the steadiest policy about each mean at which a variance limit may be kept."""
        tightest = _tightest_variance(limits)
        if tightest is None:
            return
        edge = self.edge(limits)
        if edge is None:
            return
        for entry in edge.entries(tightest.at_most / self.measures.spread**2):
            yield self._evaluated(edge.vertex(entry.optimum.mean))
        yield self._evaluated(edge.least_variance().optimum)

    def _evaluated(self, optimum: Optimum) -> Evaluation:
        return Evaluation(self.measures, self._decisions(optimum))

    def _nearest(self, limit: Limit, sign: int, given: Sequence[Limit]) -> float | None:
        """Return the least (sign 1) or greatest level of a limit's measure, under others."""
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
        every_stock = np.arange(len(space.stocks))
        shape = len(space.stocks), space.first_choice[-1]
        flows = sparse.csr_array(shape)  # how often each stock takes each choice
        for rule, remainder_flow in optimum.plan:
            stock_flow = remainder_flow @ space.transitions
            flows += sparse.csr_array((stock_flow, (every_stock, rule)), shape=shape)

        rarest_first = np.argsort(flows.data)
        is_negligible = np.cumsum(flows.data[rarest_first]) <= _NEGLIGIBLE_FLOW
        flows.data[rarest_first[is_negligible]] = 0

        best = self._everywhere.sweep(self.measures.table(optimum.weights), optimum.values).rule
        is_unvisited = flows.sum(axis=1) == 0
        flows += sparse.csr_array((is_unvisited.astype(float), (every_stock, best)), shape=shape)
        flows.eliminate_zeros()
        entries = flows.tocoo()
        stocks = entries.row.astype(np.int64)
        choices = entries.col.astype(np.int64)
        visits = np.bincount(stocks, entries.data)
        return Decisions(stocks, choices, entries.data / visits[stocks])


def _solver_class(method: str) -> type[LinearSolver]:
    if method == "lp":
        from formulations.leveling.column_generation import ColumnGeneration

        return ColumnGeneration
    return PolicyIteration if method == "policy_iteration" else ValueIteration


class _VarianceCap(NamedTuple):
    at_most: float
    name: str


def _tightest_variance(limits: Sequence[Limit]) -> _VarianceCap | None:
    """Return the lowest limit on the variance, if there is any."""
    caps = [
        _VarianceCap(limit.upper, limit.name)
        for limit in limits
        if limit.measure == "variance" and limit.upper is not None
    ]
    return min(caps, default=None)
