"""Reads files of inspections into Records."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from infra_mdp.files import PathLike
from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.gathering import gather
from infra_mdp.reading.records.layouts import Layout
from infra_mdp.reading.sheets import ColumnName
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.ratings import shown_ratings
from mdp_models.core.units import YEARS_IN
from mdp_models.estimation.histories import Pairs
from mdp_models.estimation.pairing import Fate, changes
from mdp_models.estimation.records import Readings
from mdp_models.estimation.records.graded import Records, records_of_pairs, records_of_visits
from mdp_models.estimation.records.presentation import account_table
from mdp_models.estimation.scale import Scale

if TYPE_CHECKING:
    import pandas as pd

ColumnNames: TypeAlias = ColumnName | Sequence[ColumnName] | None
NamedColumns: TypeAlias = Sequence[ColumnName] | Mapping[str, ColumnName]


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
        path: A file, several to be read as one, or a pandas DataFrame.
        asset: The column, or columns, that identify an asset.
        time: The column of dates, years or ages; or one for each round of ratings.
        grade: The column of ratings; or several, where rounds stand side by side.
        grades: The ratings from best to worst, or their count; a list within the list is merged.
        bounds: Where to cut a continuous index, from best to worst, in place of ``grades``.
        nbi: A component of a National Bridge Inventory file, such as "deck".
        years: The columns of ratings, where there is one for each year.
        before: With ``after`` and ``interval``, the columns of before-and-after pairs.
        after: See ``before``.
        interval: The column of time between, or the two columns of dates.
        works: A column whose value changes when an asset is worked on, or that holds the year
            of works. With ``nbi`` it is item 106, unless it is given as ``[]``.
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
    given = {"asset": asset, "time": time, "grade": grade, "years": years, "works": works}
    given |= {"before": before, "after": after, "interval": interval, "built": built}
    if nbi is not None and grades is None and bounds is None:
        grades = inventory.GRADES
    if repeats == "mean" and bounds is None:
        raise ModelError("ratings have no mean: use repeats='worst' or 'last'")
    scale, kinds = Scale.of(grades, bounds, not_rated), _listed("categories", categories)
    effects = {name: name for name in kinds} | _named("covariates", covariates)
    layout = Layout(effects, kinds, _named("keep", keep), scale, date_format, _unit(time_unit))
    options = {"header": header, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    read = gather(path, _roles(given), layout, nbi, where, options)
    entries, (values, levels) = read.entries, read.covariates
    if "before" in entries:
        pairs = Pairs(entries["before"], entries["after"], entries["interval"], values)
        records = records_of_pairs(scale, pairs, read.line_of, [Fate.NOT_DATA] * len(read.skipped))
    else:
        inspections, visits, present = read.visits(repeats)
        cells = {"asset": entries["asset"], "rating": entries["rating"], **read.group("keep")}
        records = records_of_visits(
            scale,
            inspections,
            visits,
            read.line_of,
            lambda rows: {name: column[rows] for name, column in cells.items()},
            present,
        )
    ratings = f"Ratings, best first: {', '.join(shown_ratings(scale.labels))}."
    return replace(
        records,
        categories=levels,
        headings=read.headings,
        cautions=(*dict.fromkeys(layout.cautions), *records.cautions),
        **read.account(ratings),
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
    given = dict.fromkeys(("before", "after", "interval", "built"))
    given |= {"asset": asset, "time": time, "grade": level, "years": years, "works": works}
    layout = Layout({}, (), {}, Scale.of(None, [0], not_rated), date_format, _unit(time_unit))
    options = {"header": header, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    read = gather(path, _roles(given), layout, None, where, options)
    if "before" in read.entries:
        raise ModelError("readings need each asset's whole history, not before-and-after pairs")
    inspections, visits, _ = read.visits("mean")
    is_first = changes(inspections.asset[visits.rows])
    return Readings(
        asset=is_first.cumsum() - 1,
        time=inspections.time[visits.rows],
        level=visits.condition,
        starts=visits.starts,
        names=tuple(read.entries["asset"][visits.rows[is_first]]),
        account=account_table(visits.fates, read.line_of, paired=False),
        cautions=tuple(dict.fromkeys(layout.cautions)),
        **read.account("Levels: as measured."),
    )


def _roles(given: Mapping[str, Any]) -> dict[str, list[Any] | None]:
    return {role: None if x is None else _listed(role, x) for role, x in given.items()}


def _unit(time_unit: str | None) -> str | None:
    unit = time_unit if time_unit is None else str(time_unit).lower().removesuffix("s")
    if unit is not None and unit not in YEARS_IN:
        raise unknown_name("time_unit", time_unit, YEARS_IN)
    return unit


def _listed(role: str, names: Any) -> list[Any]:
    if names is None:
        return []
    return [names] if isinstance(names, str | int) else list(checks.items(role, names))


def _named(role: str, names: NamedColumns) -> dict[str, ColumnName]:
    if isinstance(names, Mapping):
        return dict(names)
    return {str(name): name for name in _listed(role, names)}
