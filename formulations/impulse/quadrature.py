"""Expectations over a deterioration law, by Gauss-Legendre rules in the normal score.

With s standard normal, the level after time t from z is level_passed(P(N > s), z, t). So

    E f(level) = integral of f(level_passed(P(N > s), z, t)) phi(s) ds,

which is smooth in s however narrow, skewed or singular the level's own density is. The range of s
is cut wherever f has a kink or a jump, which keeps the order of the rule.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr, ndtri

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.impulse import DeteriorationLaw

_LOWEST_SCORE = -6.5  # leaves out a chance of 4e-11, at low levels, where costs are small
_FIRST_HIGHEST_SCORE = 7.5  # leaves out 3e-14: less than below, since costs grow with the level
_HIGHEST_LEVEL = 1e300  # near the largest float


@dataclass(frozen=True)
class Fineness:
    """The order of every rule. Each step raises them all, so that every error shows as a change.

    Step 0 is a cheap draft. The counts of points grow with the square of the step, so that a hard
    model needs few steps. The degree stops at 10, after which only dividing panels refines them.
    """

    step: int

    @property
    def degree(self) -> int:
        """Of the polynomial that stands for the value function on each panel.

        It starts at 4 and gains two a step. Past 10, panels are divided instead.
        """
        return min(4 + 2 * self.step, 10)

    @property
    def time_points(self) -> int:
        """In each doubling of the time."""
        return 4 + self.step + self.step**2 // 2

    @property
    def score_points(self) -> int:
        """In each piece of the range of scores."""
        return 22 + 6 * self.step + 2 * self.step**2

    @property
    def highest_score(self) -> float:
        """Where the range of scores ends."""
        return _FIRST_HIGHEST_SCORE + self.step


@cache
def gauss(points: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def levels_passed(law: DeteriorationLaw, chances: Floats, starts: Floats, times: Floats) -> Floats:
    """Ask the law for levels, and keep them within what a float holds."""
    with np.errstate(over="ignore"):
        levels = law.level_passed(chances, starts, times)
    if np.isnan(levels).any():
        first = int(np.isnan(levels).argmax())
        chance, start, time = (a.flat[first] for a in np.broadcast_arrays(chances, starts, times))
        raise ModelError(
            say(
                "the deterioration law's level_passed is NaN for chance {chance:.6g}, start "
                "{start:.6g} and elapsed {elapsed:.6g}: it must give a level for all of them",
                chance=chance,
                start=start,
                elapsed=time,
            )
        )
    return np.clip(levels, -_HIGHEST_LEVEL, _HIGHEST_LEVEL)


def whole_law(fineness: Fineness) -> tuple[Floats, Floats]:
    """Return the chances to ask a law for, and their weights, for a smooth integrand."""
    return _score_rule(np.array(_LOWEST_SCORE), np.array(fineness.highest_score), fineness)


def _score_rule(low: Floats, high: Floats, fineness: Fineness) -> tuple[Floats, Floats]:
    """Return P(N > s) at the Gauss points s of each range, and weights that sum to 1 in each."""
    nodes, weights = gauss(fineness.score_points)
    scores = low[..., None] + (high - low)[..., None] * nodes
    weights = weights * np.exp(-(scores**2) / 2)
    return ndtr(-scores), weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Landing:
    """Where inspections find the asset: points and chances for several (start, wait) rows.

    The arrays have an entry for each point, and ``rows`` says which row it belongs to.
    """

    rows: Ints
    levels: Floats
    chances: Floats
    row_count: int

    def expected(self, values: Floats) -> Floats:
        """Return each row's expectation of values given at the points."""
        return np.bincount(self.rows, self.chances * values, self.row_count).astype(float)


def landing(
    law: DeteriorationLaw, starts: Floats, waits: Floats, cuts: Floats, fineness: Fineness
) -> Landing:
    """Lay a rule on each stretch between ascending ``cuts``. An endless wait gets no points."""
    rows = np.flatnonzero(np.isfinite(waits))
    # The chance of passing each cut, as [row][cut], between cuts at minus and plus infinity.
    past = np.zeros((len(rows), len(cuts) + 2))
    past[:, 0] = 1
    past[:, 1:-1] = law.chance_past(cuts, starts[rows, None], waits[rows, None])
    scores = np.clip(-ndtri(past), _LOWEST_SCORE, fineness.highest_score)

    # Only the stretches that can be reached get points, as [stretch][point].
    row, cut = np.nonzero(np.diff(scores) > 0)
    chances, weights = _score_rule(scores[row, cut], scores[row, cut + 1], fineness)
    stretch_chances = past[row, cut] - past[row, cut + 1]
    weights *= stretch_chances[:, None]
    stretch_rows = rows[row]
    levels = levels_passed(law, chances, starts[stretch_rows, None], waits[stretch_rows, None])
    point_rows = np.repeat(stretch_rows, fineness.score_points)
    return Landing(point_rows, levels.ravel(), weights.ravel(), len(starts))
