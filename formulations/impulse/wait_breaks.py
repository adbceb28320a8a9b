"""Finds where a policy's wait, and so its cost to come, changes abruptly. Grids are cut there."""

from __future__ import annotations

import math

import numpy as np

from formulations.impulse.equations import Zones
from formulations.impulse.grid import Axis
from mdp_models.core.arrays import Floats
from mdp_models.impulse import ImpulsePolicy

FAR_APART = 1.3  # Waits in a greater ratio lie in different valleys of the cost.
_MOST_BREAKS = 4  # Each one adds pieces to every quadrature rule.
# A jump gets a panel of its own, this far either side along the axis. An inspection will hardly
# ever find a level within it, yet floats still tell its nodes apart when the grid is refined.
_AROUND_JUMP = np.array([-1e-6, 1e-6])


def wait_breaks(policy: ImpulsePolicy, zones: Zones, axis: Axis) -> Floats:
    """Return the levels at both ends of the sharpest changes, where the policy leaves the asset."""
    if len(policy.levels) < 2:
        return np.empty(0)
    # A row for each stretch between two of the policy's levels.
    ends = np.column_stack([policy.levels[:-1], policy.levels[1:]])
    middles = ends.mean(axis=1)
    finite_waits = np.minimum(policy.intervals, np.finfo(float).max)
    changes = np.abs(np.diff(np.log(finite_waits)))
    # Between a finite wait and an endless one, the policy jumps half way.
    is_endless = np.isinf(policy.intervals)
    is_jump = is_endless[:-1] != is_endless[1:]
    jump_positions = axis.position(middles[is_jump])
    ends[is_jump] = axis.level(jump_positions[:, None] + _AROUND_JUMP)
    is_left = zones.at(middles) == 0
    sharp = np.flatnonzero((changes > math.log(FAR_APART)) & is_left)
    sharpest = sharp[np.argsort(-changes[sharp])[:_MOST_BREAKS]]
    return np.unique(ends[sharpest])
