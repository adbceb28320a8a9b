"""Solves a model under trial levels of its limits, and holds each policy over draws of the hazards.

Every level here is multiplied by the sign of its side, so that lower is always tighter and safer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulations.common.draws import FittedHazards
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.model import Model
from mdp_models.core.result import Result

_DRAWS = 4_000  # they are interpolated, so cheap; a chance of 90% is then good to about 0.5 points
_MOST_CONFIDENCE = 0.999  # leaves four draws beyond the quantile


class Side(NamedTuple):
    """The upper (sign 1) or lower (sign -1) side of the limit with this name."""

    name: str
    sign: int


Levels: TypeAlias = Mapping[Side, float]
Solve: TypeAlias = Callable[[Model, tuple[Limit, ...]], Result]
Evaluate: TypeAlias = Callable[[Model, Any], Result]


@dataclass(frozen=True, eq=False)
class MarginTrial:
    """The best policy under some levels.

    Attributes:
        levels: What it was solved under.
        result: The answer.
        at_fit: The levels that it reaches at the fitted hazards.
        drawn: The level that it reaches in each draw.
    """

    levels: Levels
    result: Result
    at_fit: Levels
    drawn: Mapping[Side, Floats]


class MarginTrials:
    """Makes trials of one model. Only the limits that have a confidence are moved."""

    def __init__(
        self, model: Model, limits: Sequence[Limit], solve: Solve, evaluate: Evaluate
    ) -> None:
        fitted = [law for law in model.laws() if _has_uncertainty(law)]
        if not fitted:
            raise ModelError(
                say(
                    "a limit with a confidence needs deterioration that was fitted to graded "
                    "records, which carries its uncertainty: use fit.deterioration, or drop the "
                    "confidence"
                )
            )
        if any((limit.confidence or 0) > _MOST_CONFIDENCE for limit in limits):
            raise ModelError(
                say(
                    "a confidence above {confidence} is more than {draws:,} draws can show",
                    confidence=_MOST_CONFIDENCE,
                    draws=_DRAWS,
                )
            )
        if any(limit.confidence and limit.has_yearly_levels for limit in limits):
            raise ModelError(
                say(
                    "each level needs its own margin for a confidence: in place of levels by year, "
                    "give a limit for each level, with its years"
                )
            )
        self.model = model
        self.solve = solve
        self.evaluate = evaluate
        self._limits = limits
        self.with_confidence = {limit.name: limit for limit in limits if limit.confidence}
        self.declared = {
            Side(name, sign): sign * level
            for name, limit in self.with_confidence.items()
            for sign, level in limit.sides()
        }
        self.hazards = FittedHazards(model, fitted)
        self.draws = self.hazards.draw(_DRAWS, seed=0)
        self._results: dict[tuple[float, ...], Result] = {}

    def confidence(self, side: Side) -> float:
        """Return a side's confidence. Two sides of one limit share the chance of failing."""
        limit = self.with_confidence[side.name]
        chance_of_failing = 1 - (limit.confidence or 0)
        return 1 - chance_of_failing / len(limit.sides())

    def limits_at(self, levels: Levels) -> tuple[Limit, ...]:
        """Return all the limits, moved to these levels and without their confidence."""
        moved = []
        for limit in self._limits:
            if limit.confidence:
                sides = {sign: sign * levels[Side(limit.name, sign)] for sign, _ in limit.sides()}
                limit = limit.moved(sides)
            moved.append(limit)
        return tuple(moved)

    def solved(self, levels: Levels) -> Result:
        """Return the best answer under some levels, or raise InfeasibleError."""
        key = tuple(levels[side] for side in self.declared)
        if key not in self._results:
            self._results[key] = self.solve(self.model, self.limits_at(levels))
        return self._results[key]

    def run(self, levels: Levels) -> MarginTrial:
        """Solve under some levels, and hold the policy over the draws."""
        result = self.solved(levels)

        def all_figures(varied: Model) -> Floats:
            return np.hstack(self._figures(self.evaluate(varied, result.policy)))

        samples = self.hazards.interpolated(all_figures, self.draws)  # by [draw, figure]
        ends = np.cumsum([len(figures) for figures in self._figures(result)])
        blocks = np.split(samples, ends[:-1], axis=1)
        by_limit = dict(zip(self.with_confidence, blocks, strict=True))
        # In a plan, each draw counts by its worst year.
        drawn = {side: (side.sign * by_limit[side.name]).max(axis=1) for side in levels}
        at_fit = {side: self.reached(result, side) for side in levels}
        return MarginTrial(levels, result, at_fit, drawn)

    def reached(self, result: Result, side: Side) -> float:
        """Return the level that an answer reaches; in a plan, that of its worst year."""
        readings = self.model.readings(result, self.with_confidence[side.name])
        return max(side.sign * each.figure for each in readings)

    def _figures(self, result: Result) -> list[Floats]:
        """Return what each limit bounds: one figure, or one for each year of a plan."""
        return [
            np.array([each.figure for each in self.model.readings(result, limit)])
            for limit in self.with_confidence.values()
        ]


def _has_uncertainty(law: object) -> bool:
    return getattr(law, "log_hazard_covariance", None) is not None
