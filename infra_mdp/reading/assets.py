"""Reads named assets, each with its class, size and latest grade, from a file or from records."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.files import PathLike
from infra_mdp.reading.records.gathering import filtered
from infra_mdp.reading.sheets import ColumnName, read_sheet
from infra_mdp.reading.sheets.numbers import readings
from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.ratings import grade_of_rating, merged_ratings, shown_ratings
from mdp_models.core.table import Table
from mdp_models.core.wording import first_few, listed
from mdp_models.estimation import Records
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.assets import Assets

_HEADINGS = {
    "asset": ("asset", "name", "id"),
    "class": ("class", "asset class"),
    "size": ("size", "quantity", "area", "length"),
    "grade": ("grade", "latest grade", "rating"),
}
_LIKE_A_SIZE = re.compile("size|quantity|area|len|width|面積|延長|橋長|幅員", re.IGNORECASE)
_MOST_NAMED = 10
_MOST_ASSETS_NAMED = 25
_DOUBTS = {
    "departed": "these assets have left the inventory, or no longer have this part, and are not "
    "planned for",
    "unrated": "these assets have no rating with a date, and are not planned for",
    "undated": "these assets have a row without a usable date, whose rating is worse than the "
    "latest dated one that they are planned at",
    "repaired": "these assets had works after their last inspection, and are planned at its "
    "rating; exclude any that no longer need work",
}
RECORDED = "recorded as"


@dataclass(frozen=True, eq=False)
class Listing:
    """Assets as they were read: columns by role, those that are kept, and how each row is cited."""

    roles: Mapping[str, NDArray[Any]]
    kept: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    understood: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    file: str = ""
    lines: Ints | None = None

    def place(self, row: int) -> str:
        """Say where a row came from."""
        return f"asset {row + 1}" if self.lines is None else f"{self.file}, line {self.lines[row]}"

    def only(self, rows: Any) -> Listing:
        """Return some of the assets."""
        return replace(
            self,
            roles={role: column[rows] for role, column in self.roles.items()},
            kept={name: column[rows] for name, column in self.kept.items()},
            lines=None if self.lines is None else self.lines[rows],
        )

    def matching(self, name: str, wanted: Any) -> Any:
        """Mark the assets whose kept column holds a value, or one of a list."""
        if name not in self.kept:
            raise unknown_name("kept column", name, self.kept)
        codes, keys = numbered(self.kept[name], label_key)
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        return np.isin(keys, [label_key(value) for value in values])[codes]

    def sizes(self) -> Floats:
        """Return the sizes, which must be numbers above 0."""
        cells = self._column("size")
        if cells.dtype.kind not in "fiu":
            cells = np.array(
                [next(iter(readings(str(x)).values()), np.nan) for x in cells.tolist()]
            )
        if (bad := np.flatnonzero(~(np.isfinite(cells) & (cells > 0)))).size:
            name = str(self._column("asset")[bad[0]])
            raise ModelError(f"{self.place(bad[0])}: the size of {name!r} must be above 0")
        return cells.astype(float)

    def grades(self, labels: Sequence[str]) -> Ints:
        """Return each asset's grade from 0. A rating stands for its merged grade."""
        if "position" in self.roles:
            return self._looked_up("grade", "position", [str(k + 1) for k in range(len(labels))])

        def find(text: str) -> int:
            return grade_of_rating(labels, text, "")

        return self._looked_up("grade", "grade", shown_ratings(labels), find)

    def checked(self, model: PortfolioModel) -> Assets:
        """Match the assets to a model's classes and grades."""
        names = np.array([str(name) for name in self._column("asset").tolist()], dtype=object)
        sizes = self.sizes()
        classes, grades, severities = np.zeros((3, len(names)), dtype=np.int64)
        if "class" in self.roles or len(model.classes) > 1:
            classes = self._looked_up("class", "class", [each.name for each in model.classes])
        seen: dict[tuple[int, str], int] = {}
        for row, (owner, name) in enumerate(zip(classes.tolist(), names, strict=True)):
            if not name or seen.setdefault((owner, " ".join(name.casefold().split())), row) != row:
                why = f"{name!r} is listed twice: keep its latest grade" if name else "has no name"
                raise ModelError(f"{self.place(row)}: the asset {why}")
        for index, each in enumerate(model.classes):
            rows = np.flatnonzero(classes == index)
            own, labels = self.only(rows), each.deterioration.labels
            grades[rows], severities[rows] = own.grades(labels), own._severities(labels)
        reading = self.kept, self.understood, self.cautions
        return Assets(names, classes, sizes, grades, *reading, severities)

    def _severities(self, labels: Sequence[str]) -> Ints | int:
        """Return each rating's place within its merged grade."""
        if (ratings := self.kept.get(RECORDED, self.roles.get("grade"))) is None:
            return 0
        places = {label_key(x): k for label in labels for k, x in enumerate(merged_ratings(label))}
        codes, keys = numbered(ratings, label_key)
        return np.array([places.get(key, 0) for key in keys], dtype=np.int64)[codes]

    def _column(self, role: str) -> NDArray[Any]:
        if role not in self.roles:
            raise ModelError(f"the assets need a column headed {role!r}, or name another for it")
        return self.roles[role]

    def _looked_up(
        self, what: str, role: str, labels: Sequence[str], find: Callable[[str], int] | None = None
    ) -> Ints:
        codes, texts = numbered(self._column(role), str)
        keys, found = [label_key(label) for label in labels], []
        for code, text in enumerate(texts):
            try:
                found.append(find(text) if find else keys.index(label_key(text)))
            except ValueError:
                place = self.place(int((codes == code).argmax()))
                raise ModelError(f"{place}: {unknown_name(what, text, labels)}") from None
        return np.array(found, dtype=np.int64)[codes]


def assets_from(
    source: Any,
    model: PortfolioModel,
    columns: Mapping[str, ColumnName],
    keep: Sequence[str],
    where: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> Assets:
    """Read a file, or take a table: a DataFrame, a mapping of columns, or Records."""
    if isinstance(source, str | os.PathLike):
        return read_listing(source, columns, keep, where, **reading).checked(model)
    if isinstance(source, Records):
        source = listing_of_records(source, columns)
    listing = source if isinstance(source, Listing) else _of_table(source, columns, [*keep, *where])
    for name, wanted in where.items():
        listing = listing.only(listing.matching(name, wanted))
    return listing.checked(model)


def read_listing(
    file: PathLike,
    columns: Mapping[str, ColumnName] | None = None,
    keep: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
) -> Listing:
    """Read assets from a text table or a workbook."""
    columns = _checked_roles(columns or {})
    expected = [*columns.values(), *(x for headings in _HEADINGS.values() for x in headings)]
    options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    table = filtered(read_sheet(file, expected, header=header, **options), where or {})
    roles, chosen, cautions = {}, [], list(table.cautions)
    for role, headings in _HEADINGS.items():
        if (name := columns.get(role, table.find(*headings))) is not None:
            column = table.column(name)
            roles[role] = column.numbers(required=True) if role == "size" else column.texts()
            chosen.append(f"{role} = {column.name}")
    if "size" not in roles and (likely := list(filter(_LIKE_A_SIZE.search, table.headings))):
        raise ModelError(
            f"the assets need a column headed 'size', or name another for it: the candidates are "
            f"{listed(likely[:_MOST_NAMED])}, as in --column size={likely[0]}"
        )
    sizes = [table.column(x).name for heading in _HEADINGS["size"] if (x := table.find(heading))]
    if "size" not in columns and len(sizes) > 1:
        cautions.append(
            f"the column {sizes[0]} is taken as the size, though {listed(sizes[1:])} would also "
            f"do. Costs are per unit of it: to choose, give --column size={sizes[1]}"
        )
    kept = {str(name): table.column(name).values() for name in checks.items("keep", keep)}
    understood = f"Read {Path(file).name} as {table.source.form}. Columns: {'; '.join(chosen)}."
    return Listing(roles, kept, (understood,), tuple(cautions), str(file), table.lines)


def listing_of_records(records: Records, columns: Mapping[str, ColumnName]) -> Listing:
    """Take each asset's latest inspection. Without a kept size, every asset counts 1."""
    latest, cautions = dict(records.latest().columns), []
    roles = {"asset": latest.pop("asset"), "position": latest.pop("grade")}
    del latest["time"], latest["label"]
    ratings = latest.pop("rating")
    for role in ("class", "size"):
        names = (_checked_roles(columns).get(role), *_HEADINGS[role])
        if (name := next((x for x in names if x in latest), None)) is not None:
            roles[role] = latest.pop(str(name))
    if "size" not in roles:
        roles["size"] = np.ones(len(ratings))
        likely = [heading for heading in records.headings if _LIKE_A_SIZE.search(heading)]
        cautions.append(
            "no column gives a size, so every asset counts 1, and costs are taken to be per asset. "
            f'If they are per unit of size, add keep = {{ size = "{(likely or ["COLUMN"])[0]}" }}'
            + (f"; the candidates are {listed(likely[:_MOST_NAMED])}" if likely else "")
        )
    for kind, names in {"departed": records.departed, **records.doubtful}.items():
        if names:
            cautions.append(f"{_DOUBTS[kind]}: {first_few(names, _MOST_ASSETS_NAMED)}")
    if any("+" in label for label in records.labels) or records.bounds is not None:
        latest = {RECORDED: ratings, **latest}
    return Listing(roles, latest, records.understood, tuple(cautions))


def _of_table(table: Any, columns: Mapping[str, ColumnName], keep: Sequence[str]) -> Listing:
    table = table.columns if isinstance(table, Table) else table
    if not hasattr(table, "keys"):
        raise ModelError("assets must be a file, a table of columns, or Records")
    for name in (*_checked_roles(columns).values(), *keep):
        if name not in table:
            raise unknown_name("column", name, table)
    roles, kept = {}, {name: np.asarray(table[name]) for name in keep}
    for role, headings in _HEADINGS.items():
        if found := [name for name in (columns.get(role), *headings) if name in table]:
            roles[role] = np.asarray(table[found[0]])
    if len({len(column) for column in (*roles.values(), *kept.values())}) > 1:
        raise ModelError("the assets' columns differ in length")
    return Listing(roles, kept)


def _checked_roles(columns: Mapping[str, ColumnName]) -> Mapping[str, ColumnName]:
    for role in columns:
        if role not in _HEADINGS:
            raise unknown_name("column role", role, _HEADINGS)
    return columns
