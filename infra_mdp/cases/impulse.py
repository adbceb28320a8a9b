"""Reads the [model] table of a continuous inspection and repair case."""

from collections.abc import Callable

from infra_mdp.cases.cost_functions import read_cost_function
from infra_mdp.cases.section import Section
from mdp_models.impulse import (
    DeteriorationLaw,
    GammaDeterioration,
    ImpulseModel,
    LognormalDeterioration,
    RepairMethod,
)

_FAMILIES: dict[str, Callable[..., DeteriorationLaw]] = {
    "lognormal": LognormalDeterioration,
    "gamma": GammaDeterioration,
}


def read_model(section: Section) -> ImpulseModel:
    """Build the model."""
    return section.build(
        ImpulseModel,
        deterioration=_read_law,
        user_cost=read_cost_function,
        repair_cost=read_cost_function,
        repair_methods=_read_methods,
    )


def _read_law(section: Section) -> DeteriorationLaw:
    family = section.choice("family", _FAMILIES) if "family" in section else LognormalDeterioration
    return section.without("family").build(family)


def _read_methods(section: Section) -> list[RepairMethod]:
    return [entry.build(RepairMethod, cost=read_cost_function) for entry in section.entries()]
