"""One class of assets, as users state it."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.deterioration import MarkovDeterioration, markov_deterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.ratings import grade_of_rating, rating_name
from mdp_models.core.treatment import Treatment, TreatmentTable, treatment_table, warn_of

# Real treatments of one asset do not differ this much in cost, so a cost this many times the
# cheapest was most likely typed to rule work out. It is blamed only after a solve has failed.
_PROHIBITIVE_RATIO = 1e5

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
    """Assets that deteriorate alike and take the same treatments. Costs are for one unit.

    Attributes:
        name: What the agency calls them.
        deterioration: How grades change in a year.
        condition: The present amount in each grade; or shares, if ``quantity`` is given.
        quantity: The total amount, such as square metres; by default the sum of ``condition``.
        repair_costs: The cost of repairing each grade back to grade 1.
        treatments: Other kinds of work, beside or in place of ``repair_costs``.
        condition_costs: A yearly cost of being in each grade, such as users', outside the budget.
        end_values: The cost still to come for each grade when the plan ends; see the manual.
        must_treat: Ratings that may never be left untreated. One stands for its merged grade.
        weights: The class's total of each weight that a risk limit names, such as its traffic.
    """

    name: str
    deterioration: MarkovDeterioration
    condition: ArrayLike
    quantity: float | None = None
    repair_costs: ArrayLike | None = None
    treatments: Sequence[Treatment] = ()
    condition_costs: ArrayLike | None = None
    end_values: ArrayLike | None = None
    must_treat: Sequence[int | str] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    actions: TreatmentTable = field(init=False, repr=False)
    is_mandatory: Bools = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.text(say("a class's name"), self.name)
        with naming_class(self.name):
            self._check_treatments()
            self._check_figures_by_grade()
            self._check_totals()
            self._check_must_treat()
        warn_of(gaps_in_must_treat(self))

    @property
    def shares(self) -> Floats:
        """The present share in each grade."""
        return np.asarray(self.condition) / np.sum(self.condition)

    @property
    def amount(self) -> float:
        """The total amount."""
        return float(np.sum(self.condition) if self.quantity is None else self.quantity)

    def _check_treatments(self) -> None:
        labels = markov_deterioration(self.deterioration).labels
        treatments = checks.items("treatments", self.treatments)
        actions = treatment_table(labels, self.repair_costs, treatments)
        self._settle(treatments=treatments, actions=actions)

    def _check_figures_by_grade(self) -> None:
        optional = [x for x in ("condition_costs", "end_values") if getattr(self, x) is not None]
        grades = self.deterioration.grades
        for name in ("condition", *optional):
            checked = checks.vector(name, getattr(self, name), length=grades, at_least=0)
            self._settle(**{name: checked})
        if not np.any(self.condition):
            raise ModelError(say("condition is all zero: give the amount or share in each grade"))

    def _check_totals(self) -> None:
        if self.quantity is not None:
            checks.number("quantity", self.quantity, above=0)
        if not isinstance(self.weights, Mapping):
            raise ModelError(say('weights must give totals by name, as in {{"traffic": 120000}}'))
        for name, total in self.weights.items():
            checks.number(say("the weight {name}", name=name), total, at_least=0)

    def _check_must_treat(self) -> None:
        labels = self.deterioration.labels
        ratings = checks.items("must_treat", self.must_treat)
        mandatory = [grade_of_rating(labels, rating, "must_treat") for rating in ratings]
        for grade in mandatory:
            if not self.actions.allowed[1:, grade].any():
                raise ModelError(
                    say(
                        "must_treat names {rating}, to which no treatment applies",
                        rating=rating_name(labels, grade),
                    )
                )
        self._settle(is_mandatory=np.isin(np.arange(len(labels)), mandatory))

    def _settle(self, **checked: Any) -> None:
        """Replace fields by their checked values, while the frozen class is being built."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def with_holdings(
    asset_class: AssetClass, condition: Floats, weights: Mapping[str, float]
) -> AssetClass:
    """Return a copy with the amount in each grade, and the weights, of some checked assets.

    ``dataclasses.replace`` would check every treatment again, and repeat the warnings.
    """
    copied = copy.copy(asset_class)
    copied._settle(condition=condition, quantity=None, weights=weights)
    return copied


def gaps_in_must_treat(asset_class: AssetClass) -> list[str]:
    """Word a caution for each treatable grade that is not mandatory, though a better one is."""
    is_mandatory = asset_class.is_mandatory
    is_skipped = np.maximum.accumulate(is_mandatory) & ~is_mandatory
    is_treatable = asset_class.actions.allowed[1:].any(axis=0)
    return [
        say(
            "class {name!r}: must_treat leaves out {rating}, which is worse than one that it "
            "names: add it, or those assets may be left",
            name=asset_class.name,
            rating=rating_name(asset_class.deterioration.labels, grade),
        )
        for grade in np.flatnonzero(is_skipped & is_treatable).tolist()
    ]


def refuse_prohibitive_cost(asset_class: AssetClass) -> None:
    """Explain a failed solve by a cost that dwarfs the others of its class, if there is one."""
    actions = asset_class.actions
    costs = np.where(actions.allowed, actions.costs, 0)  # [action][grade]
    cheapest = costs[costs > 0].min(initial=np.inf)
    if costs.max() <= _PROHIBITIVE_RATIO * cheapest:
        return
    action, grade = np.unravel_index(costs.argmax(), costs.shape)
    raise ModelError(
        say(
            "class {name!r}: the cost of {treatment!r} in grade {grade}, {cost:,g}, is too far "
            "above the others to solve with. To rule work out, state it as a Treatment and leave "
            "that grade out of its grades",
            name=asset_class.name,
            treatment=actions.names[action],
            grade=grade + 1,
            cost=costs.max(),
        )
    )
