"""Where the US National Bridge Inventory keeps things.

Columns go by the item numbers of the Federal Highway Administration's coding guide, as in
DECK_COND_058 or InfoBridge's "58 - Deck Condition Rating"; or by the codes of its newer
Specifications (SNBI), as in B.C.01.
"""

import re

import numpy as np

from infra_mdp.reading.sheets import Sheet
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name

# The Federal Highway Administration classes a rating of 4 or less as poor.
GRADES = (9, 8, 7, 6, 5, (4, 3, 2, 1, 0))
EXPECTED = ("STRUCTURE_NUMBER_008", "8 - Structure Number", "BID01", "DATE_OF_INSPECT_090")

_COMPONENTS = {
    "deck": ("58", "BC01"),
    "superstructure": ("59", "BC02"),
    "substructure": ("60", "BC03"),
    "channel": ("61", "BC09"),
    "culvert": ("62", "BC04"),
}
_ITEMS = {
    "state": ("1", "BL01"),
    "asset": ("8", "BID01"),
    "time": ("90", "BIE02"),
    "works": ("106", ""),
    "route": ("5A", ""),
}
_EDITIONS = ("FILE_YEAR", "Year")
_SAME_INVENTORY = 0.5


def roles(sheet: Sheet, component: str, named: set[str]) -> dict[str, list[str]]:
    """Return the columns that a file has for each role. The user has ``named`` some roles."""
    if (name := str(component).lower()) not in _COMPONENTS:
        raise unknown_name("bridge component", component, _COMPONENTS)
    items = {**_ITEMS, "grade": _COMPONENTS[name]}
    found = {role: _headings(sheet, *codes)[:1] for role, codes in items.items()}
    found["edition"] = [each] if (each := sheet.find(*_EDITIONS)) else []
    found["time"] = found["time"] or found["edition"]
    for role in ("asset", "time", "grade"):
        if not found[role] and role not in named:
            number, code = items[role]
            raise ModelError(
                f"{sheet.file} has no column for item {number} of the National Bridge Inventory "
                f"(in SNBI, {code}): name the {role} column, from {', '.join(sheet.headings[:40])}"
            )
    return found


def date_format(sheet: Sheet, column: str) -> str | None:
    """The federal files give MMYY, and InfoBridge the month first."""
    if column in _EDITIONS:
        return None
    texts = sheet.column(column).distinct
    is_short = sum(bool(re.fullmatch(r"\d{1,4}(\.0)?", text)) for text in texts) > len(texts) / 2
    return "MMYY" if is_short else "month-first"


def departed(asset: Ints, edition: Ints, time: Floats, lacks_part: Bools) -> Bools:
    """Mark each asset that a later edition of its inventory lacks, or last gives as N."""
    count, editions = asset.max() + 1, np.unique(edition)
    dates = [np.nanquantile(np.append(time[edition == each], 0), 0.9) for each in editions]
    age = np.argsort(np.argsort(dates))[np.searchsorted(editions, edition)]
    order = np.lexsort((np.nan_to_num(time), age))
    last = np.zeros(count, dtype=np.int64)
    last[asset[order]] = order
    is_listed = np.zeros((len(editions), count), dtype=bool)
    is_listed[age, asset] = True
    is_replaced = [
        any(later[listed].mean() > _SAME_INVENTORY for later in is_listed[k + 1 :])
        for k, listed in enumerate(is_listed)
    ]
    return np.array(is_replaced)[age[last]] | lacks_part[last]


def _headings(sheet: Sheet, number: str, code: str) -> list[str]:
    item = re.compile(rf"[A-Z_]*[A-Z]_0*{number}|(NBI[ _]?)?0*{number} ?- ?\D.*", re.IGNORECASE)
    return [
        heading
        for heading in sheet.headings
        if item.fullmatch(heading) or (code and heading.replace(".", "").upper().startswith(code))
    ]
