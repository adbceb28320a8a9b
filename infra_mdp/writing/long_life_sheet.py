"""The workbook's long-life repair plan: two columns a year, and totals that meet the forecast."""

import math
from collections.abc import Iterator
from typing import Any

from infra_mdp.writing.cells import styled, typed_cell
from infra_mdp.writing.paper import A3, set_page
from mdp_models.core.captions import Caption, with_unit
from mdp_models.core.cells import plain_cells
from mdp_models.core.language import say, template
from mdp_models.core.lines import text_width
from mdp_models.core.table import Table
from mdp_models.core.wording import capitalised

_INSPECTION_MARK = "○"
_TOP_ROWS = 4  # the title, the legend, and two of headings
_NARROWEST, _WIDEST, _MARGIN = 7, 30, 2  # in letters
_ROWS_MEASURED = 500
_WHOLE_AMOUNTS_FROM = 1_000  # smaller ones keep their decimals
_GREY, _BLUE, _PALE_BLUE, _LINE = "EDEDED", "BDD7EE", "E8F1FA", "A6A6A6"
_NOTES = (
    template(
        "The first year, in the darker shade, is firm. Later years show committed work, and the "
        "work that today's ratings call for, which inspections may change."
    ),
    template(
        "The reserve is for assets that have yet to decline. Named work, the reserve and "
        "inspections add up to each year's spending in the forecast."
    ),
)
_NOTE_ON_INSPECTIONS = template(
    "Inspections are marked when due and after named work, as if the ratings stayed. The forecast "
    "also has those after other work, and any that are brought forward. Each of these moves the "
    "next one, so a year's count can be higher or lower than its marks."
)


def add_long_life_sheet(book: Any, plan: Table, totals: Table) -> None:
    """Add the sheet to a write-only workbook, from the tables ``long_life`` and its totals."""
    sheet = _PlanSheet(book.create_sheet(say("Long-life plan")), plan, totals)
    sheet.lay_out()
    sheet.add_headings()
    sheet.add_assets()
    sheet.add_totals()
    sheet.add_notes()


def _column(what: str, year: int) -> str:
    return f"{what} {year}"


class _PlanSheet:
    """Writes the sheet from top to bottom. Its columns describe the asset, and then go by year."""

    def __init__(self, sheet: Any, plan: Table, totals: Table) -> None:
        from openpyxl.styles import Border, Side

        self._sheet, self._plan, self._totals = sheet, plan, totals
        self._years: list[int] = totals["year"].tolist()
        names = list(plan.columns)
        count = names.index(_column("inspection", self._years[0]))
        self._described = names[:count]
        self._headings = [capitalised(with_unit(*each)) for each in plan.headings()[:count]]
        self._has_inspections = "inspections" in totals.columns
        self._is_whole = totals["spending"].max() >= _WHOLE_AMOUNTS_FROM
        self._money_form = "#,##0" if self._is_whole else "#,##0.00"
        line = Side(style="thin", color=_LINE)
        self._border = Border(line, line, line, line)

    def lay_out(self) -> None:
        """Set the widths, what stays in view, and the page."""
        from openpyxl.formatting.rule import Rule
        from openpyxl.styles.differential import DifferentialStyle
        from openpyxl.utils import get_column_letter

        sheet = self._sheet
        for number, width in enumerate(self._widths(), 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        last_column = get_column_letter(len(self._described) + 2 * len(self._years))
        assets = f"A{_TOP_ROWS + 1}:{last_column}{_TOP_ROWS + len(self._plan)}"
        # This rules the blank cells too, which are not written.
        ruled = DifferentialStyle(border=self._border)
        sheet.conditional_formatting.add(assets, Rule("expression", formula=["TRUE"], dxf=ruled))
        sheet.freeze_panes = f"B{_TOP_ROWS + 1}"
        sheet.print_title_rows = f"1:{_TOP_ROWS}"
        set_page(sheet, A3)
        sheet.page_margins.left = sheet.page_margins.right = 0.4  # inches

    def add_headings(self) -> None:
        from openpyxl.styles import Font

        title = typed_cell(self._sheet, self._plan.title)
        title.font = Font(name="Calibri", size=14, bold=True)
        self._sheet.append([title])
        legend = say(
            "{mark} marks an inspection. The unit of cost is: {unit}.",
            mark=_INSPECTION_MARK,
            unit=self._totals.captions["spending"].unit,
        )
        self._sheet.append([typed_cell(self._sheet, legend)])
        upper: list[str | None] = list(self._headings)
        lower: list[str | None] = [None] * len(upper)
        for column in range(1, len(upper) + 1):
            self._merge(_TOP_ROWS - 1, column, _TOP_ROWS, column)
        for year in self._years:
            self._merge(_TOP_ROWS - 1, len(upper) + 1, _TOP_ROWS - 1, len(upper) + 2)
            upper += [say("Year {year}", year=year), None]
            lower += [say("Work"), say("Cost")]
        for row in (upper, lower):
            self._sheet.append([self._cell(x, fill=_GREY, is_heading=True) for x in row])

    def add_assets(self) -> None:
        """Write a row for each asset. Most years are blank, and those cells are left out."""
        described = [plain_cells(self._plan[name]) for name in self._described]
        work = [list(self._work_in(year)) for year in self._years]
        costs = [self._plan[_column("cost", year)].tolist() for year in self._years]
        for row in range(len(self._plan)):
            cells = [self._cell(column[row]) for column in described]
            for index in range(len(self._years)):
                name, cost = work[index][row], costs[index][row]
                if math.isnan(cost):
                    cells += [name and self._cell(name), None]
                else:
                    fill = _BLUE if index == 0 else _PALE_BLUE
                    cells += [self._cell(name, fill=fill), self._cell(cost, self._money_form, fill)]
            self._sheet.append(cells)

    def add_totals(self) -> None:
        """Give each column of the totals a row, with its figures under the years' costs."""
        names = [name for name in self._totals.columns if name != "year"]
        for row, name in enumerate(names, _TOP_ROWS + len(self._plan) + 1):
            caption = self._totals.captions[name]
            form = self._money_form if caption.unit else "#,##0"
            labels = [caption.name, *[None] * (len(self._described) - 1)]
            self._merge(row, 1, row, len(labels))
            is_total = name == "spending"
            cells = [self._cell(label, fill=_GREY, is_bold=is_total) for label in labels]
            for amount in self._totals[name].tolist():
                cells += [self._cell(x, form, _GREY, is_bold=is_total) for x in (None, amount)]
            self._sheet.append(cells)

    def add_notes(self) -> None:
        notes = [*_NOTES, _NOTE_ON_INSPECTIONS] if self._has_inspections else _NOTES
        self._sheet.append([])
        for note in notes:
            self._sheet.append([say(note)])

    def _work_in(self, year: int) -> Iterator[str | None]:
        """Yield each asset's mark of an inspection, and the name of any work."""
        is_inspected = self._plan[_column("inspection", year)].tolist()
        for has_mark, name in zip(
            is_inspected, self._plan[_column("treatment", year)].tolist(), strict=True
        ):
            work = Caption("", kind="name").cell(name)
            yield f"{_INSPECTION_MARK} {work}".rstrip() if has_mark else work or None

    def _widths(self) -> Iterator[int]:
        def width_for(texts: Any) -> int:
            longest = max(text_width(text or "") for text in texts)
            return min(max(longest + _MARGIN, _NARROWEST), _WIDEST)

        measured = self._plan.cells(_ROWS_MEASURED)
        for index, heading in enumerate(self._headings):
            longest_word = max(heading.split(), key=text_width, default="")
            yield width_for([longest_word, *(row[index] for row in measured)])
        amounts = (x for name, x in self._totals.columns.items() if name != "year")
        largest = max(abs(amount) for each in amounts for amount in each if math.isfinite(amount))
        cost_width = width_for([f"{largest:,.0f}" if self._is_whole else f"{largest:,.2f}"])
        for year in self._years:
            yield width_for(set(self._work_in(year)))
            yield cost_width

    def _merge(self, top: int, left: int, bottom: int, right: int) -> None:
        from openpyxl.worksheet.cell_range import CellRange

        self._sheet.merged_cells.add(CellRange(None, left, top, right, bottom))

    def _cell(
        self,
        value: Any,
        form: str = "",
        fill: str = "",
        *,
        is_heading: bool = False,
        is_bold: bool = False,
    ) -> Any:
        is_missing = isinstance(value, float) and not math.isfinite(value)

        def apply(cell: Any) -> None:
            from openpyxl.styles import Alignment, Font, PatternFill

            cell.border = self._border
            if form and not is_missing:
                cell.number_format = form
            if fill:
                cell.fill = PatternFill("solid", fgColor=fill)
            if is_heading or is_bold:
                cell.font = Font(name="Calibri", size=11, bold=True)
            if is_heading:
                cell.alignment = Alignment("center", "center", wrap_text=True)

        cell = typed_cell(self._sheet, None if is_missing else value)
        return styled(cell, (form, is_missing, fill, is_heading, is_bold), apply)
