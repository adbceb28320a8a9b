"""Turns the LP's policy on a table of levels into a rule over all levels."""

from __future__ import annotations

import numpy as np

from formulations.impulse.equations import action_names
from formulations.impulse.lowering import Lowered
from formulations.impulse.wait_breaks import FAR_APART
from mdp_models.core.arrays import Floats
from mdp_models.core.outcome import Outcome
from mdp_models.impulse import ImpulsePolicy

_NEGLIGIBLE = 1e-9
_RARELY_FOUND = 1e-7
_SLIGHT_COST = 1e-5  # a share of the objective, well under the LP's tolerance


def lift(lowered: Lowered, outcome: Outcome) -> ImpulsePolicy:
    """Return the rule that an outcome stands for.

    Each node speaks for the levels nearest to it, and a node that mixes actions shares those levels
    out. Mixed waits merge into one, except at a fresh level, where far-apart ones stay a draw.
    """
    model, mdp, count = lowered.scales.model, lowered.mdp, len(lowered.levels)
    probabilities = outcome.probabilities
    shares = np.zeros((mdp.state_count, len(model.repairs) + 1))
    np.add.at(shares, (mdp.pair_states, lowered.choices), probabilities)
    # The grid is too coarse to trust above the levels that inspections find.
    found = mdp.by_state(outcome.occupation)[:count]
    # However rare a level is, it counts if much of the cost lies there.
    is_costly = found * np.abs(outcome.values[:count]) > _SLIGHT_COST * abs(outcome.objective)
    reached = np.flatnonzero((found > _RARELY_FOUND) | is_costly)
    shares[reached.max(initial=0) + 1 : count] = 0
    thresholds, choices = _share_out(lowered, shares[:count])
    if lowered.scales.diverges and choices[-1] == 0:  # left for good, the cost would have no bound
        thresholds = np.append(
            thresholds, lowered.levels[min(reached.max(initial=0) + 1, count - 1)]
        )
        choices.append(lowered.scales.choice)
    if choices[-1] == 0 and model.must_repair:
        thresholds = np.append(thresholds, model.failure_level or 0)
        choices.append(lowered.scales.choice)

    starts, waits, draws = np.append(lowered.levels, lowered.fresh), {}, []
    for state in np.flatnonzero(shares[:, 0] > _NEGLIGIBLE):
        used = (mdp.pair_states == state) & (lowered.choices == 0) & (probabilities > _NEGLIGIBLE)
        options, chances = lowered.waits[used], probabilities[used] / probabilities[used].sum()
        level = float(starts[state])
        if state >= count and options.max() > FAR_APART * options.min():
            draws += [(level, *draw) for draw in zip(options[1:], chances[1:], strict=True)]
            options, chances = options[:1], np.ones(1)
        with np.errstate(divide="ignore"):
            merged = -np.log(chances @ np.exp(-model.discount_rate * options))
        waits[level] = merged / model.discount_rate
    return ImpulsePolicy(
        thresholds=thresholds,
        actions=tuple(action_names(model)[choice] for choice in choices),
        levels=sorted(waits),
        intervals=[waits[level] for level in sorted(waits)],
        draws=tuple(draws),
    )


def _share_out(lowered: Lowered, shares: Floats) -> tuple[Floats, list[int]]:
    """Return the thresholds, and the choice on each stretch."""
    axis = lowered.scales.axis
    positions = axis.position(lowered.levels)
    borders = np.hstack([positions[0], (positions[:-1] + positions[1:]) / 2, positions[-1]])
    beginnings: list[float] = []
    choices: list[int] = []
    for node, row in enumerate(shares):
        position, used = borders[node], np.flatnonzero(row > _NEGLIGIBLE).tolist()
        for choice in sorted(used, key=lambda each: [each] != choices[-1:]):
            if [choice] != choices[-1:]:
                beginnings.append(position)
                choices.append(choice)
            position += row[choice] * (borders[node + 1] - borders[node])
    return axis.level(np.array(beginnings[1:])), choices
