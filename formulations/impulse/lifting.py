"""Turns the LP's policy on a table of levels into a rule over all levels."""

from __future__ import annotations

import numpy as np

from formulations.impulse.equations import action_names
from formulations.impulse.lowering import Lowered
from formulations.impulse.wait_breaks import FAR_APART
from mdp_models.core.arrays import Floats
from mdp_models.core.outcome import Outcome
from mdp_models.impulse import ImpulsePolicy
from mdp_models.impulse.policy import Draws

_NEGLIGIBLE = 1e-9  # A probability this small is the LP's rounding.
_RARELY_FOUND = 1e-7  # discounted visits; the size of an LP solver's usual tolerance
_SLIGHT_COST = 1e-5  # a share of the objective, well under the LP's tolerance


def lift(lowered: Lowered, outcome: Outcome) -> ImpulsePolicy:
    """Return the rule that an outcome stands for.

    Each node speaks for the levels nearest to it, and a node that mixes actions shares those levels
    out. Mixed waits merge into one, except at a fresh level, where far-apart ones stay a draw.
    """
    model = lowered.scales.model
    count = len(lowered.levels)
    shares = np.zeros((lowered.mdp.state_count, len(model.repairs) + 1))  # [state][choice]
    np.add.at(shares, (lowered.mdp.pair_states, lowered.choices), outcome.probabilities)
    # The grid is too coarse to trust above the levels that inspections find.
    first_unreached = _highest_reached(lowered, outcome) + 1
    shares[first_unreached:count] = 0

    thresholds, choices = _share_out(lowered, shares[:count])
    if lowered.scales.diverges and choices[-1] == 0:  # left for good, the cost would have no bound
        thresholds = np.append(thresholds, lowered.levels[min(first_unreached, count - 1)])
        choices.append(lowered.scales.choice)
    if choices[-1] == 0 and model.must_repair:
        thresholds = np.append(thresholds, model.failure_level or 0)
        choices.append(lowered.scales.choice)

    waits, draws = _waits(lowered, outcome.probabilities, shares)
    return ImpulsePolicy(
        thresholds=thresholds,
        actions=tuple(action_names(model)[choice] for choice in choices),
        levels=sorted(waits),
        intervals=[waits[level] for level in sorted(waits)],
        draws=draws,
    )


def _highest_reached(lowered: Lowered, outcome: Outcome) -> int:
    """Return the highest node that inspections find often enough to matter."""
    count = len(lowered.levels)
    found = lowered.mdp.by_state(outcome.occupation)[:count]
    # However rare a level is, it counts if much of the cost lies there.
    is_costly = found * np.abs(outcome.values[:count]) > _SLIGHT_COST * abs(outcome.objective)
    return int(np.flatnonzero((found > _RARELY_FOUND) | is_costly).max(initial=0))


def _waits(
    lowered: Lowered, probabilities: Floats, shares: Floats
) -> tuple[dict[float, float], Draws]:
    """Return the wait from each level at which the policy waits, and the draws at fresh ones."""
    rate = lowered.scales.model.discount_rate
    starts = np.append(lowered.levels, lowered.fresh)
    is_used_wait = (lowered.choices == 0) & (probabilities > _NEGLIGIBLE)
    waits = {}
    draws = []
    for state in np.flatnonzero(shares[:, 0] > _NEGLIGIBLE):
        used = is_used_wait & (lowered.mdp.pair_states == state)
        options = lowered.waits[used]
        chances = probabilities[used] / probabilities[used].sum()
        level = float(starts[state])
        is_fresh = state >= len(lowered.levels)
        if is_fresh and options.max() > FAR_APART * options.min():
            # The shortest is the rule's wait, and the others are drawn in its place.
            for wait, chance in zip(options[1:], chances[1:], strict=True):
                draws.append((level, wait, chance))
            options = options[:1]
            chances = np.ones(1)
        # The merged wait is the one with the same mean discount.
        with np.errstate(divide="ignore"):
            waits[level] = -np.log(chances @ np.exp(-rate * options)) / rate
    return waits, tuple(draws)


def _share_out(lowered: Lowered, shares: Floats) -> tuple[Floats, list[int]]:
    """Return the thresholds, and the choice on each stretch.

    A node's levels run from halfway to the node below to halfway to the node above. They are split
    among its choices in proportion to ``shares``, which is [node][choice].
    """
    axis = lowered.scales.axis
    positions = axis.position(lowered.levels)
    borders = np.hstack([positions[0], (positions[:-1] + positions[1:]) / 2, positions[-1]])
    beginnings: list[float] = []
    choices: list[int] = []
    for node, row in enumerate(shares):
        position = borders[node]
        used = np.flatnonzero(row > _NEGLIGIBLE).tolist()
        for choice in last_choice_first(used, choices):
            if not choices or choice != choices[-1]:
                beginnings.append(position)
                choices.append(choice)
            position += row[choice] * (borders[node + 1] - borders[node])
    return axis.level(np.array(beginnings[1:])), choices


def last_choice_first(used: list[int], so_far: list[int]) -> list[int]:
    """Order a stretch's choices. Carrying on with the last one made saves a threshold."""
    if not so_far or so_far[-1] not in used:
        return used
    last = so_far[-1]
    return [last, *(choice for choice in used if choice != last)]
