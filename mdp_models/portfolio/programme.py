"""Names the assets that are likely to take each later year's work.

After the first year the plan is in shares, and no one knows which assets will decline. So each
asset's chances of each state are carried forward from the first year's list. The money that the
plan gives a treatment goes to the assets likeliest to be *due* for it: in a state for which the
plan uses that treatment in that year.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.portfolio.assets import rows_by_group
from mdp_models.portfolio.inventory import ProjectRule
from mdp_models.portfolio.outcome import WholeAssets

LIKELY = 0.5  # a chance from which a thing is at least as likely as not
_TRACE = 1e-9  # a share or a chance this small is the solver's noise
# Of the likeliest asset's chance. To name an asset with any less would mislead.
_NEARLY_AS_LIKELY = 0.25


@dataclass(frozen=True, eq=False)
class ProgrammedWork:
    """The assets, by row, that get one action in one year (from 0).

    Attributes:
        costs: What each asset's work is expected to cost, if it is due.
        chances: Each asset's chance of being due.
    """

    year: int
    action: int
    rows: Ints
    costs: Floats
    chances: Floats
    is_committed: bool


def later_work(listed: WholeAssets, years: int) -> Iterator[ProgrammedWork]:
    """Yield the expected work of the second year up to the given number of years, by cohort."""
    years = min(years, len(listed.occupation))
    for cohort, rows in enumerate(rows_by_group(listed.inventory.cohorts)):
        yield from _CohortProgramme(listed, cohort, rows).work(years)


class _CohortProgramme:
    """Follows the assets of one cohort through the years. States are those of their class."""

    def __init__(self, listed: WholeAssets, cohort: int, rows: Ints) -> None:
        inventory = listed.inventory
        network = inventory.network
        self._rows = rows
        self._sizes = inventory.assets.sizes[rows]
        self._occupation = listed.occupation
        self._states = network.states_of(cohort)
        self._pairs = network.pairs_of(cohort)
        self._action_names = network.class_of(cohort).actions.names
        # An asset that has a project is alone in its cohort.
        self._commitments = {
            rule.years[0]: rule
            for rule in inventory.rules
            if rule.is_committed and rule.row == rows[0]
        }
        first_actions = network.mdp.pair_actions[listed.pairs[rows]]
        first_states = network.state_in_class[inventory.states[rows]]
        # [asset][state]: the chances after the work of the latest year that was programmed.
        self._after_work = self._states.effects[first_actions, first_states]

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
        """Let the assets decline for a year, and then name some for each planned treatment."""
        states = self._states
        chances = self._after_work @ states.decline  # [asset][state]
        self._after_work = chances.copy()
        planned = self._planned(year)
        bills = (planned * states.costs).sum(axis=1) * self._sizes.sum()  # by action
        state_totals = np.maximum(planned.sum(axis=0), _TRACE)
        is_committed = year in self._commitments
        is_unnamed = np.ones(len(self._rows), dtype=bool)
        work = []
        for action in _treatments_in_turn(planned, bills, is_committed):
            is_due_state = planned[action] > _TRACE
            chance_due = chances @ is_due_state
            chances_if_due = (
                np.where(is_due_state, chances, 0) / np.maximum(chance_due, _TRACE)[:, None]
            )
            costs = self._sizes * (chances_if_due @ states.costs[action])
            # The plan may treat only a part of what is in a state.
            chance_treated = chances @ (planned[action] / state_totals)
            money = bills[action]
            if len(self._rows) == 1 and (is_committed or chance_treated[0] >= LIKELY):
                money = np.inf  # A lone asset has no others to share its expected bill with.
            named = _assets_to_name(chance_due, chance_treated, costs, money, is_unnamed)
            is_unnamed[named] = False
            self._after_work[named] = chances_if_due[named] @ states.effects[action]
            work.append(
                ProgrammedWork(
                    year, action, self._rows[named], costs[named], chance_due[named], is_committed
                )
            )
        return work

    def _planned(self, year: int) -> Floats:
        """Return the cohort's occupation in a year, as [action][state]."""
        pairs, actions, states = self._pairs
        planned = np.zeros(self._states.costs.shape)
        planned[actions, states] = self._occupation[year, pairs]
        return planned

    def _lapsed(self, commitment: ProjectRule) -> ProgrammedWork:
        """Return work that is paid for, though it applies to no state the asset can then be in."""
        first_treatment = self._action_names[1]
        return ProgrammedWork(
            year=commitment.years[0],
            action=self._action_names.index(commitment.project.treatment or first_treatment),
            rows=self._rows,
            costs=np.array([commitment.least_cost]),
            chances=np.zeros(1),
            is_committed=True,
        )


def _treatments_in_turn(planned: Floats, bills: Floats, is_committed: bool) -> list[int]:
    """Return the treatments that a year's plan uses, in the order in which they pick assets.

    The largest bill goes first. For a committed asset, the likeliest treatment does.
    """
    importance = planned.sum(axis=1) if is_committed else bills
    treatments = 1 + np.argsort(-importance[1:])  # action 0 is no treatment
    is_used = planned[treatments].max(axis=1) > _TRACE
    return treatments[is_used].tolist()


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
