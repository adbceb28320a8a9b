"""The Fredholm system on one grid, and the cost of a rule by collocation.

V(z) is the cost to come after the action at level z, and W(y) the cost on finding level y:

    V(z) = C(z, tau(z)) + exp(-rho tau(z)) (I + E W(level after tau(z) from z)),
    W(y) = V(y) where the rule leaves, and F_m(y) + V(Z_m) where it repairs by method m.

V is a piecewise polynomial, and the first equation is imposed at its nodes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulations.impulse.grid import LevelGrid
from formulations.impulse.quadrature import Fineness, Landing, landing
from formulations.impulse.running import RunningCost, TimePast
from formulations.impulse.scales import ModelScales
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.impulse import ImpulseModel, ImpulsePolicy
from mdp_models.impulse.policy import LEAVE, Draws

COSTS = ("user_cost", "inspection_cost", "repair_cost")
_UNBOUNDED = 1e250


@dataclass(frozen=True, eq=False)
class Zones:
    """The action on each stretch between thresholds: 0 leaves, and m repairs by method m."""

    thresholds: Floats
    choices: Ints

    @classmethod
    def of(cls, model: ImpulseModel, policy: ImpulsePolicy) -> Zones:
        """Read a policy's actions, and check that it fits the model."""
        names = action_names(model)
        for action in policy.actions:
            if action not in names:
                raise unknown_name("action in the policy", action, names)
        for level, _, _ in policy.draws:
            if level not in model.fresh_levels:
                raise ModelError(f"the policy draws a wait at {level:g}, not a restored level")
        return cls(policy.thresholds, np.array([names.index(each) for each in policy.actions]))

    def at(self, levels: Floats) -> Ints:
        return self.choices[np.searchsorted(self.thresholds, levels, side="right")]

    def cut_at(self, levels: Floats) -> Zones:
        """Return the same actions, with thresholds at these levels too."""
        thresholds = np.union1d(self.thresholds, levels)
        return Zones(thresholds, np.append(self.choices[0], self.at(thresholds)))


def action_names(model: ImpulseModel) -> list[str]:
    """Return the name of each choice."""
    return [LEAVE, *(method.name for method in model.repairs)]


@dataclass(frozen=True, eq=False)
class RuleOnGrid:
    """A rule with its costs. ``waits``, ``values`` and ``visits`` have an entry for each row.

    ``visits`` is the discounted weight of each row in the objective, and ``landed`` has the
    discounted chances of the levels that its next inspection finds.
    """

    equations: Equations
    zones: Zones
    waits: Floats
    values: Floats
    visits: Floats
    landed: Landing
    costs: dict[str, float]

    @property
    def objective(self) -> float:
        return sum(self.costs.values())

    def measures(self) -> dict[str, float]:
        """Return the three parts of the cost, and the risk if there is a failure level."""
        model, starts = self.equations.model, self.equations.starts
        if model.failure_level is None:
            return self.costs
        shares = TimePast(model, model.failure_level, starts).until(self.equations.rows, self.waits)
        return {**self.costs, "risk": float(np.clip(self.visits @ shares, 0, 1))}


class Equations:
    """One row for each node of a grid, then one for each of a policy's ``draws``."""

    def __init__(
        self,
        scales: ModelScales,
        grid: LevelGrid,
        time_edges: Floats,
        fineness: Fineness,
        draws: Draws = (),
    ) -> None:
        self.scales, self.model, self.grid, self.fineness = scales, scales.model, grid, fineness
        self.starts = np.append(grid.levels, [level for level, _, _ in draws])
        self.rows = np.arange(len(self.starts))
        self.running = RunningCost(
            self.model, self.starts, time_edges, scales.user_breaks, fineness
        )
        self.shortest, self.longest = float(time_edges[1]), float(time_edges[-1])
        fresh = self.model.fresh_levels
        self.fresh_nodes = np.searchsorted(grid.levels, fresh)
        # The chance of each row at the start, and after each way to repair.
        self._entries = np.zeros((len(fresh), len(self.starts)))
        for row, (level, _, chance) in enumerate(draws, len(grid.levels)):
            self._entries[fresh == level, row] = chance
        self._entries[np.arange(len(fresh)), self.fresh_nodes] = 1 - self._entries.sum(axis=1)

    def by_choice(self, values: Floats, levels: Floats) -> Floats:
        """Return the cost of leaving and of each repair, on finding the levels."""
        restored = (self._entries @ values)[1:]
        repairs = (f(levels) + v for f, v in zip(self.scales.repair_costs, restored, strict=True))
        leaving = self.grid.interpolate(values, levels)
        return np.array([np.where(self.model.may_leave(levels), leaving, np.inf), *repairs])

    def on_finding(self, values: Floats, zones: Zones, levels: Floats) -> Floats:
        """Return W at the levels."""
        choices = zones.at(levels)
        worth = self._repair_bills(choices, levels) + (self._entries @ values)[choices]
        worth[choices == 0] = self.grid.interpolate(values, levels[choices == 0])
        return worth

    def after_waiting(self, values: Floats, zones: Zones, rows: Ints, waits: Floats) -> Floats:
        """Return the right side of the equation for V, at any rows and waits."""
        landed = self._landing(zones, rows, waits)
        ahead = landed.expected(self.on_finding(values, zones, landed.levels))
        discounts = np.exp(-self.model.discount_rate * waits)
        return self.running.until(rows, waits) + discounts * (self.model.inspection_cost + ahead)

    def linear_system(self, zones: Zones, waits: Floats) -> tuple[Floats, Floats, Landing]:
        """Return K and the parts of f in V = f + K V, and the discounted landing behind them."""
        found = self._landing(zones, self.rows, waits)
        discounts = np.exp(-self.model.discount_rate * waits)
        chances = found.chances * discounts[found.rows]
        landed = Landing(found.rows, found.levels, chances, found.row_count)
        choices, count = zones.at(landed.levels), len(self.rows)
        left = choices == 0
        panels, places = self.grid.locate(landed.levels[left])
        cells = landed.rows[left, None] * count + self.grid.members[panels]
        weights = chances[left, None] * self.grid.basis(places)
        kernel = np.bincount(cells.ravel(), weights.ravel(), count**2).astype(float)
        kernel = kernel.reshape(count, count)
        for choice, entry in enumerate(self._entries[1:], 1):
            kernel += np.outer(landed.expected(1.0 * (choices == choice)), entry)
        user = self.running.until(self.rows, waits)
        bills = landed.expected(self._repair_bills(choices, landed.levels))
        parts = np.stack([user, discounts * self.model.inspection_cost, bills], axis=1)
        return kernel, np.minimum(parts, _UNBOUNDED), landed

    def price(self, zones: Zones, waits: Floats) -> RuleOnGrid:
        """Solve the linear system of a rule."""
        kernel, parts, landed = self.linear_system(zones, waits)
        # Rows that nothing leads to can cost astronomically: keep them out of the elimination.
        live = np.flatnonzero(kernel.any(axis=0) | (self._entries[0] > 0))
        inverse = np.linalg.inv(np.eye(len(live)) - kernel[np.ix_(live, live)])
        own = parts.sum(axis=1)
        values = own + kernel[:, live] @ (inverse @ own[live])
        visits = np.zeros(len(own))
        visits[live] = self._entries[0, live] @ inverse
        costs = dict(zip(COSTS, (visits @ parts).tolist(), strict=True))
        return RuleOnGrid(self, zones, waits, values, visits, landed, costs)

    def _landing(self, zones: Zones, rows: Ints, waits: Floats) -> Landing:
        cuts = np.union1d(zones.thresholds, self.scales.cuts)
        return landing(self.model.deterioration, self.starts[rows], waits, cuts, self.fineness)

    def _repair_bills(self, choices: Ints, levels: Floats) -> Floats:
        bills = np.zeros(levels.shape)
        for choice, cost in enumerate(self.scales.repair_costs, 1):
            bills[choices == choice] = cost(levels[choices == choice])
        return np.minimum(bills, _UNBOUNDED)
