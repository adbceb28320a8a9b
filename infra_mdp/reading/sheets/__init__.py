"""Reads tables as people keep them. Every one, from a file or from memory, comes in through here.

``read_sheet``, in ``table_finding.py``, takes a table through these, in order:

- ``rows.py``: opens a file. Text goes through ``decoding.py``. A workbook goes through
  ``stored_cells.py``, with ``sheet_xml.py`` for what the library leaves out.
  ``markup.py`` refuses XML.
- ``memory.py``: does the same for a table in memory. Both give the rows of ``source.py``.
- ``cell_store.py``: keeps the rows compactly.
- ``header.py``: finds the header, and matches names to its headings.
- ``not_data.py``: sets aside units, totals and notes.
- ``sheet.py``: the table that is left, which hands out its columns.
- ``roles.py``: chooses a column for each role. ``read_table`` goes this far.

A column is then read by:

- ``column.py``: as texts or numbers. ``numbers.py`` parses one number, and ``units.py`` its unit.
- ``times.py``: as dates or ages. ``date_formats.py`` tells the format from the whole column, and
  ``dates.py`` parses one date.
"""

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.memory import is_in_memory
from infra_mdp.reading.sheets.roles import Role, TableColumns, TableKind
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet
from infra_mdp.reading.sheets.source import FIRST_SHEET
from infra_mdp.reading.sheets.table_finding import (
    READING_OPTIONS,
    EmptyTableError,
    opening_files_once,
    own_sheet,
    read_sheet,
    read_table,
)
from infra_mdp.reading.sheets.times import Times, read_times, to_years

__all__ = [
    "FIRST_SHEET",
    "READING_OPTIONS",
    "ColumnName",
    "EmptyTableError",
    "Role",
    "Sheet",
    "SheetColumn",
    "TableColumns",
    "TableKind",
    "Times",
    "is_in_memory",
    "opening_files_once",
    "own_sheet",
    "read_sheet",
    "read_table",
    "read_times",
    "to_years",
]
