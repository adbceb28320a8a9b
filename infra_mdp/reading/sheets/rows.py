"""Yields the rows of a text file or a workbook, each with its line number."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infra_mdp.files import note_read
from infra_mdp.reading.sheets.decoding import decode, encoding_name, encoding_of
from infra_mdp.reading.sheets.markup import refuse_markup
from infra_mdp.reading.sheets.source import (
    FIRST_SHEET,
    MOST_BYTES,
    MOST_ROWS,
    NumberedRows,
    Source,
    as_cell,
    check_size,
)
from infra_mdp.reading.sheets.stored_cells import XLS_MARK, ZIP_MARK, Workbook
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_GZIP_MARK = b"\x1f\x8b"
_PDF_MARK = b"%PDF"
_SAMPLE_LETTERS = 100_000  # hundreds of rows, from which to tell the separator and the quote
# A separator that splits fewer of the lines than this is only a letter in some cells.
_LEAST_SHARE_SPLIT = 0.1
# Separators are rivals if they split at least this share of the rows that the best one does.
_RIVAL_SHARE = 0.6
# Decimal commas in every cell split a row into one cell more than it has. This outweighs that.
_LEAD_OVER_COMMAS = 1.5

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)  # Excel's sep=;
_COMMA_OUTSIDE_NUMBERS = re.compile(r"(?<!\d),|,(?!\d)")
_SINGLE_QUOTED = re.compile(r",'[^'\n]*',")
# The inventory does not double an apostrophe inside a text: only one beside a comma is a quote.
_INNER_APOSTROPHE = re.compile(
    r"'(?<=[^,\n]')(?<!, ')(?:'(?![,\r])(?=.)|(?! *(?:,(?! [A-Za-z])|\r|$)))", re.M
)
APOSTROPHE = "\ue000"
"""Stands for such an apostrophe until the row is split."""


@dataclass(frozen=True)
class _Split:
    """How one separator splits a sample: the usual count of cells, and the lines that have it."""

    width: int
    lines: list[int]


def file_source(path: Path, encoding: str | None, sheet: str | None) -> Source:
    """Open a file of any kind, by its content."""
    raw = _bytes_of(path)
    if raw.startswith((ZIP_MARK, XLS_MARK)):
        return _workbook_source(raw, path, sheet)
    if raw.startswith((_GZIP_MARK, _PDF_MARK)):
        raise _not_a_table(path)
    if sheet is not None and sheet != FIRST_SHEET:
        raise no_such_sheet(path, sheet)
    return _text_source(raw, path, encoding)


def no_such_sheet(file: object, sheet: str) -> ModelError:
    """Build the error for a sheet that is asked of a table which has none."""
    return ModelError(
        say("{file} is not a workbook, so it has no sheet {sheet!r}", file=file, sheet=sheet)
    )


def _bytes_of(path: Path) -> bytes:
    note_read(path)
    try:
        if path.exists() and not path.is_file():
            raise ModelError(say("cannot read {file}: it is not an ordinary file", file=path))
        check_size(say("the bytes of {file}", file=path), path.stat().st_size, MOST_BYTES)
        return path.read_bytes()
    except OSError as error:
        message = say("cannot read {file}: {reason}", file=path, reason=error.strerror)
        raise ModelError(message) from error


def _text_source(raw: bytes, path: Path, encoding: str | None) -> Source:
    line_count = max(raw.count(b"\n"), raw.count(b"\r"))
    check_size(say("the rows of {file}", file=path), line_count, MOST_ROWS)
    encoding = encoding_of(raw, str(path), encoding)
    text = decode(raw, str(path), encoding).replace("\r\r\n", "\n")
    refuse_markup(text[:_SAMPLE_LETTERS], path)
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    sample = text[:_SAMPLE_LETTERS]
    quote = _quote(sample)
    separator = declared[1] if declared else _separator(sample, quote)
    if quote == "'":
        text = _INNER_APOSTROPHE.sub(APOSTROPHE, text)
    form = say("{encoding} text", encoding=encoding_name(encoding))
    return Source(_text_rows(text, separator, quote, path), form, separator)


def _quote(sample: str) -> str:
    """Return the double quote, unless single ones clearly prevail, as in the bridge inventory."""
    single_quoted = len(_SINGLE_QUOTED.findall(sample))
    double_quoted = sample.count(',"')
    return "'" if single_quoted > 2 * double_quoted else '"'


def _reader(text: str, separator: str, quote: str) -> Any:
    # Lines come from bytes, as a StringIO would hold four bytes for every letter.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    trimmed = (line.strip() + "\n" for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, quotechar=quote, skipinitialspace=True)


def _separator(sample: str, quote: str) -> str:
    """Choose the separator that splits the most rows evenly, and then into the most cells."""
    splits = {each: split for each in "\t;|," if (split := _split(sample, each, quote))}
    most_rows = max((len(split.lines) for split in splits.values()), default=0)

    lines = [line for line in sample.splitlines() if line.strip()]
    if lines and most_rows / len(lines) < _LEAST_SHARE_SPLIT:
        # Either spaces part the cells, or there is one column, which a tab leaves whole.
        lines_of_many_words = sum(1 for line in lines if len(line.split()) > 2)
        return " " if lines_of_many_words > len(lines) / 2 else "\t"

    def score(separator: str) -> float:
        width = splits[separator].width
        return width if separator == "," else width + _LEAD_OVER_COMMAS

    rivals = [each for each in splits if len(splits[each].lines) >= _RIVAL_SHARE * most_rows]
    by_number = ["", *re.split(r"\r\n?|\n", sample)]
    outer = [
        each
        for each in rivals
        if not any(_is_inside_cells(each, other, splits, by_number) for other in rivals)
    ]
    return max(outer, key=score, default=",")


def _split(sample: str, separator: str, quote: str) -> _Split | None:
    reader = _reader(sample, separator, quote)
    lines_by_width = defaultdict(list)
    for row in reader:
        if len(row) > 1:
            lines_by_width[len(row)].append(reader.line_num)
    if not lines_by_width:
        return None
    return _Split(*max(lines_by_width.items(), key=lambda item: len(item[1])))


def _is_inside_cells(inner: str, outer: str, splits: dict[str, _Split], lines: list[str]) -> bool:
    """Tell whether one separator is punctuation in notes: it is missing from the other's header."""
    first_inner, first_outer = splits[inner].lines[0], splits[outer].lines[0]
    if len(splits[outer].lines) < len(splits[inner].lines) or first_outer >= first_inner:
        return False
    # A title may have commas, and the rows below it as many decimal ones.
    if outer == "," and not _COMMA_OUTSIDE_NUMBERS.search(lines[first_inner]):
        return False
    has_no_break = all(
        number in splits[outer].lines or not lines[number].strip()
        for number in range(first_outer, first_inner + 1)
    )
    return has_no_break and inner not in lines[first_outer]


def _text_rows(text: str, separator: str, quote: str, path: Path) -> NumberedRows:
    """Yield each row with the line on which it starts. A quoted cell may take several lines."""
    reader = _reader(text, separator, quote)
    line = 1
    width = 2  # of the last row that had cells; at first, that of the narrowest table
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator, width):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
            width = len(row) or width
    except csv.Error:
        raise ModelError(
            say(
                "{file}, line {line}: a quote ({quote}) opens a cell and is not closed: remove it",
                file=path,
                line=line,
                quote=quote,
            )
        ) from None


def _swallows_rows(row: Sequence[str], separator: str, width: int) -> bool:
    """Tell whether a cell has a further line with as many separators as a whole row has."""
    # One separator alone is as likely to be a comma in a sentence.
    separators_in_a_row = max(width - 1, 2)
    inner_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(separator) >= separators_in_a_row for line in inner_lines)


def _workbook_source(raw: bytes, path: Path, sheet: str | None) -> Source:
    try:
        book = Workbook(raw, path)
        name = book.table_name(sheet)
        cells = book.cells(name)
    except (ModelError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the errors of zip, zlib and XML, and calamine's panics
        raise _not_a_table(path) from error
    rows = ((line, [as_cell(cell) for cell in row]) for line, row in enumerate(cells, 1))
    if book.counts_from_1904:
        form = say("sheet {sheet!r} of a workbook, counting dates from 1904", sheet=name)
    else:
        form = say("sheet {sheet!r} of a workbook", sheet=name)
    return Source(
        rows,
        form,
        counts_from_1904=book.counts_from_1904,
        hidden_lines=book.hidden_lines(name),
        merged_lines=book.merged_lines(name),
    )


def _not_a_table(path: Path) -> ModelError:
    return ModelError(
        say(
            "{file} is not a readable CSV file or workbook (it may be damaged, compressed, or "
            "locked by a password): save the table again as xlsx or CSV",
            file=path,
        )
    )
