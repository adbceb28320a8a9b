"""Reads a sheet that a case file names, such as one of budgets."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from infra_mdp.cases.section import Section
from infra_mdp.reading.sheets import (
    READING_OPTIONS,
    TableColumns,
    TableKind,
    is_in_memory,
    read_table,
)
from mdp_models.core.treatment import warn_of


def table_source(file: Section) -> Any:
    """Return the path that a ``file`` key gives, or the table that a program put in its place."""
    return file.value if is_in_memory(file.value) else file.path()


@contextmanager
def named_sheet(
    section: Section, kind: TableKind, is_shared: bool = False
) -> Iterator[TableColumns]:
    """Read the sheet that a table names by ``file``. Afterwards, tell the case of any doubts.

    The other columns of a sheet that ``is_shared`` are for other parts of the case.
    """
    section.allow(("file", "columns", "where", *READING_OPTIONS))
    columns = read_table(table_source(section["file"]), kind, **section.without("file").table)
    yield columns
    if not is_shared:
        columns.warn_of_unused(section.table.get("where", ()))
    warn_of(columns.cautions)
    section.cautions.extend(columns.cautions)
