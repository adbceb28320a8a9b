"""One year of a portfolio as a sparse MDP, and the questions that others ask about it.

A *cohort* is a whole class, unless a work list sets some of its assets apart. Each cohort has its
own run of *states*. A *pair* is a state with an action, and action 0 leaves the asset untreated.
A plan's *shares* split each state among its pairs. Its *occupation* is the part of a cohort that
is in each pair, so it sums to 1 over each cohort. Both are arrays [year][pair].

Every state has a grade, but only the lowering knows what else a state is. Solvers and the
presentation ask the Network, and never take a state's number for a grade.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.limits import RiskLimit
from mdp_models.core.ratings import grade_of_rating, rating_name, shown_ratings
from mdp_models.core.sparse import SparseMDP
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.policy import PortfolioPolicy

YEARLY_MEASURES = ("spending", "risk", "condition", "backlog")
BUDGET = "budget"  # the name of the limits that budgets become, and of the goal of the least one
MUST_TREAT = "must_treat"  # the name of the limits that it becomes, where it may be missed


def risk_measure_of(asset_class: AssetClass) -> str:
    """Return the key of the measure that is one class's share in the worst grade."""
    return f"risk of {asset_class.name}"  # not translated


@dataclass(frozen=True, eq=False)
class ClassStates:
    """The states that an asset of one class can be in, numbered from 0, and how it moves.

    In a year, a treatment's effect comes first, and then the decline.

    Attributes:
        grades: The grade of each state, from 0 for the best.
        initial: The present share of the whole class in each state.
        allowed: [action][state].
        costs: [action][state], for one unit.
        effects: [action][state before][state after].
        decline: [state][state a year later].
    """

    grades: Ints
    initial: Floats
    allowed: Bools
    costs: Floats
    effects: Floats
    decline: Floats


@dataclass(frozen=True, eq=False)
class Cohort:
    """Assets of the class numbered ``owner``: the amount in each state, and total weights."""

    owner: int
    amounts: Floats
    weights: Mapping[str, float]


class CohortPairs(NamedTuple):
    """A cohort's pairs, with the action of each, and its state as :class:`ClassStates` counts."""

    pairs: Ints
    actions: Ints
    states: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The cohorts side by side in one MDP. Each measure is for the cohort's whole amount.

    Attributes:
        discount: What a cost is worth if it comes a year later.
        class_states: For each of the model's classes.
        cohort_of: Each state's cohort.
        classes: Each state's class.
        amounts: For each state, the total amount of its cohort.
    """

    model: PortfolioModel
    mdp: SparseMDP
    discount: float
    cohorts: Sequence[Cohort]
    class_states: Sequence[ClassStates]
    cohort_of: Ints
    classes: Ints
    amounts: Floats

    # About cohorts

    def class_of(self, cohort: int) -> AssetClass:
        """Return the class of a cohort's assets."""
        return self.model.classes[self.cohorts[cohort].owner]

    def states_of(self, cohort: int) -> ClassStates:
        """Return the states of a cohort's assets."""
        return self.class_states[self.cohorts[cohort].owner]

    def pairs_of(self, cohort: int) -> CohortPairs:
        """Return a cohort's pairs."""
        pairs = np.flatnonzero(self.pair_cohorts == cohort)
        states = self.state_in_class[self.mdp.pair_states[pairs]]
        return CohortPairs(pairs, self.mdp.pair_actions[pairs], states)

    # About states

    @cached_property
    def state_in_class(self) -> Ints:
        """Each state's number among the :class:`ClassStates` of its class."""
        first_of_cohort = np.searchsorted(self.cohort_of, self.cohort_of)
        return np.arange(self.mdp.state_count) - first_of_cohort

    @cached_property
    def from_best(self) -> Ints:
        """How many grades each state is from its class's best."""
        return np.concatenate([self.class_states[each.owner].grades for each in self.cohorts])

    @cached_property
    def from_worst(self) -> Ints:
        """How many grades each state is from its class's worst."""
        worst_grades = np.array([each.deterioration.grades - 1 for each in self.model.classes])
        return worst_grades[self.classes] - self.from_best

    @cached_property
    def is_worst(self) -> Bools:
        """Whether each state is in its class's worst grade."""
        return self.from_worst == 0

    @cached_property
    def is_mandatory(self) -> Bools:
        """Whether each state must be treated."""
        return self._by_state([each.is_mandatory for each in self.model.classes])

    @property
    def untreated_pairs(self) -> Ints:
        """The pair that leaves each state untreated."""
        return self.mdp.first_pairs

    def ratings(self) -> NDArray[Any]:
        """Return the owner's rating of each state, such as "7" or "4 or less"."""
        scales = [each.deterioration.labels for each in self.model.classes]
        return self._by_state([shown_ratings(labels) for labels in scales])

    def rating_name(self, state: int) -> str:
        """Name a state's rating for a sentence, such as "grade 3" or "rating 4 or less"."""
        labels = self.class_of(self.cohort_of[state]).deterioration.labels
        return rating_name(labels, int(self.from_best[state]))

    def stated_end_values(self) -> Floats:
        """Return the user's ``end_values`` for a whole cohort in each state, or else NaN."""
        per_unit = [
            np.full(each.deterioration.grades, np.nan)
            if each.end_values is None
            else each.end_values
            for each in self.model.classes
        ]
        return self.amounts * self._by_state(per_unit)

    def _by_state(self, by_class_and_grade: Sequence[Any]) -> NDArray[Any]:
        """Give each state the entry for its class and grade."""
        class_starts = np.cumsum([0, *map(len, by_class_and_grade)])
        return np.concatenate(by_class_and_grade)[class_starts[self.classes] + self.from_best]

    # About pairs

    @cached_property
    def pair_cohorts(self) -> Ints:
        """Each pair's cohort."""
        return self.cohort_of[self.mdp.pair_states]

    @property
    def pair_classes(self) -> Ints:
        """Each pair's class."""
        return self.classes[self.mdp.pair_states]

    @property
    def pair_amounts(self) -> Floats:
        """For each pair, the total amount of its cohort."""
        return self.amounts[self.mdp.pair_states]

    @cached_property
    def is_treatment(self) -> Bools:
        """Whether each pair does some work."""
        return self.mdp.pair_actions > 0

    @cached_property
    def is_neglect(self) -> Bools:
        """Whether each pair leaves alone what must be treated."""
        return self.leaves_untreated(self.is_mandatory)

    def leaves_untreated(self, is_marked: Bools) -> Bools:
        """Mark the pairs that leave some marked states untreated."""
        return is_marked[self.mdp.pair_states] & ~self.is_treatment

    @cached_property
    def choices(self) -> tuple[tuple[str, int, str], ...]:
        """Each pair's class, grade and action, as users name them."""
        owners = [self.model.classes[owner] for owner in self.pair_classes.tolist()]
        grades = self.from_best[self.mdp.pair_states].tolist()
        actions = self.mdp.pair_actions.tolist()
        return tuple(
            (owner.name, grade + 1, owner.actions.names[action])
            for owner, grade, action in zip(owners, grades, actions, strict=True)
        )

    # About measures

    @cached_property
    def total_amount(self) -> float:
        """The amount of all cohorts together."""
        return float(self.amounts @ self.mdp.initial)

    @cached_property
    def yearly_discounts(self) -> Floats:
        """The weight of each year's costs, as a column."""
        return self.discount ** np.arange(self.model.years, dtype=float)[:, None]

    def yearly(self, measure: str) -> Floats:
        """Return each pair's part in a yearly measure. Risks are at the end of the year."""
        if measure in YEARLY_MEASURES:
            return self.mdp.measures[measure].values
        for limit in self.model.limited:
            if isinstance(limit, RiskLimit) and limit.measure == measure:
                return self.mdp.transitions @ self._part_in_risk(limit)
        class_risks = [risk_measure_of(each) for each in self.model.classes]
        if measure not in class_risks:
            raise unknown_name(say("measure"), measure, [*YEARLY_MEASURES, *class_risks])
        return self.mdp.transitions @ self._part_in_class_risk(class_risks.index(measure))

    def _part_in_class_risk(self, owner: int) -> Floats:
        """Return what each state adds to one class's share in the worst grade."""
        is_owned = self.classes == owner
        class_amount = (self.amounts * self.mdp.initial)[is_owned].sum()
        return np.where(is_owned & self.is_worst, self.amounts / class_amount, 0.0)

    def _part_in_risk(self, limit: RiskLimit) -> Floats:
        """Return what each state adds to a share at some rating or worse, by size or by weight."""
        is_counted = self._is_rated_from(limit.from_rating)
        if limit.weight is None:
            return np.where(is_counted, self.amounts / self.total_amount, 0.0)
        totals = np.array([each.weights.get(limit.weight, np.nan) for each in self.cohorts])
        if not totals.sum() > 0:  # which a missing total, as NaN, fails too
            raise ModelError(
                say(
                    "the limit weighs assets by {weight!r}: give the assets such a column, or "
                    "give every class its total, as in weights={{{weight!r}: 120000}}",
                    weight=limit.weight,
                )
            )
        return np.where(is_counted, totals[self.cohort_of] / totals.sum(), 0.0)

    def _is_rated_from(self, rating: str | None) -> Bools:
        """Mark the states at a rating or worse; with no rating, those in the worst grade."""
        if rating is None:
            return self.is_worst
        first_grades = [
            grade_of_rating(each.deterioration.labels, rating, f"from_rating, {each.name}")
            for each in self.model.classes
        ]
        return self.from_best >= np.array(first_grades)[self.classes]

    # About plans

    def forecast(self, shares: Floats) -> Floats:
        """Return the occupation of a plan, given its shares."""
        occupation = np.empty_like(shares)
        present = self.mdp.initial
        for year, year_shares in enumerate(shares):
            occupation[year] = present[self.mdp.pair_states] * year_shares
            present = occupation[year] @ self.mdp.transitions
        return occupation

    def shares_of(self, policy: object) -> Floats:
        """Check that a plan fits, and return its shares."""
        if not isinstance(policy, PortfolioPolicy):
            given = type(policy).__name__
            raise ModelError(
                say("the policy must be a PortfolioPolicy, not a {given}", given=given)
            )
        if policy.choices != self.choices or len(policy.shares) < self.model.years:
            raise ModelError(
                say(
                    "the plan does not fit this model: it needs the same classes, grades and "
                    "treatments, in the same order, and at least as many years"
                )
            )
        return policy.shares[: self.model.years]
