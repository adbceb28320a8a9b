"""Reads xlsx, xls and ods through calamine, and looks into the file for what calamine leaves out.

Calamine fills the whole rectangle around a sheet's values, so that is measured first. It also gives
a blank for an error such as #REF! or a formula that was never calculated, and knows no merged cells
in ods.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias
from xml.etree import ElementTree

from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key

MOST_CELLS = 20_000_000
MOST_UNPACKED_BYTES = 400_000_000
ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Area: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>'
)
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*t="e"[^>]*(?<!/)>.*?<v>([^<]*)</v>')
_COUNTS_FROM_1904 = re.compile(rb'date1904="(?:1|true)"|null-date [^>]*"1904|\x22\0\x02\0\x01\0')


@dataclass
class _Shape:
    """How far a sheet's values reach, its merged areas, and a cell whose formula has no value."""

    rows: int = 0
    columns: int = 0
    merged: list[Area] = field(default_factory=list)
    uncalculated: str = ""
    errors: dict[tuple[int, int], str] = field(default_factory=dict)


class Workbook:
    """One file's sheets. ``counts_from_1904`` says where its serial dates start."""

    def __init__(self, raw: bytes, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self._path, settings = path, raw
        self._zip = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(ZIP_MARK) else None
        self._shapes: dict[str, _Shape] = {}
        self._parts: dict[str, str] = {}
        if self._zip:
            unpacked = sum(part.file_size for part in self._zip.infolist())
            what = f"the unpacked bytes of {path}"
            checks.size(what, unpacked, MOST_UNPACKED_BYTES, "save it as CSV")
            if "content.xml" in self._zip.namelist():
                settings = self._zip.read("content.xml")
                self._shapes = dict(_ods_shapes(settings))
                for name in self._shapes:  # calamine reads every sheet of an ods file at once
                    self._check_size(name)
            else:
                settings = self._zip.read("xl/workbook.xml")
                self._parts = _xlsx_parts(settings, self._zip.read("xl/_rels/workbook.xml.rels"))
        self.counts_from_1904 = bool(_COUNTS_FROM_1904.search(settings))
        self._book: Any = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self._pages: dict[str, Any] = {}

    def table_name(self, wanted: str | None) -> str:
        """Return the named sheet, or else the one visible sheet that holds a table."""
        names = self._book.sheet_names
        if wanted is not None:
            for name in names:
                if label_key(name) == label_key(wanted):
                    return name
            raise unknown_name(f"sheet of {self._path}", wanted, names)
        kinds = ((each.name, f"{each.visible} {each.typ}") for each in self._book.sheets_metadata)
        visible = [name for name, kind in kinds if "Hidden" not in kind and "WorkSheet" in kind]
        # A cover page or a page of notes has no rows of several cells.
        tables = [name for name in visible if self._has_wide_rows(name)] or visible[:1]
        if len(tables) > 1:
            raise ModelError(
                f"{self._path} has tables on several sheets ({', '.join(tables)}): "
                f'name one, as in sheet="{tables[0]}"'
            )
        return tables[0]

    def cells(self, name: str) -> list[list[Any]]:
        """Return a sheet's rows from the first, with each merged area's value in all its cells."""
        page, shape = self._page(name), self._shapes.get(name, _Shape())
        if shape.uncalculated:
            raise ModelError(
                f"{self._path}, cell {shape.uncalculated} holds a formula with no stored value: "
                "open the workbook in a spreadsheet program, recalculate, and save it"
            )
        rows = page.to_python(skip_empty_area=False)
        for (row, column), error in shape.errors.items():
            rows[row][column] = error
        areas = [x for x in page.merged_cell_ranges or shape.merged if x[0][0] < len(rows)]
        values = [rows[top][left : left + 1] or [""] for (top, left), _ in areas]
        # Spread across its row, a title would pass for a header.
        is_title = [sum(cell != "" for cell in rows[top]) == 1 for (top, _), _ in areas]
        for ((top, left), (bottom, right)), value, alone in zip(
            areas, values, is_title, strict=True
        ):
            for row in () if alone and right > left else rows[top : bottom + 1]:
                row[left : right + 1] = value * len(row[left : right + 1])
        return rows

    def _has_wide_rows(self, name: str) -> bool:
        rows = self._page(name).to_python(nrows=50)
        return any(sum(cell != "" for cell in row) > 1 for row in rows)

    def _page(self, name: str) -> Any:
        if name not in self._pages:
            if self._zip and name in self._parts:
                self._shapes[name] = _xlsx_shape(self._zip.read(self._parts[name]))
                self._check_size(name)
            self._pages[name] = self._book.get_sheet_by_name(name)
        return self._pages[name]

    def _check_size(self, name: str) -> None:
        shape = self._shapes[name]
        remedy = f"its values reach row {shape.rows:,} and column {shape.columns:,}. Clear stray "
        what = f"the cells of sheet {name!r} in {self._path}"
        checks.size(
            what, shape.rows * shape.columns, MOST_CELLS, f"{remedy}ones, or save it as CSV"
        )


def _xlsx_parts(workbook: bytes, relations: bytes) -> dict[str, str]:
    """Return the name of each sheet's part of the archive."""
    targets = {x.get("Id"): x.get("Target", "") for x in ElementTree.fromstring(relations)}
    sheets = (_attributes(x) for x in ElementTree.fromstring(workbook).iterfind(".//{*}sheet"))
    return {x["name"]: str(PurePosixPath("/xl", targets[x["id"]])).lstrip("/") for x in sheets}


def _xlsx_shape(xml: bytes) -> _Shape:
    letters, rows = set(), 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = max(map(_column_number, letters), default=0)
    found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    errors = {(int(row) - 1, _column_number(x) - 1): text.decode() for x, row, text in found}
    formula = _UNCALCULATED.search(xml) if b"<f" in xml else None
    return _Shape(rows, columns, uncalculated=formula[1].decode() if formula else "", errors=errors)


def _column_number(letters: bytes) -> int:
    return sum((x - ord("A") + 1) * 26**place for place, x in enumerate(reversed(letters)))


def _ods_shapes(content: bytes) -> Iterator[tuple[str, _Shape]]:
    shape, row, column, is_filled = _Shape(), 0, 0, False
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag = element.tag.rpartition("}")[2]
        given = _attributes(element) if "table" in tag else {}
        if tag in ("table-cell", "covered-table-cell"):
            height, width = (int(given.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
            if height * width > 1:
                shape.merged.append(((row, column), (row + height - 1, column + width - 1)))
            column += int(given.get("number-columns-repeated", 1))
            if "value-type" in given:
                shape.columns, is_filled = max(shape.columns, column), True
            elif "formula" in given and not len(element):
                shape.uncalculated = shape.uncalculated or f"{column} of row {row + 1}"
        elif tag == "table-row":
            row += int(given.get("number-rows-repeated", 1))
            shape.rows, column, is_filled = row if is_filled else shape.rows, 0, False
            element.clear()
        elif tag == "table":
            yield given.get("name", ""), shape
            shape, row = _Shape(), 0


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
