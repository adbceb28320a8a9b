"""A list as an engineer edited it: the first year's work, and the work that is done."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.treatment import KEEP
from mdp_models.portfolio.assets import Project
from mdp_models.portfolio.choices import action_names, action_number
from mdp_models.portfolio.inventory import Inventory, cannot_be_done
from mdp_models.portfolio.model import PortfolioModel


@dataclass(frozen=True)
class EditedWork:
    """One row of an edited list.

    Attributes:
        project: The asset and its treatments. With none named, it gets the best work for it.
        place: Where the row is, for messages.
        cost: As the row gives it, or NaN.
        done_in: The year in which the work was done, if it was.
    """

    project: Project
    place: str
    cost: float
    done_in: int | None


class EditedList(NamedTuple):
    """The rows of one sheet, and the year that it is the list for."""

    file: str
    year: int
    rows: Sequence[EditedWork]


def first_years_work(lists: Sequence[EditedList], model: PortfolioModel) -> EditedList | None:
    """Return the list for the plan's first year, if there is one. The others must be earlier."""
    for each in lists:
        if each.year > model.first_year:
            raise ModelError(
                say(
                    "{file} is the list for year {year}, but the plan starts in {first_year}: mend "
                    "first_year, or commit that work in the case",
                    file=each.file,
                    year=each.year,
                    first_year=model.first_year,
                )
            )
    own = [each for each in lists if each.year == model.first_year]
    if len(own) > 1:
        raise ModelError(
            say(
                "{file} and {other} are both the list for year {year}: give just the latest",
                file=own[0].file,
                other=own[1].file,
                year=model.first_year,
            )
        )
    return own[0] if own else None


def edited_pairs(
    inventory: Inventory, edited: Sequence[EditedWork], own_pairs: Ints, best_work: Ints
) -> Ints:
    """Return each asset's pair under an edited list. The planner's early inspections stay."""
    network = inventory.network
    pairs = np.where(
        network.is_treatment[own_pairs], network.untreated_pairs[inventory.states], own_pairs
    )
    rows_seen = set()
    for each in edited:
        try:
            row = inventory.assets.row_of(each.project, network.model)
            if row in rows_seen:
                raise ModelError(
                    say(
                        "{asset!r} is listed twice: keep one row, with its treatments joined by +",
                        asset=each.project.asset,
                    )
                )
            rows_seen.add(row)
            if label_key(each.project.treatment) != KEEP:
                pairs[row] = _pair_of(inventory, row, each.project, best_work[row])
        except ModelError as error:
            raise ModelError(say("{place}: {error}", place=each.place, error=error)) from error
    _refuse_broken_projects(inventory, pairs)
    return pairs


def _pair_of(inventory: Inventory, row: int, project: Project, best_work: int) -> int:
    network = inventory.network
    state = inventory.states[row]
    states = network.cohorts[inventory.cohorts[row]].states
    action = network.mdp.pair_actions[best_work]
    if project.treatment is not None:
        action = action_number(states, project.treatment)
        if action is None:
            what = say("treatment for {asset!r}", asset=project.asset)
            raise unknown_name(what, project.treatment, action_names(states)[:-1])
    is_that_work = (network.mdp.pair_actions == action) & network.is_treatment
    found = np.flatnonzero((network.mdp.pair_states == state) & is_that_work)
    if not len(found):
        raise cannot_be_done(project, network.rating_name(state))
    return int(found[0])


def _refuse_broken_projects(inventory: Inventory, pairs: Ints) -> None:
    is_broken = inventory.barred_by_projects()[0, pairs]
    if is_broken.any():
        raise ModelError(
            say(
                "the edited list goes against a project for {asset!r} that is committed or "
                "excluded: change one of the two",
                asset=inventory.assets.names[is_broken.argmax()],
            )
        )
