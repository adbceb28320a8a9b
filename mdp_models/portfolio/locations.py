"""Where assets are. Coordinates are in degrees, as [asset][latitude, longitude]."""

import numpy as np

from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.language import term

LATITUDE, LONGITUDE = term("latitude"), term("longitude")
_LARGEST = (90, 180)
_SOUTHERNMOST = -60  # No roads lie beyond, but America's longitudes do when taken for latitudes.
_REACH_QUANTILE = 0.75  # These assets set a network's reach, whatever slips the others have.
# A stray is this many times farther from the middle than most assets are, and at least so many
# degrees (about 100 km), so that a town's outlying bridge is none.
_STRAY_REACHES, _LEAST_STRAY_DEGREES = 5, 1.0


def are_missing(coordinates: Floats) -> Bools:
    """Mark the assets that lack a coordinate. A zero stands for a blank."""
    return np.asarray((np.isnan(coordinates) | (coordinates == 0)).any(axis=1))


def are_located(coordinates: Floats) -> Bools:
    """Mark the assets whose coordinates are those of some place."""
    is_possible = (np.abs(coordinates) <= _LARGEST).all(axis=1)
    return is_possible & (coordinates[:, 0] > _SOUTHERNMOST) & ~are_missing(coordinates)


def unwrapped(longitudes: Floats) -> Floats:
    """Return longitudes that run on past 180°, for a network on both sides of that line."""
    middle = np.quantile(longitudes, 0.5, method="lower")
    return middle + (longitudes - middle + 180) % 360 - 180


def are_strays(coordinates: Floats) -> Bools:
    """Mark the located assets that lie far from the rest, as after a lost sign or digit."""
    is_located = are_located(coordinates)
    is_stray = np.zeros(len(coordinates), dtype=bool)
    if not is_located.any():
        return is_stray
    latitudes, longitudes = coordinates[is_located].T
    points = np.column_stack([latitudes, unwrapped(longitudes)])
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    north, east = (points - middle).T
    distances = np.hypot(north, east * np.cos(np.radians(middle[0])))
    reach = np.quantile(distances, _REACH_QUANTILE, method="lower")
    is_stray[is_located] = distances > max(_STRAY_REACHES * reach, _LEAST_STRAY_DEGREES)
    return is_stray
