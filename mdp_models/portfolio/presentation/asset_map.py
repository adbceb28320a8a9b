"""Every asset on a map, by what the plan does with it; and the doubts about where they are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools
from mdp_models.core.captions import Caption
from mdp_models.core.charts import AssetMap, Series
from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say, say_counted, template, term, translated
from mdp_models.core.table import Table
from mdp_models.core.wording import capitalised, first_few
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.locations import (
    LATITUDE,
    LONGITUDE,
    are_located,
    are_missing,
    are_strays,
    unwrapped,
)
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.asset_tables import first_that_holds, left_untreated
from mdp_models.portfolio.presentation.words import term_captions

_GROUP = term("on the map")
_TREATED = term("work in the first year")
_LEFT = term("worst or due, and left")
_NAMED = term("named for a later year")
_OTHER = term("no work named")
_MOST_ASSETS_NAMED = 10  # in one sentence


def location_columns(listed: WholeAssets, is_named: Bools) -> dict[str, NDArray[Any]]:
    """Return each asset's group on the map and its coordinates; nothing, if none has any."""
    coordinates = listed.inventory.assets.coordinates
    if coordinates is None or not are_located(coordinates).any():
        return {}
    is_left = np.isin(np.arange(len(coordinates)), left_untreated(listed))
    groups = {_TREATED: listed.work > 0, _LEFT: is_left, _NAMED: is_named}
    latitudes, longitudes = np.where(are_located(coordinates), coordinates.T, np.nan)
    return {_GROUP: first_that_holds(groups, _OTHER), LATITUDE: latitudes, LONGITUDE: longitudes}


def location_captions() -> dict[str, Caption]:
    """Caption those columns."""
    angles = {x: Caption(translated(x), say("degrees"), "degrees") for x in (LATITUDE, LONGITUDE)}
    return angles | term_captions(_GROUP)


def map_charts(assets: Table) -> dict[str, AssetMap]:
    """Draw the table of every asset, if it has coordinates. Strays would dwarf the network."""
    if not _has_coordinates(assets):
        return {}
    coordinates = np.column_stack([assets[LATITUDE], assets[LONGITUDE]])
    is_drawn = are_located(coordinates) & ~are_strays(coordinates)
    latitudes, longitudes = coordinates[is_drawn].T
    longitudes = unwrapped(longitudes)
    series = []
    for group in (_TREATED, _LEFT, _NAMED, _OTHER):
        is_member = assets[_GROUP][is_drawn] == group
        name = capitalised(translated(group))
        label = say("{group} ({count:,})", group=name, count=int(is_member.sum()))
        series.append(Series(label, longitudes[is_member], latitudes[is_member], "points"))
    title = say("Where the work is")
    if not is_drawn.all():
        title = say(
            "Where the work is: {drawn:,} of the {count:,} assets",
            drawn=int(is_drawn.sum()),
            count=len(assets),
        )
    return {"map": AssetMap(title, tuple(series))}


def _has_coordinates(assets: Table) -> bool:
    """Tell whether a table has our coordinates, and not just a kept column of their name."""
    return LATITUDE in assets.captions and assets.captions[LATITUDE].kind == "degrees"


def middle_in_words(assets: Assets) -> str:
    """Say where the network lies, as signs that are all wrong cannot be told from right ones."""
    if assets.coordinates is None or not are_located(assets.coordinates).any():
        return ""
    located = assets.coordinates[are_located(assets.coordinates)]
    north, east = np.quantile(located, 0.5, axis=0, method="lower")
    latitude = template("{degrees:.1f}° N") if north >= 0 else template("{degrees:.1f}° S")
    longitude = template("{degrees:.1f}° E") if east >= 0 else template("{degrees:.1f}° W")
    return say(
        "The assets lie around {latitude}, {longitude}.",
        latitude=say(latitude, degrees=abs(north)),
        longitude=say(longitude, degrees=abs(east)),
    )


def location_cautions(assets: Assets) -> list[str]:
    """Name the assets that the map leaves out, and say why."""
    coordinates = assets.coordinates
    if coordinates is None:
        return []
    is_missing = are_missing(coordinates)
    is_impossible = ~is_missing & ~are_located(coordinates)
    doubts = {
        template("these assets have no coordinates, and are not on the map: {assets}"): is_missing,
        template(
            "these assets have unreadable or impossible coordinates, and are not on the map: "
            "{assets}. Give degrees, and check that latitude and longitude are not swapped"
        ): is_impossible,
        template(
            "these assets lie far from the rest, so the map leaves them out, though GeoJSON has "
            "them: {assets}. Check their coordinates"
        ): are_strays(coordinates),
    }
    gist = say_counted(
        "{count:,} asset is not on the map, as its coordinates are missing or doubtful.",
        "{count:,} assets are not on the map, as their coordinates are missing or doubtful.",
        int(np.count_nonzero(list(doubts.values()))),
    )
    return [
        Doubt(say(doubt, assets=first_few(assets.names[rows].tolist(), _MOST_ASSETS_NAMED)), gist)
        for doubt, rows in doubts.items()
        if rows.any()
    ]
