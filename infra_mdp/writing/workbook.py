"""Writes a work list as a workbook that an engineer can read, filter and sign."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from infra_mdp.files import PathLike, atomic_path
from infra_mdp.writing.tables import MOST_XLSX_ROWS, rows_of, typed_cell
from mdp_models.core import checks
from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption
from mdp_models.core.errors import ModelError
from mdp_models.core.result import Result
from mdp_models.core.table import Table

_SHEETS = {
    "left_untreated": "Left untreated",
    "programme": "Programme",
    "years": "Forecast",
    "rules": "Rules",
    "shortfalls": "Shortfalls",
    "assumptions": "Assumptions",
}
_SUMMED = ("cost", "cheapest treatment", "spending")
_NARROWEST, _WIDEST, _PAGE_WIDTH = 12, 70, 110
_MARGIN = 3
_LINE_HEIGHT, _HIGHEST_ROW = 15, 409  # in points
_ROWS_MEASURED = 500
_GUIDE = (
    "Work list: next year's work, first what a rule requires, then by what a year's delay would "
    "cost. The grade is your own rating. A cost of delay of 0 or less marks work that only a "
    "rule or a limit calls for. The other work is what saves most, within the budget.",
    "Left untreated: the worst assets that get no work next year, and why.",
    "Programme: several years by name. Only the first is firm; the rest depends on inspections.",
    "Forecast: the plan's spending and condition. The mean grade counts from 1, the best, and is "
    "not a rating. A price is the change in the objective for one more unit of that year's "
    "budget or limit.",
)


class _Line(NamedTuple):
    values: tuple[Any, ...]
    is_heading: bool = False


def write_workbook(result: Answer, path: PathLike) -> None:
    """Write the list, its summary, the assets left, the programme, the forecast and assumptions.

    Args:
        result: From :func:`work_list`.
        path: The file, ending in .xlsx. It is written atomically.
    """
    from openpyxl import Workbook

    if not isinstance(result, Result) or "left_untreated" not in result.tables:
        raise ModelError("a workbook is of the Result of work_list")
    if not str(path).lower().endswith(".xlsx"):
        raise ModelError(f"{path} must end in .xlsx")
    longest = max(map(len, result.tables.values()))
    checks.size("the rows of a sheet", longest, MOST_XLSX_ROWS - 2, "save the list as .csv")
    book = Workbook(write_only=True)
    # Programs read the first sheet, so it keeps its columns' own names, and has no row of totals.
    _add_table(book, "Work list", result.tables["work_list"], is_for_programs=True)
    _add_summary(book, result)
    for name, title in _SHEETS.items():
        if name in result.tables:
            _add_table(book, title, result.tables[name])
    with atomic_path(path) as scratch:
        book.save(scratch)


def _new_sheet(book: Any, title: str, widths: list[int]) -> Any:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet = book.create_sheet(title)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    return sheet


def _cell(sheet: Any, value: Any, form: str = "", bold: bool = False, side: str = "") -> Any:
    """Return a cell. Given a ``side``, its text wraps, and stands clear of its neighbour's."""
    from openpyxl.styles import Alignment, Font

    cell = typed_cell(sheet, value)
    if form:
        cell.number_format = form
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)
    if side:
        cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
    return cell


def _make_room(sheet: Any, row: int, values: Any, widths: list[int]) -> None:
    """Raise a row for its wrapped text, which not every spreadsheet program does on opening."""
    texts = ((x, width) for x, width in zip(values, widths, strict=False) if isinstance(x, str))
    long = (
        len(textwrap.wrap(x, width - _MARGIN)) for x, width in texts if len(x) > width - _MARGIN
    )
    if (lines := max(long, default=1)) > 1:
        sheet.row_dimensions[row].height = min(lines * _LINE_HEIGHT, _HIGHEST_ROW)


def _add_table(book: Any, title: str, table: Table, is_for_programs: bool = False) -> None:
    from openpyxl.utils import get_column_letter

    names = [f"{name} ({unit})" if unit else name for name, unit in table.headings()]
    names = list(table.columns) if is_for_programs else [x[:1].upper() + x[1:] for x in names]
    lengths = [
        max(len(name) // (1 if is_for_programs else 2), *map(len, cells), 0)
        for name, *cells in zip(names, *table.cells(_ROWS_MEASURED), strict=True)
    ]
    widths = [min(max(length + 2 * _MARGIN, _NARROWEST), _WIDEST) for length in lengths]
    sheet = _new_sheet(book, title, widths)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(table) + 1}"
    sides = ["" if column.dtype.kind in "fi" else "left" for column in table.columns.values()]
    _make_room(sheet, 1, names, widths)
    headings = zip(names, sides, strict=True)
    sheet.append([_cell(sheet, name, bold=True, side=side or "right") for name, side in headings])
    forms = [_number_format(table.captions.get(x), column) for x, column in table.columns.items()]
    _, *rows = rows_of(table)
    for number, row in enumerate(rows, 2):
        _make_room(sheet, number, row, widths)
        cells = zip(row, forms, sides, strict=True)
        sheet.append([_cell(sheet, value, form, side=side) for value, form, side in cells])
    if not rows and not is_for_programs:
        sheet.append(["None"])
    elif not is_for_programs and any(name in table.columns for name in _SUMMED):
        totals = [np.nansum(x) if name in _SUMMED else None for name, x in table.columns.items()]
        sheet.append([])
        cells_of_totals = zip(["Total", *totals[1:]], forms, strict=True)
        sheet.append([_cell(sheet, total, form, bold=True) for total, form in cells_of_totals])


def _number_format(caption: Caption | None, column: Any) -> str:
    if column.dtype.kind != "f" or (caption and caption.kind == "year"):
        return ""
    if caption and caption.kind == "share":
        return "0.00%"
    finite = np.abs(column[np.isfinite(column)])
    if caption is None and not (finite % 1).any():
        return "0"  # a kept code or year
    return "#,##0" if finite.max(initial=0) >= 1_000 else "#,##0.00"


def _add_summary(book: Any, result: Result) -> None:
    listing, widths = result.tables["work_list"], [_PAGE_WIDTH, _NARROWEST, 2 * _NARROWEST]
    groups = {name: listing["treatment"] == name for name in np.unique(listing["treatment"])}
    groups["All work"] = np.ones(len(listing), dtype=bool)
    totals = [
        (str(x), int(rows.sum()), float(listing["cost"][rows].sum())) for x, rows in groups.items()
    ]
    lines = result.summary.removeprefix(result.headline).strip().splitlines()
    rows = [
        *_section(result.headline, lines),
        *_section("Warnings about the data", result.cautions),
    ]
    rows += [_Line(("Totals", "Assets", f"Cost ({listing.captions['cost'].unit})"), True)]
    rows += [*map(_Line, totals), _Line(()), *_section("The sheets", _GUIDE)]
    sheet = _new_sheet(book, "Summary", widths)
    for number, (values, is_heading) in enumerate(rows, 1):
        _make_room(sheet, number, values, widths)
        forms = ["" if isinstance(value, str) else "#,##0" for value in values]
        cells = zip(values, forms, ("left", "right", "right"), strict=False)
        sheet.append([_cell(sheet, value, form, is_heading, side) for value, form, side in cells])


def _section(heading: str, lines: Sequence[str]) -> list[_Line]:
    """Return a heading, its lines and a blank row; or nothing, if there are no lines."""
    return (
        [_Line((heading,), True), *(_Line((line,)) for line in lines), _Line(())] if lines else []
    )
