"""Finds the rows under a header that are not data: units, the header again, totals and notes.

A word such as "Total" or "Average" may also be a rating, an owner or part of a name. So it marks a
row only where a row is labelled: in a column of names, or in the first filled cell.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from infra_mdp.reading.sheets.cell_store import BLANK, CellStore
from infra_mdp.reading.sheets.header import TableStart
from infra_mdp.reading.sheets.units import names_a_multiple, size_unit
from mdp_models.core.arrays import Bools, Ints

_TOTAL = (  # not translated
    r"(?:grand |sub[- ]?|sous[- ])?totals?|sum|(?:zwischen)?summe|gesamt|totaal|totale"
    r"|(?:総 ?合|[合小総中累集])? ?計"
)
_STATISTIC = r"average|avg\.?|mean|平 ?均"  # not translated
_SUMMED = r"(?:deck )?area|length|size|rating|grade|assets|bridges|structures|sections|network"
_TOTAL_ALONE = re.compile(rf"(?:{_TOTAL}) ?:?")
_STATISTIC_ALONE = re.compile(rf"(?:{_STATISTIC}) ?:?")
# Such as "County total", "Total for County" or "Total (8)"; but not "Total replacement".
_TOTAL_OF_A_GROUP = re.compile(
    rf".+ (?:{_TOTAL}|average) ?:?|.+[合小総]計|(?:{_TOTAL}|average)(?: (?:for|of|all) | ?[(:]).+"
    r"|(?:grand |sub[- ]?)totals? .+|totals? [-–] .+|total général|gesamtsumme|insgesamt"
    rf"|(?:totals?|all|average|avg\.?|mean) (?:{_SUMMED})|overall|median|m(?:ax|in)imum|総数|全体"
)
# Every label above holds one of these. They spare most names the slower tests.
_HINT = re.compile(r"tota|sum|gesamt|av[eg]|me(?:di)?an|all|imum|[計均総全ａＡ]")
_NOTE = re.compile(r"(?:sources?|notes?|出典|備考|注\d*) ?[:)].*|[※*].*|```", re.DOTALL)
_UNIT = re.compile(r"\(.*\)|\[.*\]|[-$€£¥円%]?|[$€£¥]'?000s?|[千万]円|百万円")


@dataclass(frozen=True, eq=False)
class NotData:
    """Rows of a store that are not data.

    Attributes:
        rows: All of them, in order.
        units: The cells of the row of units, if there is one.
        doubtful: The label of each that might be data all the same, by its row.
    """

    rows: Ints
    units: Sequence[str]
    doubtful: dict[int, str]


def find_not_data(
    store: CellStore, rows: Ints, start: TableStart, name_positions: Sequence[int]
) -> NotData:
    """Look through the rows under the header. ``name_positions`` are the columns of names."""
    if not len(rows):
        return NotData(rows, (), {})
    is_total, doubtful = _totals(store, rows, name_positions)
    found = [rows[is_total], _closing_notes(store, rows, is_total)]
    units: Sequence[str] = ()
    if start.has_header:
        found.append(_copies_of(start.row, store, rows))
        first_row = store.row(rows[0])
        if all(map(_is_unit, first_row)):
            units = first_row
            found.append(rows[:1])
    return NotData(np.unique(np.concatenate(found)), units, doubtful)


def _is_unit(cell: str) -> bool:
    is_multiple_in_words = names_a_multiple(cell) and not any(map(str.isdigit, cell))
    return bool(_UNIT.fullmatch(cell) or size_unit(cell) or is_multiple_in_words)


def _totals(
    store: CellStore, rows: Ints, name_positions: Sequence[int]
) -> tuple[Bools, dict[int, str]]:
    """Mark the totals and averages. Also return those that may be data all the same."""
    first_cells = _first_filled(store, rows)
    names = [store.column(position, rows) for position in name_positions]
    labels = _hinted_labels(store, [first_cells, *names])

    def codes_of(pattern: re.Pattern[str]) -> list[int]:
        return [code for code, label in labels.items() if pattern.fullmatch(label)]

    totals, statistics, of_groups = map(
        codes_of, (_TOTAL_ALONE, _STATISTIC_ALONE, _TOTAL_OF_A_GROUP)
    )
    is_total = np.zeros(len(rows), dtype=bool)
    if not (totals or statistics or of_groups):
        return is_total, {}

    # With no column of names, a first cell such as "Average" may well be a rating.
    if names:
        is_nameless = np.all([name == BLANK for name in names], axis=0)
        label_cells = [*names, np.where(is_nameless, first_cells, BLANK)]
        is_total |= np.isin(label_cells, [*totals, *statistics]).any(axis=0)
    else:
        label_cells = []
    usual_count = np.median(_filled_counts(store, rows))
    for index in np.flatnonzero(np.isin(first_cells, totals)).tolist():
        has_gaps = sum(map(bool, store.row(rows[index]))) < usual_count
        is_total[index] |= has_gaps or not names or index == len(rows) - 1

    doubtful = {}
    for cells in label_cells:
        for index in np.flatnonzero(np.isin(cells, of_groups) & ~is_total).tolist():
            doubtful[int(rows[index])] = store.texts[cells[index]]
            is_total[index] = True
    # A row with a name or an id of its own beside the word may be an asset.
    is_label = np.isin(names, [*totals, *statistics])
    has_other_name = (~is_label & np.not_equal(names, BLANK)).any(axis=0)
    for cells, is_labelled in zip(names, is_label, strict=True):
        for index in np.flatnonzero(is_labelled & has_other_name).tolist():
            doubtful[int(rows[index])] = store.texts[cells[index]]
    return is_total, doubtful


def _hinted_labels(store: CellStore, columns: list[Ints]) -> dict[int, str]:
    """Return the texts of some columns that may label a total, made plain, by their codes."""
    is_used = np.zeros(len(store.texts), dtype=bool)
    for column in columns:
        is_used[column] = True
    texts = store.texts
    return {
        code: _plain(texts[code])
        for code in np.flatnonzero(is_used).tolist()
        if _HINT.search(texts[code].lower())
    }


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _first_filled(store: CellStore, rows: Ints) -> Ints:
    cells = store.column(0, rows)
    position = 0
    blanks = np.flatnonzero(cells == BLANK)
    while blanks.size:  # which ends, as the store holds no blank row
        position += 1
        cells[blanks] = store.column(position, rows[blanks])
        blanks = blanks[cells[blanks] == BLANK]
    return cells


def _filled_counts(store: CellStore, rows: Ints) -> Ints:
    return np.add.reduceat(store.cells != BLANK, store.starts, dtype=np.int32)[rows]


def _closing_notes(store: CellStore, rows: Ints, is_total: Bools) -> Ints:
    """Return the last rows, if they are marked as notes, or are lone texts under a total."""
    first_note = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        if is_total[index]:
            first_note = index + 1
            break
        filled = [cell for cell in store.row(rows[index]) if cell]
        is_marked = _NOTE.fullmatch(_plain(filled[0]))
        # An asset's name may start with an asterisk too, but then its row has figures.
        if is_marked and not any(cell[0].isdigit() for cell in filled[1:]):
            first_note = index
        elif len(filled) > 1 or not any(map(str.isalpha, filled[0])):
            break
    return rows[first_note:]


def _copies_of(original: int, store: CellStore, rows: Ints) -> Ints:
    """Return those of the rows that start with all the cells of the original."""
    for position in range(store.widths[original]):
        rows = rows[store.column(position, rows) == store.column(position, original)]
    return rows
