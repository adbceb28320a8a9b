"""The rows of a planning problem: each is one side of a budget or a limit."""

from __future__ import annotations

from dataclasses import dataclass

from mdp_models.core.arrays import Floats
from mdp_models.core.limits import Limit
from mdp_models.portfolio.network import BUDGET

AT_MOST = 1  # the sign of a row that bounds its measure from above


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRow:
    """One side of a limit: sign * (weights . x - level) <= 0.

    Attributes:
        sign: 1 for at most, and -1 for at least.
        weights: One for each pair of ``weighed_year``, or for each year and pair in turn.
        weighed_year: The only year of the plan that the row weighs, or None if it weighs all.
        due_year: The year in which the row must be met, under which a miss or a price is reported.
            A row that has no year of its own is due from the start. Years count from 0.
        is_elastic: Whether the allowance relaxes the row.
        least_scale: Its excess is judged as a share of its level, or of this if that is larger.
    """

    limit: Limit
    sign: int
    level: float
    weights: Floats
    weighed_year: int | None
    due_year: int
    is_elastic: bool = False
    least_scale: float = 0.0

    @classmethod
    def in_year(cls, year: int, limit: Limit, sign: int, level: float, weights: Floats) -> LimitRow:
        """Return a row that weighs one year, and is due in it."""
        return cls(
            limit=limit, sign=sign, level=level, weights=weights, weighed_year=year, due_year=year
        )

    @classmethod
    def over_all_years(cls, limit: Limit, sign: int, level: float, weights: Floats) -> LimitRow:
        """Return a row on the whole plan."""
        return cls(
            limit=limit, sign=sign, level=level, weights=weights, weighed_year=None, due_year=0
        )

    @property
    def is_budget(self) -> bool:
        return self.limit.name == BUDGET

    def part_of(self, by_year_and_pair: Floats) -> Floats:
        """Return a view of the figures that the row weighs."""
        if self.weighed_year is None:
            return by_year_and_pair.reshape(-1)
        return by_year_and_pair[self.weighed_year]

    def passed_by(self, amount: float) -> float:
        """Return the level that lies some amount beyond the row's own."""
        return self.level + self.sign * amount
