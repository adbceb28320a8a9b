"""Places named assets in a network, and turns their projects into barred pairs."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.portfolio.assets import Assets, Project
from mdp_models.portfolio.choices import treatment_keys
from mdp_models.portfolio.lowering import lower_assets
from mdp_models.portfolio.model import PortfolioModel, weights_used
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.states import AssetStates

MOST_PROJECTS = 2_000  # each set of projects that some asset has is a cohort, as costly as a class
# Of commitments, or of exclusions. Each takes a whole solve, and its asset a cohort of its own.
MOST_RULES_PRICED_APART = 6
# A cohort's assets all count alike in a weighted limit after the first year. More bands would
# follow their true weights more closely, but each one is a further cohort.
_WEIGHT_BANDS = 12
_FEW_WEIGHT_BANDS = 3  # for a class that has many states or several sizes already
_TINY = 1e-300  # in place of a total of 0, so that 0 over 0 gives 0


@dataclass(frozen=True, eq=False)
class ProjectRule:
    """A project, as what it does to the plan.

    Attributes:
        row: Its asset. All the assets of its cohorts have just the same projects.
        years: When it holds, from 0. A commitment has one year.
        barred: The pairs that may not be used in those years.
        lapsed: For a commitment, the pairs of the states to which its work does not apply.
        lapsed_costs: What each of those is charged: the cheapest way to do the work.
    """

    project: Project
    is_committed: bool
    row: int
    years: list[int]
    barred: Ints
    lapsed: Ints
    lapsed_costs: Floats


@dataclass(frozen=True, eq=False)
class Inventory:
    """Assets placed in a network. Each is a blend of two cohorts: see ``sizes.py``.

    An asset's state and its pairs are named as in the cohort that has more of it.

    Attributes:
        blend_states: The asset's state in both cohorts, as [asset][2].
        blend_fractions: The share of its size that is in each.
    """

    assets: Assets
    network: Network
    blend_states: Ints
    blend_fractions: Floats
    rules: tuple[ProjectRule, ...]

    @property
    def asset_count(self) -> int:
        """How many assets there are."""
        return len(self.blend_states)

    @property
    def sets_assets_apart(self) -> bool:
        """Whether projects or weights split the cohorts that the classes alone would have."""
        return bool(self.rules or weights_used(self.network.model))

    @property
    def has_blends(self) -> bool:
        """Whether some asset is split between two planning sizes."""
        return bool(self.blend_fractions[:, 1].any())

    @property
    def states(self) -> Ints:
        """Each asset's state."""
        return self.blend_states[:, 0]

    @property
    def cohorts(self) -> Ints:
        """Each asset's cohort."""
        return self.network.cohort_of[self.states]

    @cached_property
    def shares(self) -> Floats:
        """Each asset's size over its cohort's."""
        return self.assets.sizes / self.network.amounts[self.states]

    @cached_property
    def deadline_years(self) -> Floats:
        """The year by which each asset must be treated, or NaN if it has no deadline."""
        model = self.network.model
        years = np.full(self.asset_count, np.nan)
        for owner, each in enumerate(model.classes):
            if each.treat_within:
                is_member = self.assets.classes == owner
                years[is_member] = model.deadline_years(each, self.assets.holdings.only(is_member))
        return years

    @cached_property
    def commitment_years(self) -> Floats:
        """The year, from 0, of each asset's first commitment, or NaN if it has none."""
        years = np.full(self.asset_count, np.nan)
        for rule in self.rules:
            if rule.is_committed:
                years[rule.row] = np.fmin(years[rule.row], rule.years[0])
        return years

    def is_required_before_commitment(self) -> Bools:
        """Mark the assets on which a rule calls for work before their first commitment."""
        first_year = self.network.model.first_year
        is_mandatory = self.network.is_mandatory[self.states]
        due_years = np.where(is_mandatory, 0, np.maximum(self.deadline_years - first_year, 0))
        return due_years < self.commitment_years

    def occupied(self, rows: Ints, pairs: Ints, weight: str | None = None) -> sparse.csr_array:
        """Return the occupation that each of some assets adds by taking a pair, as [row][pair].

        That is its share of each cohort's size, or else of the cohort's total of some ``weight``.
        """
        network = self.network
        states = self.blend_states[rows]
        first_pairs = network.mdp.first_pairs[states]
        both_pairs = first_pairs + (pairs - first_pairs[:, 0])[:, None]
        own, totals = self.assets.sizes, network.amounts
        if weight is not None:
            own = self.assets.weight(weight)
            totals = np.array([each.weights[weight] for each in network.cohorts])[network.cohort_of]
        shares = own[rows, None] * self.blend_fractions[rows] / np.maximum(totals[states], _TINY)
        entries = shares.ravel(), both_pairs.ravel(), 2 * np.arange(len(rows) + 1)
        return sparse.csr_array(entries, shape=(len(rows), network.mdp.pair_count))

    def barred(self, rules: Sequence[ProjectRule], is_neglect: Bools) -> Bools:
        """Return what some projects and ``must_treat`` forbid, as [year][pair].

        ``is_neglect`` marks the pairs that ``must_treat`` forbids. Where the projects leave a
        state no other pair, they win: an exclusion overrides ``must_treat``.
        """
        mdp = self.network.mdp
        barred = np.zeros((self.network.model.years, mdp.pair_count), dtype=bool)
        for rule in rules:
            barred[np.ix_(np.array(rule.years), rule.barred)] = True
        for year in range(len(barred)):
            is_open = ~barred[year]
            self._refuse_contradiction(year, is_open)
            can_be_treated = mdp.has_any(is_open & ~is_neglect)
            barred[year] |= is_neglect & can_be_treated[mdp.pair_states]
        return barred

    def barred_by_projects(self) -> Bools:
        """Return what the projects alone forbid, without ``must_treat``, as [year][pair]."""
        return self.barred(self.rules, is_neglect=np.zeros(self.network.mdp.pair_count, dtype=bool))

    def set_aside(self, rules: Sequence[ProjectRule]) -> Floats:
        """Return the committed money that no treatment accounts for, as [year][pair]."""
        money = np.zeros((self.network.model.years, self.network.mdp.pair_count))
        # Each treatment is paid for. The assets of a cohort share its rule, which counts once.
        for treatment in sorted({rule.project.treatment or "" for rule in rules}):
            for_treatment = np.zeros_like(money)
            for rule in rules:
                if (rule.project.treatment or "") == treatment:
                    for_treatment[rule.years[0], rule.lapsed] = rule.lapsed_costs
            money += for_treatment
        return money

    def _refuse_contradiction(self, year: int, is_open: Bools) -> None:
        """Refuse projects that leave some state with no open pair in a year."""
        has_choice = self.network.mdp.has_any(is_open)
        if has_choice.all():
            return
        cohort = self.network.cohort_of[has_choice.argmin()]
        row = np.nonzero(self.network.cohort_of[self.blend_states] == cohort)[0][0]
        raise ModelError(
            say(
                "the projects for {asset!r} in year {year} contradict each other",
                asset=self.assets.names[row],
                year=self.network.model.calendar[year],
            )
        )


def inventory_of(
    model: PortfolioModel, assets: Assets, committed: Sequence[Project], excluded: Sequence[Project]
) -> Inventory:
    """Group the assets by class, by weight and by their projects."""
    remedy = say("plan fewer by hand")
    checks.size(
        say("the number of projects"), len(committed) + len(excluded), MOST_PROJECTS, remedy
    )
    placed = []
    for projects, is_committed in ((committed, True), (excluded, False)):
        for each in projects:
            row, years = assets.row_of(each, model), _years_of(each, model, is_committed)
            placed.append(_PlacedProject(each, is_committed, row, years))
    commitments = [each for each in placed if each.is_committed]
    placed = [_up_to_its_commitment(each, commitments) for each in placed]
    placed = [each for each in placed if each.years]
    marks = _marks_of_projects(placed, len(assets.sizes))
    network, states, fractions = lower_assets(
        model, assets, _groups(model, assets, marks), has_projects=marks > 0
    )
    pairs_of_work = functools.cache(_pairs_of_work)
    rules = tuple(_rule(network, each, states[each.row], pairs_of_work) for each in placed)
    return Inventory(assets, network, states, fractions, rules)


class _PlacedProject(NamedTuple):
    project: Project
    is_committed: bool
    row: int
    years: list[int]


def _up_to_its_commitment(
    placed: _PlacedProject, commitments: Sequence[_PlacedProject]
) -> _PlacedProject:
    """End an exclusion that has no year when the same work is committed: it is put off.

    Once the plan starts in that year, no year of the exclusion is left.
    """
    project = placed.project
    if placed.is_committed or project.year is not None:
        return placed
    years = [
        each.years[0]
        for each in commitments
        if each.row == placed.row
        and each.project.year is not None
        and project.treatment in (None, each.project.treatment)
    ]
    return placed._replace(years=placed.years[: min(years)]) if years else placed


def _marks_of_projects(placed: Sequence[_PlacedProject], asset_count: int) -> Ints:
    """Number the assets alike if they have the same projects, and with 0 if they have none."""
    counts = Counter(each.is_committed for each in placed)
    terms: dict[int, set[object]] = {}
    for each in placed:
        is_priced_apart = counts[each.is_committed] <= MOST_RULES_PRICED_APART
        owner = each.row if is_priced_apart else None
        stated = owner, each.is_committed, tuple(each.years), each.project.treatment
        terms.setdefault(each.row, set()).add(stated)
    marks = np.zeros(asset_count, dtype=np.int64)
    numbers: dict[frozenset[object], int] = {}
    for row in sorted(terms):
        marks[row] = numbers.setdefault(frozenset(terms[row]), len(numbers) + 1)
    return marks


def _groups(model: PortfolioModel, assets: Assets, marks: Ints) -> Ints:
    """Number each asset's group: by class, then by its band of each weight, then by its mark."""
    goes_by_grade = np.array([each.goes_by_grade for each in model.classes])
    band_counts = np.where(goes_by_grade, _WEIGHT_BANDS, _FEW_WEIGHT_BANDS)
    groups = assets.classes
    for weights in assets.weights_for(model).values():
        bands = _bands(weights / assets.sizes, assets.classes, band_counts)
        groups = groups * _WEIGHT_BANDS + bands
    return np.unique(groups * (marks.max() + 1) + marks, return_inverse=True)[1]


def _bands(weight_per_size: Floats, classes: Ints, band_counts: Ints) -> Ints:
    """Cut each class into bands with as many assets each, by weight per unit of size."""
    class_sizes = np.bincount(classes)
    class_starts = class_sizes.cumsum() - class_sizes
    ratios, ratio_numbers = np.unique(weight_per_size, return_inverse=True)
    keys = classes * len(ratios) + ratio_numbers
    # Assets with the same ratio have the same rank, and so the same band.
    rank_in_class = np.searchsorted(np.sort(keys), keys) - class_starts[classes]
    return rank_in_class * band_counts[classes] // class_sizes[classes]


def _rule(
    network: Network,
    placed: _PlacedProject,
    blend_states: Ints,
    pairs_of_work: Callable[[AssetStates, str | None], Bools],
) -> ProjectRule:
    """Check a project for an asset in some present states, and find the pairs that it bars."""
    project, is_committed, row, years = placed
    cohorts = np.unique(network.cohort_of[blend_states])
    states = network.cohorts[cohorts[0]].states
    is_its_work = pairs_of_work(states, project.treatment)
    if project.treatment is not None and not is_its_work.any():
        what = say("treatment for {asset!r}", asset=project.asset)
        names = (treatment_keys(states, action) for action in range(len(states.actions.is_work)))
        raise unknown_name(what, project.treatment, dict.fromkeys(chain(*names)))
    work_applies = np.logical_or.reduceat(is_its_work, states.first_pairs)  # by state
    state = blend_states[0]
    own_state = state - network.first_states[network.cohort_of[state]]
    if is_committed and years == [0] and not work_applies[own_state]:
        raise cannot_be_done(project, network.rating_name(state))
    is_barred, is_lapsed = is_its_work, np.zeros_like(is_its_work)
    if is_committed:
        is_lapsed = ~work_applies[states.pair_states]
        is_barred = ~is_lapsed & ~is_its_work

    def in_network(is_marked: Bools) -> Ints:
        return network.first_cohort_pairs[cohorts, None] + np.flatnonzero(is_marked)

    least_costs = np.zeros(len(cohorts))
    if is_its_work.any():
        least_costs = network.work_costs[in_network(is_its_work)].min(axis=1)
    return ProjectRule(
        project=project,
        is_committed=is_committed,
        row=row,
        years=years,
        barred=in_network(is_barred).ravel(),
        lapsed=in_network(is_lapsed).ravel(),
        lapsed_costs=least_costs.repeat(is_lapsed.sum()),
    )


def _years_of(project: Project, model: PortfolioModel, is_committed: bool) -> list[int]:
    """Return the years, from 0, in which a project holds."""
    if project.year is None:
        return [0] if is_committed else list(range(model.years))
    year = checks.whole(say("the year for {asset!r}", asset=project.asset), project.year)
    if year not in model.calendar:
        raise ModelError(
            say(
                "the year for {asset!r} must be from {first} to {last}, not {year}",
                asset=project.asset,
                first=model.calendar[0],
                last=model.calendar[-1],
                year=year,
            )
        )
    return [year - model.first_year]


def _pairs_of_work(states: AssetStates, treatment: str | None) -> Bools:
    """Mark the pairs that do a treatment, or any treatment if none is named."""
    if treatment is None:
        return states.is_work
    actions = range(len(states.actions.is_work))
    does_it = np.array([treatment in treatment_keys(states, action) for action in actions])
    return does_it[states.pair_actions]


def cannot_be_done(project: Project, rating: str) -> ModelError:
    """Build the error for work that does not apply to an asset's present rating."""
    if project.treatment:
        return ModelError(
            say(
                "{asset!r} is at {rating}, where it cannot get {treatment!r}",
                asset=project.asset,
                rating=rating,
                treatment=project.treatment,
            )
        )
    return ModelError(
        say(
            "{asset!r} is at {rating}, where it cannot get any treatment",
            asset=project.asset,
            rating=rating,
        )
    )
