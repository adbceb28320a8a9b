"""Lists assets from inspection records, each at its latest rating."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import replace

import numpy as np

from infra_mdp.reading.asset_runs import calendar_years, run_starts
from infra_mdp.reading.asset_tables import ASSET_LIST, likely_sizes
from infra_mdp.reading.assets import MOST_ASSETS_NAMED, Listing, has_merged_ratings
from infra_mdp.reading.components import whole_assets
from infra_mdp.reading.records.coordinates import IN_DEGREES
from infra_mdp.reading.sheets import (
    ColumnName,
    Sheet,
    TableColumns,
    TableKind,
    own_sheet,
)
from mdp_models.core.arrays import Floats
from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say, template
from mdp_models.core.options import option
from mdp_models.core.wording import first_few, listed
from mdp_models.estimation import Records
from mdp_models.portfolio.assets import RECORDED

# Records bring their own names and grades, so their kept columns can have only these roles.
_KEPT_BY_RECORDS = TableKind(
    roles={role: ASSET_LIST.roles[role] for role in ("class", "size")},
    setting=lambda role, heading: option("keep", {role: heading}),
)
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
        "these assets had works after their last inspection, which a work list counts as done, but "
        "a plan in shares does not: {assets}"
    ),
}
_GISTS = {
    "departed": template("Some assets have left the inventory, and are not in the plan."),
    "unrated": template("Some assets have no dated rating, and are not in the plan."),
    "undated": template("Some assets have an undated rating that is worse than the one used."),
    "repaired": template("Some assets have had work that no inspection has confirmed yet."),
}


def listing_of_records(
    records: Records, columns: Mapping[str, ColumnName], *, has_classes: bool = True
) -> Listing:
    """Take each asset's latest inspection. Without a kept size, every asset counts 1."""
    listing = _latest_inspections(records, columns, has_classes)
    repaired = {"": _years_repaired(records)}
    listing = replace(listing, run_starts=run_starts(records), repaired=repaired)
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
        roles = {**of_part.roles, "grade": ratings}
        by_component[name] = replace(
            of_part,
            roles=roles,
            run_starts=run_starts(each, name),
            repaired={name: _years_repaired(each)},
        )
    listing = whole_assets(by_component)
    return _with_doubts(listing, records.values(), planned=set(listing.roles["asset"].tolist()))


def _years_repaired(records: Records) -> Floats:
    """Return the year of any works after the latest inspection of each asset, or NaN."""
    time_of = dict(zip(records.doubtful.get("repaired", ()), records.repaired_at, strict=False))
    names = records.latest()["asset"]
    if not time_of:
        return np.full(len(names), np.nan)
    return np.floor([time_of.get(name, np.nan) for name in names.tolist()])


def _with_doubts(listing: Listing, records: Collection[Records], planned: Set[str]) -> Listing:
    """Say what the records leave in doubt. Some assets are ``planned`` for their other parts."""
    cautions = list(listing.cautions)
    if "size" not in listing.roles:
        sizes = np.ones(len(listing.roles["asset"]))
        listing = replace(listing, roles={**listing.roles, "size": sizes})
        gist = say("The assets have no sizes, so each counts alike, and costs are per asset.")
        cautions.append(Doubt(_no_size_caution(next(iter(records)).headings), gist))
    for kind, doubt in _DOUBTS.items():
        doubts = ({"departed": each.departed, **each.doubtful} for each in records)
        names = list(dict.fromkeys(name for each in doubts for name in each.get(kind, ())))
        if kind in _UNPLANNED:
            names = [name for name in names if name not in planned]
        if names:
            caution = say(doubt, assets=first_few(names, MOST_ASSETS_NAMED))
            cautions.append(Doubt(caution, say(_GISTS[kind])))
    return replace(listing, cautions=tuple(cautions))


def _latest_inspections(
    records: Records, columns: Mapping[str, ColumnName], has_classes: bool
) -> Listing:
    kept = dict(records.latest().columns)
    times = kept.pop("time")
    roles = {
        "asset": kept.pop("asset"),
        "position": kept.pop("grade"),
        "inspected": calendar_years(times),
    }
    ratings = kept.pop("rating")
    del kept["label"]
    angles = [kept.pop(name) for name in IN_DEGREES.values() if name in kept]
    coordinates = np.column_stack(angles) if len(angles) == len(IN_DEGREES) else None
    table = sheet_of(Listing(roles, kept))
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
    return Listing(roles, kept, records.understood, tuple(choice.cautions), coordinates=coordinates)


def sheet_of(listing: Listing) -> Sheet:
    """Return the names and kept columns of assets that came from records, as a table."""
    columns = {"asset": listing.roles["asset"], **listing.kept}
    return own_sheet(columns, say("the kept columns of the records"))


def _no_size_caution(headings: Iterable[str]) -> str:
    likely = likely_sizes(headings)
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
