"""Finds why a problem has no plan: the first year that fails, and what would mend it."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from formulations.portfolio.planner import Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from mdp_models.core.limits import Limit
from mdp_models.portfolio.shortfall import (
    Infeasibility,
    LimitOutOfReach,
    RulesInConflict,
    Shortfall,
)


class _Easing(NamedTuple):
    """How far some rows must be eased, and the limits that press on them, each at its latest."""

    amount: float
    limits: tuple[Limit, ...]


def diagnose(problem: PlanningProblem, planner: Planner) -> Infeasibility:
    """Blame the budget if more money would do; or else a group's money, one limit, or all."""
    year = _first_failing_year(problem, planner)
    diagnosis = _Diagnosis(problem.up_to(year), year, planner)
    return diagnosis.short_of_money() or diagnosis.out_of_reach() or diagnosis.conflict()


class _Diagnosis:
    """Looks into the first year that fails. The problem has only the rows that are due by then."""

    def __init__(self, problem: PlanningProblem, year: int, planner: Planner) -> None:
        self._problem = problem
        self._year = year
        self._planner = planner
        self._limit_rows = [row for row in problem.rows if not row.is_budget]
        self._has_required_work = bool(problem.barred[: year + 1].any())

    def short_of_money(self) -> Shortfall | None:
        """Try the budget with all else kept, and then each other cap on spending."""
        budget_rows = [row for row in self._problem.rows if row.is_budget]
        if budget_rows and (shortfall := self._shortfall(budget_rows, self._limit_rows)):
            return shortfall
        caps = [row for row in self._limit_rows if row.caps_spending]
        others = [row for row in self._limit_rows if not row.caps_spending]
        names = [row.limit.name for row in caps if row.due_year == self._year]
        for name in names:
            own_rows = [row for row in caps if row.limit.name == name]
            if self._planner.attempt(replace(self._problem, rows=[*own_rows, *others])) is None:
                return self._shortfall(own_rows, others)
        for name in names:  # Each is enough by itself, but not all of them together.
            own_rows = [row for row in caps if row.limit.name == name]
            kept = [row for row in self._limit_rows if row.limit.name != name]
            if shortfall := self._shortfall(own_rows, kept):
                return shortfall
        return None

    def out_of_reach(self) -> LimitOutOfReach | None:
        """Find one limit that would do if it were eased in this year, at any budget."""
        for row in self._limit_rows:
            if row.due_year == self._year or not row.is_yearly:
                others = [other for other in self._limit_rows if other is not row]
                if easing := self._least_easing([row], others):
                    given = tuple(x for x in easing.limits if x.name != row.limit.name)
                    nearest = row.reached(easing.amount)
                    return LimitOutOfReach(
                        year=self._year, limit=row.limit, nearest=nearest, given=given
                    )
        return None

    def conflict(self) -> RulesInConflict:
        return RulesInConflict(
            year=self._year,
            limits=_latest_limits(self._limit_rows),
            has_required_work=self._has_required_work,
        )

    def _shortfall(self, caps: Sequence[LimitRow], kept: Sequence[LimitRow]) -> Shortfall | None:
        """Raise the last of some yearly caps; or, if that cannot do, all of them."""
        *earlier, last = caps
        in_last_year = self._least_easing([last], [*earlier, *kept])
        easing = in_last_year or self._least_easing(caps, kept)
        if easing is None:
            return None
        return Shortfall(
            year=self._year,
            amount=easing.amount * (last.pooled_years if in_last_year else 1),
            is_needed_every_year=in_last_year is None,
            cap=last.limit,
            limits=tuple(each for each in easing.limits if each.name != last.limit.name),
            has_required_work=self._has_required_work,
        )

    def _least_easing(self, eased: Sequence[LimitRow], kept: Sequence[LimitRow]) -> _Easing | None:
        """Return how far some rows must all be eased, or None if no easing would do."""
        plan = self._planner.attempt(self._problem.relaxing(eased, kept))
        if plan is None:
            return None
        priced = zip(plan.problem.rows, plan.prices, strict=True)
        pressing = [row for row, price in priced if price > 0 and not row.is_elastic]
        return _Easing(plan.objective, _latest_limits(pressing))


def _latest_limits(rows: Sequence[LimitRow]) -> tuple[Limit, ...]:
    """Return each limit once, with its levels of the latest year."""
    return tuple({row.limit.name: row.limit for row in rows}.values())


def _first_failing_year(problem: PlanningProblem, planner: Planner) -> int:
    """Return the first year by which the rows that are due cannot all be met."""

    def fails_by(year: int) -> bool:
        return planner.attempt(problem.up_to(year)) is None

    # Early years are quick to solve, and most often the ones that fail. So try those first.
    first_untried = 0
    year = 0
    while year < problem.years - 1 and not fails_by(year):
        first_untried = year + 1
        year = 2 * year + 1
    # The last year is known to fail, and is the answer if no earlier one does.
    failing = min(year, problem.years - 1)
    return bisect.bisect_left(range(failing), True, lo=first_untried, key=fails_by)
