"""Reads CSV, TSV and xlsx files as people save them. Every table file comes in through here."""

from infra_mdp.sheets.column import Column
from infra_mdp.sheets.dates import to_years
from infra_mdp.sheets.sheet import ColumnName, Sheet, is_frame, read_sheet

__all__ = ["Column", "ColumnName", "Sheet", "is_frame", "read_sheet", "to_years"]
