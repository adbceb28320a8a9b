"""The assets that a limit is on: those with some values in some columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term, translated
from mdp_models.core.wording import alternatives

CLASS = term("class")  # stands for the asset's class, and not for a column


class AssetFilter(Mapping[str, tuple[str, ...]]):
    """For each column, the values of which an asset must have one. They match as labels do."""

    def __init__(self, where: Any) -> None:
        if not isinstance(where, Mapping) or not where:
            example = '{"district": [3, 4]}'
            raise ModelError(
                say("where must map columns to values, as in {example}", example=example)
            )
        self._values = {}
        for column, wanted in where.items():
            is_class = label_key(checks.text(say("a column in where"), column)) == CLASS
            self._values[CLASS if is_class else column] = _checked_values(column, wanted)

    def __getitem__(self, column: str) -> tuple[str, ...]:
        return self._values[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)

    def __str__(self) -> str:
        conditions = (
            say(
                "{column} is {values}",
                column=translated(column) if column == CLASS else column,
                values=alternatives(values),
            )
            for column, values in self.items()
        )
        return say(" and ").join(conditions)

    @property
    def key(self) -> str:
        """Name it for programs, as in "NHS=1, district=3|4"."""
        return ", ".join(f"{column}={'|'.join(values)}" for column, values in self.items())

    @property
    def columns(self) -> list[str]:
        """The assets' own columns that it goes by."""
        return [column for column in self if column != CLASS]

    def admits(self, column: str, value: object) -> bool:
        """Tell whether an asset may have some value in a column."""
        return column not in self or label_key(value) in map(label_key, self[column])


def _checked_values(column: str, wanted: Any) -> tuple[str, ...]:
    values = (wanted,) if np.isscalar(wanted) else checks.items(column, wanted)
    if not values or not all(map(np.isscalar, values)):
        raise ModelError(
            say("where needs a value for {column}, or a list of values", column=column)
        )
    return tuple(dict.fromkeys(str(value) for value in values))
