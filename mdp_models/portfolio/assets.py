"""Named assets, the projects that are fixed for them, and the cohorts in which they are planned."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.limits import RiskLimit
from mdp_models.core.ratings import rating_name
from mdp_models.portfolio.lowering import Cohort, Network, lower
from mdp_models.portfolio.model import AssetClass, PortfolioModel

MOST_PROJECTS = 2_000
_BANDS = 12


@dataclass(frozen=True)
class Project:
    """Work on one asset that is committed, or excluded.

    Attributes:
        asset: Its name in the list of assets.
        year: As the plan counts years. The default is the first if committed, and all if excluded.
        treatment: By default any. If by then it does not apply to the asset's grade, a commitment
            is still paid for, and has no effect.
        asset_class: Needed only if two classes have an asset of this name.
    """

    asset: str
    year: int | None = None
    treatment: str | None = None
    asset_class: str | None = None


@dataclass(frozen=True, eq=False)
class Assets:
    """Checked assets. Classes and grades are indices from 0.

    Attributes:
        kept: Further columns, to carry into the list or to weigh assets by.
        understood: How they were read, as sentences.
        cautions: Doubts about that reading.
        severities: How many ratings each lies below the best of its merged grade.
    """

    names: NDArray[Any]
    classes: Ints
    sizes: Floats
    grades: Ints
    kept: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    understood: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    severities: Ints | int = 0

    def model_of(self, model: PortfolioModel) -> PortfolioModel:
        """Return the model with each class's quantity, condition and weights from its assets."""
        weights = {name: self.weight(name) for name in _weight_names(model)}

        def held(index: int, each: AssetClass) -> AssetClass:
            mine, changed = self.classes == index, copy.copy(each)
            if not mine.any():
                raise ModelError(f"no asset is of class {each.name!r}: add some, or drop the class")
            vars(changed).update(
                condition=np.bincount(self.grades[mine], self.sizes[mine], len(each.shares)),
                quantity=None,
                weights={name: float(values[mine].sum()) for name, values in weights.items()},
            )
            return changed

        changed = copy.copy(model)
        vars(changed)["classes"] = tuple(held(*each) for each in enumerate(model.classes))
        return changed

    def weight(self, name: str) -> Floats:
        """Return a kept column as numbers."""
        if name not in self.kept:
            raise ModelError(f"the limit weighs assets by {name!r}: keep a column of that name")
        return checks.vector(f"the weight {name}", self.kept[name], each="asset", at_least=0)

    def row_of(self, project: Project, model: PortfolioModel) -> int:
        """Find the asset that a project names."""
        rows = np.flatnonzero(self._keys == label_key(project.asset)).tolist()
        if project.asset_class is not None:
            owner = label_key(project.asset_class)
            rows = [k for k in rows if label_key(model.classes[self.classes[k]].name) == owner]
        if not rows:
            raise unknown_name("asset in a project", project.asset, self.names[:10_000])
        if len(rows) > 1:
            raise ModelError(f"several classes have an asset {project.asset!r}: give asset_class")
        return rows[0]

    @cached_property
    def _keys(self) -> NDArray[Any]:
        return np.array([label_key(name) for name in self.names], dtype=object)


@dataclass(frozen=True, eq=False)
class ProjectRule:
    """A project, with its asset's row and the pairs that it bars in some years (from 0).

    A commitment costs ``least_cost`` even in the ``lapsed`` pairs, where it does not apply.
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

    def barred(self, rules: Sequence[ProjectRule], must_treat: Bools) -> Bools:
        """Return what may not be done, by [year][pair]. An exclusion overrides ``must_treat``."""
        mdp = self.network.mdp
        barred = np.zeros((self.network.model.years, mdp.pair_count), dtype=bool)
        for rule in rules:
            barred[np.ix_(np.array(rule.years), rule.barred)] = True
        for year, row in enumerate(barred):
            if not (choices := mdp.by_state(~row * 1.0)).all():
                cohort = self.network.cohort_of[choices.argmin()]
                name = self.assets.names[(self.network.cohort_of[self.states] == cohort).argmax()]
                when = self.network.model.calendar[year]
                raise ModelError(f"the projects for {name!r} in year {when} contradict each other")
            row |= (
                must_treat & (mdp.by_state((~row & ~must_treat).astype(float)) > 0)[mdp.pair_states]
            )
        return barred

    def set_aside(self, rules: Sequence[ProjectRule]) -> Floats:
        """Return the committed money that no treatment accounts for, by [year][pair]."""
        money = np.zeros((self.network.model.years, self.network.mdp.pair_count))
        for rule in rules:
            money[rule.years[0], rule.lapsed] = rule.least_cost
        return money

    def own_weight(self, name: str) -> Floats:
        """Return each asset's share of its cohort's total weight."""
        totals = np.array([cohort.weights[name] for cohort in self.network.cohorts])
        return self.assets.weight(name) / np.maximum(totals, 1e-300)[self.cohorts]

    @property
    def cohorts(self) -> Ints:
        """Each asset's cohort."""
        return self.network.cohort_of[self.states]


def inventory_of(
    model: PortfolioModel, assets: Assets, committed: Sequence[Project], excluded: Sequence[Project]
) -> Inventory:
    """Plan each asset that has a project on its own, and group the others by class and weight."""
    projects = [*((x, True) for x in committed), *((x, False) for x in excluded)]
    checks.size("the number of projects", len(projects), MOST_PROJECTS, "plan fewer by hand")
    rows = [assets.row_of(project, model) for project, _ in projects]
    weights = {name: assets.weight(name) for name in _weight_names(model)}
    groups = assets.classes
    for values in weights.values():
        groups = groups * _BANDS + _bands(values / assets.sizes, assets.classes)
    apart = np.zeros(len(groups), dtype=np.int64)
    apart[rows] = 1 + np.array(rows, dtype=np.int64)
    _, numbers = np.unique(groups * (len(groups) + 1) + apart, return_inverse=True)
    order = np.argsort(numbers, kind="stable")
    cohorts = []
    for mine in np.split(order, np.bincount(numbers).cumsum()[:-1]):
        owner = int(assets.classes[mine[0]])
        count = model.classes[owner].deterioration.grades
        amounts = np.bincount(assets.grades[mine], assets.sizes[mine], count).astype(float)
        cohorts.append(Cohort(owner, amounts, {x: w[mine].sum() for x, w in weights.items()}))
    network = lower(model, cohorts)
    states = np.searchsorted(network.cohort_of, numbers) + assets.grades
    rules = (
        _rule(network, *each, row, states[row]) for each, row in zip(projects, rows, strict=True)
    )
    return Inventory(assets, network, states, assets.sizes / network.amounts[states], tuple(rules))


def _weight_names(model: PortfolioModel) -> set[str]:
    return {x.weight for x in model.limited if isinstance(x, RiskLimit) and x.weight}


def _bands(densities: Floats, classes: Ints) -> Ints:
    """Cut each class into bands with as many assets each, by weight per unit of size."""
    order, counts = np.lexsort((densities, classes)), np.bincount(classes)
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order)) - (counts.cumsum() - counts)[classes[order]]
    return places * _BANDS // counts[classes]


def _rule(
    network: Network, project: Project, is_committed: bool, row: int, state: int
) -> ProjectRule:
    model, mdp, each = network.model, network.mdp, network.members[network.cohort_of[state]]
    years = [0] if is_committed else list(range(model.years))
    if project.year is not None:
        what, calendar = f"the year for {project.asset!r}", model.calendar
        if (year := checks.whole(what, project.year)) not in calendar:
            raise ModelError(f"{what} must be from {calendar[0]} to {calendar[-1]}, not {year}")
        years = [year - model.first_year]
    names = each.actions.names
    if project.treatment is not None and project.treatment not in names[1:]:
        raise unknown_name(f"treatment for {project.asset!r}", project.treatment, names[1:])
    is_own = (network.cohort_of == network.cohort_of[state])[mdp.pair_states]
    is_meant = is_own & (mdp.pair_actions > 0)
    if project.treatment is not None:
        is_meant &= mdp.pair_actions == names.index(project.treatment)
    applies = mdp.by_state(is_meant * 1.0) > 0
    if is_committed and years == [0] and not applies[state]:
        grade = rating_name(each.deterioration.labels, int(network.grades[state]))
        what = repr(project.treatment) if project.treatment else "any treatment"
        raise ModelError(f"{project.asset!r} is at {grade}, where it cannot get {what}")
    barred = applies[mdp.pair_states] & ~is_meant if is_committed else is_meant
    lapsed = np.flatnonzero(is_committed & is_own & ~applies[mdp.pair_states])
    least_cost = min(network.yearly("spending")[is_meant].tolist(), default=0.0)
    return ProjectRule(
        project, is_committed, row, years, np.flatnonzero(barred), lapsed, least_cost
    )
