"""Reads treatments from a case file, or from a sheet that it names."""

import re
from collections.abc import Mapping

from infra_mdp.cases.deterioration import read_costs
from infra_mdp.cases.section import Section
from infra_mdp.reading.sheets import Sheet, read_sheet
from mdp_models.core.treatment import Treatment

_READING = ("sheet", "encoding", "decimal")
_HEADINGS = ("treatment", "cost", "ratings", "restores to")  # not translated


def read_treatments(section: Section) -> list[Treatment]:
    """Read a ``[[...treatments]]`` list; or a sheet of treatment, cost, ratings and restores to."""
    if not isinstance(section.value, Mapping):
        return [entry.build(Treatment, costs=read_costs) for entry in section.entries()]
    sheet = named_sheet(section, _HEADINGS)
    names = sheet.column("treatment").texts().tolist()
    ratings = sheet.column("ratings").texts().tolist()
    restored = sheet.column("restores to").texts().tolist()  # not translated
    costs = sheet.column("cost").numbers(required=True).tolist()
    return [
        Treatment(name, cost, ratings=_ratings_in(applies_at), restores_to=restores_to or None)
        for name, cost, applies_at, restores_to in zip(names, costs, ratings, restored, strict=True)
    ]


def _ratings_in(cell: str) -> list[str] | None:
    """Split a cell such as "5, 6". A blank leaves the treatment's default."""
    return re.split(r"\s*[,;]\s*", cell) if cell else None


def named_sheet(section: Section, headings: tuple[str, ...]) -> Sheet:
    """Read the sheet that a table names by ``file``, with any ``sheet`` and ``where``."""
    section.allow(("file", "where", *_READING))
    options = {key: section[key].value for key in _READING if key in section}
    sheet = read_sheet(section["file"].path(), headings, **options)
    return sheet.filtered(section.table.get("where", {}))
