"""The leveling model's measures, as linear functions of the occupation.

With u = (C - centre) / spread for a period's cost C, a policy's *levels* are the long-run means of
u, u squared, the share found in the worst grade, and 1[C > budget] for each budget. Centre and
spread are those of repairing only the worst grade, so the solvers see numbers near 1 in any
currency. Objectives and limits are weights on the levels; only the variance is not linear in them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from formulations.common.certifier.proof import FINEST_LEVEL, MOST_GAP, MOST_VIOLATION
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError, ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, OverrunLimit, blame
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import passes
from mdp_models.leveling.space import Decisions, StockSpace

MEAN, SQUARE, RISK = range(3)

_NAMES = ("mean", "variance", "risk", "overrun")
# Goals this close are tied. It is small enough that taking either leaves a proof standing.
_SAME_GOAL = MOST_GAP / 10
# A mean or variance below this share of its usual scale is all but zero: see size_of.
_ALL_BUT_ZERO = 1e-2
# Swings below this share of a repair's cost are as good as none, and cannot serve as a scale.
_LEAST_SPREAD = 1e-30


class LinearMetric(NamedTuple):
    """A metric in the user's units, as offset + size * weights @ levels."""

    weights: Floats
    offset: float
    size: float


@dataclass(frozen=True, eq=False)
class Rows:
    """Sides of linear limits, as weights @ levels <= bounds.

    ``slopes`` holds d bound / d limit for each, and ``names`` the limit that it belongs to.
    """

    names: tuple[str, ...]
    weights: Floats
    bounds: Floats
    slopes: Floats

    def excess(self, levels: Floats) -> Floats:
        return self.weights @ levels - self.bounds


class Measures:
    """The measures of one model, with an overrun for each named budget."""

    def __init__(self, space: StockSpace, budgets: dict[str, float]) -> None:
        self.space = space
        self.budgets = budgets
        model = space.model
        self.centre, _ = model.reactive_bill
        self.spread = cost_scale(model)
        scaled = (space.bills - self.centre) / self.spread
        risk = np.broadcast_to(np.linspace(0, 1, model.facilities + 1)[:, None], scaled.shape)
        overruns = [passes(space.bills, budget) for budget in budgets.values()]
        # (counts in the worst grade, sets of preventive repairs, measures)
        self._tables = np.stack([scaled, scaled**2, risk, *overruns], axis=-1)

    @property
    def count(self) -> int:
        return int(self._tables.shape[-1])

    def table(self, weights: Floats) -> Floats:
        """Return the weighted measures, by count in the worst grade and preventive repairs."""
        return (self._tables.reshape(-1, self.count) @ weights).reshape(self._tables.shape[:2])

    def at(self, decisions: Decisions) -> Floats:
        """Return every measure of each decision."""
        worst = self.space.stock_worst[decisions.stocks]
        cells = worst * self._tables.shape[1] + self.space.choice_repair[decisions.choices]
        return self._tables.reshape(-1, self.count).take(cells, axis=0)

    def unit(self, index: int) -> Floats:
        """Return the weights that pick out one level."""
        return np.eye(self.count)[index]

    def distance(self, target: float) -> Floats:
        """Return the weights of E[(u - target)^2], less the constant target^2."""
        return self.unit(SQUARE) - 2 * target * self.unit(MEAN)

    def linear(self, key: str) -> LinearMetric:
        """Express the mean, the risk or an overrun in the levels."""
        if key == "mean":
            return LinearMetric(self.unit(MEAN), self.centre, self.spread)
        index = RISK + ["risk", *self.budgets].index(key)
        return LinearMetric(self.unit(index), 0.0, 1.0)

    def rows(self, limits: Sequence[Limit]) -> Rows:
        """Write the linear limits as rows. A chance is scaled by its limit, to be met as finely."""
        names, weights, bounds, slopes = [], [], [], []
        for limit in limits:
            if limit.measure == "variance":
                continue
            unit, offset, size = self.linear(metric_of(limit))
            for sign, level in limit.sides():
                scale = size if limit.measure == "mean" else max(abs(level), FINEST_LEVEL)
                names.append(limit.name)
                weights.append(sign * size / scale * unit)
                bounds.append(sign * (level - offset) / scale)
                slopes.append(sign / scale)
        matrix = np.reshape(weights, (len(names), self.count))
        return Rows(tuple(names), matrix, np.array(bounds), np.array(slopes))


def cost_scale(model: LevelingModel) -> float:
    """Return a positive size for the swings of the bill, near those without preventive repair."""
    _, variance = model.reactive_bill
    spread = math.sqrt(variance)
    dearest_repair = float(model.repair_costs[1:].max())
    if spread > _LEAST_SPREAD * dearest_repair:
        return spread
    return dearest_repair or 1.0


def metric_of(limit: Limit) -> str:
    """Name the metric that a limit bounds. Each budget's overrun is a metric of its own."""
    return limit.name if limit.measure == "overrun" else limit.measure


def budgets_of(limits: Sequence[Limit]) -> dict[str, float]:
    """Return the budget of each OverrunLimit, by its name."""
    return {limit.name: limit.budget for limit in limits if isinstance(limit, OverrunLimit)}


def checked_goal(minimize: str | None, limits: Sequence[Limit]) -> str:
    """Return the metric to minimise, having refused any measure that the model lacks."""
    goal = minimize or "mean"
    budgets = budgets_of(limits)
    limited = [(limit.measure, metric_of(limit)) for limit in limits]
    for measure, metric in [(goal, goal), *limited]:
        if measure not in _NAMES:
            raise unknown_name(say("measure"), measure, _NAMES)
        if measure == "overrun" and metric not in budgets:
            raise ModelError(
                say("the overrun needs a budget: declare OverrunLimit(budget, probability)")
            )
    return goal


def violation(metrics: Mapping[str, float], limits: Sequence[Limit], spread: float) -> float:
    """Return the largest excess over a limit, relative to that limit."""
    excesses = (
        sign * (metrics[metric_of(limit)] - level) / size_of(limit.measure, level, spread)
        for limit in limits
        for sign, level in limit.sides()
    )
    return max([0.0, *excesses])


def size_of(measure: str, level: float, spread: float) -> float:
    """Return what errors in a measure are relative to: its level, unless that is all but zero."""
    finest = {"mean": _ALL_BUT_ZERO * spread, "variance": _ALL_BUT_ZERO * spread**2}
    return max(abs(level), finest.get(measure, FINEST_LEVEL))


def tightened(
    limits: Sequence[Limit], asked: Sequence[Limit], metrics: Mapping[str, float]
) -> list[Limit]:
    """Move each limit inwards by twice what a policy's ``metrics`` pass the asked level by."""
    moved = []
    for limit, original in zip(limits, asked, strict=True):
        levels: dict[str, Any] = {}
        for (sign, level), (_, wanted) in zip(limit.sides(), original.sides(), strict=True):
            excess = max(sign * (metrics[metric_of(original)] - wanted), 0)
            levels["at_most" if sign > 0 else "at_least"] = level - 2 * sign * excess
        is_empty = levels.get("at_least", -math.inf) > levels.get("at_most", math.inf)
        moved.append(limit if is_empty else Limit(limit.measure, name=limit.name, **levels))
    return moved


def tie_width(goal: str, level: float, spread: float) -> float:
    """Return how far above a level of the goal another may lie, and count as the same."""
    return _SAME_GOAL * size_of(goal, level, spread)


def best_within(
    figures: Sequence[Mapping[str, float]], goal: str, limits: Sequence[Limit], spread: float
) -> int | None:
    """Return the index of the figures with the least goal among those within the limits.

    Of several that tie, it is that of the steadiest.
    """
    within = [
        k for k, each in enumerate(figures) if violation(each, limits, spread) <= MOST_VIOLATION
    ]
    best = min(within, key=lambda k: figures[k][goal], default=None)
    if best is None:
        return None
    most = figures[best][goal] + tie_width(goal, figures[best][goal], spread)
    tied = (k for k in within if figures[k][goal] <= most)
    return min(tied, key=lambda k: figures[k]["variance"])


def none_within(
    figures: Sequence[Mapping[str, float]], limits: Sequence[Limit], spread: float, policies: str
) -> InfeasibleError:
    """Build the error for a list of policies of which none is within the limits.

    ``policies`` is the ``term`` for their kind, such as "theta rule".
    """

    def nearest(limit: Limit, sign: int, given: Sequence[Limit]) -> float | None:
        within = (each for each in figures if violation(each, given, spread) <= MOST_VIOLATION)
        levels = (each[metric_of(limit)] for each in within)
        return min(levels, key=lambda level: sign * level, default=None)

    return blame(limits, nearest, policies)
