"""Carries the uncertainty of fitted hazards through to a policy's figures.

The policy stays fixed, and is evaluated exactly on seeded draws of the hazards from the estimate's
normal law. For a model with many states, each figure is instead evaluated two standard
errors either side along each principal axis, and interpolated by a parabola on each axis (in
logarithms where it is positive).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from formulations.api import Constraints, evaluate_under
from formulations.common.draws import FittedHazards
from mdp_models.core import checks, uncertainty
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.estimation import DeteriorationFit

_MANY_STATES = 500  # a rule of thumb for where an evaluation on every draw becomes slow
_ROUNDING = 1e-9  # relative: a level that sits on its limit may pass it by rounding alone
_SAME_FIGURE = 1e-6  # relative: a solver's objective and an exact evaluation may differ this much
_FEWEST_DRAWS = 20  # a 95% interval leaves out one draw in twenty
_MOST_DRAWS = 100_000  # only a guard on the time, as each draw may be an evaluation


def with_uncertainty(
    model: Model,
    result: Result,
    fit: DeteriorationFit | Sequence[DeteriorationFit],
    constraints: Constraints = (),
    *,
    draws: int = 200,
    seed: int = 0,
) -> Result:
    """Add 95% intervals on a result's figures, and the chance that it really meets each limit.

    A fit with changing rates adds their change up to a plan's last year, or over five years in a
    model with no horizon.

    Args:
        model: The one that was solved, with ``fit.deterioration`` as its deterioration.
        result: Its answer, whose policy is held fixed.
        fit: The fit; for a portfolio, those of its classes, which are taken to be independent.
        constraints: The limits to assess.
        draws: How many sets of hazards to draw.
        seed: Makes the draws repeatable.
    """
    fits = _checked_fits(model, fit)
    fitted = FittedHazards(model, [each.deterioration for each in fits])
    limits = as_limits(constraints)
    model.check_limits(limits)
    fits_given = {fitted.owner(each.deterioration) for each in fits}
    fits_in_model = {fitted.owner(law) for law in model.laws()}
    if not fits_given <= fits_in_model:
        raise ModelError(say("the model's deterioration must be this fit's: use fit.deterioration"))
    draws = checks.whole("draws", draws, at_least=_FEWEST_DRAWS, at_most=_MOST_DRAWS)
    hazards = fitted.draw(draws, checks.whole("seed", seed))

    at_fit = evaluate_under(limits, model, result.policy)
    wanted = ["risk", *(limit.figure for limit in limits)]
    sources = _sources(_figures(result), _figures(at_fit), wanted)
    assessed = {limit: read for limit in limits if (read := model.readings(at_fit, limit))}

    def measured(varied: Model) -> Floats:
        """Return the figures, then those that each limit bounds."""
        found = evaluate_under(limits, varied, result.policy)
        row = [_figures(found)[source] for source in sources.values()]
        for limit in assessed:
            row += [each.figure for each in model.readings(found, limit)]
        return np.array(row)

    samples, sampling = _sampled(measured, fitted, hazards, states=len(result.values))
    drawn_figures = samples[:, : len(sources)]
    ends = np.quantile(drawn_figures, [0.025, 0.975], axis=0).T
    intervals = dict(zip(sources, map(tuple, ends), strict=True))
    drawn_levels = iter(samples.T[len(sources) :])
    chances = {}
    for limit, readings in assessed.items():
        is_kept = [_is_kept(each.limit, next(drawn_levels)) for each in readings]
        chances[limit] = float(np.all(is_kept, axis=0).mean())
    skipped = [limit for limit in limits if limit not in chances]

    fit_cautions = [caution for each in fits for caution in each.cautions]
    cautions = tuple(dict.fromkeys([*result.cautions, *fit_cautions]))
    doubted = replace(result, cautions=cautions)
    return uncertainty.with_intervals(doubted, intervals, chances, skipped, sampling)


def _checked_fits(
    model: object, fit: DeteriorationFit | Sequence[DeteriorationFit]
) -> Sequence[DeteriorationFit]:
    fits = [fit] if isinstance(fit, DeteriorationFit) else checks.items("fit", fit)
    are_fits = all(isinstance(each, DeteriorationFit) for each in fits)
    if not (isinstance(model, Model) and fits and are_fits):
        raise ModelError(say("with_uncertainty takes a model, its result and at least one fit"))
    return fits


def _sampled(
    measured: Callable[[Model], Floats], fitted: FittedHazards, hazards: Floats, states: int
) -> tuple[Floats, uncertainty.HazardSampling]:
    """Return what is measured, by [draw of the hazards, figure], and how that was found."""
    draws = len(hazards)
    evaluations = 2 * len(fitted.hazards) + 1  # at the fit, and either side on each axis
    sampling = uncertainty.HazardSampling(draws, years_of_change=fitted.years_of_change)
    if states <= _MANY_STATES or evaluations >= draws:
        samples = np.array([measured(fitted.model_at(drawn)) for drawn in hazards])
        return samples, sampling
    return fitted.interpolated(measured, hazards), replace(sampling, evaluations=evaluations)


def _figures(result: Result) -> dict[str, float]:
    return {"objective": result.objective, **result.metrics}


def _sources(
    reported: Mapping[str, float], evaluated: Mapping[str, float], wanted: list[str]
) -> dict[str, str]:
    """Return, for each reported figure that gets an interval, its name in an evaluation.

    After ``minimize``, the reported objective is one of an evaluation's metrics. So it is matched
    by value, to the nearest figure. Of equally near ones, the first wins: the objective itself.
    """
    nearest = min(evaluated, key=lambda name: _distance(evaluated[name], reported["objective"]))
    in_both = [name for name in wanted if name in evaluated and name in reported]
    return {"objective": nearest} | {name: name for name in in_both}


def _distance(value: float, target: float) -> float:
    """Return how far a value is from a target. All that are within tolerance count as equal."""
    gap = abs(value - target)
    if not math.isfinite(gap):
        return math.inf
    return max(gap, _SAME_FIGURE * abs(target))


def _is_kept(limit: Limit, levels: Floats) -> Bools:
    """Mark the draws whose level keeps a limit."""
    by_side = [sign * (levels - bound) <= _ROUNDING * abs(bound) for sign, bound in limit.sides()]
    return np.asarray(np.all(by_side, axis=0))
