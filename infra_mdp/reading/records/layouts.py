"""Takes the entries out of one sheet, whichever layout it has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.identity import JOINT
from infra_mdp.reading.sheets import ColumnName, SheetColumn, read_times
from infra_mdp.reading.sheets.dates import parse_date
from infra_mdp.reading.sheets.numbers import readings
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.units import YEARS_IN
from mdp_models.estimation.scale import NOT_RATED, Scale

Entries: TypeAlias = dict[Any, NDArray[Any]]
"""Arrays of equal length, by role, or by a kind and a name, such as ("covariate", "size")."""

_SHORT_UNIT = re.compile(r"months?|days?|weeks?|月数|日数|週数|[月日週]齢|[ヶヵかカケ]月")
_MISSING_CODES = (0, -1, -9, -99, -999, -9999, 9.99, 99, 99.9, 99.99, 999, 999.9, 9999)
_FEW_BACKWARDS = 0.15


@dataclass(frozen=True)
class Layout:
    """How to read the columns, and what reading them has shown so far.

    Attributes:
        time_unit: The unit of ages and intervals, if the user gave one.
        times: How each column of times was read, in words.
        is_calendar: For each of those, whether it held dates.
    """

    covariates: Mapping[str, ColumnName]
    categories: Sequence[str]
    keep: Mapping[str, ColumnName]
    scale: Scale
    date_format: str | None
    time_unit: str | None
    times: list[str] = field(default_factory=list)
    is_calendar: list[bool] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def entries(self, columns: ColumnChoice) -> Entries:
        """Return an entry for each row, or for each row and round if rounds stand side by side."""
        sheet, roles = columns.sheet, columns.roles
        shared: Entries = {"line": sheet.lines}
        for name, column in self.covariates.items():
            shared["covariate", name] = self._covariate(name, sheet.column(column))
        if roles["built"] or roles["after"] or (columns.names("before") and not roles["grade"]):
            return shared | self._pairs(columns)
        shared |= self._asset_entries(columns)
        rounds = self._rounds(columns)
        if len(rounds) == 1:
            return shared | rounds[0]
        return {
            **{key: values.repeat(len(rounds)) for key, values in shared.items()},
            **{key: np.column_stack([each[key] for each in rounds]).ravel() for key in rounds[0]},
        }

    def _asset_entries(self, columns: ColumnChoice) -> Entries:
        entries: Entries = {"asset": _joined(columns.every("asset"))}
        for role in ("state", "edition", "route"):
            if columns.roles.get(role):
                entries[role] = columns.sheet.column(columns.roles[role][0]).texts()
        works = columns.every("works") if columns.roles["works"] else []
        dated = [_dates_of_works(column) for column in works]
        if coded := [x for x, dates in zip(works, dated, strict=True) if dates is None]:
            entries["works"] = _joined(coded)
        entries |= {("works", k): dates for k, dates in enumerate(dated) if dates is not None}
        for name, column in self.keep.items():
            entries["keep", name] = columns.sheet.column(column).values()
        return entries

    def _rounds(self, columns: ColumnChoice) -> list[Entries]:
        if years := columns.by_year(self.date_format):
            self.times.append("the headings, as dates")
            self.is_calendar.append(True)
            return [self._ratings(x) | {"time": np.full(len(x), at)} for at, x in years.items()]
        ratings = columns.every("years" if columns.roles["years"] else "grade")
        times = columns.every("time")
        if len(times) != len(ratings):
            raise ModelError(
                f"rounds side by side need a column of times for each column of ratings, not "
                f"{len(times)} for {len(ratings)}"
            )
        rounds = [self._ratings(column) for column in ratings]
        for entries, column in zip(rounds, times, strict=True):
            entries["time"] = self._times(column, (entries["grade"] != NOT_RATED))
        return rounds

    def _times(self, column: SheetColumn, rows: Bools, *, may_be_old: bool = False) -> Floats:
        """Read the times of some rows. A word for "not rated" may stand for an unknown date too."""
        unknown = {
            key for key, grade in self.scale.grade_of.items() if not (grade or readings(key))
        }
        rows = rows & ~column.marks(
            lambda text: not text[:1].isdigit() and label_key(text) in unknown
        )
        is_short = self.time_unit not in (None, "year")
        date_format = self.date_format or ("number" if is_short else None)
        times = read_times(column.where(rows), date_format, may_be_old=may_be_old)
        if times.is_calendar and is_short:
            raise ModelError(
                f"time_unit is for ages, but column {column.name} holds dates: drop it"
            )
        self.cautions.extend(times.cautions)
        self.is_calendar.append(times.is_calendar)
        values = np.full(len(column), np.nan)
        values[rows] = times.values if times.is_calendar else self._in_years(column, times.values)
        if times.is_calendar:
            self.times.append(f"{column.name}, {times.how}")
        return values

    def _in_years(self, column: SheetColumn, lengths: Floats) -> Floats:
        self.times.append(f"{column.name}, as numbers of {self.time_unit or 'year'}s")
        if not self.time_unit and _SHORT_UNIT.search(label_key(column.name)):
            self.cautions.append(
                f"column {column.name} was taken to count years: if it does not, give a time_unit "
                "(--time-unit month)"
            )
        return lengths * YEARS_IN[self.time_unit or "year"]

    def _pairs(self, columns: ColumnChoice) -> Entries:
        """Pair two ratings; or one with the best grade, in which its asset was built."""
        is_built = bool(columns.roles["built"])
        after = self._ratings(columns.one("grade" if is_built else "after"))["grade"]
        before = np.ones_like(after)
        times = (
            [columns.one("built"), columns.one("time")] if is_built else columns.every("interval")
        )
        if not is_built and (columns.names("before") or len(times) != 2):
            before = self._ratings(columns.one("before"))["grade"]
        if len(times) > 2:
            raise ModelError("interval must name one column, or two columns of dates")
        if (
            is_built
            and columns.names("asset")
            and len(set(_joined(columns.every("asset")))) < len(after)
        ):
            raise ModelError("built is for one inspection an asset: with several, leave it out")
        if len(times) == 2:
            start, end = (self._times(x, after != NOT_RATED, may_be_old=True) for x in times)
            interval = end - start
        else:
            self.is_calendar.append(False)
            interval = self._in_years(times[0], times[0].numbers())
        if (backwards := interval < 0).mean() > _FEW_BACKWARDS:
            raise ModelError(f"{times[-1].place(int(backwards.argmax()))}: time runs backwards")
        if backwards.any():
            self.cautions.append(
                f"time runs backwards on {times[0].line_list(backwards)}, so {backwards.sum():,} "
                "row(s) count as incomplete"
            )
        return {"interval": np.where(backwards, np.nan, interval), "before": before, "after": after}

    def _ratings(self, column: SheetColumn) -> Entries:
        if (broken := column.marks(lambda text: text[:1] == "#" and text[-1] in "!?")).any():
            self.cautions.append(
                f"{column.file}, column {column.name} has a spreadsheet's error on "
                f"{column.line_list(broken)}, so {broken.sum():,} row(s) count as not rated"
            )
        if self.scale.bounds is None:
            grades = self.scale.lookup(column.distinct, column.error)[column.codes]
            return {"grade": grades, "rating": column.texts()}
        rated = column.marks(
            lambda text: not self.scale.grade_of or label_key(text) not in self.scale.grade_of
        )
        index = np.full(len(column), np.nan)
        index[rated] = column.where(rated).numbers()
        oriented = self.scale.oriented(index)
        return {"grade": self.scale.graded(oriented), "index": oriented, "rating": column.texts()}

    def _covariate(self, name: str, column: SheetColumn) -> NDArray[Any]:
        """Return numbers, or the texts of a category. A few words among numbers are slips."""
        words = column.marks(lambda text: not (readings(text) or is_blank(text)))
        is_category = name in self.categories or words.sum() > (~column.marks(is_blank)).sum() / 2
        return column.texts() if is_category else column.numbers()


def missing_codes(name: str, values: Floats, remedy: str) -> list[str]:
    """Warn of a value such as 0 or 999 that lies far from all the others."""
    distinct, cautions = np.unique(values[~np.isnan(values)]), []
    for code, rest in ((distinct[:1], distinct[1:]), (distinct[-1:], distinct[:-1])):
        is_code = len(rest) > 2 and code[0] in _MISSING_CODES
        if is_code and np.abs(rest - code).min() > max(np.ptp(rest) / 2, 3 * np.diff(rest).min()):
            cautions.append(
                f"{(values == code).sum():,} values of {name} are exactly {code[0] + 0:g}, "
                f"far from the rest: if that means not measured, {remedy.format(code[0] + 0)}"
            )
    return cautions


def _dates_of_works(column: SheetColumn) -> Floats | None:
    """Return when works were done, if the column says that. A year counts from its start."""
    is_none = np.array([is_blank(text) or label_key(text) == "0" for text in column.distinct])
    years = np.array([parse_date(text) for text in column.distinct])
    # A job's number, such as 43001 or R2, would pass for a date.
    may_be_jobs = any(re.fullmatch(r"\d{5,}|[A-Za-z]\d", text) for text in column.distinct)
    if np.isnan(years[~is_none]).any() or may_be_jobs:
        return None
    return np.where(is_none, np.nan, np.where(years % 1 == 0.5, years - 0.5, years))[column.codes]


def _joined(columns: Sequence[SheetColumn]) -> NDArray[Any]:
    """Join the parts of an id. It is blank if they all are."""
    names = columns[0].texts()
    for column in columns[1:]:
        names = names + JOINT + column.texts()
    return np.where(np.all([column.marks(is_blank) for column in columns], axis=0), "", names)
