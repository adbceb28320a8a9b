"""Each asset's inspections in order, and the pairs of successive ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Histories:
    """One entry for each usable inspection, sorted by asset and then time. Rises are included.

    Attributes:
        asset: The asset's row in ``Records.latest()``. Those in ``Records.departed`` come after
            its last row. With before-and-after pairs, each pair is an asset of its own.
        time: In years, if the records had dates.
        grade: From 1, the best.
        starts: Whether the entry is an asset's first, or its first after works.
        covariates: Each covariate's value at each inspection, or NaN.
    """

    asset: Ints
    time: Floats
    grade: Ints
    starts: Bools
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for values in (self.asset, self.time, self.grade, self.starts, *self.covariates.values()):
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.asset)

    def only(self, chosen: Bools) -> Histories:
        """Return the chosen inspections. The first that is left of a history starts it."""
        history = self.starts.cumsum()[chosen]
        covariates = {name: values[chosen] for name, values in self.covariates.items()}
        return Histories(
            self.asset[chosen],
            self.time[chosen],
            self.grade[chosen],
            np.diff(history, prepend=-1) != 0,
            covariates,
        )

    def from_new(self) -> Histories:
        """Put the best grade, at time 0, before each later inspection. Each must stand alone."""
        aged = np.flatnonzero(self.time > 0)
        return Histories(
            np.insert(self.asset, aged, self.asset[aged]),
            np.insert(self.time, aged, 0),
            np.insert(self.grade, aged, 1),
            np.insert(self.time <= 0, aged, True),
            {name: np.insert(each, aged, each[aged]) for name, each in self.covariates.items()},
        )


@dataclass(frozen=True, eq=False)
class Pairs:
    """Grades (from 1) before and after each interval, with the covariates at its start."""

    before: Ints
    after: Ints
    interval: Floats
    covariates: Mapping[str, Floats]

    @classmethod
    def within(cls, histories: Histories) -> Pairs:
        """Pair each inspection with the one before it, unless works came between."""
        later = np.flatnonzero(~histories.starts)
        earlier = later - 1
        return cls(
            histories.grade[earlier],
            histories.grade[later],
            histories.time[later] - histories.time[earlier],
            {name: values[earlier] for name, values in histories.covariates.items()},
        )

    def only(self, chosen: Bools) -> Pairs:
        """Return the chosen pairs."""
        covariates = {name: values[chosen] for name, values in self.covariates.items()}
        return Pairs(self.before[chosen], self.after[chosen], self.interval[chosen], covariates)

    def histories(self) -> Histories:
        """Return each pair as a history of two inspections."""
        count = len(self.before)
        return Histories(
            asset=np.arange(count).repeat(2),
            time=np.column_stack([np.zeros(count), self.interval]).ravel(),
            grade=np.column_stack([self.before, self.after]).ravel(),
            starts=np.tile([True, False], count),
            covariates={name: values.repeat(2) for name, values in self.covariates.items()},
        )
