"""Which rows are the same asset, however each file spells its name."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.labels import label_key
from mdp_models.estimation.pairing import numbered

JOINT = " / "
_PADDING = re.compile(r"(?:^|(?<= / ))0+(?=\w)|(?<=\d)\.0+(?= / |$)")
_FEW_SHARED = 0.2


def name_key(name: str) -> str:
    """Ignore letter case, width and spacing."""
    return label_key(f"id {name}")[3:]


def asset_numbers(names: NDArray[Any], time: Floats, file: Ints) -> Ints:
    """Number the assets from 0, with -1 for a blank name.

    007, 7 and 7.0 are one asset, unless one file inspects two of them at the same time.
    """
    spelled, spellings = numbered(names, name_key)
    bare = np.array([_PADDING.sub("", x) if "0" in x else x for x in spellings], dtype=object)
    number, distinct = numbered(bare, str)
    if len(distinct) < len(spellings):
        loose = number[spelled]
        order = np.lexsort((time, file, loose))
        is_same_visit = np.all([np.diff(key[order]) == 0 for key in (loose, file, time)], axis=0)
        clashing = loose[order[1:]][is_same_visit & (np.diff(spelled[order]) != 0)]
        apart = len(distinct) + np.arange(len(spellings))
        number = np.where(np.isin(number, clashing), apart, number)
    return np.where(names == "", -1, number[spelled])


def strangers(asset: Ints, file: Ints, files: Sequence[str]) -> Iterator[str]:
    """Warn of each file that shares few assets with the others."""
    if len(files) < 2:
        return
    listed = [np.unique(asset[(file == k) & (asset >= 0)]) for k in range(len(files))]
    in_files = np.bincount(np.concatenate(listed))
    for name, own in zip(files, listed, strict=True):
        if (shared := int((in_files[own] > 1).sum())) < _FEW_SHARED * len(own):
            yield (
                f"only {shared:,} of the {len(own):,} assets in {name} are in the other files: if "
                "they cover the same assets, check that they name them alike"
            )
