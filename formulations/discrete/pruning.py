"""Leaves the states that are hardly ever reached out of a large discounted LP.

Simplex spends as long on a state of probability 1e-100 as on any other. The choice of states is
only a guess: the policy is completed, evaluated and certified on the whole problem.
"""

from __future__ import annotations

import numpy as np

from formulations.common.certifier.chain import chain_of
from formulations.common.certifier.goals import circling_pairs
from formulations.discrete.problem import Problem
from mdp_models.core.arrays import Bools

_WORTHWHILE_STATES = 2_000  # a rough size below which the whole LP is quick enough
_NEGLIGIBLE = 1e-13  # an occupation far below what HiGHS can tell from zero


def pruned(problem: Problem) -> tuple[Problem, Bools]:
    """Return the problem on its likely states, and which pairs it keeps."""
    mdp = problem.mdp
    all_pairs = np.ones(mdp.pair_count, dtype=bool)
    if mdp.is_average or mdp.state_count < _WORTHWHILE_STATES or mdp.initial.min() > _NEGLIGIBLE:
        return problem, all_pairs
    if mdp.is_undiscounted and circling_pairs(mdp, all_pairs).any():
        # A policy can stay for as long as it likes in a state, however rare.
        return problem, all_pairs
    # A policy that tries every action, and avoids those that end the process, roams furthest.
    lasting = 1 - mdp.durations + _NEGLIGIBLE
    roaming = chain_of(mdp, lasting / mdp.by_state(lasting)[mdp.pair_states])
    likely = mdp.by_state(roaming.occupation) > _NEGLIGIBLE
    if likely.all():
        return problem, all_pairs
    kept = likely[mdp.pair_states]
    return problem.over(mdp.within(kept), kept), kept
