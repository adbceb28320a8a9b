"""One survey interval's MDP with what each pair means, and the way between pairs and a policy."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, translated
from mdp_models.core.outcome import Option
from mdp_models.core.treatment import KEEP, REPAIR, TreatmentTable
from mdp_models.inspection.policy import Decision, InspectionPolicy

KEEPING = 0  # the first action of a table of treatments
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
        next_phases = phases_of_next_looks(self.phases, self.waits, self.interval)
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
        wanted = np.where(self.grades < first, KEEPING, action)
        looks_on_time = self.phases + self.waits == wait
        dearer_than_any = 2 * self.spending.max() + 1
        # In order of preference: the wanted action, any treatment by its cost, and keeping.
        rank = np.select(
            [~looks_on_time, self.actions == wanted, self.actions != KEEPING],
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
            action = KEEPING
        matches = has_timing & (self.grades == grade) & (self.actions == action)
        if not matches.any():
            raise _not_allowed(decision, does_nothing)
        return int(matches.argmax())


def phases_of_next_looks(phases: Ints, waits: Ints, interval: int | None) -> Ints:
    """Return the phase of each pair's next look. Without a survey, every look is at phase 0."""
    return (phases + waits) % (interval or 1)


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
