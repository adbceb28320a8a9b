"""Reads sheets in which each row is a pair: of two ratings, or of one and a year built."""

import numpy as np

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.layouts import OLDEST_AGE, Entries, Layout
from infra_mdp.reading.records.surveys import inspection_times
from infra_mdp.reading.records.values import dates_of_works, years_of_works
from infra_mdp.reading.sheets import SheetColumn
from infra_mdp.reading.sheets.dates import MID_YEAR
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.estimation.scale import NOT_RATED

# A few pairs that run backwards are slips. With more, the columns are probably swapped.
_FEW_BACKWARDS = 0.15


def holds_pairs(columns: ColumnChoice) -> bool:
    """Tell whether each row is a pair."""
    if columns.roles["built"] or columns.roles["after"]:
        return True
    return bool(columns.names("before")) and not columns.roles["grade"]


def pair_entries(layout: Layout, columns: ColumnChoice) -> Entries:
    """Pair two ratings; or one with the best grade, in which its asset was built."""
    if columns.roles["built"]:
        later = layout.ratings(columns.one("grade"))
        built = columns.one("built")
        inspected = inspection_times(layout, columns, _is_rated(later), may_be_old=True)
        return _from_new(layout, columns, later, built, inspected)

    later = layout.ratings(columns.one("after"))
    times = columns.every("interval")
    if len(times) > 2:
        raise ModelError(say("interval must name one column, or two columns of dates"))
    if len(times) == 1:
        interval = layout.lengths_in_years(times[0], times[0].numbers())
    else:
        end = layout.times(times[1], _is_rated(later), may_be_old=True)
        if not columns.names("before"):
            return _from_new(layout, columns, later, times[0], end)
        interval = _since(layout, times[0], end, _is_rated(later))
    earlier = layout.ratings(columns.one("before"))
    return _entries(earlier, later, _forwards(layout, times[0], interval), is_new=False)


def _is_rated(ratings: Entries) -> Bools:
    return np.not_equal(ratings["grade"], NOT_RATED)


def _entries(earlier: Entries, later: Entries, interval: Floats, *, is_new: bool) -> Entries:
    entries: Entries = {
        "before": earlier["grade"],
        "after": later["grade"],
        "interval": interval,
        "is_new": np.full(len(interval), is_new),
    }
    if "index" in later:
        entries |= {"index": later["index"], "earlier_index": earlier["index"]}
    return entries


def _from_new(
    layout: Layout, columns: ColumnChoice, later: Entries, built: SheetColumn, inspected: Floats
) -> Entries:
    """Start each pair in the best grade: when its asset was built, or at its last works."""
    age = _since(layout, built, inspected, _is_rated(later))
    # A year built stands for its middle, so an inspection early in that year is no slip.
    age[(age < 0) & (age > -MID_YEAR)] = 0
    age = _forwards(layout, built, age)
    since_works = _since_works(layout, columns, inspected)
    is_younger = ~np.isnan(since_works) & ~(age <= since_works)
    if columns.roles["works"] and not is_younger.any():
        layout.cautions.append(
            say("the column named in works marks no works between any year built and inspection")
        )
    count = len(age)
    new = {"grade": np.ones(count, dtype=np.int64), "index": np.full(count, np.nan)}
    return _entries(new, later, np.where(is_younger, since_works, age), is_new=True)


def _since_works(layout: Layout, columns: ColumnChoice, inspected: Floats) -> Floats:
    """Return the time from the last works to each inspection, or NaN if none came before it."""
    if columns.roles["works"]:
        dates = [_dated_works(layout, column) for column in columns.every("works")]
    elif columns.roles.get("work_years"):
        dates = [years_of_works(column, layout.cautions) for column in columns.every("work_years")]
    else:
        dates = []
    since = np.full(len(inspected), np.nan)
    for begun in dates:
        # As with a year built, a bare year stands for its middle.
        done = np.where(begun % 1 == 0, begun + MID_YEAR, begun)
        since = np.fmin(since, np.where(begun <= inspected, (inspected - done).clip(0), np.nan))
    return since


def _dated_works(layout: Layout, column: SheetColumn) -> Floats:
    dates = dates_of_works(column, layout.date_format)
    if dates is None:
        raise ModelError(
            say(
                "{file}: with one inspection an asset, works must hold the year of works, or a "
                "blank or 0 for none, but column {column} holds other values",
                file=column.file,
                column=column.name,
            )
        )
    return dates


def _since(layout: Layout, start: SheetColumn, end: Floats, is_rated: Bools) -> Floats:
    """Return the time from a column's dates to the given ones."""
    begun = layout.start_times(start, is_rated)
    is_of_other_kind = (begun <= OLDEST_AGE) & (end - begun > OLDEST_AGE)
    if is_of_other_kind.sum() > np.isfinite(end - begun).sum() / 2:
        raise ModelError(
            say(
                "{file}, column {column} holds small numbers, but the inspections have dates: if "
                "those are ages, name that column as the time, and give no year built; if they are "
                "years, write them in full",
                file=start.file,
                column=start.name,
            )
        )
    return end - begun


def _forwards(layout: Layout, column: SheetColumn, interval: Floats) -> Floats:
    """Return the intervals, with NaN for a few that run backwards. ``column`` is cited for them."""
    backwards = interval < 0
    if backwards.mean() > _FEW_BACKWARDS:
        place = column.place(int(backwards.argmax()))
        raise ModelError(say("{place}: time runs backwards", place=place))
    if backwards.any():
        layout.cautions.append(
            say_counted(
                "time runs backwards on {lines}, so {count:,} row counts as incomplete",
                "time runs backwards on {lines}, so {count:,} rows count as incomplete",
                int(backwards.sum()),
                lines=column.line_list(backwards),
            )
        )
    return np.where(backwards, np.nan, interval)
