"""Lists assets from whatever a user gives: a table, records, or what a case has read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from infra_mdp.reading.asset_records import listing_of_components, listing_of_records, sheet_of
from infra_mdp.reading.asset_tables import (
    AssetColumns,
    read_listing,
)
from infra_mdp.reading.assets import Listing
from infra_mdp.reading.sheets import (
    ColumnName,
)
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.estimation import Records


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
    known = set(map(label_key, [*listing.kept, *listing.roles]))
    for name in keep:
        if label_key(name) not in known:
            error = unknown_name(say("kept column"), name, listing.kept)
            raise ModelError(say("{error}. Add it to keep where the records are read", error=error))
    return _filtered(listing, where)


def further_columns(needed: Iterable[str], kept: Iterable[object]) -> list[str]:
    """Return each of some columns once, but for the assets' names and those that are kept."""
    known = {"asset", *map(label_key, kept)}
    return list({label_key(x): x for x in needed if label_key(x) not in known}.values())


def _check_records_by_component(source: Mapping[str, Any], needed: AssetColumns) -> None:
    for name, records in source.items():
        if name not in needed.components:
            raise unknown_name(say("component"), name, needed.components)
        if not isinstance(records, Records):
            raise ModelError(say("give Records for every component, or for none"))


def _filtered(listing: Listing, where: Mapping[str, Any]) -> Listing:
    if not where:
        return listing
    table = sheet_of(listing).filtered(where)
    return replace(listing.only(table.given_rows), cautions=(*listing.cautions, *table.cautions))
