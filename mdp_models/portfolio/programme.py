"""Names the assets that are likely to take each later year's work.

After the first year the plan is in shares, and no one knows which assets will decline. So each
asset's chances of each state are carried forward from the first year's list. The money that the
plan gives a treatment goes to the assets likeliest to be *due* for it: in a state for which the
plan uses that treatment in that year.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.portfolio.choices import action_names
from mdp_models.portfolio.cohorts import rows_by_group
from mdp_models.portfolio.inventory import ProjectRule
from mdp_models.portfolio.outcome import WholeAssets

LIKELY = 0.5  # a chance from which a thing is at least as likely as not
_TRACE = 1e-9  # a share or a chance this small is the solver's noise
# Of the likeliest asset's chance. To name an asset with any less would mislead.
_NEARLY_AS_LIKELY = 0.25
_MOST_DENSE_CHANCES = 10_000  # up to here, a sparse matrix's overhead outweighs its saving


@dataclass(frozen=True, eq=False)
class ProgrammedWork:
    """The assets, by row, that get one action, by name, in one year (from 0).

    Attributes:
        costs: What each asset's work is expected to cost, if it is due.
        chances: Each asset's chance of being due.
    """

    year: int
    action: str
    rows: Ints
    costs: Floats
    chances: Floats
    is_committed: bool


def later_work(listed: WholeAssets, years: int) -> Iterator[ProgrammedWork]:
    """Yield the expected work of the second year up to the given number of years, by cohort."""
    years = min(years, len(listed.occupation))
    for cohort, rows in enumerate(rows_by_group(listed.inventory.cohorts)):
        if len(rows):
            yield from _CohortProgramme(listed, cohort, rows).work(years)


class _CohortProgramme:
    """Follows the assets of one cohort through the years. States and pairs are the cohort's own."""

    def __init__(self, listed: WholeAssets, cohort: int, rows: Ints) -> None:
        inventory = listed.inventory
        network = inventory.network
        self._rows = rows
        self._sizes = inventory.assets.sizes[rows]
        self._occupation = listed.occupation[:, network.pairs_of(cohort)]
        self._moves = network.cohorts[cohort].moves
        self._states = self._moves.states
        transitions = self._moves.transitions
        is_small = np.prod(transitions.shape) <= _MOST_DENSE_CHANCES
        self._transitions = transitions.toarray() if is_small else transitions
        self._action_names = action_names(self._states)
        # An asset that has a project is alone in its cohort.
        self._commitments = {
            rule.years[0]: rule
            for rule in inventory.rules
            if rule.is_committed and rule.row == rows[0]
        }
        # Assets with the same history so far have the same chances, which are held once.
        first_pairs = listed.pairs[rows] - network.first_cohort_pairs[cohort]
        distinct_pairs, self._histories = np.unique(first_pairs, return_inverse=True)
        # As [history][next year's state]:
        self._chances = transitions[self._moves.rows[distinct_pairs]].toarray()

    def work(self, years: int) -> Iterator[ProgrammedWork]:
        """Yield the work of each year but the first."""
        for year in range(1, years):
            work = self._programme_year(year)
            yield from work
            commitment = self._commitments.get(year)
            is_named = any(len(each.rows) for each in work)
            if commitment and commitment.least_cost and not is_named:
                yield self._lapsed(commitment)

    def _programme_year(self, year: int) -> list[ProgrammedWork]:
        """Name some assets for each planned treatment, and let the others wait a year."""
        states = self._states
        chances, histories = self._chances, self._histories
        next_chances = [chances @ self._moves_of(states.first_pairs)]
        self._histories = histories.copy()
        planned = np.where(states.is_work, self._occupation[year], 0)
        in_state = np.maximum(np.bincount(states.pair_states, self._occupation[year]), _TRACE)
        project_cost = states.asset_class.project_cost
        whole_bills = states.unit_costs * self._sizes.sum() + project_cost * len(self._rows)
        bills = np.bincount(states.pair_actions, planned * whole_bills)
        is_committed = year in self._commitments
        importance = np.bincount(states.pair_actions, planned) if is_committed else bills
        is_unnamed = np.ones(len(self._rows), dtype=bool)
        work = []
        for action in _treatments_in_turn(states.pair_actions[planned > _TRACE], importance):
            pairs = np.flatnonzero((states.pair_actions == action) & (planned > _TRACE))
            due_states = states.pair_states[pairs]
            chance_due = chances[:, due_states].sum(axis=1)
            chances_if_due = chances[:, due_states] / np.maximum(chance_due, _TRACE)[:, None]
            unit_costs = chances_if_due @ states.unit_costs[pairs]
            costs = self._sizes * unit_costs[histories] + project_cost
            # The plan may treat only a part of what is in a state.
            treated = (chances[:, due_states] @ (planned[pairs] / in_state[due_states]))[histories]
            due = chance_due[histories]
            money = bills[action]
            if len(self._rows) == 1 and (is_committed or treated[0] >= LIKELY):
                money = np.inf  # A lone asset has no others to share its expected bill with.
            named = _assets_to_name(due, treated, costs, money, is_unnamed)
            is_unnamed[named] = False
            earlier, now = np.unique(histories[named], return_inverse=True)
            self._histories[named] = sum(map(len, next_chances)) + now
            next_chances.append(chances_if_due[earlier] @ self._moves_of(pairs))
            name = self._action_names[action]
            work.append(
                ProgrammedWork(
                    year, name, self._rows[named], costs[named], due[named], is_committed
                )
            )
        self._chances = np.concatenate(next_chances)
        return work

    def _moves_of(self, pairs: Ints) -> Floats | sparse.csr_array:
        return self._transitions[self._moves.rows[pairs]]

    def _lapsed(self, commitment: ProjectRule) -> ProgrammedWork:
        """Return work that is paid for, though it applies to no state the asset can then be in."""
        first_treatment = self._action_names[1]
        return ProgrammedWork(
            year=commitment.years[0],
            action=commitment.project.treatment or first_treatment,
            rows=self._rows,
            costs=np.array([commitment.least_cost]),
            chances=np.zeros(1),
            is_committed=True,
        )


def _treatments_in_turn(used: Ints, importance: NDArray[Any]) -> list[int]:
    """Return the actions that a year's plan uses, in the order in which they pick assets.

    The largest bill goes first. For a committed asset, the likeliest treatment does.
    """
    actions = np.unique(used)
    return actions[np.argsort(-importance[actions])].tolist()


def _assets_to_name(
    chance_due: Floats, chance_treated: Floats, costs: Floats, money: float, is_unnamed: Bools
) -> Ints:
    """Pick unnamed assets for one treatment, likeliest to get it first, while the money lasts."""
    best_chance = chance_due.max(where=is_unnamed, initial=0)
    is_likely_enough = (chance_due > _TRACE) & (chance_due >= _NEARLY_AS_LIKELY * best_chance)
    is_candidate = is_unnamed & is_likely_enough
    if best_chance >= LIKELY and not (is_candidate & (costs <= money)).any():
        # The plan spreads one asset's work over years: name it in a year that pays at least half.
        money *= 2
    is_candidate &= costs <= money
    ranked = np.argsort(-chance_treated, kind="stable")
    candidates = ranked[is_candidate[ranked]]
    return candidates[costs[candidates].cumsum() <= money]
