"""One year of a portfolio as a sparse MDP, and the questions that others ask about it.

A *cohort* is a whole class, unless its assets differ in their parts or sizes, or a limit or a work
list sets some apart. Each has its own run of *states* and *pairs*: see ``states.py``. A plan's
*shares* split each state among its pairs. Its *occupation* is the part of a cohort that is in each
pair, so it sums to 1 over each cohort. Both are arrays [year][pair].

Solvers and the presentation ask the Network, and never take a state's number for a grade.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.asset_filter import CLASS, AssetFilter
from mdp_models.core.language import term
from mdp_models.core.ratings import rating_name, shown_ratings
from mdp_models.core.sparse import SparseMDP
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.cohorts import Cohort
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.states import AssetStates

YEARLY_MEASURES = ("spending", "risk", "condition", "backlog")
INSPECTIONS = term("inspections")
INSPECTION_COST = term("inspection cost")
BUDGET = "budget"  # the name of the limits that budgets become, and of the goal of the least one
MUST_TREAT = "must_treat"  # the name of the limits that it becomes, where it may be missed
_FEW_STATES = 60  # as of one part with twelve grades, inspected every five years


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The cohorts side by side in one MDP. Each measure is for the cohort's whole amount.

    Attributes:
        discount: What a cost is worth if it comes a year later.
        filters: Those by which classes are split, so that each selects whole cohorts.
        cohort_of: Each state's cohort.
        classes: Each state's class.
        amounts: For each state, the total amount of its cohort.
    """

    model: PortfolioModel
    mdp: SparseMDP
    discount: float
    cohorts: Sequence[Cohort]
    filters: tuple[AssetFilter, ...]
    cohort_of: Ints
    classes: Ints
    amounts: Floats

    # About cohorts

    def class_of(self, cohort: int) -> AssetClass:
        """Return the class of a cohort's assets."""
        return self.model.classes[self.cohorts[cohort].owner]

    def cohorts_within(self, where: AssetFilter | None) -> Bools:
        """Mark the cohorts that a limit's filter selects."""
        if where is None:
            return np.ones(len(self.cohorts), dtype=bool)
        if where.columns:
            return np.array([where in each.filters for each in self.cohorts])
        is_admitted = np.array([where.admits(CLASS, each.name) for each in self.model.classes])
        return is_admitted[self.classes[self.first_states]]

    @cached_property
    def first_states(self) -> Ints:
        """The first state of each cohort."""
        return np.searchsorted(self.cohort_of, np.arange(len(self.cohorts)))

    @cached_property
    def first_cohort_pairs(self) -> Ints:
        """The first pair of each cohort."""
        return self.mdp.first_pairs[self.first_states]

    def pairs_of(self, cohort: int) -> slice:
        """Return a cohort's pairs, which are in the order of its own states' pairs."""
        first = int(self.first_cohort_pairs[cohort])
        return slice(first, first + len(self.cohorts[cohort].states.pair_states))

    def from_states(self, figures: Callable[[AssetStates], NDArray[Any]]) -> NDArray[Any]:
        """Join some figures of each cohort's states, or of its pairs, into the network's."""
        return self.from_moves(lambda moves: figures(moves.states))

    def from_moves(self, figures: Callable[[AssetMoves], NDArray[Any]]) -> NDArray[Any]:
        """Do the same for figures of the true grades."""
        once_for_like_cohorts = functools.cache(figures)
        return np.concatenate([once_for_like_cohorts(each.moves) for each in self.cohorts])

    # About states

    @cached_property
    def from_best(self) -> Ints:
        """How many grades each state's last rating is from its class's best."""
        return self.from_states(lambda states: states.grades)

    @cached_property
    def from_worst(self) -> Ints:
        """How many grades each state's last rating is from its class's worst."""
        worst_grades = np.array([len(each.labels) - 1 for each in self.model.classes])
        return worst_grades[self.classes] - self.from_best

    @cached_property
    def is_worst(self) -> Bools:
        """Whether each state was last rated in its class's worst grade."""
        return self.from_worst == 0

    @cached_property
    def is_mandatory(self) -> Bools:
        """Whether each state must be treated this year."""
        return self.is_neglect[self.untreated_pairs]

    @property
    def untreated_pairs(self) -> Ints:
        """The pair that leaves each state untreated."""
        return self.mdp.first_pairs

    @cached_property
    def asset_counts(self) -> Floats:
        """For each state, the number of assets in its cohort, or 0 if they are not counted."""
        return np.array([each.asset_count for each in self.cohorts])[self.cohort_of]

    def ratings(self) -> NDArray[Any]:
        """Return the owner's rating of each state, such as "7" or "4 or less"."""
        return self.from_states(lambda x: np.array(shown_ratings(x.asset_class.labels))[x.grades])

    def rating_name(self, state: int) -> str:
        """Name a state's rating for a sentence, such as "grade 3" or "rating 4 or less"."""
        return rating_name(self.class_of(self.cohort_of[state]).labels, int(self.from_best[state]))

    def stated_end_values(self) -> Floats:
        """Return the user's ``end_values`` for a whole cohort in each state, or else NaN."""

        def per_unit(moves: AssetMoves) -> Floats:
            states = moves.states
            if states.asset_class.end_values is None:
                return np.full(states.count, np.nan)
            by_grade = np.asarray(states.asset_class.end_values)
            return moves.expected_now(by_grade[states.combination_grades])

        return self.amounts * self.from_moves(per_unit)

    # About pairs

    @cached_property
    def pair_cohorts(self) -> Ints:
        """Each pair's cohort."""
        return self.cohort_of[self.mdp.pair_states]

    @cached_property
    def pair_classes(self) -> Ints:
        """Each pair's class."""
        return self.classes[self.mdp.pair_states]

    @cached_property
    def pair_amounts(self) -> Floats:
        """For each pair, the total amount of its cohort."""
        return self.amounts[self.mdp.pair_states]

    @cached_property
    def is_treatment(self) -> Bools:
        """Whether each pair does some work."""
        return self.from_states(lambda states: states.is_work)

    @cached_property
    def is_neglect(self) -> Bools:
        """Whether each pair leaves alone what must be treated."""
        return self.from_states(lambda states: states.neglects(states.due_parts))

    @cached_property
    def leaves_a_deadline(self) -> Bools:
        """Whether each pair leaves a deadline unmet, be it due this year or later."""
        return self.from_states(lambda states: states.neglects(states.parts_with_deadline))

    @cached_property
    def leaves_the_worst(self) -> Bools:
        """Whether each pair leaves untreated a part that was rated in its worst grade."""
        return self.from_states(lambda states: states.leaves(states.worst_parts))

    @cached_property
    def neglects_the_worst(self) -> Bools:
        """Whether it does so though the part could be treated."""
        return self.from_states(lambda states: states.neglects(states.worst_parts))

    @cached_property
    def unit_costs(self) -> Floats:
        """What each pair's treatments cost for one unit of size."""
        return self.from_states(lambda states: states.unit_costs)

    @cached_property
    def work_costs(self) -> Floats:
        """Each pair's spending, but for its inspection."""
        measures = self.mdp.measures
        return measures["spending"].values - measures[INSPECTION_COST].values

    @cached_property
    def total_amount(self) -> float:
        """The amount of all cohorts together."""
        return float(self.amounts @ self.mdp.initial)

    @cached_property
    def yearly_discounts(self) -> Floats:
        """The weight of each year's costs, as a column."""
        return self.discount ** np.arange(self.model.years, dtype=float)[:, None]

    # About moves

    @cached_property
    def has_dense_moves(self) -> bool:
        """Whether an asset can be in so many states that an LP of its choices is slow to solve."""
        return max(each.states.count for each in self.cohorts) > _FEW_STATES

    def moves_of(self, pairs: Ints | slice) -> sparse.csr_array:
        """Return the chance of each state a year after each of some pairs."""
        return self.mdp.transitions[self.mdp.rows[pairs]]

    def a_year_on(self, values: Floats) -> Floats:
        """Return each pair's expectation of some value of the next state."""
        return (self.mdp.transitions @ values)[self.mdp.rows]

    def arrivals(self, occupation: Floats) -> Floats:
        """Return the part of each cohort that is in each state, after one year's occupation."""
        mdp = self.mdp
        return self._arrival_matrix @ np.bincount(mdp.rows, occupation, mdp.transitions.shape[0])

    def forecast(self, shares: Floats) -> Floats:
        """Return the occupation of a plan, given its shares."""
        occupation = np.empty_like(shares)
        present = self.mdp.initial
        for year, year_shares in enumerate(shares):
            occupation[year] = present[self.mdp.pair_states] * year_shares
            present = self.arrivals(occupation[year])
        return occupation

    def reached(self, pairs: Ints) -> Floats:
        """Return the share in each state, if a plan takes one pair in each [year][state]."""
        mdp = self.mdp
        by_year = [mdp.initial]
        for taken in pairs[:-1]:
            in_rows = np.bincount(mdp.rows[taken], by_year[-1], mdp.transitions.shape[0])
            by_year.append(self._arrival_matrix @ in_rows)
        return np.array(by_year)

    @cached_property
    def _arrival_matrix(self) -> Any:
        return self.mdp.transitions.T
