"""The roles of the columns in a sheet of inspections, which may have a column for each year."""

import math
from collections import defaultdict
from dataclasses import dataclass

from infra_mdp.reading.sheets import Role, SheetColumn, TableColumns, TableKind
from infra_mdp.reading.sheets.dates import heading_date
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.options import option
from mdp_models.core.wording import alternatives, listed

LIKE_A_GRADE = "(current|new|condition|overall)(grade|rating|condition)|latestcondition"
INSPECTIONS = TableKind(  # not translated
    roles={
        "asset": Role(("asset", "asset id"), ("id", "name", "施設ID", "施設名", "橋梁名", "橋名")),
        "time": Role(
            ("inspection date", "date", "点検年月日", "点検日"),
            ("time", "year", "点検年度"),
            look_alikes="inspected(on)?|date(of)?(insp|survey).*|(insp|inspected|survey)date",
        ),
        "grade": Role(
            ("grade", "rating", "condition", "判定区分", "健全度", "健全性"),
            look_alikes=LIKE_A_GRADE,
        ),
        "before": Role(("before", "grade before")),
        "after": Role(("after", "grade after")),
        "interval": Role(("interval",), ("years",)),
    },
    setting=option,
    named_by="asset",
)
_MOST_KINDS_NAMED = 5  # keeps a question readable


@dataclass(frozen=True, eq=False)
class ColumnChoice(TableColumns):
    """A sheet of inspections, and the choice of its columns."""

    kind: TableKind = INSPECTIONS

    def by_year(self, date_format: str | None) -> dict[float, SheetColumn]:
        """Return the columns of ratings by the date in their headings, if that is the layout."""
        if self.roles["time"]:
            return {}
        if not self.roles["years"] and self._has_one_column_of_ratings():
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

    def _has_one_column_of_ratings(self) -> bool:
        """Tell "rating" from "rating (2019)", which is one round unless its rows have dates."""
        if self.roles["grade"]:
            return True
        candidates = self.candidates("grade")
        if any(math.isnan(heading_date(each.heading)[0]) for each in candidates):
            return True
        return len(candidates) == 1 and bool(self.candidates("time"))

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
        return say_counted(
            "{file}: {headings} was left out, though it has a year in its heading: if it holds "
            "ratings, list all their columns in years",
            "{file}: {headings} were left out, though they have years in their headings: if they "
            "hold ratings, list all their columns in years",
            len(numbers),
            file=self.sheet.file,
            headings=listed(self._headings(numbers)),
        )

    def _headings(self, numbers: list[int]) -> list[str]:
        return [self.sheet.headings[number - 1] for number in numbers]
