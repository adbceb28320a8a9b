"""Among policies of the same least mean, the steadiest is the answer.

Such ties are the rule under a risk limit. At the limit's price an early repair just pays for itself
in every stock, so the mean fixes how many are made, and leaves open when.

With m and s the mean and the deviation of one cheapest policy, we minimise

    E[u] + weight * E[(u - m)^2] / s.

Whatever policy this gives has the least variance of all that cost no more than it. So if it still
costs m, it is the steadiest tie; and if it is no steadier than the one in hand, that one is. A
small enough weight ends in one or the other. A limit on the mean would do the same, but it would
leave the LP no room at all.
"""

from __future__ import annotations

import math
from dataclasses import replace

from formulations.leveling.linear import LinearSolver, Optimum
from formulations.leveling.measures import MEAN, Rows, tie_width

# The larger the weight, the more finely the variance is resolved. Past the last, the solvers'
# tolerance of 1e-9 would leave it fewer than three digits.
_WEIGHTS = (1e-2, 1e-4, 1e-6)
# The share of the variance that the first weight resolves, with a digit to spare.
_SAME_VARIANCE = 1e-6


def steadiest_tie(solver: LinearSolver, rows: Rows, cheapest: Optimum) -> Optimum:
    """Return the steadiest policy that is as cheap as ``cheapest``, with its bound and prices."""
    if cheapest.variance <= 0:
        return cheapest
    measures = solver.measures
    mean = measures.centre + measures.spread * cheapest.mean
    most_mean = cheapest.mean + tie_width(mean, measures.spread) / measures.spread
    swings = measures.distance(cheapest.mean) / math.sqrt(cheapest.variance)
    for weight in _WEIGHTS:
        found = solver.minimize(measures.unit(MEAN) + weight * swings, rows)
        if found is None or found.variance >= (1 - _SAME_VARIANCE) * cheapest.variance:
            break
        if found.mean <= most_mean:
            return replace(
                found, objective=cheapest.objective, bound=cheapest.bound, prices=cheapest.prices
            )
    return cheapest
