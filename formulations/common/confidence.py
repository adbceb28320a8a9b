"""Keeps limits with a stated chance, given the sampling error of fitted hazards.

The model is solved at the fitted hazards under tighter levels. Its policy is then held fixed over
draws of the hazards, and each level is moved until the limit's quantile just meets what was
declared. The cheapest policy that did so is the answer. No proof says that none is cheaper.

As in ``trials``, levels carry the sign of their side, so that lower is always tighter.
"""

from collections.abc import Sequence

import numpy as np

from formulations.common import progress
from formulations.common.trials import Evaluate, Levels, Side, Solve, Trial, Trials
from mdp_models.core import uncertainty
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.limits import Limit
from mdp_models.core.model import Model
from mdp_models.core.result import Result

_MOST_ROUNDS = 12  # of rescaling the levels, which usually settles in three to six
_CLOSE = 2e-3  # Aim this share inside a limit: about the error of a quantile of the draws.
_INSIDE = 1e-6  # Stay this share inside the best attainable level, which is itself rounded.


def solve_with_confidence(
    model: Model, limits: Sequence[Limit], solve: Solve, evaluate: Evaluate
) -> tuple[Result, tuple[Limit, ...]]:
    """Return the cheapest answer found, and the plain limits under which it was solved."""
    trials = Trials(model, limits, solve, evaluate)
    search = _Search(trials, trials.declared)
    best = search.run()
    if best is None:
        raise _refusal(trials, search)
    with_confidence = list(trials.with_confidence.values())
    chances = {limit.name: search.chance(best, limit.name) for limit in with_confidence}
    result = uncertainty.with_margin(best.result, search.plain.result, with_confidence, chances)
    return result, trials.limits_at(best.levels)


class _Search:
    """Looks for the cheapest trial that keeps the declared levels in enough of the draws."""

    def __init__(self, trials: Trials, declared: Levels) -> None:
        self._trials, self._declared = trials, declared
        self.plain = trials.run(declared)
        self.tried = [self.plain]

    def run(self) -> Trial | None:
        """Return the cheapest trial that keeps every limit, if one is found."""
        self._rescale(self.plain)
        return self._cheapest_kept()

    def quantile(self, trial: Trial, side: Side) -> float:
        """Return the level that a trial keeps with the side's confidence."""
        return float(np.quantile(trial.drawn[side], self._trials.confidence(side)))

    def chance(self, trial: Trial, name: str) -> float:
        """Return the chance that a trial keeps both sides of a limit."""
        sides = [side for side in self._declared if side.name == name]
        is_kept = [trial.drawn[side] <= self._declared[side] for side in sides]
        return float(np.all(is_kept, axis=0).mean())

    def _room(self, trial: Trial, side: Side) -> float:
        """Return how far inside a side the trial's quantile is, as a share of the level."""
        declared = self._declared[side]
        return (declared - self.quantile(trial, side)) / (abs(declared) or 1)

    def _keeps_all(self, trial: Trial) -> bool:
        return all(self._room(trial, side) >= 0 for side in self._declared)

    def _cheapest_kept(self) -> Trial | None:
        def price(trial: Trial) -> float:
            return abs(trial.result.objective - self.plain.result.objective)

        return min(filter(self._keeps_all, self.tried), key=price, default=None)

    def _rescale(self, trial: Trial) -> None:
        """Move each level by as much as its quantile is off, until all are just kept."""
        objectives = {trial.result.objective}
        for _ in range(_MOST_ROUNDS - 1):
            if all(self._is_settled(trial, side) for side in self._declared):
                return
            following = self._try({side: self._next_level(trial, side) for side in self._declared})
            if following is None or following.result.objective in objectives:
                return
            trial = following
            objectives.add(trial.result.objective)

    def _is_settled(self, trial: Trial, side: Side) -> bool:
        room = self._room(trial, side)
        has_margin = trial.levels[side] < self._declared[side]
        return 0 <= room <= 2 * _CLOSE if has_margin else room >= 0

    def _next_level(self, trial: Trial, side: Side) -> float:
        declared, reached = self._declared[side], trial.at_fit[side]
        quantile = self.quantile(trial, side)
        aim = declared - _CLOSE * abs(declared)
        if reached * quantile > 0:
            return min(reached * aim / quantile, declared)
        return min(reached + aim - quantile, declared)  # A ratio means nothing across zero.

    def _try(self, levels: Levels) -> Trial | None:
        """Add a trial at these levels, or else at the best attainable."""
        progress.report(f"margin {len(self.tried)}")
        try:
            trial = self._trials.run(levels)
        except InfeasibleError as error:
            if (eased := _eased(levels, error)) is None:
                return None
            try:
                trial = self._trials.run(eased)
            except InfeasibleError:
                return None
        self.tried.append(trial)
        return trial


def _eased(levels: Levels, error: InfeasibleError) -> Levels | None:
    """Ease the level that cannot be met to just inside the best attainable, if the error has it."""
    sides = [side for side in levels if side.name == error.constraint]
    if len(sides) != 1 or error.best_attainable is None:
        return None
    best = sides[0].sign * error.best_attainable
    return {**levels, sides[0]: best + _INSIDE * abs(best)}


def _refusal(trials: Trials, search: _Search) -> InfeasibleError:
    quantiles = [
        {(side.name, side.sign): side.sign * search.quantile(trial, side) for side in trial.levels}
        for trial in search.tried
    ]
    return uncertainty.not_kept(list(trials.with_confidence.values()), quantiles)
