"""Yields the rows of a text file, a workbook or a DataFrame, each with its line number."""

from __future__ import annotations

import csv
import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from infra_mdp.files import note_read
from infra_mdp.reading.sheets.decoding import decode, encoding_name, encoding_of
from infra_mdp.reading.sheets.stored_cells import XLS_MARK, ZIP_MARK, Workbook
from mdp_models.core import checks
from mdp_models.core.errors import ModelError

MOST_BYTES = 400_000_000
MOST_ROWS = 5_000_000

NumberedRows: TypeAlias = Iterable[tuple[int, Sequence[str]]]

_SMALLER = "keep only the columns and rows that are needed"
_SAMPLE = 100_000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)
_SINGLE_QUOTED = re.compile(r",'[^'\n]*',")
# The inventory does not double an apostrophe inside a text: only one beside a comma is a quote.
_INNER_APOSTROPHE = re.compile(
    r"'(?<=[^,\n]')(?<!, ')(?:'(?![,\r])(?=.)|(?! *(?:,(?! [A-Za-z])|\r|$)))", re.M
)
APOSTROPHE = "\ue000"
"""Stands for such an apostrophe until the row is split."""


@dataclass(frozen=True)
class Source:
    """A file's rows, with its separator (empty for a workbook) and its ``form`` in words."""

    rows: NumberedRows
    separator: str
    form: str
    counts_from_1904: bool = False


def read_rows(path: Path, encoding: str | None, sheet: str | None) -> Source:
    """Open a file of any kind, by its content."""
    note_read(path)
    try:
        if path.exists() and not path.is_file():
            raise ModelError(f"cannot read {path}: it is not an ordinary file")
        checks.size(f"the bytes of {path}", path.stat().st_size, MOST_BYTES, _SMALLER)
        raw = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from error
    if raw.startswith((ZIP_MARK, XLS_MARK)):
        return _workbook_source(raw, path, sheet)
    if raw.startswith((b"\x1f\x8b", b"%PDF")):
        raise _not_a_table(path)
    if sheet is not None:
        raise ModelError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    checks.size(f"the rows of {path}", max(raw.count(b"\n"), raw.count(b"\r")), MOST_ROWS, _SMALLER)
    encoding = encoding_of(raw, str(path), encoding)
    text = decode(raw, str(path), encoding).replace("\r\r\n", "\n")
    declared = _SEPARATOR_LINE.match(text)
    text = text[declared.end() :] if declared else text
    sample = text[:_SAMPLE]
    # The National Bridge Inventory puts its text in single quotes.
    quote = "'" if len(_SINGLE_QUOTED.findall(sample)) > 2 * sample.count(',"') else '"'
    separator = declared[1] if declared else _separator(sample, quote)
    if quote == "'":
        text = _INNER_APOSTROPHE.sub(APOSTROPHE, text)
    return Source(
        _text_rows(text, separator, quote, path), separator, f"{encoding_name(encoding)} text"
    )


def frame_rows(frame: Any) -> NumberedRows:
    """Yield a DataFrame's headings as line 1, and then its rows."""
    checks.size("the rows of the DataFrame", len(frame), MOST_ROWS, _SMALLER)
    yield 1, [_as_text(heading) for heading in frame.columns]
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    for line, row in enumerate(cells, 2):
        yield line, [_as_text(cell) for cell in row]


def _reader(text: str, separator: str, quote: str) -> Any:
    # Lines come from bytes, as a StringIO would hold four bytes for every letter.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    trimmed = (line.strip() + "\n" for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, quotechar=quote, skipinitialspace=True)


def _separator(sample: str, quote: str) -> str:
    """Choose the separator that splits the most rows evenly, and then into the most cells."""
    shapes = {}
    for separator in "\t;|,":
        widths = Counter(len(row) for row in _reader(sample, separator, quote) if len(row) > 1)
        if widths:
            shapes[separator] = widths.most_common(1)[0]
    lines = [line.split() for line in sample.splitlines() if line.strip()]
    most = max((rows for _, rows in shapes.values()), default=0)
    if most < len(lines) / 10:
        return " " if sum(len(words) > 2 for words in lines) > len(lines) / 2 else "\t"
    # Decimal commas in every cell split a row into one cell more than it has.
    scores = {
        separator: width + 1.5 * (separator != ",")
        for separator, (width, rows) in shapes.items()
        if rows >= 0.6 * most
    }
    return max(scores, key=scores.__getitem__, default=",")


def _text_rows(text: str, separator: str, quote: str, path: Path) -> NumberedRows:
    reader, line, width = _reader(text, separator, quote), 1, 2
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator, width):
                raise csv.Error
            yield line, row
            line, width = reader.line_num + 1, len(row) or width
    except csv.Error:
        raise ModelError(
            f"{path}, line {line}: a quote ({quote}) opens a cell and is not closed: remove it"
        ) from None


def _swallows_rows(row: Sequence[str], separator: str, width: int) -> bool:
    inner_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(width - 1, 2) for line in inner_lines)


def _workbook_source(raw: bytes, path: Path, sheet: str | None) -> Source:
    try:
        book = Workbook(raw, path)
        cells = book.cells(name := book.table_name(sheet))
    except (ModelError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the errors of zip, zlib and XML, and calamine's panics
        raise _not_a_table(path) from error
    rows = ((line, [_as_text(cell) for cell in row]) for line, row in enumerate(cells, 1))
    form = f"sheet {name!r} of a workbook" + ", counting dates from 1904" * book.counts_from_1904
    return Source(rows, "", form, book.counts_from_1904)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, datetime.datetime):
        return cell.date().isoformat()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def _not_a_table(path: Path) -> ModelError:
    return ModelError(
        f"{path} is not a readable CSV file or workbook (it may be damaged, compressed, or locked "
        "by a password): save the table again as xlsx or CSV"
    )
