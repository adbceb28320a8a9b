"""Writes answers for people: one table as CSV or xlsx, a work list's workbook, and the report."""
