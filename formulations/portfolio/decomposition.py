"""Large portfolios: estimate the prices, fix the clear choices, and solve the rest as a small LP.

The small LP's own prices then go through backward induction on the whole problem. Any choice that
is best at those prices is opened too, until the caller can prove the plan.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.highs import Program
from formulations.lp.pyomo_rows import weighted_sum
from formulations.portfolio.induction import losses_at
from formulations.portfolio.lp import proposed_plan
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from formulations.portfolio.smoothing import smoothed_prices, usual_losses
from formulations.portfolio.switches import Switches
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.language import say

# How many choices are open at first, beside the best of each state. Too few cost further rounds,
# and too many a large LP; neither changes the answer.
_OPEN_SHARE = 0.004  # of the states of all years
_FEWEST_OPEN = 800
_MOST_ROUNDS = 12  # after which the caller solves the whole LP
# A row is kept only if missing it costs more than its true price, which the estimate may be under.
_PENALTY_OVER_PRICE = 2
_PENALTY_GROWTH = 4  # for a row that was missed all the same


def proposals(
    problem: PlanningProblem, start: ProposedPlan | None, deadline: Deadline, effort: Effort
) -> Iterator[ProposedPlan]:
    """Yield better and better plans, each with its prices."""
    mdp = problem.network.mdp
    usual = usual_losses(problem)
    started = time.perf_counter()
    guess = np.zeros(len(problem.rows)) if start is None else start.prices
    prices = smoothed_prices(problem, usual, guess, deadline, effort)
    effort.timings["prices"] += time.perf_counter() - started
    losses = losses_at(problem, prices) / usual[:, mdp.pair_states]
    base_pairs = np.array([mdp.best_pairs(of_year) for of_year in losses])
    is_open = _closest_calls(losses, base_count=base_pairs.size)
    penalties = _first_penalties(problem, prices)
    for round_number in range(1, _MOST_ROUNDS + 1):
        progress.report(say("small LP {number}", number=round_number))
        switches = Switches(problem, base_pairs, is_open)
        lp = _small_lp(switches, penalties / problem.objective_scale)
        program = Program(lp, effort)
        program.solve(deadline)
        occupation = switches.occupation(program.values(lp.switch.values()))
        proposed = proposed_plan(problem, program, lp, occupation)
        yield proposed
        is_open |= losses_at(problem, proposed.prices) == 0
        is_missed = program.values(lp.miss.values()) > 0
        penalties[is_missed] *= _PENALTY_GROWTH


def _closest_calls(losses: Floats, base_count: int) -> Bools:
    """Mark the base plan's pairs, which lose nothing, and the few others that lose least."""
    further = max(int(_OPEN_SHARE * base_count), _FEWEST_OPEN)
    last = min(base_count + further, losses.size) - 1
    largest_open_loss = np.partition(losses.ravel(), last)[last]
    return losses <= largest_open_loss


def _first_penalties(problem: PlanningProblem, prices: Floats) -> Floats:
    """Return the cost of missing each row. It is well above 0 even for a row with no price."""
    mean_price = prices.mean() if len(prices) else 0
    return _PENALTY_OVER_PRICE * prices + max(mean_price, problem.objective_scale)


def _small_lp(switches: Switches, penalties: Floats) -> Any:
    """Return the LP of some switches. Rows may be missed at a cost, so it always has duals."""
    lp = switches.build_lp()
    switches.add_limits(lp)
    lp.miss.setub(None)
    if len(penalties):
        lp.objective.expr += weighted_sum(penalties, list(lp.miss.values()))
    return lp
