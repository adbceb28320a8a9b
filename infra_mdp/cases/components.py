"""Reads the components of a class from a case file, with any records behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from infra_mdp.cases.deterioration import read_costs, read_named_deterioration, read_records
from infra_mdp.cases.section import Section
from infra_mdp.cases.treatments import read_treatments
from infra_mdp.reading.sheets import opening_files_once
from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.estimation import Records
from mdp_models.portfolio import Component
from mdp_models.portfolio.component import naming_component


class ReadComponents(NamedTuple):
    """A class's components, and the records of those that were fitted, by name."""

    components: list[Component]
    records: dict[str, Records]


@opening_files_once()  # An inventory has every component in one file.
def read_components(section: Section, class_names: Sequence[str]) -> ReadComponents:
    """Read a class's ``components``. Its own ``deterioration`` has the keys that they share."""
    shared = section["deterioration"].table if "deterioration" in section else {}
    names = [checks.text("name", each["name"].value) for each in section["components"].entries()]
    if not names:
        raise ModelError(say("components is empty: list some, or drop it"))
    read = ReadComponents([], {})
    for name, entry in zip(names, section["components"].entries(), strict=True):
        with naming_component(name):
            source = _with_shared_keys(entry, shared)
            if "records" in source:
                read.records[name] = read_records(source)
            law = read_named_deterioration(source, read.records.get(name), name)
        keywords = replace(entry, value={**entry.table, "deterioration": law}, labels=law.labels)
        component = keywords.build(
            Component,
            repair_costs=read_costs,
            treatments=lambda each: read_treatments(each, section["name"].value, class_names),
        )
        read.components.append(component)
    return read


def _with_shared_keys(component: Section, shared: Mapping[str, object]) -> Section:
    own = component["deterioration"]
    return replace(own, value={**shared, **own.table})
