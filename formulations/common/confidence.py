"""Keeps limits with a stated chance, given the sampling error of fitted hazards.

The model is solved at the fitted hazards under tighter levels. Its policy is then held fixed over
draws of the hazards, and each level is moved until the limit's quantile just meets what was
declared. The cheapest policy that did so is the answer. No proof says that none is cheaper.

That policy was tuned to the fit, so the draws flatter it. ``optimism`` measures by how much, and
the levels are then moved again, to meet a quantile that is so much further out.

A tighter level need not be safer: the policy that is steadiest at the fit can be the most fragile
away from it. So before a limit is refused, the whole range of its levels is scanned.

As in ``trials``, levels carry the sign of their side, so that lower is always tighter.
A trial's *room* on a side is how far its quantile lies inside the declared level. A trial with
room of zero or more on every side *keeps* the limits.
"""

import decimal
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from formulations.common import progress
from formulations.common.optimism import optimism
from formulations.common.trials import Evaluate, Levels, MarginTrial, MarginTrials, Side, Solve
from mdp_models.core import uncertainty
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.model import Model
from mdp_models.core.result import Result

_MOST_ROUNDS = 12  # of rescaling the levels, which usually settles in three to six
_CLOSE = 2e-3  # Aim this share inside a limit: about the error of a quantile of the draws.
_INSIDE = 1e-6  # Stay this share inside the best attainable level, which is itself rounded.
_HALVINGS = 7  # find a level within 1% of the range that holds it
# Four even steps, then three halvings, place the safest level within 1/32 of the range.
_SCAN_STEPS = 4
_SCAN_REFINEMENTS = 3
_MOST_OFFERS = 4  # levels to try out before a refusal names none; the first nearly always holds
_OFFER_DIGITS = 3  # few enough to type back, and rounding up to them adds at most 1%


def solve_with_confidence(
    model: Model, limits: Sequence[Limit], solve: Solve, evaluate: Evaluate
) -> tuple[Result, tuple[Limit, ...]]:
    """Return the cheapest answer found, and the plain limits under which it was solved."""
    trials = MarginTrials(model, limits, solve, evaluate)
    try:
        search = _MarginSearch(trials, trials.declared)
    except InfeasibleError as error:
        blamed = _blamed_side(trials.declared, error)
        if blamed is None:
            raise  # It names no level of a limit with a confidence.
        raise _refusal_at_the_fit(trials, *blamed) from error
    best = search.run()
    if best is None:
        _, side = search.closest()
        raise _refusal(trials, search, side, trials.declared[side])
    with_confidence = list(trials.with_confidence.values())
    chances = {limit.name: search.chance(best, limit.name) for limit in with_confidence}
    result = uncertainty.with_margin(
        best.result, search.plain.result, with_confidence, chances, trials.hazards.years_of_change
    )
    return result, trials.limits_at(best.levels)


class _MarginSearch:
    """Looks for the cheapest trial that keeps the declared levels in enough of the draws.

    Attributes:
        plain: The trial at the declared levels, with no margin.
        tried: Every trial so far.
    """

    def __init__(self, trials: MarginTrials, declared: Levels) -> None:
        self._trials = trials
        self._declared = declared
        self.plain = trials.run(declared)
        self.tried = [self.plain]
        self._optimism = dict.fromkeys(declared, 0.0)

    def run(self) -> MarginTrial | None:
        """Return the cheapest trial that keeps every limit, if one is found."""
        # First search with no allowance for optimism, then measure it and search again.
        found = self._settle(self.plain)
        judged = found or self.closest()[0]
        for side, declared in self._declared.items():
            # A limit that needs no margin has not shaped the policy.
            has_margin = judged.levels[side] < declared
            if has_margin or self._room(judged, side) < 0:
                self._optimism[side] = optimism(self._trials, judged, side)
        if found is None or not any(self._optimism.values()):
            return found
        return self._settle(found)

    def closest(self) -> tuple[MarginTrial, Side]:
        """Return the trial that comes closest to keeping every side, and its worst side."""
        trial = max(self.tried, key=self._least_room)
        worst_side = min(self._declared, key=lambda side: self._room(trial, side))
        return trial, worst_side

    def quantile(self, trial: MarginTrial, side: Side) -> float:
        """Return the level that a trial keeps with the side's confidence."""
        # Optimism is in standard deviations, so it is added on the normal scale.
        deviations = ndtri(self._trials.confidence(side)) + self._optimism[side]
        share = ndtr(deviations)
        return float(np.quantile(trial.drawn[side], share))

    def chance(self, trial: MarginTrial, name: str) -> float:
        """Return the chance that a trial keeps every side of a limit, less its optimism."""
        sides = [side for side in self._declared if side.name == name]
        is_kept = [trial.drawn[side] <= self._declared[side] for side in sides]
        share_keeping_all = np.all(is_kept, axis=0).mean()
        # Each side's share of the draws is too high by what its optimism is worth.
        shares = np.mean(is_kept, axis=1)
        optimisms = [self._optimism[side] for side in sides]
        fair_shares = ndtr(ndtri(shares) - optimisms)
        overstated = (shares - fair_shares).sum()
        return max(float(share_keeping_all - overstated), 0.0)

    def _settle(self, start: MarginTrial) -> MarginTrial | None:
        """Return the cheapest trial that is kept, after searching from this one."""
        self._rescale(start)
        if self._cheapest_kept() is None:
            closest, side = self.closest()
            self._scan(closest, side)
            found = self._cheapest_kept()
            if found is not None:
                self._loosen(found, side)
        return self._cheapest_kept()

    def _room(self, trial: MarginTrial, side: Side) -> float:
        """Return how far inside a side the trial's quantile is, as a share of the level."""
        declared = self._declared[side]
        scale = abs(declared) or 1  # a level of zero has no shares
        return (declared - self.quantile(trial, side)) / scale

    def _least_room(self, trial: MarginTrial) -> float:
        return min(self._room(trial, side) for side in self._declared)

    def _keeps_all(self, trial: MarginTrial) -> bool:
        # The scan also tries levels that are looser than declared, for the sake of a refusal.
        is_within = all(trial.levels[side] <= level for side, level in self._declared.items())
        return is_within and self._least_room(trial) >= 0

    def _cheapest_kept(self) -> MarginTrial | None:
        def price(trial: MarginTrial) -> float:
            return abs(trial.result.objective - self.plain.result.objective)

        return min(filter(self._keeps_all, self.tried), key=price, default=None)

    def _rescale(self, trial: MarginTrial) -> None:
        """Move each level by as much as its quantile is off, until all are just kept."""
        objectives = {trial.result.objective}
        for _ in range(_MOST_ROUNDS - 1):
            if all(self._is_settled(trial, side) for side in self._declared):
                return
            following = self._try({side: self._next_level(trial, side) for side in self._declared})
            if following is None or following.result.objective in objectives:
                return  # It cannot be solved, or the policies have begun to repeat.
            trial = following
            objectives.add(trial.result.objective)

    def _is_settled(self, trial: MarginTrial, side: Side) -> bool:
        """Tell whether a side is kept, with no more margin than it needs."""
        room = self._room(trial, side)
        has_margin = trial.levels[side] < self._declared[side]
        if has_margin:
            return 0 <= room <= 2 * _CLOSE
        return room >= 0

    def _next_level(self, trial: MarginTrial, side: Side) -> float:
        """Return the level that should put the quantile just inside what was declared.

        It supposes that the quantile moves in proportion to the level reached at the fit.
        """
        declared = self._declared[side]
        reached = trial.at_fit[side]
        quantile = self.quantile(trial, side)
        scale = abs(declared) or abs(quantile - reached)
        aim = declared - _CLOSE * scale
        have_same_sign = reached * quantile > 0
        if have_same_sign:
            return min(reached * aim / quantile, declared)
        return min(reached + aim - quantile, declared)  # A ratio means nothing across zero.

    def _scan(self, start: MarginTrial, side: Side) -> None:
        """Move the level of the side that fails over its whole range, until a trial is kept."""
        tightest = self._tightest(start, side)
        loosest = self.quantile(start, side)  # A policy that reaches more is hardly safer.
        rooms = {start.levels[side]: self._least_room(start)}  # at each level that was scanned

        def is_kept_at(level: float) -> bool:
            """Try a level that is new and in range, and note its room."""
            if level in rooms or not tightest <= level <= loosest:
                return False
            trial = self._try({**start.levels, side: level})
            rooms[level] = self._least_room(trial) if trial else -math.inf
            return trial is not None and self._keeps_all(trial)

        step = (loosest - tightest) / _SCAN_STEPS
        if any(is_kept_at(tightest + k * step) for k in range(_SCAN_STEPS)):
            return
        # No even step was kept, so look ever closer on both sides of the safest.
        for _ in range(_SCAN_REFINEMENTS):
            step /= 2
            safest = max(rooms, key=lambda level: rooms[level])
            if is_kept_at(safest - step) or is_kept_at(safest + step):
                return

    def _loosen(self, kept: MarginTrial, side: Side) -> None:
        """Give back the margin that the scan's coarse steps took beyond what is needed.

        Each new trial joins ``self.tried``, from which the answer is picked.
        """
        levels_tried = [trial.levels[side] for trial in self.tried]
        looser = [level for level in levels_tried if level > kept.levels[side]]
        too_loose = min([*looser, self._declared[side]])
        for _ in range(_HALVINGS):
            if self._is_settled(kept, side):
                return
            middle = (kept.levels[side] + too_loose) / 2
            trial = self._try({**kept.levels, side: middle})
            if trial and self._keeps_all(trial):
                kept = trial
            else:
                too_loose = middle

    def _tightest(self, start: MarginTrial, side: Side) -> float:
        """Return about the tightest level of one side at which the model can still be solved."""

        def failure(level: float) -> InfeasibleError | None:
            try:
                self._trials.solved({**start.levels, side: level})
            except InfeasibleError as error:
                return error
            return None

        solvable = start.at_fit[side]
        too_tight = solvable - abs(solvable)  # zero for an upper limit, and double for a lower
        error = failure(too_tight)
        if error is None:
            return too_tight
        eased = _eased({side: too_tight}, error)
        if eased and failure(eased[side]) is None:
            return eased[side]
        # The error blames something else, such as a budget.
        for _ in range(_HALVINGS):
            middle = (solvable + too_tight) / 2
            if failure(middle) is None:
                solvable = middle
            else:
                too_tight = middle
        return solvable

    def _try(self, levels: Levels) -> MarginTrial | None:
        """Add a trial at these levels, or else at the best attainable."""
        progress.report(say("margin {number}", number=len(self.tried)))
        try:
            trial = self._trials.run(levels)
        except InfeasibleError as error:
            eased = _eased(levels, error)
            if eased is None:
                return None
            try:
                trial = self._trials.run(eased)
            except InfeasibleError:
                return None
        self.tried.append(trial)
        return trial


def _blamed_side(levels: Levels, error: InfeasibleError) -> tuple[Side, float] | None:
    """Return the side that cannot be met and its best attainable level, if the error has them."""
    sides = [side for side in levels if side.name == error.constraint]
    best = error.best_attainable
    if not sides or best is None:
        return None
    blamed = max(sides, key=lambda side: side.sign * best - levels[side])
    return blamed, blamed.sign * best


def _eased(levels: Levels, error: InfeasibleError) -> Levels | None:
    """Ease the level that cannot be met to just inside the best attainable, if the error has it."""
    blamed = _blamed_side(levels, error)
    if blamed is None:
        return None
    side, best = blamed
    return {**levels, side: best + _INSIDE * abs(best)}


def _refusal_at_the_fit(trials: MarginTrials, side: Side, best: float) -> InfeasibleError:
    """Build the error for a side that fails with no margin, where ``best`` is attainable."""
    level = _rounded_up(best)
    try:
        search = _MarginSearch(trials, {**trials.declared, side: level})
    except InfeasibleError:  # Another limit fails as well.
        return uncertainty.not_kept_together(list(trials.with_confidence.values()))
    if search.run():
        return uncertainty.not_kept(trials.with_confidence[side.name], side.sign * level)
    return _refusal(trials, search, side, level)


def _refusal(
    trials: MarginTrials, search: _MarginSearch, side: Side, refused: float
) -> InfeasibleError:
    """Build the error. It names a level only after a search that asks for it has succeeded."""
    closest, _ = search.closest()
    limit = trials.with_confidence[side.name]
    offer = refused
    for _ in range(_MOST_OFFERS):
        offer = _rounded_up(max(offer, search.quantile(closest, side)))
        search = _MarginSearch(trials, {**trials.declared, side: offer})
        if search.run():
            return uncertainty.not_kept(limit, side.sign * offer)
        closest, failing = search.closest()
        if failing != side:
            break  # Another side is now the trouble, so loosening this one further will not help.
    return uncertainty.not_kept_together(list(trials.with_confidence.values()))


def _rounded_up(level: float) -> float:
    """Return a level a little looser, in few enough digits to be typed back as it is shown."""
    looser = level + 2 * _CLOSE * abs(level)
    rounding_up = decimal.Context(_OFFER_DIGITS, decimal.ROUND_CEILING)
    return float(rounding_up.create_decimal(looser))
