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
from formulations.impulse.improvement import iterate, scan_waits
from formulations.impulse.integral import SolvedRule, policy_of, recent_change, unsettled
from formulations.impulse.quadrature import Fineness
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, SolverError

_CELLS = (32, 32, 64, 128, 256, 512, 1024)
_MOST_ROUNDS = 2_000
_GOLDEN = (math.sqrt(5) - 1) / 2
_BRACKET = 0.4
_LEAST_DISCOUNTING = 0.05


def optimise(scales: ModelScales, tolerance: float, deadline: Deadline) -> SolvedRule:
    """Find the best rule with one threshold."""
    if len(scales.model.repairs) > 1:
        raise _unsuited("takes one repair method")
    if scales.model.must_repair:
        raise _unsuited("takes no forced repair or penalty at failure")
    if math.isinf(scales.period):
        raise _unsuited("needs a threshold, but never inspecting may be best here")
    if scales.period * scales.model.discount_rate < _LEAST_DISCOUNTING:
        raise _unsuited("settles too slowly with so little discounting between repairs")
    times = scales.time_edges(scales.shortest, scales.longest)
    ends = scales.first_edges(scales.reach(2 * scales.period))[[0, -1]]
    loops, objectives, error = None, [], math.inf
    for step, cells in enumerate(_CELLS):
        edges = with_edges(scales.axis, scales.axis.divide(ends, cells), scales.landmarks, ends)
        equations = Equations(
            scales, LevelGrid(scales.axis, edges, 1), times, Fineness(max(step, 1))
        )
        loops = _Loops(equations, tolerance, deadline, loops)
        priced = loops.match_values()
        objectives.append(priced.objective)
        # The second table has a narrower range than the first, and so gains more than later ones.
        error = recent_change(objectives, math.inf if step == 2 else 8)
        error = max(error, loops.slack * abs(priced.objective))
        if error <= tolerance * abs(priced.objective):
            return SolvedRule(policy_of(priced), priced, error, loops.rounds)
        if not step:
            _check_form(priced, tolerance, deadline)
            # Spend the finer tables on the levels below the threshold.
            ends[1] = edges[min(np.searchsorted(edges, priced.zones.thresholds[0]) + 1, cells)]
            ends[1] = max(ends[1], scales.reach(scales.shortest))
    raise unsettled(error / abs(objectives[-1]))


def _check_form(priced: RuleOnGrid, tolerance: float, deadline: Deadline) -> None:
    """Refuse a model in which a rule of another form does better: value matching cannot tell."""
    better = iterate(priced, tolerance, deadline)[0]
    has_other_form = len(better.zones.thresholds) != 1 or np.isinf(better.waits).any()
    if has_other_form and priced.objective - better.objective > tolerance * abs(priced.objective):
        raise _unsuited("looks for one threshold, and a rule of another form does better here")


class _Loops:
    """The three loops on one table of levels, started from the last table's answer."""

    def __init__(
        self, equations: Equations, tolerance: float, deadline: Deadline, last: _Loops | None
    ) -> None:
        self.equations, self.slack, self._deadline = equations, tolerance / 4, deadline
        self.rounds: int = last.rounds if last else 0
        self._threshold: float | None = last._threshold if last else None
        self._values: Floats = np.full(len(equations.rows), equations.scales.scale)
        if last:
            self._values = last.equations.grid.interpolate(last._values, equations.starts)
        self._waits = np.full(len(equations.rows), equations.scales.period)

    def match_values(self) -> RuleOnGrid:
        """Subproblem 3: search for the threshold at which leaving and repairing cost the same."""
        from scipy.optimize import brentq

        axis, mismatch = self.equations.grid.axis, cache(self._mismatch)
        ends = np.array([self.equations.model.fresh_levels[1], self.equations.grid.edges[-1]])
        floor, ceiling = axis.position(ends).tolist()
        step = (ceiling - floor) / (100 if self._threshold is not None else 8)
        low = high = floor + step if self._threshold is None else self._threshold
        while mismatch(low) > 0 and low > floor:
            low, high, step = max(low - step, floor), low, 2 * step
        while mismatch(high) <= 0 and high < ceiling:
            low, high, step = high, min(high + step, ceiling), 2 * step
        if not mismatch(low) <= 0 < mismatch(high):
            raise _unsuited("found no level at which leaving gives way to repair")
        # The objective is flat in the threshold at its best, hence the square root.
        self._threshold = brentq(mismatch, low, high, xtol=math.sqrt(self.slack) / 10)
        return self.equations.price(self._zones(self._threshold), self._waits)

    def _zones(self, position: float) -> Zones:
        return Zones(self.equations.grid.axis.level(np.array([position])), np.array([0, 1]))

    def _mismatch(self, position: float) -> float:
        """Alternate subproblems 1 and 2, then return the cost of leaving less that of repair."""
        equations, zones = self.equations, self._zones(position)
        restored = equations.fresh_nodes[1]
        for _ in range(_MOST_ROUNDS):
            self._deadline.check()
            self.rounds += 1
            before = self._values[restored]
            self._waits = self._search_waits(zones)
            self._values, renewal = self._neumann_series(zones)
            if abs(self._values[restored] - before) <= self.slack * (1 - renewal) * abs(before):
                leave, repair = equations.by_choice(self._values, zones.thresholds)[:, 0]
                return float(leave - repair)
        raise SolverError("the nested scheme did not settle: use method='integral'")

    def _search_waits(self, zones: Zones) -> Floats:
        """Subproblem 1, for the levels up to the first past the threshold."""
        equations, waits = self.equations, self._waits.copy()
        rows = equations.rows[: np.searchsorted(equations.starts, zones.thresholds[0]) + 1]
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
        """Subproblem 2. Also return the discount on the next repair, the pace of the rounds."""
        kernel, parts, landed = self.equations.linear_system(zones, self._waits)
        restored = self.equations.fresh_nodes[1]
        repaired = landed.expected(zones.at(landed.levels).astype(float))
        kernel[:, restored] -= repaired
        term = np.stack([parts.sum(axis=1) + repaired * self._values[restored], repaired], axis=1)
        total = term.copy()
        while (np.abs(term) > 1e-3 * self.slack * np.abs(total)).any():
            self._deadline.check()
            total += (term := kernel @ term)
        return total[:, 0], float(total[restored, 1])


def _golden_section(
    cost_of: Callable[[Floats], Floats], low: Floats, high: Floats, width: float
) -> tuple[Floats, Floats]:
    """Minimise over the logarithm of every wait at once; return the waits and their costs."""
    kept = high - _GOLDEN * (high - low)
    least = cost_of(np.exp(kept))
    while (high - low).max() > width:
        trial = low + high - kept
        costs = cost_of(np.exp(trial))
        is_better = costs < least
        kept, dropped = np.where(is_better, [trial, kept], [kept, trial])
        low, high = np.where(dropped < kept, [dropped, high], [low, dropped])
        least = np.minimum(costs, least)
    return np.exp(kept), least


def _unsuited(why: str) -> ModelError:
    return ModelError(f"the nested scheme {why}: use method='integral'")
