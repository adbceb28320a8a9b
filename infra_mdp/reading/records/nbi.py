"""Where the US National Bridge Inventory keeps things.

Columns go by the item numbers of the Federal Highway Administration's coding guide, as in
DECK_COND_058 or InfoBridge's "58 - Deck Condition Rating"; or by the codes of its newer
Specifications (SNBI), as in B.C.01. An edition is the inventory as published in one year.
"""

import re
from typing import NamedTuple

import numpy as np

from infra_mdp.reading.records.columns import MOST_HEADINGS_NAMED
from infra_mdp.reading.sheets import Sheet
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.wording import with_commas


class _InventoryItem(NamedTuple):
    number: str
    snbi_code: str = ""


# The Federal Highway Administration classes a rating of 4 or less as poor.
GRADES = (9, 8, 7, 6, 5, (4, 3, 2, 1, 0))
EXPECTED = ("STRUCTURE_NUMBER_008", "8 - Structure Number", "BID01", "DATE_OF_INSPECT_090")
ROUTE_ON_BRIDGE = "1"  # in item 5A; other codes are for routes that pass under it

_COMPONENTS = {
    "deck": _InventoryItem("58", "BC01"),
    "superstructure": _InventoryItem("59", "BC02"),
    "substructure": _InventoryItem("60", "BC03"),
    "channel": _InventoryItem("61", "BC09"),
    "culvert": _InventoryItem("62", "BC04"),
}
_ITEMS = {
    "state": _InventoryItem("1", "BL01"),
    "asset": _InventoryItem("8", "BID01"),
    "time": _InventoryItem("90", "BIE02"),
    "works": _InventoryItem("106"),
    "route": _InventoryItem("5A"),
}
_EDITION_HEADINGS = ("FILE_YEAR", "Year")
# A later edition that lists more than this share of an earlier one's bridges replaces it.
# One that lists fewer is taken to cover another area.
_SAME_INVENTORY = 0.5
# An edition is dated by its late inspections, but not by its very last, which may be a slip.
_DATING_QUANTILE = 0.9


def roles(sheet: Sheet, component: str, named: set[str]) -> dict[str, list[str]]:
    """Return the columns that a file has for each role. The user has ``named`` some roles."""
    rated_item = _COMPONENTS.get(str(component).lower())
    if rated_item is None:
        raise unknown_name(say("bridge component"), component, _COMPONENTS)
    items = {**_ITEMS, "grade": rated_item}
    found = {role: _headings(sheet, item)[:1] for role, item in items.items()}
    edition = sheet.find(*_EDITION_HEADINGS)
    found["edition"] = [edition] if edition else []
    found["time"] = found["time"] or found["edition"]
    for role in ("asset", "time", "grade"):
        if not found[role] and role not in named:
            raise ModelError(
                say(
                    "{file} has no column for item {number} of the National Bridge Inventory "
                    "(in SNBI, {code}): name the {role} column, from {headings}",
                    file=sheet.file,
                    number=items[role].number,
                    code=items[role].snbi_code,
                    role=role,
                    headings=with_commas(sheet.headings[:MOST_HEADINGS_NAMED]),
                )
            )
    return found


def date_format(sheet: Sheet, column: str) -> str | None:
    """The federal files give MMYY, and InfoBridge the month first."""
    if column in _EDITION_HEADINGS:
        return None
    texts = sheet.column(column).distinct
    short_numbers = sum(1 for text in texts if re.fullmatch(r"\d{1,4}(\.0)?", text))
    return "MMYY" if short_numbers > len(texts) / 2 else "month-first"


def departed(asset: Ints, edition: Ints, time: Floats, lacks_part: Bools) -> Bools:
    """Mark each asset that a later edition of its inventory lacks, or last gives as N.

    The arguments have an entry for each row, and the result has one for each asset.
    """
    asset_count = asset.max() + 1
    rank = _edition_ranks(edition, time)

    oldest_first = np.lexsort((np.nan_to_num(time), rank))
    last_row = np.zeros(asset_count, dtype=np.int64)
    last_row[asset[oldest_first]] = oldest_first  # of an asset's rows, the last one written stays

    is_listed = np.zeros((rank.max() + 1, asset_count), dtype=bool)  # [edition's rank][asset]
    is_listed[rank, asset] = True
    is_replaced = [
        any(later[listed].mean() > _SAME_INVENTORY for later in is_listed[k + 1 :])
        for k, listed in enumerate(is_listed)
    ]
    return np.array(is_replaced)[rank[last_row]] | lacks_part[last_row]


def _edition_ranks(edition: Ints, time: Floats) -> Ints:
    """Return the rank of each row's edition, from 0 for the oldest."""
    editions = np.unique(edition)
    # The added 0 gives a date even to an edition with no times.
    dates = [
        np.nanquantile(np.append(time[edition == each], 0), _DATING_QUANTILE) for each in editions
    ]
    rank_of_edition = np.argsort(np.argsort(dates))
    return rank_of_edition[np.searchsorted(editions, edition)]


def _headings(sheet: Sheet, item: _InventoryItem) -> list[str]:
    """Return the headings that name an item, by its number or by its code."""
    federal = rf"[A-Z_]*[A-Z]_0*{item.number}"
    infobridge = rf"(NBI[ _]?)?0*{item.number} ?- ?\D.*"
    by_number = re.compile(f"{federal}|{infobridge}", re.IGNORECASE)

    def has_code(heading: str) -> bool:
        return bool(item.snbi_code) and heading.replace(".", "").upper().startswith(item.snbi_code)

    return [each for each in sheet.headings if by_number.fullmatch(each) or has_code(each)]
