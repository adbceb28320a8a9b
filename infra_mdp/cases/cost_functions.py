"""Reads a cost that depends on a continuous level from a case file."""

from collections.abc import Callable, Mapping

from infra_mdp.cases.section import Section
from mdp_models.core import checks
from mdp_models.core.cost_functions import CostFunction, PowerCost, SplineCost
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_FAMILIES: dict[str, Callable[..., CostFunction]] = {"power": PowerCost, "spline": SplineCost}


def read_cost_function(section: Section) -> CostFunction:
    """Read a number, or a table whose ``family`` is "power" or "spline"."""
    if isinstance(section.value, Mapping):
        return section.without("family").build(section.choice("family", _FAMILIES))
    if isinstance(section.value, str | list):
        raise ModelError(
            say(
                "{key} must be a number or a table such as {example}, not {value!r}",
                key=section.place,
                example='{ family = "power", scale = 30, exponent = 0.3 }',
                value=section.value,
            )
        )
    return checks.number(section.place, section.value)
