"""The Fredholm system on one grid, and the cost of a rule by collocation.

V(z) is the cost to come after the action at level z, and W(y) the cost on finding level y:

    V(z) = C(z, tau(z)) + exp(-rho tau(z)) (I + E W(level after tau(z) from z)),
    W(y) = V(y) where the rule leaves, and F_m(y) + V(Z_m) where it repairs by method m.

Here tau is the wait, C the user cost during it, rho the discount rate, I the cost of an inspection,
F_m the cost of a repair and Z_m the level that it restores.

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
from mdp_models.core.language import say
from mdp_models.impulse import ImpulseModel, ImpulsePolicy
from mdp_models.impulse.policy import LEAVE, Draws

COSTS = ("user_cost", "inspection_cost", "repair_cost")
_UNBOUNDED = 1e250  # stands for an infinite cost, with room to sum it and to multiply it by 0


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
                raise unknown_name(say("action in the policy"), action, names)
        for level, _, _ in policy.draws:
            if level not in model.fresh_levels:
                raise ModelError(
                    say("the policy draws a wait at {level:g}, not a restored level", level=level)
                )
        return cls(policy.thresholds, np.array([names.index(each) for each in policy.actions]))

    def at(self, levels: Floats) -> Ints:
        """Return the choice at each level. A threshold belongs to the zone above it."""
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
        """The expected discounted cost in all."""
        return sum(self.costs.values())

    def measures(self) -> dict[str, float]:
        """Return the three parts of the cost, and the risk if there is a failure level."""
        model, starts = self.equations.model, self.equations.starts
        if model.failure_level is None:
            return self.costs
        shares = TimePast(model, model.failure_level, starts).until(self.equations.rows, self.waits)
        return {**self.costs, "risk": float(np.clip(self.visits @ shares, 0, 1))}


class Equations:
    """One row for each node of a grid, then one for each of a policy's ``draws``.

    Attributes:
        starts: The level from which each row waits.
        fresh_nodes: The node at which the asset starts, then that to which each repair restores it.
        shortest: The shortest wait to try.
        longest: The longest finite one.
    """

    def __init__(
        self,
        scales: ModelScales,
        grid: LevelGrid,
        time_edges: Floats,
        fineness: Fineness,
        draws: Draws = (),
    ) -> None:
        self.scales = scales
        self.model = scales.model
        self.grid = grid
        self.fineness = fineness
        self.starts = np.append(grid.levels, [level for level, _, _ in draws])
        self.rows = np.arange(len(self.starts))
        self.running = RunningCost(
            self.model, self.starts, time_edges, scales.user_breaks, fineness
        )
        self.shortest = float(time_edges[1])
        self.longest = float(time_edges[-1])
        self.fresh_nodes = np.searchsorted(grid.levels, self.model.fresh_levels)
        self._entries = self._entry_chances(draws)

    def by_choice(self, values: Floats, levels: Floats) -> Floats:
        """Return the cost of leaving and of each repair on finding a level, as [choice][level]."""
        after_repairs = (self._entries @ values)[1:]
        methods = zip(self.scales.repair_costs, after_repairs, strict=True)
        repairing = [bill(levels) + afterwards for bill, afterwards in methods]
        leaving = self.grid.interpolate(values, levels)
        return np.array([np.where(self.model.may_leave(levels), leaving, np.inf), *repairing])

    def on_finding(self, values: Floats, zones: Zones, levels: Floats) -> Floats:
        """Return W, the cost to come on finding each level, given V's ``values`` in the rows."""
        choices = zones.at(levels)
        costs = self._repair_bills(choices, levels) + (self._entries @ values)[choices]
        is_left = choices == 0
        costs[is_left] = self.grid.interpolate(values, levels[is_left])
        return costs

    def after_waiting(self, values: Floats, zones: Zones, rows: Ints, waits: Floats) -> Floats:
        """Return the right side of the equation for V, at any rows and waits."""
        landed = self._landing(zones, rows, waits)
        ahead = landed.expected(self.on_finding(values, zones, landed.levels))
        discounts = np.exp(-self.model.discount_rate * waits)
        return self.running.until(rows, waits) + discounts * (self.model.inspection_cost + ahead)

    def linear_system(self, zones: Zones, waits: Floats) -> tuple[Floats, Floats, Landing]:
        """Return K and the parts of f in V = f + K V, and the discounted landing behind them.

        K is [row][row], and f is [row][part], in the order of ``COSTS``.
        """
        found = self._landing(zones, self.rows, waits)
        discounts = np.exp(-self.model.discount_rate * waits)
        discounted_chances = found.chances * discounts[found.rows]
        landed = Landing(found.rows, found.levels, discounted_chances, found.row_count)
        choices = zones.at(landed.levels)
        kernel = self._kernel(landed, choices)
        user = self.running.until(self.rows, waits)
        bills = landed.expected(self._repair_bills(choices, landed.levels))
        parts = np.stack([user, discounts * self.model.inspection_cost, bills], axis=1)
        return kernel, np.minimum(parts, _UNBOUNDED), landed

    def price(self, zones: Zones, waits: Floats) -> RuleOnGrid:
        """Solve the linear system of a rule."""
        kernel, parts, landed = self.linear_system(zones, waits)
        at_start = self._entries[0]
        # Rows that nothing leads to can cost astronomically: keep them out of the elimination.
        live = np.flatnonzero(kernel.any(axis=0) | (at_start > 0))
        inverse = np.linalg.inv(np.eye(len(live)) - kernel[np.ix_(live, live)])
        one_wait = parts.sum(axis=1)
        live_values = inverse @ one_wait[live]
        values = one_wait + kernel[:, live] @ live_values
        visits = np.zeros(len(one_wait))
        visits[live] = at_start[live] @ inverse
        costs = dict(zip(COSTS, (visits @ parts).tolist(), strict=True))
        return RuleOnGrid(self, zones, waits, values, visits, landed, costs)

    def _entry_chances(self, draws: Draws) -> Floats:
        """Return the chance of each row at the start and after each repair, as [entry][row]."""
        fresh = self.model.fresh_levels
        entries = np.zeros((len(fresh), len(self.starts)))
        for row, (level, _, chance) in enumerate(draws, len(self.grid.levels)):
            entries[fresh == level, row] = chance
        # The chance that no wait is drawn goes to the level's own node.
        entries[np.arange(len(fresh)), self.fresh_nodes] = 1 - entries.sum(axis=1)
        return entries

    def _kernel(self, landed: Landing, choices: Ints) -> Floats:
        """Return K, given the choice at each point of a discounted landing."""
        count = len(self.rows)
        # A point where the asset is left shares its chance among the nodes of its panel.
        is_left = choices == 0
        panels, places = self.grid.locate(landed.levels[is_left])
        flat_cells = landed.rows[is_left, None] * count + self.grid.members[panels]
        weights = landed.chances[is_left, None] * self.grid.basis(places)
        flat_kernel = np.bincount(flat_cells.ravel(), weights.ravel(), count**2).astype(float)
        kernel = flat_kernel.reshape(count, count)
        # A point where it is repaired gives its chance to the rows that follow that repair.
        for choice, entry in enumerate(self._entries[1:], 1):
            repair_chances = landed.expected((choices == choice).astype(float))
            kernel += np.outer(repair_chances, entry)
        return kernel

    def _landing(self, zones: Zones, rows: Ints, waits: Floats) -> Landing:
        cuts = np.union1d(zones.thresholds, self.scales.cuts)
        return landing(self.model.deterioration, self.starts[rows], waits, cuts, self.fineness)

    def _repair_bills(self, choices: Ints, levels: Floats) -> Floats:
        """Return the cost of the chosen repair at each level, or 0 where the asset is left."""
        bills = np.zeros(levels.shape)
        for choice, cost in enumerate(self.scales.repair_costs, 1):
            is_chosen = choices == choice
            bills[is_chosen] = cost(levels[is_chosen])
        return np.minimum(bills, _UNBOUNDED)
