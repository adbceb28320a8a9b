"""Reads a transition matrix or a table of costs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from infra_mdp.files import PathLike
from infra_mdp.reading.sheets import ColumnName, Sheet, SheetColumn, read_sheet
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.ratings import are_plain, grade_of_rating, shown_ratings

_GRADE_HEADINGS = ("grade", "from", "state", "rating", "condition")
_ZEROS = ("", "-", "–", "—", ".", "－", "―", "‐", "−", "ー", "ｰ")
_ROMAN = {x: str(k) for k, x in enumerate(("i", "ii", "iii", "iv", "v", "vi", "vii", "viii"), 1)}
_COST_HEADINGS = ("cost", "costs", "repair cost", "repair costs")


def read_matrix(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Sequence[object] | None = None,
) -> Floats:
    """Read a transition matrix with a row for each grade moved from, best first.

    It may have headings, a column of labels, further columns, and percentages. A blank is 0.
    Rows that carry the given ``labels`` (best first) may be in any order. ``sheet``, ``encoding``
    and ``decimal`` are as in :func:`read_records`.
    """
    options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    table = read_sheet(path, _GRADE_HEADINGS, **options)
    columns = _columns(table)
    if not any(table.headings) and _first_row_names_grades(columns):
        table = read_sheet(path, header=True, **options)
        columns = _columns(table)
    row_labels = columns[0].texts().tolist()
    columns = _named_by_rows(columns) or columns
    columns = [replace(x, distinct=["" if y in _ZEROS else y for y in x.distinct]) for x in columns]
    blocks = [columns[k : k + len(table)] for k in range(len(columns) - len(table) + 1)]
    if not blocks:
        raise ModelError(
            f"{path} has {len(table)} rows and {len(columns)} columns, "
            "but a transition matrix has a row and a column for each grade"
        )
    # Labels and further columns are told from the matrix by the rows' sums.
    fits = [block for block in blocks if all(c.values().dtype != object for c in block)]
    choices = [(block, whole) for block in fits or blocks[-1:] for whole in (1, 100)]
    block, whole = min(choices, key=lambda c: np.abs(_filled(c[0]).sum(axis=1) / c[1] - 1).sum())
    for column in block:
        column.where(column.texts() != "").numbers(required=True)
    matrix = _filled(block) / whole
    is_backwards = bool(np.tril(matrix, -1).any() and not np.triu(matrix, 1).any())
    order = (
        _order(row_labels, labels, is_backwards, path) if len(row_labels) == len(matrix) else None
    )
    return matrix if order is None else matrix[np.ix_(order, order)]


def read_costs(
    path: PathLike,
    column: ColumnName | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Sequence[object] | None = None,
) -> Floats:
    """Read one cost for each grade, best first: down a column, or along a file's only row.

    Costs that carry the given ``labels`` (best first) may be in any order. ``column`` names the
    column of costs; ``sheet``, ``encoding`` and ``decimal`` are as in :func:`read_records`.
    """
    expected = [*_GRADE_HEADINGS, *(_COST_HEADINGS if column is None else [column])]
    table = read_sheet(path, expected, sheet=sheet, encoding=encoding, decimal=decimal)
    costs, columns = _costs(table, column), _columns(table)
    names = list(table.headings[-len(costs) :])
    if len(table) > 1:
        heading = table.find(*_GRADE_HEADINGS)
        names = (table.column(heading) if heading else columns[0]).texts().tolist() * (
            len(columns) > 1
        )
    order = _order(names, labels, bool((np.diff(costs) <= 0).all() and np.ptp(costs)), path)
    return costs if order is None else costs[order]


def _order(
    names: list[str], labels: Sequence[object] | None, is_backwards: bool, path: PathLike
) -> list[int] | None:
    """Return the row of each grade, if the rows' names say which is which.

    Without labels, the names must be the grades' numbers. Counting down may then be the agency's
    own scale, best first, so those are turned round only if the figures run backwards too.
    """
    given = [str(label) for label in labels or ()]
    if given and not are_plain(given):
        grades = [_grade_or_none(given, name) for name in names]
        if (
            sorted(x for x in grades if x is not None)
            == list(range(len(given)))
            == list(range(len(names)))
        ):
            return [grades.index(grade) for grade in range(len(given))]
        if names and None not in grades:
            raise ModelError(f"{path} needs one row for each of {', '.join(shown_ratings(given))}")
    keys = [_ROMAN.get(label_key(name), label_key(name)) for name in names]
    numbers = [str(grade) for grade in range(1, len(keys) + 1)]
    if not keys or sorted(keys) != sorted(numbers) or (keys == numbers[::-1] and not is_backwards):
        return None
    return [keys.index(number) for number in numbers]


def _grade_or_none(labels: list[str], name: str) -> int | None:
    try:
        return grade_of_rating(labels, name, "")
    except ModelError:
        return None


def _costs(table: Sheet, column: ColumnName | None) -> Floats:
    column = table.find(*_COST_HEADINGS) if column is None else column
    if column is not None:
        return table.column(column).numbers(required=True)
    columns = _columns(table)
    if len(table) == 1:
        cells = columns[1:] if columns[0].values().dtype == object else columns
        return np.array([cell.numbers(required=True)[0] for cell in cells])
    others = [each for each in columns if label_key(each.name) not in _GRADE_HEADINGS]
    if len(others) == len(columns) == 2:
        others = others[1:]
    if len(others) != 1:
        names = ", ".join(each.name for each in columns)
        raise ModelError(f"{table.file}: say which column holds the costs, from {names}")
    return others[0].numbers(required=True)


def _filled(block: list[SheetColumn]) -> Floats:
    return np.nan_to_num(np.column_stack([column.numbers() for column in block]))


def _columns(table: Sheet) -> list[SheetColumn]:
    columns = map(table.column, range(1, len(table.headings) + 1))
    return [
        each
        for each, name in zip(columns, table.headings, strict=True)
        if name or any(each.distinct)
    ]


def _first_row_names_grades(columns: list[SheetColumn]) -> bool:
    """Tell whether the first row is labels that happen to be numbers, as the first column is."""
    first_row = [label_key(column.texts()[0]) for column in columns]
    labels = [label_key(text) for text in columns[0].texts()[1:]]
    steps = {str(k) for k in range(1, len(labels) + 1)}
    is_square = len(columns) == len(labels) > 1
    named = set(labels) if not is_square else steps
    return len(named) == len(labels) > 1 and "0" not in labels[:1] and named <= set(first_row)


def _named_by_rows(columns: list[SheetColumn]) -> list[SheetColumn]:
    """Return the columns in the rows' order, if headings such as "to 2" repeat the rows' labels."""
    by_label = {re.sub(r"^to[\W_]*", "", label_key(column.name)): column for column in columns}
    for column in columns:
        labels = [label_key(text) for text in column.texts()]
        found = [by_label[label] for label in dict.fromkeys(labels) if label in by_label]
        is_headed = not all(each.name == str(k) for k, each in enumerate(columns, 1))
        if is_headed and len(found) == len(labels) and column not in found:
            return found
    return []
