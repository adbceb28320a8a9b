"""Reads users' tables. Data passes through these, in order:

- ``sheets/``: from a file or from memory to columns by role, and to numbers and dates.
- ``records/``: from such tables to inspections, transition matrices and costs.
- ``asset_tables.py`` and ``asset_records.py``: from such a table, or from records, to a listing of
  assets. ``asset_sources.py`` picks between them.
- ``components.py``: joins the listings of several components into whole assets.
- ``ages.py``: doubts about how old their ratings are.
- ``assets.py``: the listing, and how it is matched to a portfolio's classes and grades.

A question or a warning about a file is one whole template, said where its cause is found.
"""
