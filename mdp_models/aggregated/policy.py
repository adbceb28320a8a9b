"""When to repair a subsystem, and when to convert the whole system."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks, counts
from mdp_models.core.arrays import frozen
from mdp_models.core.codec import saveable
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.notebook import ShownInNotebooks


@saveable("aggregated_policy")
@dataclass(frozen=True, eq=False)
class AggregatedPolicy(ShownInNotebooks):
    """Repair at ``critical_grade``, and convert with the chance that ``convert`` gives.

    ``convert`` is [economy][number in grade D][1 if a repair is due, else 0]. In a policy of the
    exact model it is [economy][index of the count vector].
    """

    critical_grade: int
    convert: Any

    def __post_init__(self) -> None:
        checks.whole("critical_grade", self.critical_grade, at_least=2)
        is_exact = getattr(self.convert, "ndim", None) == 2
        convert = checks.array("convert", self.convert, 2 if is_exact else 3)
        if not ((convert >= 0) & (convert <= 1)).all():
            raise ModelError(say("convert must hold chances from 0 to 1"))
        object.__setattr__(self, "convert", frozen(convert))

    def chance_of_converting(self, economy: int, by_grade: ArrayLike) -> float:
        """Decide for an economy and the number of subsystems in grades 1 to the critical one."""
        economy = checks.whole("economy", economy, at_least=1, at_most=len(self.convert))
        chances = self.convert[economy - 1]
        given = checks.vector("by_grade", by_grade, length=self.critical_grade, at_least=0)
        name = say("a count")
        held = np.array([checks.whole(name, count) for count in given])
        total = int(held.sum())

        is_exact = chances.ndim == 1
        expected_length = counts.vector_count(total, len(held)) if is_exact else total + 1
        if len(chances) != expected_length:
            raise ModelError(
                say_counted(
                    "this policy is not for a system of {count} subsystem",
                    "this policy is not for a system of {count} subsystems",
                    total,
                )
            )
        if is_exact:
            return float(chances[counts.rank(held)])
        in_d, due = held[-2:]
        return float(chances[in_d, min(due, 1)])
