"""Covariates that name a kind, such as a material, as the numbers of their levels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import unknown_name
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say
from mdp_models.estimation.pairing import numbered

MOST_LEVELS = 50  # a column with more is likely to hold names, or numbers with typing errors


def numbered_levels(name: str, cells: NDArray[Any]) -> tuple[Floats, tuple[str, ...]]:
    """Return each cell's level from 0, or NaN for a blank, and the levels' names in order."""
    codes, texts = numbered(cells, lambda cell: "" if cell is None else str(cell).strip())
    first_spelling = {label_key(text): text for text in reversed(texts) if _is_level(text)}
    remedy = say("merge rare ones, or correct the cells that are not numbers")
    checks.size(
        say("the categories of {covariate}", covariate=name),
        len(first_spelling),
        MOST_LEVELS,
        remedy,
    )
    keys = sorted(first_spelling, key=_sort_key)
    level_of = {key: level for level, key in enumerate(keys)}
    levels = np.array([level_of.get(label_key(text), np.nan) for text in texts], dtype=float)
    return levels[codes], tuple(first_spelling[key] for key in keys)


def _is_level(text: str) -> bool:
    """Tell a kind from a blank. "None" is a kind, as of coating."""
    return not is_blank(text) or label_key(text) == "none"


def _sort_key(level: str) -> tuple[int, str]:
    """Put words in alphabetical order, and then whole numbers by size: 9 before 10."""
    digits = len(level) if level.isdecimal() else 0
    return digits, level


def checked_covariates(
    covariates: Mapping[str, Any] | None, categories: Iterable[str], count: int, each: str
) -> tuple[dict[str, Floats], dict[str, tuple[str, ...]]]:
    """Return covariates as numbers, and the levels of those that are text or declared so."""
    given = dict(covariates or {})
    declared = checks.items("categories", categories)
    for name in declared:
        if name not in given:
            raise unknown_name(say("covariate"), name, given)
    numbers, levels = {}, {}
    for name, values in given.items():
        checks.text(say("a covariate's name"), name)
        cells = np.asarray(values)
        is_text = cells.dtype.kind in "UO" and any(isinstance(cell, str) for cell in cells.flat)
        if cells.ndim == 1 and (is_text or name in declared):
            numbers[name], levels[name] = numbered_levels(name, cells)
            checks.vector(name, np.nan_to_num(numbers[name]), length=count, each=each)
        else:
            numbers[name] = checks.vector(name, values, length=count, each=each)
    return numbers, levels
