"""Reads sheets in which each row is a pair of ratings."""

import numpy as np

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.layouts import Entries, Layout
from infra_mdp.reading.records.values import joined_texts
from infra_mdp.reading.sheets import SheetColumn
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.estimation.scale import NOT_RATED

# A few pairs that run backwards are slips. With more, the columns are probably swapped.
_FEW_BACKWARDS = 0.15


def pair_entries(layout: Layout, columns: ColumnChoice) -> Entries:
    """Pair two ratings; or one with the best grade, in which its asset was built."""
    if columns.roles["built"]:
        later = layout.ratings(columns.one("grade"))
        times = [columns.one("built"), columns.one("time")]
        starts_new = True
        _refuse_repeated_assets(columns)
    else:
        later = layout.ratings(columns.one("after"))
        times = columns.every("interval")
        starts_new = len(times) == 2 and not columns.names("before")
    earlier = _as_new(later) if starts_new else layout.ratings(columns.one("before"))
    interval = _interval(layout, times, is_rated=later["grade"] != NOT_RATED)
    entries: Entries = {
        "before": earlier["grade"],
        "after": later["grade"],
        "interval": interval,
        "is_new": np.full(len(interval), starts_new),
    }
    if "index" in later:
        entries |= {"index": later["index"], "earlier index": earlier["index"]}
    return entries


def _as_new(later: Entries) -> Entries:
    """Return the best grade for each row. Its index was not measured."""
    count = len(later["grade"])
    return {"grade": np.ones(count, dtype=np.int64), "index": np.full(count, np.nan)}


def _interval(layout: Layout, times: list[SheetColumn], is_rated: Bools) -> Floats:
    """Return each pair's years between, from one column of lengths or two of dates."""
    if len(times) > 2:
        raise ModelError(say("interval must name one column, or two columns of dates"))
    if len(times) == 2:
        start = layout.times(times[0], is_rated, may_be_old=True)
        end = layout.times(times[1], is_rated, may_be_old=True)
        interval = end - start
    else:
        interval = layout.lengths_in_years(times[0], times[0].numbers())
    backwards = interval < 0
    if backwards.mean() > _FEW_BACKWARDS:
        place = times[-1].place(int(backwards.argmax()))
        raise ModelError(say("{place}: time runs backwards", place=place))
    if backwards.any():
        layout.cautions.append(
            say_counted(
                "time runs backwards on {lines}, so {count:,} row counts as incomplete",
                "time runs backwards on {lines}, so {count:,} rows count as incomplete",
                int(backwards.sum()),
                lines=times[0].line_list(backwards),
            )
        )
    return np.where(backwards, np.nan, interval)


def holds_pairs(columns: ColumnChoice) -> bool:
    if columns.roles["built"] or columns.roles["after"]:
        return True
    return bool(columns.names("before")) and not columns.roles["grade"]


def _refuse_repeated_assets(columns: ColumnChoice) -> None:
    if not columns.names("asset"):
        return
    names = joined_texts(columns.every("asset"))
    if len(set(names)) < len(names):
        raise ModelError(say("built is for one inspection an asset: with several, leave it out"))
