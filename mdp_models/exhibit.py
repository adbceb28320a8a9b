"""What results, frontiers and fits have in common: tables to export and charts to draw."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

from mdp_models import charts, codec
from mdp_models.errors import ModelError, unknown_name
from mdp_models.table import Table

if TYPE_CHECKING:
    import pandas as pd


class ReadOnlyDict(dict[str, Any]):
    """A dict that refuses changes. Unlike a mapping proxy, it pickles and converts to JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a result cannot be changed: copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


class Exhibit:
    """Base of answers that hold named ``tables`` and ``charts``, the main one first."""

    tables: Mapping[str, Table]
    charts: Mapping[str, charts.Chart]

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Return the named table, or else the main one, as a pandas DataFrame."""
        if not self.tables:
            raise ModelError("there is no table to convert")
        if table is not None and table not in self.tables:
            raise unknown_name("table", table, self.tables)
        return self.tables[table or next(iter(self.tables))].to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Return everything as plain data that ``json.dumps`` accepts."""
        return codec.encode(self)

    def plot(self, ax: Any = None, *, chart: str | None = None) -> Any:
        """Draw the named chart, or else the main one, on Matplotlib axes, and return them."""
        return charts.draw(self.charts, chart, ax)
