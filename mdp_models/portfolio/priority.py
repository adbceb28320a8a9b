"""Puts assets in order of priority, so that the order of their rows never decides anything.

Every later step takes an earlier row to come first among assets that are otherwise alike.
"""

from dataclasses import replace

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank
from mdp_models.core.language import say, say_counted
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.model import PortfolioModel

SIZE = "size"  # as a priority, the assets' own sizes


def in_order_of_priority(assets: Assets, model: PortfolioModel, priority: str | None) -> Assets:
    """Sort by a column, highest first; then by the worst recorded rating, the largest and the name.

    Where a class's cost of condition has a weight, that weight for each unit of size goes first,
    as such assets do not really tie.
    """
    cautions = list(assets.cautions)
    priorities = np.zeros(len(assets.sizes))
    if priority is not None:
        priorities = _numbers(assets, priority)
        if blanks := int(np.isnan(priorities).sum()):
            caution = say_counted(
                "{count:,} asset has no {column}, and so comes last in a tie",
                "{count:,} assets have no {column}, and so come last in a tie",
                blanks,
                column=priority,
            )
            cautions.append(caution)
    first_to_last = (
        -_weights_per_size(assets, model),
        -np.nan_to_num(priorities, nan=-np.inf),
        -np.broadcast_to(assets.severities, len(priorities)),
        -assets.sizes,
        assets.names.astype(str),
        assets.classes,
    )
    in_order = assets.only(np.lexsort(first_to_last[::-1]))
    return replace(in_order, priority=priority, cautions=tuple(cautions))


def _numbers(assets: Assets, column: str) -> Floats:
    """Return a column as numbers, with NaN for a blank."""
    if column == SIZE and column not in assets.kept:
        return assets.sizes
    cells = assets.column(column)
    if cells.dtype.kind in "fiub":
        return cells.astype(float)
    numbers = []
    for name, cell in zip(assets.names, cells, strict=True):
        try:
            numbers.append(np.nan if is_blank(cell) else float(cell))
        except (TypeError, ValueError):
            raise ModelError(
                say(
                    "priority must be a column of numbers, but {asset!r} has {cell!r} as its "
                    "{column}",
                    asset=name,
                    cell=str(cell),
                    column=column,
                )
            ) from None
    return np.array(numbers)


def _weights_per_size(assets: Assets, model: PortfolioModel) -> Floats:
    ratios = np.zeros(len(assets.sizes))
    for owner, each in enumerate(model.classes):
        if each.condition_weight is not None:
            is_member = assets.classes == owner
            ratios[is_member] = (assets.weight(each.condition_weight) / assets.sizes)[is_member]
    return ratios
