"""Reads each file of records, and puts the entries of all end to end."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from infra_mdp.reading.records import identity, unused
from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.columns import INSPECTIONS, ColumnChoice
from infra_mdp.reading.records.coordinates import IN_DEGREES
from infra_mdp.reading.records.entries import entries_of
from infra_mdp.reading.records.layouts import Entries, Layout
from infra_mdp.reading.sheets import ColumnName, Sheet, is_in_memory, read_sheet
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted
from mdp_models.estimation.categories import numbered_levels
from mdp_models.estimation.records.presentation import covariate_code_cautions, index_code_cautions

NamedRoles: TypeAlias = Mapping[str, Sequence[ColumnName] | None]
"""The columns that the user named for each role, or None where that was left to the reader."""

_DISPENSABLE = {"state", "edition"}  # these are dropped unless every file has them


@dataclass(frozen=True)
class FileRead:
    """What was made of one file.

    Attributes:
        name: Without its folders.
        form: What kind of file it is, for people.
        headings: Those of all its columns.
        chosen: The headings that were used, by role.
    """

    name: str
    form: str
    headings: tuple[str, ...]
    chosen: Mapping[str, list[str]]


@dataclass(frozen=True, eq=False)
class Gathered:
    """Every file's entries, end to end.

    Attributes:
        entries: Of all the files.
        layout: How they were read, with the cautions so far.
        files: In the order by which the entries number them.
        skipped: The file's number and the line of each row that is not data.
        is_inventory: Whether the files are the National Bridge Inventory's.
        covariates: Each one's value in each entry; for a category, its level from 0.
        levels: The names of each category's levels.
    """

    entries: Entries
    layout: Layout
    files: list[FileRead]
    skipped: list[tuple[int, int]]
    is_inventory: bool
    covariates: dict[str, Floats]
    levels: dict[str, tuple[str, ...]]

    @property
    def headings(self) -> tuple[str, ...]:
        """Those of all the files, each once."""
        return tuple(dict.fromkeys(each for file in self.files for each in file.headings if each))

    def line_of(self, row: int) -> str:
        """Cite an entry's line. The skipped rows are numbered on from the last entry."""
        entry_count = len(self.entries["line"])
        if row < entry_count:
            file, line = self.entries["file"][row], self.entries["line"][row]
        else:
            file, line = self.skipped[row - entry_count]
        return f"{self.files[file].name}:{line}" if len(self.files) > 1 else str(line)


def gather(
    path: Any,
    roles: NamedRoles,
    layout: Layout,
    nbi: str | None,
    where: Mapping[str, Any] | None,
    options: Mapping[str, Any],
) -> Gathered:
    """Read one file or several. ``options`` go to ``read_sheet``."""
    is_one = isinstance(path, str | os.PathLike) or is_in_memory(path)
    paths = [path] if is_one else checks.items("path", path)
    given = {role: list(names or ()) for role, names in roles.items()}
    expected = _expected_headings(given, layout, is_inventory=nbi is not None)

    named_roles = [role for role, names in given.items() if names]
    # One survey alone gives no pairs, unless they start from a year built.
    layout = replace(layout, takes_years_from_names=len(paths) > 1 or bool(given["built"]))

    entries_by_file = []
    files = []
    skipped = []
    for number, each in enumerate(paths):
        sheet = read_sheet(each, expected, named_by=INSPECTIONS.names_of_rows(given), **options)
        sheet = sheet.filtered(where or {})
        if nbi is None:
            columns, own_layout = ColumnChoice(sheet, given), layout
        else:
            columns, own_layout = _as_inventory(sheet, nbi, roles, layout)
        entries = entries_of(own_layout, columns)
        layout.cautions.extend(unused.check_roles(named_roles, columns))
        entries["file"] = np.full(len(entries["line"]), number)
        entries_by_file.append(entries)
        files.append(FileRead(sheet.short_name, sheet.source.form, sheet.headings, columns.chosen))
        skipped += [(number, line) for line in sheet.skipped.tolist()]
        layout.cautions.extend([*sheet.cautions, *columns.cautions])

    layout.cautions.extend(unused.time_option_cautions(layout))
    layout.cautions.extend(_fill_blank_states(entries_by_file))
    entries = _stacked(entries_by_file)
    if "index" in entries:
        indices = np.append(entries["index"], entries.get("earlier_index", []))
        layout.cautions.extend(index_code_cautions(layout.scale, indices))
    covariates = entries_of_kind(entries, "covariate")
    levels = {}
    for name, values in covariates.items():
        if values.dtype == object:
            covariates[name], levels[name] = numbered_levels(name, values)
        else:
            layout.cautions.extend(covariate_code_cautions(name, values))
    return Gathered(entries, layout, files, skipped, nbi is not None, covariates, levels)


def entries_of_kind(entries: Entries, kind: str) -> dict[Any, Any]:
    """Return the entries whose key is a kind and a name, such as ("keep", "size"), by name."""
    return {
        key[1]: values
        for key, values in entries.items()
        if isinstance(key, tuple) and key[0] == kind
    }


def _expected_headings(
    given: Mapping[str, list[ColumnName]], layout: Layout, *, is_inventory: bool
) -> list[ColumnName]:
    """Return the headings by which to find a file's header."""
    further = [*layout.covariates.values(), *layout.keep.values()]
    if is_inventory:
        named = [name for names in given.values() for name in names]
        return [*named, *further, *inventory.EXPECTED]
    return [*INSPECTIONS.expected(given), *further]


def _as_inventory(
    sheet: Sheet, component: str, roles: NamedRoles, layout: Layout
) -> tuple[ColumnChoice, Layout]:
    """Take the inventory's own columns and format of dates, except where the user gave others."""
    named_roles = {role for role, names in roles.items() if names}
    items = inventory.roles(sheet, component, named_roles)
    found: dict[str, Sequence[ColumnName]] = dict(items)
    for role, names in roles.items():
        if names is not None or role not in items:
            found[role] = names or []
    if roles["works"] is not None:
        found["work_years"] = []
    layout.cautions.extend(inventory.rival_cautions(sheet, component, named_roles))
    if "asset" in named_roles:
        found["state"] = []  # the user's columns are the whole name
    if not layout.date_format and "time" not in named_roles:
        # The copy shares the layout's lists, so what it finds is noted there too.
        layout = replace(layout, date_format=inventory.date_format(sheet, items["time"][0]))
    return ColumnChoice(sheet, found), layout


def _stacked(entries_by_file: list[Entries]) -> Entries:
    """Join the files' entries, which must have the same keys."""
    _put_states_in_names(entries_by_file)
    _fill_in(entries_by_file, "asset", "", object)
    _fill_in(entries_by_file, "route", inventory.ROUTE_ON_BRIDGE, object)
    for name in IN_DEGREES.values():
        _fill_in(entries_by_file, ("keep", name), np.nan, float)
    for position in {k for each in entries_by_file for k in entries_of_kind(each, "works")}:
        _fill_in(entries_by_file, ("works", position), np.nan, float)
    layouts = {frozenset(entries.keys() - _DISPENSABLE) for entries in entries_by_file}
    if len(layouts) != 1:
        raise ModelError(say("give one or more files of records, all in the same layout"))
    shared = [key for key in entries_by_file[0] if all(key in each for each in entries_by_file)]
    return {key: np.concatenate([each[key] for each in entries_by_file]) for key in shared}


def _fill_blank_states(entries_by_file: list[Entries]) -> list[str]:
    """Give a row without a state the only one that the files have. If they have several, warn."""
    if not all("state" in entries for entries in entries_by_file):
        return []
    blank_count = sum(int((entries["state"] == "").sum()) for entries in entries_by_file)
    if not blank_count:
        return []
    states = {label_key(state) for each in entries_by_file for state in set(each["state"])} - {""}
    if len(states) > 1:
        caution = say_counted(
            "{count:,} row has no state, so it is not paired with those that do: fill it in",
            "{count:,} rows have no state, so they are not paired with those that do: fill it in",
            blank_count,
        )
        return [caution]
    for entries in entries_by_file:
        entries["state"] = np.where(
            entries["state"] == "", min(states, default=""), entries["state"]
        )
    return []


def _put_states_in_names(entries_by_file: list[Entries]) -> None:
    """Make a state's code part of each asset's name, but only if every file has one."""
    if not all("state" in entries for entries in entries_by_file):
        return
    are_codes = {inventory.are_codes(entries["state"]) for entries in entries_by_file}
    if len(are_codes) > 1:  # some files have only the states' names
        return
    for entries in entries_by_file:
        full_names = entries["state"] + identity.JOINT + entries["asset"]
        entries["asset"] = np.where(entries["asset"] == "", "", full_names)


def _fill_in(entries_by_file: list[Entries], key: Any, neutral: Any, dtype: type) -> None:
    """If only some files have a column, give the others one of a value that has no effect."""
    if not any(key in entries for entries in entries_by_file):
        return
    for entries in entries_by_file:
        if key not in entries:
            entries[key] = np.full(len(entries["line"]), neutral, dtype=dtype)
