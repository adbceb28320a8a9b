"""The programme's later years: the work that can be named, and a reserve for the rest.

After the first year the plan is in shares, and no one knows which assets will decline. So an asset
is named only if it is committed, or if the plan treats assets at its present ratings. It is named
only as far as the plan's money for that year goes. What is left of that money is the reserve.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.portfolio.choices import action_names, pair_names, treatment_keys
from mdp_models.portfolio.cohorts import rows_by_group
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.moves import AssetMoves
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.outlook import work_outlook
from mdp_models.portfolio.states import AssetStates

# Optional work is named only while its ratings are at least as likely as not to be today's still.
_LIKELY = 0.5
_TRACE = 1e-9  # a share this small is the solver's noise
_FITS_BUT_FOR_ROUNDING = 1 + 1e-9  # so that work which takes just all the money is let in


class NamedWork(NamedTuple):
    """One asset's work in a year, from 0. Its cost is in the first year's money."""

    year: int
    row: int
    action: str
    cost: float
    chance: float  # that the asset is then at a rating for this work
    is_committed: bool = False


class Reserve(NamedTuple):
    """A year's money for one kind of work on assets that cannot be named."""

    year: int
    action: str
    amount: float


@dataclass(frozen=True, eq=False)
class Programme:
    """What follows a list. In each year, named work and reserves add up to the plan's work.

    Attributes:
        years: How many it covers, with the first.
        unplaced: The assets that a rule calls for within those years, but that fit no year's money.
    """

    years: int
    named: list[NamedWork]
    reserves: list[Reserve]
    unplaced: Ints


def programme_of(listed: WholeAssets, years: int) -> Programme:
    """Name what work can be named from the second year up to a number of years."""
    years = min(years, len(listed.occupation))
    committed = list(_committed_work(listed, years))
    waiting = _WaitingAssets(listed)
    named, reserves = [], []
    for year in range(1, years):
        own = [each for each in committed if each.year == year]
        money = _PlannedMoney(listed, year)
        named += own + waiting.name_for(year, money, [each.row for each in own])
        reserves += money.reserves()
    return Programme(years, named, reserves, waiting.unplaced())


def _committed_work(listed: WholeAssets, years: int) -> Iterator[NamedWork]:
    """Yield each later commitment, with its cost. That is paid even if the work does not apply."""
    inventory = listed.inventory
    network = inventory.network
    treatments_by_place: dict[tuple[int, int], list[str | None]] = defaultdict(list)
    for rule in inventory.rules:
        if rule.is_committed and 0 < rule.years[0] < years:
            treatments_by_place[rule.years[0], rule.row].append(rule.project.treatment)
    set_aside = inventory.set_aside(inventory.rules)
    outlooks = {}
    for (year, row), treatments in sorted(treatments_by_place.items()):
        cohorts = network.cohort_of[inventory.blend_states[row]].tolist()
        own_pair = listed.pairs[row] - network.first_cohort_pairs[cohorts[0]]
        states = network.cohorts[cohorts[0]].states
        is_committed_work = _actions_that_do_any(states, treatments)
        chances = np.zeros(len(is_committed_work))
        cost = 0.0
        for cohort, fraction in zip(cohorts, inventory.blend_fractions[row], strict=True):
            key = year, cohort, own_pair
            if key not in outlooks:
                outlooks[key] = work_outlook(
                    network, cohort, np.array([own_pair]), listed.shares[: year + 1], set_aside
                )
            of_action, unit_costs, unit_set_aside = (x[year, 0] for x in outlooks[key])
            of_action = np.where(is_committed_work, of_action, 0)
            amount = fraction * inventory.assets.sizes[row]
            count = amount * network.cohorts[cohort].asset_count / network.cohorts[cohort].amount
            cost += amount * (unit_costs[is_committed_work].sum() + unit_set_aside)
            cost += count * states.asset_class.project_cost * of_action.sum()
            chances += fraction * of_action
        action = _name_of_committed_work(states, treatments, chances)
        yield NamedWork(year, row, action, cost, min(float(chances.sum()), 1), is_committed=True)


def _name_of_committed_work(
    states: AssetStates, treatments: list[str | None], chances: Floats
) -> str:
    """Name the likeliest action if it does all the treatments, and otherwise the treatments."""
    names, likeliest = action_names(states), int(chances.argmax())
    stated = {each for each in treatments if each is not None}
    if chances.any() and stated <= set(treatment_keys(states, likeliest)):
        return names[likeliest]
    return " + ".join(sorted(stated)) or names[1]


def _actions_that_do_any(states: AssetStates, treatments: list[str | None]) -> Bools:
    """Mark the actions that include one of some treatments. None stands for any work."""
    if None in treatments:
        return states.actions.is_work
    actions = range(len(states.actions.is_work))
    return np.array([any(x in treatments for x in treatment_keys(states, k)) for k in actions])


def _committed_pairs(inventory: Inventory, year: int) -> Bools:
    """Mark the pairs whose work counts as a commitment's in a year."""
    network = inventory.network
    is_committed = np.zeros(network.mdp.pair_count, dtype=bool)
    for rule in inventory.rules:
        if rule.is_committed and rule.years == [year]:
            for cohort in network.cohort_of[inventory.blend_states[rule.row]].tolist():
                states = network.cohorts[cohort].states
                does_it = _actions_that_do_any(states, [rule.project.treatment])
                is_committed[network.pairs_of(cohort)] |= does_it[states.pair_actions]
    return is_committed


class _PlannedMoney:
    """What the plan spends in one year on each kind of work, beside that year's commitments."""

    def __init__(self, listed: WholeAssets, year: int) -> None:
        inventory = listed.inventory
        network = inventory.network
        is_committed = _committed_pairs(inventory, year)
        bills = np.where(is_committed, 0, listed.occupation[year] * network.work_costs)
        used = np.flatnonzero(bills)
        self._year = year
        self._left: dict[str, float] = defaultdict(float)
        for action, bill in zip(pair_names(network)[used], bills[used].tolist(), strict=True):
            self._left[action] += bill
        self._total = self._total_left = float(bills.sum())
        # The assets under a limit on spending, such as a district's, have only their own money.
        filters = {x.asset_filter for x in network.model.limited if x.measure == "spending"}
        self._groups = np.array([network.cohorts_within(each) for each in {None, *filters}])
        by_cohort = np.bincount(network.pair_cohorts, bills).astype(float)
        self._left_by_group = self._groups @ by_cohort

    def pay(self, action: str, cost: float, cohort: int, is_required: bool) -> bool:
        """Take a cost if it fits. Required work may draw on the money for other work too."""
        in_groups = self._groups[:, cohort]
        available = self._left_by_group[in_groups].min()
        if not is_required:
            available = min(available, self._left[action])
        if cost > available * _FITS_BUT_FOR_ROUNDING:
            return False
        self._left[action] -= cost
        self._total_left -= cost
        self._left_by_group[in_groups] -= cost
        return True

    def reserves(self) -> list[Reserve]:
        """Share out what is left, in proportion to what each kind of work has not used."""
        least = _TRACE * self._total
        unused = {action: left for action, left in sorted(self._left.items()) if left > least}
        if self._total_left <= least or not unused:
            return []
        scale = self._total_left / sum(unused.values())
        return [Reserve(self._year, action, scale * left) for action, left in unused.items()]


class _WaitingAssets:
    """Follows the assets that have had no work, as if their ratings stayed what they are today."""

    def __init__(self, listed: WholeAssets) -> None:
        self._listed = listed
        self._network = network = listed.inventory.network
        self._sizes = listed.inventory.assets.sizes
        self._names = pair_names(network)
        self._rated = network.from_states(lambda states: states.rated)
        self._has_rule = network.is_mandatory | network.leaves_a_deadline[network.untreated_pairs]
        self._unchanged = states_if_unchanged(network)
        self._is_waiting: Bools = ~network.is_treatment[listed.pairs]
        self._is_late = np.zeros_like(self._is_waiting)
        self._pairs = listed.pairs
        self._chances = np.ones(len(self._sizes))
        # By cohort, ratings and action: how much the plan has treated beyond what was named.
        self._carried: dict[tuple[int, int, str], float] = defaultdict(float)

    def name_for(
        self, year: int, money: _PlannedMoney, committed_rows: list[int]
    ) -> list[NamedWork]:
        """Move on to a year, and name assets for it: those under a rule first, then by priority."""
        network = self._network
        states = self._a_year_on()
        self._is_waiting[committed_rows] = False
        shares = np.where(network.is_treatment, self._listed.shares[year], 0)
        gets_work = network.mdp.has_any(shares > _TRACE)
        self._is_late |= (network.is_mandatory & gets_work)[states]
        is_sure_enough = self._has_rule[states] | (self._chances >= _LIKELY)
        candidates = np.flatnonzero(self._is_waiting & gets_work[states] & is_sure_enough)
        distinct, numbers = np.unique(states[candidates], return_inverse=True)
        members = rows_by_group(numbers)
        ends = np.append(network.untreated_pairs[1:], len(shares))
        named = []
        for number in np.lexsort((~self._has_rule[distinct], ~network.is_mandatory[distinct])):
            state, rows = distinct[number], candidates[members[number]]
            pairs = np.arange(network.untreated_pairs[state], ends[state])
            waiting_amount = self._sizes[rows].sum()
            for pair in pairs[shares[pairs] > _TRACE].tolist():
                named += self._named(year, pair, shares[pair] * waiting_amount, rows, money)
        return sorted(named, key=lambda each: each.row)

    def unplaced(self) -> Ints:
        """Return the assets whose work fell due, and that are still waiting."""
        return np.flatnonzero(self._is_late & self._is_waiting)

    def _a_year_on(self) -> Ints:
        """Return each asset's next state if its ratings stay, and allow for the chance of that."""
        network = self._network
        distinct, numbers = np.unique(self._pairs, return_inverse=True)
        stays = network.mdp.transitions[network.mdp.rows[distinct], self._unchanged[distinct]]
        self._chances = self._chances * np.asarray(stays).ravel()[numbers]
        states = self._unchanged[self._pairs]
        self._pairs = network.untreated_pairs[states]
        return states

    def _named(
        self, year: int, pair: int, amount: float, rows: Ints, money: _PlannedMoney
    ) -> list[NamedWork]:
        """Name the assets of one state that make up the amount to which the plan gives a pair."""
        network = self._network
        state = network.mdp.pair_states[pair]
        action = self._names[pair]
        cohort = network.cohort_of[state]
        key = cohort, self._rated[state], action
        quota = self._carried[key] + amount
        project_cost = network.model.classes[network.classes[state]].project_cost
        named = []
        for row in rows[self._is_waiting[rows]].tolist():
            size = float(self._sizes[row])
            cost = size * network.unit_costs[pair] + project_cost
            # The plan may spread one asset's work over years: name it once half is reached.
            if size / 2 <= quota and money.pay(action, cost, cohort, self._has_rule[state]):
                named.append(NamedWork(year, row, action, cost, float(self._chances[row])))
                self._is_waiting[row] = False
                quota -= size
        self._carried[key] = max(quota, 0)
        return named


def states_if_unchanged(network: Network) -> Ints:
    """Return the state after each pair, if any inspection finds the ratings as they were."""
    return network.first_states[network.pair_cohorts] + network.from_moves(_unchanged_in_cohort)


def _unchanged_in_cohort(moves: AssetMoves) -> Ints:
    states = moves.states
    found = states.after_inspection(states.rated[states.pair_states], states.most_years_left)
    return np.where(states.is_inspected, found, states.after_waiting(states.pair_states))
