"""Reads an inspection model from a case file."""

from infra_mdp.cases.deterioration import read_costs, read_deterioration
from infra_mdp.cases.section import Section
from infra_mdp.cases.treatments import read_treatments
from mdp_models.inspection.model import InspectionModel


def read_model(section: Section) -> InspectionModel:
    """Read the keywords of ``InspectionModel``."""
    return section.build(
        InspectionModel,
        deterioration=read_deterioration,
        repair_costs=read_costs,
        treatments=read_treatments,
    )
