"""The aggregated asset management model, as users state it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.aggregated import conditions, lowering, presentation
from mdp_models.aggregated.policy import AggregatedPolicy
from mdp_models.core import checks, counts
from mdp_models.core.arrays import Floats
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.result import Result

# Each grade can be the critical one, with an MDP of its own to solve.
MOST_GRADES = 50
# Caps on one MDP, for memory: so many transitions take 360 MB as a sparse matrix.
MOST_STATES = 2_000_000
MOST_TRANSITIONS = 30_000_000
# The exact model's matrix is not banded, so its factors fill in, and it must be far smaller.
MOST_EXACT_STATES = 100_000
MOST_EXACT_SUBSYSTEMS = 300
# A chance of a change that passes a whole number only by rounding calls for no further step.
_ROUNDING = 1e-12
# So many squarings make 2^64 periods, which outlasts any move too rare to show beside 1 in a float.
_SQUARINGS = 64


@dataclass(frozen=True)
class _BusiestPeriod:
    """The greatest chance of a change in one period, with the number in grade D at which it is."""

    critical_grade: int
    chance: float
    in_d: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AggregatedModel(DiscreteModel):
    """Choose the grade at which subsystems are repaired, and when to convert the whole system.

    Attributes:
        subsystems: How many like subsystems the system has.
        step_probabilities: The chance of dropping one grade in a period, from each but the worst.
        repair_costs: The cost of repairing one subsystem, for each grade.
        benefits: What a period of operation earns in each economy.
        economy: The economy's transition matrix.
        discount_factor: Per period. It may be 1 if operating for ever would lose money.
        conversion_value: What converting the system earns, once.
        critical_grades: The grades at which repairs may be made; by default all from 2.
        exact: Keep the count in every grade, in place of the paper's approximation.
        substeps: Cut each period into this many steps, as a large system needs; "auto" takes the
            fewest that will do. You give and get figures by your own period.

    Measures, each discounted:
        ``value``, ``benefit``, ``repair_spending``, ``operating_periods``, and ``risk`` (the share
        of time that a subsystem spends in the worst grade; not with a discount factor of 1).

    Example:
        >>> import infra_mdp as im
        >>> model = im.AggregatedModel(
        ...     subsystems=8, step_probabilities=[0.01, 0.015, 0.02], repair_costs=[0, 40, 70, 95],
        ...     benefits=[9], economy=[[1]], discount_factor=0.98, conversion_value=220,
        ... )
        >>> im.solve(model).headline
        'Repair each subsystem when it reaches grade 4.'
    """

    kind: ClassVar[str] = "aggregated"
    frontier_measure: ClassVar[str | None] = "repair_spending"
    captions = presentation.CAPTIONS

    subsystems: int
    step_probabilities: ArrayLike
    repair_costs: ArrayLike
    benefits: ArrayLike
    economy: ArrayLike
    discount_factor: float
    conversion_value: float
    critical_grades: Iterable[int] | None = None
    exact: bool = False
    time_unit: str = "period"
    substeps: int | str = 1
    economy_shares: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        steps = checks.vector("step_probabilities", self.step_probabilities, above=0)
        for grade, step in enumerate(steps, 1):
            checks.share(say("the step probability of grade {grade}", grade=grade), step)
        grades = checks.whole(
            say("the number of grades"), len(steps) + 1, at_least=2, at_most=MOST_GRADES
        )
        economy = checks.transition_matrix("economy", self.economy, each=term("economy"))
        self._settle(
            subsystems=checks.whole("subsystems", self.subsystems, at_least=1),
            step_probabilities=steps,
            repair_costs=checks.vector(
                "repair_costs", self.repair_costs, length=grades, at_least=0
            ),
            benefits=checks.vector(
                "benefits", self.benefits, length=len(economy), each=term("economy")
            ),
            economy=economy,
            economy_shares=_stationary(economy),
            discount_factor=checks.discount_factor(self.discount_factor, may_be_one=True),
            conversion_value=checks.number("conversion_value", self.conversion_value),
            exact=checks.flag("exact", self.exact),
        )
        if self.critical_grades is not None:
            self._settle(critical_grades=checks.items("critical_grades", self.critical_grades))
        if not self._candidates():
            raise ModelError(say("critical_grades is empty: name some, or leave it out"))
        if not self.exact:
            self._check_period()
        for grade in self._candidates():
            self._check_size(grade)

    def lower(self) -> Sequence[Option]:
        return [lowering.lower(self._system(), grade) for grade in self._candidates()]

    def lower_policy(self, policy: Any) -> tuple[Option, Floats]:
        if not isinstance(policy, AggregatedPolicy):
            raise ModelError(
                say(
                    "the policy must be an AggregatedPolicy, not a {given_type}",
                    given_type=type(policy).__name__,
                )
            )
        checked = replace(self, critical_grades=[policy.critical_grade], substeps=self._steps())
        option = lowering.lower(checked._system(), policy.critical_grade)
        return option, option.probabilities(policy)

    def lift(self, solution: Solution) -> Result:
        return presentation.lift(self, solution)

    def simpler(self) -> AggregatedModel | None:
        """The exact model is shown beside its approximation, if the period allows that."""
        if not self.exact or self._steps() < self._steps_needed():
            return None
        return replace(self, exact=False)

    def _candidates(self) -> list[int]:
        """Return the critical grades to choose among, in order."""
        worst = np.size(self.repair_costs)
        given = range(2, worst + 1) if self.critical_grades is None else self.critical_grades
        name = say("a critical grade")
        return sorted({checks.whole(name, grade, at_least=2, at_most=worst) for grade in given})

    def _busiest_periods(self) -> list[_BusiestPeriod]:
        """Return the busiest period of the approximation at each critical grade."""
        steps = np.asarray(self.step_probabilities)
        periods = []
        for grade in self._candidates():
            chance, in_d = conditions.busiest_period(steps[: grade - 1], self.subsystems)
            periods.append(_BusiestPeriod(grade, chance, in_d))
        return periods

    def _steps_needed(self) -> int:
        """Return the fewest steps a period in which no chance of a change passes 1."""
        greatest_chance = max(period.chance for period in self._busiest_periods())
        return max(math.ceil(greatest_chance - _ROUNDING), 1)

    def _steps(self) -> int:
        """Return the steps into which a period is cut."""
        if self.substeps == "auto":
            return self._steps_needed()
        return checks.whole("substeps", self.substeps, at_least=1, at_most=MOST_STATES)

    def _system(self) -> lowering.System:
        """Return the model's numbers, for one step."""
        by_period = lowering.System(
            subsystems=self.subsystems,
            step_probabilities=np.asarray(self.step_probabilities),
            repair_costs=np.asarray(self.repair_costs),
            benefits=np.asarray(self.benefits),
            economy=np.asarray(self.economy),
            economy_shares=self.economy_shares,
            discount_factor=self.discount_factor,
            conversion_value=self.conversion_value,
            exact=self.exact,
        )
        return by_period.shortened(self._steps())

    def _check_period(self) -> None:
        """Refuse steps so long that the approximation's one change a step cannot keep up."""
        steps = self._steps()
        needed = self._steps_needed()
        if steps >= needed:
            return
        too_busy = next(period for period in self._busiest_periods() if period.chance > steps)
        raise ModelError(
            say_counted(
                "the period is too long for the approximation: at critical grade {grade}, with "
                "{count} subsystem in grade D, the probability of a change is {chance:.4g}, above "
                '1. Make the period {steps} times shorter with substeps={steps} (or "auto"), '
                "which rescales your figures for you; or pass exact=True",
                "the period is too long for the approximation: at critical grade {grade}, with "
                "{count} subsystems in grade D, the probability of a change is {chance:.4g}, above "
                '1. Make the period {steps} times shorter with substeps={steps} (or "auto"), '
                "which rescales your figures for you; or pass exact=True",
                too_busy.in_d,
                grade=too_busy.critical_grade,
                chance=too_busy.chance,
                steps=needed,
            )
        )

    def _check_size(self, grade: int) -> None:
        """Refuse a critical grade whose MDP would be too large, before it is built."""
        count = self.subsystems
        if self.exact:
            remedy = say("pass exact=False, or lower critical_grades")
            checks.size(say("the exact model's subsystems"), count, MOST_EXACT_SUBSYSTEMS, remedy)
            most_states = MOST_EXACT_STATES
            condition_count = counts.vector_count(count, grade)
            moves = counts.vector_count(count, 2 * (grade - 1))  # each subsystem stays or drops
        else:
            remedy = say("group subsystems, or use fewer economies")
            most_states = MOST_STATES
            condition_count = 2 * count + 1
            moves = 3 * count  # one enters D, one leaves it, or none moves
        states = condition_count * np.size(self.benefits)
        transitions = moves * int(np.count_nonzero(self.economy))
        checks.size(say("the number of states"), states, most_states, remedy)
        checks.size(say("the number of transitions"), transitions, MOST_TRANSITIONS, remedy)


def _stationary(economy: Floats) -> Floats:
    """Return the economy's long-run law; if it has several, the one reached from an even start."""
    # Staying put half of the time keeps the long-run law, and stops a cycle from going round.
    moves = (np.eye(len(economy)) + economy) / 2
    for _ in range(_SQUARINGS):
        moves = moves @ moves
        moves /= moves.sum(axis=1, keepdims=True)  # or rounding would grow with each squaring
    return moves.mean(axis=0)
