"""Brings objectives and rows to about 1, for every LP.

HiGHS's tolerances are absolute. It drops coefficients under 1e-12, and refuses those from 1e15 up.
"""

import numpy as np

from formulations.common.certifier.proof import FINEST_LEVEL
from mdp_models.core.arrays import Floats

# The least to which HiGHS's small_matrix_value can be set.
SMALLEST_COEFFICIENT = 1e-12
# Prohibitive beside 1, and still a thousand times under what HiGHS refuses.
LARGEST_COEFFICIENT = 1e12


def cost_scale(costs: Floats, typical: float | None = None) -> float:
    """Return what to divide an objective by: a typical cost, by default the median but for zeros.

    A prohibitive cost does not move it, and is capped by :func:`scaled`. A huge saving cannot be
    capped, so it does.
    """
    if typical is None:
        sizes = np.abs(costs[costs != 0])
        typical = float(np.median(sizes)) if sizes.size else 1.0
    largest_saving = -float(costs.min(initial=0))
    return max(typical, largest_saving / LARGEST_COEFFICIENT)


def row_scale(level: float, size: float, finest: float = FINEST_LEVEL) -> float:
    """Return what to divide a limit by, so that its excess is a share of its level.

    A level near 0 counts as the ``finest`` share of the ordinary ``size`` of the row's weights.
    """
    return max(abs(level), finest * size)


def scaled(weights: Floats, scale: float) -> Floats:
    """Return the weights of a cost or of a <= row over their scale, with prohibitive ones capped.

    The variables are not negative, so the cap only relaxes the LP, and its bounds stay valid.
    """
    return np.minimum(weights / scale, LARGEST_COEFFICIENT)
