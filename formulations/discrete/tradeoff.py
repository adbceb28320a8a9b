"""The best objective as the limit on one measure moves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations.common import progress
from formulations.common.family import Request
from formulations.discrete.optimum import OptionSolver
from formulations.discrete.stationary import NoStationaryPolicyError
from mdp_models.core import checks, discrete_presentation
from mdp_models.core.arrays import Floats
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term, translated
from mdp_models.core.limits import Limit, as_limits
from mdp_models.core.outcome import Solution, TradeOff
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.studies import Frontier

MOST_POINTS = 2_000  # each is a solve, and a chart cannot show more
_WIDE_RANGE = 20  # past this ratio, even spacing leaves the low levels with hardly a point
_ZERO_SHARE = 1e-12  # a level this small beside the highest is a rounded zero, which has no log
_SAME_LEVEL = 1e-9  # a relative difference that the solvers' rounding can explain


def trace(
    model: DiscreteModel, optimizer: OptionSolver, measure: str, levels: Any, points: int
) -> Frontier:
    """Solve at each level of an upper limit on the measure, which replaces any declared one."""
    request = optimizer.request
    optimizer.options[0].mdp.measure(measure)  # refuses an unknown name
    others = [limit for limit in request.limits if limit.measure != measure]
    if levels is None:
        levels = _span(optimizer, measure, others, points)
    levels = np.sort(
        checks.vector("levels", list(checks.items("levels", levels)), each=term("point"))
    )
    checks.whole(say("the number of levels"), len(levels), at_least=1, at_most=MOST_POINTS)

    def limits_at(level: float) -> tuple[Limit, ...]:
        return as_limits([Limit(measure, at_most=level), *others])

    unattained: set[float] = set()

    def best_at(level: float) -> Solution | None:
        try:
            return optimizer.find(limits_at(level))
        except NoStationaryPolicyError:  # which must not cost the other points
            unattained.add(level)
            return None

    solutions = []
    for count, level in enumerate(levels, 1):
        progress.report(say("point {number} of {total}", number=count, total=len(levels)))
        solutions.append(best_at(level))
    if not any(solutions):
        optimizer.solve(limits_at(levels[-1]))  # raises, naming the best attainable level
    declared = [x.upper for x in request.limits if x.measure == measure and x.upper is not None]
    at_declared = [(level, best_at(level)) for level in declared]
    curve = TradeOff(
        measure=measure,
        policy=request.policy,
        levels=levels,
        settings=[each.best.option.settings if each else {} for each in solutions],
        rules=optimizer.rule_steps(measure, others),
        declared=[(level, each.best.objective) for level, each in at_declared if each],
        is_wide=is_wide(levels[0], levels[-1]),
        unattained=sorted(unattained),
    )
    results = [model.lift(each) if each else None for each in solutions]
    return discrete_presentation.frontier(model, curve, results)


def only_measure(mdp: SparseMDP, request: Request) -> str:
    """Return the measure to trade if none was named: the first with a limit, or the only one."""
    names = [name for name in mdp.measures if name != mdp.objective]
    limited = [limit.measure for limit in request.limits if limit.measure in names]
    if limited:
        return limited[0]
    if len(names) == 1:
        return names[0]
    objective = translated(mdp.objective)
    if not names:
        raise ModelError(
            say(
                "a frontier trades the {objective} against a measure: this model has none",
                objective=objective,
            )
        )
    raise ModelError(
        say(
            "a frontier trades the {objective} against a measure: pass measure= one of {measures}",
            objective=objective,
            measures=", ".join(names),
        )
    )


def _span(optimizer: OptionSolver, measure: str, others: Sequence[Limit], points: int) -> Floats:
    """Spread levels from the least attainable to where the limit stops binding."""
    points = checks.whole("points", points, at_least=2, at_most=MOST_POINTS)
    free = optimizer.solve(others).best.measures[measure]
    least = optimizer.extreme(measure, 1, others)
    if least == -np.inf:
        raise ModelError(
            say(
                "a cycle can bring {measure} down without end: give the levels to try",
                measure=measure,
            )
        )
    if least is None or np.isclose(least, free, rtol=_SAME_LEVEL, atol=0):
        return np.array([free])
    if is_wide(least, free):
        return np.geomspace(least, free, points)
    return np.linspace(least, free, points)


def is_wide(low: float, high: float) -> bool:
    """Tell whether some levels span orders of magnitude."""
    return bool(low > _ZERO_SHARE * high > 0 and high > _WIDE_RANGE * low)
