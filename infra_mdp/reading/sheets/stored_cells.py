"""Reads the cells of xlsx, xls and ods workbooks, through calamine."""

import io
import re
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from infra_mdp.reading.sheets.sheet_xml import (
    MOST_CELLS,
    MergedArea,
    SheetOutline,
    ods_outlines,
    xlsx_outline,
    xlsx_parts,
)
from infra_mdp.reading.sheets.source import FIRST_SHEET
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.wording import with_commas

# A small file can unpack to far more than fits in memory. This is checked before it does.
MOST_UNPACKED_BYTES = 400_000_000
ZIP_MARK = b"PK\x03\x04"  # how xlsx and ods files start
XLS_MARK = b"\xd0\xcf\x11\xe0"

# The setting as it is stored in xlsx, in ods and in xls.
_COUNTS_FROM_1904 = re.compile(rb'date1904="(?:1|true)"|null-date [^>]*"1904|\x22\0\x02\0\x01\0')
_TOP_ROWS = 50  # in which to look for a table; this leaves room for titles and notes


class Workbook:
    """One file's sheets. ``counts_from_1904`` says where its serial dates start."""

    def __init__(self, raw: bytes, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self._path = path
        self._zip = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(ZIP_MARK) else None
        self._outlines: dict[str, SheetOutline] = {}
        self._xlsx_parts: dict[str, str] = {}
        self._pages: dict[str, Any] = {}  # calamine's sheets, once they have been loaded
        settings = self._look_into(self._zip) if self._zip else raw
        self.counts_from_1904 = bool(_COUNTS_FROM_1904.search(settings))
        self._book: Any = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def table_name(self, wanted: str | None) -> str:
        """Return the named sheet, or else the one visible sheet that holds a table."""
        if wanted == FIRST_SHEET:
            return str(self._book.sheet_names[0])
        if wanted is not None:
            return self._sheet_named(wanted)
        visible = self._visible_sheets()
        # A cover page or a page of notes has no rows of several cells.
        tables = [name for name in visible if self._has_wide_rows(name)] or visible[:1]
        if len(tables) > 1:
            raise ModelError(
                say(
                    "{file} has tables on several sheets ({sheets}): name one, as in {option}",
                    file=self._path,
                    sheets=with_commas(tables),
                    option=option("sheet", tables[0]),
                )
            )
        return tables[0]

    def cells(self, name: str) -> list[list[Any]]:
        """Return a sheet's rows from the first, with each merged area's value in all its cells."""
        page = self._page(name)
        outline = self._outlines.get(name, SheetOutline())
        if outline.uncalculated:
            raise ModelError(
                say(
                    "{file}, cell {cell} holds a formula with no stored value: open the workbook "
                    "in a spreadsheet program, recalculate, and save it",
                    file=self._path,
                    cell=outline.uncalculated,
                )
            )
        rows = page.to_python(skip_empty_area=False)
        for (row, column), error in outline.errors.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error
        _fill_merged_areas(rows, self._merged_areas(name))
        return rows

    def hidden_lines(self, name: str) -> list[int]:
        """Return the rows of a sheet, from 1, that are hidden or filtered out. For xls, none."""
        return self._outlines.get(name, SheetOutline()).hidden

    def merged_lines(self, name: str) -> dict[int, list[int]]:
        """Return, by a column's position, the rows from 1 that repeat a merged cell above them."""
        last_row, last_column = self._page(name).end or (0, 0)
        lines: defaultdict[int, list[int]] = defaultdict(list)
        for (top, left), (bottom, right) in self._merged_areas(name):
            for column in range(left, min(right, last_column) + 1):
                lines[column] += range(top + 2, min(bottom, last_row) + 2)
        return dict(lines)

    def _merged_areas(self, name: str) -> list[MergedArea]:
        outline = self._outlines.get(name, SheetOutline())
        return self._page(name).merged_cell_ranges or outline.merged

    def _look_into(self, archive: zipfile.ZipFile) -> bytes:
        """Check an xlsx or ods file's size, find its sheets, and return its part with settings."""
        unpacked = sum(part.file_size for part in archive.infolist())
        what = say("the unpacked bytes of {file}", file=self._path)
        checks.size(what, unpacked, MOST_UNPACKED_BYTES, say("save it as CSV"))
        is_ods = "content.xml" in archive.namelist()
        if is_ods:
            content = archive.read("content.xml")
            self._outlines = dict(ods_outlines(content))
            for name in self._outlines:  # calamine reads every sheet of an ods file at once
                self._check_size(name)
            return content
        workbook = archive.read("xl/workbook.xml")
        self._xlsx_parts = xlsx_parts(workbook, archive.read("xl/_rels/workbook.xml.rels"))
        return workbook

    def _sheet_named(self, wanted: str) -> str:
        names = self._book.sheet_names
        for name in names:
            if label_key(name) == label_key(wanted):
                return name
        raise unknown_name(say("sheet of {file}", file=self._path), wanted, names)

    def _visible_sheets(self) -> list[str]:
        from python_calamine import SheetTypeEnum, SheetVisibleEnum

        return [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def _has_wide_rows(self, name: str) -> bool:
        rows = self._page(name).to_python(nrows=_TOP_ROWS)
        return any(_filled_count(row) > 1 for row in rows)

    def _page(self, name: str) -> Any:
        if name not in self._pages:
            if self._zip and name in self._xlsx_parts:
                self._outlines[name] = xlsx_outline(self._zip.read(self._xlsx_parts[name]))
                self._check_size(name)
            self._pages[name] = self._book.get_sheet_by_name(name)
        return self._pages[name]

    def _check_size(self, name: str) -> None:
        outline = self._outlines[name]
        what = say("the cells of sheet {sheet!r} in {file}", sheet=name, file=self._path)
        remedy = say(
            "its values reach row {row:,} and column {column:,}. Clear stray ones, or save it "
            "as CSV",
            row=outline.rows,
            column=outline.columns,
        )
        checks.size(what, outline.rows * outline.columns, MOST_CELLS, remedy)


def _fill_merged_areas(rows: list[list[Any]], areas: list[MergedArea]) -> None:
    """Copy the value at each area's top left to all its cells, unless it is a title."""
    # All areas are judged first, as filling one changes how full its rows look.
    to_fill = []
    for area in areas:
        (top, left), (_, right) = area
        if top >= len(rows):
            continue
        # Spread across its row, a title would pass for a header.
        is_title = right > left and _filled_count(rows[top]) == 1
        if not is_title:
            value = rows[top][left] if left < len(rows[top]) else ""
            to_fill.append((area, value))
    for ((top, left), (bottom, right)), value in to_fill:
        for row in rows[top : bottom + 1]:
            for column in range(left, min(right + 1, len(row))):
                row[column] = value


def _filled_count(row: list[Any]) -> int:
    return sum(1 for cell in row if cell != "")
