"""Carries chances of grades over an interval in which assets decline, and may be renewed unseen.

Each row has its own generator X: x(k) = hazard(k) * interval from grade k to the next, and
r = renewal rate * interval from any grade to the best. With L = max x + r,

    v exp(X) = exp(-L) * sum over n of v (X + L I)^n / n!

has only positive terms (uniformisation), so small chances keep their digits. In ``exposure`` the
last column is r, and the others are x.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from mdp_models.core.arrays import Floats

# Half of the largest L for which exp(-L) is still a number.
MOST_EXPOSURE = 350.0
_BLOCK = 2048  # rows whose series fit in the processor's cache
# The terms fall off as a Poisson law of mean L does. The series runs this many of its standard
# deviations past L, and a few terms more for a small L.
_TAIL_DEVIATIONS = 6
_TAIL_TERMS = 3


def carry(chances: Floats, exposure: Floats) -> Floats:
    """Return v exp(X) for each row v of ``chances``."""
    carried = np.empty_like(chances)
    for rows in _blocks(len(chances)):
        terms = _UniformisedSeries(exposure[rows]).terms(chances[rows])
        carried[rows] = functools.reduce(np.add, terms).T
    return carried


def carry_back(chances: Floats, worths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Return the slopes of v exp(X) w by v and by ``exposure``, for rows v and w."""
    by_chances, by_exposure = np.empty_like(chances), np.empty_like(exposure)
    for rows in _blocks(len(chances)):
        slopes = _UniformisedSeries(exposure[rows]).slopes(chances[rows], worths[rows])
        by_chances[rows], by_exposure[rows] = slopes[0].T, slopes[1].T
    return by_chances, by_exposure


def _blocks(count: int) -> list[slice]:
    return [slice(first, first + _BLOCK) for first in range(0, count, _BLOCK)]


class _UniformisedSeries:
    """The series for a block of rows, held as [grade, row] so that NumPy's loops are long."""

    def __init__(self, exposure: Floats) -> None:
        columns = np.minimum(exposure.T, MOST_EXPOSURE, order="C")
        self._declines, self._renewal = columns[:-1], columns[-1]
        fastest = self._declines.max(axis=0)
        self._stays = np.vstack([fastest - self._declines, fastest])
        self._rate = fastest + self._renewal
        most = float(self._rate.max())
        self._length = len(columns) + int(most + _TAIL_DEVIATIONS * math.sqrt(most)) + _TAIL_TERMS

    def terms(self, chances: Floats) -> Iterator[Floats]:
        term = np.multiply(chances.T, np.exp(-self._rate), order="C")
        for order in range(1, self._length):
            yield term
            previous, term = term, term * self._stays
            term[1:] += previous[:-1] * self._declines
            term[0] += previous.sum(axis=0) * self._renewal
            term *= 1 / order
        yield term

    def slopes(self, chances: Floats, worths: Floats) -> tuple[Floats, Floats]:
        """Run the series backwards, as in Horner's rule."""
        *terms, _ = self.terms(chances)
        final = np.ascontiguousarray(worths.T)
        worth, slopes = final, np.zeros_like(final)
        for order in range(len(terms), 0, -1):
            later, term = worth * (1 / order), terms[order - 1]
            slopes[:-1] += term[:-1] * (later[1:] - later[:-1])
            slopes[-1] += np.einsum("kn,kn->n", term, later[0] - later)
            worth = later * self._stays
            worth[:-1] += later[1:] * self._declines
            worth += later[0] * self._renewal
            worth += final
        return worth * np.exp(-self._rate), slopes
