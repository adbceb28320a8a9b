"""The MILP that settles the first year's work of some assets, tied to the later years' LP.

    y(k, a) = 1 if asset k gets action a,    sum_a y(k, a) = 1
    x(1, i, a) = sum over the assets k in state i of share(k) y(k, a)

The LP is in switches from the plan in shares: see ``switches.py``.
"""

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Binary, NonNegativeReals, Var
from scipy import sparse

from formulations.lp.highs import Program
from formulations.lp.pyomo_rows import equations, gather, weighted_sum
from formulations.portfolio import closest
from formulations.portfolio.asset_options import AssetOptions, WeightCorrections, options_of
from formulations.portfolio.lp import minimise_in_turn
from formulations.portfolio.plan import Plan
from formulations.portfolio.planner import Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.switches import FurtherTerms, Switches, closest_calls, largest
from formulations.portfolio.ties import Ties
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.counts import ramps
from mdp_models.portfolio.inventory import Inventory


class _SearchLimits(NamedTuple):
    gap: float  # relative, at which HiGHS may stop
    most_nodes: int  # a cap in nodes, unlike one in seconds, gives the same list on every run
    # Open in the later years, which then absorb the rounding while each node stays quick:
    choices: int
    dense_choices: int  # where each choice bears on all the others


# With so few assets, each one matters and the MILP is small: more choices are open, and the
# search aims at the gap of a proof. A long list is near its bound already, and gets HiGHS's usual
# gap.
_FEW_ASSETS = 25
_THOROUGH = _SearchLimits(gap=1e-7, most_nodes=20_000, choices=5_000, dense_choices=300)
_BRIEF = _SearchLimits(gap=1e-4, most_nodes=300, choices=600, dense_choices=60)
# As a share of an average asset's part in the objective. So in a long list, priority gives way
# only to a real gain, and not to filling the last crumbs of the budget.
_COST_OF_PASSING_OVER = 0.01
_STEPS_UNSEEN = 25
_FINEST_BRIEF_GAP = (
    2e-5  # in a nation's list, the few assets that may change are all near their turn
)
_MOST_OPTIONS = 4  # of each asset in a long list: those that lose least
_TAKEN = 0.5  # HiGHS returns a binary only to within its tolerance, so round it


class AssetSolution(NamedTuple):
    """Each asset's pair in the first year, and the MILP's own occupation as [year][pair]."""

    pairs: Ints
    occupation: Floats


class AssetMILP:
    """Lets some assets change their first year's work, and the later years adapt.

    Args:
        plan: The best plan in shares.
        losses: What each pair loses at that plan's prices, as [year][pair].
    """

    def __init__(
        self,
        problem: PlanningProblem,
        plan: Plan,
        losses: Floats,
        inventory: Inventory,
        corrections: WeightCorrections,
        ties: Ties,
        planner: Planner,
    ) -> None:
        self._problem = problem
        self._plan = plan
        self._losses = losses
        self._inventory = inventory
        self._corrections = corrections
        self._ties = ties
        self._deadline = planner.request.deadline
        self._effort = planner.effort
        self._has_few_assets = inventory.asset_count <= _FEW_ASSETS
        # The gap must not hide the charge for leaving out an asset in its turn.
        unseen = _STEPS_UNSEEN * _COST_OF_PASSING_OVER / inventory.asset_count
        brief = _BRIEF._replace(gap=min(max(unseen, _FINEST_BRIEF_GAP), _BRIEF.gap))
        self._limits = _THOROUGH if self._has_few_assets else brief

    def solve(self, start: Ints, free_assets: Ints, *, may_miss: bool) -> AssetSolution | None:
        """Choose for the free assets, while the others keep their pairs in ``start``.

        Return None if no list is found that keeps the rows. With ``may_miss``, only the first
        year's budget must be kept, and the other rows are missed as little as they can be.
        """
        lp, options, switches = self._stated(start, free_assets, Binary)
        if not self._has_few_assets:
            self._charge_for_order(lp, options, start)
        if not self._search(lp, may_miss):
            return None
        return AssetSolution(_taken(lp, options, start), switches.occupation(_values_of(lp.switch)))

    def rebalanced(self, start: Ints, free_assets: Ints) -> Ints | None:
        """Let many assets change, as an LP. It splits few, so its pairs nearly keep the rows."""
        lp, options, _ = self._stated(start, free_assets, NonNegativeReals)
        program = Program(lp, self._effort)
        if not program.solve(self._deadline, ("interior_point", "simplex")):
            return None
        program.load_values()
        return _taken(lp, options, start)

    def _stated(
        self, start: Ints, free_assets: Ints, domain: Any
    ) -> tuple[Any, AssetOptions, Switches]:
        free_assets = np.sort(free_assets)
        fixed_assets = np.setdiff1d(np.arange(len(start)), free_assets)
        options = self._options(start, free_assets)
        fixed = AssetOptions(fixed_assets, start[fixed_assets])
        taken_already = self._inventory.occupied(*fixed).sum(axis=0)  # by pair
        by_option = self._inventory.occupied(*options)
        switches = self._switches(np.append(np.flatnonzero(taken_already), by_option.indices))
        lp = switches.build_lp()
        lp.takes = Var(range(len(options.pairs)), domain=domain)
        self._add_one_action_each(lp, options, free_assets)
        self._add_first_year(lp, switches, by_option, taken_already)
        own_weights = FurtherTerms(
            matrix=self._corrections.by_option(options),
            variables=list(lp.takes.values()),
            constants=self._corrections.total(fixed),
        )
        switches.add_limits(lp, own_weights)
        return lp, options, switches

    def _charge_for_order(self, lp: Any, options: AssetOptions, start: Ints) -> None:
        """Charge a little for each asset that is passed over, and for each change of pair."""
        problem = self._problem
        in_shares = problem.objective(self._plan.occupation)
        step = _COST_OF_PASSING_OVER * problem.gap_scale(in_shares) / len(start)
        is_change = options.pairs != start[options.assets]
        charges = step * (self._ties.passed_over(options, start) + is_change)
        takes = list(lp.takes.values())
        lp.objective.expr += weighted_sum(charges / problem.objective_scale, takes)

    def _options(self, start: Ints, free_assets: Ints) -> AssetOptions:
        """List what the free assets may take: the pairs that they start with, and the likeliest."""
        options = options_of(self._problem, self._inventory, free_assets)
        if self._has_few_assets or not self._problem.network.has_dense_moves:
            return options
        losses = self._inventory.occupied(*options) @ self._losses[0]
        is_start = options.pairs == start[options.assets]
        in_turn = np.lexsort((losses, ~is_start, options.assets))
        places = ramps(np.unique(options.assets, return_counts=True)[1])
        kept = np.sort(in_turn[places < _MOST_OPTIONS])
        return AssetOptions(options.assets[kept], options.pairs[kept])

    def _switches(self, first_year_pairs: Ints) -> Switches:
        """Return the switches from each state's most used pair, with some first-year pairs open."""
        mdp = self._problem.network.mdp
        most_used_pairs = np.array([mdp.best_pairs(-shares) for shares in self._plan.shares])
        is_open = self._open_choices(most_used_pairs)
        is_open[0, first_year_pairs] = True
        return Switches(self._problem, most_used_pairs, is_open)

    def _open_choices(self, base_pairs: Ints) -> Bools:
        """Open every choice of a small problem, or else the closest calls of the later years."""
        network = self._problem.network
        count = self._limits.dense_choices if network.has_dense_moves else self._limits.choices
        if self._losses[1:].size - base_pairs[1:].size <= count:
            is_open = np.ones(self._losses.shape, dtype=bool)
        else:
            losses = self._losses / network.pair_amounts
            losses /= network.yearly_discounts  # Now those of any cohort and year compare.
            reached = np.array([network.mdp.by_state(each) for each in self._plan.occupation])
            reached[0] = 0
            is_open = closest_calls(self._problem, losses, reached, base_pairs, count)
            off_base = self._plan.occupation * network.pair_amounts
            np.put_along_axis(off_base, base_pairs, 0, axis=1)
            off_base[0] = 0
            is_open |= largest(off_base, count)  # the plan's own splits
        is_open[0] = False
        return is_open

    def _add_one_action_each(self, lp: Any, options: AssetOptions, free_assets: Ints) -> None:
        """Make each free asset take one of its options.

        sum_a y(k, a) = 1
        """
        count = len(free_assets)
        sum_by_asset = gather(np.searchsorted(free_assets, options.assets), count)
        takes = list(lp.takes.values())
        lp.one_action = equations(range(count), sum_by_asset, takes, np.ones(count), self._deadline)

    def _add_first_year(
        self, lp: Any, switches: Switches, by_option: sparse.csr_array, taken_already: Floats
    ) -> None:
        """Make each first-year switch move just the assets that take its pair.

        d(1, i, a) - sum over free assets k of share(k) y(k, a) = the share of fixed assets in it
        """
        pairs = switches.pairs[switches.years == 0]
        first_switches = list(lp.switch.values())[: len(pairs)]  # They are in order of year.
        free_shares = by_option[:, pairs].T
        lp.first_year = equations(
            range(len(pairs)),
            sparse.hstack([sparse.eye_array(len(pairs)), -free_shares]),
            [*first_switches, *lp.takes.values()],
            taken_already[pairs],
            self._deadline,
        )

    def _search(self, lp: Any, may_miss: bool) -> bool:
        """Solve the MILP, and leave its solution in the variables. Return whether it has one."""
        program = Program(lp, self._effort)
        limits = self._limits

        def solve_and_load() -> bool:
            # The solution for an earlier objective is the start, and stands if none is found.
            variables = lp.component_data_objects(Var)
            earlier = [(each, each.value) for each in variables if each.value is not None]
            is_found = program.search(
                self._deadline, gap=limits.gap, most_nodes=limits.most_nodes, start=earlier
            )
            if is_found:
                program.load_values()
            return is_found or bool(earlier)

        if may_miss:
            own_objective = lp.objective.expr
            groups = closest.priorities(self._problem, may_miss_later_budgets=True)
            if not minimise_in_turn(lp, groups, solve_and_load):
                return False
            lp.objective.set_value(own_objective)
        return solve_and_load()


def _taken(lp: Any, options: AssetOptions, start: Ints) -> Ints:
    """Return each asset's pair in a solution. One that is split evenly keeps its start."""
    is_taken = _values_of(lp.takes) > _TAKEN
    pairs = start.copy()
    pairs[options.assets[is_taken]] = options.pairs[is_taken]
    return pairs


def _values_of(variables: Any) -> Floats:
    return np.array([each.value for each in variables.values()])
