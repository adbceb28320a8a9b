"""Which rows are the same asset, however each file spells its name."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.language import say_counted
from mdp_models.estimation.pairing import numbered

JOINT = " / "  # between the parts of a name that takes several columns
NO_ASSET = -1
# The leading zeros of each part of a name, and the .0 that a spreadsheet adds to it.
_PADDING = re.compile(r"(?:^|(?<= / ))0+(?=\w)|(?<=\d)\.0+(?= / |$)")
_FEW_SHARED = 0.2  # of a file's assets; surveys of one network should share far more


def name_key(name: str) -> str:
    """Ignore letter case, width and spacing. Unlike a label, 007 is not yet the number 7."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def asset_key(name: str) -> str:
    """Return what is the same in every spelling of a name: 007, 7 and 7.0 give 7."""
    return _unpadded(name_key(name))


def _unpadded(key: str) -> str:
    return _PADDING.sub("", key) if "0" in key else key


def asset_numbers(names: NDArray[Any], time: Floats, file: Ints) -> Ints:
    """Number each row's asset from 0, with NO_ASSET for a blank name.

    007, 7 and 7.0 are one asset, unless one file inspects two of them at the same time.
    """
    spelling_of_row, spellings = numbered(names, name_key)
    unpadded = [_unpadded(each) for each in spellings]
    asset_of_spelling, assets = numbered(np.array(unpadded, dtype=object), str)
    if len(assets) < len(spellings):
        asset_of_row = asset_of_spelling[spelling_of_row]
        mixed_up = _seen_under_two_spellings(asset_of_row, spelling_of_row, time, file)
        own_numbers = len(assets) + np.arange(len(spellings))
        stays_apart = np.isin(asset_of_spelling, mixed_up)
        asset_of_spelling = np.where(stays_apart, own_numbers, asset_of_spelling)
    return np.where(names == "", NO_ASSET, asset_of_spelling[spelling_of_row])


def _seen_under_two_spellings(asset: Ints, spelling: Ints, time: Floats, file: Ints) -> Ints:
    """Return the assets that one file has twice at one time, spelled in two ways."""
    order = np.lexsort((time, file, asset))
    # Each sorted row is set against the one before it.
    is_same_visit = np.all([np.diff(key[order]) == 0 for key in (asset, file, time)], axis=0)
    is_other_spelling = np.diff(spelling[order]) != 0
    return asset[order[1:]][is_same_visit & is_other_spelling]


def unshared_asset_cautions(asset: Ints, file: Ints, files: Sequence[str]) -> Iterator[str]:
    """Warn of each file that shares few assets with the others."""
    if len(files) < 2:
        return
    is_named = asset != NO_ASSET
    assets_by_file = [np.unique(asset[is_named & (file == k)]) for k in range(len(files))]
    files_with_asset = np.bincount(np.concatenate(assets_by_file))
    for name, own in zip(files, assets_by_file, strict=True):
        shared = int((files_with_asset[own] > 1).sum())
        if shared < _FEW_SHARED * len(own):
            yield say_counted(
                "only {count:,} of the {total:,} assets in {file} is in the other files: if they "
                "cover the same assets, check that they name them alike",
                "only {count:,} of the {total:,} assets in {file} are in the other files: if they "
                "cover the same assets, check that they name them alike",
                shared,
                total=len(own),
                file=name,
            )
