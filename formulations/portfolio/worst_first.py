"""The usual practice, as a yardstick: treat the worst assets first, each as fully as possible.

Each year it works up from the worst grade, evenly across classes, and stops when the year's upper
limits and mandatory ratings are met, or the budget is spent. With no such limits it treats just
the worst grade. When the goal is the best condition, it spends the whole budget.
"""

from collections.abc import Callable

import numpy as np

from formulations.portfolio.problem import LimitRow, PlanningProblem
from mdp_models.core.arrays import Floats

_HALVINGS = 45


def worst_first(problem: PlanningProblem, spends_all: bool) -> Floats:
    """Return that practice's occupation as [year][pair]."""
    network, mdp = problem.network, problem.network.mdp
    spending, keeps = network.yearly("spending"), mdp.certain(mdp.first_pairs)
    grades_after = mdp.transitions @ network.grades
    is_fullest = grades_after <= mdp.least(grades_after)[mdp.pair_states] + 1e-12
    treats = mdp.certain(mdp.best_pairs(np.where(is_fullest, spending, np.inf)))
    ranks, deepest = network.from_worst[mdp.pair_states], float(network.from_worst.max())
    mandatory = float(network.from_worst[network.is_mandatory].max(initial=-1) + 1)

    def year_of(year: int, present: Floats) -> Floats:
        def level(row: LimitRow) -> Callable[[float], float]:
            """Return a row's level against the depth, which is linear between whole grades."""
            steps = np.bincount(ranks, row.weights * present * (treats - keeps))
            levels = row.weights @ (present * keeps) + np.append(0, steps.cumsum())
            return lambda depth: float(np.interp(depth, np.arange(len(levels)), levels))

        rows = [r for r in problem.rows if r.year == year and r.sign > 0 and not r.is_elastic]
        budgets = [(level(x), x.level) for x in rows if x.limit.measure == "spending"]
        limits = [(level(x), x.level) for x in rows if x.limit.measure != "spending"]
        depth = deepest if spends_all else 1.0
        if limits and not spends_all:
            _, depth = _turn(lambda d: all(at(d) <= most for at, most in limits), deepest)
        depth = max(depth, mandatory)
        depth, _ = _turn(lambda d: any(at(d) > most for at, most in budgets), depth)
        return present * (keeps + np.clip(depth - ranks, 0, 1) * (treats - keeps))

    occupation, present = np.empty_like(problem.costs), mdp.initial
    for year in range(len(occupation)):
        occupation[year] = year_of(year, present[mdp.pair_states])
        present = occupation[year] @ mdp.transitions
    return occupation


def _turn(has_turned: Callable[[float], bool], high: float) -> tuple[float, float]:
    """Bracket the depth at which a test turns true."""
    if has_turned(0):
        return 0, 0
    low = 0.0 if has_turned(high) else high
    for _ in range(_HALVINGS if low < high else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if has_turned(middle) else (middle, high)
    return low, high
