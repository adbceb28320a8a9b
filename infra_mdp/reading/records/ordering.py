"""Orders the gathered entries as visits to each asset, and warns of what that shows."""

from dataclasses import dataclass, replace

import numpy as np

from infra_mdp.reading.records import identity
from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.records.gathering import Gathered, entries_of_kind
from infra_mdp.reading.records.layouts import Entries
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, say_counted
from mdp_models.core.wording import with_commas
from mdp_models.estimation.pairing import Fate, Inspections, OrderedVisits, numbered
from mdp_models.estimation.scale import NOT_RATED

_EXAMPLE_LINES = 3  # enough to find the pattern


@dataclass(frozen=True, eq=False)
class OrderedEntries:
    """The entries as inspections, and the visits that they make up.

    Attributes:
        inspections: One for each entry.
        visits: Their fates go on past the entries, to the rows that are not data.
        present: In an inventory, the assets from this number on have left it. Otherwise None.
        has_averaged_unasked: Whether runs that differ were averaged, as is the default.
    """

    inspections: Inspections
    visits: OrderedVisits
    present: int | None
    has_averaged_unasked: bool


def in_order(read: Gathered, repeats: str | None) -> OrderedEntries:
    """Order the entries by asset and time. Doubts are added to the layout's cautions."""
    entries = read.entries
    cautions = read.layout.cautions
    is_index = "index" in entries

    assets = identity.asset_numbers(entries["asset"], entries["time"], entries["file"])
    file_names = [file.name for file in read.files]
    cautions.extend(identity.unshared_asset_cautions(assets, entries["file"], file_names))
    is_under_bridge = is_route_under_bridge(entries)
    assets[is_under_bridge] = identity.NO_ASSET
    present = None
    if read.is_inventory and (assets != identity.NO_ASSET).any():
        assets, present = _with_departed_last(assets, entries)

    inspections = _inspections(assets, read)
    visits = inspections.visits(repeats or ("mean" if is_index else "last"))
    visits.fates[is_under_bridge] = Fate.OTHER_ROUTE

    has_unsettled_repeats = len(visits.clashes) > 0 and repeats is None
    if has_unsettled_repeats and not is_index:
        cautions.append(_clash_caution(read, visits.clashes))
    names_works = any("works" in file.chosen for file in read.files)
    if names_works and not (visits.fates == Fate.AFTER_WORKS).any():
        cautions.append(say("the column named in works marks no works between any two inspections"))

    fates = np.append(visits.fates, np.full(len(read.skipped), Fate.NOT_DATA))
    has_averaged_unasked = is_index and has_unsettled_repeats
    return OrderedEntries(inspections, replace(visits, fates=fates), present, has_averaged_unasked)


def _inspections(assets: Ints, read: Gathered) -> Inspections:
    entries = read.entries
    if "index" in entries:
        condition = entries["index"]
    else:
        condition = np.where(entries["grade"] == NOT_RATED, np.nan, entries["grade"])
    works = np.zeros_like(assets)
    if "works" in entries:
        works, _ = numbered(entries["works"], label_key)
    work_times = list(entries_of_kind(entries, "works").values())
    return Inspections(assets, entries["time"], condition, works, work_times, read.covariates)


def is_route_under_bridge(entries: Entries) -> Bools:
    """Mark the inventory's extra rows for a bridge, one for each route that passes under it."""
    if "route" not in entries:
        return np.zeros(len(entries["line"]), dtype=bool)
    code_of_row, codes = numbered(entries["route"], label_key)
    return ~np.isin(codes, (inventory.ROUTE_ON_BRIDGE, ""))[code_of_row]


def _with_departed_last(assets: Ints, entries: Entries) -> tuple[Ints, int]:
    """Move the numbers of assets that left the inventory past all others; say where they start."""
    edition = entries["file"]
    if "edition" in entries:
        edition, _ = numbered(entries["edition"], label_key)
    lacks_part = (entries["rating"] == "N") | (entries["rating"] == "n")
    time = entries["time"]
    has_several_editions = np.ptp(edition) > 0
    if has_several_editions:
        # An unrated row has no time of its own, so it counts as the latest of its edition.
        latest_time = np.nanmax(np.append(time, 0))
        time = np.where(lacks_part, latest_time, time)

    named = assets != identity.NO_ASSET
    has_left = inventory.departed(assets[named], edition[named], time[named], lacks_part[named])
    asset_count = len(has_left)
    return np.where(named & has_left[assets], assets + asset_count, assets), asset_count


def _clash_caution(read: Gathered, clashes: Ints) -> str:
    caution = say_counted(
        "{count:,} row (line {lines}) gives another rating than a later row for the same asset and "
        "date, and the later one stands. If they are different parts, name more columns in asset; "
        "or set repeats to worst",
        "{count:,} rows (such as lines {lines}) give another rating than a later row for the same "
        "asset and date, and the later one stands. If they are different parts, name more columns "
        "in asset; or set repeats to worst",
        len(clashes),
        lines=with_commas(map(read.line_of, clashes[:_EXAMPLE_LINES].tolist())),
    )
    return Doubt(caution, say("Some inspections are recorded twice, with different ratings."))
