"""Lowers an inspection model to long-run average MDPs, one for each survey interval r.

A state is (phase u since the survey, grade i found). An action is a treatment a with the wait w
until the next look. Its cost is the look's plus the treatment's.

With a survey, each pair lasts w / r of a cycle, so the occupation counts uses in one cycle:

    life-cycle cost = sum x * exp(-rate * u) * cost / (1 - exp(-rate * r))

Without follow-ups that is the paper's sum of pi(i) V(i), as pi is stationary. With intervals by
grade there is no cycle, and the same figure is a ratio, the paper's again if every w is r:

    life-cycle cost = sum x * cost / sum x * (1 - exp(-rate * w))
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, translated
from mdp_models.core.outcome import Option
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.core.treatment import KEEP, REPAIR, TreatmentTable
from mdp_models.inspection.policy import Decision, InspectionPolicy

_KEEPING = 0  # the first action of a table of treatments
# How far from 1 a policy's shares in one state may sum: thirds typed to seven digits pass.
_SHARES_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Practice:
    """How assets deteriorate, what can be done to them, and what looking and waiting cost.

    ``risks_from`` names further measures: the share found in a grade (from 0) or worse.
    """

    law: MarkovDeterioration
    table: TreatmentTable
    inspection_cost: float
    follow_up_cost: float | None
    discount_rate: float
    risks_from: Mapping[str, int] = field(default_factory=dict)

    @property
    def first_grades_at_risk(self) -> dict[str, int]:
        """For each measure of risk, the best grade that it counts."""
        return {"risk": self.law.grades - 1, **self.risks_from}

    def chooses_waits(self, interval: int | None) -> bool:
        """Whether a policy decides when to look next, or must wait for the next survey."""
        return interval is None or self.follow_up_cost is not None


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule(Option):
    """One survey interval's MDP, with each pair's meaning. Grades count from 0 here.

    Every array is by [pair]. ``actions`` index the table of treatments, and ``spending`` is the
    cost of the look and the treatment. With intervals by grade, ``interval`` is None.
    """

    interval: int | None
    practice: Practice
    phases: Ints
    grades: Ints
    actions: Ints
    waits: Ints
    spending: Floats

    @property
    def table(self) -> TreatmentTable:
        return self.practice.table

    def policy(self, probabilities: Floats) -> InspectionPolicy:
        """Return the policy that uses each pair with the given probability."""
        decisions = (
            Decision(
                grade=int(self.grades[pair]) + 1,
                action=self.table.names[self.actions[pair]],
                share=float(probabilities[pair]),
                wait=int(self.waits[pair]),
                phase=int(self.phases[pair]),
            )
            for pair in np.flatnonzero(probabilities)
        )
        return InspectionPolicy(self.interval, tuple(decisions))

    def probabilities(self, policy: InspectionPolicy) -> Floats:
        """Return a policy's probability for each pair."""
        mdp = self.mdp
        probabilities = np.zeros(mdp.pair_count)
        for decision in policy.decisions:
            probabilities[self._pair(decision)] += decision.share
        totals = mdp.by_state(probabilities)

        # A policy need not cover a phase at which it never looks. Any action will do there.
        next_phases = _next_phases(self.phases, self.waits, self.interval)
        phases_looked_at = [0, *next_phases[probabilities > 0]]
        is_unused = (totals == 0) & ~np.isin(self.phases[mdp.first_pairs], phases_looked_at)
        self._check_sum_to_one(totals, is_unused)
        probabilities[mdp.first_pairs[is_unused]] = 1
        return probabilities / mdp.by_state(probabilities)[mdp.pair_states]

    def threshold_rules(self) -> Iterator[Ints]:
        """Yield each rule "one treatment from grade i on", without follow-ups."""
        waits = [self.interval] if self.interval else np.unique(self.waits).tolist()
        for wait in waits:
            for action in range(1, len(self.table.names)):
                for first in np.unique(self.grades[self.actions == action]):
                    yield self.threshold_rule(wait, action, int(first))

    def threshold_rule(self, wait: int, action: int, first: int) -> Ints:
        """Keep below grade ``first``. From there apply ``action``, or else the cheapest allowed.

        Returns each state's pair. Its next look comes ``wait`` periods after the survey.
        """
        wanted = np.where(self.grades < first, _KEEPING, action)
        looks_on_time = self.phases + self.waits == wait
        dearer_than_any = 2 * self.spending.max() + 1
        # In order of preference: the wanted action, any treatment by its cost, and keeping.
        rank = np.select(
            [~looks_on_time, self.actions == wanted, self.actions != _KEEPING],
            [np.inf, -1, self.spending],
            default=dearer_than_any,
        )
        return self.mdp.best_pairs(rank)

    def _check_sum_to_one(self, totals: Floats, is_unused: Bools) -> None:
        """Refuse a policy whose shares do not sum to 1 in a state that it uses."""
        is_wrong = ~is_unused & ~np.isclose(totals, 1, rtol=0, atol=_SHARES_TOLERANCE)
        if not is_wrong.any():
            return
        state = is_wrong.argmax()
        pair = self.mdp.first_pairs[state]
        raise ModelError(
            say(
                "the policy's shares for grade {grade} at phase {phase} sum to {total:g}, not 1",
                grade=self.grades[pair] + 1,
                phase=self.phases[pair],
                total=totals[state],
            )
        )

    def _pair(self, decision: Decision) -> int:
        """Return the pair that a decision stands for, or refuse one that the model lacks."""
        table = self.table
        if decision.action not in table.names:
            raise unknown_name(say("treatment in the policy"), decision.action, table.names)
        has_timing = (self.phases == decision.phase) & (self.waits == decision.wait)
        if not has_timing.any():
            raise ModelError(say("the policy looks again between surveys: give a follow_up_cost"))

        action = table.names.index(decision.action)
        grade = decision.grade - 1
        # A free treatment that changes nothing, such as a repair of the best grade, is keeping.
        does_nothing = table.effects[action, grade, grade] == 1 and not table.costs[action, grade]
        if does_nothing:
            action = _KEEPING
        matches = has_timing & (self.grades == grade) & (self.actions == action)
        if not matches.any():
            raise _not_allowed(decision, does_nothing)
        return int(matches.argmax())


def action_name(action: str) -> str:
    """Name an action for people. The user's own name for a treatment stays as it was typed."""
    return translated(action) if action in (KEEP, REPAIR) else action


def _not_allowed(decision: Decision, does_nothing: bool) -> ModelError:
    fields = {"action": action_name(decision.action), "grade": decision.grade}
    if does_nothing:
        return ModelError(
            say("the policy cannot {action} grade {grade}: the worst is always treated", **fields)
        )
    return ModelError(
        say("the policy cannot {action} grade {grade}: it does not apply there", **fields)
    )


def with_survey(practice: Practice, interval: int) -> Schedule:
    """Lower for a survey at one interval, with follow-ups if the model prices them."""
    if practice.follow_up_cost is None:
        return _schedule(practice, interval, [(0, interval)])
    timings = [
        (phase, wait) for phase in range(interval) for wait in range(interval - phase, 0, -1)
    ]
    return _schedule(practice, interval, timings)


def by_grade(practice: Practice, waits: Sequence[int]) -> Schedule:
    """Lower for intervals that depend on the grade found."""
    return _schedule(practice, None, [(0, wait) for wait in waits])


@dataclass(frozen=True, eq=False)
class _Looks:
    """What each pair of the MDP stands for: a look that finds a grade, and what follows it."""

    phases: Ints
    grades: Ints
    actions: Ints
    waits: Ints

    @classmethod
    def of(cls, table: TreatmentTable, timings: Sequence[tuple[int, int]]) -> _Looks:
        """Combine each (phase, wait) with each action that a grade allows, sorted by state."""
        allowed = table.allowed.copy()
        allowed[_KEEPING, -1] = False  # the worst grade is always treated
        grades_and_actions = np.argwhere(allowed.T).tolist()
        pairs = [
            (phase, grade, action, wait)
            for phase, wait in timings
            for grade, action in grades_and_actions
        ]
        pairs.sort(key=lambda pair: pair[:3])  # the waits stay in the order given
        return cls(*np.array(pairs).T)


def _schedule(
    practice: Practice, interval: int | None, timings: Sequence[tuple[int, int]]
) -> Schedule:
    """Build the MDP in which a look at some phase may be followed by some wait, as listed."""
    grade_count = practice.law.grades
    looks = _Looks.of(practice.table, timings)
    state_count = grade_count * (looks.phases.max() + 1)
    next_grades, time_in_worst = _until_next_look(practice, looks)

    next_phases = _next_phases(looks.phases, looks.waits, interval)
    pair, next_grade = np.nonzero(next_grades)
    next_state = next_phases[pair] * grade_count + next_grade
    entries = next_grades[pair, next_grade], (pair, next_state)

    look_costs = np.where(looks.phases == 0, practice.inspection_cost, practice.follow_up_cost or 0)
    spending = look_costs + practice.table.costs[looks.actions, looks.grades]
    first_found = practice.law.after(int(looks.waits.max()))[0]  # of a new asset, by [grade]
    action_labels, pair_actions = np.unique(
        _action_labels(practice, interval, looks), return_inverse=True
    )
    mdp = SparseMDP(
        pair_states=looks.phases * grade_count + looks.grades,
        pair_actions=pair_actions,
        transitions=sparse.csr_array(entries, shape=(len(spending), state_count)),
        discount=None,
        initial=np.pad(first_found, (0, state_count - grade_count)),
        measures=_measures(practice, interval, looks, spending, time_in_worst),
        objective="cost",
        state_labels=[_state_label(*divmod(state, grade_count)) for state in range(state_count)],
        action_labels=action_labels.tolist(),
    )
    return Schedule(
        mdp=mdp,
        settings={} if interval is None else {"interval": interval},
        interval=interval,
        practice=practice,
        phases=looks.phases,
        grades=looks.grades,
        actions=looks.actions,
        waits=looks.waits,
        spending=spending,
    )


def _next_phases(phases: Ints, waits: Ints, interval: int | None) -> Ints:
    """Return the phase of each pair's next look. Without a survey, every look is at phase 0."""
    return (phases + waits) % (interval or 1)


def _until_next_look(practice: Practice, looks: _Looks) -> tuple[Floats, Floats]:
    """Return the chances by [pair][grade] at the next look, and each pair's time in the worst."""
    treated = practice.table.effects[looks.actions, looks.grades]  # by [pair][grade after the work]
    next_grades = np.empty_like(treated)
    time_in_worst = np.empty(len(treated))
    for wait in np.unique(looks.waits).tolist():
        has_wait = looks.waits == wait
        next_grades[has_wait] = treated[has_wait] @ practice.law.after(wait)
        time_in_worst[has_wait] = treated[has_wait] @ practice.law.time_in_worst(wait)
    return next_grades, time_in_worst


def _measures(
    practice: Practice, interval: int | None, looks: _Looks, spending: Floats, time_in_worst: Floats
) -> dict[str, Measure]:
    """Return each measure as the module's docstring defines it: amounts over durations, by pair."""
    rate = practice.discount_rate
    waits = looks.waits
    risks = {
        name: (looks.grades >= first_grade).astype(float)
        for name, first_grade in practice.first_grades_at_risk.items()
    }
    per_period = {
        "time_in_worst": time_in_worst,
        "mean": spending,
        "inspections": np.ones(len(waits)),
    }
    if interval is None:
        measures = {"cost": Measure(spending, -np.expm1(-rate * waits))}
        for name, amounts in risks.items():
            measures[name] = Measure(amounts)  # a share of the looks
        for name, amounts in per_period.items():
            measures[name] = Measure(amounts, waits.astype(float))
        return measures

    life_cycle_costs = spending * np.exp(-rate * looks.phases) / -np.expm1(-rate * interval)
    per_cycle = {"cost": life_cycle_costs, **risks}
    for name, amounts in per_period.items():
        per_cycle[name] = amounts / interval
    return {name: Measure(amounts, waits / interval) for name, amounts in per_cycle.items()}


def _action_labels(practice: Practice, interval: int | None, looks: _Looks) -> list[str]:
    """Return each pair's action as the LP's index names it, with its wait if that is a choice."""
    names = [practice.table.names[action] for action in looks.actions]
    if not practice.chooses_waits(interval):
        return names
    with_waits = zip(names, looks.waits, strict=True)
    return [f"{name}, wait {wait}" for name, wait in with_waits]  # not translated


def _state_label(phase: int, grade: int) -> int | str:
    """Return a state as the LP's index names it."""
    return f"{grade + 1} at phase {phase}" if phase else grade + 1  # not translated
