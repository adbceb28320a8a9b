"""What became of the assets after an origin, had there been no works.

An asset counts if it was rated in the worst grade before any works. One that was lost first, to
works or by leaving the records, has no outcome. Its weight passes to those that started in the
same grade and were still being followed: this is Kaplan and Meier's estimate, as weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.estimation.histories import Histories, Pairs

_REPAIR = 2  # a rise of so many grades is taken for works, even if none are recorded
_OVERDUE = 0.9  # an asset has left once it goes unseen for longer than this share of all gaps


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The assets whose outcome is known.

    Attributes:
        assets: Each one's place among all that were inspected by the origin.
        since: The time of its last inspection by the origin, in years from the origin.
        until: The time of its last inspection in the years compared, or their end if it left.
        is_worst: Whether it counts as having reached the worst grade.
        weight: How many assets it stands for: itself, and its part of those that were lost.
        lost: How many further assets were lost before their outcome was known.
    """

    assets: Ints
    since: Floats
    until: Floats
    is_worst: Bools
    weight: Floats
    lost: int

    @property
    def share(self) -> float:
        """The share that reached the worst grade."""
        return float(np.average(self.is_worst, weights=self.weight))


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The later inspections of the assets that were short of the worst grade at the origin.

    Attributes:
        assets: With ``until``, as in ``Outcomes``.
        first_grade: Each asset's grade at the origin.
        times: Of its inspections, by [asset, inspection]. The first is its last by the origin.
        is_rated_worst: Which of those gave the worst rating.
        followed: How many of the later ones came before any works.
        lost_at: When the asset had works or left the records; infinite if it did neither.
    """

    assets: Ints
    until: Floats
    first_grade: Ints
    times: Floats
    is_rated_worst: Bools
    followed: Ints
    lost_at: Floats

    @classmethod
    def of(cls, histories: Histories, worst: int, is_early: Bools, is_compared: Bools) -> FollowUp:
        """Follow the assets from their last early inspection, through those that are compared."""
        is_last = np.diff(histories.asset, append=-1) != 0
        origins = np.flatnonzero(is_early & (is_last | ~np.roll(is_early, -1)))
        visits = np.bincount(histories.asset, is_compared).astype(int)[histories.asset[origins]]
        assets = np.flatnonzero((visits > 0) & (histories.grade[origins] < worst))
        origins, visits = origins[assets], visits[assets]

        # A short row repeats its last inspection.
        steps = np.arange(visits.max(initial=0) + 1)
        rows = origins[:, None] + np.minimum(steps, visits[:, None])
        time = histories.time - histories.time[is_early].max()
        grades = histories.grade[rows]
        follows_works = histories.starts[rows[:, 1:]] | (-np.diff(grades, axis=1) >= _REPAIR)
        has_works = follows_works.any(axis=1)
        followed = np.minimum((follows_works.cumsum(axis=1) == 0).sum(axis=1), visits)

        end = time[is_early | is_compared].max()
        long_gap = np.quantile(Pairs.within(histories).interval, _OVERDUE)
        last_seen = time[origins + visits]
        has_left = is_last[origins + visits] & (last_seen + long_gap <= end)
        # Nothing says when within a gap an asset was lost, so the middle is taken.
        last_followed = time[origins + followed]
        next_seen = time[origins + np.minimum(followed + 1, visits)]
        lost_at = np.select(
            [has_works, has_left],
            [(last_followed + next_seen) / 2, last_followed + long_gap / 2],
            np.inf,
        )
        return cls(
            assets=assets,
            # Its records may have stopped because it failed, which its forecast must not know.
            until=np.where(has_left, end, last_seen),
            first_grade=grades[:, 0],
            times=time[rows],
            is_rated_worst=(grades == worst) & (steps <= followed[:, None]),
            followed=followed,
            lost_at=lost_at,
        )

    def ever_worst(self) -> Outcomes:
        """Count every asset that had the worst rating at some inspection."""
        return self._outcomes(self.is_rated_worst)

    def still_worst(self) -> Outcomes:
        """Count only those that still had it when they were last seen before any works."""
        steps = np.arange(self.times.shape[1])
        is_better = ~self.is_rated_worst & (steps <= self.followed[:, None])
        last_better = np.where(is_better, steps, 0).max(axis=1)
        return self._outcomes(self.is_rated_worst & (steps > last_better[:, None]))

    def _outcomes(self, counts: Bools) -> Outcomes:
        """Settle each asset at its first inspection that ``counts``, if it has one."""
        is_worst = counts.sum(axis=1) > 0
        is_lost = ~is_worst & np.isfinite(self.lost_at)
        reached_at = np.where(counts, self.times, np.inf).min(axis=1)
        exits = np.select([is_worst, is_lost], [reached_at, self.lost_at], self.until)
        is_known = ~is_lost
        weight = np.zeros(len(exits))
        for grade in np.unique(self.first_grade[is_known]):
            alike = self.first_grade == grade
            weight[alike] = _weights(exits[alike], is_lost[alike])
        return Outcomes(
            assets=self.assets[is_known],
            since=self.times[is_known, 0],
            until=self.until[is_known],
            is_worst=is_worst[is_known],
            weight=weight[is_known],
            lost=int(is_lost.sum()),
        )


def _weights(exits: Floats, is_lost: Bools) -> Floats:
    """Weigh each known outcome by 1 over the chance of being followed for as long as it took."""
    loss_times, losses = np.unique(exits[is_lost], return_counts=True)
    followed = len(exits) - np.searchsorted(np.sort(exits), loss_times)
    staying = np.append(1, np.cumprod(1 - losses / followed))
    weights = np.zeros(len(exits))
    weights[~is_lost] = 1 / staying[np.searchsorted(loss_times, exits[~is_lost], side="right")]
    return weights * len(exits) / weights.sum()
