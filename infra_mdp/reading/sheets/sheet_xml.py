"""Looks into the XML of an xlsx or ods file for what calamine leaves out.

Calamine fills the whole rectangle around a sheet's values, so that is measured first. It also gives
a blank for an error such as #REF! or a formula that was never calculated, and knows no hidden rows,
nor merged cells in ods.
"""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import TypeAlias
from xml.etree import ElementTree

from mdp_models.core.language import say

MOST_CELLS = 20_000_000  # a small file can unpack to far more than fits in memory

MergedArea: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of the top left cell and of the bottom right one."""

# In xlsx a cell is <c r="B7" t="type"><f>formula</f><v>value</v></c>.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>'
)
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*t="e"[^>]*(?<!/)>.*?<v>([^<]*)</v>')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_LETTERS_IN_ALPHABET = 26


@dataclass
class SheetOutline:
    """What one sheet's XML shows.

    Attributes:
        rows: How far down its values reach.
        columns: How far right they reach.
        merged: Its merged areas; only for ods.
        uncalculated: The first cell whose formula has no value, as people would name it.
        errors: The text of each error, by its row and column from 0.
        hidden: The rows, from 1, that are hidden or filtered out.
    """

    rows: int = 0
    columns: int = 0
    merged: list[MergedArea] = field(default_factory=list)
    uncalculated: str = ""
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: list[int] = field(default_factory=list)


def xlsx_parts(workbook: bytes, relations: bytes) -> dict[str, str]:
    """Return the name of each sheet's part of the archive."""
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(relations)}
    parts = {}
    for element in ElementTree.fromstring(workbook).iterfind(".//{*}sheet"):
        sheet = _attributes(element)
        # A target starts from the folder xl, unless it starts with a slash.
        path = PurePosixPath("/xl", targets[sheet["id"]])
        parts[sheet["name"]] = str(path).lstrip("/")
    return parts


def xlsx_outline(xml: bytes) -> SheetOutline:
    """Return the outline of one sheet of an xlsx file."""
    column_letters = set()
    last_row = 0
    for cell in _FILLED_CELL.finditer(xml):
        column_letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    outline = SheetOutline(last_row, max(map(_column_number, column_letters), default=0))
    # A quick look for each tag spares most sheets the slower search.
    if b't="e"' in xml:
        for letters, row, text in _ERROR_CELL.findall(xml):
            outline.errors[int(row) - 1, _column_number(letters) - 1] = text.decode()
    if b"hidden=" in xml:
        outline.hidden = [int(row) for row in _HIDDEN_ROW.findall(xml)]
    if b"<f" in xml and (formula := _UNCALCULATED.search(xml)):
        outline.uncalculated = formula[1].decode()
    return outline


def _column_number(letters: bytes) -> int:
    """Return 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = number * _LETTERS_IN_ALPHABET + letter - ord("A") + 1
    return number


def ods_outlines(content: bytes) -> Iterator[tuple[str, SheetOutline]]:
    """Yield the name and outline of each sheet of an ods file.

    An element is met as it closes: cells, then their row, and at last the table. One element may
    stand for many cells or rows that are alike.
    """
    outline = SheetOutline()
    row = column = 0  # how many have been passed
    row_has_values = False
    errors_in_row: list[tuple[range, str]] = []
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag = _without_namespace(element.tag)
        if tag in ("table-cell", "covered-table-cell"):
            cell = _attributes(element)
            height = int(cell.get("number-rows-spanned", 1))
            width = int(cell.get("number-columns-spanned", 1))
            if height * width > 1:
                outline.merged.append(((row, column), (row + height - 1, column + width - 1)))
            columns = range(column, column + int(cell.get("number-columns-repeated", 1)))
            column = columns.stop
            if cell.get("value-type") == "error":
                errors_in_row.append((columns, "".join(element.itertext())))
            if "value-type" in cell:
                outline.columns = max(outline.columns, column)
                row_has_values = True
            elif "formula" in cell and not len(element) and not outline.uncalculated:
                outline.uncalculated = say("{column} of row {row}", column=column, row=row + 1)
        elif tag == "table-row":
            attributes = _attributes(element)
            rows = range(row, row + int(attributes.get("number-rows-repeated", 1)))
            row = rows.stop
            if row_has_values:
                outline.rows = row
                is_hidden = attributes.get("visibility", "visible") != "visible"
                _note_rows(outline, rows, errors_in_row, is_hidden=is_hidden)
            errors_in_row = []
            column = 0
            row_has_values = False
            element.clear()  # frees its cells
        elif tag == "table":
            yield _attributes(element).get("name", ""), outline
            outline = SheetOutline()
            row = 0


def _note_rows(
    outline: SheetOutline, rows: range, errors: list[tuple[range, str]], *, is_hidden: bool
) -> None:
    """Note the errors of some rows that are alike, and whether they are hidden."""
    if outline.rows * outline.columns > MOST_CELLS:
        return  # the sheet will be refused, and listing its cells could exhaust memory
    if is_hidden:
        outline.hidden += [row + 1 for row in rows]
    for columns, text in errors:
        outline.errors |= dict.fromkeys(itertools.product(rows, columns), text)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_without_namespace(key): value for key, value in element.attrib.items()}


def _without_namespace(name: str) -> str:
    return name.rpartition("}")[2]
