"""Reads text tables and workbooks as people save them. Every table file comes in through here."""

from infra_mdp.reading.sheets.column import SheetColumn
from infra_mdp.reading.sheets.sheet import ColumnName, Sheet, is_frame, read_sheet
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
