"""Reads text tables and workbooks as people save them. Every table file comes in through here.

``read_sheet``, in ``table_finding.py``, takes a file through these, in order:

- ``rows.py``: opens it, and yields its rows. A text file goes through ``decoding.py``. A workbook
  goes through ``stored_cells.py``, with ``sheet_xml.py`` for what the library leaves out.
  ``markup.py`` refuses XML.
- ``cell_store.py``: keeps the rows compactly.
- ``header.py``: finds the header, and matches names to its headings.
- ``table_finding.py``: sets aside the rows that are not data.
- ``sheet.py``: the table that is left, which hands out its columns.

A column is then read by:

- ``column.py``: as texts or numbers. ``numbers.py`` parses one number.
- ``times.py``: as dates or ages. ``date_formats.py`` tells the format from the whole column, and
  ``dates.py`` parses one date.
"""

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet
from infra_mdp.reading.sheets.table_finding import is_frame, read_sheet
from infra_mdp.reading.sheets.times import Times, read_times, to_years

__all__ = [
    "ColumnName",
    "Sheet",
    "SheetColumn",
    "Times",
    "is_frame",
    "read_sheet",
    "read_times",
    "to_years",
]
