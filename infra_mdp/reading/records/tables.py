"""Reads a transition matrix or a table of costs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from infra_mdp.reading.sheets import (
    ColumnName,
    Role,
    Sheet,
    SheetColumn,
    TableColumns,
    TableKind,
    read_sheet,
)
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted
from mdp_models.core.options import option
from mdp_models.core.ratings import are_plain, grade_of_rating, shown_ratings
from mdp_models.core.treatment import warn_of
from mdp_models.core.wording import with_commas

_GRADE_HEADINGS = ("grade", "from", "state", "rating", "condition")
_COST_HEADINGS = ("cost", "costs", "repair cost", "repair costs")  # not translated
_COSTS = TableKind({"cost": Role(_COST_HEADINGS)}, lambda _, heading: option("column", heading))
_MARKS_FOR_ZERO = ("", "-", "–", "—", ".", "－", "―", "‐", "−", "ー", "ｰ")
_ROMAN_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii")
_NUMBER_OF_NUMERAL = {numeral: str(k) for k, numeral in enumerate(_ROMAN_NUMERALS, 1)}
_ROW_TOTALS = (1, 100)  # of shares, and of percentages


def read_matrix(
    path: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Sequence[object] | None = None,
) -> Floats:
    """Read a transition matrix with a row for each grade moved from, best first.

    It may have headings, a column of labels, further columns, and percentages. A blank is 0.
    Rows that carry the given ``labels`` (best first) may be in any order. ``path``, ``sheet``,
    ``encoding`` and ``decimal`` are as in :func:`read_records`.
    """
    options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    table = read_sheet(path, _GRADE_HEADINGS, **options)
    columns = _columns(table)
    if not any(table.headings) and _first_row_names_grades(columns):
        table = read_sheet(path, header=True, **options)
        columns = _columns(table)
    warn_of(table.cautions)
    row_names = columns[0].texts().tolist()
    columns = [_with_zero_marks_blank(column) for column in _headed_as_rows(columns) or columns]
    if len(columns) < len(table):
        raise _not_square(table.file, len(table), len(columns))
    matrix = _matrix_among(columns, len(table))

    only_improves = bool(np.tril(matrix, -1).any() and not np.triu(matrix, 1).any())
    order = _rows_by_grade(row_names, labels, only_improves, table.file)
    return matrix if order is None else matrix[np.ix_(order, order)]


def read_costs(
    path: Any,
    column: ColumnName | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Sequence[object] | None = None,
) -> Floats:
    """Read one cost for each grade, best first: down a column, or along a file's only row.

    Costs that carry the given ``labels`` (best first) may be in any order. ``column`` names the
    column of costs; the other arguments are as in :func:`read_records`.
    """
    expected = [*_GRADE_HEADINGS, *(_COST_HEADINGS if column is None else [column])]
    table = read_sheet(path, expected, sheet=sheet, encoding=encoding, decimal=decimal)
    choice = TableColumns(table, {} if column is None else {"cost": [column]}, _COSTS)
    costs = _costs(choice)
    warn_of([*table.cautions, *choice.cautions])
    names = _names_of_costs(table, len(costs))
    only_falls = bool((np.diff(costs) <= 0).all() and np.ptp(costs) > 0)
    order = _rows_by_grade(names, labels, only_falls, table.file)
    return costs if order is None else costs[order]


def _columns(table: Sheet) -> list[SheetColumn]:
    """Return the columns that have a heading or a filled cell."""
    columns = []
    for number, heading in enumerate(table.headings, 1):
        column = table.column(number)
        if heading or any(column.distinct):
            columns.append(column)
    return columns


def _holds_words(column: SheetColumn) -> bool:
    return bool(column.values().dtype == object)


def _first_row_names_grades(columns: list[SheetColumn]) -> bool:
    """Tell whether the first row is labels that happen to be numbers, as the first column is."""
    first_row = {label_key(column.texts()[0]) for column in columns}
    first_column = [label_key(text) for text in columns[0].texts()[1:]]  # below that row
    grade_count = len(first_column)
    if grade_count <= 1 or first_column[0] == "0":
        return False
    has_column_of_labels = len(columns) != grade_count
    labels = set(first_column if has_column_of_labels else _grade_numbers(grade_count))
    return len(labels) == grade_count and labels <= first_row


def _headed_as_rows(columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the columns in the rows' order, if headings such as "to 2" repeat the rows' labels."""
    are_only_numbered = [column.name for column in columns] == _grade_numbers(len(columns))
    if are_only_numbered:
        return []
    by_label = {re.sub(r"^to[\W_]*", "", label_key(column.name)): column for column in columns}
    for column_of_labels in columns:
        labels = [label_key(text) for text in column_of_labels.texts()]
        found = [by_label[label] for label in dict.fromkeys(labels) if label in by_label]
        if len(found) == len(labels) and column_of_labels not in found:
            return found
    return []


def _with_zero_marks_blank(column: SheetColumn) -> SheetColumn:
    distinct = ["" if text in _MARKS_FOR_ZERO else text for text in column.distinct]
    return replace(column, distinct=distinct)


def _not_square(file: str, rows: int, columns: int) -> ModelError:
    return ModelError(
        say_counted(
            "{file} has {rows} rows and {count} column, but a transition matrix has a row and a "
            "column for each grade",
            "{file} has {rows} rows and {count} columns, but a transition matrix has a row and a "
            "column for each grade",
            columns,
            file=file,
            rows=rows,
        )
    )


def _matrix_among(columns: list[SheetColumn], size: int) -> Floats:
    """Tell the matrix from labels and further columns: its rows come nearest to a full total."""
    blocks = [columns[first : first + size] for first in range(len(columns) - size + 1)]
    numeric_blocks = [block for block in blocks if not any(map(_holds_words, block))]
    # With none, the last block is read all the same, so that the error names a cell in it.
    choices = [(block, total) for block in numeric_blocks or blocks[-1:] for total in _ROW_TOTALS]
    misses = [np.abs(_numbers(block).sum(axis=1) / total - 1).sum() for block, total in choices]
    block, total = choices[int(np.argmin(misses))]
    for column in block:
        # Only a blank means 0. This refuses a cell such as #DIV/0! or n/a.
        column.where(column.texts() != "").numbers(required=True)
    return _numbers(block) / total


def _numbers(block: list[SheetColumn]) -> Floats:
    """Return the numbers by [row][column], with 0 for a blank."""
    return np.nan_to_num(np.column_stack([column.numbers() for column in block]))


def _costs(choice: TableColumns) -> Floats:
    """Return the named or usual column, or else the only row, or else the only possible column."""
    if choice.names("cost"):
        return choice.amounts("cost")
    table = choice.sheet
    columns = _columns(table)
    if len(table) == 1:
        cells = columns[1:] if _holds_words(columns[0]) else columns
        return np.array([cell.numbers(required=True)[0] for cell in cells])
    candidates = [each for each in columns if label_key(each.name) not in _GRADE_HEADINGS]
    if len(candidates) == len(columns) == 2:
        candidates = candidates[1:]  # the first of two is taken for the grades
    if len(candidates) != 1:
        raise ModelError(
            say(
                "{file}: say which column holds the costs, from {headings}",
                file=table.file,
                headings=with_commas(each.name for each in columns),
            )
        )
    choice.cautions.extend(candidates[0].doubts_as_amounts())
    return candidates[0].numbers(required=True)


def _names_of_costs(table: Sheet, count: int) -> list[str]:
    """Return the text above or beside each cost, which may name its grade."""
    columns = _columns(table)
    if len(table) == 1:
        return list(table.headings[-count:])
    heading = table.find(*_GRADE_HEADINGS)
    names = table.column(heading) if heading else columns[0]
    return names.texts().tolist() if len(columns) > 1 else []


def _rows_by_grade(
    names: list[str], labels: Sequence[object] | None, is_backwards: bool, file: str
) -> list[int] | None:
    """Return the row of each grade, if the rows' names say which is which.

    ``is_backwards`` says that the figures look as if the worst grade came first.
    """
    given = [str(label) for label in labels or ()]
    if given and not are_plain(given):
        order = _rows_by_label(names, given, file)
        if order is not None:
            return order
    return _rows_by_number(names, is_backwards)


def _rows_by_label(names: list[str], labels: list[str], file: str) -> list[int] | None:
    """Return the row of each label, or None if the names are not ratings."""
    grades = [_grade_or_none(labels, name) for name in names]
    if not names or None in grades:
        return None
    if not len(set(grades)) == len(grades) == len(labels):
        ratings = with_commas(shown_ratings(labels))
        raise ModelError(
            say("{file} needs one row for each of {ratings}", file=file, ratings=ratings)
        )
    return [grades.index(grade) for grade in range(len(labels))]


def _rows_by_number(names: list[str], is_backwards: bool) -> list[int] | None:
    """Return the row of each grade, if the names are the grades' numbers.

    Counting down may be the agency's own scale, best first, so such rows are turned round only if
    the figures run backwards too.
    """
    keys = [_NUMBER_OF_NUMERAL.get(key, key) for key in map(label_key, names)]
    numbers = _grade_numbers(len(keys))
    if not keys or sorted(keys) != sorted(numbers):
        return None
    counts_down = keys == numbers[::-1]
    if counts_down and not is_backwards:
        return None
    return [keys.index(number) for number in numbers]


def _grade_numbers(count: int) -> list[str]:
    return [str(grade) for grade in range(1, count + 1)]


def _grade_or_none(labels: list[str], name: str) -> int | None:
    try:
        return grade_of_rating(labels, name, "")
    except ModelError:
        return None
