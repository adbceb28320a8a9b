"""Tells whether records are a snapshot: one inspection an asset, with a year built or an age."""

import numpy as np

from infra_mdp.reading.records import identity
from infra_mdp.reading.records.gathering import Gathered
from infra_mdp.reading.records.layouts import OLDEST_AGE
from infra_mdp.reading.records.ordering import OrderedEntries
from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.estimation.pairing import changes
from mdp_models.estimation.scale import NOT_RATED


def is_snapshot_of_ages(read: Gathered, ordered: OrderedEntries) -> bool:
    """Tell whether every asset was seen once, at a time that can only be its age."""
    if any(each.are_dates or each.may_be_years for each in read.layout.times_taken):
        return False
    rows = ordered.visits.rows
    ages = ordered.inspections.time[rows]
    is_first_visit = changes(ordered.inspections.asset[rows])
    return bool(is_first_visit.all() and 0 < ages.max(initial=0) <= OLDEST_AGE)


def check_seen_once(read: Gathered, rows: Ints) -> None:
    """Refuse an asset that one file rates twice in some rows. Warn of those in several files."""
    entries = read.entries
    if "asset" not in entries:
        return
    rows = rows[(entries["after"][rows] != NOT_RATED) & (entries["asset"][rows] != "")]
    file = entries["file"][rows]
    asset = identity.asset_numbers(entries["asset"][rows], np.zeros(len(rows)), file)
    _, first_in_file = np.unique(asset * len(read.files) + file, return_index=True)
    if len(first_in_file) < len(rows):
        again = int(np.delete(rows, first_in_file)[0])
        raise ModelError(
            say(
                "built is for one inspection an asset, but line {line} rates {asset} again: leave "
                "out built, or name more columns in asset",
                line=read.line_of(again),
                asset=entries["asset"][again],
            )
        )
    # Files of different districts may number their assets alike, so this is only a doubt.
    if in_several_files := int((np.bincount(asset) > 1).sum()):
        read.layout.cautions.append(
            say_counted(
                "{count:,} asset is in several files, and counts as a new one in each: if the "
                "files are surveys of the same assets, leave out built",
                "{count:,} assets are in several files, and count as new ones in each: if the "
                "files are surveys of the same assets, leave out built",
                in_several_files,
            )
        )
