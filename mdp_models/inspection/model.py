"""The inspection model, as users state it."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration, markov_deterioration
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import Limit, RiskLimit
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.ratings import grade_of_rating, rating_error_matrix
from mdp_models.core.result import Result
from mdp_models.core.treatment import Treatment, TreatmentTable, treatment_table
from mdp_models.inspection import lowering, presentation
from mdp_models.inspection.policy import InspectionPolicy, check_grade_count
from mdp_models.inspection.rated import Controller, RatedSurvey
from mdp_models.inspection.schedule import Practice, Schedule

# Grades under rating errors. A belief has a chance for each, so a grid covers more of them badly.
MOST_RATED = 16
# Each interval is an MDP of its own to solve. The cap also ends the reading of an endless iterator.
MOST_INTERVALS = 1_000
# In periods: over 270 years even in days, so anything longer is a slip.
LONGEST_INTERVAL = 100_000
# Over all intervals, whose MDPs are held at once. That is 40 MB for each copy of the chances.
MOST_TRANSITIONS = 5_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class InspectionModel(DiscreteModel):
    """Choose how often to inspect, and which grades to treat, at the least life-cycle cost.

    The worst grade is always treated when found.

    Attributes:
        deterioration: How grades change in one period.
        repair_costs: The cost of repairing each grade back to grade 1.
        inspection_cost: The cost of surveying one asset.
        discount_rate: Continuous, per period: 0.04 for 4%.
        intervals: The survey intervals to choose among, in whole periods.
        treatments: Other kinds of work, beside or in place of ``repair_costs``.
        follow_up_cost: The cost of a look between surveys. None allows no such look.
        intervals_by_grade: Hold no fixed survey: choose the next look from the grade found.
        rating_errors: The chance of each rating, by [true grade][rating], such as
            ``fit.rating_errors``. Actions then follow the ratings, and costs and risk the truth.

    Measures:
        ``cost`` (life-cycle), ``risk`` (the share found in the worst grade), ``time_in_worst``
        (the share of time spent there), and per period ``mean`` (cost) and ``inspections``.

    Example:
        >>> import infra_mdp as im
        >>> model = im.InspectionModel(
        ...     deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.15]),
        ...     repair_costs=[0, 180, 200, 520], inspection_cost=3, discount_rate=0.04,
        ... )
        >>> im.solve(model, im.RiskLimit(0.02)).policy.repair_from
        3
    """

    kind: ClassVar[str] = "inspection"
    frontier_measure: ClassVar[str | None] = "risk"
    captions = presentation.CAPTIONS

    deterioration: MarkovDeterioration
    repair_costs: ArrayLike | None = None
    inspection_cost: float
    discount_rate: float
    intervals: Iterable[int] = range(1, 11)
    treatments: Sequence[Treatment] = ()
    follow_up_cost: float | None = None
    intervals_by_grade: bool = False
    rating_errors: ArrayLike | None = None
    actions: TreatmentTable = field(init=False, repr=False)
    practice: Practice = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        grades = markov_deterioration(self.deterioration).grades
        treatments = checks.items("treatments", self.treatments)
        self._settle(
            treatments=treatments,
            actions=treatment_table(self.deterioration.labels, self.repair_costs, treatments),
            inspection_cost=checks.number("inspection_cost", self.inspection_cost, at_least=0),
            discount_rate=checks.discount_rate(self.discount_rate),
            intervals=_intervals(self.intervals),
            intervals_by_grade=checks.flag("intervals_by_grade", self.intervals_by_grade),
        )
        treats_worst = self.actions.allowed[1:, -1]  # by [action], but for keeping
        if not treats_worst.any():
            raise ModelError(
                say("the worst grade, {grade}, needs a treatment that improves it", grade=grades)
            )
        if self.follow_up_cost is not None:
            checks.number("follow_up_cost", self.follow_up_cost, at_least=0)
            if self.intervals_by_grade:
                raise ModelError(
                    say("intervals_by_grade has no survey to follow up: drop one of the two")
                )
        self._check_size(self.intervals)
        if self.rating_errors is not None:
            self._settle(rating_errors=rating_error_matrix(self.rating_errors, grades))
        if self.solver_family == "noisy":
            self._check_noisy()
        practice = Practice(
            law=self.deterioration,
            table=self.actions,
            inspection_cost=self.inspection_cost,
            follow_up_cost=self.follow_up_cost,
            discount_rate=self.discount_rate,
        )
        self._settle(practice=practice)

    @property
    def solver_family(self) -> str:
        if self.rating_errors is None:
            return self.family
        is_exact = np.array_equal(self.rating_errors, np.eye(self.deterioration.grades))
        return "exactly_rated" if is_exact else "noisy"

    def surveys(self, intervals: Iterable[int] | None = None) -> list[RatedSurvey]:
        """Return each survey interval, as it is under the rating errors."""
        errors = np.asarray(self.rating_errors)
        chosen = self.intervals if intervals is None else intervals
        return [RatedSurvey.of(self.practice, errors, interval) for interval in chosen]

    def with_exact_ratings(self) -> InspectionModel:
        """Return the same model without its rating errors."""
        exact = copy.copy(self)
        exact._settle(rating_errors=None)
        return exact

    def threshold_policy(
        self, interval: int, repair_from: int, treatment: str | None = None
    ) -> InspectionPolicy:
        """Return the rule "survey every ``interval`` periods, and treat from this grade on"."""
        names = self.actions.names
        if treatment is not None and treatment not in names[1:]:
            raise unknown_name(say("treatment"), treatment, names[1:])
        first = checks.whole(
            "repair_from", repair_from, at_least=1, at_most=self.deterioration.grades
        )
        (interval,) = _intervals([interval])
        schedule = lowering.with_survey(replace(self.practice, follow_up_cost=None), interval)
        action = names.index(treatment or names[1])
        pairs = schedule.threshold_rule(interval, action, first - 1)
        return schedule.policy(schedule.mdp.certain(pairs))

    def lower(self) -> Sequence[Option]:
        if self.intervals_by_grade:
            return [lowering.by_grade(self.practice, tuple(self.intervals))]
        return [lowering.with_survey(self.practice, interval) for interval in self.intervals]

    def lower_policy(self, policy: Any) -> tuple[Option, Floats]:
        if self.solver_family == "noisy":
            controller = Controller.of_policy(policy, self.deterioration.grades)
            (survey,) = self.surveys(_intervals([policy.interval]))
            return survey.chain(controller)
        if not isinstance(policy, InspectionPolicy):
            raise ModelError(
                say(
                    "the policy must be an InspectionPolicy, such as result.policy or "
                    "model.threshold_policy(interval, repair_from), not a {given_type}",
                    given_type=type(policy).__name__,
                )
            )
        check_grade_count(policy.grades, self.deterioration.grades)
        if policy.interval is None:
            own_waits = {decision.wait for decision in policy.decisions}
            waits = _intervals([*self.intervals, *own_waits])
            schedule = lowering.by_grade(self.practice, waits)
        else:
            self._check_size(_intervals([policy.interval]))
            schedule = lowering.with_survey(self.practice, policy.interval)
        return schedule, schedule.probabilities(policy)

    def lift(self, solution: Solution) -> Result:
        return presentation.lift(self, solution)

    def threshold_rules(self, option: Option) -> Iterable[Ints]:
        return cast(Schedule, option).threshold_rules()

    def simpler(self) -> InspectionModel | None:
        if self.follow_up_cost is None and not self.intervals_by_grade:
            return None
        plain = copy.copy(self)
        practice = replace(self.practice, follow_up_cost=None)
        plain._settle(follow_up_cost=None, intervals_by_grade=False, practice=practice)
        return plain

    def for_limits(self, limits: Sequence[Limit]) -> Self:
        labels = self.deterioration.labels
        risks_from = {
            limit.measure: grade_of_rating(labels, limit.from_rating, "from_rating")
            for limit in limits
            if isinstance(limit, RiskLimit) and limit.from_rating is not None and not limit.weight
        }
        with_risks = copy.copy(self)
        with_risks._settle(practice=replace(self.practice, risks_from=risks_from))
        return with_risks

    def cautions(self) -> tuple[str, ...]:
        return (*super().cautions(), *self.actions.cautions)

    def _check_noisy(self) -> None:
        """Refuse what the solvers for rating errors cannot take."""
        if self.treatments or self.follow_up_cost is not None or self.intervals_by_grade:
            raise ModelError(
                say(
                    "rating_errors works with repair_costs and a fixed survey, not with "
                    "treatments, follow_up_cost or intervals_by_grade: drop those, or the rating "
                    "errors (in a case, write rating_errors = false)"
                )
            )
        grades = self.deterioration.grades
        checks.size(say("the grades under rating_errors"), grades, MOST_RATED, say("merge some"))
        if not np.asarray(self.rating_errors)[-1, -1]:
            raise ModelError(
                say("rating_errors must give the worst grade some chance of its own rating")
            )
        chances_of_staying = np.diag(self.deterioration.matrix)
        if chances_of_staying[:-1].max() == 1:
            raise ModelError(
                say("with rating_errors, every grade but the worst must be left in time")
            )

    def _check_size(self, intervals: Iterable[int]) -> None:
        """Refuse intervals whose MDPs would be too large. A timing is a phase with a wait."""
        if self.follow_up_cost is None:
            timings = len(list(intervals))
        else:
            timings = sum(interval * (interval + 1) // 2 for interval in intervals)
        pairs = timings * int(self.actions.allowed.sum())
        checks.size(
            say("the number of transitions"),
            pairs * self.deterioration.grades,
            MOST_TRANSITIONS,
            say("offer fewer or shorter intervals, or merge grades"),
        )


def _intervals(given: Any) -> tuple[int, ...]:
    """Check some intervals, and return them in order, each once."""
    if isinstance(given, Iterable) and not isinstance(given, str | dict):
        given = tuple(itertools.islice(given, MOST_INTERVALS + 1))  # it may never end
    intervals = checks.items("intervals", given)
    if not 0 < len(intervals) <= MOST_INTERVALS:
        raise ModelError(
            say("intervals must list from 1 to {most:,} whole numbers", most=MOST_INTERVALS)
        )
    name = say("an interval")
    checked = {checks.whole(name, each, at_least=1, at_most=LONGEST_INTERVAL) for each in intervals}
    return tuple(sorted(checked))
