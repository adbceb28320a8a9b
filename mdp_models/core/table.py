"""A small table of named columns, which prints itself and converts to pandas on request."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import notebook
from mdp_models.core.arrays import frozen
from mdp_models.core.captions import Caption, with_unit
from mdp_models.core.cells import is_missing, plain_cells
from mdp_models.core.codec import encode, saveable
from mdp_models.core.language import Worded, in_own_language, say_counted, translated
from mdp_models.core.lines import text_width, wrapped

if TYPE_CHECKING:
    import pandas as pd

_NARROWEST_HEADING = 18
_LONGEST_PADDED_TEXT = 100


@saveable("table", takes_lists=True)
@dataclass(frozen=True, eq=False)
class Table(Worded):
    """Columns of equal length, each of numbers (NaN where there is none) or of text.

    ``captions`` gives the heading and unit that people see for a column, where its name is a code.
    A column with no caption is headed by its name, which is translated if it is a ``term``.
    """

    columns: Mapping[str, Any]
    title: str = ""
    captions: Mapping[str, Caption] = field(default_factory=dict)

    def __post_init__(self) -> None:
        columns = {name: frozen(_compact(column)) for name, column in self.columns.items()}
        if len({len(column) for column in columns.values()}) > 1:
            raise ValueError(f"the columns of table {self.title!r} differ in length")
        object.__setattr__(self, "columns", columns)

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[Mapping[str, Any]],
        title: str = "",
        captions: Mapping[str, Caption] | None = None,
    ) -> Table:
        """Build from one mapping for each row; a missing cell is NaN, or blank among text."""
        rows = list(rows)
        columns = {}
        for name in dict.fromkeys(name for row in rows for name in row):
            blank = "" if any(isinstance(row.get(name), str) for row in rows) else np.nan
            columns[name] = [row.get(name, blank) for row in rows]
        return cls(columns, title, captions or {})

    @classmethod
    def on_demand(cls, columns: Callable[[], Mapping[str, Any]], title: str) -> Table:
        """Build a table whose columns are worked out when they are first read."""
        table = cls({}, title)
        object.__setattr__(table, "columns", _OnDemand(lambda: cls(columns()).columns))
        return table

    def with_headings(self, headings: Mapping[str, str]) -> Table:
        """Return the table with these words over some of its columns."""
        captions = {name: Caption(heading) for name, heading in headings.items()}
        return Table(self.columns, self.title, {**self.captions, **captions})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def text_columns(self) -> list[bool]:
        """Whether each column holds text."""
        return [column.dtype.kind in "UO" for column in self.columns.values()]

    def to_dict(self) -> dict[str, Any]:
        """Return plain data that ``json.dumps`` accepts."""
        return encode(self)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(dict(self.columns), copy=True)

    @in_own_language
    def headings(self) -> list[tuple[str, str]]:
        """Return the plain name and the unit of each column."""
        captions = (self._caption(name) for name in self.columns)
        return [(each.name, each.unit) for each in captions]

    @in_own_language
    def cells(self, most_rows: int, digits: int = 6) -> list[list[str]]:
        """Return the first rows as formatted text."""
        columns = [
            [self._caption(name).cell(value, digits) for value in plain_cells(column[:most_rows])]
            for name, column in self.columns.items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    @in_own_language
    def to_text(self, most_rows: int = 20, digits: int = 6) -> str:
        """Lay the table out for a terminal: text to the left, numbers to the right."""
        cells = [[" ".join(x.splitlines()) for x in row] for row in self.cells(most_rows, digits)]
        rows = [*self._heading_rows(cells), *cells]
        widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
        lines = [_line(row, widths, self.text_columns) for row in rows]
        return "\n".join([*lines, *self._left_out(most_rows)])

    @in_own_language
    def to_html(self, most_rows: int = 20, digits: int = 6) -> str:
        """Return the first rows as HTML, with every text escaped."""
        names = [with_unit(name, unit) for name, unit in self.headings()]
        table = notebook.grid(
            self.title, [names, *self.cells(most_rows, digits)], self.text_columns
        )
        return table + notebook.paragraphs(self._left_out(most_rows))

    def __str__(self) -> str:
        return self.to_text(100)

    def _repr_html_(self) -> str:
        return notebook.framed(self.to_html(60))

    def _caption(self, name: str) -> Caption:
        return self.captions.get(name) or Caption(translated(name))

    def _heading_rows(self, cells: list[list[str]]) -> list[list[str]]:
        """Fold long headings to about the width of their cells, so that the table fits."""
        folded = []
        for k, (name, unit) in enumerate(self.headings()):
            room = max([_NARROWEST_HEADING, *(text_width(row[k]) for row in cells)])
            heading = with_unit(name, unit)
            folded.append(wrapped(heading, room, break_long_words=False))
        height = max(map(len, folded), default=0)
        padded = ([""] * (height - len(lines)) + lines for lines in folded)
        return [list(row) for row in zip(*padded, strict=True)]

    def _left_out(self, most_rows: int) -> list[str]:
        if len(self) <= most_rows:
            return []
        left_out = len(self) - most_rows
        return [say_counted("... and {count:,} more row", "... and {count:,} more rows", left_out)]


class _OnDemand(Mapping[str, Any]):
    def __init__(self, find: Callable[[], Mapping[str, Any]]) -> None:
        self._found = functools.cache(find)

    def __getitem__(self, name: str) -> Any:
        return self._found()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found())

    def __len__(self) -> int:
        return len(self._found())

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return dict, (dict(self),)


def _compact(column: Any) -> NDArray[Any]:
    """NumPy pads every text to the longest, so a column with a long one stays Python objects."""
    is_padded = isinstance(column, np.ndarray) and column.dtype != object
    if is_padded or not (len(column) and isinstance(next(iter(column)), str)):
        return np.asarray(column)
    cells = [cell if isinstance(cell, str) or not is_missing(cell) else "" for cell in column]
    is_long = max(len(str(cell)) for cell in cells) > _LONGEST_PADDED_TEXT
    return np.array(cells, dtype=object if is_long else str)


def _line(cells: Sequence[str], widths: Sequence[int], is_text: Sequence[bool]) -> str:
    padded = []
    for cell, width, left in zip(cells, widths, is_text, strict=True):
        gap = " " * (width - text_width(cell))
        padded.append(cell + gap if left else gap + cell)
    return "  ".join(padded).rstrip()
