"""A column of dates or ages, as years. Where two readings are both plausible, it asks.

Here ``is_filled`` marks the column's distinct texts, and ``filled_rows`` marks its rows.
"""

import re
from dataclasses import dataclass

import numpy as np

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.date_formats import (
    LONGEST_RECORD,
    format_choices,
    is_month_dot_year,
    shown_format,
)
from infra_mdp.reading.sheets.dates import (
    DAYS_FROM_1900_TO_1904,
    FORMATS,
    MID_YEAR,
    ORDERS,
    latest_plausible,
    parse_date,
)
from infra_mdp.reading.sheets.numbers import StoredNumber, possible_numbers
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.wording import with_commas

# Numbers are ages if one is an ordinary age, and none is past that of a very old bridge.
# This keeps out MMYY dates, which start at 100.
_USUAL_AGE = 100
_OLDEST_AGE = 300
_CALENDAR_HEADING = re.compile(r"date|year(?!s)|年度|年月日|点検年$")
# Years that start again with a new century or era (98 to 03, 31 to 2) leave a wider gap than this.
_WIDEST_GAP_IN_AGES = 15
_SERIALS_OF_YEARS = (1905, 1909)  # the day numbered 2020 falls in one, by either calendar
_UNKNOWN = ("不明", "unknown")
# Odd dates are slips if they are this share of the rows. With more, the column was misread.
_SHARE_OF_SLIPS = 0.05
# A short column may have a few slips all the same, up to a larger share.
_SLIPS_IN_A_SHORT_COLUMN = 3
_SHARE_IN_A_SHORT_COLUMN = 0.15


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time, or NaN, with any doubts. ``date_format`` is the one taken; None for ages."""

    values: Floats
    date_format: str | None
    cautions: tuple[str, ...] = ()

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates, and not ages."""
        return self.date_format is not None


def to_years(column: SheetColumn, date_format: str | None = None) -> Floats:
    """Return each row's date in years, or NaN for a blank."""
    return read_times(column, date_format).values


def read_times(
    column: SheetColumn, date_format: str | None = None, *, may_be_old: bool = False
) -> Times:
    """Read dates in one of ``FORMATS`` or a ``strptime`` pattern, or as the column itself shows.

    A few unusable dates become NaN, and are named. Years built ``may_be_old``.
    """
    check_date_format(date_format)
    is_filled = np.array([_is_filled(text) for text in column.distinct], dtype=bool)
    filled_rows = is_filled[column.codes]
    if date_format == "number":
        return Times(_ages(column, filled_rows), None)
    if date_format is None:
        texts = [column.distinct[code] for code in _marked(is_filled)]
        if is_month_dot_year(texts):
            date_format = "%m.%Y"
        elif _look_like_ages(texts):
            return _guessed_ages(column, is_filled)
        else:
            date_format = shown_format(column, _marked(is_filled))

    years, format_taken = _distinct_dates(column, is_filled, date_format)
    _refuse_years_stored_as_days(column, is_filled, years)
    if date_format is None:
        years = _with_whole_decimal_years(column, years)
    usable, cautions = _without_slips(column, years[column.codes], filled_rows, may_be_old)
    return Times(usable, format_taken, cautions)


def _with_whole_decimal_years(column: SheetColumn, years: Floats) -> Floats:
    """Beside a stored 2014.25, take 2010 for 2010.0: a stored number cannot show its point."""
    dated = list(zip(column.distinct, years.tolist(), strict=True))
    if not any(isinstance(text, StoredNumber) and float(text) == year for text, year in dated):
        return years
    is_bare_year = [text.isdecimal() and int(text) + MID_YEAR == year for text, year in dated]
    return np.where(is_bare_year, years - MID_YEAR, years)


def check_date_format(date_format: str | None) -> None:
    """Refuse what is neither one of ``FORMATS`` nor a pattern."""
    if date_format is None or date_format in FORMATS or "%" in str(date_format):
        return
    any_pattern = say("a pattern such as {example}", example="%d%m%Y")
    raise unknown_name("date_format", date_format, (*FORMATS, any_pattern))


def _is_filled(text: str) -> bool:
    return not (is_blank(text) or label_key(text) in _UNKNOWN)


def _marked(marks: Bools) -> list[int]:
    return np.flatnonzero(marks).tolist()


def _are_few(rows: Bools, among: Bools) -> bool:
    """Tell whether some rows are few enough to be slips."""
    count = among.sum()
    in_a_short_column = min(_SLIPS_IN_A_SHORT_COLUMN, _SHARE_IN_A_SHORT_COLUMN * count)
    return bool(rows.sum() <= max(in_a_short_column, _SHARE_OF_SLIPS * count))


def _look_like_ages(texts: list[str]) -> bool:
    ages = []
    for text in texts:
        numbers = possible_numbers(text).values()
        if not numbers or min(numbers) > _OLDEST_AGE:
            return False
        ages.append(min(numbers))
    return min(ages, default=0) <= _USUAL_AGE


def _ages(column: SheetColumn, filled_rows: Bools) -> Floats:
    ages = np.full(len(column), np.nan)
    ages[filled_rows] = column.where(filled_rows).numbers()
    return ages


def _guessed_ages(column: SheetColumn, is_filled: Bools) -> Times:
    """Read small numbers as ages. Under a heading such as "year", warn of that, or ask."""
    filled_rows = is_filled[column.codes]
    ages = _ages(column, filled_rows)
    if not filled_rows.any() or not _CALENDAR_HEADING.search(label_key(column.name)):
        return Times(ages, None)
    widest_gap = np.diff(np.unique(ages[filled_rows])).max(initial=0)
    if widest_gap > _WIDEST_GAP_IN_AGES:
        question = template(
            "{place}: {cell} may be an age, or a year without its century or era: give "
            '{option} (no century), "era" (Japanese, no era) or "number" (ages)'
        )
        raise column.error(_marked(is_filled), question, option=format_choices("YY"))
    caution = say(
        "{file}, column {column} holds small numbers, which were taken as ages. If they are years, "
        'give {option} (no century), "era" (Japanese, no era) or "number" (ages)',
        option=format_choices("YY"),
        file=column.file,
        column=column.name,
    )
    return Times(ages, None, (caution,))


def _distinct_dates(
    column: SheetColumn, is_filled: Bools, date_format: str | None
) -> tuple[Floats, str]:
    """Return the date of each distinct text, and the format that was taken.

    With no format, each order of day, month and year is tried. Those that read every readable
    text must agree on all the dates.
    """
    formats = [date_format] if date_format else list(ORDERS)
    years = _parsed(column, is_filled, formats)  # [format][distinct text]
    is_unreadable = is_filled & np.isnan(years).all(axis=0)
    if not _are_few(is_unreadable[column.codes], is_filled[column.codes]):
        raise _not_dates(column, _marked(is_unreadable), date_format)

    fails = np.isnan(years) & is_filled & ~is_unreadable  # where only another format succeeds
    fits = fails.sum(axis=1) == 0
    if not fits.any():
        nearest_format = fails.sum(axis=1).argmin()
        raise column.error(
            _marked(fails[nearest_format]),
            template(
                "{place}: {cell} has day and month in another order than other rows: correct it"
            ),
        )

    fitting_formats = [formats[index] for index in _marked(fits)]
    is_ambiguous = np.ptp(years[fits], axis=0) > 0
    if is_ambiguous.any():
        question = template(
            "{place}: {cell} is ambiguous, and no other date settles it: give {choices}"
        )
        choices = format_choices(*fitting_formats)
        raise column.error(_marked(is_ambiguous), question, choices=choices)
    return years[fits][0], fitting_formats[-1]


def _parsed(column: SheetColumn, is_filled: Bools, formats: list[str]) -> Floats:
    """Return the dates by [format][distinct text], with NaN where a format reads none."""
    shift = DAYS_FROM_1900_TO_1904 if column.counts_from_1904 else 0
    is_pattern = "%" in formats[0]
    years = np.full((len(formats), len(column.distinct)), np.nan)
    for code in _marked(is_filled):
        text = column.distinct[code]
        if is_pattern and text.isdecimal() and len(text) % 2:
            text = f"0{text}"  # a spreadsheet dropped the leading 0
        years[:, code] = [parse_date(text, each, shift) for each in formats]
    return years


def _not_dates(column: SheetColumn, codes: list[int], date_format: str | None) -> ModelError:
    if date_format:
        message = template(
            "{place}: {cell} is not a date of the form {date_format}: correct it, or give a "
            "date_format ({formats})"
        )
    else:
        message = template(
            "{place}: {cell} is not a date such as 2024-01-31: correct it, or give a "
            "date_format ({formats})"
        )
    return column.error(codes, message, date_format=date_format, formats=with_commas(FORMATS))


def _refuse_years_stored_as_days(column: SheetColumn, is_filled: Bools, years: Floats) -> None:
    if is_filled.any() and np.isin(np.floor(years[is_filled]), _SERIALS_OF_YEARS).all():
        question = template(
            "{place}: {cell} may be a year in a cell that is formatted as a date: format it as a "
            "number"
        )
        raise column.error(_marked(is_filled), question, option=format_choices("YY"))


def _without_slips(
    column: SheetColumn, years: Floats, filled_rows: Bools, may_be_old: bool
) -> tuple[Floats, tuple[str, ...]]:
    """Return the rows' dates with a few implausible ones made NaN, and cautions that name them."""
    is_unreadable = filled_rows & np.isnan(years)
    is_future = years > latest_plausible()
    is_implausible = is_future if may_be_old else is_future | _is_long_before_the_rest(years)
    are_slips = _are_few(is_implausible, filled_rows)

    cautions = []
    if is_future.any() and not are_slips:
        cautions.append(_future_caution(column, is_future))
    if is_unreadable.any():
        cautions.append(_no_date_caution(column, is_unreadable))
    if is_implausible.any() and are_slips:
        cautions.append(_implausible_caution(column, is_implausible))
        years = np.where(is_implausible, np.nan, years)
    return years, tuple(cautions)


def _is_long_before_the_rest(years: Floats) -> Bools:
    """Mark the dates that a long gap parts from all later ones, such as a placeholder of 1900."""
    known = np.unique(years[years <= latest_plausible()])
    after_a_gap = known[1:][np.diff(known) > LONGEST_RECORD]
    return years < after_a_gap.max(initial=-np.inf)


def _future_caution(column: SheetColumn, rows: Bools) -> str:
    return say(
        "{file}, column {column} has dates in the future: {lines}",
        file=column.file,
        column=column.name,
        lines=column.line_list(rows),
    )


def _no_date_caution(column: SheetColumn, rows: Bools) -> str:
    return say_counted(
        "{file}, column {column} has no date on {lines}, so {count:,} row counts as incomplete",
        "{file}, column {column} has no date on {lines}, so {count:,} rows count as incomplete",
        int(rows.sum()),
        file=column.file,
        column=column.name,
        lines=column.line_list(rows),
    )


def _implausible_caution(column: SheetColumn, rows: Bools) -> str:
    return say_counted(
        "{file}, column {column} has a date in the future, or far before the rest on {lines}, so "
        "{count:,} row counts as incomplete",
        "{file}, column {column} has a date in the future, or far before the rest on {lines}, so "
        "{count:,} rows count as incomplete",
        int(rows.sum()),
        file=column.file,
        column=column.name,
        lines=column.line_list(rows),
    )
