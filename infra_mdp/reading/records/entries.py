"""Takes the entries out of one sheet, whichever layout it has.

A row may hold one inspection; several rounds of inspection, side by side; or a pair of ratings.
"""

import numpy as np

from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.coordinates import IN_DEGREES, read_coordinates
from infra_mdp.reading.records.layouts import Entries, Layout, TimesTaken
from infra_mdp.reading.records.pairs import holds_pairs, pair_entries
from infra_mdp.reading.records.surveys import inspection_times
from infra_mdp.reading.records.values import (
    covariate_values,
    dates_of_works,
    joined_texts,
    years_of_works,
)
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.estimation.scale import NOT_RATED


def entries_of(layout: Layout, columns: ColumnChoice) -> Entries:
    """Return an entry for each row, or for each row and round if rounds stand side by side."""
    of_rows: Entries = {"line": columns.sheet.lines}
    for name, heading in layout.covariates.items():
        of_rows["covariate", name] = covariate_values(
            columns.sheet.column(heading), is_category=name in layout.categories
        )
    if holds_pairs(columns):
        if columns.roles["built"] and columns.names("asset"):
            of_rows |= _asset_entries(columns)
        return of_rows | pair_entries(layout, columns)
    of_rows |= _asset_entries(columns) | _works_entries(layout, columns)
    for name, heading in layout.keep.items():
        of_rows["keep", name] = columns.sheet.column(heading).values()
    rounds = _rounds(layout, columns)
    of_rows |= _coordinate_entries(layout, columns)
    if len(rounds) == 1:
        return of_rows | rounds[0]
    # The first row's rounds come first, then the second row's, and so on.
    entries = {key: values.repeat(len(rounds)) for key, values in of_rows.items()}
    for key in rounds[0]:
        entries[key] = np.column_stack([each[key] for each in rounds]).ravel()
    return entries


def _asset_entries(columns: ColumnChoice) -> Entries:
    """Return which asset each row is of."""
    entries: Entries = {"asset": joined_texts(columns.every("asset"))}
    if columns.roles.get("state"):
        entries["state"] = inventory.states(columns.sheet.column(columns.roles["state"][0]))
    for role in ("edition", "route"):
        if columns.roles.get(role):
            entries[role] = columns.sheet.column(columns.roles[role][0]).texts()
    return entries


def _coordinate_entries(layout: Layout, columns: ColumnChoice) -> Entries:
    """Carry any coordinates along, in degrees. ``keep`` may name their columns."""
    named = {role: [layout.keep[role]] for role in IN_DEGREES if role in layout.keep}
    coordinates = read_coordinates(
        columns,
        named,
        lambda role, heading: option("keep", {role: heading}),
        is_asked_for=len(named) == len(IN_DEGREES),  # One alone may be only a kept column.
    )
    if coordinates is None:
        return {}
    return {
        ("keep", x): column for x, column in zip(IN_DEGREES.values(), coordinates.T, strict=True)
    }


def _rounds(layout: Layout, columns: ColumnChoice) -> list[Entries]:
    """Return the ratings and times of each round of inspection."""
    if by_year := columns.by_year(layout.date_format):
        layout.times_taken.append(TimesTaken(column=None))
        return [
            layout.ratings(column) | {"time": np.full(len(column), year)}
            for year, column in by_year.items()
        ]
    ratings = columns.every("years" if columns.roles["years"] else "grade")
    if len(ratings) == 1 and len(columns.names("time")) <= 1:
        only = layout.ratings(ratings[0])
        return [only | {"time": inspection_times(layout, columns, only["grade"] != NOT_RATED)}]
    times = columns.every("time")
    if len(times) != len(ratings):
        raise ModelError(
            say(
                "rounds side by side need a column of times for each column of ratings, not "
                "{time_columns} for {rating_columns}",
                time_columns=len(times),
                rating_columns=len(ratings),
            )
        )
    rounds = [layout.ratings(column) for column in ratings]
    for entries, column in zip(rounds, times, strict=True):
        entries["time"] = layout.times(column, entries["grade"] != NOT_RATED)
    return rounds


def _works_entries(layout: Layout, columns: ColumnChoice) -> Entries:
    """Keep each column of dates apart, and join the other columns into one code."""
    if columns.roles.get("work_years"):
        years = (years_of_works(each, layout.cautions) for each in columns.every("work_years"))
        return {("works", position): each for position, each in enumerate(years)}
    if not columns.roles["works"]:
        return {}
    entries: Entries = {}
    coded = []
    for position, column in enumerate(columns.every("works")):
        dates = dates_of_works(column, layout.date_format)
        if dates is None:
            coded.append(column)
        else:
            entries["works", position] = dates
    if coded:
        entries["works"] = joined_texts(coded)
    return entries
