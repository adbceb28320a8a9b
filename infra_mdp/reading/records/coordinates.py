"""Reads where assets are: latitude and longitude, in degrees on WGS 84."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from infra_mdp.reading.records import nbi as inventory
from infra_mdp.reading.sheets import ColumnName, Role, SheetColumn, TableColumns, TableKind
from infra_mdp.reading.sheets.header import loose_key
from infra_mdp.reading.sheets.numbers import possible_numbers
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank
from mdp_models.core.language import say
from mdp_models.portfolio.locations import LATITUDE, LONGITUDE, are_located, are_missing

# The columns under which records carry their coordinates, apart from any that the user keeps.
IN_DEGREES = {LATITUDE: "degrees north", LONGITUDE: "degrees east"}  # not translated
_ROLES = {  # not translated
    LATITUDE: Role(("latitude", "lat", "緯度", "北緯")),
    LONGITUDE: Role(("longitude", "lon", "lng", "long", "経度", "東経")),
}
# Where no heading is one of those: "GPS Latitude", "LATDD" or 起点側緯度, less spaces and case.
_LIKE_A_HEADING = {
    LATITUDE: re.compile(".*(latitude|緯度).*|(gps)?lat(dd)?"),
    LONGITUDE: re.compile(".*(longitude|経度).*|(gps)?long?(dd)?"),
}
_BOTH = "緯度経度"  # not translated
_SIGNS = {  # not translated
    LATITUDE: {"N": 1, "北緯": 1, "S": -1, "南緯": -1},
    LONGITUDE: {"E": 1, "東経": 1, "W": -1, "西経": -1},
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"(?P<minus>[-−])?(?P<degrees>{_NUMBER})"
    rf"(?:[°oº゜\u309a度: -]+(?P<minutes>{_NUMBER})(?:['’′分: -]+(?P<seconds>{_NUMBER}))?)?"
    r"[°o度'’′分\"”″秒 ]*"
)
_MARK_BEFORE_DECIMALS = re.compile(r"""["”″'′]+(?=\.\d)""")  # as surveyors write 22".5
_UNREADABLE = math.inf  # impossible as a number of degrees, where NaN is only missing
_LEAST_PACKED = 1_000  # no angle is so large, and DDMMSSss is never so small
# The inventory leaves out the sign of a longitude. Only the Marianas' bridges lie east.
_MARIANAS_LATITUDES, _MARIANAS_LONGITUDES = (13, 21), (144, 147)


def read_coordinates(
    table: TableColumns,
    named: Mapping[str, Sequence[ColumnName]],
    setting: Callable[[str, ColumnName], str],
    *,
    is_asked_for: bool,
) -> Floats | None:
    """Return [row][latitude, longitude], or None if the table has no such columns.

    The columns are those ``named``, or else items 16 and 17 of the National Bridge Inventory, or
    else those with the usual headings. A blank is NaN, and a cell that is no angle is infinite.
    The choice is noted in ``table``. ``setting`` shows how its user would name a column. Columns
    that will not do are refused if a map was asked for, and otherwise only doubted.
    """
    items = inventory.coordinate_headings(table.sheet)
    kind = TableKind(_ROLES, setting)
    unnamed = TableColumns(table.sheet, {}, kind)
    given = {role: named.get(role) or items[role][:1] or _alike(unnamed, role) for role in _ROLES}
    choice = TableColumns(table.sheet, given, kind, cautions=unnamed.cautions)
    try:
        if not (is_asked_for or choice.names(LATITUDE)):
            return None
        coordinates = _in_degrees({role: choice.one(role) for role in _ROLES}, items)
    except ModelError as error:
        if is_asked_for:
            raise
        caution = say("there is no map: {error}", error=error)
        gist = say("There is no map, as the columns of coordinates are unclear.")
        table.cautions.append(Doubt(caution, gist))
        return None
    table.chosen.update(choice.chosen)
    table.cautions.extend(choice.cautions)
    return coordinates


def _alike(table: TableColumns, role: str) -> list[str]:
    """Return the first heading that is like a role's, unless the table has a usual one.

    A heading that is like both roles', such as "Latitude/Longitude", is neither's.
    """
    if table.candidates(role):
        return []
    alike = [heading for heading in table.sheet.headings if _roles_like(heading) == [role]]
    if len(alike) > 1:
        table.warn_of_choice(role, alike[0], rivals=alike[1:])
    return alike[:1]


def _roles_like(heading: str) -> list[str]:
    key = loose_key(heading).replace(_BOTH, "")  # 緯度経度(緯度) is the latitude
    return [role for role, like in _LIKE_A_HEADING.items() if like.fullmatch(key)]


def _in_degrees(columns: Mapping[str, SheetColumn], items: Mapping[str, list[str]]) -> Floats:
    """Read both columns. ``items`` are the headings that are in the inventory's packed form."""
    latitudes, longitudes = (_degrees(column, role) for role, column in columns.items())
    if columns[LATITUDE].name in items[LATITUDE]:
        latitudes = _unpacked(latitudes)
    if columns[LONGITUDE].name in items[LONGITUDE]:
        longitudes = _signed_as_in_the_inventory(latitudes, _unpacked(longitudes))
    coordinates = np.column_stack([latitudes, longitudes])
    located = coordinates[are_located(coordinates)]
    if len(located) and not (located % 1).any():
        raise ModelError(
            say(
                "{latitude} and {longitude} have only whole degrees, which are about 100 km apart: "
                "join any minutes and seconds to them, as in 35°41′22″",
                latitude=columns[LATITUDE].name,
                longitude=columns[LONGITUDE].name,
            )
        )
    return coordinates


def with_blanks_filled(coordinates: Floats, assets: Ints, times: Floats) -> Floats:
    """Give each row without coordinates the latest that its asset has in any other row."""
    is_blank_row = are_missing(coordinates)
    known = np.flatnonzero(~is_blank_row)
    # The coordinates themselves settle a tie, so that the order of rows does not.
    by_time = known[np.lexsort((*coordinates[known].T, np.nan_to_num(times[known], nan=-np.inf)))]
    latest_rows = dict(zip(assets[by_time].tolist(), by_time.tolist(), strict=True))
    rows = np.arange(len(assets))
    for row in np.flatnonzero(is_blank_row).tolist():
        rows[row] = latest_rows.get(int(assets[row]), row)
    return coordinates[rows]


def _degrees(column: SheetColumn, role: str) -> Floats:
    angles = [_angle(text, _SIGNS[role]) for text in column.distinct]
    return np.array(angles, dtype=float)[column.codes]


def _angle(text: str, signs: Mapping[str, int]) -> float:
    """Read decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere.

    >>> _angle("35,5", {}), _angle("75°30′W", {"W": -1}), _angle("北緯35度15分0秒", {"北緯": 1})
    (35.5, -75.5, 35.25)
    """
    if is_blank(text):
        return math.nan
    if " " not in text and (numbers := possible_numbers(text)):
        return min(numbers.values(), key=abs)  # An angle has no thousands, so 35,681 is 35.681.
    hemisphere = next((each for each in signs if each in text.upper()), "")
    bare = re.sub(f"^{hemisphere}|{hemisphere}$", "", text, flags=re.IGNORECASE).strip()
    parts = _SEXAGESIMAL.fullmatch(_MARK_BEFORE_DECIMALS.sub("", bare))
    if not parts or (parts["minus"] and hemisphere):
        return _UNREADABLE
    degrees, minutes, seconds = (
        float((parts[name] or "0").replace(",", ".")) for name in ("degrees", "minutes", "seconds")
    )
    sign = -1 if parts["minus"] else signs.get(hemisphere, 1)
    return sign * float(_summed(degrees, minutes, seconds))


def _summed(degrees: ArrayLike, minutes: ArrayLike, seconds: ArrayLike) -> Floats:
    """Return decimal degrees. Rounding up may leave 60 seconds, but never more."""
    is_possible = np.less(minutes, 60) & np.less_equal(seconds, 60)
    total = np.add(degrees, np.divide(minutes, 60) + np.divide(seconds, 3600))
    return np.where(is_possible, total, _UNREADABLE)


def _unpacked(values: Floats) -> Floats:
    """Read the federal files' DDMMSSss, in hundredths of seconds. There 0 is a blank."""
    is_packed = np.isfinite(values) & (np.abs(values) >= _LEAST_PACKED)
    degrees, rest = np.divmod(np.where(is_packed, np.abs(values), 0), 1_000_000)
    minutes, hundredths = np.divmod(rest, 10_000)
    unpacked = np.copysign(_summed(degrees, minutes, hundredths / 100), values)
    return np.select([values == 0, is_packed], [np.nan, unpacked], values)


def _signed_as_in_the_inventory(latitudes: Floats, longitudes: Floats) -> Floats:
    def is_within(values: Floats, ends: tuple[int, int]) -> Bools:
        return (ends[0] <= values) & (values <= ends[1])

    unsigned = np.abs(longitudes)
    is_east = is_within(latitudes, _MARIANAS_LATITUDES) & is_within(unsigned, _MARIANAS_LONGITUDES)
    return np.where(is_east, unsigned, -unsigned)
