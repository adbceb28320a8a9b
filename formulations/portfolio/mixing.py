"""Column generation, for networks whose assets have so many states that their LP is slow.

Each block b of cohorts follows a mixture of whole plans j, each of them best at some prices. The LP
that mixes them is solved in its dual form, where a new plan is one more row:

    maximise    sum_b value(b) - prices . bounds
    subject to  value(b) <= cost(b, j) + prices . use(b, j)   for each plan j,
                prices . relief <= 1   if there is an allowance

The duals of the first rows are the plans' weights. To steady the search, prices stay in a box
around the best so far, which widens when it holds them back.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Constraint, ConstraintList, Objective, Var
from scipy import sparse

from formulations.common import progress
from formulations.common.certifier.proof import MOST_VIOLATION
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.highs import Program
from formulations.lp.pyomo_rows import weighted_sum
from formulations.portfolio.induction import best_plan
from formulations.portfolio.plan import rules_out_every_plan
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say

MOST_ROUNDS = 300  # after which the best mixture so far stands, with its gap
_MOST_ROUNDS_TO_KEEP_THE_ROWS = 1_000
_MOST_STEPS = 20_000  # of simplex in a round, which takes tens: by then it is cycling
_MOST_BLOCKS = 64  # more blocks need fewer rounds, but each adds a row in every round
# The constants below bear only on speed.
_TOWARD_THE_BEST = 0.5  # the weight of the best prices so far, in those that are tried next
_FIRST_WIDTH = 0.01  # of the box, as a share of the objective
_WIDENING = 3.0
_WIDEST = 1e7  # times the objective: beyond it, HiGHS's tolerances swamp the other prices
_PATIENCE = 3  # rounds in which the box may hold the prices back, before it widens


class _WholePlan(NamedTuple):
    """A plan's occupation at some ``cells`` of [year and pair], and its sums by block."""

    cells: Ints
    occupation: Floats
    costs: Floats
    uses: Floats  # [block][row]


class _MixedPlans(NamedTuple):
    """The LP's solution, in the user's units. ``values`` are the blocks', at its prices."""

    prices: Floats
    values: Floats
    weights: Floats  # of each row of the LP
    objective: float
    keeps_firm_rows: bool
    is_held_back: bool


class PlanMixer:
    """Searches for the best mixture.

    Args:
        miss_costs: What a unit of each row's excess costs. By default, no row may be missed.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        deadline: Deadline,
        effort: Effort,
        miss_costs: Floats | None = None,
    ) -> None:
        network = problem.network
        self._problem = problem
        self._deadline = deadline
        self._effort = effort
        self._sums = sparse.csc_array(problem.matrix.sums)
        self._block_count = min(len(network.cohorts), _MOST_BLOCKS)
        self._pair_blocks = network.pair_cohorts % self._block_count
        self._scale = problem.objective_scale  # of the LP's costs, values and prices
        self._miss_costs = np.full(len(problem.rows), np.inf) if miss_costs is None else miss_costs
        self._is_firm = np.isinf(self._miss_costs) & ~problem.is_elastic
        self._lp = self._empty_lp()
        self._program = Program(self._lp, effort)
        self._plan_of_cut: list[tuple[_WholePlan, int]] = []  # with its block
        self._centre = np.zeros(len(problem.rows))  # the prices that gave the best bound so far
        self._bound = -np.inf
        self._width = 0.0

    def search(self, start: ProposedPlan | None, gap: float) -> ProposedPlan | None:
        """Return a mixture within a relative gap, or None if no plan keeps the rows."""
        self._begin(start)
        rounds_held_back = 0
        for number in range(1, _MOST_ROUNDS_TO_KEEP_THE_ROWS + 1):
            progress.report(say("mixing plans, round {number}", number=number))
            mixture = self._solve()
            allowed = gap * self._problem.gap_scale(mixture.objective)
            is_enough = mixture.objective - self._bound <= allowed or number >= MOST_ROUNDS
            if mixture.keeps_firm_rows and is_enough:
                return self._proposed(mixture)
            has_new_plans = self._seek_plans(mixture, allowed)
            rounds_held_back = rounds_held_back + 1 if mixture.is_held_back else 0
            if has_new_plans and rounds_held_back < _PATIENCE:
                continue
            if not mixture.keeps_firm_rows and self._has_no_plan(mixture.prices):
                return None
            can_widen = mixture.is_held_back and self._width < _WIDEST * self._scale
            if not (has_new_plans or can_widen):
                break  # Rounding keeps the search from going any further.
            if can_widen:
                self._width *= _WIDENING
            rounds_held_back = 0
        self._width = _WIDEST * self._scale  # so that the rows are kept, if these plans can
        mixture = self._solve()
        if not mixture.keeps_firm_rows:
            raise SolverError(
                say(
                    "no plan was found that keeps the budgets and limits, nor a proof that there "
                    "is none: they leave next to no room, so ease one a little"
                )
            )
        return self._proposed(mixture)

    def _begin(self, start: ProposedPlan | None) -> None:
        """Set the LP's scale and the box from the first prices, and add the first plans."""
        problem = self._problem
        if start is not None:
            self._centre = start.prices
        plan, self._bound = self._best_at(self._centre)
        if problem.costs.any():
            self._scale = max(abs(self._bound), self._scale)
        self._width = _FIRST_WIDTH * self._scale
        if problem.has_allowance:
            prices = list(self._lp.price.values())
            relief = weighted_sum(self._scale * problem.relief_per_allowance, prices)
            self._lp.allowance = Constraint(expr=relief <= 1)
        self._add(plan)
        if start is not None:
            cells = np.flatnonzero(start.occupation)
            self._add(self._summed(cells, start.occupation.ravel()[cells]))

    def _seek_plans(self, mixture: _MixedPlans, allowed_gap: float) -> bool:
        """Add plans that would improve a mixture, and return whether there are any."""
        for weight in (_TOWARD_THE_BEST, 0.0):
            prices = weight * self._centre + (1 - weight) * mixture.prices
            plan, bound = self._best_at(prices)
            if bound > self._bound:
                self._centre, self._bound = prices, bound
            savings = mixture.values - plan.costs - plan.uses @ mixture.prices
            blocks = np.flatnonzero(savings > allowed_gap / (2 * self._block_count))
            if len(blocks):
                self._add(plan, blocks.tolist())
                return True
        return False

    def _has_no_plan(self, prices: Floats) -> bool:
        return rules_out_every_plan(self._problem, np.where(self._is_firm, prices, 0))

    def _empty_lp(self) -> Any:
        problem = self._problem
        lp = ConcreteModel("portfolio mixture")
        lp.price = Var(range(len(problem.rows)))
        lp.block_value = Var(range(self._block_count))
        prices = list(lp.price.values())
        negated = np.append(problem.bounds, -np.ones(self._block_count))
        lp.objective = Objective(expr=weighted_sum(negated, [*prices, *lp.block_value.values()]))
        lp.cuts = ConstraintList()
        return lp

    def _add(self, plan: _WholePlan, blocks: Sequence[int] | None = None) -> None:
        """Let some blocks, or all, follow a plan."""
        lp = self._lp
        for block in range(self._block_count) if blocks is None else blocks:
            variables = [*lp.price.values(), lp.block_value[block]]
            value_less_charges = weighted_sum(np.append(-plan.uses[block], 1), variables)
            lp.cuts.add(value_less_charges <= float(plan.costs[block] / self._scale))
            self._plan_of_cut.append((plan, block))

    def _solve(self) -> _MixedPlans:
        """Solve the LP with the prices in their box."""
        centre, width = self._centre, self._width
        lp, program, problem = self._lp, self._program, self._problem
        lowest = np.maximum(centre - width, 0)
        highest = np.minimum(centre + width, self._miss_costs)
        for price, low, high in zip(lp.price.values(), lowest, highest, strict=True):
            price.bounds = float(low / self._scale), float(high / self._scale)
        program.solve(self._deadline, most_steps=_MOST_STEPS)
        prices = np.clip(program.values(lp.price.values()) * self._scale, lowest, highest)
        weights = np.maximum(-program.duals(lp.cuts.values()), 0)
        used = [(weights[cut], *self._plan_of_cut[cut]) for cut in np.flatnonzero(weights)]
        cost = sum(weight * plan.costs[block] for weight, plan, block in used)
        excess = sum(weight * plan.uses[block] for weight, plan, block in used) - problem.bounds
        allowance = (excess * problem.scales)[problem.is_elastic].max(initial=0)
        may_miss = np.isfinite(self._miss_costs)
        misses = self._miss_costs[may_miss] @ np.maximum(excess[may_miss], 0)
        is_at_an_edge = np.isclose(np.abs(prices - centre), width, atol=0)
        return _MixedPlans(
            prices=prices,
            values=program.values(lp.block_value.values()) * self._scale,
            weights=weights,
            objective=float(cost + allowance + misses),
            keeps_firm_rows=bool(excess[self._is_firm].max(initial=0) <= MOST_VIOLATION / 2),
            is_held_back=bool(is_at_an_edge.any()),
        )

    def _best_at(self, prices: Floats) -> tuple[_WholePlan, float]:
        """Return the plan of least priced cost, and the bound that it gives."""
        self._deadline.check()
        self._effort.iterations += 1
        problem = self._problem
        pairs = best_plan(problem.network, problem.priced_costs(prices))
        cells = pairs + problem.network.mdp.pair_count * np.arange(problem.years)[:, None]
        reached = problem.network.reached(pairs)
        plan = self._summed(cells[reached > 0], reached[reached > 0])
        return plan, float(plan.costs.sum() + prices @ (plan.uses.sum(axis=0) - problem.bounds))

    def _summed(self, cells: Ints, occupation: Floats) -> _WholePlan:
        entries = occupation, self._blocks_of(cells), np.arange(len(cells) + 1)
        by_block = sparse.csr_array(entries, shape=(len(cells), self._block_count))
        costs = self._problem.costs.ravel()[cells] @ by_block
        uses = (self._problem.matrix.factors @ (self._sums[:, cells] @ by_block).toarray()).T
        return _WholePlan(cells, occupation, costs, uses)

    def _blocks_of(self, cells: Ints) -> Ints:
        return self._pair_blocks[cells % len(self._pair_blocks)]

    def _proposed(self, mixture: _MixedPlans) -> ProposedPlan:
        weights = mixture.weights
        mixed = np.zeros(self._problem.costs.size)
        for cut in np.flatnonzero(weights).tolist():
            plan, block = self._plan_of_cut[cut]
            is_in_block = self._blocks_of(plan.cells) == block
            mixed[plan.cells[is_in_block]] += weights[cut] * plan.occupation[is_in_block]
        return ProposedPlan(mixed.reshape(self._problem.costs.shape), self._centre)
