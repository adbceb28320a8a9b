"""What results, frontiers and fits have in common: tables to export and charts to draw."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from mdp_models.core import codec, notebook
from mdp_models.core.charts import Chart
from mdp_models.core.errors import InfraMDPError, ModelError, unknown_name
from mdp_models.core.language import Worded, in_own_language, say, translated
from mdp_models.core.table import Table

if TYPE_CHECKING:
    import pandas as pd

_Item = TypeVar("_Item")


class ReadOnlyDict(dict[str, Any]):
    """A dict that refuses changes. Unlike a mapping proxy, it pickles and converts to JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a result cannot be changed: copy it with dict() first")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


class Answer(Worded):
    """Base of answers that hold named ``tables`` and ``charts``, the main one first."""

    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    def table(self, name: str | None = None) -> Table:
        """Return the named table, or else the main one."""
        return _pick(say("table"), self.tables, name)

    def chart(self, name: str | None = None) -> Chart:
        """Return the data of the named chart, or else of the main one."""
        return _pick(say("chart"), self.charts, name)

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Return the named table, or else the main one, as a pandas DataFrame."""
        return self.table(table).to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Return everything as plain data that ``json.dumps`` accepts."""
        return codec.encode(self)

    @in_own_language
    def plot(self, ax: Any = None, *, chart: str | None = None) -> Any:
        """Draw the named chart, or else the main one, on Matplotlib axes, and return them."""
        if ax is not None and not hasattr(ax, "set_title"):
            raise ModelError(
                say("ax must be one Matplotlib axes; to pick a chart, pass chart=NAME")
            )
        return _painter()(self.chart(chart), ax, self.charts.values())

    @in_own_language
    def _repr_html_(self) -> str:
        main, *others = [table.to_html(digits=4) for table in self.tables.values()] or [""]
        titles = [table.title or translated(name) for name, table in self.tables.items()][1:]
        return notebook.framed(
            notebook.paragraphs(getattr(self, "summary", "").splitlines()),
            notebook.warnings_html(getattr(self, "cautions", ())),
            main,
            *map(notebook.folded, titles, others),
        )


def _painter() -> Any:
    """Find the function that draws. The front door offers it as a plug-in: imports run one way."""
    from importlib.metadata import entry_points

    for painter in entry_points(group="infra_mdp.painter"):
        return painter.load()
    raise InfraMDPError(say("drawing needs an up-to-date install: run pip install . again"))


def _pick(what: str, named: Mapping[str, _Item], name: str | None) -> _Item:
    if not named:
        raise ModelError(say("this answer has no {what}", what=what))
    if name is not None and name not in named:
        raise unknown_name(what, name, named)
    return named[name or next(iter(named))]
