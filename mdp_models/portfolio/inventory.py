"""Places named assets in a network, and turns their projects into barred pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.portfolio.assets import Assets, Project
from mdp_models.portfolio.lowering import lower_assets
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import Network

MOST_PROJECTS = 2_000  # each asset that has one becomes a cohort, as costly to solve as a class
# A cohort's assets all count alike in a weighted limit after the first year. More bands would
# follow their true weights more closely, but each one is a further cohort.
_WEIGHT_BANDS = 12
_TINY = 1e-300  # in place of a total of 0, so that 0 over 0 gives 0


@dataclass(frozen=True, eq=False)
class ProjectRule:
    """A project, as what it does to the plan.

    Attributes:
        row: Its asset, which is a cohort of its own.
        years: When it holds, from 0. A commitment has one year.
        barred: The pairs that may not be used in those years.
        lapsed: For a commitment, the pairs of the states to which its work does not apply.
        least_cost: The cheapest way to do its work. The lapsed pairs are charged this.
    """

    project: Project
    is_committed: bool
    row: int
    years: list[int]
    barred: Ints
    lapsed: Ints
    least_cost: float


@dataclass(frozen=True, eq=False)
class Inventory:
    """Assets placed in a network: each one's state, and its share of its cohort."""

    assets: Assets
    network: Network
    states: Ints
    shares: Floats
    rules: tuple[ProjectRule, ...]

    @property
    def asset_count(self) -> int:
        """How many assets there are."""
        return len(self.states)

    @property
    def cohorts(self) -> Ints:
        """Each asset's cohort."""
        return self.network.cohort_of[self.states]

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
        for rule in rules:
            money[rule.years[0], rule.lapsed] = rule.least_cost
        return money

    def weight_shares(self, name: str) -> Floats:
        """Return each asset's share of its cohort's total of some weight."""
        totals = np.array([cohort.weights[name] for cohort in self.network.cohorts])
        return self.assets.weight(name) / np.maximum(totals, _TINY)[self.cohorts]

    def _refuse_contradiction(self, year: int, is_open: Bools) -> None:
        """Refuse projects that leave some state with no open pair in a year."""
        has_choice = self.network.mdp.has_any(is_open)
        if has_choice.all():
            return
        cohort = self.network.cohort_of[has_choice.argmin()]
        row = np.flatnonzero(self.cohorts == cohort)[0]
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
    """Plan each asset that has a project on its own, and group the others by class and weight."""
    projects = [*committed, *excluded]
    remedy = say("plan fewer by hand")
    checks.size(say("the number of projects"), len(projects), MOST_PROJECTS, remedy)
    rows = [assets.row_of(project, model) for project in projects]
    network, states = lower_assets(model, assets, _cohort_numbers(model, assets, rows))
    rules = tuple(
        _rule(network, project, row, states[row], is_committed=position < len(committed))
        for position, (project, row) in enumerate(zip(projects, rows, strict=True))
    )
    return Inventory(assets, network, states, assets.sizes / network.amounts[states], rules)


def _cohort_numbers(model: PortfolioModel, assets: Assets, rows_apart: Sequence[int]) -> Ints:
    """Number each asset's cohort: by class, then by its band of each weight, then by project."""
    groups = assets.classes
    for weights in assets.weights_for(model).values():
        groups = groups * _WEIGHT_BANDS + _bands(weights / assets.sizes, assets.classes)
    # Within its group, an asset that is set apart has a mark of its own. The others share 0.
    marks = np.zeros(len(groups), dtype=np.int64)
    apart = np.array(rows_apart, dtype=np.int64)
    marks[apart] = 1 + apart
    _, numbers = np.unique(groups * (len(groups) + 1) + marks, return_inverse=True)
    return numbers


def _bands(weight_per_size: Floats, classes: Ints) -> Ints:
    """Cut each class into bands with as many assets each, by weight per unit of size."""
    class_sizes = np.bincount(classes)
    class_starts = class_sizes.cumsum() - class_sizes
    in_order = np.lexsort((weight_per_size, classes))
    rank_in_class = np.empty(len(classes), dtype=np.int64)
    rank_in_class[in_order] = np.arange(len(classes)) - class_starts[classes[in_order]]
    return rank_in_class * _WEIGHT_BANDS // class_sizes[classes]


def _rule(
    network: Network, project: Project, row: int, state: int, *, is_committed: bool
) -> ProjectRule:
    """Check a project for the asset in some row and present state, and find the pairs it bars."""
    mdp = network.mdp
    cohort = network.cohort_of[state]
    years = _years_of(project, network.model, is_committed)
    is_its_work = _pairs_of_work(project, network, cohort)
    work_applies = mdp.has_any(is_its_work)  # by state
    if is_committed and years == [0] and not work_applies[state]:
        raise _cannot_be_done(project, network.rating_name(state))
    if is_committed:
        is_barred = work_applies[mdp.pair_states] & ~is_its_work
        is_lapsed = (network.pair_cohorts == cohort) & ~work_applies[mdp.pair_states]
    else:
        is_barred = is_its_work
        is_lapsed = np.zeros_like(is_its_work)
    return ProjectRule(
        project=project,
        is_committed=is_committed,
        row=row,
        years=years,
        barred=np.flatnonzero(is_barred),
        lapsed=np.flatnonzero(is_lapsed),
        least_cost=min(network.yearly("spending")[is_its_work].tolist(), default=0.0),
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


def _pairs_of_work(project: Project, network: Network, cohort: int) -> Bools:
    """Mark a cohort's pairs that do a project's treatment, or any treatment if it names none."""
    is_work = (network.pair_cohorts == cohort) & network.is_treatment
    if project.treatment is None:
        return is_work
    action_names = network.class_of(cohort).actions.names
    treatments = action_names[1:]
    if project.treatment not in treatments:
        what = say("treatment for {asset!r}", asset=project.asset)
        raise unknown_name(what, project.treatment, treatments)
    return is_work & (network.mdp.pair_actions == action_names.index(project.treatment))


def _cannot_be_done(project: Project, rating: str) -> ModelError:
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
