"""The components of an asset: as users state them, and as the plan sees them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.deterioration import MarkovDeterioration, markov_deterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.ratings import merged_ratings
from mdp_models.core.treatment import KEEP, Treatment, TreatmentTable, treatment_table

LONGEST_GAP = 50  # years, for an interval or a deadline: each year of either adds states
NO_DEADLINE = LONGEST_GAP + 1


@contextmanager
def naming_component(name: str) -> Iterator[None]:
    """Put a component's name before any error in the block."""
    try:
        yield
    except ModelError as error:
        raise ModelError(say("component {name!r}: {problem}", name=name, problem=error)) from error


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """One part of an asset that is rated and treated on its own, such as a bridge's deck.

    Attributes:
        name: What the agency calls it. A list of assets has a column of its ratings by this name.
        deterioration: How its grades change in a year, independently of the other components.
        treatments: Work on this component alone. Costs are for one unit of the asset's size.
        repair_costs: The cost of repairing each grade back to grade 1, as a further treatment.

    Example:
        >>> import infra_mdp as im
        >>> deck = im.Component(
        ...     name="deck", deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.15]),
        ...     treatments=[im.Treatment("overlay", 150, ratings=[2], restores_to=1)],
        ... )
    """

    name: str
    deterioration: MarkovDeterioration
    treatments: Sequence[Treatment] = ()
    repair_costs: ArrayLike | None = None
    actions: TreatmentTable = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.text(say("a component's name"), self.name)
        with naming_component(self.name):
            labels = markov_deterioration(self.deterioration).labels
            treatments = checks.items("treatments", self.treatments)
            actions = optional_treatments(labels, self.repair_costs, treatments)
        object.__setattr__(self, "treatments", treatments)
        object.__setattr__(self, "actions", actions)


@dataclass(frozen=True, eq=False, kw_only=True)
class AssetPart:
    """A component with its class's rules. A class without components has one part, with no name.

    Attributes:
        asset_grades: What each of its grades counts as on the scale of the whole asset.
        is_mandatory: Whether each grade must be treated as soon as it is found.
        deadlines: The years within which each grade must be treated, or ``NO_DEADLINE``.
    """

    name: str
    deterioration: MarkovDeterioration
    actions: TreatmentTable
    asset_grades: Ints
    is_mandatory: Bools
    deadlines: Ints

    @property
    def labels(self) -> Sequence[str]:
        return self.deterioration.labels

    @property
    def grades(self) -> int:
        return self.deterioration.grades

    def grade_for(self, asset_grades: Ints | np.integer[Any]) -> Ints:
        """Return the grade to which the part is brought, if the whole is brought to some grades."""
        return np.maximum(np.searchsorted(self.asset_grades, asset_grades, "right") - 1, 0)

    @property
    def has_rules(self) -> bool:
        return bool(self.is_mandatory.any() or (self.deadlines < NO_DEADLINE).any())


def optional_treatments(
    labels: Sequence[str], repair_costs: ArrayLike | None, treatments: Sequence[Treatment]
) -> TreatmentTable:
    """Check some treatments. With none, the only action is to keep what is there."""
    if repair_costs is not None or treatments:
        return treatment_table(labels, repair_costs, treatments)
    count = len(labels)
    is_allowed = np.ones((1, count), dtype=bool)
    return TreatmentTable((KEEP,), np.zeros((1, count)), np.eye(count)[None], is_allowed)


def asset_scale(components: Sequence[Component]) -> tuple[str, ...]:
    """Return the ratings of the whole asset: the longest of its components' scales."""
    return max((each.deterioration.labels for each in components), key=len)


def on_asset_scale(labels: Sequence[str], asset_labels: Sequence[str]) -> Ints:
    """Return what each grade of a component counts as on the asset's scale, which is no shorter.

    Its worst grade is the asset's worst. The others go by their ratings, a merged grade by its
    lowest; or, if the asset's scale does not have them all, by their places from the best.
    """
    worst = len(asset_labels) - 1
    grade_of = {
        label_key(rating): grade
        for grade, label in enumerate(asset_labels[:worst])
        for rating in merged_ratings(label)
    }
    grades = [grade_of.get(label_key(merged_ratings(label)[-1]), -1) for label in labels[:-1]]
    if -1 in grades or grades != sorted(grades):
        grades = list(range(len(labels) - 1))
    return np.array([*grades, worst])
