"""The paper's scheme (its section 4.3 and appendix): three nested loops on a table of levels.

For a trial threshold, it alternates a one-dimensional search for each level's wait (eq. 28) with
the Neumann series of the integral equation (eq. 32), in which the cost after repair lags by one
round, until V(Z) settles. Brent's method moves the threshold until leaving and repairing cost the
same there (eq. 27c). V runs straight between the levels, and their number doubles until the
objective changes by less than the tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from formulations.common.family import Deadline
from formulations.impulse.equations import Equations, RuleOnGrid, Zones
from formulations.impulse.grid import LevelGrid, with_edges
from formulations.impulse.improvement import iterate
from formulations.impulse.integral import SolvedRule, policy_of
from formulations.impulse.quadrature import Fineness
from formulations.impulse.refinement import recent_change, unsettled
from formulations.impulse.scales import ModelScales
from formulations.impulse.wait_search import scan_waits
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say

_MOST_CELLS = 1024  # bounds the time, as every round searches for a wait at each level
# The first table serves to find the range of the rest.
_CELLS = (32, 32, 64, 128, 256, 512, _MOST_CELLS)
_BEST_GAIN = 8  # twice the gain of 4 that halving the cells of a straight line should give
_SLACK_SHARE = 0.25  # of the tolerance, for the loops: the rest is for the table
_LEAST_DISCOUNTING = 0.05  # per cycle of repair: the rounds needed grow as one over this
_MOST_ROUNDS = 2_000  # several times what that least discounting needs
_GOLDEN = (math.sqrt(5) - 1) / 2
_BRACKET = 0.4  # in the logarithm of the wait: about two steps of the scan, each way
_LAST_TERM = 1e-3  # of the slack: small, since many more terms follow the last one summed
# The search for the threshold starts with a step of the table's range over these.
_COARSE_STEPS = 8  # with nothing to go by
_FINE_STEPS = 100  # from the last table's threshold, which is near
_THRESHOLD_MARGIN = 10  # places the threshold this much closer than the slack calls for


def optimise(scales: ModelScales, tolerance: float, deadline: Deadline) -> SolvedRule:
    """Find the best rule with one threshold."""
    _check_suited(scales)
    time_edges = scales.time_edges(scales.shortest, scales.longest)
    ends = scales.first_edges(scales.reach(2 * scales.period))[[0, -1]]
    loops = None
    objectives = []
    error = math.inf
    for step, cells in enumerate(_CELLS):
        edges = with_edges(scales.axis, scales.axis.divide(ends, cells), scales.landmarks, ends)
        grid = LevelGrid(scales.axis, edges, degree=1)
        equations = Equations(scales, grid, time_edges, Fineness(max(step, 1)))
        loops = _Loops(equations, tolerance, deadline, loops)
        priced = loops.match_values()

        objectives.append(priced.objective)
        # The second table has a narrower range than the first, and so gains more than later ones.
        best_gain = math.inf if step == 2 else _BEST_GAIN
        error = max(recent_change(objectives, best_gain), loops.slack * abs(priced.objective))
        if error <= tolerance * abs(priced.objective):
            return SolvedRule(policy_of(priced), priced, error, loops.rounds)

        if step == 0:
            _check_form(priced, tolerance, deadline)
            # Spend the finer tables on the levels below the threshold.
            past_threshold = np.searchsorted(edges, priced.zones.thresholds[0]) + 1
            top = edges[min(past_threshold, cells)]
            ends[1] = max(top, scales.reach(scales.shortest))
    raise unsettled(error / abs(objectives[-1]))


def _check_suited(scales: ModelScales) -> None:
    """Refuse a model that the scheme cannot solve, where a first look shows that."""
    if len(scales.model.repairs) > 1:
        raise ModelError(say("the nested scheme takes one repair method: use method='integral'"))
    if scales.model.must_repair:
        raise ModelError(
            say(
                "the nested scheme takes no forced repair or penalty at failure: "
                "use method='integral'"
            )
        )
    if math.isinf(scales.period):
        raise ModelError(
            say(
                "the nested scheme needs a threshold, but never inspecting may be best here: "
                "use method='integral'"
            )
        )
    if scales.period * scales.model.discount_rate < _LEAST_DISCOUNTING:
        raise ModelError(
            say(
                "the nested scheme settles too slowly with so little discounting between repairs: "
                "use method='integral'"
            )
        )


def _check_form(priced: RuleOnGrid, tolerance: float, deadline: Deadline) -> None:
    """Refuse a model in which a rule of another form does better: value matching cannot tell."""
    better = iterate(priced, tolerance, deadline).priced
    has_other_form = len(better.zones.thresholds) != 1 or np.isinf(better.waits).any()
    saving = priced.objective - better.objective
    if has_other_form and saving > tolerance * abs(priced.objective):
        raise ModelError(
            say(
                "the nested scheme looks for one threshold, and a rule of another form does better "
                "here: use method='integral'"
            )
        )


class _Loops:
    """The three loops on one table of levels, started from the last table's answer."""

    def __init__(
        self, equations: Equations, tolerance: float, deadline: Deadline, last: _Loops | None
    ) -> None:
        self.equations = equations
        self.slack = _SLACK_SHARE * tolerance
        self._deadline = deadline
        self.rounds: int = last.rounds if last else 0
        self._threshold: float | None = last._threshold if last else None  # along the axis
        self._values: Floats = np.full(len(equations.rows), equations.scales.typical_cost)
        if last:
            self._values = last.equations.grid.interpolate(last._values, equations.starts)
        # Any waits will do to start, as each round searches for them afresh.
        self._waits = np.full(len(equations.rows), equations.scales.period)

    def match_values(self) -> RuleOnGrid:
        """Subproblem 3: search for the threshold at which leaving and repairing cost the same."""
        from scipy.optimize import brentq

        mismatch = cache(self._mismatch)
        low, high = self._bracket(mismatch)
        # The objective is flat in the threshold at its best, hence the square root.
        precision = math.sqrt(self.slack) / _THRESHOLD_MARGIN
        self._threshold = brentq(mismatch, low, high, xtol=precision)
        return self.equations.price(self._zones(self._threshold), self._waits)

    def _bracket(self, mismatch: Callable[[float], float]) -> tuple[float, float]:
        """Return a position on the axis where leaving is cheaper, and one above where repair is."""
        grid = self.equations.grid
        ends = np.array([self.equations.model.fresh_levels[1], grid.edges[-1]])
        floor, ceiling = grid.axis.position(ends).tolist()
        if self._threshold is None:
            step = (ceiling - floor) / _COARSE_STEPS
            low = high = floor + step
        else:
            step = (ceiling - floor) / _FINE_STEPS
            low = high = self._threshold
        while mismatch(low) > 0 and low > floor:
            high = low
            low = max(low - step, floor)
            step *= 2
        while mismatch(high) <= 0 and high < ceiling:
            low = high
            high = min(high + step, ceiling)
            step *= 2
        if not mismatch(low) <= 0 < mismatch(high):
            raise ModelError(
                say(
                    "the nested scheme found no level at which leaving gives way to repair: "
                    "use method='integral'"
                )
            )
        return low, high

    def _zones(self, position: float) -> Zones:
        """Leave the asset below this position on the axis, and repair it above."""
        return Zones(self.equations.grid.axis.level(np.array([position])), np.array([0, 1]))

    def _mismatch(self, position: float) -> float:
        """Alternate subproblems 1 and 2, then return the cost of leaving less that of repair."""
        equations = self.equations
        zones = self._zones(position)
        restored = equations.fresh_nodes[1]
        for _ in range(_MOST_ROUNDS):
            self._deadline.check()
            self.rounds += 1
            before = self._values[restored]
            self._waits = self._search_waits(zones)
            self._values, renewal = self._neumann_series(zones)
            # Later changes shrink by the factor ``renewal``: all sum to this over (1 - renewal).
            change = abs(self._values[restored] - before)
            if change <= self.slack * (1 - renewal) * abs(before):
                leave, repair = equations.by_choice(self._values, zones.thresholds)[:, 0]
                return float(leave - repair)
        raise SolverError(say("the nested scheme did not settle: use method='integral'"))

    def _search_waits(self, zones: Zones) -> Floats:
        """Subproblem 1: improve the waits, for the levels up to the first past the threshold."""
        equations = self.equations
        waits = self._waits.copy()
        first_past = np.searchsorted(equations.starts, zones.thresholds[0])
        rows = equations.rows[: first_past + 1]
        centres = np.log(scan_waits(equations, self._values, zones)[rows])
        bounds = np.log([equations.shortest, equations.longest])
        cost_of = partial(equations.after_waiting, self._values, zones, rows)
        found, least = _golden_section(
            cost_of,
            np.clip(centres - _BRACKET, *bounds),
            np.clip(centres + _BRACKET, *bounds),
            math.sqrt(self.slack),
        )
        waits[rows] = np.where(least < cost_of(waits[rows]), found, waits[rows])
        return waits

    def _neumann_series(self, zones: Zones) -> tuple[Floats, float]:
        """Subproblem 2: sum V = f + K f + K K f + ..., with the cost after repair held as it was.

        Also return the discount on the next repair, which sets the pace of the rounds.
        """
        kernel, parts, landed = self.equations.linear_system(zones, self._waits)
        restored = self.equations.fresh_nodes[1]
        # Move each row's discounted chance of a repair out of K, and its cost to come into f.
        repaired = landed.expected(zones.at(landed.levels).astype(float))
        kernel[:, restored] -= repaired
        known_costs = parts.sum(axis=1) + repaired * self._values[restored]
        # Two series are summed at once, as [row][series]: the costs, and the chances of repair.
        term = np.stack([known_costs, repaired], axis=1)
        total = term.copy()
        while (np.abs(term) > _LAST_TERM * self.slack * np.abs(total)).any():
            self._deadline.check()
            term = kernel @ term
            total += term
        return total[:, 0], float(total[restored, 1])


def _golden_section(
    cost_of: Callable[[Floats], Floats], low: Floats, high: Floats, width: float
) -> tuple[Floats, Floats]:
    """Minimise over the logarithm of every wait at once; return the waits and their costs."""
    kept = high - _GOLDEN * (high - low)
    least = cost_of(np.exp(kept))
    while (high - low).max() > width:
        trial = low + high - kept  # the mirror image of the point kept
        costs = cost_of(np.exp(trial))
        is_better = costs < least
        kept, dropped = np.where(is_better, [trial, kept], [kept, trial])
        # The worse point becomes the end on its side.
        low, high = np.where(dropped < kept, [dropped, high], [low, dropped])
        least = np.minimum(costs, least)
    return np.exp(kept), least
