"""Chooses the columns of one sheet for each role, and keeps an account of the choices."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from infra_mdp.reading.sheets import ColumnName, Sheet, SheetColumn
from infra_mdp.reading.sheets.dates import heading_date
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.wording import alternatives, with_commas

USUAL_HEADINGS = {  # not translated
    "asset": ("asset", "asset id", "id", "name", "施設ID", "施設名", "橋梁名", "橋名"),
    "time": ("date", "inspection date", "time", "year", "点検年月日", "点検日", "点検年度"),
    "grade": ("grade", "rating", "condition", "判定区分", "健全度", "健全性"),
    "before": ("before", "grade before"),
    "after": ("after", "grade after"),
    "interval": ("interval", "years"),
}
# These keep a question readable, as an inventory has over a hundred columns.
MOST_HEADINGS_NAMED = 40
_MOST_KINDS_NAMED = 5


@dataclass(frozen=True, eq=False)
class ColumnChoice:
    """A sheet, and the choice of its columns. A role is a keyword such as "asset" or "time".

    Attributes:
        sheet: The table.
        roles: The columns that were named for each role; none if it was left to the reader.
        chosen: The headings that have been used so far, by role.
        cautions: The doubts about those choices.
    """

    sheet: Sheet
    roles: Mapping[str, Sequence[ColumnName]]
    chosen: dict[str, list[str]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def names(self, role: str) -> Sequence[ColumnName]:
        """Return the columns named for a role, or else the one with its usual heading."""
        given = self.roles.get(role, ())
        if not given:
            usual = self.sheet.find(*USUAL_HEADINGS.get(role, ()))
            return [usual] if usual else []
        first = str(given[0])
        is_list_in_one_text = len(given) == 1 and "," in first and not self.sheet.find(first)
        if is_list_in_one_text:
            return [word.strip() for word in first.split(",")]
        return given

    def every(self, role: str) -> list[SheetColumn]:
        """Return a role's columns, and note the choice. If it has none, ask."""
        names = self.names(role)
        if not names:
            raise ModelError(self._which_column(role))
        columns = [self.sheet.column(name) for name in names]
        self.chosen[role] = [column.name for column in columns]
        return columns

    def one(self, role: str) -> SheetColumn:
        """Return the column of a role that takes only one."""
        first, *others = self.every(role)
        if others:
            raise ModelError(say("{role} must name one column", role=role))
        return first

    def by_year(self, date_format: str | None) -> dict[float, SheetColumn]:
        """Return the columns of ratings by the date in their headings, if that is the layout."""
        if self.roles["time"]:
            return {}
        if not self.roles["years"] and self.names("grade"):
            return {}
        by_time: dict[float, SheetColumn] = {}
        for name in self.roles["years"] or self._dated_columns():
            column = self.sheet.column(name)
            time, _ = heading_date(column.name, date_format)
            if math.isnan(time) or time in by_time:
                raise ModelError(
                    say(
                        "{file}: column {column} does not have a year of its own in its heading: "
                        "if each round has a column of dates, list those in time",
                        file=self.sheet.file,
                        column=column.name,
                    )
                )
            by_time[time] = column
        if by_time:
            self.chosen["grade"] = [column.name for column in by_time.values()]
        return by_time

    def _which_column(self, role: str) -> str:
        headings = [heading for heading in self.sheet.headings[:MOST_HEADINGS_NAMED] if heading]
        if not headings:
            return say(
                "{file}: say which column is the {role}, by its number, as there is no header",
                file=self.sheet.file,
                role=role,
            )
        return say(
            "{file}: say which column is the {role}, from {headings}",
            file=self.sheet.file,
            role=role,
            headings=with_commas(headings),
        )

    def _dated_columns(self) -> list[int]:
        """Return the numbers of the filled columns headed by a year, if they measure one thing."""
        # "IRI 2019" and "IRI 2021" are of one kind, and "Traffic 2021" of another.
        by_words = defaultdict(list)
        for number, heading in enumerate(self.sheet.headings, 1):
            time, words = heading_date(heading)
            if not math.isnan(time) and any(self.sheet.column(number).distinct):
                by_words[words].append(number)
        kinds = list(by_words.values())
        if not kinds:
            return []
        # A kind with several years is preferred to any that has one.
        candidates = [numbers for numbers in kinds if len(numbers) > 1] or kinds
        if len(candidates) > 1:
            first_of_each = [numbers[0] for numbers in candidates[:_MOST_KINDS_NAMED]]
            raise ModelError(
                say(
                    "{file} has several kinds of column with a year in the heading, such as "
                    "{headings}: list the columns of ratings in years",
                    file=self.sheet.file,
                    headings=alternatives(self._headings(first_of_each)),
                )
            )
        taken = candidates[0]
        left_out = [number for numbers in kinds for number in numbers if number not in taken]
        if left_out:
            self.cautions.append(self._left_out_caution(left_out))
        return taken

    def _left_out_caution(self, numbers: list[int]) -> str:
        return say(
            "{file}: {headings} was left out, though it has a year in its heading: if it holds "
            "ratings, list all their columns in years",
            file=self.sheet.file,
            headings=with_commas(self._headings(numbers)),
        )

    def _headings(self, numbers: list[int]) -> list[str]:
        return [self.sheet.headings[number - 1] for number in numbers]
