"""Reads treatments from a case file, or from a sheet that it names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from infra_mdp.cases.deterioration import read_costs
from infra_mdp.cases.named_sheets import named_sheet
from infra_mdp.cases.section import Section
from infra_mdp.reading.sheets import Role, TableColumns, TableKind
from mdp_models.core.arrays import Bools
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.ratings import grade_of_rating
from mdp_models.core.treatment import Treatment
from mdp_models.core.wording import listed

_TREATMENTS = TableKind(  # not translated
    roles={
        "treatment": Role(("treatment",), ("name",)),
        "cost": Role(("cost", "unit cost", "costs")),
        "ratings": Role(("ratings",)),
        "restores_to": Role(("restores to",)),
        "class": Role(("class", "asset class")),
    },
    named_by="treatment",
)
_BETWEEN_RATINGS = re.compile(r"\s*(?:[/、，]| and | or )\s*")  # beside commas and semicolons
_RANGE = re.compile(r"(.+?)\s*(?:[-–—~〜～]| to )\s*(.+)")


def read_treatments(
    section: Section, class_name: str | None = None, class_names: Sequence[str] = ()
) -> list[Treatment]:
    """Read a ``[[...treatments]]`` list; or a sheet of treatment, cost, ratings and restores to.

    In a portfolio, these are for one of the case's ``class_names``.
    """
    if not isinstance(section.value, Mapping):
        return [entry.build(Treatment, costs=read_costs) for entry in section.entries()]
    with named_sheet(section, _TREATMENTS) as columns:
        is_own = _rows_of_class(columns, section, class_name, class_names)
        names = columns.one("treatment").texts()
        ratings = columns.one("ratings")
        restored = columns.one("restores_to").texts()
        # The ratings "6,5" must not show the costs' decimal mark.
        mark = partial(columns.sheet.decimal_mark, lists=ratings.distinct)
        cost_column = replace(columns.one("cost"), decimal=mark).where(is_own)
        columns.cautions.extend(cost_column.doubts_as_amounts())
        costs = cost_column.numbers(required=True).tolist()
    rows = zip(names[is_own], costs, ratings.texts()[is_own], restored[is_own], strict=True)
    labels = section.labels or ()
    return [
        Treatment(name, cost, ratings=_ratings_in(cell, labels), restores_to=restores_to or None)
        for name, cost, cell, restores_to in rows
    ]


def _rows_of_class(
    columns: TableColumns, section: Section, name: str | None, known: Sequence[str]
) -> Bools:
    """Mark the rows of one class. Those whose class is blank or "all" are for every one."""
    every_row = np.ones(len(columns.sheet), dtype=bool)
    if not columns.names("class"):
        return every_row
    column = columns.one("class")
    filtered_by = {columns.sheet.column(each).name for each in section.table.get("where", ())}
    known_keys = set(map(label_key, known))
    for_all = {"", "all", "any"} - known_keys  # not translated
    classes = {label_key(text): text for text in column.distinct if label_key(text) not in for_all}
    if column.name in filtered_by or (name is None and len(classes) <= 1):
        return every_row
    is_own = column.marks(lambda text: label_key(text) in {*for_all, label_key(name)})
    if name is None or not is_own.any():
        raise ModelError(
            say(
                "{file} has treatments for {classes}: say which are meant in [{table}], as in "
                "{setting}",
                file=column.file,
                classes=listed(classes.values()),
                table=section.place,
                setting=option("where", {column.name: next(iter(classes.values()))}),
            )
        )
    if unknown := [text for key, text in classes.items() if key not in known_keys]:
        caution = say(
            "{file}: the treatments for {classes} are not used, as the case has no such class",
            file=column.file,
            classes=listed(unknown),
        )
        columns.cautions.append(caution)
    return is_own


def _ratings_in(cell: str, labels: Sequence[str]) -> list[str] | None:
    """Split a cell such as "5, 6" or "3-6". A blank leaves the treatment's default."""
    if not cell:
        return None
    if _grade(cell, labels) is not None:  # such as "4 or less"
        return [cell]
    ratings = []
    for item in re.split(r"\s*[,;]\s*", cell):
        is_rating = _grade(item, labels) is not None
        for part in [item] if is_rating else _BETWEEN_RATINGS.split(item):
            ratings += _span(part, labels)
    return ratings


def _span(text: str, labels: Sequence[str]) -> list[str]:
    """Return the labels of the grades that a range covers. Any other text stands for itself."""
    ends = _RANGE.fullmatch(text)
    if not ends or _grade(text, labels) is not None:
        return [text]
    first, last = _grade(ends[1], labels), _grade(ends[2], labels)
    if first is None or last is None:
        return [text]
    return list(labels[min(first, last) : max(first, last) + 1])


def _grade(rating: str, labels: Sequence[str]) -> int | None:
    try:
        return grade_of_rating(labels, rating, "")
    except ModelError:
        return None
