"""Tells the formats of dates that only a whole column shows, and asks about look-alikes."""

import re
from collections.abc import Sequence

import numpy as np

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.dates import latest_plausible, parse_date, today
from mdp_models.core.language import template
from mdp_models.core.options import option
from mdp_models.core.wording import alternatives

LONGEST_RECORD = 50  # years; few agencies have kept inspections for longer
# Day numbers can pass for dates by chance, so these must lie closer together to raise a question.
_LONGEST_LOOK_ALIKE = LONGEST_RECORD / 2
# Each strptime pattern that starts with a two-digit year, and how its dates look.
_SHORT_YEAR_FIRST = {"%y%m": r"\d{4}", "%y%m%d": r"\d{6}"}
_MONTH_FIRST = ("%m%d%y", "%m%Y")  # these have five digits when they lose a leading 0


def is_month_dot_year(texts: Sequence[str]) -> bool:
    """Tell whether there are texts, and all are like 04.2016, which would pass for a number."""
    return bool(texts) and _all_match(r"(0?[1-9]|1[0-2])\.(19|20)\d\d", texts)


def shown_format(column: SheetColumn, codes: list[int]) -> str | None:
    """Return the special format of a column, if it has one. ``codes`` are its filled texts."""
    texts = [column.distinct[code] for code in codes]
    if _are_fiscal_years(texts):
        return "fiscal"
    if _may_be_year_dot_month(texts):
        # A spreadsheet stores October, .10, as .1, which then looks like January.
        keeps_zeros = any(text.endswith(".10") for text in texts)
        if keeps_zeros or _all_match(r"\d{4}\.\d\d", texts):
            return "year.month"
        question = template(
            "{place}: {cell} may be a year and month, or a decimal year: give {choices}"
        )
        raise column.error(codes, question, choices=format_choices("year.month", "number"))
    if pattern := _pattern_with_short_year(texts):
        question = template(
            "{place}: {cell} may be a date with a two-digit year first: give {choices}"
        )
        raise column.error(codes, question, choices=format_choices(pattern, "year-first"))
    if pattern := _pattern_without_leading_zero(texts):
        question = template(
            "{place}: {cell} may be a serial number, or a date without its leading 0: "
            "give {choices}"
        )
        raise column.error(codes, question, choices=format_choices("serial", pattern))
    return None


def format_choices(*formats: str) -> str:
    """Write the options among which a question about dates asks the user to choose."""
    return alternatives(option("date_format", each) for each in formats)


def _all_match(pattern: str, texts: Sequence[str]) -> bool:
    return all(map(re.compile(pattern).fullmatch, texts))


def _are_fiscal_years(texts: Sequence[str]) -> bool:
    """Tell 2011/12, 2012/13 from years and months. Only a fiscal year parses to a whole number."""
    if not _all_match(r"\d{4} ?[-/–] ?\d+", texts):
        return False
    return all(parse_date(text, "fiscal") % 1 == 0 for text in texts)


def _may_be_year_dot_month(texts: Sequence[str]) -> bool:
    are_all_mid_years = _all_match(r"\d{4}\.5", texts)
    return _all_match(r"\d{4}\.(0?[1-9]|1[0-2])", texts) and not are_all_mid_years


def _pattern_with_short_year(texts: Sequence[str]) -> str | None:
    """Return the pattern by which texts such as 1904 and 2110 would be dates close together."""
    centuries = {text[:2] for text in texts}
    if len(centuries) <= 1:
        return None
    for pattern, look in _SHORT_YEAR_FIRST.items():
        if _all_match(look, texts):
            years = np.array([parse_date(text, pattern) for text in texts])
            if (years <= latest_plausible()).all() and np.ptp(years) < LONGEST_RECORD:
                return pattern
    return None


def _pattern_without_leading_zero(texts: Sequence[str]) -> str | None:
    """Return the pattern by which texts such as 42016, with a 0 in front, would be such dates."""
    if len(texts) <= 1 or not _all_match(r"\d{5}", texts):
        return None
    for pattern in _MONTH_FIRST:
        years = np.array([parse_date(f"0{text}", pattern) for text in texts])
        if (years <= today()).all() and np.ptp(years) < _LONGEST_LOOK_ALIKE:
            return pattern
    return None
