"""Writes a table as CSV or xlsx, so that users' text stays text."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from infra_mdp.characters import for_utf8
from infra_mdp.files import PathLike, atomic_path
from infra_mdp.writing.cells import typed_cell
from mdp_models.core import checks
from mdp_models.core.cells import plain_cells
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.table import Table

SUFFIXES = (".csv", ".xlsx")
MOST_XLSX_ROWS = 1_048_575  # what Excel opens, less the headings
MOST_XLSX_COLUMNS = 16_384  # what Excel opens
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def table_path(path: PathLike) -> Path:
    """Check that a file's name says how to write it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise ModelError(say("{path} must end in .csv or .xlsx", path=path))
    return Path(path)


def write_table(table: Table, path: PathLike) -> None:
    """Write atomically, in the format that the name's ending gives."""
    write = _write_csv if table_path(path).suffix.lower() == ".csv" else _write_xlsx
    with atomic_path(path) as scratch:
        write(table, scratch)


def rows_of(table: Table) -> Iterator[list[Any]]:
    """Yield the names of the columns, then each row, with None for a missing number."""
    yield list(table.columns)
    for row in zip(*(plain_cells(column) for column in table.columns.values()), strict=True):
        yield [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]


def check_fits_a_sheet(table: Table, rows_below: int = 0) -> None:
    """Refuse a table that a spreadsheet could not open."""
    remedy = say("save it as .csv")
    checks.size(say("the rows of the sheet"), len(table) + rows_below, MOST_XLSX_ROWS, remedy)
    checks.size(say("the columns of the sheet"), len(table.columns), MOST_XLSX_COLUMNS, remedy)


def _write_csv(table: Table, path: Path) -> None:
    """CSV has no types, so an apostrophe marks text that a spreadsheet would run as a formula."""

    def guarded(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        text = for_utf8(cell)
        return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text

    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(guarded, row) for row in rows_of(table))


def _write_xlsx(table: Table, path: Path) -> None:
    from openpyxl import Workbook

    check_fits_a_sheet(table)
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    for row in rows_of(table):
        sheet.append([typed_cell(sheet, value) for value in row])
    book.save(path)
