"""Writes a work list as a workbook that an engineer can read, filter and sign."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from infra_mdp.characters import for_xml
from infra_mdp.files import PathLike, atomic_path
from infra_mdp.reading.edited_lists import DONE, PLAN_YEAR
from infra_mdp.writing.cells import styled, typed_cell
from infra_mdp.writing.guide import TO_THE_SHEETS
from infra_mdp.writing.long_life_sheet import add_long_life_sheet
from infra_mdp.writing.paper import set_page
from infra_mdp.writing.summary import doubts_in_brief, lines_under_headline, note_on_translation
from infra_mdp.writing.tables import check_fits_a_sheet, rows_of
from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption, with_unit
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, speaking, template, translated
from mdp_models.core.lines import text_width
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import capitalised

_SHEETS = {
    "inspections": template("Inspections"),
    "left_untreated": template("Left untreated"),
    "programme": template("Programme"),
    "years": template("Forecast"),
    "programme_totals": template("Programme totals"),
    "reserves": template("Reserves"),
    "watch_list": template("Watch list"),
    "bands": template("Bands"),
    "chances": template("Chances"),
    "ratings": template("Ratings"),
    "rules": template("Rules"),
    "shortfalls": template("Shortfalls"),
    "edits": template("Edits"),
    "explanation": template("Explanation"),
    "assets": template("All assets"),
    "assumptions": template("Assumptions"),
}
_SUMMED = (  # not translated
    "cost",
    "cheapest treatment",
    "spending",
    "inspection cost",
    "named work",
    "reserve",
)
_TOPICS = ("decision", "left", "today", "forecast", "chance")  # of the key points, in order
_ROWS_OF_TOTALS = 2  # a blank one, then the sums
_NARROWEST, _WIDEST, _PAGE_WIDTH = 12, 70, 110
_MARGIN = 3
_LINE_HEIGHT, _HIGHEST_ROW = 15, 409  # in points
_ROWS_MEASURED = 500
_NOT_IN_A_FORMAT = '"\\;%\t\r\n'  # some programs act on these even within quotes
_LONGEST_UNIT = 100  # Excel refuses a format of over 255 letters


class _SummaryRow(NamedTuple):
    values: tuple[Any, ...]
    is_heading: bool = False


def write_workbook(result: Answer, path: PathLike) -> None:
    """Write the list, its summary, the assets left, the programme, the forecast and assumptions.

    Args:
        result: From :func:`work_list`.
        path: The file, ending in .xlsx. It is written atomically.
    """
    if not isinstance(result, Result) or "left_untreated" not in result.tables:
        raise ModelError(say("a workbook is of the Result of work_list"))
    if not str(path).lower().endswith(".xlsx"):
        raise ModelError(say("{path} must end in .xlsx", path=path))
    for table in result.tables.values():
        check_fits_a_sheet(table, _ROWS_OF_TOTALS)
    with atomic_path(path) as scratch, speaking(result.language):
        _book_of(result).save(scratch)


def _book_of(result: Result) -> Any:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    # Programs read the first sheet too, so it has its units in the cells' format, and no totals.
    # In English, its headings are the table's own column names.
    _add_table(book, say("Work list"), _for_editing(result), is_bare=True)
    _add_summary(book, result)
    for name, title in _SHEETS.items():
        if name in result.tables:
            _add_table(book, say(title), result.tables[name])
    if "long_life" in result.tables:
        add_long_life_sheet(book, result.tables["long_life"], result.tables["long_life_totals"])
    return book


def _for_editing(result: Result) -> Table:
    """Return the list with the year that it is for, and an empty column for marking work done."""
    table = result.tables["work_list"]
    count = len(table)
    added = {PLAN_YEAR: np.full(count, result.tables["years"]["year"][0]), DONE: [None] * count}
    columns = {
        say("{column} (kept)", column=name) if name in added else name: column
        for name, column in table.columns.items()
    }
    captions = {name: each for name, each in table.captions.items() if name not in added}
    return replace(table, columns={**columns, **added}, captions=captions)


def _new_sheet(book: Any, title: str, widths: list[int]) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    set_page(sheet)
    return sheet


def _cell(sheet: Any, value: Any, form: str = "", bold: bool = False, side: str = "") -> Any:
    """Return a cell. Given a ``side``, its text wraps, and stands clear of its neighbour's."""

    def apply(cell: Any) -> None:
        from openpyxl.styles import Alignment, Font

        if form:
            cell.number_format = form
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        if side:
            cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))

    return styled(typed_cell(sheet, value), (form, bold, side), apply)


def _cell_unless_blank(sheet: Any, value: Any, form: str, side: str) -> Any:
    """Return a cell of a table. A blank is left out, as each cell takes long to write."""
    return None if value is None or value == "" else _cell(sheet, value, form, side=side)


def _make_room(sheet: Any, row: int, values: Any, widths: list[int]) -> None:
    """Raise a row for its wrapped text, which not every spreadsheet program does on opening."""
    texts = ((x, width) for x, width in zip(values, widths, strict=False) if isinstance(x, str))
    lines = max((_lines_of(text, width - _MARGIN) for text, width in texts), default=1)
    if lines > 1:
        sheet.row_dimensions[row].height = min(lines * _LINE_HEIGHT, _HIGHEST_ROW)


def _lines_of(text: str, room: int) -> int:
    """Count the lines of some wrapped text. A Japanese letter takes the room of two."""
    if not text.isascii():
        return math.ceil(text_width(text) / room)
    return len(textwrap.wrap(text, room)) if len(text) > room else 1


def _add_table(book: Any, title: str, table: Table, is_bare: bool = False) -> None:
    from openpyxl.utils import get_column_letter

    if is_bare:
        names = [_bare_heading(table, name) for name in table.columns]
    else:
        names = [capitalised(with_unit(name, unit)) for name, unit in table.headings()]
    units = [unit if is_bare else "" for _, unit in table.headings()]
    widths = _widths(table, names, units, heading_lines=1 if is_bare else 2)
    sheet = _new_sheet(book, title, widths)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(table) + 1}"
    sides = ["" if column.dtype.kind in "fi" else "left" for column in table.columns.values()]
    _make_room(sheet, 1, names, widths)
    headings = zip(names, sides, strict=True)
    sheet.append([_cell(sheet, name, bold=True, side=side or "right") for name, side in headings])
    forms = [_number_format(table.captions.get(x), column) for x, column in table.columns.items()]
    forms = list(map(_with_unit_shown, forms, units))
    _, *rows = rows_of(_with_terms_translated(table))
    for number, row in enumerate(rows, 2):
        _make_room(sheet, number, row, widths)
        # In a tall row, numbers too stand at the top.
        is_tall = number in sheet.row_dimensions
        aligned = [side or "right" for side in sides] if is_tall else sides
        cells = zip(row, forms, aligned, strict=True)
        sheet.append([_cell_unless_blank(sheet, *each) for each in cells])
    if not rows and not is_bare:
        sheet.append([say("None")])
    elif not is_bare and (summed := _summed_columns(table)):
        totals = [
            np.nansum(x).item() if name in summed else None for name, x in table.columns.items()
        ]
        sheet.append([])
        cells_of_totals = zip([say("Total"), *totals[1:]], forms, strict=True)
        sheet.append([_cell(sheet, total, form, bold=True) for total, form in cells_of_totals])


def _summed_columns(table: Table) -> list[str]:
    """Return our columns of money. One that the user kept may have the same name."""
    kept = [name for name, caption in table.captions.items() if caption.kind == "kept"]
    return [name for name in _SUMMED if name in table.columns and name not in kept]


def _bare_heading(table: Table, name: str) -> str:
    """Return a column's own name; or its caption, if that is the user's or is translated anyway."""
    caption = table.captions.get(name)
    if caption and (caption.kind == "kept" or translated(name) != name):
        return caption.name
    return translated(name)


def _widths(table: Table, headings: list[str], units: list[str], heading_lines: int) -> list[int]:
    """Make each column as wide as its longest cell, or as its heading on so many lines."""
    widths = []
    for heading, unit, *cells in zip(headings, units, *table.cells(_ROWS_MEASURED), strict=True):
        longest_cell = max(map(text_width, cells), default=0) + text_width(unit)
        # Japanese has no spaces, so its headings stay whole rather than break at any letter.
        longest_word = max(map(text_width, heading.split()), default=0)
        longest = max(text_width(heading) // heading_lines, longest_word, longest_cell)
        widths.append(min(max(longest + 2 * _MARGIN, _NARROWEST), _WIDEST))
    return widths


def _with_terms_translated(table: Table) -> Table:
    columns = dict(table.columns)
    for name, caption in table.captions.items():
        if caption.kind in ("term", "name") and name in columns:
            columns[name] = [caption.cell(cell) for cell in columns[name].tolist()]
    return replace(table, columns=columns)


def _number_format(caption: Caption | None, column: Any) -> str:
    if column.dtype.kind != "f" or (caption and caption.kind == "year"):
        return ""
    if caption and caption.kind == "share":
        return "0.00%"
    if caption and caption.kind == "degrees":
        return "0.000000"
    finite = np.abs(column[np.isfinite(column)])
    if (caption is None or caption.kind == "kept") and not (finite % 1).any():
        return "0"  # a kept code or year
    return "#,##0" if finite.max(initial=0) >= 1_000 else "#,##0.00"


def _with_unit_shown(form: str, unit: str) -> str:
    """Return a number format that writes a unit after the number, which stays a number."""
    text = "".join(letter for letter in for_xml(unit) if letter not in _NOT_IN_A_FORMAT)
    return f'{form}" {text}"' if form and text and len(text) <= _LONGEST_UNIT else form


def _add_summary(book: Any, result: Result) -> None:
    points = [result.key_points[x] for x in _TOPICS if x in result.key_points]
    rows = [
        *(_section(result.headline, points) or [_SummaryRow((result.headline,), True)]),
        *_section(say("Warnings about the data"), [x.line for x in doubts_in_brief(result)]),
        *_totals(_with_terms_translated(result.tables["work_list"])),
        *_section(
            say("The plan in full, and how the files were read"), lines_under_headline(result)
        ),
        *_section(say("The warnings in full"), list(result.gists)),
        *_section(say("The sheets"), [say(line) for line in TO_THE_SHEETS]),
    ]
    if note := note_on_translation():
        rows.append(_SummaryRow((note,)))
    widths = [_PAGE_WIDTH, _NARROWEST, 2 * _NARROWEST]
    sheet = _new_sheet(book, say("Summary"), widths)
    for number, (values, is_heading) in enumerate(rows, 1):
        _make_room(sheet, number, values, widths)
        forms = ["" if isinstance(value, str) else "#,##0" for value in values]
        cells = zip(values, forms, ("left", "right", "right"), strict=False)
        sheet.append([_cell(sheet, value, form, is_heading, side) for value, form, side in cells])


def _section(heading: str, lines: Sequence[str]) -> list[_SummaryRow]:
    """Return a heading, its lines and a blank row; or nothing, if there are no lines."""
    if not lines:
        return []
    return [
        _SummaryRow((heading,), True),
        *(_SummaryRow((line,)) for line in lines),
        _SummaryRow(()),
    ]


def _totals(listing: Table) -> list[_SummaryRow]:
    """Count and cost the work by treatment, and in all."""
    treatments, costs = listing["treatment"], listing["cost"]
    groups = [(str(name), treatments == name) for name in np.unique(treatments)]
    groups.append((say("All work"), np.ones(len(listing), dtype=bool)))
    cost_heading = with_unit(say("Cost"), listing.captions["cost"].unit)
    rows = [_SummaryRow((say("Totals"), say("Assets"), cost_heading), is_heading=True)]
    for name, is_in_group in groups:
        rows.append(_SummaryRow((name, int(is_in_group.sum()), float(costs[is_in_group].sum()))))
    return [*rows, _SummaryRow(())]
