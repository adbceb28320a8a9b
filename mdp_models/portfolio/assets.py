"""Named assets, and the projects that are fixed for them. An asset is known by its row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term
from mdp_models.portfolio.asset_class import with_holdings
from mdp_models.portfolio.holdings import Holdings, asset_grades
from mdp_models.portfolio.model import PortfolioModel, weights_used, with_classes
from mdp_models.portfolio.ratings import RecordedRatings

RECORDED = term("recorded as")  # the one kept column that is ours: ratings before any merging
_MOST_NAMES_COMPARED = 10_000  # with a misspelt one, so that the error comes quickly


@dataclass(frozen=True)
class Project:
    """Work on one asset that is committed, or excluded.

    Attributes:
        asset: Its name in the list of assets.
        year: As the plan counts years. If committed, the default is the first. If excluded, it is
            all years, or those before a commitment of the same work.
        treatment: By default any. One of a component is named as in "deck: overlay".
            If by then it does not apply to the asset's grade, a commitment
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
        grades: As [asset][part of its class], with ``ABSENT`` for a part that it lacks.
        inspected: The year of each one's last inspection, or NaN; None if none is known.
        found: Likewise, the year from which each one's deadline counts, if that is earlier.
        component_ratings: As they were recorded, by the component's name.
        kept: Further columns, to carry into the list or to weigh assets by.
        understood: How they were read, as sentences.
        cautions: Doubts about that reading.
        severities: How many ratings each lies below the best of its merged grade.
        repaired: By part's name, the year of any works that records show after the last inspection.
        recorded_grades: As the latest inspections found them, if ``grades`` allow for later work.
        priority: The column by which they were put in order, if any.
        coordinates: As [asset][latitude, longitude], as they were read; None if none was given.
    """

    names: NDArray[Any]
    classes: Ints
    sizes: Floats
    grades: Ints
    kept: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    understood: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    severities: Ints | int = 0
    inspected: Floats | None = None
    found: Floats | None = None
    component_ratings: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    repaired: Mapping[str, Floats] = field(default_factory=dict)
    recorded_grades: Ints | None = None
    priority: str | None = None
    coordinates: Floats | None = None

    @property
    def is_done(self) -> Bools:
        """Whether each asset has had work that no inspection has seen yet."""
        if self.recorded_grades is None:
            return np.zeros(len(self.sizes), dtype=bool)
        return np.asarray((self.recorded_grades != self.holdings.grades).any(axis=1))

    def as_recorded(self, model: PortfolioModel) -> RecordedRatings | None:
        """Return the ratings of the latest inspections, if any work is counted as done."""
        if self.recorded_grades is None:
            return None
        from_worst = np.zeros(len(self.sizes), dtype=np.int64)
        for owner, each in enumerate(model.classes):
            is_member = self.classes == owner
            grades = asset_grades(each.parts, self.recorded_grades[is_member])
            from_worst[is_member] = len(each.labels) - 1 - grades
        return RecordedRatings(self.sizes, from_worst)

    def only(self, rows: Ints) -> Assets:
        """Return some of the assets, in the given order."""
        return replace(
            self,
            names=self.names[rows],
            classes=self.classes[rows],
            sizes=self.sizes[rows],
            grades=self.grades[rows],
            kept={name: column[rows] for name, column in self.kept.items()},
            severities=np.broadcast_to(self.severities, len(self.sizes))[rows],
            inspected=self.holdings.inspected[rows],
            found=self.holdings.found[rows],
            component_ratings={name: x[rows] for name, x in self.component_ratings.items()},
            repaired={name: years[rows] for name, years in self.repaired.items()},
            recorded_grades=None if self.recorded_grades is None else self.recorded_grades[rows],
            coordinates=None if self.coordinates is None else self.coordinates[rows],
        )

    @cached_property
    def holdings(self) -> Holdings:
        """The assets, as a class holds them."""
        count = len(self.sizes)
        undated = np.full(count, np.nan)
        inspected = undated if self.inspected is None else self.inspected
        found = undated if self.found is None else self.found
        grades = self.grades.reshape(count, -1)
        columns = {"asset": self.names, **self.kept}
        return Holdings(grades, self.sizes, self.sizes, inspected, found, columns)

    def model_of(self, model: PortfolioModel) -> PortfolioModel:
        """Return the model with each class's quantity, condition and weights from its assets."""
        weights = self.weights_for(model)
        classes = []
        for index, each in enumerate(model.classes):
            is_member = self.classes == index
            if not is_member.any():
                raise ModelError(
                    say(
                        "no asset is of class {name!r}: add some, or drop the class", name=each.name
                    )
                )
            totals = {name: float(values[is_member].sum()) for name, values in weights.items()}
            classes.append(with_holdings(each, self.holdings.only(is_member), totals))
        return with_classes(model, classes)

    def weights_for(self, model: PortfolioModel) -> dict[str, Floats]:
        """Return each asset's weights, for those that the model's limits and costs use."""
        return {name: self.weight(name) for name in weights_used(model)}

    def weight(self, name: str) -> Floats:
        """Return a kept column as numbers."""
        what = say("the weight {name}", name=name)
        return checks.vector(what, self.column(name), each=term("asset"), at_least=0)

    def column(self, name: str) -> NDArray[Any]:
        """Return a kept column."""
        for heading, column in self.kept.items():
            if label_key(heading) == label_key(name):
                return column
        raise ModelError(
            say("the plan goes by the assets' {name!r}: keep a column of that name", name=name)
        )

    def row_of(self, project: Project, model: PortfolioModel) -> int:
        """Find the asset that a project names."""
        rows = self.rows_named(project, model)
        if not rows:
            known = self.names[:_MOST_NAMES_COMPARED]
            raise unknown_name(say("asset"), project.asset, known)
        if len(rows) > 1:
            raise ModelError(
                say(
                    "several classes have an asset {asset!r}: give asset_class", asset=project.asset
                )
            )
        return rows[0]

    def rows_named(self, project: Project, model: PortfolioModel) -> list[int]:
        """Return the assets that a project may mean: by their very name, or else by one like it."""
        rows = self._rows_by_name.get(label_key(project.asset), [])
        if project.asset_class is not None:
            wanted = label_key(project.asset_class)
            rows = [k for k in rows if label_key(model.classes[self.classes[k]].name) == wanted]
        same_class = len({self.classes[row] for row in rows}) == 1
        exact = [row for row in rows if self.names[row] == project.asset]
        return exact if same_class and exact else rows

    @cached_property
    def _rows_by_name(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(self.names):
            rows.setdefault(label_key(name), []).append(row)
        return rows
