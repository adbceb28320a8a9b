"""Named assets as they were read, and how they are matched to a model's classes and grades."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets.numbers import first_number, possible_numbers
from infra_mdp.reading.sheets.sheet import wanted_keys
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.ratings import grade_of_rating, merged_ratings, shown_ratings
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.assets import RECORDED, Assets

"""The kept column of ratings as they were typed, where a grade stands for several."""


@dataclass(frozen=True, eq=False)
class Listing:
    """Assets as they were read.

    Attributes:
        roles: The columns "asset", "class" and "size", and either "grade" (the rating, as typed)
            or "position" (the grade's number from 1). Any of them may be missing.
        kept: Further columns, by name.
        understood: How they were read, as sentences.
        cautions: Doubts about that reading.
        file: Where they came from, if from a file.
        lines: Each asset's line in that file.
    """

    roles: Mapping[str, NDArray[Any]]
    kept: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    understood: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    file: str = ""
    lines: Ints | None = None

    def place(self, row: int) -> str:
        """Say where a row came from."""
        if self.lines is None:
            return say("asset {number}", number=row + 1)
        return say("{file}, line {line}", file=self.file, line=self.lines[row])

    def only(self, rows: Any) -> Listing:
        """Return some of the assets."""
        return replace(
            self,
            roles={role: column[rows] for role, column in self.roles.items()},
            kept={name: column[rows] for name, column in self.kept.items()},
            lines=None if self.lines is None else self.lines[rows],
        )

    def matching(self, name: str, wanted: Any) -> Bools:
        """Mark the assets whose kept column holds a value, or one of a list."""
        if name not in self.kept:
            raise unknown_name(say("kept column"), name, self.kept)
        codes, keys = numbered(self.kept[name], label_key)
        return np.isin(keys, list(wanted_keys(wanted)))[codes]

    def sizes(self) -> Floats:
        """Return the sizes, which must be numbers above 0."""
        sizes = self._column("size")
        is_numeric = sizes.dtype.kind in "fiu"
        if not is_numeric:
            sizes = np.array([first_number(possible_numbers(str(cell))) for cell in sizes.tolist()])
        is_valid = np.isfinite(sizes) & (sizes > 0)
        if not is_valid.all():
            row = int(is_valid.argmin())
            raise ModelError(
                say(
                    "{place}: the size of {asset!r} must be above 0",
                    place=self.place(row),
                    asset=str(self._column("asset")[row]),
                )
            )
        return sizes.astype(float)

    def grades(self, labels: Sequence[str]) -> Ints:
        """Return each asset's grade from 0. A rating stands for its merged grade."""
        if "position" in self.roles:
            positions = [str(grade) for grade in range(1, len(labels) + 1)]
            return self._indices("position", say("grade"), positions, _finder(positions))

        def grade_of(rating: str) -> int:
            return grade_of_rating(labels, rating, "")

        return self._indices("grade", say("grade"), shown_ratings(labels), grade_of)

    def checked(self, model: PortfolioModel) -> Assets:
        """Match the assets to a model's classes and grades."""
        names = np.array([str(name) for name in self._column("asset").tolist()], dtype=object)
        sizes = self.sizes()
        classes = np.zeros(len(names), dtype=np.int64)
        if "class" in self.roles or len(model.classes) > 1:
            class_names = [each.name for each in model.classes]
            classes = self._indices("class", say("class"), class_names, _finder(class_names))
        self._check_names(names, classes)

        grades = np.zeros(len(names), dtype=np.int64)
        severities = np.zeros(len(names), dtype=np.int64)
        for index, asset_class in enumerate(model.classes):
            rows = np.flatnonzero(classes == index)
            of_class = self.only(rows)
            labels = asset_class.deterioration.labels
            grades[rows] = of_class.grades(labels)
            severities[rows] = of_class._severities(labels)
        return Assets(
            names=names,
            classes=classes,
            sizes=sizes,
            grades=grades,
            kept=self.kept,
            understood=self.understood,
            cautions=self.cautions,
            severities=severities,
        )

    def _check_names(self, names: NDArray[Any], classes: Ints) -> None:
        """Refuse a blank name, or one that a class has twice, whatever its case and spacing."""
        seen = set()
        for row, (owner, name) in enumerate(zip(classes.tolist(), names, strict=True)):
            if not name:
                raise ModelError(say("{place}: the asset has no name", place=self.place(row)))
            key = (owner, " ".join(name.casefold().split()))
            if key in seen:
                raise ModelError(
                    say(
                        "{place}: the asset {asset!r} is listed twice: keep its latest grade",
                        place=self.place(row),
                        asset=name,
                    )
                )
            seen.add(key)

    def _severities(self, labels: Sequence[str]) -> Ints | int:
        """Return each rating's place within its merged grade, from 0 for the best."""
        ratings = self.kept.get(RECORDED, self.roles.get("grade"))
        if ratings is None:
            return 0
        place_of_rating = {
            label_key(rating): place
            for label in labels
            for place, rating in enumerate(merged_ratings(label))
        }
        codes, keys = numbered(ratings, label_key)
        return np.array([place_of_rating.get(key, 0) for key in keys], dtype=np.int64)[codes]

    def _column(self, role: str) -> NDArray[Any]:
        if role not in self.roles:
            raise ModelError(
                say("the assets need a column headed {role!r}, or name another for it", role=role)
            )
        return self.roles[role]

    def _indices(
        self, role: str, what: str, choices: Sequence[str], find: Callable[[str], int]
    ) -> Ints:
        """Return the index that ``find`` gives to each cell of a role's column.

        ``find`` raises ValueError for an unknown text. The error then says ``what`` that should
        be, and lists the ``choices``.
        """
        codes, texts = numbered(self._column(role), str)
        indices = []
        for code, text in enumerate(texts):
            try:
                indices.append(find(text))
            except ValueError:
                place = self.place(int((codes == code).argmax()))
                error = unknown_name(what, text, choices)
                raise ModelError(say("{place}: {error}", place=place, error=error)) from None
        return np.array(indices, dtype=np.int64)[codes]


def has_merged_ratings(labels: Sequence[str]) -> bool:
    """Tell whether any grade's label joins ratings, as "4+3" does."""
    return any("+" in label for label in labels)


def _finder(labels: Sequence[str]) -> Callable[[str], int]:
    """Return a function that gives a text's index among the labels."""
    keys = [label_key(label) for label in labels]
    return lambda text: keys.index(label_key(text))
