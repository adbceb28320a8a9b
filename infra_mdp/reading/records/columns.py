"""Chooses the columns of one sheet for each role, and keeps an account of the choices."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from infra_mdp.reading.sheets import ColumnName, Sheet, SheetColumn
from infra_mdp.reading.sheets.dates import heading_date
from mdp_models.core.errors import ModelError

USUAL_HEADINGS = {
    "asset": ("asset", "asset id", "id", "name", "施設ID", "施設名", "橋梁名", "橋名"),
    "time": ("date", "inspection date", "time", "year", "点検年月日", "点検日", "点検年度"),
    "grade": ("grade", "rating", "condition", "判定区分", "健全度", "健全性"),
    "before": ("before", "grade before"),
    "after": ("after", "grade after"),
    "interval": ("interval", "years"),
}


@dataclass(frozen=True, eq=False)
class ColumnChoice:
    """A sheet, with the columns that the user named by role. ``chosen`` records those used."""

    sheet: Sheet
    roles: Mapping[str, Sequence[ColumnName]]
    chosen: dict[str, list[str]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def names(self, role: str) -> Sequence[ColumnName]:
        """Return the columns named for a role, or else the one with its usual heading."""
        given = self.roles.get(role, ())
        if len(given) == 1 and "," in str(given[0]) and not self.sheet.find(str(given[0])):
            return [word.strip() for word in str(given[0]).split(",")]
        usual = self.sheet.find(*USUAL_HEADINGS.get(role, ()))
        return given or ([usual] if usual else [])

    def every(self, role: str) -> list[SheetColumn]:
        if not (names := self.names(role)):
            choices = ", ".join(filter(None, self.sheet.headings[:40]))
            raise ModelError(
                f"{self.sheet.file}: say which column is the {role}, "
                + (f"from {choices}" if choices else "by its number, as there is no header")
            )
        columns = [self.sheet.column(name) for name in names]
        self.chosen[role] = [column.name for column in columns]
        return columns

    def one(self, role: str) -> SheetColumn:
        first, *others = self.every(role)
        if others:
            raise ModelError(f"{role} must name one column")
        return first

    def by_year(self, date_format: str | None) -> dict[float, SheetColumn]:
        """Return the columns of ratings by the date in their headings, if that is the layout."""
        if self.roles["time"] or (not self.roles["years"] and self.names("grade")):
            return {}
        years: dict[float, SheetColumn] = {}
        for column in map(self.sheet.column, self.roles["years"] or self._dated_headings()):
            time = heading_date(column.name, date_format)[0]
            if math.isnan(time) or time in years:
                raise ModelError(
                    f"{self.sheet.file}: column {column.name} does not have a year of its own in "
                    "its heading: if each round has a column of dates, list those in time"
                )
            years[time] = column
        if years:
            self.chosen["grade"] = [column.name for column in years.values()]
        return years

    def _dated_headings(self) -> list[int]:
        """Return the filled columns with a year in their headings, if they measure one thing."""
        by_words = defaultdict(list)
        for number, heading in enumerate(self.sheet.headings, 1):
            time, words = heading_date(heading)
            if not math.isnan(time) and any(self.sheet.column(number).distinct):
                by_words[words].append(number)
        series = [each for each in by_words.values() if len(each) > 1] or list(by_words.values())
        if len(series) > 1:
            examples = " or ".join(self.sheet.headings[each[0] - 1] for each in series[:5])
            raise ModelError(
                f"{self.sheet.file} has several kinds of column with a year in the heading, such "
                f"as {examples}: list the columns of ratings in years"
            )
        numbers = series[0] if series else []
        if others := [x for each in by_words.values() for x in each if x not in numbers]:
            self.cautions.append(
                f"{self.sheet.file}: {', '.join(self.sheet.headings[x - 1] for x in others)} was "
                "left out, though it has a year in its heading: if it holds ratings, list all "
                "their columns in years"
            )
        return numbers
