"""Puts rows in order as visits to each asset, and says what became of every row."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.estimation.histories import Pairs

REPEATS = ("last", "mean", "worst")
# A mean must not fall either side of a bound by the order in which its runs were added.
_MEAN_DECIMALS = 10


class Fate(IntEnum):
    """What became of a row. A pair is counted at its later inspection."""

    UNCHANGED = 0
    WORSE = 1
    FIRST = 2
    IMPROVED = 3
    AFTER_WORKS = 4
    REPEAT = 5
    NOT_RATED = 6
    INCOMPLETE = 7
    NOT_DATA = 8
    OTHER_ROUTE = 9
    USED = 10


@dataclass(frozen=True, eq=False)
class OrderedVisits:
    """One entry for each asset and date, sorted by asset and then time.

    Attributes:
        rows: The row that stands for each visit.
        condition: What the visit found; higher is worse.
        starts: Whether the visit is an asset's first, or its first after works.
        fates: Of every row. A visit that ends a pair is USED.
        clashes: The rows that differ in condition from another row of their visit.
    """

    rows: Ints
    condition: Floats
    starts: Bools
    fates: Ints
    clashes: Ints


@dataclass(frozen=True, eq=False)
class Inspections:
    """One entry for each row.

    Attributes:
        asset: A number, which is negative where the row names none.
        time: NaN where the row has none.
        condition: A grade or an index, of which higher is worse; NaN where not rated.
        works: A number that changes when an asset is worked on.
        work_times: Columns of the times of works, with NaN where a row names none.
        covariates: Each one's value in each row.
    """

    asset: Ints
    time: Floats
    condition: Floats
    works: Ints
    work_times: Sequence[Floats] = ()
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def visits(self, repeats: str) -> OrderedVisits:
        """Gather the usable rows. Of several for one visit, take the last, mean or worst."""
        fates = np.full(len(self.asset), Fate.REPEAT, dtype=np.int64)
        fates[(self.asset < 0) | np.isnan(self.time)] = Fate.INCOMPLETE
        fates[np.isnan(self.condition)] = Fate.NOT_RATED
        usable = np.flatnonzero(fates == Fate.REPEAT)
        keys = [self.works, self.time, self.asset]
        ties = [self.condition] if repeats == "worst" else []
        usable = usable[np.lexsort([key[usable] for key in (*ties, *keys)])]
        opens = np.any([changes(key[usable]) for key in keys], axis=0)
        visit_of = opens.cumsum() - 1
        rows = usable[np.roll(opens, -1)]  # the last row of each visit

        condition = self.condition[rows]
        clashes = np.sort(usable[self.condition[usable] != condition[visit_of]])
        if repeats == "mean" and len(clashes):
            means = np.bincount(visit_of, self.condition[usable]) / np.bincount(visit_of)
            condition = means.round(_MEAN_DECIMALS)

        is_first = changes(self.asset[rows])
        worked = changes(self.works[rows])
        for times in self.work_times if len(rows) else ():
            first_known = np.minimum.reduceat(np.nan_to_num(times[usable]), np.flatnonzero(opens))
            worked |= self._follows_works(rows, times) | self._names_new_works(rows, first_known)
        fates[rows] = np.select([is_first, worked], [Fate.FIRST, Fate.AFTER_WORKS], Fate.USED)
        return OrderedVisits(rows, condition, is_first | worked, fates, clashes)

    def doubtful_rows(self, latest: Ints, present: int | None) -> dict[str, Ints]:
        """Return a row of each asset that its ``latest`` visit may misstate, by the kind of doubt.

        In an inventory, whose assets are numbered below ``present``, many rightly have no rating.
        """
        rows = np.flatnonzero((self.asset >= 0) & (self.asset < (present or np.inf)))
        own = np.full(self.asset.max(initial=0) + 1, -1)
        own[self.asset[latest]] = latest
        last = own[self.asset[rows]]  # the row of the asset's latest visit, or -1 if it has none
        condition = self.condition[rows]
        is_undated = np.isnan(self.time[rows]) & (condition > self.condition[last])
        is_repaired = np.any([times[rows] > self.time[last] for times in self.work_times], axis=0)
        kinds = {
            "unrated": (last < 0) & ((present is None) | ~np.isnan(condition)),
            "undated": (last >= 0) & is_undated,
            "repaired": (last >= 0) & is_repaired,
        }
        marked = {kind: rows[is_so] for kind, is_so in kinds.items()}
        return {k: x[np.unique(self.asset[x], return_index=True)[1]] for k, x in marked.items()}

    def latest_works(self, rows: Ints) -> Floats:
        """Return the time of the latest works that are named for the asset of each of some rows."""
        latest = np.full(self.asset.max(initial=0) + 1, np.nan)
        is_named = self.asset >= 0
        for times in self.work_times if len(rows) else ():
            np.fmax.at(latest, self.asset[is_named], times[is_named])
        return latest[self.asset[rows]]

    def _follows_works(self, rows: Ints, times: Floats) -> Bools:
        """Mark the first visit at or after each time of works that any row of its asset names."""
        named = np.flatnonzero(~np.isnan(times) & (self.asset >= 0))
        # Complex numbers sort by their real part and then their imaginary one.
        visits = self.asset[rows] + 1j * self.time[rows]
        following = np.searchsorted(visits, self.asset[named] + 1j * times[named])
        return np.bincount(following, minlength=len(rows) + 1)[:-1] > 0

    def _names_new_works(self, rows: Ints, known: Floats) -> Bools:
        """Mark a visit that is the first to name works in the year of the one before, or later."""
        is_new = (known[1:] > known[:-1]) & (known[1:] >= np.floor(self.time[rows[:-1]]))
        return np.append(False, is_new)


def changes(values: NDArray[Any]) -> Bools:
    """Mark the first value, and each that differs from the one before."""
    changed = np.ones(len(values), dtype=bool)
    changed[1:] = values[1:] != values[:-1]
    return changed


def judge(pairs: Pairs) -> Ints:
    """Return the fate of each pair. Grade 0 means not rated."""
    tests = {
        Fate.NOT_RATED: np.minimum(pairs.before, pairs.after) == 0,
        Fate.INCOMPLETE: np.isnan([pairs.interval, *pairs.covariates.values()]).any(axis=0),
        Fate.REPEAT: pairs.interval == 0,
        Fate.IMPROVED: pairs.after < pairs.before,
        Fate.WORSE: pairs.after > pairs.before,
    }
    return np.select(list(tests.values()), list(map(int, tests)), int(Fate.UNCHANGED))


def numbered(values: NDArray[Any], key: Callable[[Any], Any]) -> tuple[Ints, list[Any]]:
    """Number values by their keys in order of appearance, and return the keys too."""
    items = values.tolist()
    keys: dict[Any, int] = {}
    number = {item: keys.setdefault(key(item), len(keys)) for item in dict.fromkeys(items)}
    return np.fromiter(map(number.__getitem__, items), np.int64, len(items)), list(keys)
