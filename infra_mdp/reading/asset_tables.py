"""Lists assets from a table of them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from infra_mdp.reading.assets import MOST_ASSETS_NAMED, Listing, is_unrated
from infra_mdp.reading.records.columns import LIKE_A_GRADE
from infra_mdp.reading.records.coordinates import IN_DEGREES, read_coordinates
from infra_mdp.reading.records.understood import columns_sentence
from infra_mdp.reading.sheets import (
    READING_OPTIONS,
    ColumnName,
    Role,
    Sheet,
    TableColumns,
    TableKind,
    read_table,
    read_times,
)
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.options import option
from mdp_models.core.wording import first_few, listed, paragraph
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import AssetClass
from mdp_models.portfolio.locations import LATITUDE, LONGITUDE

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
_WITH_DEADLINES = {term("found"): Role(("found", "year found", "first found"))}  # not translated
LISTING_OPTIONS = (*READING_OPTIONS, "date_format")
_YEAR_OR_BLANK = re.compile(r"(\d{4}(\.0)?)?")
_LIKE_A_TOTAL = re.compile(r"\b(?:total|all|network)\b|計", re.IGNORECASE)
_ROUNDING_OF_A_TOTAL = 1e-3  # relative; a typed total may have lost its decimals
_FEWEST_IN_A_TOTAL = 3  # without a word to show it; the sum of two may match by chance
_LIKE_A_SIZE = re.compile("size|quantity|area|len|width|面積|延長|橋長|幅員", re.IGNORECASE)
_MOST_HEADINGS_NAMED = 10  # keeps a message to a few lines


@dataclass(frozen=True)
class AssetColumns:
    """What a model's classes need of a table of assets.

    Attributes:
        by_class: The names of each class's components, or none if it is a single part.
        needs_dates: Whether some class plans its inspections, or has deadlines.
        has_deadlines: Whether some class has, so that a column may say when each began.
    """

    by_class: Mapping[str, Sequence[str]]
    needs_dates: bool = False
    has_deadlines: bool = False

    @classmethod
    def of(cls, classes: Sequence[AssetClass]) -> AssetColumns:
        """Return what some classes need."""
        return cls(
            {each.name: [x.name for x in each.components] for each in classes},
            needs_dates=any(each.needs_dates for each in classes),
            has_deadlines=any(each.treat_within for each in classes),
        )

    @property
    def components(self) -> tuple[str, ...]:
        """The components of all classes. Each needs a column of ratings."""
        return tuple(dict.fromkeys(itertools.chain(*self.by_class.values())))

    @property
    def needs_grade(self) -> bool:
        """Whether some class has no components, and so one column of ratings."""
        return not all(self.by_class.values())

    def kind(self) -> TableKind:
        """Return the roles of such a table."""
        roles = dict(ASSET_LIST.roles)
        if not self.needs_grade:
            del roles["grade"]
        if self.has_deadlines:
            roles |= _WITH_DEADLINES
        for name in self.components:
            if name in ASSET_LIST.roles or name in roles:
                raise ModelError(
                    say(
                        "a list of assets has a column {name!r} already: rename that component",
                        name=name,
                    )
                )
            roles[name] = Role((name, f"{name} rating", f"{name} grade"))  # not translated
        # These are found by read_coordinates, and are here so that they may be named.
        return replace(
            ASSET_LIST, roles=roles | {x: Role() for x in (LATITUDE, LONGITUDE) if x not in roles}
        )


_ONE_GRADE_EACH = AssetColumns({"": ()})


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
    date_format: str | None = None,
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
    roles["inspected"] = _years_inspected(choice, needed, date_format)
    if needed.has_deadlines and choice.names("found"):
        roles["found"] = _years_found(choice, date_format)

    carried = list(checks.items("keep", keep))
    if table.source.given_columns:
        carried += where or {}
    kept = {str(name): table.carried(name) for name in carried}
    listing = Listing(
        roles,
        kept,
        file=table.file,
        lines=table.lines,
        components=components,
        coordinates=read_coordinates(
            choice,
            choice.roles,
            choice.kind.setting,
            is_asked_for=any(choice.roles.get(role) for role in IN_DEGREES),
        ),
    )
    _refuse_found_after_inspected(listing)
    listing = _told_apart(listing, choice)
    cautions = (
        *choice.cautions,
        *_unmarked_total_cautions(listing),
        *_unused_rating_cautions(listing, choice, needed),
    )
    return replace(listing, understood=(_how_it_was_read(choice),), cautions=cautions)


def _years_inspected(choice: TableColumns, needed: AssetColumns, date_format: str | None) -> Floats:
    """Return each asset's year of inspection, or NaN.

    Without inspections or deadlines, the years serve only to warn of old ratings. So a column
    that was not named, and does not hold dates, is then just one more that is not read.
    """
    unknown = np.full(len(choice.sheet), np.nan)
    is_required = needed.needs_dates or bool(choice.roles.get("inspected") or date_format)
    try:
        if not (choice.names("inspected") or date_format):
            return unknown
        return _calendar_years(choice, "inspected", date_format)
    except ModelError:
        if is_required:
            raise
        choice.chosen.pop("inspected", None)
        return unknown


def _years_found(choice: TableColumns, date_format: str | None) -> Floats:
    """Return the year in which each rating was found, or NaN. Plain years need no format."""
    is_plain = all(_YEAR_OR_BLANK.fullmatch(text) for text in choice.one("found").texts())
    try:
        return _calendar_years(choice, "found", date_format)
    except ModelError:
        if not (is_plain and date_format):
            raise
    return _calendar_years(choice, "found", None)


def _calendar_years(choice: TableColumns, role: str, date_format: str | None) -> Floats:
    """Read a role's dates or years, and note any doubts about them."""
    column = choice.one(role)
    times = read_times(column, date_format)
    if not times.is_calendar and not np.isnan(times.values).all():
        raise ModelError(
            say(
                "{file}: the column {column} must hold dates or calendar years",
                file=choice.sheet.file,
                column=column.name,
            )
        )
    choice.cautions.extend(times.cautions)
    return np.floor(times.values)


def _refuse_found_after_inspected(listing: Listing) -> None:
    found, inspected = listing.stated_years_found(), listing.years_inspected()
    is_later = found > inspected
    if is_later.any():
        row = int(is_later.argmax())
        raise ModelError(
            say(
                "{place}: the rating was found in {found:g}, after the last inspection in "
                "{inspected:g}: mend one of those years",
                place=listing.place(row),
                found=found[row],
                inspected=inspected[row],
            )
        )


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


def _unused_rating_cautions(
    listing: Listing, choice: TableColumns, needed: AssetColumns
) -> list[str]:
    """Warn of ratings in a column that only other classes use."""
    if not needed.components or "class" not in listing.roles:
        return []
    ratings = dict(listing.components)
    if needed.needs_grade:
        ratings["grade"] = listing.roles["grade"]
    classes, class_keys = numbered(listing.roles["class"], label_key)
    cautions = []
    for name, components in needed.by_class.items():
        is_this_class = np.array([key == label_key(name) for key in class_keys], dtype=bool)
        rows = np.flatnonzero(is_this_class[classes])
        used = components or ["grade"]
        for role in (each for each in ratings if each not in used):
            codes, are_absent = numbered(ratings[role][rows], is_unrated)
            rated = rows[~np.array(are_absent, dtype=bool)[codes]]
            if not len(rated):
                continue
            caution = say_counted(
                "{file}: class {name!r} does not use the column {column}, so its rating on line "
                "{lines} is ignored: clear it, or mend the class",
                "{file}: class {name!r} does not use the column {column}, so its ratings on lines "
                "{lines} are ignored: clear them, or mend the class",
                len(rated),
                file=listing.file,
                name=name,
                column=choice.chosen[role][0],
                lines=first_few(choice.sheet.lines[rated].tolist(), MOST_ASSETS_NAMED),
            )
            cautions.append(caution)
    return cautions


def _unmarked_total_cautions(listing: Listing) -> list[str]:
    """Warn of an asset whose size gives it away as a total, though its name is no usual label."""
    sizes = listing.roles["size"]
    names = listing.roles.get("asset", ())
    sums_before = np.append(0, sizes.cumsum())
    suspects = (row for row, name in enumerate(names) if row > 1 and _LIKE_A_TOTAL.search(name))
    totals = []
    for row in itertools.islice(suspects, MOST_ASSETS_NAMED):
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
            lines=first_few(table.skipped.tolist(), MOST_ASSETS_NAMED),
        )
        sentences.append(left_out)
    return paragraph(*sentences)


def likely_sizes(headings: Iterable[str]) -> list[str]:
    return [heading for heading in headings if _LIKE_A_SIZE.search(heading)][:_MOST_HEADINGS_NAMED]


def _ask_about_likely_sizes(table: Sheet) -> None:
    if likely := likely_sizes(table.headings):
        raise ModelError(
            say(
                "the assets need a column headed 'size', or name another for it: the candidates "
                "are {headings}, as in {option}",
                headings=listed(likely),
                option=option("columns", {"size": likely[0]}),
            )
        )
