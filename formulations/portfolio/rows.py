"""The rows of a planning problem: each is one side of a budget or a limit.

    sign * (sum over years t of factor(t) * weights . x(t)  -  level) <= 0

So a row is a combination of *yearly sums*, weights . x(t), and many rows share the same sums.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.limits import Limit
from mdp_models.portfolio.network import BUDGET

AT_MOST = 1  # the sign of a row that bounds its measure from above

RowKey: TypeAlias = tuple[str, bool, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRow:
    """One side of a limit. Years count from 0.

    Attributes:
        limit: As it holds in the row's year.
        sign: 1 for at most, and -1 for at least.
        weights: One for each pair; or as [year][pair], if they differ between years.
        factors: What each year's sum counts for. Other years count for nothing.
        due_year: The year in which the row must be met, under which a miss or a price is reported.
        is_yearly: Whether it has a year of its own. If not, it is due from the start.
        pooled_years: It is on the mean of so many years up to its own, as money carries over.
        margin: How much tighter its level is than its limit's, for the sake of a confidence.
        is_elastic: Whether the allowance relaxes the row.
        least_scale: Its excess is judged as a share of its level, or of this if that is larger.
    """

    limit: Limit
    sign: int
    level: float
    weights: Floats
    factors: Mapping[int, float]
    due_year: int
    is_yearly: bool = True
    pooled_years: int = 1
    margin: float = 0.0
    is_elastic: bool = False
    least_scale: float = 0.0

    @classmethod
    def in_year(
        cls, year: int, limit: Limit, sign: int, level: float, weights: Floats, factor: float = 1.0
    ) -> LimitRow:
        """Return a row that weighs one year, and is due in it."""
        return cls(
            limit=limit,
            sign=sign,
            level=level,
            weights=weights,
            factors={year: factor},
            due_year=year,
        )

    @classmethod
    def over_all_years(cls, limit: Limit, sign: int, level: float, weights: Floats) -> LimitRow:
        """Return a row on the whole plan, whose weights are [year][pair]."""
        return cls(
            limit=limit,
            sign=sign,
            level=level,
            weights=weights,
            factors=dict.fromkeys(range(len(weights)), 1.0),
            due_year=0,
            is_yearly=False,
        )

    @property
    def is_budget(self) -> bool:
        return self.limit.name == BUDGET

    @property
    def caps_spending(self) -> bool:
        """Whether it is the budget, or the money of some of the assets."""
        return self.limit.measure == "spending" and self.sign == AT_MOST

    @property
    def is_upper(self) -> bool:
        """Whether it bounds its own year's sum from above. A limit on a fall does not."""
        return self.sign * self.factors[self.due_year] > 0

    @property
    def key(self) -> RowKey:
        """What tells it from the other rows of a problem."""
        return self.limit.name, self.is_upper, self.due_year

    def weights_in(self, year: int) -> Floats:
        """Return each pair's weight in a year, before that year's factor."""
        return self.weights if self.weights.ndim == 1 else self.weights[year]

    def passed_by(self, amount: float) -> float:
        """Return the level that lies some amount beyond the row's own."""
        return self.level + self.sign * amount

    def reached(self, amount: float) -> float:
        """Return the figure of the row's own year, in a plan that passes it by some amount."""
        over_the_limit = (amount - self.margin) * self.pooled_years
        return dict(self.limit.sides())[self.sign] + self.sign * over_the_limit

    def with_margin(self, margin: float) -> LimitRow:
        """Return the row with some margin in place of its own."""
        return replace(self, level=self.passed_by(self.margin - margin), margin=margin)

    def left_after(self, earlier_years: Floats) -> float:
        """Return what is left of the level, once the first years have a given occupation."""
        used = (
            factor * float(self.weights_in(year) @ earlier_years[year])
            for year, factor in self.factors.items()
            if year < len(earlier_years)
        )
        return self.level - sum(used)

    def a_year_on(self, first_year: Floats) -> LimitRow:
        """Return the row in the problem that starts after a first year's occupation."""
        return replace(
            self,
            level=self.left_after(first_year[None]),
            weights=self.weights if self.weights.ndim == 1 else self.weights[1:],
            factors={year - 1: factor for year, factor in self.factors.items() if year},
            due_year=self.due_year - 1,
        )


class RowMatrix(NamedTuple):
    """Some rows as the product ``factors @ sums``, which is far sparser where money carries over.

    Attributes:
        factors: As [row][yearly sum], with each row's sign, and over its scale.
        sums: As [yearly sum][cell]. A cell is a year and a pair, as in a flattened occupation.
    """

    factors: sparse.csr_array
    sums: sparse.csr_array

    @classmethod
    def of(cls, rows: Sequence[LimitRow], scales: Floats, years: int, pairs: int) -> RowMatrix:
        """Store each yearly sum once. Rows share one if they have the very same weights."""
        numbers: dict[tuple[int, int], int] = {}
        cells: list[Ints] = [np.empty(0, dtype=np.int64)]
        weights: list[Floats] = [np.empty(0)]
        factors = sparse.dok_array((len(rows), sum(len(row.factors) for row in rows)))
        for index, (row, scale) in enumerate(zip(rows, scales, strict=True)):
            for year, factor in row.factors.items():
                key = id(row.weights), year
                if key not in numbers:
                    numbers[key] = len(numbers)
                    weighed = np.flatnonzero(row.weights_in(year))
                    cells.append(year * pairs + weighed)
                    weights.append(row.weights_in(year)[weighed])
                factors[index, numbers[key]] = row.sign * factor / scale
        starts = np.cumsum([len(each) for each in cells])
        entries = np.concatenate(weights), np.concatenate(cells), starts
        sums = sparse.csr_array(entries, shape=(len(numbers), years * pairs))
        return cls(factors.tocsr()[:, : len(numbers)], sums)

    @property
    def coefficient_count(self) -> int:
        """How many coefficients the rows have at most, once they are written out."""
        return int(np.diff(self.sums.indptr)[self.factors.indices].sum())

    def written_out(self) -> sparse.csr_array:
        """Return the rows as [row][cell]."""
        return sparse.csr_array(self.factors @ self.sums)

    def levels(self, occupation: Floats) -> Floats:
        """Return each row's left side."""
        return self.factors @ (self.sums @ occupation.ravel())

    def charges(self, prices: Floats) -> Floats:
        """Return what each cell is charged, at a price for each row."""
        return (prices @ self.factors) @ self.sums
