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
from dataclasses import replace
from typing import NamedTuple

from formulations.common import progress
from formulations.common.family import Request
from formulations.discrete.optimum import OptionSolver
from formulations.impulse import limited
from formulations.impulse.charging import SPARE
from formulations.impulse.duality import Dual, best_dual
from formulations.impulse.integral import TOLERANCE, SolvedRule, UnsettledError, price_policy
from formulations.impulse.lifting import lift
from formulations.impulse.lowering import Lowered, lower
from formulations.impulse.mesh import Mesh, inspecting_start
from formulations.impulse.scales import ModelScales
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.outcome import Option, Outcome
from mdp_models.impulse.policy import LEAVE, ImpulsePolicy

_MOST_ROUNDS = 10  # By then the waits on offer are under 0.1% apart.
_MOST_LEVELS = 600  # The transitions are dense, so the LP grows as the square of this.
_MOST_CORRECTIONS = 6  # of the limits on one grid; after that, a finer grid is the better hope
_ROUNDS_TO_JUDGE = 3  # These give two changes, as one alone may be small by chance.
_ERROR_FALL = 4  # Halving the cells should quarter the error.
# Each of these is the tolerance divided by so much, to leave most of it for the grid's own error.
_DUAL_FINER = 10  # for the solves behind the dual bound
_PRICING_FINER = 20  # for pricing a lifted rule
_MARGIN_FINER = 20  # for the first margin inside each limit
_MARGIN_GROWTH = 1.3  # Each correction aims further inside the limits than the last did.
_CLOSE_MARGINS = 4  # Slack of this many first margins is a fifth of the tolerance: close enough.
_ROOM = 1e-3  # around a level that a grid only just attains, so that its LP is not degenerate


class _RoundCosts(NamedTuple):
    """The LP's optimum on one grid, and the cost there of the best rule that inspects."""

    optimum: float
    inspecting: float


def optimise(scales: ModelScales, request: Request, tolerance: float) -> SolvedRule:
    """Find the best rule that meets the request's limits, or the best that the finest grid has."""
    mesh = Mesh.first(scales)
    rounds: list[_RoundCosts] = []
    best: SolvedRule | None = None
    dual: Dual | None = None
    iterations = 0
    has_checked_attainable = False
    while True:
        progress.report(say("grid {number}", number=len(rounds) + 1))
        program = _MeshProgram(lower(scales, mesh.levels, mesh.waits), request, tolerance)
        try:
            outcome = program.solve(request.limits)
        except InfeasibleError as refusal:
            # A coarse grid cannot show that no rule keeps the limits: a finer one may.
            if not has_checked_attainable:
                limited.check_attainable(scales, request, tolerance)
                has_checked_attainable = True
            outcome = program.nearest(request.limits, refusal)
        _, inspecting_cost = inspecting_start(program.lowered, outcome)
        rounds.append(_RoundCosts(outcome.objective, inspecting_cost))
        grid_error = _grid_error(rounds, mesh)
        next_mesh = mesh.refined(program.lowered, outcome)
        is_finest = len(rounds) == _MOST_ROUNDS or len(next_mesh.levels) > _MOST_LEVELS

        has_settled = grid_error <= tolerance
        rule = program.lift_to_rule(outcome) if has_settled or is_finest else None
        is_close_enough = False
        if rule is not None:
            if dual is None:  # The bound does not depend on the grid, so it is found only once.
                dual = _dual_bound(scales, request, rule, tolerance)
            rule = _with_distance_to_optimum(rule, outcome, dual, grid_error)
            if best is None or rule.error < best.error:
                best = rule
            is_close_enough = best.error <= tolerance * abs(rule.priced.objective)
        iterations += program.iterations
        if is_close_enough or is_finest:
            break
        mesh = next_mesh
    if best is None:
        raise _no_rule()
    return replace(best, iterations=iterations)


def _dual_bound(
    scales: ModelScales, request: Request, rule: SolvedRule, tolerance: float
) -> Dual | None:
    """Bound every rule's cost, starting from one rule's prices. Return None if that fails.

    The bound solves the model with its limits charged at those prices. That model is refused if
    a price makes some cost negative, and it may not settle on any grid.
    """
    try:
        return best_dual(scales.model, request, rule.shadow_prices, tolerance / _DUAL_FINER)
    except (ModelError, UnsettledError):
        return None


def _with_distance_to_optimum(
    answer: SolvedRule, outcome: Outcome, dual: Dual | None, grid_error: float
) -> SolvedRule:
    """Add to a rule's error how far from the best it may be: by the dual bound, if there is one."""
    cost = answer.priced.objective
    if dual is None:
        distance = max(grid_error * abs(cost), abs(cost - outcome.objective))
        prices = answer.shadow_prices
    else:
        distance = abs(cost - dual.bound)
        prices = dual.shadow_prices
    return replace(
        answer,
        error=answer.error + distance,
        shadow_prices=prices,
        grid_certificate=outcome.certificate,
    )


def _no_rule() -> UnsettledError:
    return UnsettledError(
        say(
            "the LP's finest grid gave no rule that meets the tolerance and the limits: raise "
            "tolerance, or use method='integral'"
        )
    )


def _grid_error(rounds: list[_RoundCosts], mesh: Mesh) -> float:
    """Estimate the relative error of the last round's optimum, from how the rounds have moved."""
    if len(rounds) < _ROUNDS_TO_JUDGE:
        return math.inf
    earlier, previous, last = rounds[-_ROUNDS_TO_JUDGE:]
    last_change = abs(last.optimum - previous.optimum)
    expected_change = abs(previous.optimum - earlier.optimum) / _ERROR_FALL
    # If the LP never inspects, its optimum stands still while inspecting may yet win.
    inspecting_change = abs(last.inspecting - previous.inspecting)
    may_overtake_by = inspecting_change - abs(last.inspecting - last.optimum)
    unsettled_by = max(last_change, expected_change, may_overtake_by)
    if last.optimum == 0:
        return unsettled_by
    # The best wait is within half a spacing of one on offer, and costs are flat near the best:
    # missing it loses about (spacing / 2) ** 2 / 2 of the cost.
    from_waits_not_offered = mesh.spacing**2 / 8
    return max(unsettled_by / abs(last.optimum), from_waits_not_offered)


class _MeshProgram:
    """The LP of one table of levels and waits."""

    def __init__(self, lowered: Lowered, request: Request, tolerance: float) -> None:
        self.lowered = lowered
        self._request = request
        self._tolerance = tolerance
        self._solver = OptionSolver([Option(lowered.mdp)], replace(request, policy="randomized"))
        self.iterations = 0

    def solve(self, limits: Sequence[Limit]) -> Outcome:
        solution = self._solver.solve(limits)
        self.iterations += solution.iterations
        return solution.best

    def nearest(self, limits: Sequence[Limit], refusal: InfeasibleError) -> Outcome:
        """Solve with each limit that this grid cannot keep moved to a level that it can."""
        for _ in range(len(limits)):
            level = refusal.best_attainable
            if level is None:
                break
            limits = [_widened(x, level) if x.name == refusal.constraint else x for x in limits]
            try:
                return self.solve(limits)
            except InfeasibleError as further:
                refusal = further
        raise _no_rule() from refusal

    def lift_to_rule(self, outcome: Outcome) -> SolvedRule | None:
        """Return the lifted rule, once it meets every limit and is close to those that bind."""
        limits = self._request.limits
        met = None
        for attempt in range(_MOST_CORRECTIONS):
            policy = self._lifted(outcome)
            try:
                answer = self._priced(policy)
            except (ModelError, UnsettledError):  # A finer grid may give a rule that can be priced.
                return met
            measures = answer.priced.measures()
            errors = answer.measure_errors()
            margin = self._tolerance / _MARGIN_FINER * _MARGIN_GROWTH**attempt
            slacks = {x: _slack(x, measures[x.measure], errors[x.measure]) for x in limits}
            if all(slack >= 0 for slack in slacks.values()):
                met = replace(answer, shadow_prices=outcome.shadow_prices)
                binding = [x for x in limits if outcome.shadow_prices[x.name]]
                close = _CLOSE_MARGINS * margin
                if all(slacks[x] <= close + _error_share(x, errors) for x in binding):
                    break
            moved = [
                _moved(each, outcome.measures, measures, margin + _error_share(each, errors))
                for each in limits
            ]
            try:
                outcome = self.solve(moved)
            except InfeasibleError:
                break
        return met

    def _lifted(self, outcome: Outcome) -> ImpulsePolicy:
        policy = lift(self.lowered, outcome)
        never_repairs = set(policy.actions) == {LEAVE}
        if never_repairs and not self._request.limits and not self.lowered.scales.diverges:
            return ImpulsePolicy(intervals=math.inf)  # No finding would change anything.
        return policy

    def _priced(self, policy: ImpulsePolicy) -> SolvedRule:
        """Price a rule. If it seems to keep the limits, make sure as ``evaluate`` would."""
        scales = self.lowered.scales
        limits = self._request.limits
        deadline = self._request.deadline
        rough = self._tolerance / _PRICING_FINER
        # Waits in steps make a rule hard to price. That widens its error, and does not void it.
        loosest = self._tolerance * SPARE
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


def _error_share(limit: Limit, errors: Mapping[str, float]) -> float:
    """Return the error of a limit's measure, as a share of the limit."""
    return errors[limit.measure] / (max(abs(at) for _, at in limit.sides()) or 1)


def _widened(limit: Limit, level: float) -> Limit:
    """Return the limit, loosened to take in a level."""
    room = _ROOM * abs(level)
    sides = {}
    for sign, bound in limit.sides():  # The sign is 1 for at_most, and -1 for at_least.
        sides[sign] = sign * max(sign * bound, sign * level + room)
    return limit.moved(sides)


def _moved(
    limit: Limit, on_grid: Mapping[str, float], exact: Mapping[str, float], margin: float
) -> Limit:
    """Shift a limit by the grid's error in its measure, and tighten it by a margin."""
    seen = on_grid[limit.measure]
    true = exact[limit.measure]
    ratio = seen / true if seen * true > 0 else 1.0
    sides = {sign: (bound - sign * margin * abs(bound)) * ratio for sign, bound in limit.sides()}
    return Limit(limit.measure, sides.get(1), sides.get(-1), limit.name)
