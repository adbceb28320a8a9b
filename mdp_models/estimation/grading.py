"""Cuts a continuous law of deterioration into grades.

Seeded paths are followed from new. A grade's row is the share of periods spent there that end in
each grade, which keeps the mean time in every grade. What is lost is the position within a grade.

A law that is not consistent in time has no paths of its own: each step would renew it, so the life
would depend on the period. Its grades keep what it says of a new asset at each age instead, with
every asset holding its rank among the others. If some of those assets never pass the last bound,
that gives no life. The law is then renewed once in each unit of its own time, whatever the period.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.estimation.presentation import advice
from mdp_models.estimation.scale import Scale
from mdp_models.impulse.laws import DeteriorationLaw, check_law, is_consistent_in_time
from mdp_models.pavement.law import JumpDeterioration

_PATHS = 20_000  # a share of these has a standard error of at most 0.0035
_MOST_PERIODS = 1_000  # each one moves every path, so this bounds the work
_MOST_AGES = (
    2**14
)  # On a log scale, these take each of the first 1,000 periods, then steps of 0.1%.
# In the law's time; the last is millions of years of days.
_TRIAL_AGES: Floats = np.logspace(0, 30, 31, base=2, dtype=np.float64)
_NEVER_PASSING = 1e-6  # A share that is still short at those ages has, in effect, no mean life.
_POOR_ERROR = 1 / 3  # Three bounds on an ordinary law are off by a quarter at most.
_STRAGGLERS = 0.002  # the share that may still be short of the last bound when following ends


class GradedLaw(MarkovDeterioration):
    """A continuous law in grades.

    Attributes:
        error: The most, at any age and bound, by which the share of new assets past that bound
            differs from the continuous law's. Sampling adds up to about 0.01.
    """

    error: float


class _Followed(NamedTuple):
    """The moves between grades, and the shares in each grade at some ages, counted in periods."""

    moves: Floats
    ages: Ints
    shares: Floats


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
        followed = _follow(law, start, edges, period)
    elif _wears_out(law, start, edges):
        followed = _follow_uninspected(law, start, edges, period)
        cautions.append(advice.cut_by_age())
    else:
        followed = _follow_renewed(law, start, edges, period)
        cautions.append(advice.cut_by_renewal())
    moves = followed.moves
    if not moves[:-1].sum(axis=1).all():
        raise ModelError(
            say(
                "no asset stays in some grade for a period: set the bounds further apart, "
                "or shorten the period"
            )
        )
    moves[-1, -1] = 1
    graded = GradedLaw(moves / moves.sum(axis=1, keepdims=True), labels=scale.labels)
    shares = _shares_by_age(graded.matrix, followed.ages)
    graded.error = float(np.abs((shares - followed.shares).cumsum(axis=1)).max())
    years = getattr(law, "period_in_years", None)
    if years:
        graded.period_in_years = period * years
    if graded.error > _POOR_ERROR:
        cautions.append(advice.cut_poorly())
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


def _share_worn_out(law: DeteriorationLaw, start: float, edges: Floats) -> Floats:
    """Return the share of new assets past the last bound at each of the trial ages."""
    with np.errstate(all="ignore"):  # A law may overflow long after every asset has passed.
        return law.chance_past(edges[-1:], np.full(1, start), _TRIAL_AGES)


def _wears_out(law: DeteriorationLaw, start: float, edges: Floats) -> bool:
    """Tell whether every asset that is left alone passes the last bound in the end."""
    return bool((_share_worn_out(law, start, edges) >= 1 - _NEVER_PASSING).any())


def _follow_uninspected(
    law: DeteriorationLaw, start: float, edges: Floats, period: float
) -> _Followed:
    """Follow the law's own chances for a new asset at each age."""

    def shares_past(times: Floats) -> Floats:
        return law.chance_past(edges, np.full(1, start), times[:, None])

    are_few_left = _share_worn_out(law, start, edges) >= 1 - _STRAGGLERS
    return _follow_by_age(shares_past, _TRIAL_AGES[are_few_left][0], period)


def _follow_renewed(law: DeteriorationLaw, start: float, edges: Floats, period: float) -> _Followed:
    """Step the law by its own unit of time, and interpolate the shares between steps."""
    stepped = _follow(law, start, edges, period=1)
    step_times = np.append(0, stepped.ages)
    past = 1 - stepped.shares.cumsum(axis=1)[:, :-1]  # by [step, bound]

    def shares_past(times: Floats) -> Floats:
        by_bound = [np.interp(times, step_times, np.append(0, each), right=1) for each in past.T]
        return np.column_stack(by_bound)

    return _follow_by_age(shares_past, step_times[-1], period)


def _follow_by_age(
    shares_past: Callable[[Floats], Floats], last_time: float, period: float
) -> _Followed:
    """Find the moves from the share of new assets past each bound, by [time, bound].

    Rank the assets from 0 (best) to 1. At each age a grade holds a span of ranks, and the share
    that moves from one grade to another is the overlap of their spans at successive ages.
    """
    last_age = math.ceil(last_time / period) + 1
    sampled = np.unique(np.geomspace(1, last_age, _MOST_AGES).round().astype(np.int64))
    periods_stood_for = np.diff(sampled, prepend=0)
    ages = np.union1d(sampled - 1, sampled)  # both ends of each sampled period, from 0
    times = np.asarray(period * ages[1:], dtype=np.float64)
    past = np.maximum.accumulate(shares_past(times))  # no grade improves by itself
    short_of_bound = 1 - np.pad(past, [(1, 0), (0, 0)])
    lowest = np.pad(short_of_bound, [(0, 0), (1, 0)], constant_values=0)
    highest = np.pad(short_of_bound, [(0, 0), (0, 1)], constant_values=1)
    after = np.searchsorted(ages, sampled)
    before = after - 1
    count = lowest.shape[1]
    moves = np.zeros((count, count))
    for grade in range(count - 1):
        top = np.minimum(highest[before, grade, None], highest[after])
        bottom = np.maximum(lowest[before, grade, None], lowest[after])
        moves[grade] = periods_stood_for @ np.maximum(top - bottom, 0)
    return _Followed(moves, sampled, (highest - lowest)[after])


def _shares_by_age(matrix: Floats, ages: Ints) -> Floats:
    shares = [np.eye(len(matrix))[0]]
    for periods in np.diff(ages, prepend=0):
        shares.append(shares[-1] @ np.linalg.matrix_power(matrix, periods))
    return np.array(shares[1:])


def _too_slow(law: Any, start: float, edges: Floats) -> ModelError:
    if isinstance(law, JumpDeterioration) or _wears_out(law, start, edges):
        return ModelError(
            say(
                "assets take over {periods:,} periods to pass the last bound: "
                "lengthen the period, or check the bounds",
                periods=_MOST_PERIODS,
            )
        )
    return ModelError(
        say(
            "under this law some assets never pass the last bound, so they have no mean life: "
            "raise the drift (a lognormal law needs more than half the square of its "
            "volatility), or use GammaDeterioration"
        )
    )


def _follow(law: Any, start: float, edges: Floats, period: float) -> _Followed:
    """Follow seeded paths from new, one period at a time."""
    rng = np.random.default_rng(0)
    count = len(edges) + 1
    levels = np.full(_PATHS, start)
    grades = np.zeros(_PATHS, dtype=np.int64)
    moves = np.zeros(count**2)
    shares: list[Floats] = []
    while (grades < count - 1).mean() > _STRAGGLERS:
        if len(shares) == _MOST_PERIODS:
            raise _too_slow(law, start, edges)
        is_sound = grades < count - 1
        levels[is_sound] = _step(law, levels[is_sound], period, rng)
        found = np.searchsorted(edges, levels)
        shares.append(np.bincount(found, minlength=count) / _PATHS)
        before = grades
        grades = np.maximum(grades, found)  # a grade never improves by itself
        moves += np.bincount(before * count + grades, minlength=count**2)
    return _Followed(moves.reshape(count, count), np.arange(1, len(shares) + 1), np.array(shares))


def _step(law: Any, levels: Floats, period: float, rng: np.random.Generator) -> Floats:
    count = len(levels)
    if not isinstance(law, JumpDeterioration):
        return law.level_passed(1 - rng.random(count), levels, np.full(1, period))
    jumped = np.repeat(np.arange(count), rng.poisson(law.jump_rate * period, count))
    jumps = np.bincount(jumped, law.jump_sizes(rng.standard_normal(len(jumped))), count)
    return levels + rng.normal(law.drift * period, law.noise * np.sqrt(period), count) + jumps
