"""A solved inspection model, in numbers: its values, and the yardstick of never inspecting."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from mdp_models.core.arrays import Floats
from mdp_models.inspection.schedule import Practice, Schedule

# In periods. It only ends the search where no cycle is too long: 83 years, even in months.
LONGEST_CYCLE = 1_000
# Two shares of time that differ by less than this, relatively, differ only by rounding.
_SAME_SHARE = 1e-9


def grade_values(schedule: Schedule, chances: Floats) -> Floats:
    """Solve V = cost + exp(-rate * wait) P V, and return it for each grade found at a survey.

    ``chances`` is the policy's probability for each pair.
    """
    discounts = np.exp(-schedule.practice.discount_rate * schedule.waits)
    discounted_moves = schedule.mdp.moves(chances * discounts)
    system = sparse.eye_array(discounted_moves.shape[0], format="csr") - discounted_moves
    values = spsolve(system, schedule.mdp.by_state(chances * schedule.spending))
    return values[: schedule.practice.law.grades]  # the states of a survey come first


@dataclass(frozen=True)
class Renewal:
    """A cycle, with its life-cycle cost as in the inspection model, and its cost per period."""

    cycle: float
    cost: float
    mean: float
    time_in_worst: float


def best_renewal(practice: Practice, time_in_worst: float) -> Renewal | None:
    """Return the cheapest cycle of blind renewal with no larger a share of time in the worst grade.

    Without a look there is no choosing by grade, so only a treatment that returns every grade to
    grade 1 will do. Its cost still follows the grade that the work finds. To reach the very same
    share, the assets may be split between two neighbouring whole cycles.
    """
    allowed: list[Renewal] = []
    for renewal in _renewals(practice):
        is_too_long = renewal.time_in_worst > time_in_worst * (1 + _SAME_SHARE)
        if is_too_long:
            if allowed:
                allowed.append(_between(allowed[-1], renewal, time_in_worst))
            break
        allowed.append(renewal)
    return min(allowed, key=lambda renewal: renewal.cost, default=None)


def _renewals(practice: Practice) -> Iterator[Renewal]:
    """Yield the cycles of 1, 2, 3, ... periods, or none if no treatment renews every grade."""
    table = practice.table
    law = practice.law
    restores_all = (table.effects[:, :, 0] == 1).all(axis=1)  # by [action]
    applies_to_all = table.allowed[:, 1:].all(axis=1)
    renewal_costs = table.costs[restores_all & applies_to_all]  # by [treatment][grade]
    if not len(renewal_costs):
        return
    in_worst_next_period = law.time_in_worst(1)  # by [grade at its start]
    grade_shares = np.eye(law.grades)[0]
    time_in_worst = 0.0
    for cycle in range(1, LONGEST_CYCLE + 1):
        time_in_worst += float(grade_shares @ in_worst_next_period)
        grade_shares = grade_shares @ law.matrix
        bill = float((renewal_costs @ grade_shares).min())
        cost = bill / -np.expm1(-practice.discount_rate * cycle)
        yield Renewal(cycle, cost, mean=bill / cycle, time_in_worst=time_in_worst / cycle)


def _between(shorter: Renewal, longer: Renewal, time_in_worst: float) -> Renewal:
    """Split the assets between two cycles so as to reach a share of time in the worst grade."""
    ends = [shorter.time_in_worst, longer.time_in_worst]
    each_figure = zip(astuple(shorter), astuple(longer), strict=True)
    return Renewal(*(float(np.interp(time_in_worst, ends, both)) for both in each_figure))
