"""Surveys whose ratings have errors, in numbers.

The action follows the ratings. The true grade sets the cost of a repair, and the risk. A policy is
a controller, and a rule on the latest rating is the one whose nodes are the ratings. Together with
the true grade, a controller's node is a Markov chain, which the usual solvers evaluate exactly.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.outcome import Option
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.core.treatment import KEEP, REPAIR
from mdp_models.inspection.policy import HistoryPolicy, InspectionPolicy, check_grade_count
from mdp_models.inspection.schedule import Practice

KEPT, REPAIRED = range(2)  # the two actions, as they index an array


@dataclass(frozen=True, eq=False)
class Controller:
    """A :class:`HistoryPolicy` as arrays.

    Attributes:
        repairs: The share of assets to repair, by [node].
        first: The node after the first survey since a repair, by [rating].
        following: The next node of an asset that is kept, by [node][rating].
    """

    repairs: Floats
    first: Ints
    following: Ints

    @classmethod
    def of_rule(cls, shares: Floats) -> Controller:
        """Return the controller that repairs a given share of each latest rating."""
        ratings = np.arange(len(shares))
        return cls(np.asarray(shares), first=ratings, following=np.tile(ratings, (len(shares), 1)))

    @classmethod
    def of_policy(cls, policy: Any, grades: int) -> Controller:
        """Check a user's policy."""
        if isinstance(policy, HistoryPolicy):
            found = cls(
                np.array(policy.repair_chances), np.array(policy.first), np.array(policy.following)
            )
        elif isinstance(policy, InspectionPolicy):
            _check_only_repairs(policy)
            found = cls.of_rule(np.array(policy.repair_shares))
        else:
            raise ModelError(
                say(
                    "the policy must be an InspectionPolicy or a HistoryPolicy, such as "
                    "result.policy, not a {given_type}",
                    given_type=type(policy).__name__,
                )
            )
        check_grade_count(len(found.first), grades)
        after_worst_rating = [found.first[-1], *found.following[:, -1]]
        if found.repairs[after_worst_rating].min() < 1:
            raise ModelError(say("the policy must always repair the worst rating"))
        return found

    def policy(self, interval: int, labels: tuple[str, ...]) -> HistoryPolicy:
        """Return the controller as users see it."""
        return HistoryPolicy(
            interval,
            labels,
            repair_chances=tuple(self.repairs.tolist()),
            first=tuple(self.first.tolist()),
            following=tuple(tuple(row) for row in self.following.tolist()),
        )


def _check_only_repairs(policy: InspectionPolicy) -> None:
    for decision in policy.decisions:
        if decision.action not in (KEEP, REPAIR) or decision.wait != policy.interval:
            raise ModelError(say("with rating_errors, a policy has one interval and only repairs"))


@dataclass(frozen=True, eq=False)
class RatedSurvey:
    """One survey interval.

    Attributes:
        moves: The true grade's transition matrix from one survey to the next.
        errors: The chance of each rating, by [true grade][rating].
        measures: Each one's amount at a survey, by [true grade][kept or repaired].
    """

    interval: int
    moves: Floats
    errors: Floats
    measures: Mapping[str, Floats]

    @classmethod
    def of(cls, practice: Practice, errors: Floats, interval: int) -> RatedSurvey:
        """Price a survey as the model with exact ratings does."""
        law = practice.law
        spending = practice.inspection_cost + practice.table.costs.T
        measures = {"cost": spending / -np.expm1(-practice.discount_rate * interval)}
        for name, first_grade in practice.first_grades_at_risk.items():
            is_at_risk = np.arange(law.grades) >= first_grade  # as found, whatever is then done
            measures[name] = np.column_stack([is_at_risk, is_at_risk]).astype(float)
        in_worst_if_kept = law.time_in_worst(interval) / interval
        in_worst_if_repaired = np.full(law.grades, in_worst_if_kept[0])
        measures["time_in_worst"] = np.column_stack([in_worst_if_kept, in_worst_if_repaired])
        measures["mean"] = spending / interval
        measures["inspections"] = np.full(spending.shape, 1 / interval)
        return cls(interval, law.after(interval), errors, measures)

    @property
    def grade_count(self) -> int:
        """The number of true grades, which is also that of the ratings."""
        return len(self.moves)

    def mdp(self, beliefs: Floats, transitions: Any, initial: Floats) -> SparseMDP:
        """Return an MDP in which each state can be kept or repaired.

        ``beliefs`` holds chances by [state][true grade]. ``transitions`` has a row for each state
        that is kept, and a last row that every repair shares.
        """
        count = len(beliefs)
        row_if_kept = np.arange(count)
        row_if_repaired = np.full(count, count)
        measures = {
            name: Measure((beliefs @ amounts).ravel()) for name, amounts in self.measures.items()
        }
        return SparseMDP(
            pair_states=np.arange(count).repeat(2),
            pair_actions=np.tile([KEPT, REPAIRED], count),
            transitions=transitions,
            after=np.column_stack([row_if_kept, row_if_repaired]).ravel(),
            discount=None,
            initial=initial,
            measures=measures,
            objective="cost",
            state_labels=range(count),
            action_labels=(KEEP, REPAIR),
        )

    def transitions(self, controller: Controller) -> sparse.csr_array:
        """Return a row for each (node, true grade) that is kept, and a last row for a repair.

        The columns are the next (node, true grade). The grades run within each node.
        """
        grade_count = self.grade_count
        state_count = grade_count * len(controller.repairs)
        # Every way to the next survey: the true grade before and after, and the rating given.
        before, after, rating = np.nonzero(self.moves[:, :, None] * self.errors)
        chances = self.moves[before, after] * self.errors[after, rating]

        # A repaired asset counts as in one more node. It has the best grade, so only the first of
        # that node's rows is returned.
        following = np.vstack([controller.following, controller.first])
        nodes = np.arange(len(following))
        rows = grade_count * nodes[:, None] + before  # by [node][way], as are the columns
        columns = grade_count * following[:, rating] + after
        entries = np.tile(chances, len(nodes)), (rows.ravel(), columns.ravel())
        matrix = sparse.csr_array(entries, shape=(state_count + grade_count, state_count))
        return matrix[: state_count + 1]

    def chain(self, controller: Controller) -> tuple[RatedOption, Floats]:
        """Return the MDP on (node, true grade), and the controller's probability for each pair."""
        transitions = self.transitions(controller)
        after_repair = transitions[[-1]].toarray()[0]
        sure_beliefs = np.tile(np.eye(self.grade_count), (len(controller.repairs), 1))
        mdp = self.mdp(sure_beliefs, transitions, initial=after_repair)
        option = RatedOption(mdp, {"interval": self.interval}, survey=self, controller=controller)
        repairs = controller.repairs.repeat(self.grade_count)
        return option, np.column_stack([1 - repairs, repairs]).ravel()

    def by_last_two_ratings(self, controller: Controller, occupation: Floats) -> Floats:
        """Return the long-run share of surveys, by [rating before][latest rating][action].

        The last row is for assets that were repaired at the survey before. The long-run flow is
        followed through two more surveys, and split by the rating at each.
        """
        uses = occupation.reshape(-1, self.grade_count, 2)  # by [node][true grade][action]
        kept = uses[..., KEPT]
        repaired = uses[..., REPAIRED].sum()
        keeps = 1 - controller.repairs

        at_second_survey = []
        for with_one_rating in self._at_next_survey(controller, kept, repaired):
            kept_again = with_one_rating * keeps[:, None]
            at_second_survey.append(self._at_next_survey(controller, kept_again, repaired=0))
        none_kept = np.zeros_like(kept)
        at_second_survey.append(self._at_next_survey(controller, none_kept, repaired))

        flows = np.array(at_second_survey)  # by [rating Before][Latest rating][Node][true Grade]
        action_shares = np.array([keeps, controller.repairs])  # by [Action][Node]
        return np.einsum("blng,an->bla", flows, action_shares)

    def _at_next_survey(self, controller: Controller, kept: Floats, repaired: float) -> Floats:
        """Return the flow by [rating][node][true grade] at the next survey.

        ``kept`` is the flow kept at this one, by [node][true grade], and ``repaired`` the rest.
        """
        flow = np.zeros((self.grade_count, *kept.shape))
        deteriorated = kept @ self.moves
        for rating, chance_by_grade in enumerate(self.errors.T):
            np.add.at(flow[rating], controller.following[:, rating], deteriorated * chance_by_grade)
            flow[rating, controller.first[rating]] += repaired * self.moves[0] * chance_by_grade
        return flow


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedOption(Option):
    """The chain of one controller."""

    survey: RatedSurvey
    controller: Controller
