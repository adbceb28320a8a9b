"""What a fit says when the records are too thin or too noisy, and what to do about it."""

from collections.abc import Sequence

import numpy as np

from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.ratings import rating_name
from mdp_models.core.wording import listed, rounded
from mdp_models.estimation.outcome import Z_95, HazardEstimate
from mdp_models.estimation.records import Records
from mdp_models.estimation.terms import CONSTANT

_FEW_DEPARTURES = 5
_USELESS_HAZARD_RANGE, _USELESS_LIFE_RANGE = 10, 3

CUT_BY_AGE = (
    "this law is not consistent in time, so the grades follow a new asset that is never "
    "inspected. An impulse model renews the law at each inspection, and so can give another life"
)


def no_departures(records: Records, departures: Ints) -> ModelError:
    """Build the error for grades that no asset is seen to leave."""
    if not len(records):
        found = ", ".join(f"{count:,} {fate}" for fate, count in records.counts.items() if count)
        return ModelError(
            f"there is no usable pair of inspections of one asset at two dates (rows: {found or 0})"
            + "".join(f" {sentence}" for sentence in records.understood)
        )
    stuck = np.flatnonzero(departures == 0).tolist()
    return ModelError(
        f"no asset is seen to leave {listed(rating_name(records.labels, k) for k in stuck)}, so "
        f"the records cannot give a hazard there: {_merging(records, stuck)}"
        + "".join(f"; {caution}" for caution in records.cautions[:1])
    )


def unbounded(records: Records, loose: Sequence[tuple[int, str]], with_errors: bool) -> ModelError:
    """Build the error for terms of which the records say nothing."""
    grade = loose[0][0]
    name = rating_name(records.labels, grade - 1)
    if effects := [term for k, term in loose if k == grade and term != CONSTANT]:
        return ModelError(
            f"the records cannot identify the effect of {listed(effects)} in {name}: leave a "
            f"covariate out of that grade, make it shared, or {_merging(records, [grade - 1])}"
        )
    merging = _merging(records, [k - 1 for k, term in loose if term == CONSTANT])
    if with_errors:
        return ModelError(
            f"the records cannot tell noise from deterioration in {name}, so they cannot bound "
            f"its hazard: give a known matrix of rating errors, or {merging}"
        )
    return ModelError(
        f"too few assets are seen to stay in {name}, so the records cannot bound its hazard: "
        + merging
    )


def cannot_tell_noise(third_visits: int) -> str:
    """Warn that too few assets were seen three times."""
    return (
        f"the records cannot tell noise from deterioration: only a third visit shows whether a "
        f"change lasts, and there are {third_visits}. These figures rest on the assumed form of "
        "the errors alone. Add earlier inspections, or give a known matrix of rating errors"
    )


def correction(plain: HazardEstimate, corrected: HazardEstimate | None) -> str:
    """Say what allowing for rating errors would change."""
    flag = '--rating-errors adjacent (in Python, rating_errors="adjacent")'
    if corrected is None:
        return f"With enough assets seen three times or more, {flag} can correct for noise"
    now, then = (rounded(float(each.expected_life.sum())) for each in (plain, corrected))
    return f"Allowing for noise gives a life of about {then}, not {now}: use {flag}"


def doubts(fit: HazardEstimate, records: Records, departures: Ints) -> list[str]:
    """Warn of hazards that rest on few declines, and of intervals too wide to plan on."""
    cautions, ranges = [], np.exp(2 * Z_95 * np.sqrt(np.diag(fit.log_hazard_covariance)))
    for grade, count in enumerate(departures.tolist()):
        name, merging = rating_name(fit.labels, grade), _merging(records, [grade])
        if count < _FEW_DEPARTURES:
            cautions.append(
                f"the hazard of {name} rests on only {count} decline(s), so it is rough, and so "
                f"is its interval: {merging}"
            )
        elif ranges[grade] > _USELESS_HAZARD_RANGE:
            cautions.append(
                f"the interval of the hazard of {name} is too wide to plan on, as its top is "
                f"{rounded(ranges[grade], 2)} times its bottom: {merging}"
            )
    low, high = fit.life_interval
    if high > _USELESS_LIFE_RANGE * low and not cautions:
        cautions.append(
            f"the interval of the life, {rounded(low)} to {rounded(high)}, is too wide to plan on: "
            "add records, or give each limit a confidence"
        )
    return cautions


def cut_error(error: float) -> str:
    """State what cutting a continuous law into grades loses."""
    return (
        "the grades stand for a continuous law. They keep the mean time in each grade, but the "
        f"share of new assets past a bound at a given age is off by up to "
        f"{rounded(100 * error, 2)} points; more bounds bring that down"
    )


def _merging(records: Records, grades: Sequence[int]) -> str:
    """Give the whole flag that merges each of some grades (from 0) with the next."""
    kept = [k for k in range(len(records.labels) - 1) if k not in grades]
    if not kept:
        return "more records are needed"
    if records.bounds is not None:
        return f"merge grades with --bounds {','.join(f'{x:g}' for x in records.bounds[kept])}"
    joints = ["," if k in kept else "+" for k in range(len(records.labels) - 1)]
    flag = "".join(map(str.__add__, records.labels, [*joints, ""]))
    return f"merge grades with --grades {flag}"
