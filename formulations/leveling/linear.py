"""What the exact methods have in common: each minimises weights @ levels under linear rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.leveling.chain import RepairChooser
from formulations.leveling.measures import MEAN, SQUARE, Measures, Rows
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.notes import Note

# What rounding may leave in T h - h, as a share of the values' range: some fifty float epsilons.
_ROUNDING = 1e-14
# Values that range wider than this excuse no more, so rounding never excuses a gap above 1e-6.
_WIDEST_RANGE = 1e8

RuleFlows: TypeAlias = list[tuple[Ints, Floats]]
"""An occupation: rules, each with how often it is applied after each remainder."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum:
    """The answer to one linear problem.

    Attributes:
        plan: The best occupation.
        levels: Its measures.
        objective: The weights that were minimised.
        bound: What no occupation within the rows can beat.
        prices: The cost of a unit of excess over each row.
        weights: The objective with the rows priced in.
        values: Optimal relative values of the remainders for ``weights``.
    """

    plan: RuleFlows
    levels: Floats
    objective: Floats
    bound: float
    prices: Floats
    weights: Floats
    values: Floats

    @property
    def mean(self) -> float:
        return float(self.levels[MEAN])

    @property
    def square(self) -> float:
        return float(self.levels[SQUARE])

    @property
    def variance(self) -> float:
        return self.square - self.mean**2

    @property
    def gap(self) -> float:
        return max(float(self.objective @ self.levels) - self.bound, 0.0)


class LinearSolver(ABC):
    """Solves a run of linear problems on one model, each from where the last one ended."""

    def __init__(self, measures: Measures, deadline: Deadline) -> None:
        self.measures = measures
        self.deadline = deadline
        self.effort = Effort()
        self.fallback_notes: list[Note] = []  # filled if another method had to take over
        self.chooser = RepairChooser(measures.space)
        self.values = np.zeros(len(measures.space.middles))

    @abstractmethod
    def minimize(self, objective: Floats, rows: Rows) -> Optimum | None:
        """Return the optimum, or None if no policy meets the rows."""


def blend(plans: Iterable[RuleFlows], shares: Iterable[float]) -> RuleFlows:
    """Return the occupation that is a weighted mean of others."""
    pairs = zip(plans, shares, strict=True)
    return [(rule, share * flow) for plan, share in pairs if share > 0 for rule, flow in plan]


def is_settled(gap: float, gain: float, values: Floats, tolerance: float) -> bool:
    """Whether a gap is within a tolerance, or lost in the rounding of the values behind it."""
    rounding = _ROUNDING * min(float(np.ptp(values)), _WIDEST_RANGE)
    return gap <= tolerance * (1 + abs(gain)) + rounding
