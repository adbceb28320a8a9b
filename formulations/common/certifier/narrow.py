"""Elimination without subtraction for a long chain whose states have few neighbours.

It is the exact solver's elimination, run in floats. The occupation then comes from sums, products
and quotients of numbers that are not negative, so it is accurate however slowly the chain mixes.
"""

from functools import cached_property
from typing import Any

import numpy as np

from formulations.common.certifier.chain import Chain, Valuation
from formulations.common.certifier.elimination import overflow
from formulations.common.certifier.graph import closed_classes
from formulations.common.certifier.rational import RationalChain, RationalMDP
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from mdp_models.core.arrays import Floats
from mdp_models.core.sparse import SparseMDP

MOST_TRANSITIONS = 1_000_000  # Each is eliminated in Python, so this bounds the time.
_LEAST_SAFE = 1e-290  # Floats start to lose digits at 1e-308: this leaves room for all 16.


class _FloatMDP(RationalMDP):
    """The exact solver's MDP, holding floats. They do not grow, so it can be larger."""

    most_transitions = MOST_TRANSITIONS

    @staticmethod
    def numbers(values: Any) -> list[Any]:
        return np.asarray(values, dtype=float).tolist()


class NarrowChain(Chain):
    """A policy's chain, given also as ``alone``: the MDP whose one action is the policy's."""

    def __init__(self, mdp: SparseMDP, probabilities: Floats, alone: SparseMDP) -> None:
        super().__init__(mdp, probabilities)
        self.classes = closed_classes(alone.transitions)
        self._effort = Effort()
        in_floats = _FloatMDP(alone, Deadline(), self._effort)
        self._eliminated = RationalChain(in_floats, list(range(mdp.state_count)))
        self._lasting, self._passing = map(_finite, self._eliminated.flows)
        # An underflow would cut the chain in two, or lose its mass.
        true_class_count = self.classes.max() + 1 if mdp.is_average else 0
        is_whole = self._eliminated.class_count == true_class_count
        smallest = min(self._lasting.max(), self._eliminated.rarest_exit)
        if not (is_whole and smallest > _LEAST_SAFE):
            raise overflow()

    def valuation(self, costs: Floats, guess: Floats | None = None) -> Valuation:
        self._effort.exact_work = 0  # each valuation has the whole allowance of work
        values, gains = map(_finite, self._eliminated.valuation(self.expected(costs).tolist()))
        return Valuation(values, gains if self.mdp.is_average else None)

    @cached_property
    def occupation(self) -> Floats:
        return self._spread(self._lasting)

    @property
    def passage(self) -> Floats:
        return self._spread(self._passing)


def _finite(numbers: list[Any]) -> Floats:
    values = np.array(numbers, dtype=float)
    if not np.isfinite(values).all():
        raise overflow()
    return values
