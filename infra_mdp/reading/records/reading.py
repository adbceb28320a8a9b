"""Reads files of inspections into Records."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from infra_mdp.files import PathLike
from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.coordinates import IN_DEGREES, with_blanks_filled
from infra_mdp.reading.records.gathering import Gathered, NamedRoles, entries_of_kind, gather
from infra_mdp.reading.records.layouts import Layout
from infra_mdp.reading.records.ordering import OrderedEntries, in_order, is_route_under_bridge
from infra_mdp.reading.records.snapshots import check_seen_once, is_snapshot_of_ages
from infra_mdp.reading.records.understood import how_it_was_read, known_time_unit
from infra_mdp.reading.records.unused import pair_option_cautions
from infra_mdp.reading.sheets import ColumnName
from mdp_models.core import checks
from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.units import YEARS_IN
from mdp_models.core.wording import with_commas
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.pairing import REPEATS, Fate, changes
from mdp_models.estimation.records import Readings
from mdp_models.estimation.records.graded import Records, records_of_pairs, records_of_visits
from mdp_models.estimation.records.presentation import account_table
from mdp_models.estimation.scale import Scale

if TYPE_CHECKING:
    import pandas as pd

ColumnNames: TypeAlias = ColumnName | Sequence[ColumnName] | None
NamedColumns: TypeAlias = Sequence[ColumnName] | Mapping[str, ColumnName]

_ROLES = ("asset", "time", "grade", "years", "works", "before", "after", "interval", "built")


def read_records(
    path: PathLike | Sequence[PathLike] | pd.DataFrame,
    asset: ColumnNames = None,
    time: ColumnNames = None,
    grade: ColumnNames = None,
    grades: Any = None,
    *,
    bounds: ArrayLike | None = None,
    nbi: str | None = None,
    years: ColumnNames = None,
    before: ColumnName | None = None,
    after: ColumnName | None = None,
    interval: ColumnNames = None,
    works: ColumnNames = None,
    covariates: NamedColumns = (),
    keep: NamedColumns = (),
    not_rated: Iterable[object] = (),
    date_format: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    built: ColumnName | None = None,
    repeats: str | None = None,
    categories: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
) -> Records:
    """Read inspections from text tables or workbooks. Columns go by heading, or by number from 1.

    Args:
        path: A file, several to be read as one, or a pandas DataFrame. Of several, one with no
            column of times is a survey of the year in its name.
        asset: The column, or columns, that identify an asset.
        time: The column of dates, years or ages; or one for each round of ratings. Where every
            asset has one age, its pair starts from the best grade at age 0.
        grade: The column of ratings; or several, where rounds stand side by side.
        grades: The ratings from best to worst, or their count; a list within the list is merged.
        bounds: Where to cut a continuous index, from best to worst, in place of ``grades``.
        nbi: A component of a National Bridge Inventory file, such as "deck".
        years: The columns of ratings, where there is one for each year.
        before: With ``after`` and ``interval``, the columns of before-and-after pairs.
        after: See ``before``.
        interval: The column of time between, or the two columns of dates.
        works: A column whose value changes when an asset is worked on, or that holds the year
            of works. With ``nbi``: the years reconstructed, of work and built; ``[]`` is none.
        covariates: ColumnNames that may affect the hazards, or new names for them.
        keep: Further columns for ``Records.latest``, or new names for them.
        not_rated: Ratings that mean none was given, beside blanks, N and n/a.
        date_format: day-first, month-first, year-first, MMYY, YY, era, fiscal, year.month, serial,
            number, or a strptime pattern.
        header: Whether there is a header, where the file does not show it.
        sheet: The workbook's sheet.
        encoding: Needed only beyond UTF-8, UTF-16, Windows-1252 and Shift_JIS.
        decimal: "." or ",", where the numbers do not show it.
        time_unit: What ages or intervals count: year (the default), quarter, month, week or day.
        built: With one inspection an asset: the year built, when it was in the best grade.
            An asset that had ``works`` since starts from those.
        repeats: Which of several rows for one visit stands: "last" (the default for ratings),
            "mean" (the default for an index) or "worst".
        categories: The covariates whose numbers are codes for kinds. Words always are.
        where: Read only the rows with these values, as in ``{"OWNER_022": [1, 2]}``.

    Example:
        >>> import infra_mdp as im, pandas as pd
        >>> table = pd.DataFrame({"id": ["a", "a"], "year": [2018, 2023], "rating": [7, 6]})
        >>> im.read_records(table, grades=[7, 6]).interval.tolist()
        [5.0]
    """
    if nbi is not None and grades is None and bounds is None:
        grades = inventory.GRADES
    if repeats is not None and repeats not in REPEATS:
        raise unknown_name("repeats", repeats, REPEATS)
    if repeats == "mean" and bounds is None:
        choices = {each: option("repeats", each) for each in ("worst", "last")}
        raise ModelError(say("ratings have no mean: use {worst} or {last}", **choices))
    scale = Scale.of(grades, bounds, not_rated)
    category_names = _as_list("categories", categories)
    layout = Layout(
        # A category is a covariate too, even if it is not listed as one.
        covariates={name: name for name in category_names} | _by_name("covariates", covariates),
        categories=category_names,
        keep=_by_name("keep", keep),
        scale=scale,
        date_format=date_format,
        time_unit=_checked_unit(time_unit),
    )
    roles = _roles(
        asset=asset,
        time=time,
        grade=grade,
        years=years,
        works=works,
        before=before,
        after=after,
        interval=interval,
        built=built,
    )
    options = {"header": header, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    read = gather(path, roles, layout, nbi, where, options)
    if "before" in read.entries:
        layout.cautions.extend(pair_option_cautions(layout, repeats))
        records = _records_of_pairs(read)
        understood = how_it_was_read(read, where)
    else:
        ordered = in_order(read, repeats)
        records = _records_of_histories(read, ordered)
        understood = how_it_was_read(read, where, has_averaged_unasked=ordered.has_averaged_unasked)
    if records.is_snapshot:
        understood.append(say("Each asset is taken to have been in the best grade when new."))
    ratings = with_commas(shown_ratings(scale.labels))
    return replace(
        records,
        categories=read.levels,
        headings=read.headings,
        cautions=(*dict.fromkeys(layout.cautions), *records.cautions),
        understood=(*understood, say("Ratings, best first: {ratings}.", ratings=ratings)),
        time_unit=known_time_unit(layout),
    )


def read_readings(
    path: PathLike | Sequence[PathLike] | pd.DataFrame,
    asset: ColumnNames = None,
    time: ColumnNames = None,
    level: ColumnNames = None,
    *,
    years: ColumnNames = None,
    works: ColumnNames = None,
    not_rated: Iterable[object] = (),
    date_format: str | None = None,
    time_unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Readings:
    """Read measured levels, such as roughness, just as :func:`read_records` reads an index."""
    layout = Layout(
        covariates={},
        categories=(),
        keep={},
        # Any one bound makes the scale a continuous index. The grades that it cuts are not used.
        scale=Scale.of(bounds=[0], not_rated=not_rated),
        date_format=date_format,
        time_unit=_checked_unit(time_unit),
    )
    # With a column for each year, the command still needs a level to ask for a continuous law.
    grade = None if _as_list("years", years) else level
    roles = _roles(asset=asset, time=time, grade=grade, years=years, works=works)
    options = {"header": header, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    read = gather(path, roles, layout, None, where, options)
    if "before" in read.entries:
        raise ModelError(
            say("readings need each asset's whole history, not before-and-after pairs")
        )
    ordered = in_order(read, "mean")
    visits = ordered.visits
    is_first_visit = changes(ordered.inspections.asset[visits.rows])
    return Readings(
        asset=is_first_visit.cumsum() - 1,
        time=ordered.inspections.time[visits.rows],
        level=visits.condition,
        starts=visits.starts,
        names=tuple(read.entries["asset"][visits.rows[is_first_visit]]),
        account=account_table(visits.fates, read.line_of, paired=False),
        cautions=tuple(dict.fromkeys(layout.cautions)),
        understood=(*how_it_was_read(read, where), say("Levels: as measured.")),
        time_unit=known_time_unit(layout),
    )


def _records_of_pairs(read: Gathered) -> Records:
    entries = read.entries
    is_under_bridge = is_route_under_bridge(entries)
    rows, other_routes = np.flatnonzero(~is_under_bridge), np.flatnonzero(is_under_bridge)
    check_seen_once(read, rows)
    pairs = Pairs(entries["before"], entries["after"], entries["interval"], read.covariates)
    # In the account, the rows that are no pairs follow those that are.
    other_fates = [Fate.OTHER_ROUTE] * len(other_routes) + [Fate.NOT_DATA] * len(read.skipped)
    skipped = len(is_under_bridge) + np.arange(len(read.skipped))
    in_account = np.concatenate([rows, other_routes, skipped])

    def line_of(place: int) -> str:
        return read.line_of(in_account[place])

    records = records_of_pairs(
        read.layout.scale, pairs.only(~is_under_bridge), line_of, other_fates
    )
    return replace(records, is_snapshot=bool(entries["is_new"].any()))


def _records_of_histories(read: Gathered, ordered: OrderedEntries) -> Records:
    entries = read.entries
    columns = {"asset": entries["asset"], "rating": entries["rating"]}
    columns |= entries_of_kind(entries, "keep")
    if all(name in columns for name in IN_DEGREES.values()):
        coordinates = np.column_stack([columns[name] for name in IN_DEGREES.values()])
        filled = with_blanks_filled(coordinates, ordered.inspections.asset, entries["time"])
        columns |= dict(zip(IN_DEGREES.values(), filled.T, strict=True))

    def cells_of(rows: Ints) -> dict[str, NDArray[Any]]:
        return {name: column[rows] for name, column in columns.items()}

    scale = read.layout.scale
    return records_of_visits(
        scale,
        ordered.inspections,
        ordered.visits,
        read.line_of,
        cells_of,
        ordered.present,
        is_snapshot=is_snapshot_of_ages(read, ordered),
    )


def _roles(**named: ColumnNames) -> NamedRoles:
    """Return a list of columns for every role, or None where the user gave nothing."""
    roles: dict[str, list[Any] | None] = dict.fromkeys(_ROLES)
    for role, names in named.items():
        if names is not None:
            roles[role] = _as_list(role, names)
    return roles


def _checked_unit(time_unit: str | None) -> str | None:
    if time_unit is None:
        return None
    unit = str(time_unit).lower().removesuffix("s")
    if unit not in YEARS_IN:
        raise unknown_name("time_unit", time_unit, YEARS_IN)
    return unit


def _as_list(keyword: str, names: Any) -> list[Any]:
    if names is None:
        return []
    return [names] if isinstance(names, str | int) else list(checks.items(keyword, names))


def _by_name(keyword: str, columns: NamedColumns) -> dict[str, ColumnName]:
    """Return each column under its new name, or else under its own."""
    if isinstance(columns, Mapping):
        return dict(columns)
    return {str(column): column for column in _as_list(keyword, columns)}
