"""Takes the entries out of one sheet, whichever layout it has.

A row may hold one inspection; several rounds of inspection, side by side; or a pair of ratings.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.values import covariate_values, dates_of_works, joined_texts
from infra_mdp.reading.sheets import ColumnName, SheetColumn, read_times
from infra_mdp.reading.sheets.numbers import possible_numbers
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.units import YEARS_IN
from mdp_models.core.wording import with_commas
from mdp_models.estimation.scale import NOT_RATED, Scale

Entries: TypeAlias = dict[Any, NDArray[Any]]
"""Arrays of equal length, with an entry for each inspection or pair. The keys are:

- for all: "line", ("covariate", name) and, once the files are gathered, "file";
- for pairs: "before", "after", "interval", and "is_new" if "before" was assumed, not seen;
- for inspections: "asset", "time", "grade" (from 1), "rating" (as typed), ("keep", name), and
  "index" if the ratings are a continuous one (with higher worse);
- for works: "works" (a code that changes at works), and ("works", k) for each column of dates;
- from the bridge inventory: "state", "edition" and "route".
"""

_SHORT_UNIT = re.compile(r"months?|days?|weeks?|月数|日数|週数|[月日週]齢|[ヶヵかカケ]月")
# A few pairs that run backwards are slips. With more, the columns are probably swapped.
_FEW_BACKWARDS = 0.15


@dataclass(frozen=True)
class TimesTaken:
    """Where some times were taken from, and how.

    Attributes:
        column: The heading of their column, or None if the headings themselves were the dates.
        date_format: The format of a column's dates, or None if it holds ages or intervals.
    """

    column: str | None = None
    date_format: str | None = None

    @property
    def are_dates(self) -> bool:
        """Whether the times are dates, and not lengths of time."""
        return self.column is None or self.date_format is not None


@dataclass(frozen=True)
class Layout:
    """How to read the columns, and what reading them has shown so far.

    Attributes:
        covariates: The column of each covariate, by its name.
        categories: The covariates whose numbers are codes for kinds.
        keep: Further columns to carry along, by name.
        scale: Which rating is which grade.
        date_format: As the user gave it, if they did.
        time_unit: The unit of ages and intervals, if the user gave one.
        times_taken: Grows as columns of times are read.
        cautions: Grows as doubts are found.
    """

    covariates: Mapping[str, ColumnName]
    categories: Sequence[str]
    keep: Mapping[str, ColumnName]
    scale: Scale
    date_format: str | None
    time_unit: str | None
    times_taken: list[TimesTaken] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def entries(self, columns: ColumnChoice) -> Entries:
        """Return an entry for each row, or for each row and round if rounds stand side by side."""
        of_rows: Entries = {"line": columns.sheet.lines}
        for name, heading in self.covariates.items():
            of_rows["covariate", name] = covariate_values(
                columns.sheet.column(heading), is_category=name in self.categories
            )
        if _holds_pairs(columns):
            return of_rows | self._pairs(columns)
        of_rows |= self._asset_entries(columns)
        rounds = self._rounds(columns)
        if len(rounds) == 1:
            return of_rows | rounds[0]
        # The first row's rounds come first, then the second row's, and so on.
        entries = {key: values.repeat(len(rounds)) for key, values in of_rows.items()}
        for key in rounds[0]:
            entries[key] = np.column_stack([each[key] for each in rounds]).ravel()
        return entries

    def _asset_entries(self, columns: ColumnChoice) -> Entries:
        """Return what a row says of its asset, whatever the round."""
        entries: Entries = {"asset": joined_texts(columns.every("asset"))}
        for role in ("state", "edition", "route"):
            if columns.roles.get(role):
                entries[role] = columns.sheet.column(columns.roles[role][0]).texts()
        if columns.roles["works"]:
            entries |= _works_entries(columns.every("works"))
        for name, heading in self.keep.items():
            entries["keep", name] = columns.sheet.column(heading).values()
        return entries

    def _rounds(self, columns: ColumnChoice) -> list[Entries]:
        """Return the ratings and times of each round of inspection."""
        if by_year := columns.by_year(self.date_format):
            self.times_taken.append(TimesTaken(column=None))
            return [
                self._ratings(column) | {"time": np.full(len(column), year)}
                for year, column in by_year.items()
            ]
        ratings = columns.every("years" if columns.roles["years"] else "grade")
        times = columns.every("time")
        if len(times) != len(ratings):
            raise ModelError(
                say(
                    "rounds side by side need a column of times for each column of ratings, not "
                    "{time_columns} for {rating_columns}",
                    time_columns=len(times),
                    rating_columns=len(ratings),
                )
            )
        rounds = [self._ratings(column) for column in ratings]
        for entries, column in zip(rounds, times, strict=True):
            entries["time"] = self._times(column, entries["grade"] != NOT_RATED)
        return rounds

    def _pairs(self, columns: ColumnChoice) -> Entries:
        """Pair two ratings; or one with the best grade, in which its asset was built."""
        if columns.roles["built"]:
            after = self._ratings(columns.one("grade"))["grade"]
            before = np.ones_like(after)
            times = [columns.one("built"), columns.one("time")]
            starts_new = True
            _refuse_repeated_assets(columns)
        else:
            after = self._ratings(columns.one("after"))["grade"]
            times = columns.every("interval")
            starts_new = len(times) == 2 and not columns.names("before")
            if starts_new:
                before = np.ones_like(after)
            else:
                before = self._ratings(columns.one("before"))["grade"]
        interval = self._interval(times, is_rated=after != NOT_RATED)
        is_new = np.full(len(after), starts_new)
        return {"interval": interval, "before": before, "after": after, "is_new": is_new}

    def _interval(self, times: list[SheetColumn], is_rated: Bools) -> Floats:
        """Return each pair's years between, from one column of lengths or two of dates."""
        if len(times) > 2:
            raise ModelError(say("interval must name one column, or two columns of dates"))
        if len(times) == 2:
            start = self._times(times[0], is_rated, may_be_old=True)
            end = self._times(times[1], is_rated, may_be_old=True)
            interval = end - start
        else:
            interval = self._lengths_in_years(times[0], times[0].numbers())
        backwards = interval < 0
        if backwards.mean() > _FEW_BACKWARDS:
            place = times[-1].place(int(backwards.argmax()))
            raise ModelError(say("{place}: time runs backwards", place=place))
        if backwards.any():
            self.cautions.append(
                say_counted(
                    "time runs backwards on {lines}, so {count:,} row counts as incomplete",
                    "time runs backwards on {lines}, so {count:,} rows count as incomplete",
                    int(backwards.sum()),
                    lines=times[0].line_list(backwards),
                )
            )
        return np.where(backwards, np.nan, interval)

    def _times(self, column: SheetColumn, rows: Bools, *, may_be_old: bool = False) -> Floats:
        """Return the times of some rows in years, and NaN for the other rows."""
        rows = rows & ~self._says_not_rated(column)
        has_short_unit = self.time_unit not in (None, "year")
        date_format = self.date_format
        if has_short_unit and not date_format:
            date_format = "number"
        times = read_times(column.where(rows), date_format, may_be_old=may_be_old)
        if times.is_calendar and has_short_unit:
            raise ModelError(
                say(
                    "time_unit is for ages, but column {column} holds dates: drop it",
                    column=column.name,
                )
            )
        self.cautions.extend(times.cautions)
        years = np.full(len(column), np.nan)
        if times.is_calendar:
            self.times_taken.append(TimesTaken(column.name, times.date_format))
            years[rows] = times.values
        else:
            years[rows] = self._lengths_in_years(column, times.values)
        return years

    def _says_not_rated(self, column: SheetColumn) -> Bools:
        """Mark the rows with a word for "not rated", which may stand for an unknown date too."""
        words = {
            key
            for key, grade in self.scale.grade_of.items()
            if grade == NOT_RATED and not possible_numbers(key)
        }
        return column.marks(lambda text: not text[:1].isdigit() and label_key(text) in words)

    def _lengths_in_years(self, column: SheetColumn, lengths: Floats) -> Floats:
        self.times_taken.append(TimesTaken(column.name))
        if not self.time_unit and _SHORT_UNIT.search(label_key(column.name)):
            self.cautions.append(
                say(
                    "column {column} was taken to count years: if it does not, give a time_unit "
                    "(--time-unit month)",
                    column=column.name,
                )
            )
        return lengths * YEARS_IN[self.time_unit or "year"]

    def _ratings(self, column: SheetColumn) -> Entries:
        """Return each row's grade and rating, and its index if the scale is continuous."""
        self._warn_of_spreadsheet_errors(column)
        if self.scale.bounds is None:
            return {"grade": self._grades(column), "rating": column.texts()}
        not_rated = self.scale.grade_of  # a continuous scale lists no other ratings
        is_rated = column.marks(lambda text: not not_rated or label_key(text) not in not_rated)
        index = np.full(len(column), np.nan)
        index[is_rated] = column.where(is_rated).numbers()
        oriented = self.scale.oriented(index)
        return {"grade": self.scale.graded(oriented), "index": oriented, "rating": column.texts()}

    def _grades(self, column: SheetColumn) -> NDArray[Any]:
        def refuse(unknown: list[int]) -> ModelError:
            message = template(
                "{place}: {cell} is not among the grades ({ratings}): correct it, or add it to "
                "grades or to not_rated"
            )
            ratings = with_commas(shown_ratings(self.scale.labels))
            return column.error(unknown, message, ratings=ratings)

        return self.scale.lookup(column.distinct, refuse)[column.codes]

    def _warn_of_spreadsheet_errors(self, column: SheetColumn) -> None:
        is_error = column.marks(lambda text: text[:1] == "#" and text[-1] in "!?")  # #REF!, #NAME?
        if is_error.any():
            self.cautions.append(
                say_counted(
                    "{file}, column {column} has a spreadsheet's error on {lines}, so {count:,} "
                    "row counts as not rated",
                    "{file}, column {column} has a spreadsheet's error on {lines}, so {count:,} "
                    "rows count as not rated",
                    int(is_error.sum()),
                    file=column.file,
                    column=column.name,
                    lines=column.line_list(is_error),
                )
            )


def _holds_pairs(columns: ColumnChoice) -> bool:
    if columns.roles["built"] or columns.roles["after"]:
        return True
    return bool(columns.names("before")) and not columns.roles["grade"]


def _refuse_repeated_assets(columns: ColumnChoice) -> None:
    if not columns.names("asset"):
        return
    names = joined_texts(columns.every("asset"))
    if len(set(names)) < len(names):
        raise ModelError(say("built is for one inspection an asset: with several, leave it out"))


def _works_entries(columns: list[SheetColumn]) -> Entries:
    """Keep each column of dates apart, and join the other columns into one code."""
    entries: Entries = {}
    coded = []
    for position, column in enumerate(columns):
        dates = dates_of_works(column)
        if dates is None:
            coded.append(column)
        else:
            entries["works", position] = dates
    if coded:
        entries["works"] = joined_texts(coded)
    return entries
