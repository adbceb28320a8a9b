"""Cuts a continuous law of deterioration into grades.

Seeded paths are followed from new. A grade's row is the share of periods spent there that end in
each grade, which keeps the mean time in every grade. What is lost is the position within a grade.

A law that is not consistent in time has no paths of its own: each step would renew it, so the life
would depend on the period. Its grades keep what it says of a new asset at each age instead, with
every asset holding its rank among the others.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.estimation.presentation import advice
from mdp_models.estimation.scale import Scale
from mdp_models.impulse.laws import DeteriorationLaw, check_law, is_consistent_in_time
from mdp_models.pavement.law import JumpDeterioration

_PATHS = 20_000  # a share of these has a standard error of at most 0.0035
_MOST_PERIODS = 1_000  # each one moves every path, so this bounds the work
_MOST_AGES = 2**16  # Without paths a period is cheap: this is 180 years of days.
_STRAGGLERS = 0.002  # the share that may still be short of the last bound when following ends


class GradedLaw(MarkovDeterioration):
    """A continuous law in grades.

    Attributes:
        error: The most, at any age and bound, by which the share of new assets past that bound
            differs from the continuous law's. Sampling adds up to about 0.01.
    """

    error: float


def cut_into_grades(
    law: DeteriorationLaw | JumpDeterioration,
    bounds: ArrayLike,
    *,
    restored_level: float,
    period: float = 1,
    falls_from: float | None = None,
) -> GradedLaw:
    """Return a continuous law as graded deterioration, for a portfolio or an inspection model.

    Args:
        law: Gamma, lognormal, a pavement's ``JumpDeterioration``, or your own. One that is not
            consistent in time, such as the conditioned lognormal, is taken from new to each age.
        bounds: Where to cut the index, from best to worst, as in ``read_records``.
        restored_level: The index of a new asset.
        period: The model's period in the law's time: 12 gives years from a monthly law.
        falls_from: As in ``ImpulseModel``, for an index that falls as the asset worsens.

    Example:
        >>> import infra_mdp as im
        >>> law = im.GammaDeterioration(drift=0.05, volatility=0.1)
        >>> graded = im.cut_into_grades(law, [1.2, 1.6, 2.2], restored_level=0.8)
        >>> graded.labels
        ('up to 1.2', '1.2 to 1.6', '1.6 to 2.2', 'over 2.2')
    """
    period = checks.number("period", period, above=0)
    scale = Scale.of(None, bounds, ())
    start = checks.number("restored_level", restored_level)
    edges = np.asarray(scale.bounds)
    top = 0 if isinstance(law, JumpDeterioration) else falls_from
    if top is not None:
        # Work with the distance below the top, which rises as the asset worsens.
        start = checks.number("falls_from", top) - start
        edges = top - edges
    if not isinstance(law, JumpDeterioration):
        check_law(law, np.array([start]), period)
    if (np.diff(edges, prepend=start) <= 0).any():
        if top is None:
            raise ModelError(say("bounds must rise from restored_level, as this law does"))
        raise ModelError(say("bounds must fall from restored_level, as this law does"))
    cautions = []
    if isinstance(law, JumpDeterioration) or _can_be_stepped(law, start, edges, period):
        moves, true_shares = _follow(law, start, edges, period)
    else:
        moves, true_shares = _follow_by_age(law, start, edges, period)
        cautions.append(advice.cut_by_age())
    if not moves[:-1].sum(axis=1).all():
        raise ModelError(
            say("no asset stays in some grade for a period: set the bounds further apart")
        )
    moves[-1, -1] = 1
    graded = GradedLaw(moves / moves.sum(axis=1, keepdims=True), labels=scale.labels)
    shares = _shares_by_age(graded.matrix, len(true_shares))
    graded.error = float(np.abs((shares - true_shares).cumsum(axis=1)).max())
    years = getattr(law, "period_in_years", None)
    if years:
        graded.period_in_years = period * years
    graded.cautions = (advice.cut_error(graded.error), *cautions)
    return graded


def _can_be_stepped(law: DeteriorationLaw, start: float, edges: Floats, period: float) -> bool:
    """Try steps of 1, 2, 4, ... periods, until most assets pass the last bound in one."""
    for doublings in range(_MOST_PERIODS.bit_length()):
        elapsed = period * 2**doublings
        if not is_consistent_in_time(law, start, elapsed):
            return False
        if law.chance_past(edges[-1:], np.full(1, start), np.full(1, elapsed)) > 0.5:
            break
    return True


def _follow_by_age(
    law: DeteriorationLaw, start: float, edges: Floats, period: float
) -> tuple[Floats, Floats]:
    """Return the same as :func:`_follow`, from the law's chances for a new asset at each age.

    Rank the assets from 0 (best) to 1. At each age a grade holds a span of ranks, and the share
    that moves from one grade to another is the overlap of their spans at successive ages.
    """
    past = _shares_past(law, start, edges, period)
    short_of_bound = 1 - np.vstack([np.zeros(len(edges)), past])
    lowest = np.pad(short_of_bound, [(0, 0), (1, 0)], constant_values=0)
    highest = np.pad(short_of_bound, [(0, 0), (0, 1)], constant_values=1)
    moves = np.zeros((len(edges) + 1, len(edges) + 1))
    for grade in range(len(edges)):
        top = np.minimum(highest[:-1, [grade]], highest[1:])
        bottom = np.maximum(lowest[:-1, [grade]], lowest[1:])
        moves[grade] = np.maximum(top - bottom, 0).sum(axis=0)
    return moves, (highest - lowest)[1:]


def _shares_past(law: DeteriorationLaw, start: float, edges: Floats, period: float) -> Floats:
    """Return the share of new assets past each bound, by [age, bound], until few are left."""
    for doublings in range(_MOST_AGES.bit_length()):
        ages = period * np.arange(1.0, 2**doublings + 1)
        past = law.chance_past(edges, np.full(1, start), ages[:, None])
        if past[-1, -1] >= 1 - _STRAGGLERS:
            return np.maximum.accumulate(past)  # a grade never improves by itself
    raise _too_slow(_MOST_AGES)


def _shares_by_age(matrix: Floats, ages: int) -> Floats:
    shares = [matrix[0]]
    while len(shares) < ages:
        shares.append(shares[-1] @ matrix)
    return np.array(shares)


def _too_slow(periods: int) -> ModelError:
    return ModelError(
        say(
            "assets take over {periods:,} periods to pass the last bound: "
            "lengthen the period, or check the bounds",
            periods=periods,
        )
    )


def _follow(law: Any, start: float, edges: Floats, period: float) -> tuple[Floats, Floats]:
    """Return the counts of moves between grades, and the shares in each grade at each age."""
    rng = np.random.default_rng(0)
    count = len(edges) + 1
    levels = np.full(_PATHS, start)
    grades = np.zeros(_PATHS, dtype=np.int64)
    moves = np.zeros(count**2)
    shares: list[Floats] = []
    while (grades < count - 1).mean() > _STRAGGLERS:
        if len(shares) == _MOST_PERIODS:
            raise _too_slow(_MOST_PERIODS)
        is_sound = grades < count - 1
        levels[is_sound] = _step(law, levels[is_sound], period, rng)
        found = np.searchsorted(edges, levels)
        shares.append(np.bincount(found, minlength=count) / _PATHS)
        before = grades
        grades = np.maximum(grades, found)  # a grade never improves by itself
        moves += np.bincount(before * count + grades, minlength=count**2)
    return moves.reshape(count, count), np.array(shares)


def _step(law: Any, levels: Floats, period: float, rng: np.random.Generator) -> Floats:
    count = len(levels)
    if not isinstance(law, JumpDeterioration):
        return law.level_passed(1 - rng.random(count), levels, np.full(1, period))
    jumped = np.repeat(np.arange(count), rng.poisson(law.jump_rate * period, count))
    jumps = np.bincount(jumped, law.jump_sizes(rng.standard_normal(len(jumped))), count)
    return levels + rng.normal(law.drift * period, law.noise * np.sqrt(period), count) + jumps
