"""Dates a file that holds one survey, and no column of times, by the year in its name."""

import math
import re
from pathlib import Path

import numpy as np

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.layouts import Layout, TimesTaken
from infra_mdp.reading.sheets import SheetColumn
from infra_mdp.reading.sheets.dates import ORDERS, latest_plausible, parse_date
from infra_mdp.reading.sheets.numbers import possible_numbers
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say
from mdp_models.core.wording import alternatives

# 2018, 2018-06-30, 20180630 or 平成30. A bare H30 or R3 is as likely to name a road.
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:19|20)\d\d(?:[-_.]\d\d[-_.]\d\d|\d{4})?(?!\d)|(?:令和|平成|昭和)(?:\d\d?|元)"
)
_LIKE_A_TIME = re.compile(r"date|year|time|inspect|survey|visit|(?<![a-z])age|[年日]")
_CELLS_SAMPLED = 5  # enough to tell a column of dates from one of names


def inspection_times(
    layout: Layout, columns: ColumnChoice, rows: Bools, *, may_be_old: bool = False
) -> Floats:
    """Return the times of some rows: from their column, or else from the file's name."""
    may_be_survey = layout.takes_years_from_names and not columns.names("time")
    if may_be_survey and (date := _date_in(columns.sheet.short_name)):
        layout.times_taken.append(TimesTaken(file_date=date))
        layout.cautions.extend(_unread_time_cautions(columns))
        return np.where(rows, parse_date(date), np.nan)
    try:
        column = columns.one("time")
    except ModelError as question:
        if not may_be_survey:
            raise
        advice = say(
            "{question}; or, if the file is one survey, put its year alone in its name",
            question=question,
        )
        raise ModelError(advice) from None
    return layout.times(column, rows, may_be_old=may_be_old)


def _unread_time_cautions(columns: ColumnChoice) -> list[str]:
    """Warn of columns that may hold times, among those that have no role."""
    sheet = columns.sheet
    used = {heading for headings in columns.chosen.values() for heading in headings}
    used |= {sheet.column(name).name for name in columns.names("works")}
    every = (sheet.column(number) for number in range(1, len(sheet.headings) + 1))
    likely = [each.name for each in every if each.name not in used and _may_hold_times(each)]
    if not likely:
        return []
    caution = say(
        "the year of each survey was taken from its file's name: if {headings} holds the date of "
        "each inspection, name it as the time",
        headings=alternatives(likely),
    )
    return [caution]


def _date_in(file_name: str) -> str | None:
    """Return the date in a file's name, if it has just one."""
    texts = set(_DATE_IN_NAME.findall(Path(file_name).stem))
    dates = [text for text in texts if parse_date(text) <= latest_plausible()]
    return dates[0] if len(dates) == 1 else None


def _may_hold_times(column: SheetColumn) -> bool:
    if _LIKE_A_TIME.search(label_key(column.name)):
        return True
    sample = [text for text in column.distinct[:_CELLS_SAMPLED] if not is_blank(text)]
    return bool(sample) and all(map(_is_written_as_date, sample))


def _is_written_as_date(text: str) -> bool:
    is_date = any(not math.isnan(parse_date(text, order)) for order in ORDERS)
    return is_date and not possible_numbers(text)
