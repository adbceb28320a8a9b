"""Reads graded deterioration and per-grade costs from a case file."""

from typing import Any

from infra_mdp.cases.section import Section
from mdp_models.deterioration import MarkovDeterioration


def read_deterioration(section: Section) -> MarkovDeterioration:
    """Read a table that gives ``hazards`` or a ``matrix``."""
    if "matrix" in section:
        return section.build(MarkovDeterioration, matrix=read_matrix)
    return section.build(MarkovDeterioration.from_hazards)


def read_matrix(section: Section) -> Any:
    """Read a square matrix."""
    return section.value


def read_costs(section: Section) -> Any:
    """Read one cost for each grade."""
    return section.value
