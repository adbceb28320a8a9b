"""Reads a network's budgets, and its limits' levels, from a case or from a sheet by year."""

import math
import re
from collections.abc import Mapping
from typing import Any

from infra_mdp.cases.named_sheets import named_sheet
from infra_mdp.cases.section import Section
from infra_mdp.reading.sheets import Role, SheetColumn, TableKind
from infra_mdp.reading.sheets.dates import parse_date
from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.wording import first_few
from mdp_models.portfolio.model import MOST_YEARS

_YEAR = Role(("year", "fiscal year", "fy", "年度"))  # not translated
_BUDGET = Role(("budget", "budgets", "予算"))  # not translated
_LEVEL = Role(("level", "target", "limit", "目標"), _BUDGET.headings)  # not translated
_BUDGETS = TableKind(roles={"year": _YEAR, "budget": _BUDGET}, named_by="year")
_LEVELS = TableKind(roles={"year": _YEAR, "level": _LEVEL}, named_by="year")
_CALENDAR_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")  # the first, as of 2027/28
_SHORT_FISCAL_YEAR = re.compile(r"[sf]?fy ?'?(\d\d)(?:[-/]\d\d)?")
_SPAN = re.compile(r"(?:fy ?)?(\d{4}|\d\d) ?(?:[-/–—~〜]|to) ?(?:fy ?)?(\d{4}|\d\d)")
_OPEN_ENDED = re.compile(r"\+|beyond|later|after|onward|以降")
_YEAR_OF_THE_PLAN = re.compile(r"(?:year ?)?(\d+)")
_CENTURY = 100
_MONTHS = 12
_THIS_CENTURY = 2000  # FY35 is still to come here, though as an inspection it would be past
_MOST_YEARS_NAMED = 10  # keeps a message to a few lines


def read_budgets(section: Section, model: Section) -> Any:
    """Read one amount or a list; or a sheet, whose rows are matched to the ``model``'s years."""
    if not isinstance(section.value, Mapping):
        return section.value
    with named_sheet(section, _BUDGETS) as columns:
        file = columns.sheet.file
        years = _years(columns.one("year"))
        budget_of = dict(zip(years, columns.amounts("budget").tolist(), strict=True))
        planned = _planned_years(model, years, file)
        if missing := [year for year in planned if year not in budget_of]:
            raise ModelError(
                say(
                    "{file} has no budget for {missing}: the plan needs one row for each year "
                    "from {first} to {last}. Add rows, or change first_year or years",
                    file=file,
                    missing=first_few(missing, _MOST_YEARS_NAMED),
                    first=planned[0],
                    last=planned[-1],
                )
            )
        if outside := sorted(set(years) - set(planned)):
            columns.cautions.append(_outside_caution(file, outside, planned))
    return [budget_of[year] for year in planned]


def read_level(section: Section) -> Any:
    """Read a limit's level, or its levels by year. In a sheet, a blank leaves its year free."""
    if not (isinstance(section.value, Mapping) and "file" in section):
        return section.value
    with named_sheet(section, _LEVELS, is_shared="columns" in section) as columns:
        years = _years(columns.one("year"))
        levels = columns.amounts("level", required=False).tolist()
        column = columns.one("level")
        # An error of the spreadsheet, such as #DIV/0!, must not pass for a year that is left free.
        odd = [
            code for code, text in enumerate(column.distinct) if is_blank(text) and len(text) > 1
        ]
        if odd:
            raise column.error(
                odd, template("{place}: {cell} is not a level: mend it, or clear it")
            )
        if all(map(math.isnan, levels)):
            raise ModelError(
                say("{file}: the column {column} is empty", file=column.file, column=column.name)
            )
        columns.cautions.extend(_percentage_cautions(column))
    return {year: x for year, x in zip(years, levels, strict=True) if not math.isnan(x)}


def _percentage_cautions(column: SheetColumn) -> list[str]:
    """Warn where a heading speaks of per cent, but the cells are plain numbers."""
    if "%" not in label_key(column.name + column.unit) or any("%" in x for x in column.distinct):
        return []
    caution = say(
        "{file}: the numbers under {column} are read as shares, so 0.5 is 50%: for half a per "
        "cent, write 0.5%",
        file=column.file,
        column=column.name,
    )
    return [caution]


def _years(column: SheetColumn) -> list[int]:
    """Return each row's year, which no other row may have."""
    years: list[int] = []
    for row, code in enumerate(column.codes.tolist()):
        year = _year(column.distinct[code])
        if year is None:
            raise column.error([code], template("{place}: {cell} is not a year, such as FY2027"))
        if _covers_several_years(column.distinct[code]):
            message = template("{place}: {cell} covers several years: give each a row of its own")
            raise column.error([code], message)
        if year in years:
            raise ModelError(
                say(
                    "{place}: {year} has a row already: keep one row for each year, or choose "
                    "rows with where",
                    place=column.place(row),
                    year=year,
                )
            )
        years.append(year)
    return years


def _year(text: str) -> int | None:
    """Read a calendar or fiscal year, or the number of a year in the plan."""
    key = label_key(text)
    if found := _CALENDAR_YEAR.search(key):
        return int(found[0])
    if found := _SHORT_FISCAL_YEAR.fullmatch(key):
        return _THIS_CENTURY + int(found[1])
    if (found := _YEAR_OF_THE_PLAN.fullmatch(key)) and int(found[1]) <= MOST_YEARS:
        return int(found[1])
    date = parse_date(text)
    return None if math.isnan(date) else math.floor(date)


def _covers_several_years(text: str) -> bool:
    """Tell 2030-2034 or 2030+ from the fiscal year 2030-31, and from a date."""
    key = label_key(text)
    if _OPEN_ENDED.search(key):
        return True
    in_full = [int(year) for year in _CALENDAR_YEAR.findall(key)]
    if len(in_full) > 1:  # whatever stands between them, as in 1 April 2030 - 31 March 2031
        return max(in_full) - in_full[0] > 1
    span = _SPAN.search(key)
    if not span:
        return False
    first, last = span.groups()
    is_month = len(last) < len(first) and 1 <= int(last) <= _MONTHS
    is_day_and_month = len(first) == 2 and "fy" not in key
    return not (is_month or is_day_and_month) and (int(last) - int(first)) % _CENTURY > 1


def _planned_years(model: Section, years: list[int], file: str) -> range:
    """Return the plan's years as a sheet counts them: by the calendar, or from 0 or 1."""
    count = checks.whole("years", model["years"].value, at_least=1, at_most=MOST_YEARS)
    first = min(years)
    if first <= 1:
        return range(first, first + count)
    if "first_year" in model:
        first = checks.whole("first_year", model["first_year"].value, at_least=1)
        if max(years) < _CENTURY:  # the sheet has 27 for 2027
            first %= _CENTURY
    elif len(years) > count:
        raise ModelError(
            say("{file} has more years than the plan: give the model a first_year", file=file)
        )
    return range(first, first + count)


def _outside_caution(file: str, outside: list[int], planned: range) -> str:
    return say_counted(
        "{file}: the budget for {years} is not used, as the plan runs from {first} to {last}",
        "{file}: the budgets for {years} are not used, as the plan runs from {first} to {last}",
        len(outside),
        file=file,
        years=first_few(outside, _MOST_YEARS_NAMED),
        first=planned[0],
        last=planned[-1],
    )
