"""Finds the assets that the ``where`` of a limit selects."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools
from mdp_models.core.asset_filter import CLASS, AssetFilter
from mdp_models.core.errors import unknown_name
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say, say_counted
from mdp_models.core.limits import Limit
from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.holdings import Holdings


def column_filters(limits: Iterable[Limit]) -> tuple[AssetFilter, ...]:
    """Return each filter that goes by the assets' columns, and so may split a class."""
    filters = (limit.asset_filter for limit in limits)
    return tuple(dict.fromkeys(each for each in filters if each and each.columns))


def column_names(limits: Iterable[Limit]) -> list[str]:
    """Return each column of the assets that some limits go by, once."""
    return list(dict.fromkeys(name for each in column_filters(limits) for name in each.columns))


def selected(where: AssetFilter, asset_class: AssetClass, held: Holdings) -> Bools:
    """Mark the rows of a class's holdings that pass a filter."""
    is_selected = np.full(len(held.amounts), where.admits(CLASS, asset_class.name))
    if is_selected.any():
        for name in where.columns:
            cells = _column(name, asset_class, held).tolist()
            wanted = {cell for cell in set(cells) if where.admits(name, cell)}
            is_selected &= np.fromiter((cell in wanted for cell in cells), bool, len(cells))
    return is_selected


def check_filter(where: AssetFilter, classes: Sequence[AssetClass]) -> None:
    """Refuse a value that no asset has, which is most likely misspelt."""
    for name, wanted in where.items():
        cells = [each.name for each in classes] if name == CLASS else _cells(where, name, classes)
        held = {label_key(cell): str(cell).removesuffix(".0") for cell in dict.fromkeys(cells)}
        for value in wanted:
            if label_key(value) not in held:
                what = say("{column} in a limit's where", column=name)
                raise unknown_name(what, value, sorted(held.values()))


def blank_cautions(where: AssetFilter, classes: Sequence[AssetClass]) -> list[str]:
    """Warn of assets that a filter leaves out only for want of a value."""
    cautions = []
    for name in where.columns:
        cells = _cells(where, name, classes)
        blanks = {cell for cell in set(cells) if is_blank(cell) and not where.admits(name, cell)}
        if blanks:
            caution = say_counted(
                "{count:,} asset has no {column}, so no limit that goes by it counts that asset",
                "{count:,} assets have no {column}, so no limit that goes by it counts them",
                sum(cell in blanks for cell in cells),
                column=name,
            )
            cautions.append(caution)
    return cautions


def _cells(where: AssetFilter, name: str, classes: Sequence[AssetClass]) -> list[Any]:
    """Return a column's cells, for all the classes that a filter admits."""
    admitted = (each for each in classes if where.admits(CLASS, each.name))
    return [cell for each in admitted for cell in _column(name, each, each.roster).tolist()]


def _column(name: str, asset_class: AssetClass, held: Holdings | None) -> NDArray[Any]:
    if held is None or not held.columns:
        raise asset_class.blamed_for(
            say(
                "a limit goes by {column}, but the class has only a condition, as when it is "
                "stated or copied in Python: name its assets, or let the limit go by class",
                column=name,
            )
        )
    for heading, column in held.columns.items():
        if label_key(heading) == label_key(name):
            return column
    error = unknown_name(say("column in a limit's where"), name, [CLASS, *held.columns])
    raise asset_class.blamed_for(
        say("{error}. Add it to keep, where the assets are read", error=error)
    )
