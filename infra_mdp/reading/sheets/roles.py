"""Chooses the columns of a sheet for each role, and keeps an account of the choices.

A role is what a column is read as, such as "size". Its column is the one that the user names, or
else the one with its usual heading. Any kind of table states its roles as a ``TableKind``, which
may be built at run time.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.dates import heading_date
from infra_mdp.reading.sheets.header import loose_key, matches, without_unit
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet
from infra_mdp.reading.sheets.units import bracketed, is_unit
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, say_counted
from mdp_models.core.options import option
from mdp_models.core.wording import listed, with_commas

MOST_HEADINGS_NAMED = 40  # keeps a question readable, as an inventory has over a hundred columns
_REMARKS = re.compile(r"notes?|comments?|remarks?|description|source|備考|摘要")  # for people only


@dataclass(frozen=True)
class Role:
    """The headings by which a column is found unasked, in order of preference.

    Attributes:
        usual: Where a table has several of these, they are rivals.
        fallbacks: Vaguer ones, such as "year" beside "date", which rival none of those.
        look_alikes: A pattern for headings, without spaces or case, that are never taken unasked,
            but that cast doubt on the one that is.
    """

    usual: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    look_alikes: str = ""

    @property
    def headings(self) -> tuple[str, ...]:
        """All of them."""
        return (*self.usual, *self.fallbacks)


def _in_columns(role: str, heading: ColumnName) -> str:
    return option("columns", {role: heading})


@dataclass(frozen=True)
class TableKind:
    """What one kind of table holds.

    Attributes:
        roles: By their names, which are keywords for the user.
        setting: Shows how the user would name some heading for some role.
        named_by: The role that says what each row is of, if one does.
    """

    roles: Mapping[str, Role]
    setting: Callable[[str, ColumnName], str] = _in_columns
    named_by: str | None = None

    def named(self, columns: object) -> dict[str, list[ColumnName]]:
        """Check the user's ``columns``, which give one heading or number for some roles."""
        if not isinstance(columns, Mapping):
            raise ModelError(
                say("columns must map roles to headings, not {given!r}", given=columns)
            )
        for role in columns:
            if role not in self.roles:
                raise unknown_name(say("column role"), role, self.roles)
        return {role: [name] for role, name in columns.items()}

    def expected(self, named: Mapping[str, Sequence[ColumnName]]) -> list[ColumnName]:
        """Return the headings by which to find the header."""
        given = [name for names in named.values() for name in names]
        unnamed = [role for name, role in self.roles.items() if not named.get(name)]
        return [*given, *(heading for role in unnamed for heading in role.headings)]

    def names_of_rows(self, named: Mapping[str, Sequence[ColumnName]]) -> Sequence[ColumnName]:
        """Return the headings of the columns that may name the rows."""
        if self.named_by is None:
            return ()
        return named.get(self.named_by) or self.roles[self.named_by].headings


@dataclass(frozen=True)
class HeadingMatch:
    """A heading that may be a role's.

    Attributes:
        heading: As it is written.
        name: The role's heading that it resembles.
        is_plain: Whether it is just that, with at most a unit. "rating (2019)" is not.
    """

    heading: str
    name: str
    is_plain: bool


@dataclass(frozen=True, eq=False)
class TableColumns:
    """A sheet, and the choice of its columns.

    Attributes:
        sheet: The table.
        roles: The columns that were named for each role; none if it was left to the reader.
        kind: What the table holds.
        chosen: The headings that have been used so far, by role.
        cautions: The doubts about those choices.
    """

    sheet: Sheet
    roles: Mapping[str, Sequence[ColumnName]]
    kind: TableKind
    chosen: dict[str, list[str]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def names(self, role: str) -> Sequence[ColumnName]:
        """Return the columns named for a role, or else the one with its usual heading, if any."""
        given = self.roles.get(role, ())
        if not given:
            return self._usual(role)
        first = str(given[0])
        is_list_in_one_text = len(given) == 1 and "," in first and not self.sheet.find(first)
        if is_list_in_one_text:
            return [word.strip() for word in first.split(",")]
        return given

    def every(self, role: str) -> list[SheetColumn]:
        """Return a role's columns, and note the choice. If it has none, ask."""
        names = self.names(role)
        if not names:
            raise self.missing(role)
        columns = [self.sheet.column(name) for name in names]
        if role not in self.chosen and not self.roles.get(role):
            self._warn_of_rivals(role)
        self.chosen[role] = [column.name for column in columns]
        return columns

    def one(self, role: str) -> SheetColumn:
        """Return the column of a role that takes only one."""
        first, *others = self.every(role)
        if others:
            raise ModelError(say("{role} must name one column", role=role))
        return first

    def amounts(self, role: str, *, may_have_units: bool = False, required: bool = True) -> Floats:
        """Return a role's column of sizes or money, and note any doubts about its unit."""
        column = self.one(role)
        self.cautions.extend(column.doubts_as_amounts(are_sizes=may_have_units))
        if may_have_units:
            column = column.without_units()
        return column.numbers(required=required)

    def candidates(self, role: str) -> list[HeadingMatch]:
        """Return the headings that may be a role's, the most likely first."""
        found: dict[int, HeadingMatch] = {}
        for name in self.kind.roles.get(role, Role()).headings:
            alike = {
                position: HeadingMatch(heading, name, _is_plainly(name, heading))
                for position, heading in enumerate(self.sheet.headings)
                if position not in found and _resembles(name, heading)
            }
            found |= sorted(alike.items(), key=lambda item: not item[1].is_plain)
        return list(found.values())

    def missing(self, role: str) -> ModelError:
        """Build the question about a role that has no column."""
        headings = [heading for heading in self.sheet.headings[:MOST_HEADINGS_NAMED] if heading]
        if not headings:
            message = say(
                "{file}: say which column is the {role}, by its number, as there is no header",
                file=self.sheet.file,
                role=role,
            )
        else:
            message = say(
                "{file} needs a column headed {role!r}: or say which column is the {role}, from "
                "{headings}, as in {setting}",
                file=self.sheet.file,
                role=role,
                headings=with_commas(headings),
                setting=self.kind.setting(role, say("COLUMN")),
            )
        return ModelError(message)

    def warn_of_choice(self, role: str, taken: str, rivals: list[str]) -> None:
        """Say which heading was taken for a role, and which others would do."""
        caution = say(
            "{file}: the column {taken} is taken as the {role}, though {rivals} would also "
            "do: to choose, give {setting}",
            file=self.sheet.file,
            taken=taken,
            role=role,
            rivals=listed(rivals),
            setting=self.kind.setting(role, rivals[0]),
        )
        self.cautions.append(caution)

    def warn_of_unused(self, used_otherwise: Iterable[ColumnName]) -> None:
        """Name the columns that were not read, for a table that should hold nothing else."""
        used = {heading for headings in self.chosen.values() for heading in headings}
        used |= {self.sheet.column(name).name for name in used_otherwise}
        unused = [
            heading
            for heading in self.sheet.headings
            if heading and heading not in used and not _REMARKS.fullmatch(loose_key(heading))
        ]
        if unused:
            caution = say_counted(
                "{file}: the column {headings} is not used. Those that can be are {roles}",
                "{file}: the columns {headings} are not used. Those that can be are {roles}",
                len(unused),
                file=self.sheet.file,
                headings=listed(unused),
                roles=listed(self.kind.roles),
            )
            self.cautions.append(caution)

    def _usual(self, role: str) -> list[str]:
        """Return the likeliest heading, unless nothing but order sets it before another."""
        candidates = self.candidates(role)
        if not candidates:
            return []
        best, *others = candidates
        has_twin = any(each.is_plain and each.name == best.name for each in others)
        headings = [*(each.heading for each in candidates), *self._look_alikes(role)]
        if has_twin or (len(headings) > 1 and not best.is_plain):
            raise self._which_of(role, headings)
        return [best.heading]

    def _look_alikes(self, role: str) -> list[str]:
        """Return the headings that may be a role's by their sense, and were named for no other."""
        pattern = self.kind.roles[role].look_alikes
        if not pattern:
            return []
        named = [str(name) for names in self.roles.values() for name in names]
        return [
            heading
            for heading in self.sheet.headings
            if re.fullmatch(pattern, without_unit(heading))
            and not any(matches(name, [heading]) for name in named)
        ]

    def _which_of(self, role: str, headings: list[str]) -> ModelError:
        example: ColumnName = headings[-1]
        if headings.count(headings[0]) > 1:
            example = self.sheet.headings.index(headings[0]) + 1
        return ModelError(
            say(
                "{file}: the columns {headings} could each be the {role}: say which, by its "
                "heading or its number, as in {setting}",
                file=self.sheet.file,
                headings=listed(headings),
                role=role,
                setting=self.kind.setting(role, example),
            )
        )

    def _warn_of_rivals(self, role: str) -> None:
        taken, *others = self.candidates(role)
        usual = self.kind.roles[role].usual
        rivals = [each.heading for each in others if each.name in usual]
        rivals += self._look_alikes(role)
        if rivals:
            self.warn_of_choice(role, taken.heading, rivals)


def _resembles(name: str, heading: str) -> bool:
    """Tell whether a heading is the name, with at most a bracket, a year or a number."""
    wanted, key = loose_key(name), loose_key(heading)
    if wanted not in key:
        return False
    if matches(name, [heading]) or key.removeprefix(wanted).isdecimal():
        return True
    year, other_words = heading_date(heading)
    return not math.isnan(year) and loose_key(other_words) == wanted


def _is_plainly(name: str, heading: str) -> bool:
    if loose_key(heading) == loose_key(name):
        return True
    remarks = bracketed(heading)
    is_only_bracketed = loose_key(re.sub(r"[(\[（].*?[)\]）]", "", heading)) == loose_key(name)
    return is_only_bracketed and all(map(is_unit, remarks))
