"""Joins the records of several components into one list of whole assets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.assets import Listing
from infra_mdp.reading.records.identity import asset_key, name_key
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.language import say
from mdp_models.core.wording import first_few
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio.assets import RECORDED
from mdp_models.portfolio.locations import are_missing

_MOST_ASSETS_NAMED = 10


def whole_assets(by_component: Mapping[str, Listing]) -> Listing:
    """List each asset that has any of the components. Each listing has the role "grade".

    Its name, size and kept columns come from the first component that has them.
    """
    listings = list(by_component.values())
    numbers = _asset_numbers(listings)
    count = 1 + max(each.max(initial=-1) for each in numbers)

    def merged(columns: list[Mapping[str, NDArray[Any]]], name: str) -> NDArray[Any]:
        given = [(x[name], rows) for x, rows in zip(columns, numbers, strict=True) if name in x]
        are_numbers = all(values.dtype.kind in "fi" for values, _ in given)
        column = np.full(count, np.nan) if are_numbers else np.full(count, "", dtype=object)
        for values, rows in reversed(given):
            column[rows] = values
        return column

    all_roles = [each.roles for each in listings]
    roles = {
        role: merged(all_roles, role)
        for role in ("asset", "class", "size")
        if _has(all_roles, role)
    }
    all_kept = [each.kept for each in listings]
    kept_names = dict.fromkeys(name for each in all_kept for name in each if name != RECORDED)

    ratings = {}
    run_starts = {}
    repaired = {}
    years = np.full((len(listings), count), np.nan)
    for index, (name, listing) in enumerate(by_component.items()):
        ratings[name] = np.full(count, "", dtype=object)
        ratings[name][numbers[index]] = listing.roles["grade"]
        years[index, numbers[index]] = listing.roles["inspected"]
        repaired[name] = np.full(count, np.nan)
        repaired[name][numbers[index]] = listing.repaired[name]
        for level, starts in listing.run_starts.items():
            run_starts[level] = np.full(count, np.nan)
            run_starts[level][numbers[index]] = starts
    roles["inspected"] = np.fmin.reduce(years)
    joined = Listing(
        roles=roles,
        kept={name: merged(all_kept, name) for name in kept_names},
        understood=tuple(dict.fromkeys(line for each in listings for line in each.understood)),
        cautions=tuple(dict.fromkeys(caution for each in listings for caution in each.cautions)),
        components=ratings,
        run_starts=run_starts,
        repaired=repaired,
        coordinates=_coordinates(listings, numbers, count),
    )
    return replace(joined, cautions=(*joined.cautions, *_seen_apart(roles["asset"], years)))


def _coordinates(listings: list[Listing], numbers: list[Ints], count: int) -> Floats | None:
    """Take each asset's coordinates from the first component that has them."""
    if all(each.coordinates is None for each in listings):
        return None
    coordinates = np.full((count, 2), np.nan)
    for listing, rows in zip(listings, numbers, strict=True):
        is_open = are_missing(coordinates[rows])
        coordinates[rows[is_open]] = listing.coordinates_or_blanks()[is_open]
    return coordinates


def _has(columns: list[Mapping[str, NDArray[Any]]], name: str) -> bool:
    return any(name in each for each in columns)


def _asset_numbers(listings: list[Listing]) -> list[Ints]:
    """Number the assets of all listings alike. 007 is 7, unless one listing has them both."""
    names = np.concatenate([each.roles["asset"].astype(object) for each in listings])
    ends = np.cumsum([len(each.roles["asset"]) for each in listings])[:-1]
    numbers = np.split(numbered(names, asset_key)[0], ends)
    if any(len(np.unique(each)) < len(each) for each in numbers):
        return np.split(numbered(names, name_key)[0], ends)
    return numbers


def _seen_apart(names: NDArray[Any], years: Floats) -> list[str]:
    """Warn of assets whose components were last rated in different years."""
    differ = np.fmin.reduce(years) < np.fmax.reduce(years)
    if not differ.any():
        return []
    caution = say(
        "the components of these assets were last rated in different years, and the earliest is "
        "taken for their last inspection: {assets}",
        assets=first_few(names[differ].tolist(), _MOST_ASSETS_NAMED),
    )
    return [Doubt(caution, say("The components of some assets were rated in different years."))]
