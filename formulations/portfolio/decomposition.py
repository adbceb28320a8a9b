"""Large portfolios: estimate the prices, fix the clear choices, and solve the rest as a small LP.

The small LP's own prices then go through backward induction on the whole problem. Any choice that
is best at those prices is opened too, until the caller can prove the plan.
"""

import time
from collections.abc import Iterator

import numpy as np

from formulations.common import progress
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.highs import Program
from formulations.lp.pyomo_rows import weighted_sum
from formulations.portfolio.induction import advantages
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.smoothing import smoothed_prices, usual_advantages
from formulations.portfolio.switches import Switches
from mdp_models.core.arrays import Floats

_OPEN_SHARE = 0.004  # of the states
_FEWEST_OPEN = 400
_MOST_ROUNDS = 12


def attempts(
    problem: PlanningProblem, deadline: Deadline, effort: Effort
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield better and better occupations, each with its prices and HiGHS's objective."""
    mdp, usual, started = problem.network.mdp, usual_advantages(problem), time.perf_counter()
    prices = smoothed_prices(problem, usual, deadline, effort)
    effort.timings["prices"] += time.perf_counter() - started
    losses = advantages(problem, prices) / usual[:, mdp.pair_states]
    base = np.array([mdp.best_pairs(row) for row in losses])
    count = min(base.size + max(int(_OPEN_SHARE * base.size), _FEWEST_OPEN), losses.size) - 1
    is_open = losses <= np.partition(losses.ravel(), count)[count]
    # A row may be missed at a price, so that the small LP always has a solution and duals.
    penalties = 2 * prices + max(prices.mean() if len(prices) else 0, problem.cost_unit)
    for number in range(1, _MOST_ROUNDS + 1):
        progress.report(f"small LP {number}")
        switches = Switches(problem, base, is_open)
        lp = switches.build_lp()
        switches.add_limits(lp)
        lp.miss.setub(None)
        if misses := list(lp.miss.values()):
            lp.objective.expr += weighted_sum(penalties / problem.cost_unit, misses)
        program = Program(lp, effort)
        program.solve(deadline)
        prices = np.maximum(-program.duals(lp.limit.values()), 0) * problem.cost_unit
        occupation = switches.occupation(program.values(lp.switch.values()))
        yield occupation, prices, program.objective * problem.cost_unit
        is_open |= advantages(problem, prices) == 0
        penalties[program.values(misses) > 0] *= 4
