"""An MDP with its limits as linear rows over the occupation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formulations.common.certifier.proof import EPSILON, FINEST_LEVEL, Proof, finest
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.lp.scaling import row_scale
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.limits import Limit
from mdp_models.core.sparse import SparseMDP


@dataclass(frozen=True, eq=False)
class LimitSide:
    """One side of a limit: (weights @ x - bound) / scale <= 0.

    Attributes:
        sign: 1 for an upper limit. A lower one has -1, and its weights and bound are negated.
        weights: One for each pair, as is the occupation x.
        scale: What the row is divided by, to suit the solvers.
        per: The denominator of a ratio, if that is not constant. The level then stands inside the
            weights, as in sum((values - level * per) * x) <= 0.
        sizes: The measure's absolute values. A proof judges the excess against ``sizes`` @ x,
            or against ``least_size`` if that is larger.
    """

    name: str
    sign: int
    weights: Floats
    bound: float
    scale: float
    per: Floats | None
    sizes: Floats
    least_size: float

    def excess(self, occupation: Floats) -> float:
        """Return how far the row is over its bound, on the solvers' scale."""
        return (float(self.weights @ occupation) - self.bound) / self.scale

    def violation(self, occupation: Floats) -> float:
        """Return how far the row is over its bound, as a share of the measure's own size."""
        size = max(float(self.sizes @ occupation), self.least_size)
        return self.excess(occupation) * self.scale / size


@dataclass(frozen=True, eq=False)
class Problem:
    """What one solver is given. ``rows`` has each side of each limit."""

    mdp: SparseMDP
    rows: tuple[LimitSide, ...]
    deadline: Deadline
    effort: Effort

    @property
    def has_limits(self) -> bool:
        return bool(self.rows)

    def excess(self, occupation: Floats) -> Floats:
        return np.array([row.excess(occupation) for row in self.rows])

    @cached_property
    def least_size(self) -> float:
        """The least cost against which a gap is judged."""
        return finest(self.mdp.costs)

    def proof(self, occupation: Floats, bound: float) -> Proof:
        """Set an occupation beside a bound, and beside the limits."""
        costs = self.mdp.costs
        size = max(float(np.abs(costs) @ occupation), self.least_size)
        violation = max([0.0, *(row.violation(occupation) for row in self.rows)])
        return Proof(float(costs @ occupation), bound, size, violation)

    def priced_costs(self, prices: Floats, weight: float = 1.0) -> Floats:
        """Return each pair's weighted cost plus the price of its excess, rounded down."""
        if weight == 1 and not prices.any():
            return self.mdp.costs
        terms = [weight * self.mdp.costs]
        terms += [x / row.scale * row.weights for row, x in zip(self.rows, prices, strict=True)]
        most_rounding = len(terms) * EPSILON * np.abs(terms).sum(axis=0)
        return np.sum(terms, axis=0) - most_rounding

    def priced_bounds(self, prices: Floats) -> float:
        """Return the constant that :meth:`priced_costs` leaves out, rounded up."""
        terms = prices * [row.bound / row.scale for row in self.rows]
        roundings = len(terms) + 2  # the sum's, and a term's division and product
        return float(terms.sum() + roundings * EPSILON * np.abs(terms).sum())

    def shadow_prices(self, prices: Floats, occupation: Floats) -> dict[str, float]:
        """Turn prices of excess into d objective / d level, for each limit by name."""
        by_name = dict.fromkeys((row.name for row in self.rows), 0.0)
        for row, price in zip(self.rows, prices, strict=True):
            denominator = 1.0 if row.per is None else float(row.per @ occupation)
            by_name[row.name] -= self.mdp.sign * row.sign * price / row.scale * denominator
        return by_name

    def restricted(self, allowed: Bools) -> Problem:
        """Return the problem with only the allowed pairs."""
        return self.over(self.mdp.restricted(allowed), allowed)

    def over(self, smaller: SparseMDP, allowed: Bools) -> Problem:
        """Return the problem for an MDP that has only the allowed pairs."""
        rows = tuple(
            replace(
                row,
                weights=row.weights[allowed],
                sizes=row.sizes[allowed],
                per=None if row.per is None else row.per[allowed],
            )
            for row in self.rows
        )
        return replace(self, mdp=smaller, rows=rows)


def limit_rows(mdp: SparseMDP, limits: Iterable[Limit]) -> tuple[LimitSide, ...]:
    """Write each side of each limit as a row, scaled so that its excess is a share of its level."""
    return tuple(side for limit in limits for side in _sides_of(mdp, limit))


def _sides_of(mdp: SparseMDP, limit: Limit) -> Iterator[LimitSide]:
    """Yield a row for a limit's upper level and for its lower, of those that it has."""
    measure = mdp.measure(limit.measure)
    values = measure.values
    per = mdp.denominator(measure)
    # Where values cancel, a solver can meet a level near zero only as finely as they are large.
    finest_share = 1 if values.min() < 0 < values.max() else FINEST_LEVEL
    # Every occupation has durations @ x = 1, so only another denominator makes a true ratio.
    is_ratio = not np.array_equal(per, mdp.durations)
    longest_duration = float(mdp.durations.max()) if is_ratio else 1.0
    for sign, level in limit.sides():
        if is_ratio:
            weights = sign * (values - level * per)
            bound = 0.0
            level_size = level * per.min()
        else:
            weights = sign * values
            bound = sign * level
            level_size = level
        yield LimitSide(
            name=limit.name,
            sign=sign,
            weights=weights,
            bound=bound,
            scale=row_scale(level_size, mdp.ordinary(values), finest_share) / longest_duration,
            per=per if is_ratio else None,
            sizes=np.abs(values),
            least_size=max(abs(level_size), finest(values)) / longest_duration,
        )
