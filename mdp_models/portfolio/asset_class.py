"""One class of assets, as users state it."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration, markov_deterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term
from mdp_models.core.treatment import Treatment, TreatmentTable, treatment_table, warn_of
from mdp_models.portfolio import class_rules
from mdp_models.portfolio.component import (
    NO_DEADLINE,
    AssetPart,
    Component,
    asset_scale,
    on_asset_scale,
    optional_treatments,
)
from mdp_models.portfolio.holdings import Holdings, asset_grades, checked_condition, holdings_at

INSPECT = term("inspect")  # the action of inspecting sooner than is due
MOST_COMPONENTS = 8  # their grades multiply, so few assets could have even this many at once
# Real treatments of one asset do not differ this much in cost, so a cost this many times the
# cheapest was most likely typed to rule work out. It is blamed only after a solve has failed.
_PROHIBITIVE_RATIO = 1e5

Rating = int | str

_is_class_named: ContextVar[bool] = ContextVar("is_class_named", default=False)


@contextmanager
def naming_class(name: str) -> Iterator[None]:
    """Put a class's name before any error in the block, unless an outer block is going to."""
    if _is_class_named.get():
        yield
        return
    token = _is_class_named.set(True)
    try:
        yield
    except ModelError as error:
        raise ModelError(say("class {name!r}: {problem}", name=name, problem=error)) from error
    finally:
        _is_class_named.reset(token)


@dataclass(frozen=True, eq=False, kw_only=True)
class AssetClass:
    """Assets that deteriorate alike and take the same treatments. Costs are for one unit of size.

    An asset is a single part, with a ``deterioration``, or it has ``components``. Its rating is
    then that of its lowest component, and the class's own treatments are of the whole asset.

    Attributes:
        name: What the agency calls them.
        deterioration: How grades change in a year.
        components: In place of ``deterioration``: the parts that are rated and treated apart.
        condition: The present amount in each grade; or shares, if ``quantity`` is given. With
            components, amounts by their ratings, as in ``{(1, 1): 600, (3, 2): 200}``. A work
            list takes it from its assets.
        quantity: The total amount, such as square metres; by default the sum of ``condition``.
        count: How many equal assets make up that amount, for inspections and ``project_cost``.
        repair_costs: The cost of repairing each grade back to grade 1.
        treatments: Other kinds of work, beside or in place of ``repair_costs``.
        project_cost: Paid once for any work on one asset in a year, whatever its size.
        inspection_interval: The most years between inspections: one number, or one by rating.
            The plan may inspect sooner. Without it, grades are known every year.
        inspection_cost: For one asset, out of the budget. An asset is also inspected after work.
        condition_costs: A yearly cost of being in each grade, such as users', outside the budget.
        condition_weight: A column of the assets, such as "traffic". The ``condition_costs`` are
            then for one unit of that, in place of size.
        end_values: The cost still to come for each grade when the plan ends; see the manual.
        must_treat: Ratings that may never be left untreated. One stands for its merged grade.
            They may be given by component, as in ``{"deck": [4]}``.
        treat_within: The years within which a rating, or any worse one, must be treated once it
            is found, as in ``{"III": 5}``.
        weights: The class's total of each weight that the plan uses, such as its traffic.
    """

    name: str
    deterioration: MarkovDeterioration | None = None
    components: Sequence[Component] = ()
    condition: ArrayLike | Mapping[Any, float] | Holdings | None = None
    quantity: float | None = None
    count: int | None = None
    repair_costs: ArrayLike | None = None
    treatments: Sequence[Treatment] = ()
    project_cost: float = 0
    inspection_interval: int | Mapping[Rating, int] | None = None
    inspection_cost: float = 0
    condition_costs: ArrayLike | None = None
    condition_weight: str | None = None
    end_values: ArrayLike | None = None
    must_treat: Sequence[Rating] | Mapping[str, Sequence[Rating]] = ()
    treat_within: Mapping[Rating, int] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    labels: Sequence[str] = field(init=False, repr=False)  # the scale of the whole asset
    actions: TreatmentTable = field(init=False, repr=False)  # the class's own treatments
    whole_actions: TreatmentTable = field(init=False, repr=False)  # those that span components
    parts: Sequence[AssetPart] = field(init=False, repr=False)
    intervals: Ints = field(init=False, repr=False)
    # The named assets behind its condition. A copy with another condition must not keep them.
    roster: Holdings | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        checks.text(say("a class's name"), self.name)
        with naming_class(self.name):
            self._settle(
                components=checks.items("components", self.components),
                treatments=checks.items("treatments", self.treatments),
            )
            if self.components:
                self._check_components()
            else:
                self._check_single_part()
            self._check_figures_by_grade()
            self._check_totals()
            self._check_rules()
        warn_of(class_cautions(self))

    @property
    def holdings(self) -> Holdings:
        """What the class holds today."""
        if self.condition is None:
            raise self.blamed_for(say("give its condition, or plan named assets with a work list"))
        if isinstance(self.condition, Holdings):
            return self.condition
        if self.counts_assets and self.count is None:
            raise self.blamed_for(
                say("inspections and project_cost are by the asset: give count, or name the assets")
            )
        stated = np.asarray(self.condition)
        return holdings_at(self.amount * (stated / stated.sum()), self.count)

    @property
    def shares(self) -> Floats:
        """The present share in each grade."""
        holdings = self.holdings
        grades = asset_grades(self.parts, holdings.grades)
        return np.bincount(grades, holdings.amounts, len(self.labels)) / self.amount

    @property
    def amount(self) -> float:
        """The total amount."""
        if self.quantity is not None:
            return float(self.quantity)
        if self.condition is None or isinstance(self.condition, Holdings):
            return float(self.holdings.amounts.sum())
        return float(np.sum(np.asarray(self.condition)))

    @property
    def is_inspected(self) -> bool:
        """Whether the plan covers its inspections."""
        return self.inspection_interval is not None or self.inspection_cost > 0

    @property
    def needs_dates(self) -> bool:
        """Whether the plan depends on when each asset was last inspected."""
        return self.is_inspected or bool(self.treat_within)

    @property
    def counts_assets(self) -> bool:
        """Whether the plan needs the number of its assets, and not only their total size."""
        return self.is_inspected or self.project_cost > 0

    @property
    def goes_by_grade(self) -> bool:
        """Whether an asset's grade is all that the plan needs to know of it."""
        return not (self.components or self.counts_assets or self.treat_within)

    @property
    def has_rules(self) -> bool:
        """Whether some ratings must be treated, at once or in time."""
        return any(part.has_rules for part in self.parts)

    @property
    def is_mandatory(self) -> Bools:
        """Mark the grades of the whole asset that must be treated as soon as they are found."""
        named = [part.asset_grades[part.is_mandatory] for part in self.parts]
        return np.isin(np.arange(len(self.labels)), np.concatenate(named))

    def blamed_for(self, problem: object) -> ModelError:
        """Build an error that names the class."""
        return ModelError(say("class {name!r}: {problem}", name=self.name, problem=problem))

    def _check_single_part(self) -> None:
        if self.deterioration is None:
            raise ModelError(say("give deterioration, or components"))
        law = markov_deterioration(self.deterioration)
        actions = treatment_table(law.labels, self.repair_costs, self.treatments)
        self._settle(
            labels=law.labels,
            actions=actions,
            whole_actions=optional_treatments(law.labels, None, ()),
            parts=(_part("", law, actions, law.labels),),
        )

    def _check_components(self) -> None:
        components = self.components
        if self.deterioration is not None:
            raise ModelError(say("give deterioration or components, not both"))
        if not all(isinstance(each, Component) for each in components):
            raise ModelError(say("components must list Component objects"))
        what = say("the number of components")
        checks.size(what, len(components), MOST_COMPONENTS, say("merge some"))
        if len({label_key(each.name) for each in components}) < len(components):
            raise ModelError(say("two components have the same name"))
        labels = asset_scale(components)
        whole = optional_treatments(labels, self.repair_costs, self.treatments)
        _refuse_partial_effects(whole)
        if all(len(table.names) == 1 for table in (whole, *(x.actions for x in components))):
            raise ModelError(say("give treatments to a component, or to the class"))
        parts = tuple(_part(x.name, x.deterioration, x.actions, labels) for x in components)
        self._settle(labels=labels, actions=whole, whole_actions=whole, parts=parts)

    def _check_figures_by_grade(self) -> None:
        if self.condition is not None and not isinstance(self.condition, Holdings):
            self._settle(condition=checked_condition(self.condition, self.parts))
        for name in ("condition_costs", "end_values"):
            if (given := getattr(self, name)) is not None:
                checked = checks.vector(name, given, length=len(self.labels), at_least=0)
                self._settle(**{name: checked})

    def _check_totals(self) -> None:
        if self.condition_weight is not None:
            checks.text("condition_weight", self.condition_weight)
            if self.condition_costs is None:
                raise ModelError(say("condition_weight weighs condition_costs: give them too"))
        if self.quantity is not None:
            checks.number("quantity", self.quantity, above=0)
        if self.count is not None:
            self._settle(count=checks.whole("count", self.count, at_least=1))
        has_stated_condition = isinstance(self.condition, np.ndarray)
        if not has_stated_condition and (self.quantity is not None or self.count is not None):
            raise ModelError(say("quantity and count go with condition: give it, or drop them"))
        for name in ("project_cost", "inspection_cost"):
            self._settle(**{name: checks.number(name, getattr(self, name), at_least=0)})
        if not isinstance(self.weights, Mapping):
            raise ModelError(say('weights must give totals by name, as in {{"traffic": 120000}}'))
        for name, total in self.weights.items():
            checks.number(say("the weight {name}", name=name), total, at_least=0)

    def _check_rules(self) -> None:
        if self.is_inspected and INSPECT in self.actions.names:
            raise ModelError(say("the treatment name {name!r} is already taken", name=INSPECT))
        self._settle(
            intervals=class_rules.inspection_intervals(self.inspection_interval, self.labels),
            parts=class_rules.with_rules(
                self.parts, self.labels, self.whole_actions, self.must_treat, self.treat_within
            ),
        )

    def _settle(self, **checked: Any) -> None:
        """Replace fields by their checked values, while the frozen class is being built."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def with_holdings(
    asset_class: AssetClass, holdings: Holdings, weights: Mapping[str, float]
) -> AssetClass:
    """Return a copy that holds some checked assets, with their total weights.

    ``dataclasses.replace`` would check every treatment again, and repeat the warnings.
    """
    condition: Floats | Holdings = holdings
    if asset_class.goes_by_grade:
        grades = holdings.grades[:, 0]
        condition = np.bincount(grades, holdings.amounts, len(asset_class.labels)).astype(float)
    copied = copy.copy(asset_class)
    copied._settle(condition=condition, quantity=None, count=None, weights=weights)
    return with_roster(copied, holdings)


def with_roster(asset_class: AssetClass, roster: Holdings | None) -> AssetClass:
    """Return a copy that knows the assets which make up its condition."""
    copied = copy.copy(asset_class)
    copied._settle(roster=roster)
    return copied


def with_part_laws(asset_class: AssetClass, laws: Sequence[MarkovDeterioration]) -> AssetClass:
    """Return the class with another law of deterioration for each part."""
    if not asset_class.components:
        changed = replace(asset_class, deterioration=laws[0])
    else:
        pairs = zip(asset_class.components, laws, strict=True)
        components = [replace(x, deterioration=law) for x, law in pairs]
        changed = replace(asset_class, components=components)
    return with_roster(changed, asset_class.roster)


def class_cautions(asset_class: AssetClass) -> list[str]:
    """Word the doubts about how a class was stated."""
    cautions = _gaps_in_must_treat(asset_class)
    if asset_class.count is not None and not asset_class.counts_assets:
        caution = say(
            "class {name!r}: count is not used, as it has no inspections and no project_cost",
            name=asset_class.name,
        )
        cautions.append(caution)
    return cautions


def _gaps_in_must_treat(asset_class: AssetClass) -> list[str]:
    """Word a caution for each treatable grade that is not mandatory, though a better one is."""
    cautions = []
    for part in asset_class.parts:
        is_skipped = np.maximum.accumulate(part.is_mandatory) & ~part.is_mandatory
        is_treatable = class_rules.is_treatable(part, asset_class.whole_actions)
        cautions += [
            say(
                "class {name!r}: must_treat leaves out {rating}, which is worse than one that it "
                "names: add it, or those assets may be left",
                name=asset_class.name,
                rating=class_rules.grade_in_words(part, grade),
            )
            for grade in np.flatnonzero(is_skipped & is_treatable).tolist()
        ]
    return cautions


def treatment_tables(asset_class: AssetClass) -> list[TreatmentTable]:
    """Return the treatments of each part, and those of the whole."""
    return [*(part.actions for part in asset_class.parts), asset_class.whole_actions]


def refuse_prohibitive_cost(asset_class: AssetClass) -> None:
    """Explain a failed solve by a cost that dwarfs the others of its table, if there is one."""
    for actions in treatment_tables(asset_class):
        costs = np.where(actions.allowed, actions.costs, 0)  # [action][grade]
        cheapest = costs[costs > 0].min(initial=np.inf)
        if costs.max() <= _PROHIBITIVE_RATIO * cheapest:
            continue
        action, grade = np.unravel_index(costs.argmax(), costs.shape)
        raise asset_class.blamed_for(
            say(
                "the cost of {treatment!r} in grade {grade}, {cost:,g}, is too far above the "
                "others to solve with. To rule work out, state it as a Treatment and leave that "
                "grade out of its grades",
                treatment=actions.names[action],
                grade=grade + 1,
                cost=costs.max(),
            )
        )


def _part(
    name: str, law: MarkovDeterioration, actions: TreatmentTable, asset_labels: Sequence[str]
) -> AssetPart:
    """Return a part that has no rules yet."""
    return AssetPart(
        name=name,
        deterioration=law,
        actions=actions,
        asset_grades=on_asset_scale(law.labels, asset_labels),
        is_mandatory=np.zeros(law.grades, dtype=bool),
        deadlines=np.full(law.grades, NO_DEADLINE),
    )


def _refuse_partial_effects(whole: TreatmentTable) -> None:
    """Refuse a treatment of the whole that does not bring every component up to one rating."""
    grades = np.arange(whole.costs.shape[1])
    for name, effect in zip(whole.names, whole.effects, strict=True):
        restored = np.minimum(grades, effect[-1].argmax())
        if not np.array_equal(effect, np.eye(len(grades))[restored]):
            raise ModelError(
                say(
                    "{name!r} is a treatment of the whole asset, so it must restore every "
                    "component to one rating: give it restores_to, or give it to a component",
                    name=name,
                )
            )
