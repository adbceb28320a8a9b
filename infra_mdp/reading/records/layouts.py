"""Reads columns of ratings and of times, as every layout needs them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.records.values import means_never
from infra_mdp.reading.sheets import ColumnName, SheetColumn, Times, read_times
from infra_mdp.reading.sheets.dates import MID_YEAR, parse_date
from infra_mdp.reading.sheets.numbers import possible_numbers
from infra_mdp.reading.sheets.times import check_date_format
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted, template
from mdp_models.core.options import option
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.units import YEARS_IN
from mdp_models.core.wording import with_commas
from mdp_models.estimation.scale import NOT_RATED, Scale

Entries: TypeAlias = dict[Any, NDArray[Any]]
"""Arrays of equal length, with an entry for each inspection or pair. The keys are:

- for all: "line", ("covariate", name) and, once the files are gathered, "file";
- for pairs: "before", "after", "interval", and "is_new" if "before" was assumed, not seen;
  with a year built, "asset" too, if a column names it;
- for inspections: "asset", "time", "grade" (from 1), "rating" (as typed) and ("keep", name);
- for a continuous index: "index", of which higher is worse, and for pairs "earlier_index" too;
- for works: "works" (a code that changes at works), and ("works", k) for each column of dates;
- from the bridge inventory: "state", "edition" and "route".
"""

OLDEST_AGE = 300  # years; a greater time is a date, as few bridges are older

_SHORT_UNIT = re.compile(r"months?|days?|weeks?|月数|日数|週数|[月日週]齢|[ヶヵかカケ]月")


@dataclass(frozen=True)
class TimesTaken:
    """Where some times were taken from, and how.

    Attributes:
        column: The heading of their column, or None if headings or a file's name gave the dates.
        date_format: The format of a column's dates, or None if it holds ages or intervals.
        may_be_years: Whether numbers were taken for ages under a heading that suggests dates.
        file_date: The date in the file's name, as it is written there, if that was taken.
    """

    column: str | None = None
    date_format: str | None = None
    may_be_years: bool = False
    file_date: str | None = None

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
        takes_years_from_names: Whether a file's name may stand in for a column of times.
        times_taken: Grows as columns of times are read.
        cautions: Grows as doubts are found.
    """

    covariates: Mapping[str, ColumnName]
    categories: Sequence[str]
    keep: Mapping[str, ColumnName]
    scale: Scale
    date_format: str | None
    time_unit: str | None
    takes_years_from_names: bool = False
    times_taken: list[TimesTaken] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_date_format(self.date_format)

    def times(self, column: SheetColumn, rows: Bools, *, may_be_old: bool = False) -> Floats:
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
            years[rows] = _with_years_at_their_middle(times)
        else:
            years[rows] = self.lengths_in_years(
                column, times.values, may_be_years=bool(times.cautions)
            )
        return years

    def start_times(self, column: SheetColumn, rows: Bools) -> Floats:
        """Return the times at which pairs start, such as years built, which may be very old.

        These are often bare years beside dates of another format, with 0 for one that is unknown.
        """
        texts = [text for text in column.where(rows).distinct if not means_never(text)]
        are_dates = _are_mostly_dates(texts, "year-first")
        layout = self
        if self.date_format not in (None, "number"):
            if _are_mostly_dates(texts, self.date_format):
                are_dates = self.date_format != "YY"  # there 0 is the year 2000
            elif are_dates:
                layout = replace(self, date_format=None)
        if are_dates:
            rows = rows & ~column.marks(means_never)
        return layout.times(column, rows, may_be_old=True)

    def _says_not_rated(self, column: SheetColumn) -> Bools:
        """Mark the rows with a word for "not rated", which may stand for an unknown date too."""
        words = {
            key
            for key, grade in self.scale.grade_of.items()
            if grade == NOT_RATED and not possible_numbers(key)
        }
        return column.marks(lambda text: not text[:1].isdigit() and label_key(text) in words)

    def lengths_in_years(
        self, column: SheetColumn, lengths: Floats, *, may_be_years: bool = False
    ) -> Floats:
        """Return a column's ages or intervals in years."""
        self.times_taken.append(TimesTaken(column.name, may_be_years=may_be_years))
        if not self.time_unit and _SHORT_UNIT.search(label_key(f"{column.name} {column.unit}")):
            self.cautions.append(
                say(
                    "column {column} was taken to count years: if it does not, give its unit, as "
                    "in {option}",
                    option=option("time_unit", "month"),
                    column=column.name,
                )
            )
        return lengths * YEARS_IN[self.time_unit or "year"]

    def ratings(self, column: SheetColumn) -> Entries:
        """Return each row's grade and rating, and its index if the scale is continuous."""
        self._warn_of_spreadsheet_errors(column)
        if self.scale.bounds is None:
            return {"grade": self._grades(column), "rating": column.texts()}
        not_rated = self.scale.grade_of  # a continuous scale lists no other ratings
        is_rated = column.marks(lambda text: not not_rated or label_key(text) not in not_rated)
        index = np.full(len(column), np.nan)
        index[is_rated] = column.where(is_rated).numbers()
        oriented = self.scale.condition_of_index(index)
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


def _with_years_at_their_middle(times: Times) -> Floats:
    """Take a column of years such as 2003.0, as pandas writes them, for bare years."""
    dates = times.values[~np.isnan(times.values)]
    are_bare_years = times.date_format != "fiscal" and bool((dates % 1 == 0).all())
    return times.values + MID_YEAR if are_bare_years else times.values


def _are_mostly_dates(texts: Sequence[str], date_format: str) -> bool:
    return (
        sum(1 for text in texts if not math.isnan(parse_date(text, date_format))) > len(texts) / 2
    )
