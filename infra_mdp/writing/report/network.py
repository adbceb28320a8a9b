"""The parts of a network's report, cut down from its Result's tables to what a meeting reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdp_models.core.charts import Chart, Curves
from mdp_models.core.language import say, term
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.wording import percent

_COUNT = term("assets")
# What the page's own sections show; the other tables and charts are folded at its end.
_TABLES_IN_SECTIONS = (
    "work_list",
    "programme",
    "programme_totals",
    "reserves",
    "watch_list",
    "inspections",
    "left_untreated",
    "shortfalls",
    "edits",
)
_SHARE_DECIMALS = 4  # a hundredth of a per cent


class RatingShare(NamedTuple):
    """One part of the bar of today's condition."""

    name: str
    share: float
    in_words: str
    colour: str


@dataclass(frozen=True)
class NetworkPage:
    """A plan or a work list, as its report shows it."""

    result: Result

    @property
    def today(self) -> list[RatingShare]:
        """The share at each rating as it was rated, in the colours of the condition forecast."""
        from matplotlib.colors import to_hex

        from infra_mdp.plots import palette

        forecast, ratings = self.result.charts["condition"], self.result.tables["ratings"]
        assert isinstance(forecast, Curves)
        count = len(forecast.series)
        # Good, Fair and Poor may come before the ratings themselves.
        columns = [x for x in ratings.columns if ratings.captions[x].kind == "share"][-count:]
        shares = [round(float(ratings[name][0]), _SHARE_DECIMALS) for name in columns]
        return [
            RatingShare(series.label, share, percent(share), to_hex(colour))
            for series, share, colour in zip(
                forecast.series, shares, palette.in_order(count), strict=True
            )
        ]

    @property
    def forecast(self) -> Chart:
        """The chart of the first screen: with its band, if the plan was played forward."""
        return self.result.charts.get("risk_band") or self.result.charts["condition"]

    def charts(self, *names: str) -> list[Chart]:
        """Return those of some charts that the plan has, but for that of the first screen."""
        found = (self.result.charts.get(name) for name in names)
        return [chart for chart in found if chart and chart is not self.forecast]

    def lists(self, *names: str) -> list[Table]:
        """Return those of some tables that have rows, without the columns that say nothing."""
        found = (self.result.tables.get(name) for name in names)
        return [_without_idle_columns(table) for table in found if table]

    @property
    def further_tables(self) -> list[Table]:
        """The tables that no section shows. That of every asset is left to the workbook."""
        shown = (*_TABLES_IN_SECTIONS, "assets", "long_life", "long_life_totals")
        return self.lists(*(name for name in self.result.tables if name not in shown))

    @property
    def first_years_work(self) -> Table:
        """What each treatment costs in the first year."""
        title = say("The first year's work")
        if "work_list" in self.result.tables:
            return self.tally("work_list", "treatment", "cost", title)
        treatments = self.result.tables["treatments"]
        is_first = treatments["year"] == self.result.tables["years"]["year"][0]
        columns = {name: x[is_first] for name, x in treatments.columns.items() if name != "year"}
        if "rating" in columns:
            del columns["grade"]
        return _without_idle_columns(Table(columns, title, treatments.captions))

    def tally(self, name: str, by: str, amount: str, title: str = "") -> Table:
        """Count the assets of a list by one column, and sum another, the largest sum first."""
        table = self.result.tables[name]
        groups, members = np.unique(table[by], return_inverse=True)
        sums = np.bincount(members, np.nan_to_num(table[amount]), len(groups))
        order = np.argsort(-sums, kind="stable")
        counts = np.bincount(members).astype(float)  # which, unlike codes, have a thousands mark
        columns = {by: groups[order], _COUNT: counts[order], amount: sums[order]}
        return Table(columns, title, {x: table.captions[x] for x in (by, amount)})


def compared(scenarios: Frontier) -> Table:
    """Return the figures by which a meeting chooses among budgets."""
    shown = ("scenario", "spending", "risk", "backlog", "cost", "breaks")
    return _without_idle_columns(_only_columns(scenarios.table(), shown))


def _only_columns(table: Table, names: Iterable[str]) -> Table:
    """Return a table with those of some columns that it has."""
    return replace(table, columns={x: table[x] for x in names if x in table.columns})


def _without_idle_columns(table: Table) -> Table:
    """Drop blank columns, and the class if there is only one, so that a list fits on paper."""

    def is_idle(name: str) -> bool:
        column = table[name]
        if column.dtype.kind != "U":
            return False
        return bool((column == "").all()) or (name == "class" and len(set(column)) == 1)

    return _only_columns(table, (name for name in table.columns if not is_idle(name)))
