"""A column of dates or ages, as years. Where two readings are both plausible, it asks."""

import re
from dataclasses import dataclass

import numpy as np

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.dates import (
    DAYS_FROM_1900_TO_1904,
    FORMATS,
    ORDERS,
    parse_date,
    today,
)
from infra_mdp.reading.sheets.numbers import readings
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import unknown_name
from mdp_models.core.labels import is_blank, label_key

_USUAL_AGE, _OLDEST_AGE = 100, 300
_LONGEST_RECORD = 50  # years; a few dates this far before the rest are placeholders
_CALENDAR_HEADING = re.compile(r"date|year(?!s)|年度|年月日|点検年$")
_MONTH_DOT_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.(19|20)\d\d")
_WRAPS = 15
_SERIALS_OF_YEARS = (1905, 1909)  # the day numbered 2020 falls in one, by either calendar
_UNKNOWN = ("不明", "unknown")


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time, or NaN, with how the column was read and any doubts about it."""

    values: Floats
    is_calendar: bool
    how: str
    cautions: tuple[str, ...] = ()


def to_years(column: SheetColumn, date_format: str | None = None) -> Floats:
    """Return each row's date in years, or NaN for a blank."""
    return read_times(column, date_format).values


def read_times(
    column: SheetColumn, date_format: str | None = None, *, may_be_old: bool = False
) -> Times:
    """Read dates in one of ``FORMATS`` or a ``strptime`` pattern, or as the column itself shows.

    A few unusable dates become NaN, and are named. Years built ``may_be_old``.
    """
    if date_format is not None and date_format not in FORMATS and "%" not in str(date_format):
        raise unknown_name("date_format", date_format, (*FORMATS, "a pattern such as %d%m%Y"))
    is_filled = np.array(
        [not (is_blank(x) or label_key(x) in _UNKNOWN) for x in column.distinct], bool
    )
    texts = np.compress(is_filled, np.array(column.distinct, dtype=object))
    if date_format is None and len(texts) and all(map(_MONTH_DOT_YEAR.fullmatch, texts)):
        date_format = "%m.%Y"
    if date_format == "number" or (date_format is None and _holds_ages(column, is_filled)):
        return _ages(column, is_filled, is_guess=date_format is None)
    date_format = date_format or _shown_format(column, is_filled)
    years, how = _dates(column, is_filled, date_format)
    if is_filled.any() and np.isin(np.floor(years[is_filled]), _SERIALS_OF_YEARS).all():
        problem = "may be a year in a cell that is formatted as a date: format it as a number"
        raise column.error(np.flatnonzero(is_filled).tolist(), problem)
    years, filled = years[column.codes], is_filled[column.codes]
    odd = _implausible(years, may_be_old)
    faults = {"no date": filled & np.isnan(years)}
    cautions = []
    if _are_few(odd, filled):
        faults["a date in the future, or far before the rest"] = odd
        years[odd] = np.nan
    elif (years > today() + 1).any():
        future = column.line_list(years > today() + 1)
        cautions.append(f"{column.file}, column {column.name} has dates in the future: {future}")
    cautions += [
        f"{column.file}, column {column.name} has {fault} on {column.line_list(rows)}, so "
        f"{rows.sum():,} row(s) count as incomplete"
        for fault, rows in faults.items()
        if rows.any()
    ]
    return Times(years, True, how, tuple(cautions))


def _are_few(rows: Bools, among: Bools) -> bool:
    return bool(rows.sum() <= max(min(3, 0.15 * among.sum()), 0.05 * among.sum()))


def _holds_ages(column: SheetColumn, is_filled: Bools) -> bool:
    ages = []
    for text in np.compress(is_filled, np.array(column.distinct, dtype=object)):
        if not (cell := readings(text)) or min(cell.values()) > _OLDEST_AGE:
            return False
        ages.append(min(cell.values()))
    return min(ages, default=0) <= _USUAL_AGE


def _ages(column: SheetColumn, is_filled: Bools, is_guess: bool) -> Times:
    ages, filled = np.full(len(column), np.nan), is_filled[column.codes]
    ages[filled] = column.where(filled).numbers()
    cautions: tuple[str, ...] = ()
    if is_guess and filled.any() and _CALENDAR_HEADING.search(label_key(column.name)):
        remedy = 'date_format="YY" (no century), "era" (Japanese, no era) or "number" (ages)'
        if np.diff(np.unique(ages[filled])).max(initial=0) > _WRAPS:
            problem = f"may be an age, or a year without its century or era: give {remedy}"
            raise column.error(np.flatnonzero(is_filled).tolist(), problem)
        cautions = (
            f"{column.file}, column {column.name} holds small numbers, which were taken as ages. "
            f"If they are years, give {remedy}",
        )
    return Times(ages, False, "as ages", cautions)


def _shown_format(column: SheetColumn, is_filled: Bools) -> str | None:
    """Recognise the spellings that only a whole column shows, and ask about look-alikes."""
    codes = np.flatnonzero(is_filled).tolist()
    texts = [column.distinct[code] for code in codes]

    def all_are(pattern: str) -> bool:
        return all(map(re.compile(pattern).fullmatch, texts))

    def span_as(pattern: str) -> float:
        years = np.array([parse_date(x.zfill(2 * pattern.count("%")), pattern) for x in texts])
        return float(np.ptp(years)) if (years <= today() + 1).all() else np.inf

    def ask(other: str, choices: str) -> Exception:
        return column.error(codes, f"may be {other}: give date_format={choices}")

    if all_are(r"\d{4} ?[-/–] ?\d+") and not any(
        x % 1 for x in (parse_date(t, "fiscal") for t in texts)
    ):
        return "fiscal"
    if all_are(r"\d{4}\.(0?[1-9]|1[0-2])") and not all_are(r"\d{4}\.5"):
        # A spreadsheet stores October, .10, as .1, which then looks like January.
        shows_months = any(x.endswith(".10") for x in texts) or all_are(r"\d{4}\.\d\d")
        if shows_months:
            return "year.month"
        raise ask("a year and month, or a decimal year", '"year.month" or "number"')
    spans_centuries = len({text[:2] for text in texts}) > 1
    for digits, pattern in ((4, "%y%m"), (6, "%y%m%d")):
        if spans_centuries and all_are(rf"\d{{{digits}}}") and span_as(pattern) < _LONGEST_RECORD:
            raise ask("a date with a two-digit year first", f'"{pattern}" or "year-first"')
    if len(texts) > 1 and all_are(r"\d{5}"):
        for pattern in ("%m%d%y", "%m%Y"):
            years = np.array([parse_date(f"0{text}", pattern) for text in texts])
            if (years <= today()).all() and np.ptp(years) < _LONGEST_RECORD / 2:
                raise ask(
                    "a serial number, or a date without its leading 0", f'"serial" or "{pattern}"'
                )
    return None


def _dates(column: SheetColumn, is_filled: Bools, date_format: str | None) -> tuple[Floats, str]:
    """Return the date of each distinct text, and the format that was taken."""
    formats = [date_format] if date_format else list(ORDERS)
    shift = DAYS_FROM_1900_TO_1904 * column.counts_from_1904
    years = np.full((len(formats), len(column.distinct)), np.nan)
    for code in np.flatnonzero(is_filled):
        text = column.distinct[code]
        text = f"0{text}" if "%" in formats[0] and text.isdecimal() and len(text) % 2 else text
        years[:, code] = [parse_date(text, each, shift) for each in formats]
    is_unreadable = is_filled & np.isnan(years).all(axis=0)
    if not _are_few(is_unreadable[column.codes], is_filled[column.codes]):
        hint = f"of the form {date_format}" if date_format else "such as 2024-01-31"
        raise column.error(
            np.flatnonzero(is_unreadable).tolist(),
            f"is not a date {hint}: correct it, or give a date_format ({', '.join(FORMATS)})",
        )
    failed = np.isnan(years) & is_filled & ~is_unreadable
    if failed.any(axis=1).all():
        odd = np.flatnonzero(failed[failed.sum(axis=1).argmin()]).tolist()
        raise column.error(odd, "has day and month in another order than other rows: correct it")
    fitting = np.compress(~failed.any(axis=1), formats).tolist()
    possible = years[~failed.any(axis=1)]
    if (unclear := np.flatnonzero(np.ptp(possible, axis=0) > 0)).size:
        choices = " or ".join(f'"{each}"' for each in fitting)
        problem = f"is ambiguous, and no other date settles it: give date_format={choices}"
        raise column.error(unclear.tolist(), problem)
    return possible[0], f"as dates, {fitting[-1]}"


def _implausible(years: Floats, may_be_old: bool) -> Bools:
    """Mark the dates in the future, and those that a long gap parts from all later ones."""
    known = np.unique(years[years <= today() + 1])
    gaps = np.flatnonzero(np.diff(known) > _LONGEST_RECORD)
    earliest = known[gaps[-1] + 1] if gaps.size and not may_be_old else -np.inf
    return (years > today() + 1) | (years < earliest)
