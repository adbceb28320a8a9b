"""Spots numbers, such as 0 or 999, that stand for "not measured"."""

import math
from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Floats

_MISSING_CODES = (0, -1, -9, -99, -999, -9999, 9.99, 99, 99.9, 99.99, 999, 999.9, 9999)
_FEWEST_OTHER_VALUES = 3  # fewer show no range for a code to lie outside
# On a scale of whole steps, a value that skips a step or two is still an ordinary one.
_MOST_STEPS_AWAY = 3
# A few real values near a code must not hide it, so the outermost are set aside: one for every two
# entries of the code, but at each end at most a tenth of all, so that a true tail still shows.
_ENTRIES_FOR_EACH_STRAY = 2
_MOST_STRAYS = 0.1


@dataclass(frozen=True)
class SuspectCode:
    """A value that may stand for "not measured", and how many entries hold it."""

    value: float
    count: int


def suspect_codes(values: Floats) -> list[SuspectCode]:
    """Find the usual codes that lie far from nearly all the other values."""
    is_code = np.isin(values, _MISSING_CODES)
    if not is_code.any():
        return []
    others = np.sort(values[~is_code & ~np.isnan(values)])
    steps = np.diff(others)
    steps = steps[steps > 0]
    if len(steps) + 1 < _FEWEST_OTHER_VALUES:
        return []
    codes, counts = np.unique(values[is_code] + 0.0, return_counts=True)  # adding 0 turns -0 into 0
    found = map(SuspectCode, codes.tolist(), counts.tolist())
    return [code for code in found if _lies_far_from(code, others, steps.min())]


def _lies_far_from(code: SuspectCode, others: Floats, smallest_step: float) -> bool:
    """Tell whether the gap to the bulk of some sorted values is over half its range."""
    strays = min(math.ceil(code.count / _ENTRIES_FOR_EACH_STRAY), int(_MOST_STRAYS * len(others)))
    least, most = others[strays], others[-1 - strays]
    gap = max(least - code.value, code.value - most)
    return bool(gap > max((most - least) / 2, _MOST_STEPS_AWAY * smallest_step))
