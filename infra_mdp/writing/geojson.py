"""Writes a work list's assets as GeoJSON (RFC 7946), which any GIS opens."""

import json
import math
from typing import Any

from infra_mdp.characters import for_utf8
from infra_mdp.files import PathLike, write_text
from infra_mdp.writing.tables import rows_of
from mdp_models.core.answer import Answer
from mdp_models.core.captions import Caption
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.result import Result
from mdp_models.portfolio.locations import LATITUDE, LONGITUDE

SUFFIX = ".geojson"
_NAMED_COLUMNS = {LATITUDE: "Y", LONGITUDE: "X"}  # an example
_DECIMALS = 6  # of a degree: about 10 cm, as the standard advises


def write_geojson(result: Answer, path: PathLike) -> None:
    """Write every asset as a point, with its decision, the reason and the cost.

    The properties are the columns of the table ``assets``. An asset whose coordinates are missing
    or impossible has no geometry.

    Args:
        result: From :func:`work_list`, for assets that have a latitude and a longitude.
        path: The file, ending in .geojson. It is written atomically.
    """
    if not isinstance(result, Result) or "assets" not in result.tables:
        raise ModelError(say("GeoJSON is of the Result of work_list"))
    if not str(path).lower().endswith(SUFFIX):
        raise ModelError(say("{path} must end in .geojson", path=path))
    if "map" not in result.charts:
        raise ModelError(
            say(
                "cannot write {path}, as no asset has usable coordinates. Give degrees, not "
                "swapped, under the headings 'latitude' and 'longitude'; or name their columns "
                "with {columns}. For records, give the same pairs as keep where the records are "
                "read",
                columns=option("columns", _NAMED_COLUMNS),
                path=path,
            )
        )
    assets = result.tables["assets"]
    names, *rows = rows_of(assets)
    captions = [assets.captions.get(name) for name in names]
    features = [_feature(dict(zip(names, map(_plain, row, captions), strict=True))) for row in rows]
    collection = {"type": "FeatureCollection", "features": features}
    write_text(path, for_utf8(json.dumps(collection, ensure_ascii=False, allow_nan=False)) + "\n")


def _feature(properties: dict[str, Any]) -> dict[str, Any]:
    position = [properties.pop(LONGITUDE), properties.pop(LATITUDE)]
    point = None
    if None not in position:
        point = {"type": "Point", "coordinates": [round(each, _DECIMALS) for each in position]}
    return {"type": "Feature", "geometry": point, "properties": properties}


def _plain(cell: Any, caption: Caption | None) -> Any:
    """Return what JSON can hold, with null for any blank. A kept date becomes text, year first."""
    if cell is None or cell == "" or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    if caption and caption.kind == "year":
        return int(cell)
    return cell if isinstance(cell, float | int | str) else str(cell)
