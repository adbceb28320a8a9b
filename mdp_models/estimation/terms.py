"""Which covariates act on which grades, and the columns of numbers that stand for them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.estimation.records import Records

# The curvature's size grows with the square of the columns, so these bound the work of a fit.
MOST_COVARIATES = 20
MOST_COLUMNS = 50
CONSTANT = term("constant")

Covariates: TypeAlias = Sequence[str] | Mapping[str, Iterable[int] | str] | None


@dataclass(frozen=True, eq=False)
class Terms:
    """The shape of the log hazards.

    Attributes:
        steps: The number of grades that have a hazard.
        columns: The numeric covariates, and an indicator such as "material=steel" for each level
            of a category but its first.
        terms: The (grade, column) of each coefficient, by grade and then by column.
        shared: The columns that have one coefficient for all their grades.
        categories: Each category's levels. The first is the one that the others are set against.
    """

    steps: int
    columns: tuple[str, ...]
    terms: tuple[tuple[int, str], ...]
    shared: tuple[str, ...]
    categories: Mapping[str, tuple[str, ...]]

    @classmethod
    def chosen(
        cls, records: Records, covariates: Covariates, shared: bool | Sequence[str]
    ) -> Terms:
        """Check the arguments of ``fit_deterioration``."""
        steps = len(records.labels) - 1
        acts_on = _grades_acted_on(records, covariates, steps)
        categories = {n: _levels(records, n) for n in acts_on if n in records.categories}
        source: dict[str, str] = {}  # the covariate that each column comes from
        for name in acts_on:
            columns = indicators(name, categories[name][1:]) if name in categories else [name]
            source |= dict.fromkeys(columns, name)
        checks.size(
            say("the number of covariates and levels of categories"),
            len(source),
            MOST_COLUMNS,
            say("choose fewer, or merge rare levels"),
        )
        terms = tuple(
            (grade, column)
            for grade in range(1, steps + 1)
            for column in (CONSTANT, *source)
            if column == CONSTANT or grade in acts_on[source[column]]
        )
        names = _shared_names(shared, list(acts_on))
        common = tuple(column for column, name in source.items() if name in names)
        return cls(steps, tuple(source), terms, common, categories)

    @property
    def places(self) -> tuple[list[int], list[int]]:
        """The row and the column of each term in a matrix of coefficients."""
        columns = (CONSTANT, *self.columns)
        return [k - 1 for k, _ in self.terms], [columns.index(name) for _, name in self.terms]

    @property
    def spread(self) -> Floats:
        """The array whose product with the free coefficients is the matrix of them all."""
        keys = [(0, name) if name in self.shared else (grade, name) for grade, name in self.terms]
        number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        spread = np.zeros((self.steps, len(self.columns) + 1, len(number)))
        spread[*self.places, [number[key] for key in keys]] = 1
        return spread

    def design(self, records: Records, values: Mapping[str, Floats], count: int) -> Floats:
        """Return a row of 1 and the columns for each pair or inspection; NaN where unknown."""
        found = dict(values)
        for name, levels in self.categories.items():
            if name not in records.categories:
                raise ModelError(
                    say("the fit needs records in which {covariate} is a category", covariate=name)
                )
            codes = {level: code for code, level in enumerate(records.categories[name])}
            is_known = np.isin(values[name], [codes.get(level, -1) for level in levels])
            for level, column in zip(levels, indicators(name, levels), strict=True):
                found[column] = np.where(is_known, values[name] == codes.get(level, -1), np.nan)
        missing = [column for column in self.columns if column not in found]
        if missing:
            raise ModelError(
                say("the fit needs records with the covariate {covariate}", covariate=missing[0])
            )
        return np.column_stack([np.ones(count), *(found[column] for column in self.columns)])


def indicators(name: str, levels: Iterable[str]) -> list[str]:
    """Name the columns of a category's levels."""
    return [f"{name}={level}" for level in levels]


def _grades_acted_on(records: Records, covariates: Covariates, steps: int) -> dict[str, set[int]]:
    if not isinstance(covariates, Mapping):
        names = records.covariates if covariates is None else checks.items("covariates", covariates)
        covariates = dict.fromkeys(names, "all")
    checks.size(
        say("the number of covariates"), len(covariates), MOST_COVARIATES, say("choose fewer")
    )
    acts_on = {}
    for name, grades in covariates.items():
        if name == CONSTANT:
            raise ModelError(
                say("{name!r} names the intercept: rename that covariate", name=CONSTANT)
            )
        if name not in records.covariates:
            raise unknown_name(say("covariate"), name, records.covariates)
        if np.ptp(records.covariates[name]) == 0:
            raise ModelError(
                say("the covariate {name} is the same in every pair: leave it out", name=name)
            )
        if isinstance(grades, str) and grades == "all":
            acts_on[name] = set(range(1, steps + 1))
            continue
        listed = checks.items(say("the grades of {covariate}", covariate=name), grades)
        what = say("a grade that {covariate} acts on", covariate=name)
        acts_on[name] = {checks.whole(what, grade, at_least=1, at_most=steps) for grade in listed}
    return acts_on


def _levels(records: Records, name: str) -> tuple[str, ...]:
    """Return the levels that occur in pairs: the commonest, then the others by name."""
    codes, counts = np.unique(records.covariates[name].astype(int), return_counts=True)
    found = sorted(zip(-counts, (records.categories[name][code] for code in codes), strict=True))
    return found[0][1], *sorted(level for _, level in found[1:])


def _shared_names(shared: bool | Sequence[str], names: list[str]) -> Sequence[str]:
    if isinstance(shared, bool):
        return names if shared else []
    chosen = [shared] if isinstance(shared, str) else checks.items("shared", shared)
    for name in chosen:
        if name not in names:
            raise unknown_name(say("covariate in shared"), name, names)
    return chosen
