"""Where the US National Bridge Inventory keeps things.

Columns go by the item numbers of the Federal Highway Administration's coding guide, as in
DECK_COND_058 or InfoBridge's "58 - Deck Condition Rating"; or by the codes of its newer
Specifications (SNBI), as in BC01 or "Deck Condition Rating (B.C.01)". An edition is the inventory
as published in one year.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.sheets import Sheet, SheetColumn
from infra_mdp.reading.sheets.roles import MOST_HEADINGS_NAMED
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.wording import with_commas


class _InventoryItem(NamedTuple):
    number: str = ""
    snbi_code: str = ""


# The Federal Highway Administration classes a rating of 4 or less as poor.
GRADES = (9, 8, 7, 6, 5, (4, 3, 2, 1, 0))
EXPECTED = (  # not translated
    "STRUCTURE_NUMBER_008",
    "DATE_OF_INSPECT_090",
    "8 - Structure Number",
    "BID01",
    "Bridge Number (B.ID.01)",
    "B.ID.01 Bridge Number",
)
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
    "route": _InventoryItem("5A"),
}
_COORDINATES = {"latitude": _InventoryItem("16", "BL05"), "longitude": _InventoryItem("17", "BL06")}
_STEMS = {"latitude": "lat", "longitude": "lon"}
_YEAR_RECONSTRUCTED = _InventoryItem("106")
_YEAR_OF_WORK = _InventoryItem(snbi_code="BW02")
_YEAR_BUILT = _InventoryItem("27", "BW01")  # a bridge that is replaced may keep its number
_EDITION_HEADINGS = ("FILE_YEAR", "Year")
# A later edition that lists more than this share of an earlier one's bridges replaces it.
# One that lists fewer is taken to cover another area.
_SAME_INVENTORY = 0.5
# An edition is dated by its late inspections, but not by its very last, which may be a slip.
_DATING_QUANTILE = 0.9


def roles(sheet: Sheet, component: str, named: set[str]) -> dict[str, list[str]]:
    """Return the columns that a file has for each role. The user has ``named`` some roles."""
    items = {**_ITEMS, "grade": _rated_item(component)}
    found = {role: _headings(sheet, item)[:1] for role, item in items.items()}
    found["work_years"] = [each for item in _works(named) for each in _headings(sheet, item)]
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


def rival_cautions(sheet: Sheet, component: str, named: set[str]) -> list[str]:
    """Warn where several columns name the item of the asset, the time or the rating."""
    items = {"asset": _ITEMS["asset"], "time": _ITEMS["time"], "grade": _rated_item(component)}
    candidates = {role: _headings(sheet, item) for role, item in items.items() if role not in named}
    return [
        say(
            "{file}: {taken} is taken as the {role}, though {rivals} would also do: to choose, "
            "name the {role} column",
            file=sheet.file,
            taken=headings[0],
            role=role,
            rivals=with_commas(headings[1:]),
        )
        for role, headings in candidates.items()
        if len(headings) > 1
    ]


def coordinate_headings(sheet: Sheet) -> dict[str, list[str]]:
    """Return the headings of the latitude and the longitude.

    Any table may number its columns, so 16 or 17 counts only beside its stem or SNBI's code.
    """
    return {
        role: [x for x in _headings(sheet, item) if _STEMS[role] in x.lower() or _has_code(x, item)]
        for role, item in _COORDINATES.items()
    }


def states(column: SheetColumn) -> NDArray[Any]:
    """Return each row's state: its code alone, where a cell has both, as in "24 - Maryland"."""
    codes = [re.sub(r"(?<=\d) *- *\D.*", "", text) for text in column.distinct]
    return np.array(codes, dtype=object)[column.codes]


def are_codes(states: NDArray[Any]) -> bool:
    """Tell whether a file gives its states by code, and not by name."""
    return any(state[:1].isdigit() for state in states)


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


def _rated_item(component: str) -> _InventoryItem:
    rated_item = _COMPONENTS.get(str(component).lower())
    if rated_item is None:
        raise unknown_name(say("bridge component"), component, _COMPONENTS)
    return rated_item


def _works(named: set[str]) -> tuple[_InventoryItem, ...]:
    """Return the items that hold years of works, unless the user has named a year built."""
    if "built" in named:
        # There works make a bridge new, which SNBI's work, such as sealing a deck, need not do.
        return (_YEAR_RECONSTRUCTED,)
    return _YEAR_RECONSTRUCTED, _YEAR_OF_WORK, _YEAR_BUILT


def _headings(sheet: Sheet, item: _InventoryItem) -> list[str]:
    """Return the headings that name an item. One such as "1 - State Name" comes after its code."""
    found = [each for each in sheet.headings if _has_number(each, item) or _has_code(each, item)]
    return sorted(found, key=lambda heading: "name" in heading.lower())


def _has_number(heading: str, item: _InventoryItem) -> bool:
    if not item.number:
        return False
    federal = rf"[A-Z_]*[A-Z]_0*{item.number}"
    infobridge = rf"(NBI[ _]?)?0*{item.number} ?- ?\D.*"
    return bool(re.fullmatch(f"{federal}|{infobridge}", heading, re.IGNORECASE))


def _has_code(heading: str, item: _InventoryItem) -> bool:
    """Find a code anywhere in a heading, with or without marks between its parts."""
    if not item.snbi_code:
        return False
    section, number = item.snbi_code[1:-2], item.snbi_code[-2:]
    code = rf"(?<![A-Z\d])B[._ ]?{section}[._ ]?{number}(?!\d)"
    return bool(re.search(code, heading, re.IGNORECASE))
