"""A limit's levels by year, and the years in which it holds."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.wording import first_few

_MOST_YEARS_NAMED = 10  # keeps a message to a few lines


class YearlyLevels(Mapping[int, float]):
    """A level for each of some years. One made from a list must cover the whole plan."""

    def __init__(self, levels: Mapping[int, float], is_from_list: bool = False) -> None:
        self._levels = dict(sorted(levels.items()))
        self.is_from_list = is_from_list

    def __getitem__(self, year: int) -> float:
        return self._levels[year]

    def __iter__(self) -> Iterator[int]:
        return iter(self._levels)

    def __len__(self) -> int:
        return len(self._levels)

    def __hash__(self) -> int:
        return hash(tuple(self._levels.items()))

    def __repr__(self) -> str:
        return repr(list(self.values()) if self.is_from_list else self._levels)


def checked_level(
    what: str, given: Any, check: Callable[[str, Any], float] = checks.number
) -> float | YearlyLevels:
    """Check one level, a mapping of them by year, or a list with one for each year."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    if not (is_list or hasattr(given, "items")):
        return check(what, given)
    by_year = list(enumerate(given, 1) if is_list else given.items())
    years = checked_years(what, [year for year, _ in by_year])
    levels = {
        year: check(say("{limit} in year {year}", limit=what, year=year), level)
        for year, (_, level) in zip(years, by_year, strict=True)
    }
    return YearlyLevels(levels, is_list or getattr(given, "is_from_list", False))


def checked_years(what: str, given: Any) -> tuple[int, ...]:
    """Check one year or several. They may be text, as the keys of a case file are."""
    stated = [given] if isinstance(given, numbers.Real | str) else checks.items("years", given)
    name = say("a year of {limit}", limit=what)
    years = tuple(
        checks.whole(name, int(str(year)) if str(year).isdecimal() else year, at_least=1)
        for year in stated
    )
    if not years or len(set(years)) < len(years):
        raise ModelError(say("{limit} needs one year or more, and each only once", limit=what))
    return years


def years_in_words(years: Iterable[int]) -> str:
    """List some years for a message."""
    return first_few(list(years), _MOST_YEARS_NAMED)


def by_year_in_words(levels_by_year: Mapping[int, str]) -> str:
    """Write "at most 5% in year 2027; at most 4% in years 2028 to 2030"."""
    phrases = []
    numbered = enumerate(levels_by_year.items())
    # Years in a row lie equally far from their places in the list.
    runs = itertools.groupby(numbered, key=lambda each: (each[1][0] - each[0], each[1][1]))
    for (_, level), run in runs:
        first, *later = (year for _, (year, _) in run)
        if later:
            words = say(
                "{level} in years {first} to {last}", level=level, first=first, last=later[-1]
            )
        else:
            words = say("{level} in year {year}", level=level, year=first)
        phrases.append(words)
    return say("; ").join(phrases)
