"""Counts work as done until an inspection has seen it.

An asset is planned at the ratings that its work most likely left. Its date of inspection stays.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.treatment import KEEP
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.choices import treatment_key, treatments_in
from mdp_models.portfolio.edits import EditedWork
from mdp_models.portfolio.holdings import ABSENT, asset_grades
from mdp_models.portfolio.model import PortfolioModel


class DoneOutcome(NamedTuple):
    """Assets with their work counted, and the names of those that leave some doubt.

    Attributes:
        from_lists: Whose work a list marks as done.
        from_records: Whose records show works, of a kind that had to be assumed.
        undated: Whose ratings may be from after their work: they have no year, or the same one.
        unaffected: Whose work does not apply to the ratings that they had before it.
        unknown: That a list marks as done, but that are not among the assets.
    """

    assets: Assets
    from_lists: list[str]
    from_records: list[str]
    undated: list[str]
    unaffected: list[str]
    unknown: list[str]


def with_work_done(
    assets: Assets, model: PortfolioModel, done: Sequence[EditedWork]
) -> DoneOutcome:
    """Apply the work that lists mark as done, and then any other works that the records show."""
    grades = assets.holdings.grades.copy()
    inspected = assets.holdings.inspected
    is_listed = np.zeros(len(grades), dtype=bool)
    is_undated = np.zeros_like(is_listed)
    is_unaffected = np.zeros_like(is_listed)
    unknown = []
    for each in sorted(done, key=lambda work: work.done_in or 0):
        if not assets.rows_named(each.project, model):
            unknown.append(each.project.asset)
            continue
        try:
            row = assets.row_of(each.project, model)
            asset_class = model.classes[assets.classes[row]]
            after = _after(asset_class, grades[row], each.project.treatment)
        except ModelError as error:
            raise ModelError(say("{place}: {error}", place=each.place, error=error)) from error
        year = each.done_in or 0
        if inspected[row] > year:
            continue
        changes_ratings = (after != grades[row]).any()
        is_listed[row] |= changes_ratings
        is_undated[row] |= changes_ratings and not inspected[row] < year
        # An inspection in the same year may have seen the work, but not if it found worse.
        is_unaffected[row] |= inspected[row] < year or _is_for_better_grades(
            asset_class, grades[row], each.project.treatment
        )
        grades[row] = after
    is_recorded = _apply_recorded_works(assets, model, grades, ~is_listed)
    is_done = is_listed | is_recorded
    return DoneOutcome(
        assets=_at_grades(assets, model, grades, is_done) if is_done.any() else assets,
        from_lists=sorted(assets.names[is_listed]),
        from_records=sorted(assets.names[is_recorded]),
        undated=sorted(assets.names[is_undated]),
        unaffected=sorted(assets.names[is_unaffected & ~is_listed]),
        unknown=sorted(unknown),
    )


def _apply_recorded_works(
    assets: Assets, model: PortfolioModel, grades: Ints, is_open: Bools
) -> Bools:
    """Give each part with works its cheapest treatment, in place. Mark the assets that changed."""
    before = grades.copy()
    # Without a calendar, no works can be told to lie ahead.
    last_year = np.inf if model.first_year == 1 else model.first_year
    for owner, asset_class in enumerate(model.classes):
        for index, part in enumerate(asset_class.parts):
            if part.name not in assets.repaired:
                continue
            has_works = (
                is_open & (assets.classes == owner) & (assets.repaired[part.name] <= last_year)
            )
            rows = np.flatnonzero(has_works & (grades[:, index] != ABSENT))
            table = part.actions
            costs = np.where(table.allowed, table.costs, np.inf)
            costs[0] = np.inf  # So action 0, no work, is taken only where no treatment applies.
            own = grades[rows, index]
            grades[rows, index] = table.effects[costs.argmin(axis=0)[own], own].argmax(axis=1)
    return np.asarray((grades != before).any(axis=1))


def _after(asset_class: AssetClass, grades: Ints, treatment: str | None) -> Ints:
    """Return an asset's grades after some treatments, as far as they apply to those grades."""
    if treatment is None:
        raise ModelError(say("the work is marked as done, so name its treatment"))
    choices = dict(_treatments(asset_class, grades))
    by_key = {treatments_in(name): after for name, after in choices.items()}
    wanted = treatments_in(treatment)
    keys = [wanted] if wanted in by_key else [frozenset([each]) for each in wanted]
    if not all(key in by_key for key in keys):
        raise unknown_name(say("treatment"), treatment, choices)
    changes = sum(by_key[key] - grades for key in keys)
    return np.asarray(grades + changes)


def _is_for_better_grades(asset_class: AssetClass, grades: Ints, treatment: str | None) -> bool:
    """Tell whether a treatment would have changed an asset that was better by some grades."""
    for steps in range(1, grades.max()):
        better = np.where(grades == ABSENT, ABSENT, np.maximum(grades - steps, 0))
        if (_after(asset_class, better, treatment) != better).any():
            return True
    return False


def _treatments(asset_class: AssetClass, grades: Ints) -> Iterator[tuple[str, Ints]]:
    """Yield the name of each of a class's treatments, and the grades that it most likely leaves."""
    yield KEEP, grades
    for index, part in enumerate(asset_class.parts):
        table, grade = part.actions, grades[index]
        for number, name in enumerate(table.names[1:], start=1):
            after = grades.copy()
            if grade != ABSENT and table.allowed[number, grade]:
                after[index] = table.effects[number, grade].argmax()
            yield treatment_key(part.name, name), after
    whole = asset_class.whole_actions
    rating = asset_grades(asset_class.parts, grades[None])[0]
    for number, name in enumerate(whole.names[1:], start=1):
        after = grades.copy()
        if whole.allowed[number, rating]:
            for index, part in enumerate(asset_class.parts):
                after[index] = min(
                    grades[index], part.grade_for(whole.effects[number, -1].argmax())
                )
        yield name, after


def _at_grades(assets: Assets, model: PortfolioModel, grades: Ints, is_done: Bools) -> Assets:
    """Return the assets at other grades, with their components' ratings to match."""
    ratings = {name: column.astype(object) for name, column in assets.component_ratings.items()}
    for row, index in np.argwhere(grades != assets.holdings.grades).tolist():
        part = model.classes[assets.classes[row]].parts[index]
        if part.name:
            ratings[part.name][row] = shown_ratings(part.labels)[grades[row, index]]
    severities = np.where(is_done, 0, assets.severities)
    return replace(
        assets,
        grades=grades,
        component_ratings=ratings,
        severities=severities,
        recorded_grades=assets.holdings.grades,
    )
