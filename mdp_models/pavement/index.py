"""The Maintenance Control Index of Japan's former Ministry of Construction."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term

# The Ministry's formulas: 10 less the sum of weight * measurement ** power.
_BEST_INDEX = 10
_POWERS = {"cracking": 0.3, "rutting": 0.7, "roughness": 0.2}
_WEIGHTS = {
    ("cracking", "rutting", "roughness"): (1.48, 0.29, 0.47),
    ("cracking", "rutting"): (1.51, 0.3),
    ("cracking",): (2.23,),
    ("rutting",): (0.54,),
}


def mci(
    cracking: ArrayLike | None = None,
    rutting: ArrayLike | None = None,
    roughness: ArrayLike | None = None,
) -> Any:
    """Return the index (10 is best) by whichever of the four formulas fits the data given.

    ``cracking`` is in percent, ``rutting`` in mm, and ``roughness`` is the standard deviation of
    the profile in mm. Each is a number, or a list with one for each section.
    """
    data = {"cracking": cracking, "rutting": rutting, "roughness": roughness}
    given = {name: _measured(name, values) for name, values in data.items() if values is not None}
    names = tuple(given)
    if names not in _WEIGHTS:
        raise ModelError(say("the MCI needs cracking, rutting or both; roughness needs both too"))
    lengths = {len(values) for values in given.values() if not np.isscalar(values)}
    if len(lengths) > 1:
        raise ModelError(
            say("{names} must have one value for each section", names=say(" and ").join(names))
        )
    weights = dict(zip(names, _WEIGHTS[names], strict=True))
    damage = sum(weights[name] * given[name] ** _POWERS[name] for name in names)
    return _BEST_INDEX - damage


def _measured(name: str, values: Any) -> Any:
    if np.isscalar(values):
        return checks.number(name, values, at_least=0)
    return checks.vector(name, values, each=term("section"), at_least=0)
