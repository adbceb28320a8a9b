"""Named assets as they were read, and how they are matched to a model's classes and grades."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.asset_runs import RunLevel, years_found
from infra_mdp.reading.records.identity import asset_key
from infra_mdp.reading.sheets.cell_store import tidy_text
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.ratings import grade_of_rating, merged_ratings, shown_ratings
from mdp_models.core.wording import first_few, listed
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import AssetClass, PortfolioModel
from mdp_models.portfolio.asset_class import naming_class
from mdp_models.portfolio.assets import RECORDED, Assets
from mdp_models.portfolio.component import NO_DEADLINE, AssetPart
from mdp_models.portfolio.holdings import ABSENT, Holdings, asset_deadlines

MOST_ASSETS_NAMED = 25  # keeps a message to a few lines
_NOT_APPLICABLE = "n"  # as the National Bridge Inventory rates a component that a bridge lacks


@dataclass(frozen=True, eq=False)
class Listing:
    """Assets as they were read.

    Attributes:
        roles: The column "size"; for assets without components, either "grade" (the rating, as
            typed) or "position" (the grade's number from 1); and "asset", "class", "inspected"
            and "found" (both years, or NaN), unless they are missing.
        kept: Further columns, by name.
        understood: How they were read, as sentences.
        cautions: Doubts about that reading.
        file: The table that they came from, unless they came from records.
        lines: Each asset's line in that table.
        components: The ratings of each component, by its name. A blank or N says that it is absent.
        run_starts: From records: the year since which each has been at some rating or worse.
        repaired: From records, by component: the year of any works after the last inspection.
        coordinates: As [asset][latitude, longitude], if there are columns for them.
    """

    roles: Mapping[str, NDArray[Any]]
    kept: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    understood: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    file: str = ""
    lines: Ints | None = None
    components: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    run_starts: Mapping[RunLevel, Floats] = field(default_factory=dict)
    repaired: Mapping[str, Floats] = field(default_factory=dict)
    coordinates: Floats | None = None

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
            components={name: column[rows] for name, column in self.components.items()},
            run_starts={level: years[rows] for level, years in self.run_starts.items()},
            repaired={name: years[rows] for name, years in self.repaired.items()},
            lines=None if self.lines is None else self.lines[rows],
            coordinates=None if self.coordinates is None else self.coordinates[rows],
        )

    def sizes(self) -> Floats:
        """Return the sizes, which must be numbers above 0."""
        sizes = self._column("size")
        is_valid = np.isfinite(sizes) & (sizes > 0)
        if is_valid.all():
            return sizes
        row = int(is_valid.argmin())
        if "asset" not in self.roles:
            raise ModelError(say("{place}: the size must be above 0", place=self.place(row)))
        raise ModelError(
            say(
                "{place}: the size of {asset!r} must be above 0",
                place=self.place(row),
                asset=str(self.roles["asset"][row]),
            )
        )

    def repeated_rows(self) -> list[int]:
        """Return the rows that name an asset of their class again, however it is spelled."""
        names = self._column("asset")
        assets, _ = numbered(names, asset_key)
        classes, _ = numbered(self.roles.get("class", np.zeros(len(names))), label_key)
        _, first_rows = np.unique(classes * len(names) + assets, return_index=True)
        return np.delete(np.arange(len(names)), first_rows).tolist()

    def check_names(self) -> None:
        """Refuse a blank name, or an asset that a class has twice."""
        names = self._column("asset")
        if self.lines is None:
            return  # records have told their assets apart already
        for row, name in enumerate(names.tolist()):
            if is_blank(name):
                raise ModelError(say("{place}: the asset has no name", place=self.place(row)))
        if repeated := self.repeated_rows():
            raise ModelError(
                say(
                    "{place}: the asset {asset!r} is listed twice: keep its latest grade",
                    place=self.place(repeated[0]),
                    asset=names[repeated[0]],
                )
            )

    def grades(self, labels: Sequence[str]) -> Ints:
        """Return each asset's grade from 0. A rating stands for its merged grade."""
        if "position" in self.roles:
            positions = [str(grade) for grade in range(1, len(labels) + 1)]
            return self._indices("position", say("grade"), positions, _finder(positions))

        as_cells = [tidy_text(label) for label in labels]

        def grade_of(rating: str) -> int:
            return grade_of_rating(as_cells, rating, "")

        return self._indices("grade", say("grade"), shown_ratings(labels), grade_of)

    def part_grades(self, asset_class: AssetClass) -> Ints:
        """Return the grades from 0 as [asset][part], with ABSENT for a lacking component."""
        if not asset_class.components:
            return self.grades(asset_class.labels)[:, None]
        grades = np.column_stack([self._component_grades(part) for part in asset_class.parts])
        has_none = (grades == ABSENT).all(axis=1)
        if has_none.any():
            raise ModelError(
                say(
                    "{place}: the asset has no rating for any of {components}",
                    place=self.place(int(has_none.argmax())),
                    components=listed(part.name for part in asset_class.parts),
                )
            )
        return grades

    def holdings(self, asset_class: AssetClass) -> Holdings:
        """Return the assets as those of one class."""
        sizes = self.sizes()
        grades = self.part_grades(asset_class)
        found = self._deadline_starts(asset_class, grades)
        names = {"asset": self.roles["asset"]} if "asset" in self.roles else {}
        return Holdings(grades, sizes, sizes, self.years_inspected(), found, {**names, **self.kept})

    def years_inspected(self) -> Floats:
        """Return the year of each asset's last inspection, or NaN."""
        return self.roles.get("inspected", np.full(len(self.roles["size"]), np.nan))

    def stated_years_found(self) -> Floats:
        """Return the year in which a table says that each rating was found, or NaN."""
        return self.roles.get("found", np.full(len(self.roles["size"]), np.nan))

    def coordinates_or_blanks(self) -> Floats:
        """Return the coordinates, with NaN if there are none."""
        blanks = np.full((len(self.roles["asset"]), 2), np.nan)
        return blanks if self.coordinates is None else self.coordinates

    def cautions_on_found(self, asset_class: AssetClass) -> list[str]:
        """Warn of a class's assets whose year ``found`` starts no deadline."""
        is_stated = ~np.isnan(self.stated_years_found())
        if not is_stated.any():
            return []
        deadlines = asset_deadlines(asset_class.parts, self.part_grades(asset_class))
        names = self.roles["asset"][is_stated & (deadlines == NO_DEADLINE)].tolist()
        if not names:
            return []
        caution = say(
            "class {name!r}: the year found is not used for these assets, as their ratings have "
            "no deadline: {assets}",
            name=asset_class.name,
            assets=first_few(names, MOST_ASSETS_NAMED),
        )
        return [caution]

    def classes(self, names: Sequence[str]) -> Ints:
        """Return each asset's class, as an index into their names."""
        return self._indices("class", say("class"), names, _finder(names))

    def checked(self, model: PortfolioModel) -> Assets:
        """Match the assets to a model's classes and grades."""
        names = np.array([str(name) for name in self._column("asset").tolist()], dtype=object)
        sizes = self.sizes()
        classes = np.zeros(len(names), dtype=np.int64)
        if "class" in self.roles or len(model.classes) > 1:
            classes = self.classes([each.name for each in model.classes])
        self.check_names()

        grades = np.full((len(names), max(len(each.parts) for each in model.classes)), ABSENT)
        severities = np.zeros(len(names), dtype=np.int64)
        found = np.full(len(names), np.nan)
        cautions = list(self.cautions)
        for index, asset_class in enumerate(model.classes):
            rows = np.flatnonzero(classes == index)
            of_class = self.only(rows)
            with naming_class(asset_class.name):
                grades[rows, : len(asset_class.parts)] = of_class.part_grades(asset_class)
            severities[rows] = of_class._severities(asset_class)
            found[rows] = of_class._deadline_starts(asset_class, grades[rows])
            cautions += of_class.cautions_on_found(asset_class)
        return Assets(
            names=names,
            classes=classes,
            sizes=sizes,
            grades=grades,
            kept=self.kept,
            understood=self.understood,
            cautions=tuple(cautions),
            severities=severities,
            inspected=self.years_inspected(),
            found=found,
            component_ratings=self.components,
            repaired=self.repaired,
            coordinates=self.coordinates,
        )

    def _deadline_starts(self, asset_class: AssetClass, grades: Ints) -> Floats:
        """Return the year from which each deadline counts, by a table or by records, or NaN."""
        if not asset_class.treat_within:
            return np.full(len(grades), np.nan)
        return np.fmin(self.stated_years_found(), years_found(self.run_starts, asset_class, grades))

    def _component_grades(self, part: AssetPart) -> Ints:
        if part.name not in self.components:
            raise ModelError(
                say(
                    "the assets have no ratings of {component}: give a table with a column of that "
                    "name, or the records of each component by its name",
                    component=part.name,
                )
            )

        as_cells = [tidy_text(label) for label in part.labels]

        def grade_of(rating: str) -> int:
            try:
                return grade_of_rating(as_cells, rating, "")
            except ModelError:
                if is_unrated(rating):
                    return ABSENT
                raise

        what = say("rating of {component}", component=part.name)
        of_part = replace(self, roles={"grade": self.components[part.name]})
        return of_part._indices("grade", what, shown_ratings(part.labels), grade_of)

    def _severities(self, asset_class: AssetClass) -> Ints | int:
        """Return each rating's place within its merged grade; for components, the lowest place."""
        if asset_class.components:
            places = [_places(self.components[x.name], x.labels[-1:]) for x in asset_class.parts]
            return np.max(places, axis=0)
        ratings = self.kept.get(RECORDED, self.roles.get("grade"))
        return 0 if ratings is None else _places(ratings, asset_class.labels)

    def _column(self, role: str) -> NDArray[Any]:
        if role not in self.roles:
            raise ModelError(
                say(
                    "the assets need a column headed {role!r}, or name another for it, as in "
                    "{option}",
                    option=option("columns", {role: say("COLUMN")}),
                    role=role,
                )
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


def is_unrated(cell: str) -> bool:
    """Tell whether a cell says that there is nothing to rate."""
    return is_blank(cell) or label_key(cell) == _NOT_APPLICABLE


def has_merged_ratings(labels: Sequence[str]) -> bool:
    """Tell whether any grade's label joins ratings, as "4+3" does."""
    return any("+" in label for label in labels)


def _places(ratings: NDArray[Any], labels: Sequence[str]) -> Ints:
    """Return each rating's place within some merged grades, from 0 for the best of its grade."""
    place_of_rating = {
        label_key(rating): place
        for label in labels
        for place, rating in enumerate(merged_ratings(label))
    }
    codes, keys = numbered(ratings, label_key)
    return np.array([place_of_rating.get(key, 0) for key in keys], dtype=np.int64)[codes]


def _finder(labels: Sequence[str]) -> Callable[[str], int]:
    """Return a function that gives a text's index among the labels."""
    keys = [label_key(tidy_text(label)) for label in labels]
    return lambda text: keys.index(label_key(text))
