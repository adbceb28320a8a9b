"""Reads an aggregated model from a case file."""

from infra_mdp.cases.deterioration import read_costs, read_matrix
from infra_mdp.cases.section import Section
from mdp_models.aggregated import AggregatedModel


def read_model(section: Section) -> AggregatedModel:
    """Read the keywords of ``AggregatedModel``."""
    return section.build(AggregatedModel, repair_costs=read_costs, economy=read_matrix)
