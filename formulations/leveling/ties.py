"""Among policies of the same least mean, risk or overrun, the steadiest is the answer.

Such ties are the rule under a risk limit. At the limit's price an early repair just pays for itself
in every stock, so the mean fixes how many are made, and leaves open when.

With m and s the mean and the deviation of one cheapest policy, we minimise

    E[u] + weight * E[(u - m)^2] / s.

Whatever policy this gives has the least variance of all that cost no more than it. So if it still
costs m, it is the steadiest tie; and if it is no steadier than the one in hand, that one is. A
small enough weight ends in one or the other. A limit on the mean would do the same, but it would
leave the LP no room at all.

Policies that tie in risk or in an overrun may differ in their means. Weighing that goal in place of
E[u] gives the tie that lies closest to any target m, and ``variance`` searches over the targets.
"""

from __future__ import annotations

import math
from dataclasses import replace

from formulations.leveling.linear import LinearSolver, Optimum
from formulations.leveling.measures import Rows, tie_width

# The larger the weight, the more finely the variance is resolved. Past the last, the solvers'
# tolerance of 1e-9 would leave it fewer than three digits.
_WEIGHTS = (1e-2, 1e-4, 1e-6)
# The share of the variance that the first weight resolves, with a digit to spare.
_SAME_VARIANCE = 1e-6


def steadiest_tie(solver: LinearSolver, rows: Rows, cheapest: Optimum) -> Optimum:
    """Return the steadiest policy that is as cheap as ``cheapest``, with its bound and prices."""
    return closest_tie(solver, rows, "mean", cheapest, cheapest.mean)


def closest_tie(
    solver: LinearSolver, rows: Rows, goal: str, best: Optimum, target: float
) -> Optimum:
    """Return the tie with ``best`` whose cost lies closest to a target, in mean square."""

    def mean_square(optimum: Optimum) -> float:
        return optimum.variance + (optimum.mean - target) ** 2

    if mean_square(best) <= 0:
        return best
    measures = solver.measures
    objective, offset, size = measures.linear(goal)
    least = float(objective @ best.levels)
    most = least + tie_width(goal, offset + size * least, measures.spread) / size
    swings = measures.distance(target) / math.sqrt(mean_square(best))
    for weight in _WEIGHTS:
        found = solver.minimize(objective + weight * swings, rows)
        if found is None or mean_square(found) >= (1 - _SAME_VARIANCE) * mean_square(best):
            break
        if objective @ found.levels <= most:
            return replace(found, objective=best.objective, bound=best.bound, prices=best.prices)
    return best
