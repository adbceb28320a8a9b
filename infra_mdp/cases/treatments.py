"""Reads treatments from a case file, or from a sheet that it names."""

import re
from collections.abc import Mapping

from infra_mdp.cases.deterioration import read_costs
from infra_mdp.cases.section import Section
from infra_mdp.reading.records.gathering import filtered
from infra_mdp.reading.sheets import Sheet, read_sheet
from mdp_models.core.treatment import Treatment

_READING = ("sheet", "encoding", "decimal")


def read_treatments(section: Section) -> list[Treatment]:
    """Read a ``[[...treatments]]`` list; or a sheet of treatment, cost, ratings and restores to."""
    if not isinstance(section.value, Mapping):
        return [entry.build(Treatment, costs=read_costs) for entry in section.entries()]
    sheet = named_sheet(section, ("treatment", "cost", "ratings", "restores to"))
    names, ratings, restored = (
        sheet.column(x).texts().tolist() for x in ("treatment", "ratings", "restores to")
    )
    costs = sheet.column("cost").numbers(required=True).tolist()
    return [
        Treatment(
            name, cost, ratings=re.split(r"\s*[,;]\s*", at) if at else None, restores_to=to or None
        )
        for name, cost, at, to in zip(names, costs, ratings, restored, strict=True)
    ]


def named_sheet(section: Section, headings: tuple[str, ...]) -> Sheet:
    """Read the sheet that a table names by ``file``, with any ``sheet`` and ``where``."""
    section.allow(("file", "where", *_READING))
    options = {key: section[key].value for key in _READING if key in section}
    sheet = read_sheet(section["file"].path(), headings, **options)
    return filtered(sheet, section.table.get("where", {}))
