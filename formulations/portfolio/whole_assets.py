"""Chooses the first year's work in whole assets, by a MILP that is tied to the later years' LP.

    y(k, a) = 1 if asset k gets action a,    sum_a y(k, a) = 1
    x(1, i, a) = sum over the assets k in state i of share(k) y(k, a)

A long list starts from the plan in shares, and only the assets at its margin stay variables. The
answer is then recomputed from the assets themselves.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Binary, Var
from scipy import sparse

from formulations.discrete.candidate import shares
from formulations.lp.highs import Program
from formulations.lp.pyomo_rows import equations, gather
from formulations.portfolio import closest, induction
from formulations.portfolio.lp import minimise_in_turn
from formulations.portfolio.planner import Plan, Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.switches import Switches
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.core.errors import SolverError
from mdp_models.core.limits import RiskLimit
from mdp_models.portfolio.assets import Inventory

_MARGINS = (60, 600)  # assets that stay variables: at first, and if that keeps no limit
_MOST_LATER_CHOICES = 600
_FEW_ASSETS = 25
_GAP, _GAP_FOR_FEW = 1e-4, 1e-7
_MOST_NODES = 300
_MOST_NODES_FOR_FEW = 20_000


@dataclass(frozen=True, eq=False)
class WholeAssetPlan:
    """Each asset's pair, the plan that follows, and each row's excess, asset by asset."""

    pairs: Ints
    shares: Floats
    occupation: Floats
    excess: Floats


class WholeAssetSearch:
    """Turns a plan in shares into whole assets, under the rows of ``problem``."""

    def __init__(
        self, problem: PlanningProblem, plan: Plan, inventory: Inventory, planner: Planner
    ) -> None:
        self._problem, self._plan, self._inventory = problem, plan, inventory
        self._mdp, self._planner = problem.network.mdp, planner
        self._losses = induction.advantages(plan.problem, plan.prices)
        # Where the budget cannot treat all that must be treated, the owner's own ratings decide.
        may_wait = problem.network.is_mandatory & ~problem.barred[0, self._mdp.first_pairs]
        self._urgencies = may_wait[inventory.states] * inventory.assets.severities
        # An asset counts in a weighted limit by its own weight, not by its share of its cohort.
        self._corrections = {
            k: inventory.own_weight(row.limit.weight) - inventory.shares
            for k, row in enumerate(problem.rows)
            if row.year == 0 and isinstance(row.limit, RiskLimit) and row.limit.weight
        }

    def choose(self) -> WholeAssetPlan:
        """Return the best list found. If none keeps the rows, return the one that comes closest."""
        start, count = self._rounded(), len(self._inventory.states)
        for size in dict.fromkeys(min(size, count) for size in _MARGINS):
            if found := self._solve(start, self._margin(start, size), may_miss=False):
                return found
        margin = self._margin(start, _MARGINS[0])
        if found := self._solve(start, margin, may_miss=True):
            return found
        raise SolverError("no list in whole assets was found within the first year's budget")

    def bound(self) -> float:
        """Return an objective that no list beats: the plan's bound, with assets' own weights."""
        if not self._corrections:
            return self._plan.bound
        assets, pairs = self._choices(np.arange(len(self._inventory.states)))
        losses = self._inventory.shares[assets] * self._losses[0, pairs]
        losses += self._plan.prices @ self._corrected(assets, pairs)
        firsts = np.flatnonzero(np.diff(assets, prepend=-1))
        return self._plan.bound + float(np.minimum.reduceat(losses, firsts).sum())

    def _rounded(self) -> Ints:
        """Fill each state's dearer actions from below, worst ratings and largest assets first."""
        mdp, states, sizes = self._mdp, self._inventory.states, self._inventory.shares
        target, spending = self._plan.occupation[0], self._problem.network.yearly("spending")
        used = self._plan.shares[0] > 0
        pairs = mdp.best_pairs(np.where(used, spending, np.inf))[states]
        for state in np.flatnonzero(mdp.by_state(used * 1.0) > 1):
            waiting = np.flatnonzero(states == state)
            waiting = waiting[np.lexsort((-sizes[waiting], -self._urgencies[waiting]))].tolist()
            cheapest = pairs[waiting[0]]
            for pair in np.flatnonzero(used & (mdp.pair_states == state)):
                room = 0 if pair == cheapest else target[pair] * (1 + 1e-12)
                for asset in (each for each in waiting if pairs[each] == cheapest):
                    if sizes[asset] <= room:
                        pairs[asset], room = pair, room - sizes[asset]
        return pairs

    def _margin(self, start: Ints, count: int) -> Ints:
        """Pick the assets whose action could change at the least loss, in a spread of sizes."""
        inventory, mdp = self._inventory, self._mdp
        assets, pairs = self._choices(np.arange(len(start)))
        sizes, firsts = inventory.shares, np.flatnonzero(np.diff(assets, prepend=-1))
        losses = sizes[assets] * self._losses[0, pairs]
        losses += self._plan.prices @ self._corrected(assets, pairs)
        losses -= losses[pairs == start[assets]][assets]
        least = np.minimum.reduceat(np.where(pairs == start[assets], np.inf, losses), firsts)
        # Many assets of one state and action are as good as a few, so each group takes turns.
        order = np.lexsort((np.random.default_rng(0).random(len(start)), start))
        turns = np.empty(len(start))
        turns[order] = ramps(np.bincount(start, minlength=mdp.pair_count))
        tie = 1e-7 * abs(self._plan.objective) + 1e-300
        ranked = np.argsort((np.maximum(least, 0) + tie) * (1 + turns) ** 2, kind="stable")
        is_settled = (self._urgencies > 0) & (mdp.pair_actions[start] > 0)
        return ranked[~is_settled[ranked] | is_settled.all()][:count]

    def _choices(self, assets: Ints) -> tuple[Ints, Ints]:
        """List each pair that each of some assets may take."""
        mdp, states = self._mdp, self._inventory.states[assets]
        counts = np.bincount(mdp.pair_states)[states]
        pairs = mdp.first_pairs[states].repeat(counts) + ramps(counts)
        is_allowed = ~self._problem.barred[0, pairs]
        return assets.repeat(counts)[is_allowed], pairs[is_allowed]

    def _corrected(self, assets: Ints, pairs: Ints) -> Any:
        """Return what the assets' own weights add to each row, by [row][choice]."""
        problem = self._problem
        added = sparse.lil_array((len(problem.rows), len(assets)))
        for k, extra in self._corrections.items():
            added[k] = extra[assets] * problem.rows[k].weights[pairs] / problem.scales[k]
        return added.tocsr()

    def _open_choices(self) -> Bools:
        """Open all of the first year, and the later choices that lose least at the prices."""
        network = self._problem.network
        losses = self._losses / network.amounts[self._mdp.pair_states]
        losses /= network.yearly_discounts
        later = losses[1:].ravel()
        count = _MOST_LATER_CHOICES + self._mdp.state_count * (len(losses) - 1)
        if len(self._inventory.states) <= _FEW_ASSETS or count >= len(later):
            return np.ones(losses.shape, dtype=bool)
        is_open = (losses <= np.partition(later, count)[count]) | (self._plan.shares > 0)
        is_open[0] = False
        return is_open

    def _solve(self, start: Ints, margin: Ints, may_miss: bool) -> WholeAssetPlan | None:
        mdp, problem, sizes = self._mdp, self._problem, self._inventory.shares
        assets, pairs = self._choices(margin := np.sort(margin))
        fixed = np.setdiff1d(np.arange(len(start)), margin)
        is_open = self._open_choices()
        is_open[0, start] = is_open[0, pairs] = True
        base = np.array([mdp.best_pairs(-row) for row in self._plan.shares])
        switches = Switches(problem, base, is_open)
        lp = switches.build_lp()
        lp.takes = Var(range(len(pairs)), domain=Binary)
        takes, deadline = list(lp.takes.values()), self._planner.request.deadline
        each_asset = gather(np.searchsorted(margin, assets), len(margin))
        lp.one_action = equations(
            range(len(margin)), each_asset, takes, np.ones(len(margin)), deadline
        )
        first = switches.pairs[switches.years == 0]
        taken = gather(pairs, mdp.pair_count, sizes[assets])[first]
        settled = np.bincount(start[fixed], sizes[fixed], mdp.pair_count)[first]
        tied = sparse.hstack([sparse.eye_array(len(first)), -taken])
        variables = [*list(lp.switch.values())[: len(first)], *takes]
        lp.first_year = equations(range(len(first)), tied, variables, settled * 1.0, deadline)
        offsets = self._corrected(fixed, start[fixed]).sum(axis=1)
        switches.add_limits(lp, self._corrected(assets, pairs), takes, offsets)
        if not self._search(lp, may_miss):
            return None
        chosen, is_taken = start.copy(), np.array([each.value > 0.5 for each in takes])
        chosen[assets[is_taken]] = pairs[is_taken]
        later = switches.occupation(np.array([each.value for each in lp.switch.values()]))
        return self._recomputed(chosen, later)

    def _search(self, lp: Any, may_miss: bool) -> bool:
        """Solve the MILP, and leave its solution in the variables."""
        program, is_short = (
            Program(lp, self._planner.effort),
            len(self._inventory.states) <= _FEW_ASSETS,
        )
        gap, nodes = (_GAP_FOR_FEW, _MOST_NODES_FOR_FEW) if is_short else (_GAP, _MOST_NODES)

        def solved() -> bool:
            known = [(x, x.value) for x in lp.component_data_objects(Var) if x.value is not None]
            deadline = self._planner.request.deadline
            if is_found := program.search(deadline, gap=gap, most_nodes=nodes, start=known):
                program.load_values()
            return is_found or bool(known)

        if may_miss:
            cost = lp.objective.expr
            if not minimise_in_turn(
                lp, closest.priorities(self._problem, later_budgets=True), solved
            ):
                return False
            lp.objective.set_value(cost)
        return solved()

    def _recomputed(self, pairs: Ints, later: Floats) -> WholeAssetPlan:
        problem, mdp = self._problem, self._mdp
        later[0] = np.bincount(pairs, self._inventory.shares, mdp.pair_count)
        by_year = zip(np.where(problem.barred, 0, later), self._plan.shares, strict=True)
        plan = np.array([shares(mdp, flow, elsewhere) for flow, elsewhere in by_year])
        occupation = problem.network.forecast(plan)
        own = self._corrected(np.arange(len(pairs)), pairs).sum(axis=1)
        return WholeAssetPlan(pairs, plan, occupation, problem.excess(occupation) + own)
