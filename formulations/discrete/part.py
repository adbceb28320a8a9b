"""Cuts a problem down to some of its pairs, and carries a policy back to the whole.

Without a discount the solvers need more: every state must be able to end surely, and every cycle
must be one that can be reached. The graph says which pairs are left.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formulations.common.certifier import goals
from formulations.discrete.problem import Problem
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.sparse import SparseMDP


@dataclass(frozen=True, eq=False)
class Part:
    """The ``kept`` pairs of an MDP, with their states. No kept pair leads to any other state."""

    whole: SparseMDP
    kept: Bools

    @classmethod
    def among(cls, mdp: SparseMDP, allowed: Bools) -> Part | None:
        """Return what is of use among the allowed pairs, or None if they are not sure to end."""
        if not mdp.is_undiscounted:
            return cls(mdp, allowed)
        safe = goals.safe_pairs(mdp, allowed)
        if mdp.initial[~mdp.has_any(safe)].any():
            return None
        # Pairs that the start never leads to do harm only if flow could circle among them.
        unreached = safe & ~goals.visited(mdp, safe)[mdp.pair_states]
        if unreached.any() and goals.circling_pairs(mdp, unreached).any():
            return cls(mdp, safe & ~unreached)
        return cls(mdp, safe)

    @classmethod
    def of(cls, mdp: SparseMDP) -> Part:
        """Return what is of use in a whole MDP. Refuse one in which no policy is sure to end."""
        part = cls.among(mdp, allowed=np.ones(mdp.pair_count, dtype=bool))
        if part is None:
            raise goals.no_sure_end(mdp)
        return part

    @cached_property
    def mdp(self) -> SparseMDP:
        return self.whole.within(self.kept)

    def narrowed(self, problem: Problem) -> Problem:
        """Return a problem over the whole as one over this part."""
        return problem.over(self.mdp, self.kept)

    def whole_pairs(self, pairs: Ints, elsewhere: Ints) -> Ints:
        """Return a deterministic policy for the whole, which acts as ``elsewhere`` outside."""
        chosen = np.flatnonzero(self.kept)[pairs]
        whole = elsewhere.copy()
        whole[self.whole.pair_states[chosen]] = chosen
        return whole

    def whole_probabilities(self, probabilities: Floats, elsewhere: Ints) -> Floats:
        """Do as :meth:`whole_pairs` does, for a policy that may mix."""
        is_outside = ~self.whole.has_any(self.kept)
        whole = self.whole.certain(elsewhere[is_outside])
        whole[self.kept] = probabilities
        return whole


def default_pairs(mdp: SparseMDP) -> Ints:
    """Return a policy for states outside a part: one that is sure to end wherever any is."""
    if not mdp.is_undiscounted:
        return mdp.first_pairs
    return goals.way_to_end(mdp, goals.safe_pairs(mdp, np.ones(mdp.pair_count, dtype=bool)))
