"""Lists that keep their limits with some chance, and the budget that is enough with it.

A limit's rows are tightened, year by year, by how far the runs spread beyond the forecast.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from formulations.common import progress
from formulations.portfolio.listing import FoundList, find_list
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow, RowKey
from mdp_models.core.language import say
from mdp_models.portfolio.measures import SPENDING_MEASURES
from mdp_models.portfolio.prospects import LowChance, Prospects

_MOST_ROUNDS = 8  # each takes a whole list; two or three are the rule
_TO_SPARE = 0.05  # of the spread, so that the next round does not fail by a hair
_SHARES_OF_A_STEP = (1, 0.5, 0.2)  # tried in turn, until a plan can take one
_MOST_ROUNDS_BACK = 2
_FIRST_SHARE_BACK = 0.5  # of the room that the runs leave
_FAR_TOO_SELDOM = 0.5  # a margin is too wide if its limit fails under this share as often as it may
_STANDARD_ERRORS = 2  # by which a later year's few runs may fall short of a confidence
_BUDGET_GROWTH = 1.2
_MOST_GROWTHS = 15  # to about fifteen times the first guess
_MOST_HALVINGS = 12
_CLOSE_ENOUGH = 1.02  # the runs do not fix a budget any more finely

Margins: TypeAlias = Mapping[RowKey, float]


def with_margins(start: FoundList, runs: int) -> FoundList:
    """Tighten a played list's limits until each has its confidence, or as far as a plan can.

    The first year and the later ones are two *spans*, and either may be stuck without the other.
    """
    found = start
    stuck: set[bool] = set()
    for number in range(1, _MOST_ROUNDS + 1):
        progress.report(say("margin {number}", number=number))
        spans = {each.year > 0 for each in low_chances(found)} - stuck
        if not spans:
            break
        steps = _steps(found)
        tighter = _stepped(found, steps, spans, 1) if len(spans) > 1 else None
        if tighter is None:
            tighter = found
            for span in sorted(spans):
                trials = (_stepped(tighter, steps, {span}, share) for share in _SHARES_OF_A_STEP)
                if trial := next(filter(None, trials), None):
                    tighter = trial
                else:
                    stuck.add(span)
        if tighter is not found:
            found = tighter.played(runs)
    return found if low_chances(found) else _with_less_to_spare(found, runs)


def _with_less_to_spare(found: FoundList, runs: int) -> FoundList:
    """Give back margins that are wider than needed, as more work also narrows the spread."""
    share = _FIRST_SHARE_BACK
    for _ in range(_MOST_ROUNDS_BACK):
        with_margin = [row for row in found.problem.rows if row.margin]
        if not any(_beyond(found, row, _FAR_TOO_SELDOM) < 0 for row in with_margin):
            break
        margins = {
            row.key: max(row.margin + share * min(_beyond(found, row), 0), 0) for row in with_margin
        }
        trial = _listed_under(found, margins)
        played = trial.played(runs) if trial else None
        if played and not low_chances(played):
            found = played
        else:
            share /= 2
    return found


def _beyond(found: FoundList, row: LimitRow, failing: float = 1.0) -> float:
    """Return by how much the runs pass a row's limit at its confidence; if they keep it, below 0.

    ``failing`` scales the share of runs that may fail.
    """
    limit = row.limit
    kept_share = 1 - failing * (1 - (limit.confidence or 0)) / len(limit.sides())
    levels = row.sign * _prospects_of(found).figures[limit.figure][row.due_year]
    declared = row.sign * row.level + row.margin
    return float(np.quantile(levels, kept_share, method="higher")) - declared


def low_chances(found: FoundList) -> list[LowChance]:
    """Return each limit and year whose chance is clearly under that limit's confidence."""
    model = found.inventory.network.model
    prospects = _prospects_of(found)
    low = []
    for limit in model.limited:
        if wanted := limit.confidence:
            error = math.sqrt(wanted * (1 - wanted) / prospects.runs)
            for year, chance in prospects.chances(model, limit).items():
                if chance < wanted - (_STANDARD_ERRORS * error if year else 0):
                    low.append(LowChance(limit, year, chance))
    return low


def margins_of(problem: PlanningProblem) -> Margins:
    """Return the margins of a problem's rows, to start another search from."""
    return {row.key: row.margin for row in problem.rows if row.margin}


def under_margins(problem: PlanningProblem, margins: Margins) -> PlanningProblem:
    """Return a problem with some margins on its rows."""
    rows = [
        row.with_margin(margins[row.key]) if row.key in margins else row for row in problem.rows
    ]
    return replace(problem, rows=rows)


def enough_budget(
    on_average: FoundList, list_at: Callable[[float], FoundList | None], confidence: float
) -> tuple[float, FoundList] | None:
    """Return about the least flat budget whose list holds with a confidence, and that list.

    Its rules must hold in all years together, and each limit in each year. ``on_average`` is the
    list at the least budget that keeps them on average.
    """

    def enough_at(budget: float) -> FoundList | None:
        progress.report(say("budget {amount:,.0f}", amount=budget))
        found = list_at(budget)
        if found is None or found.misses or low_chances(found):
            return None
        return found if _prospects_of(found).chance_of_keeping_rules >= confidence else None

    required = _prospects_of(on_average).required_spending
    too_low = on_average.objective
    high = max(too_low, float(np.quantile(required.max(axis=1), confidence)))
    if not high:  # Only a limit's margin can then call for money, so start from plenty.
        if free := enough_at(0):
            return 0, free
        high = float(on_average.inventory.network.work_costs.max())
    for _ in range(_MOST_GROWTHS + 1):
        if best := enough_at(high):
            break
        too_low, high = high, _BUDGET_GROWTH * high
    else:
        return None
    for _ in range(_MOST_HALVINGS):
        if high <= _CLOSE_ENOUGH * too_low:
            break
        middle = (too_low + high) / 2
        if found := enough_at(middle):
            high, best = middle, found
        else:
            too_low = middle
    return high, best


def _steps(found: FoundList) -> Margins:
    """Return how much wider the margin should be, for each row that the runs pass too often."""
    stated = found.chosen.problem
    keys = (row.key for row in stated.rows)
    over_rows = dict(zip(keys, found.chosen.excess * stated.scales, strict=True))
    steps = {}
    for row in found.problem.rows:
        if not row.limit.confidence or row.limit.measure in SPENDING_MEASURES:
            continue  # The rule itself holds spending to its limits.
        beyond = _beyond(found, row)
        if beyond > 0:
            spread = beyond + row.margin - over_rows[row.key]
            steps[row.key] = max(beyond, spread - row.margin) + _TO_SPARE * spread
    return steps


def _stepped(found: FoundList, steps: Margins, spans: set[bool], share: float) -> FoundList | None:
    """Take a share of the steps in some spans, each True if it is the later years."""
    margins = {
        row.key: row.margin + share * steps[row.key]
        for row in found.problem.rows
        if row.key in steps and (row.due_year > 0) in spans
    }
    return _listed_under(found, margins) if margins else None


def _listed_under(found: FoundList, margins: Margins) -> FoundList | None:
    """Choose the list again under other margins, or return None if no list keeps them."""
    problem = under_margins(found.problem, margins)
    trial = find_list(found.inventory, problem, found.solved.planner, may_miss=False)
    return trial if isinstance(trial, FoundList) and not trial.misses else None


def _prospects_of(found: FoundList) -> Prospects:
    assert found.prospects is not None  # A confidence is refused without runs.
    return found.prospects
