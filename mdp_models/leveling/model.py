"""The budget leveling model of Fukuyama, Mizutani and Okumura."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration, markov_deterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.treatment import falling_costs, warn_of
from mdp_models.leveling.policy import BudgetRule, LevelingPolicy, ThetaRule, stock_counts

MOST_FACILITIES = 1_000_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelingModel(Model):
    """Identical facilities that deteriorate independently, and share one repair bill.

    Each period the count in every grade is seen. The worst grade is always repaired, and a policy
    says how many of each other grade to repair early.

    Attributes:
        facilities: How many there are.
        deterioration: How one of them moves through the grades in a period.
        repair_costs: The cost of repairing one, for each grade. Grade 1 is never repaired.
        repair_effect: The grade after repair, for each grade, if early repairs recover only in
            part. The worst grade always returns to grade 1.

    Example:
        >>> import infra_mdp as im
        >>> law = im.MarkovDeterioration([[0.9, 0.05, 0.05], [0, 0.85, 0.15], [0, 0, 1]])
        >>> model = im.LevelingModel(facilities=50, deterioration=law, repair_costs=[0, 1, 1])
        >>> round(im.evaluate(model, im.ThetaRule(0.5)).metrics["variance"], 4)
        1.5124
    """

    kind: ClassVar[str] = "leveling"
    family: ClassVar[str] = "leveling"

    facilities: int
    deterioration: MarkovDeterioration
    repair_costs: Any
    repair_effect: Sequence[int] | None = None
    recovery: Ints = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        grades = markov_deterioration(self.deterioration).grades
        costs = checks.vector("repair_costs", self.repair_costs, length=grades, at_least=0)
        facilities = checks.whole(
            "facilities", self.facilities, at_least=1, at_most=MOST_FACILITIES
        )
        self._settle(
            facilities=facilities,
            repair_costs=costs,
            recovery=_recovery(self.repair_effect, grades),
        )
        warn_of(self._cost_cautions())
        is_never_left = np.diag(self.deterioration.matrix)[1:-1] == 1  # for each middle grade
        if is_never_left.any():
            raise ModelError(
                say(
                    "{grade} is never left, so the long run would depend on the starting stock: "
                    "give it a chance of deteriorating, or make it the worst grade",
                    grade=self.deterioration.grade_name(int(is_never_left.argmax()) + 1),
                )
            )

    @property
    def grades(self) -> int:
        """The number of grades."""
        return self.deterioration.grades

    @property
    def reactive_shares(self) -> Floats:
        """The long-run share found in each grade when only the worst grade is repaired."""
        matrix = self.deterioration.matrix
        if matrix[0, 0] == 1:
            return matrix[0]
        # The expected periods begun in each grade, from one repair to the next.
        identity = np.eye(self.grades - 1)
        stays = np.linalg.solve(identity - matrix[:-1, :-1].T, identity[0])
        return stays @ matrix[:-1] / stays.sum()

    @property
    def reactive_bill(self) -> tuple[float, float]:
        """The mean and variance of a period's cost when only the worst grade is repaired."""
        # The count in the worst grade is binomial.
        share = float(self.reactive_shares[-1])
        cost = float(self.repair_costs[-1])
        mean = cost * self.facilities * share
        return mean, cost * mean * max(1 - share, 0)

    def cautions(self) -> tuple[str, ...]:
        return (*super().cautions(), *self._cost_cautions())

    def _cost_cautions(self) -> tuple[str, ...]:
        # An early repair may well cost more than a forced one: only a list typed backwards is odd.
        if self.repair_costs[0] <= self.repair_costs[-1]:
            return ()
        return tuple(falling_costs("repair_costs", self.repair_costs, self.deterioration.labels))

    def repairs(self, policy: Any, counts: ArrayLike, seed: int | None = None) -> Ints:
        """Return how many of each grade a policy repairs, given the count found in each grade.

        Where the policy mixes choices, one is drawn; ``seed`` makes the draw repeatable.
        """
        return self.fitted(policy).repairs(self.stock("counts", counts), seed)

    def stock(self, name: str, counts: ArrayLike) -> Ints:
        """Check a count for each grade that adds up to this model's facilities."""
        return stock_counts(name, counts, self.grades, self.facilities)

    def fitted(self, policy: Any) -> BudgetRule | LevelingPolicy:
        """Check that a policy suits this model, and return it in a form that needs no model."""
        policy = policy.policy if isinstance(policy, Result) else policy
        if not isinstance(policy, ThetaRule | BudgetRule | LevelingPolicy):
            raise ModelError(
                say(
                    "the leveling model takes ThetaRule(theta), or the policy of one of its "
                    "results, not a {kind}",
                    kind=type(policy).__name__,
                )
            )
        return policy.fitted(self)


def _recovery(effect: Sequence[int] | None, grades: int) -> Ints:
    """Return the paper's matrix Q: 1 where a repair takes a grade (row) to another (column)."""
    after = checks.vector(
        "repair_effect", [1] * grades if effect is None else effect, length=grades
    )
    for grade, each in enumerate(after, 1):
        worst_allowed = 1 if grade in (1, grades) else grade - 1
        name = say("repair_effect for grade {grade}", grade=grade)
        checks.whole(name, each, at_least=1, at_most=worst_allowed)
    return np.eye(grades, dtype=np.int64)[after.astype(int) - 1]
