"""The (z, tau) control charts: the best rule as one parameter of the law varies."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.impulse import ImpulseModel, presentation

_USUAL = (term("drift"), term("volatility"))  # varied if the user names no parameter
_FACTORS = np.array([0.5, 1.0, 1.5])  # today's value, and half of it less and more
_DECIMALS = 12  # drops the rounding error of a product, so that 0.2 * 1.5 reads 0.3


def control_charts(
    model: ImpulseModel, solve: Callable[[ImpulseModel], Result], parameter: str | None, values: Any
) -> Frontier:
    """Solve at each value of the parameter, or around today's drift and volatility."""
    law: Any = model.deterioration

    def best_at(name: str, value: float) -> tuple[float, Result]:
        varied = dataclasses.replace(law, **{name: value})
        return value, solve(dataclasses.replace(model, deterioration=varied))

    studies = {
        name: [best_at(name, value) for value in settings.tolist()]
        for name, settings in _studies(law, parameter, values).items()
    }
    return presentation.control_charts(model, studies)


def _studies(law: Any, parameter: str | None, values: Any) -> dict[str, Floats]:
    """Return the values at which to solve, under the name of each parameter to vary."""
    if not dataclasses.is_dataclass(law):
        raise ModelError(say("frontier varies a field of the law: make your law a dataclass"))
    known = [
        each.name
        for each in dataclasses.fields(law)
        if isinstance(getattr(law, each.name), int | float)
    ]
    if parameter is not None and parameter not in known:
        raise unknown_name(say("parameter of the law"), parameter, known)
    names = [parameter] if parameter else [name for name in _USUAL if name in known]
    if not names or (values is not None and parameter is None):
        raise ModelError(say("name the parameter to vary: one of {names}", names=", ".join(known)))
    if values is None:
        return {name: np.unique(getattr(law, name) * _FACTORS).round(_DECIMALS) for name in names}
    settings = np.unique(checks.vector("values", values, each=term("entry")))
    if not settings.size:
        raise ModelError(say("values is empty: give at least one, or leave it out"))
    return {names[0]: settings}
