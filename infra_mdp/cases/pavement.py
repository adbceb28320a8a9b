"""Reads a pavement model from a case file."""

from infra_mdp.cases.cost_functions import read_cost_function
from infra_mdp.cases.section import Section
from mdp_models.pavement import JumpDeterioration, PavementModel


def read_model(section: Section) -> PavementModel:
    """Read the keywords of ``PavementModel``."""
    return section.build(
        PavementModel,
        deterioration=lambda law: law.build(JumpDeterioration),
        user_cost=read_cost_function,
    )
