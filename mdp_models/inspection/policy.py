"""An inspection policy: for each grade found, what to do and when to look again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mdp_models.core import checks
from mdp_models.core.codec import saveable
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.notebook import ShownInNotebooks
from mdp_models.core.ratings import grade_of_rating
from mdp_models.core.treatment import KEEP, REPAIR


@saveable("inspection_decision")
@dataclass(frozen=True)
class Decision:
    """Of the assets found in ``grade``, this ``share`` gets ``action``, and a look after ``wait``.

    ``phase`` is the time since the last survey: 0 at a survey, and more at a follow-up.
    """

    grade: int
    action: str
    share: float
    wait: int
    phase: int = 0


@saveable("inspection_policy")
@dataclass(frozen=True)
class InspectionPolicy(ShownInNotebooks):
    """The survey interval (None if it depends on the grade found), and every decision."""

    interval: int | None
    decisions: tuple[Decision, ...]

    @classmethod
    def from_shares(
        cls, interval: int, repair_shares: Sequence[float], treatment: str = REPAIR
    ) -> InspectionPolicy:
        """Survey every ``interval`` periods, and treat the given share of each grade."""
        interval = checks.whole("interval", interval, at_least=1)
        decisions = []
        for grade, given in enumerate(checks.items("repair_shares", repair_shares), 1):
            treated = checks.share(say("the repair share of grade {grade}", grade=grade), given)
            if treated < 1:
                decisions.append(Decision(grade, KEEP, 1 - treated, interval))
            if treated > 0:
                decisions.append(Decision(grade, treatment, treated, interval))
        return cls(interval, tuple(decisions))

    def decide(self, grade: int, phase: int = 0) -> tuple[Decision, ...]:
        """Return what to do with the assets found in a grade."""
        grade = checks.whole("grade", grade, at_least=1, at_most=self.grades)
        return tuple(each for each in self.decisions if (each.grade, each.phase) == (grade, phase))

    @property
    def grades(self) -> int:
        """The number of grades."""
        return max((decision.grade for decision in self.decisions), default=0)

    @property
    def repair_shares(self) -> tuple[float, ...]:
        """The share of each grade that a survey sends for any treatment."""
        return tuple(
            sum((each.share for each in self.decide(grade) if each.action != KEEP), 0.0)
            for grade in range(1, self.grades + 1)
        )

    @property
    def repair_from(self) -> int:
        """The best grade from which a survey sends every asset for treatment."""
        at_survey = [each for each in self.decisions if not each.phase]
        kept_grades = [each.grade for each in at_survey if each.action == KEEP]
        return max(kept_grades, default=0) + 1


@saveable("history_policy")
@dataclass(frozen=True, repr=False)
class HistoryPolicy(ShownInNotebooks):
    """A controller that remembers an asset's ratings since its last repair, in one of its nodes.

    Attributes:
        interval: The periods between surveys.
        labels: The ratings, best first.
        repair_chances: For each node, the share of its assets to repair.
        first: The node after each rating, at the first survey of a new or repaired asset.
        following: The node after each rating, by [node][rating], if the asset was left.
    """

    interval: int
    labels: tuple[str, ...]
    repair_chances: tuple[float, ...]
    first: tuple[int, ...]
    following: tuple[tuple[int, ...], ...]

    def decide(self, ratings: Sequence[int | str]) -> dict[str, float]:
        """Return the share that gets each action, after the ratings since the last repair."""
        node = None
        for rating in checks.items("ratings", ratings):
            next_nodes = self.first if node is None else self.following[node]
            node = next_nodes[grade_of_rating(self.labels, rating, "ratings")]
        if node is None:
            raise ModelError(
                say("give the ratings since the last repair, oldest first: at least one")
            )
        shares = {KEEP: 1 - self.repair_chances[node], REPAIR: self.repair_chances[node]}
        return {action: share for action, share in shares.items() if share}

    def __repr__(self) -> str:
        return f"<HistoryPolicy: {len(self.repair_chances)} nodes, interval {self.interval}>"


def check_grade_count(in_policy: int, in_model: int) -> None:
    """Refuse a policy that was made for another number of grades."""
    if in_policy != in_model:
        raise ModelError(
            say_counted(
                "the policy has {count} grade, not {expected}",
                "the policy has {count} grades, not {expected}",
                in_policy,
                expected=in_model,
            )
        )
