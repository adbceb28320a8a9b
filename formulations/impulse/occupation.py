"""The discretised occupation LP, on the shared discrete solvers.

Each round divides the cells that matter most, and offers each level waits close to its last best.
The LP's policy is lifted to a rule over all levels, and that rule is priced by the integral
equation: the figures reported are the rule's own. The LP's limits are moved by the error that this
shows, until the rule itself meets them as declared. Rounds stop when the LP's optimum has settled
and the rule's cost is within the tolerance of a dual bound, which the LP has no part in.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from formulations.common import progress
from formulations.common.family import Request
from formulations.discrete.optimum import OptionSolver
from formulations.impulse import limited
from formulations.impulse.duality import best_dual
from formulations.impulse.integral import TOLERANCE, SolvedRule, UnsettledError, price_policy
from formulations.impulse.lifting import lift
from formulations.impulse.lowering import Lowered, lower
from formulations.impulse.mesh import Mesh, inspecting_start
from formulations.impulse.scales import ModelScales
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.limits import Limit
from mdp_models.core.outcome import Option, Outcome
from mdp_models.impulse.policy import LEAVE, ImpulsePolicy

_MOST_ROUNDS = 10
_MOST_LEVELS = 600
_MOST_CORRECTIONS = 6
_ROOM = 1e-3  # around a level that a grid only just attains, so that its LP is not degenerate


def optimise(scales: ModelScales, request: Request, tolerance: float) -> SolvedRule:
    """Find the best rule that meets the request's limits, or the best that the finest grid has."""
    mesh, best, dual = Mesh.first(scales), None, None
    optima: list[tuple[float, float]] = []
    iterations, is_last, is_attainable = 0, False, False
    while not is_last:
        progress.report(f"grid {len(optima) + 1}")
        program = _MeshProgram(lower(scales, mesh.levels, mesh.waits), request, tolerance)
        try:
            outcome = program.solve(request.limits)
        except InfeasibleError as refusal:
            # A coarse grid cannot show that no rule keeps the limits: a finer one may.
            if not is_attainable:
                limited.check_attainable(scales, request, tolerance)
            is_attainable, outcome = True, program.nearest(request.limits, refusal)
        optima.append((outcome.objective, inspecting_start(program.lowered, outcome)[1]))
        error, mesh = _grid_error(optima, mesh), mesh.refined(program.lowered, outcome)
        is_last = len(optima) == _MOST_ROUNDS or len(mesh.levels) > _MOST_LEVELS
        if (error <= tolerance or is_last) and (answer := program.within_limits(outcome)):
            cost = answer.priced.objective
            # Prices that make some cost negative leave only the grid's own estimate.
            with suppress(ModelError, UnsettledError):
                dual = dual or best_dual(
                    scales.model, request, answer.shadow_prices, tolerance / 10
                )
            distance = max(error * abs(cost), abs(cost - outcome.objective))
            answer = replace(
                answer,
                error=answer.error + (abs(cost - dual.bound) if dual else distance),
                shadow_prices=dual.shadow_prices if dual else answer.shadow_prices,
                grid_certificate=outcome.certificate,
            )
            best = answer if best is None or answer.error < best.error else best
            is_last = is_last or best.error <= tolerance * abs(cost)
        iterations += program.iterations
    if best is None:
        raise _no_rule()
    return replace(best, iterations=iterations)


def _no_rule() -> UnsettledError:
    return UnsettledError(
        "the LP's finest grid gave no rule that meets the tolerance and the limits: raise "
        "tolerance, or use method='integral'"
    )


def _grid_error(optima: list[tuple[float, float]], mesh: Mesh) -> float:
    """Estimate the relative error from each round's optimum, and its best rule that inspects."""
    if len(optima) < 3:
        return math.inf
    (optimum, rival), changes = optima[-1], np.abs(np.diff(optima[-3:], axis=0))
    (before, _), (last, of_rival) = changes
    # If the LP never inspects, its optimum stands still while inspecting may yet win.
    unsettled_by = max(last, before / 4, of_rival - abs(rival - optimum))
    from_waits_not_offered = mesh.spacing**2 / 8 * (optimum != 0)
    return max(unsettled_by / (abs(optimum) or 1), from_waits_not_offered)


class _MeshProgram:
    """The LP of one table of levels and waits."""

    def __init__(self, lowered: Lowered, request: Request, tolerance: float) -> None:
        self.lowered, self._request, self._tolerance = lowered, request, tolerance
        self._optimizer = OptionSolver([Option(lowered.mdp)], replace(request, policy="randomized"))
        self.iterations = 0

    def solve(self, limits: Sequence[Limit]) -> Outcome:
        solution = self._optimizer.solve(limits)
        self.iterations += solution.iterations
        return solution.best

    def nearest(self, limits: Sequence[Limit], refusal: InfeasibleError) -> Outcome:
        """Solve with each limit that this grid cannot keep moved to a level that it can."""
        for _ in range(len(limits)):
            if (level := refusal.best_attainable) is None:
                break
            limits = [_widened(x, level) if x.name == refusal.constraint else x for x in limits]
            try:
                return self.solve(limits)
            except InfeasibleError as further:
                refusal = further
        raise _no_rule() from refusal

    def within_limits(self, outcome: Outcome) -> SolvedRule | None:
        """Return the lifted rule, once it meets every limit and is close to those that bind."""
        request, met = self._request, None
        for attempt in range(_MOST_CORRECTIONS):
            policy = lift(self.lowered, outcome)
            if (
                set(policy.actions) == {LEAVE}
                and not request.limits
                and not self.lowered.scales.diverges
            ):
                policy = ImpulsePolicy(intervals=math.inf)  # No finding would change anything.
            try:
                answer = self._priced(policy)
            except (ModelError, UnsettledError):  # A finer grid may give a rule that can be priced.
                return met
            measures, errors = answer.priced.measures(), answer.measure_errors()
            margin = self._tolerance / 20 * 1.3**attempt
            slacks = {x: _slack(x, measures[x.measure], errors[x.measure]) for x in request.limits}
            if all(slack >= 0 for slack in slacks.values()):
                met = replace(answer, shadow_prices=outcome.shadow_prices)
                if all(
                    slack <= 4 * margin + _share(x, errors) or not outcome.shadow_prices[x.name]
                    for x, slack in slacks.items()
                ):
                    break
            moved = [
                _moved(each, outcome.measures, measures, margin + _share(each, errors))
                for each in request.limits
            ]
            try:
                outcome = self.solve(moved)
            except InfeasibleError:
                break
        return met

    def _priced(self, policy: ImpulsePolicy) -> SolvedRule:
        """Price a rule. If it seems to keep the limits, make sure as ``evaluate`` would."""
        scales, limits, deadline = self.lowered.scales, self._request.limits, self._request.deadline
        rough, loosest = self._tolerance / 20, self._tolerance / 2
        answer = price_policy(scales, policy, rough, deadline, spare=loosest / rough)
        if not limits or rough <= TOLERANCE:
            return answer
        measures = answer.priced.measures()
        if any(_slack(each, measures[each.measure]) < 0 for each in limits):
            return answer
        return price_policy(scales, policy, TOLERANCE, deadline, spare=loosest / TOLERANCE)


def _slack(limit: Limit, level: float, error: float = 0.0) -> float:
    """Return the room that is surely left under a limit, as a share of it."""
    return min((sign * (at - level) - error) / (abs(at) or 1) for sign, at in limit.sides())


def _share(limit: Limit, errors: Mapping[str, float]) -> float:
    """Return the error of a limit's measure, as a share of the limit."""
    return errors[limit.measure] / (max(abs(at) for _, at in limit.sides()) or 1)


def _widened(limit: Limit, level: float) -> Limit:
    """Return the limit, loosened to take in a level."""
    room = _ROOM * abs(level)
    return limit.moved(
        {sign: sign * max(sign * at, sign * level + room) for sign, at in limit.sides()}
    )


def _moved(
    limit: Limit, on_grid: Mapping[str, float], exact: Mapping[str, float], margin: float
) -> Limit:
    """Shift a limit by the grid's error in its measure, and tighten it by a margin."""
    seen, true = on_grid[limit.measure], exact[limit.measure]
    ratio = seen / true if seen * true > 0 else 1.0
    sides = {sign: (bound - sign * margin * abs(bound)) * ratio for sign, bound in limit.sides()}
    return Limit(limit.measure, sides.get(1), sides.get(-1), limit.name)
