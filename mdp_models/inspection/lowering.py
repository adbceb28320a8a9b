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

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.core.treatment import TreatmentTable
from mdp_models.inspection.schedule import KEEPING, Practice, Schedule, phases_of_next_looks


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
        allowed[KEEPING, -1] = False  # the worst grade is always treated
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

    next_phases = phases_of_next_looks(looks.phases, looks.waits, interval)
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
