"""Reads a general MDP from a case file."""

from infra_mdp.cases.section import Section
from mdp_models.mdp.model import MDP


def read_model(section: Section) -> MDP:
    """Read the keywords of ``MDP.from_pairs`` if ``states`` is given, else of ``from_arrays``."""
    return section.build(MDP.from_pairs if "states" in section else MDP.from_arrays)
