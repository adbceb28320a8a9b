"""Spots numbers, such as 0 or 999, that stand for "not measured"."""

from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Floats

_MISSING_CODES = (0, -1, -9, -99, -999, -9999, 9.99, 99, 99.9, 99.99, 999, 999.9, 9999)
_FEWEST_OTHER_VALUES = 3  # fewer show no range for a code to lie outside
# On a scale of whole steps, a value that skips a step or two is still an ordinary one.
_MOST_STEPS_AWAY = 3


@dataclass(frozen=True)
class SuspectCode:
    """A value that may stand for "not measured", and how many entries hold it."""

    value: float
    count: int


def suspect_codes(values: Floats) -> list[SuspectCode]:
    """Find a least or greatest value, such as 0 or 999, that lies far from all the others."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) - 1 < _FEWEST_OTHER_VALUES:
        return []
    suspects = []
    for extreme, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        if extreme in _MISSING_CODES and _lies_far_from(extreme, others):
            value = float(extreme) + 0.0  # adding 0 turns -0 into 0
            suspects.append(SuspectCode(value, int((values == extreme).sum())))
    return suspects


def _lies_far_from(value: float, others: Floats) -> bool:
    """Tell whether the gap to some sorted values is over half their range, and several steps."""
    gap = np.abs(others - value).min()
    smallest_step = np.diff(others).min()
    return bool(gap > max(np.ptp(others) / 2, _MOST_STEPS_AWAY * smallest_step))
