"""Turns a mixture of rules into one rule that spends as long at each level, doing the same things.

The rules of the best mixture are all best at the same prices, and so is any rule pieced together
from them. Where they act differently, the levels are shared out by how often each rule finds them.
Waits that are close merge into one. Far-apart waits from a fresh level stay a draw.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from formulations.impulse.equations import Zones, action_names
from formulations.impulse.integral import SolvedRule
from formulations.impulse.lifting import last_choice_first
from formulations.impulse.wait_breaks import FAR_APART
from mdp_models.core.arrays import Floats
from mdp_models.impulse import ImpulsePolicy
from mdp_models.impulse.policy import Draws

_NEGLIGIBLE = 1e-9  # a share too small to show in any figure
_CELL_PARTS = 64  # A border is placed in a cell by a table with this many rows.


def merge(answers: Sequence[SolvedRule], weights: Floats) -> ImpulsePolicy:
    """Return the rule that stands for following each of some rules with a given chance."""
    if len(answers) == 1:
        return answers[0].policy
    parts = [_WeightedRule(answer, weight) for answer, weight in zip(answers, weights, strict=True)]
    model = parts[0].model
    thresholds, choices = _share_out(parts)
    levels = np.unique(np.hstack([model.fresh_levels, *(part.policy.levels for part in parts)]))
    waits, draws = _waits(parts, levels)
    return ImpulsePolicy(
        thresholds=thresholds,
        actions=tuple(action_names(model)[choice] for choice in choices),
        levels=levels,
        intervals=waits,
        draws=draws,
    )


class _WeightedRule:
    """One rule of a mixture. Its counts of visits are discounted, and scaled by its weight."""

    def __init__(self, answer: SolvedRule, weight: float) -> None:
        priced = answer.priced
        self.policy = answer.policy
        self.weight = weight
        self.model = priced.equations.model
        self.grid = priced.equations.grid
        self.zones = Zones.of(self.model, self.policy)
        inspects = np.isfinite(priced.waits)
        self._starts = priced.equations.starts[inspects]
        self._waits = priced.waits[inspects]
        discounts = np.exp(-self.model.discount_rate * self._waits)
        self._inspections = weight * priced.visits[inspects] * discounts
        self.inspections = max(float(self._inspections.sum()), 0)

    def found_between(self, edges: Floats) -> Floats:
        """Count the inspections that find a level between each edge and the next."""
        past = self.model.deterioration.chance_past(edges[:, None], self._starts, self._waits)
        return np.maximum(-np.diff(past @ self._inspections), 0)

    def fresh_starts(self, level: float) -> float:
        """Count the starts at a level: the first one, and those after a repair."""
        found = self.found_between(np.hstack([-np.inf, self.zones.thresholds, np.inf]))
        restores = (self.zones.choices > 0) & (self.model.fresh_levels[self.zones.choices] == level)
        at_the_start = self.weight if level == self.model.restored_level else 0.0
        return at_the_start + float(found[restores].sum())


def _share_out(parts: Sequence[_WeightedRule]) -> tuple[Floats, list[int]]:
    """Return the thresholds, and the choice on each stretch.

    Between two neighbouring thresholds of any of the rules, each rule makes one choice. Those
    levels are split so that each choice is made as often as in the mixture.
    """
    axis = parts[0].grid.axis
    ends = np.array([part.grid.edges[[0, -1]] for part in parts])
    edges = np.unique(np.hstack([ends.min(), ends.max(), *(x.zones.thresholds for x in parts)]))
    busiest = max(parts, key=lambda part: part.inspections)
    beginnings: list[float] = []
    choices: list[int] = []
    for low, high in pairwise(edges):
        table = axis.divide(np.array([low, high]), _CELL_PARTS)
        found = np.array([part.found_between(table) for part in parts])  # [rule][step of table]
        counts = np.bincount([part.zones.at(low) for part in parts], found.sum(axis=1))  # by choice
        used = np.flatnonzero(counts > _NEGLIGIBLE * busiest.inspections).tolist()
        if not used:  # No rule finds these levels.
            used = [int(busiest.zones.at(low))]
        found_below = np.append(0, found.sum(axis=0).cumsum())
        given_out = 0.0
        for choice in last_choice_first(used, choices):
            if not choices or choice != choices[-1]:
                beginnings.append(np.interp(given_out, found_below, table) if given_out else low)
                choices.append(choice)
            given_out += counts[choice]
    return np.array(beginnings[1:]), choices


def _waits(parts: Sequence[_WeightedRule], levels: Floats) -> tuple[Floats, Draws]:
    """Return the wait from each level, and the draws at the fresh ones.

    The rules vote by how often they inspect. A level's wait is the mean of those that are close to
    the leading rule's. Arrays of two axes are [rule][level].
    """
    model = parts[0].model
    waits = np.array([part.policy.interval(levels) for part in parts])
    is_fresh = np.isin(levels, model.fresh_levels)
    leaves = np.array([part.zones.at(levels) == 0 for part in parts]) | is_fresh
    inspections = np.array([[part.inspections + _NEGLIGIBLE] for part in parts])
    # A rule that repairs at a level never waits from it, so it has next to no vote there.
    votes = inspections * np.where(leaves, 1, _NEGLIGIBLE)
    leading = np.take_along_axis(waits, votes.argmax(axis=0)[None], axis=0)
    is_close = (waits <= FAR_APART * leading) & (leading <= FAR_APART * waits)
    draws = []
    for column in np.flatnonzero(is_fresh):
        level = float(levels[column])
        starts = np.array([part.fresh_starts(level) for part in parts])
        if starts.sum() > _NEGLIGIBLE:
            chances = starts / starts.sum()
            votes[:, column] = chances + _NEGLIGIBLE
            drawn = np.flatnonzero(~is_close[:, column] & (chances > _NEGLIGIBLE))
            draws += _draws(level, waits[drawn, column], chances[drawn])
    return _mean_wait(waits, np.where(is_close, votes, 0)), tuple(draws)


def _draws(level: float, waits: Floats, chances: Floats) -> list[tuple[float, float, float]]:
    """Return one draw for each group of waits that are close."""
    draws = []
    while waits.size:
        group = waits <= FAR_APART * waits.min()
        wait = float(_mean_wait(waits[group], chances[group]))
        draws.append((level, wait, float(chances[group].sum())))
        waits = waits[~group]
        chances = chances[~group]
    return draws


def _mean_wait(waits: Floats, weights: Floats) -> Floats:
    """Average over the first axis. An endless wait with no weight counts for nothing."""
    return np.average(np.where(weights > 0, waits, 0), axis=0, weights=weights)
