"""Gathers the entries of several files, and says how they were read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from infra_mdp.reading.records import identity
from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.columns import USUAL_HEADINGS, ColumnChoice
from infra_mdp.reading.records.layouts import Entries, Layout, missing_codes
from infra_mdp.reading.sheets import ColumnName, Sheet, is_frame, read_sheet
from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.wording import listed
from mdp_models.estimation.categories import numbered_levels
from mdp_models.estimation.pairing import Fate, Inspections, Visits, numbered

_ROLE_WORDS = {"grade": "rating", "years": "rating", "built": "year built"}


@dataclass(frozen=True, eq=False)
class Gathered:
    """Every file's entries end to end. ``skipped`` has the file and line of other rows."""

    entries: Entries
    layout: Layout
    files: list[str]
    skipped: list[tuple[int, int]]
    understood: list[str]
    headings: tuple[str, ...]
    is_inventory: bool

    def line_of(self, row: int) -> str:
        count, entries = len(self.entries["line"]), self.entries
        file, line = (
            self.skipped[row - count]
            if row >= count
            else (entries["file"][row], entries["line"][row])
        )
        return f"{self.files[file]}:{line}" if len(self.files) > 1 else str(line)

    def group(self, kind: str) -> dict[Any, Any]:
        """Return the entries of one kind, such as "covariate", by name."""
        return {k[1]: x for k, x in self.entries.items() if isinstance(k, tuple) and k[0] == kind}

    @cached_property
    def covariates(self) -> tuple[dict[str, Floats], dict[str, tuple[str, ...]]]:
        """The covariates as numbers, and the levels of those that are categories."""
        numbers, levels = self.group("covariate"), {}
        for name, values in numbers.items():
            if values.dtype == object:
                numbers[name], levels[name] = numbered_levels(name, values)
            else:
                self.layout.cautions.extend(missing_codes(name, values, "leave those cells blank"))
        return numbers, levels

    def visits(self, repeats: str | None) -> tuple[Inspections, Visits, int | None]:
        """Order the rows by asset and time. Assets from the returned number on have departed."""
        entries, cautions = self.entries, self.layout.cautions
        assets = identity.asset_numbers(entries["asset"], entries["time"], entries["file"])
        cautions.extend(identity.strangers(assets, entries["file"], self.files))
        is_under = np.zeros(len(assets), dtype=bool)
        if "route" in entries:
            kinds, keys = numbered(entries["route"], label_key)
            is_under = ~np.isin(keys, ("1", ""))[kinds]
        assets[is_under], present = -1, None
        if self.is_inventory and (assets >= 0).any():
            assets, present = self._with_departed_last(assets)
        works = numbered(entries["works"], label_key)[0] if "works" in entries else 0 * assets
        condition = entries.get("index", np.where(entries["grade"], entries["grade"], np.nan))
        dates = list(self.group("works").values())
        inspections = Inspections(
            assets, entries["time"], condition, works, dates, self.covariates[0]
        )
        visits = inspections.visits(repeats or ("mean" if "index" in entries else "last"))
        visits.fates[is_under] = Fate.OTHER_ROUTE
        self._remark_on(visits, repeats)
        fates = np.append(visits.fates, np.full(len(self.skipped), Fate.NOT_DATA))
        return inspections, replace(visits, fates=fates), present

    def _with_departed_last(self, assets: Ints) -> tuple[Ints, int]:
        entries, named = self.entries, assets >= 0
        edition = entries["file"]
        if "edition" in entries:
            edition = numbered(entries["edition"], label_key)[0]
        lacks_part = (entries["rating"] == "N") | (entries["rating"] == "n")
        # An unrated row has no time of its own, so it counts as the latest of its edition.
        time = np.where(
            lacks_part & (np.ptp(edition) > 0),
            np.nanmax(np.append(entries["time"], 0)),
            entries["time"],
        )
        has_left = inventory.departed(assets[named], edition[named], time[named], lacks_part[named])
        return np.where(named, assets + len(has_left) * has_left[assets], -1), len(has_left)

    def _remark_on(self, visits: Visits, repeats: str | None) -> None:
        entries, cautions = self.entries, self.layout.cautions
        if "index" in entries:
            index = self.layout.scale.oriented(entries["index"])
            cautions.extend(missing_codes("the index", index, "give --not-rated {:g}"))
        if len(visits.clashes) and repeats is None:
            lines = ", ".join(map(self.line_of, visits.clashes[:3].tolist()))
            if "index" in entries:
                self.understood.append("Where a visit has several runs, their mean is taken.")
            else:
                cautions.append(
                    f"{len(visits.clashes):,} rows (such as lines {lines}) give another rating "
                    "than a later row for the same asset and date, and the later one stands. If "
                    "they are different parts, name more columns in asset; or set repeats to worst"
                )
        has_works = "works" in entries or self.group("works")
        if has_works and not self.is_inventory and not (visits.fates == Fate.AFTER_WORKS).any():
            cautions.append("the column named in works marks no works between any two inspections")

    def account(self, scale: str) -> dict[str, Any]:
        """Return the fields of Records or Readings that say how the files were read."""
        layout, times = self.layout, self.entries.get("time", np.empty(0))
        times, is_calendar = times[~np.isnan(times)], all(layout.is_calendar)
        span = ""
        if len(times):
            first, last = (np.floor(x) if is_calendar else x for x in (times.min(), times.max()))
            span = f"; from {first:.4g} to {last:.4g}{'' if is_calendar else ' years'}"
        when = f"Time: {'; '.join(dict.fromkeys(layout.times))}{span}."
        return {
            "understood": (*self.understood, when, scale),
            "time_unit": "year" if is_calendar or layout.time_unit else None,
        }


def gather(
    path: Any,
    roles: Mapping[str, Sequence[ColumnName] | None],
    layout: Layout,
    nbi: str | None,
    where: Mapping[str, Any] | None,
    options: Mapping[str, Any],
) -> Gathered:
    """Read each file. A role that is None was left to the reader; ``options`` go to the sheet."""
    paths = (
        [path]
        if isinstance(path, str | os.PathLike) or is_frame(path)
        else checks.items("path", path)
    )
    given = {role: list(names or ()) for role, names in roles.items()}
    usual = [x for role, names in USUAL_HEADINGS.items() if not given[role] for x in names]
    named = [name for names in given.values() for name in names]
    expected = [*named, *layout.covariates.values(), *layout.keep.values()]
    expected += inventory.EXPECTED if nbi is not None else usual
    parts, skipped, files, forms, chosen = [], [], [], [], []
    headings: list[str] = []
    for number, each in enumerate(paths):
        sheet = filtered(read_sheet(each, expected, **options), where or {})
        found, own = given, layout
        if nbi is not None:
            items = inventory.roles(sheet, nbi, {role for role, names in given.items() if names})
            stated = {r: x for r, x in given.items() if roles[r] is not None or r not in items}
            found = {role: [*names] for role, names in items.items()}
            found |= stated
            found["state"] = [] if given["asset"] else found["state"]
            if not (layout.date_format or given["time"]):
                own = replace(layout, date_format=inventory.date_format(sheet, items["time"][0]))
        columns = ColumnChoice(sheet, found)
        entries = own.entries(columns)
        parts.append(entries | {"file": np.full(len(entries["line"]), number)})
        skipped += [(number, line) for line in sheet.skipped.tolist()]
        files.append(Path(sheet.file).name)
        forms.append(f"{files[-1]} as {sheet.source.form}")
        chosen.append(
            "; ".join(f"{_ROLE_WORDS.get(r, r)} = {listed(x)}" for r, x in columns.chosen.items())
        )
        headings += filter(None, sheet.headings)
        layout.cautions.extend([*sheet.cautions, *columns.cautions])
    understood = [f"Read {listed(forms)}."] if forms else []
    understood += [f"Columns: {each}." for each in dict.fromkeys(chosen)]
    if where:
        understood.append(f"Only rows with {listed(f'{x} = {v}' for x, v in where.items())}.")
    return Gathered(
        _stacked(parts),
        layout,
        files,
        skipped,
        understood,
        tuple(dict.fromkeys(headings)),
        nbi is not None,
    )


def filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    """Keep the rows in which each named column holds the given value, or one of a list."""
    if not isinstance(where, Mapping):
        raise ModelError('where must map columns to values, as in {"OWNER_022": [1, 2]}')
    for name, wanted in where.items():
        column = sheet.column(name)
        keys = set(map(label_key, wanted if isinstance(wanted, list | tuple) else [wanted]))
        rows = np.array([label_key(x) in keys for x in column.distinct])[column.codes]
        if not rows.any():
            held = ", ".join(column.distinct[:20])
            raise ModelError(f"{sheet.file}: no row has {name} = {wanted!r}: it holds {held}")
        sheet = sheet.where(rows)
    return sheet


def _stacked(parts: list[Entries]) -> Entries:
    """Join the files' entries. A state's code is part of a name only if every file has one."""
    if parts and all("state" in part for part in parts):
        for part in parts:
            part["asset"] = np.where(
                part["asset"] == "", "", part["state"] + identity.JOINT + part["asset"]
            )
    neutral = {"route": "1", ("works", 0): np.nan}
    for key, value in neutral.items():
        for part in parts if any(key in part for part in parts) else ():
            part.setdefault(
                key, np.full(len(part["line"]), value, dtype=object if key == "route" else float)
            )
    optional = {"state", "edition"}
    if not parts or any(part.keys() - optional != parts[0].keys() - optional for part in parts):
        raise ModelError("give one or more files of records, all in the same layout")
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: np.concatenate([part[key] for part in parts]) for key in shared}
