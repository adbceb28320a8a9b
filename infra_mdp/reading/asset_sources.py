"""Lists assets from a table of them, or from inspection records."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from infra_mdp.reading.assets import Listing, has_merged_ratings
from infra_mdp.reading.components import whole_assets
from infra_mdp.reading.records.columns import LIKE_A_GRADE
from infra_mdp.reading.records.understood import columns_sentence
from infra_mdp.reading.sheets import (
    ColumnName,
    Role,
    Sheet,
    TableColumns,
    TableKind,
    own_sheet,
    read_table,
    read_times,
)
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, say_counted, template, term
from mdp_models.core.options import option
from mdp_models.core.wording import first_few, listed, paragraph
from mdp_models.estimation import Records
from mdp_models.portfolio import AssetClass
from mdp_models.portfolio.assets import RECORDED

ASSET_LIST = TableKind(  # not translated
    roles={
        term("asset"): Role(("asset",), ("name", "id", "asset id")),
        term("class"): Role(("class", "asset class")),
        term("size"): Role(
            ("size", "quantity", "area", "length"), look_alikes="(deck|surface)area"
        ),
        term("grade"): Role(
            ("grade", "latest grade", "rating", "latest rating"), look_alikes=LIKE_A_GRADE
        ),
        term("inspected"): Role(
            ("inspected", "last inspected", "last inspection"), ("inspection date",)
        ),
    },
    named_by="asset",
)
# Records bring their own names and grades, so their kept columns can have only these roles.
_KEPT_BY_RECORDS = TableKind(
    roles={role: ASSET_LIST.roles[role] for role in ("class", "size")},
    setting=lambda role, heading: option("keep", {role: heading}),
)
_LIKE_A_TOTAL = re.compile(r"\b(?:total|all|network)\b|計", re.IGNORECASE)
_ROUNDING_OF_A_TOTAL = 1e-3  # relative; a typed total may have lost its decimals
_FEWEST_IN_A_TOTAL = 3  # without a word to show it; the sum of two may match by chance
_LIKE_A_SIZE = re.compile("size|quantity|area|len|width|面積|延長|橋長|幅員", re.IGNORECASE)
# These keep a message to a few lines.
_MOST_HEADINGS_NAMED = 10
_MOST_ASSETS_NAMED = 25
_EARLIEST_DATE = 1800  # in records, a smaller time is an age
_UNPLANNED = ("departed", "unrated")  # of the doubts below
# By the kinds of Records.doubtful, and one for Records.departed.
_DOUBTS = {
    "departed": template(
        "these assets have left the inventory, or no longer have this part, and are not planned "
        "for: {assets}"
    ),
    "unrated": template(
        "these assets have no rating with a date, and are not planned for: {assets}"
    ),
    "undated": template(
        "these assets have a row without a usable date, whose rating is worse than the latest "
        "dated one that they are planned at: {assets}"
    ),
    "repaired": template(
        "these assets had works after their last inspection, and are planned at its rating; "
        "exclude any that no longer need work: {assets}"
    ),
}


@dataclass(frozen=True)
class AssetColumns:
    """What a model's classes need of a table of assets.

    Attributes:
        components: Their names. Each needs a column of ratings.
        needs_grade: Whether some class has no components, and so one column of ratings.
        needs_dates: Whether some class plans its inspections.
    """

    components: tuple[str, ...] = ()
    needs_grade: bool = True
    needs_dates: bool = False

    @classmethod
    def of(cls, classes: Sequence[AssetClass]) -> AssetColumns:
        """Return what some classes need."""
        return cls(
            tuple(dict.fromkeys(x.name for each in classes for x in each.components)),
            needs_grade=not all(each.components for each in classes),
            needs_dates=any(each.is_inspected for each in classes),
        )

    def kind(self) -> TableKind:
        """Return the roles of such a table."""
        roles = dict(ASSET_LIST.roles)
        if not self.needs_grade:
            del roles["grade"]
        for name in self.components:
            if name in ASSET_LIST.roles:
                raise ModelError(
                    say(
                        "a list of assets has a column {name!r} already: rename that component",
                        name=name,
                    )
                )
            roles[name] = Role((name, f"{name} rating", f"{name} grade"))  # not translated
        return replace(ASSET_LIST, roles=roles)


_ONE_GRADE_EACH = AssetColumns()


def listing_of(
    source: Any,
    needed: AssetColumns,
    columns: Mapping[str, ColumnName],
    keep: Sequence[str],
    where: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> Listing:
    """List the assets of any table, of ``Records`` alone or by component, or of a case."""
    is_by_component = isinstance(source, Mapping) and any(
        isinstance(each, Records) for each in source.values()
    )
    if not (is_by_component or isinstance(source, Records | Listing)):
        return read_listing(source, columns, keep, where, needed=needed, **reading)
    unusable = list(reading)
    if columns and isinstance(source, Listing):
        unusable.append("columns")
    if unusable:
        raise ModelError(
            say(
                "{keyword} is for a table of assets, but these come from records: give it where "
                "the records are read, and name their size in keep",
                keyword=unusable[0],
            )
        )
    if is_by_component:
        _check_records_by_component(source, needed)
        listing = listing_of_components(source, columns)
    else:
        listing = source if isinstance(source, Listing) else listing_of_records(source, columns)
    for name in keep:
        if name not in listing.kept and name not in listing.roles:
            error = unknown_name(say("kept column"), name, listing.kept)
            raise ModelError(say("{error}. Add it to keep where the records are read", error=error))
    return _filtered(listing, where)


def read_listing(
    file: Any,
    columns: Mapping[str, ColumnName] | None = None,
    keep: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    needed: AssetColumns = _ONE_GRADE_EACH,
) -> Listing:
    """Read assets from a table, in a file or in memory. ``columns`` names some roles' columns."""
    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "header": header}
    choice = read_table(file, needed.kind(), columns, where, **options)
    table = choice.sheet
    if not choice.names("size"):
        _ask_about_likely_sizes(table)
    roles = {role: choice.one(role).texts() for role in ("asset", "class") if choice.names(role)}
    roles["size"] = choice.amounts("size", may_have_units=True)
    if needed.needs_grade:
        roles["grade"] = choice.one("grade").texts()
    components = {name: choice.one(name).texts() for name in needed.components}
    roles["inspected"] = _years_inspected(choice, needed)

    carried = list(checks.items("keep", keep))
    if table.source.given_columns:
        carried += where or {}
    kept = {str(name): table.carried(name) for name in carried}
    listing = Listing(roles, kept, file=table.file, lines=table.lines, components=components)
    listing = _told_apart(listing, choice)
    cautions = (*choice.cautions, *_unmarked_total_cautions(listing))
    return replace(listing, understood=(_how_it_was_read(choice),), cautions=cautions)


def listing_of_records(
    records: Records, columns: Mapping[str, ColumnName], *, has_classes: bool = True
) -> Listing:
    """Take each asset's latest inspection. Without a kept size, every asset counts 1."""
    listing = _latest_inspections(records, columns, has_classes)
    return _with_doubts(listing, [records], planned=frozenset())


def listing_of_components(
    records: Mapping[str, Records], columns: Mapping[str, ColumnName], *, has_classes: bool = True
) -> Listing:
    """Take each asset's latest rating of each component, from that component's records."""
    by_component = {}
    for name, each in records.items():
        of_part = _latest_inspections(each, columns, has_classes)
        latest = each.latest()
        # A reading of an index is no rating, so the label of its grade stands for it.
        ratings = latest["rating"] if each.bounds is None else latest["label"]
        by_component[name] = replace(of_part, roles={**of_part.roles, "grade": ratings})
    listing = whole_assets(by_component)
    return _with_doubts(listing, records.values(), planned=set(listing.roles["asset"].tolist()))


def _with_doubts(listing: Listing, records: Collection[Records], planned: Set[str]) -> Listing:
    """Say what the records leave in doubt. Some assets are ``planned`` for their other parts."""
    cautions = list(listing.cautions)
    if "size" not in listing.roles:
        sizes = np.ones(len(listing.roles["asset"]))
        listing = replace(listing, roles={**listing.roles, "size": sizes})
        cautions.append(_no_size_caution(next(iter(records)).headings))
    for kind, doubt in _DOUBTS.items():
        doubts = ({"departed": each.departed, **each.doubtful} for each in records)
        names = list(dict.fromkeys(name for each in doubts for name in each.get(kind, ())))
        if kind in _UNPLANNED:
            names = [name for name in names if name not in planned]
        if names:
            cautions.append(say(doubt, assets=first_few(names, _MOST_ASSETS_NAMED)))
    return replace(listing, cautions=tuple(cautions))


def _latest_inspections(
    records: Records, columns: Mapping[str, ColumnName], has_classes: bool
) -> Listing:
    kept = dict(records.latest().columns)
    times = kept.pop("time")
    roles = {
        "asset": kept.pop("asset"),
        "position": kept.pop("grade"),
        "inspected": np.where(times >= _EARLIEST_DATE, np.floor(times), np.nan),
    }
    ratings = kept.pop("rating")
    del kept["label"]
    table = _sheet_of(Listing(roles, kept))
    choice = TableColumns(table, _KEPT_BY_RECORDS.named(columns), _KEPT_BY_RECORDS)
    if has_classes and choice.names("class"):
        roles["class"] = choice.one("class").texts()
    if choice.names("size"):
        # A blank is refused later, by its asset's name, and only if the sizes are needed.
        roles["size"] = choice.amounts("size", may_have_units=True, required=False)
    for (heading,) in choice.chosen.values():
        kept.pop(heading, None)

    grades_hide_ratings = records.bounds is not None or has_merged_ratings(records.labels)
    if grades_hide_ratings:
        kept = {RECORDED: ratings, **kept}
    return Listing(roles, kept, records.understood, tuple(choice.cautions))


def _check_records_by_component(source: Mapping[str, Any], needed: AssetColumns) -> None:
    for name, records in source.items():
        if name not in needed.components:
            raise unknown_name(say("component"), name, needed.components)
        if not isinstance(records, Records):
            raise ModelError(say("give Records for every component, or for none"))


def _years_inspected(choice: TableColumns, needed: AssetColumns) -> Floats:
    """Return each asset's year of inspection, or NaN.

    Where inspections are not planned, the years serve only to warn of old ratings. So a column
    that was not named, and does not hold dates, is then just one more that is not read.
    """
    unknown = np.full(len(choice.sheet), np.nan)
    is_required = needed.needs_dates or bool(choice.roles.get("inspected"))
    try:
        if not choice.names("inspected"):
            return unknown
        column = choice.one("inspected")
        times = read_times(column)
        if not times.is_calendar and not np.isnan(times.values).all():
            raise ModelError(
                say(
                    "{file}: the column {column} must hold dates or calendar years",
                    file=choice.sheet.file,
                    column=column.name,
                )
            )
    except ModelError:
        if is_required:
            raise
        choice.chosen.pop("inspected", None)
        return unknown
    choice.cautions.extend(times.cautions)
    return np.floor(times.values)


def _sheet_of(listing: Listing) -> Sheet:
    """Return the names and kept columns of assets that came from records, as a table."""
    columns = {"asset": listing.roles["asset"], **listing.kept}
    return own_sheet(columns, say("the kept columns of the records"))


def _filtered(listing: Listing, where: Mapping[str, Any]) -> Listing:
    if not where:
        return listing
    table = _sheet_of(listing).filtered(where)
    return replace(listing.only(table.given_rows), cautions=(*listing.cautions, *table.cautions))


def _told_apart(listing: Listing, choice: TableColumns) -> Listing:
    """Go by a column of ids, where the names were taken unasked and some assets share one."""
    candidates = [] if choice.roles.get("asset") else choice.candidates("asset")
    if len(candidates) < 2 or candidates[0].name != "name" or not listing.repeated_rows():
        return listing
    ids = choice.sheet.column(candidates[1].heading)
    choice.chosen["asset"] = [ids.name]
    caution = say(
        "{file}: some rows have the same name, so the column {column} tells the assets apart: "
        "check that none is listed twice",
        file=listing.file,
        column=ids.name,
    )
    choice.cautions.append(caution)
    names = {candidates[0].heading: listing.roles["asset"]}
    return replace(
        listing, roles={**listing.roles, "asset": ids.texts()}, kept={**names, **listing.kept}
    )


def _unmarked_total_cautions(listing: Listing) -> list[str]:
    """Warn of an asset whose size gives it away as a total, though its name is no usual label."""
    sizes = listing.roles["size"]
    names = listing.roles.get("asset", ())
    sums_before = np.append(0, sizes.cumsum())
    suspects = (row for row, name in enumerate(names) if row > 1 and _LIKE_A_TOTAL.search(name))
    totals = []
    for row in itertools.islice(suspects, _MOST_ASSETS_NAMED):
        sums_of_runs = sums_before[row] - sums_before[: row - 1]  # of two or more rows above it
        if _is_among(sizes[row], sums_of_runs):
            totals.append(row)
    last = len(sizes) - 1
    if last >= _FEWEST_IN_A_TOTAL and _is_among(sizes[last], sums_before[last:-1]):
        totals.append(last)
    return [
        say(
            "{place}: this size is the sum of rows above it, but it is planned as an asset: if it "
            "is a total, delete the row",
            place=listing.place(row),
        )
        for row in dict.fromkeys(totals)
    ]


def _is_among(size: float, sums: Floats) -> bool:
    return bool(np.isclose(sums, size, rtol=_ROUNDING_OF_A_TOTAL, atol=0).any())


def _how_it_was_read(choice: TableColumns) -> str:
    table = choice.sheet
    sentences = [
        say("Read {file} as {form}.", file=table.short_name, form=table.source.form),
        columns_sentence(choice.chosen.items()),
    ]
    if len(table.skipped):
        left_out = say_counted(
            "Line {lines} is not an asset, but units, a total or a note.",
            "Lines {lines} are not assets, but units, totals or notes.",
            len(table.skipped),
            lines=first_few(table.skipped.tolist(), _MOST_ASSETS_NAMED),
        )
        sentences.append(left_out)
    return paragraph(*sentences)


def _likely_sizes(headings: Iterable[str]) -> list[str]:
    return [heading for heading in headings if _LIKE_A_SIZE.search(heading)][:_MOST_HEADINGS_NAMED]


def _ask_about_likely_sizes(table: Sheet) -> None:
    if likely := _likely_sizes(table.headings):
        raise ModelError(
            say(
                "the assets need a column headed 'size', or name another for it: the candidates "
                "are {headings}, as in {option}",
                headings=listed(likely),
                option=option("columns", {"size": likely[0]}),
            )
        )


def _no_size_caution(headings: Iterable[str]) -> str:
    likely = _likely_sizes(headings)
    if not likely:
        placeholder = say("COLUMN")
        return say(
            "no column gives a size, so every asset counts 1, and costs are taken to be per asset. "
            "If they are per unit of size, add {setting}",
            setting=_KEPT_BY_RECORDS.setting("size", placeholder),
        )
    return say(
        "no column gives a size, so every asset counts 1, and costs are taken to be per asset. "
        "If they are per unit of size, add {setting}; the candidates are {headings}",
        setting=_KEPT_BY_RECORDS.setting("size", likely[0]),
        headings=listed(likely),
    )
