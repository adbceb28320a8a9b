"""The years of a plan in which a limit holds, and its levels in each."""

from collections.abc import Sequence

from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.limits import Limit
from mdp_models.core.yearly_levels import YearlyLevels, years_in_words

SPENDING_CHANGE = "spending_change"  # the measure of the rise or fall from the year before


def schedule_of(limit: Limit, calendar: Sequence[int], first_held: int) -> dict[int, Limit]:
    """Return the limit as it holds in each year, from 0.

    A level that names no years holds from the year ``first_held`` on.
    """
    names = _names_of_years(limit, calendar)
    named = limit.by_year()
    if limit.measure == SPENDING_CHANGE:
        _check_change(limit, has_first_year=names[0] in named)
        first_held = max(first_held, 1)
    if not named:
        return dict.fromkeys(range(first_held, len(calendar)), limit)
    if named.keys().isdisjoint(names):
        raise ModelError(
            say(
                "the limit on {name} is for {years}, but the plan runs from {first} to {last}: "
                "mend those years or first_year, or drop the limit",
                name=limit.name,
                years=years_in_words(named),
                first=calendar[0],
                last=calendar[-1],
            )
        )
    return {year: named[name] for year, name in enumerate(names) if name in named}


def unused_year_cautions(limit: Limit, calendar: Sequence[int]) -> list[str]:
    """Warn of the years of a limit that lie outside the plan, as past targets do."""
    outside = [year for year in limit.by_year() if year not in _names_of_years(limit, calendar)]
    if not outside:
        return []
    caution = say_counted(
        "the limit on {name} for year {years} is not used, as the plan runs from {first} to {last}",
        "the limit on {name} for years {years} is not used, as the plan runs from {first} to "
        "{last}",
        len(outside),
        name=limit.name,
        years=years_in_words(outside),
        first=calendar[0],
        last=calendar[-1],
    )
    return [caution]


def _check_change(limit: Limit, has_first_year: bool) -> None:
    held = limit.by_year().values() or [limit]
    if any(each.lower is not None or (each.upper or 0) < 0 for each in held):
        raise ModelError(
            say("spending_change is the size of a rise or a fall: give it only at_most, from 0 up")
        )
    if has_first_year:
        raise ModelError(
            say(
                "spending_change starts in the plan's second year: to tie the first to last "
                "year's spending, limit 'spending' in that year"
            )
        )


def _names_of_years(limit: Limit, calendar: Sequence[int]) -> Sequence[int]:
    """Return what a limit calls the plan's years: by the calendar, or else from 1."""
    sides = limit.at_most, limit.at_least
    lists = [each for each in sides if isinstance(each, YearlyLevels) and each.is_from_list]
    for levels in lists:
        if len(levels) != len(calendar):
            raise ModelError(
                say(
                    "the limit on {name} needs one level for each year ({years}), not {count}: or "
                    "give the levels by year",
                    name=limit.name,
                    years=len(calendar),
                    count=len(levels),
                )
            )
    is_before_the_calendar = max(limit.by_year(), default=0) <= len(calendar) < calendar[0]
    counts_from_one = bool(lists) or is_before_the_calendar
    return range(1, len(calendar) + 1) if counts_from_one else calendar
