"""A quick rule for a later year's work, which does much as a new plan would.

1. Required work comes first: what is committed, and then the worst.
2. Then comes the work that the plan does, in order of what it gains for its cost at the plan's
   prices. Where the budget has a price, so does any other work that is worth its cost.
3. More is added, in the same order, until each limit is expected to hold.
4. Each budget is hard. Work that does not fit into what is left is passed over.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.portfolio.plan import Plan
from formulations.portfolio.playing.gauges import Gauge
from formulations.portfolio.rows import LimitRow
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.portfolio.measures import SPENDING_MEASURES, yearly

_SURE = 0.999  # the plan treats this share of a state or more: the rest is the solver's noise
_LAST = np.iinfo(np.int16).max  # the rank of what has nothing to get; NumPy sorts 16 bits fastest
_RATIO_DECIMALS = 6  # gains for a unit of cost that agree this well are a tie, and go by priority
_PASSES = 3  # over the work that did not fit, for smaller work that does
_SPARE_CANDIDATES = 300  # or half as many again as are wanted: for the limits to draw on
_FITS_BUT_FOR_ROUNDING = 1 + 1e-9


class RowInRuns(NamedTuple):
    """A row of this year in each run: factor * the gauge's figure <= room."""

    gauge: Gauge
    factor: float
    room: Floats
    is_cap: bool


def rows_in_runs(
    rows: Sequence[LimitRow], gauges: Mapping[str, Gauge], so_far: Mapping[str, Floats]
) -> list[RowInRuns]:
    """Return what some rows leave for their year. Figures ``so_far`` are [run][year]."""
    in_runs = []
    for row in rows:
        figures = so_far[row.limit.figure]
        room = np.full(len(figures), row.level)
        for year, factor in row.factors.items():
            if year < row.due_year:
                room -= factor * figures[:, year]
        factor = row.sign * row.factors[row.due_year]
        in_runs.append(RowInRuns(gauges[row.limit.figure], factor, row.sign * room, _is_cap(row)))
    return in_runs


def _is_cap(row: LimitRow) -> bool:
    return row.limit.measure in SPENDING_MEASURES and row.is_upper


class YearsRule:
    """The rule for one year. Each state has its least work, and at most one choice beyond that.

    Args:
        values: The least priced cost from each pair on.
        barred: The pairs that the rules and projects forbid.
        by_projects: Those that the projects do.
    """

    def __init__(
        self,
        year: int,
        plan: Plan,
        values: Floats,
        barred: Bools,
        by_projects: Bools,
        spending_gauge: Gauge,
    ) -> None:
        network = plan.problem.network
        mdp = network.mdp
        self._year = year
        self._spending_gauge = spending_gauge
        self._idle = network.untreated_pairs
        spending = yearly(network, "spending")
        self.required = mdp.best_pairs(np.where(barred, np.inf, spending))
        by_need = np.where(by_projects[self._idle], 0, 1 + network.from_worst)
        is_free = self.required == self._idle
        self._required_ranks = np.where(is_free, _LAST, by_need).astype(np.int16)

        # What each other pair costs and gains beyond its state's least work.
        least = self.required[mdp.pair_states]
        is_choice = ~barred & (least != np.arange(mdp.pair_count))
        extra = np.maximum(spending - spending[least], np.finfo(float).eps)
        gains = np.where(is_choice, values[least] - values, -np.inf)

        # Each state's choice is the plan's own, or else the work that gains most for its cost.
        planned = np.where(is_choice, plan.shares[year], 0)
        share = mdp.by_state(planned)
        best_by_ratio = mdp.best_pairs(np.where(network.is_treatment, -gains / extra, np.inf))
        choice = np.where(share > 0, mdp.best_pairs(-planned), best_by_ratio)
        self._choice = np.where(is_choice[choice], choice, self.required)
        self._ranks = _ranks(share, (gains / extra)[self._choice])

        # Which choices are made before any limit asks for more.
        priced = _priced_rows(plan, year)
        charges = _charges_of_caps(priced, year, mdp.pair_count)
        charged = (charges - charges[least])[self._choice]
        is_worth_its_cost = (charged > 0) & (gains[self._choice] + charged > 0)
        self._is_wanted = (share >= _SURE) | is_worth_its_cost
        self._is_marginal = (share > 0) & ~self._is_wanted
        self._marginal_money = 0.0
        if all(map(_is_cap, priced)):  # or else the limits say how much is needed
            is_counted = is_choice & self._is_marginal[mdp.pair_states]
            self._marginal_money = float(plan.occupation[year] @ (extra * is_counted))

    def pairs(self, states: Ints, rows: Sequence[RowInRuns]) -> Ints:
        """Choose each asset's pair."""
        caps = [row for row in rows if row.is_cap]
        required = self.required.take(states)
        rooms = [self._room(cap, required) for cap in caps]
        short = np.flatnonzero(np.min([np.zeros(len(states)), *rooms], axis=0) < 0)
        pairs = required
        if len(short):
            in_short_runs = [cap._replace(room=cap.room[short]) for cap in caps]
            pairs[short] = self._required_within(states[short], in_short_runs)
            rooms = [self._room(cap, pairs) for cap in caps]

        ranks = self._ranks.take(states)
        needs = [(row, self._room(row, pairs)) for row in rows if not row.is_cap]
        last_wanted = self._ranks.max(where=self._is_wanted | self._is_marginal, initial=-1)
        count = np.count_nonzero(ranks <= last_wanted, axis=1).max()
        order = _in_order(ranks, count + max(count // 2, _SPARE_CANDIDATES))
        in_turn, have = _at(states, order), _at(pairs, order)
        want = np.where(have == self.required[in_turn], self._choice[in_turn], have)

        def added(gauge: Gauge) -> Floats:
            return gauge.parts(self._year, want, order) - gauge.parts(self._year, have, order)

        is_taken = self._is_wanted[in_turn]
        if self._marginal_money:
            is_marginal = self._is_marginal[in_turn]
            costs = added(self._spending_gauge) * is_marginal
            is_taken |= is_marginal & (costs.cumsum(axis=1) - costs / 2 <= self._marginal_money)
        for row, room in needs:
            is_taken |= _needed(row.factor * added(row.gauge), is_taken, room)
        for cap, room in zip(caps, rooms, strict=True):
            is_taken = _fitting(cap.factor * added(cap.gauge), is_taken, room)
        np.put_along_axis(pairs, order, np.where(is_taken, want, have), axis=1)
        return pairs

    def _required_within(self, states: Ints, caps: Sequence[RowInRuns]) -> Ints:
        """Do as much of the required work as some caps allow."""
        pairs = self._idle[states]
        ranks = self._required_ranks[states]
        order = _in_order(ranks, np.count_nonzero(ranks < _LAST, axis=1).max())
        have, want = _at(pairs, order), self.required[_at(states, order)]
        is_taken = np.ones(order.shape, dtype=bool)
        for cap in caps:
            parts = [cap.gauge.parts(self._year, each, order) for each in (want, have)]
            is_taken = _fitting(
                cap.factor * (parts[0] - parts[1]), is_taken, self._room(cap, pairs)
            )
        np.put_along_axis(pairs, order, np.where(is_taken, want, have), axis=1)
        return pairs

    def _room(self, row: RowInRuns, pairs: Ints) -> Floats:
        """Return what some pairs leave of a row, in each run."""
        return (
            row.room - row.factor * row.gauge.expected(self._year, pairs) / _FITS_BUT_FOR_ROUNDING
        )


def _priced_rows(plan: Plan, year: int) -> dict[LimitRow, float]:
    """Return a year's rows that have a price, with that price for one unit of their own."""
    prices = zip(plan.problem.rows, plan.prices / plan.problem.scales, strict=True)
    return {row: price for row, price in prices if price > 0 and row.due_year == year}


def _charges_of_caps(priced: Mapping[LimitRow, float], year: int, pair_count: int) -> Floats:
    """Return what each pair is charged for the year's money, beyond its face value."""
    charges = np.zeros(pair_count)
    for row, price in priced.items():
        if _is_cap(row):
            charges += price * row.factors[year] * row.weights_in(year)
    return charges


def _ranks(share: Floats, ratios: Floats) -> NDArray[np.int16]:
    """Rank each state's choice: those that the plan always makes first, and then by its gain."""
    tiers = np.select([share >= _SURE, share > 0], [0, 1], 2)
    has_choice = np.isfinite(ratios)
    scale = np.median(np.abs(ratios[has_choice])) if has_choice.any() else 0
    # Choices that the plan makes in part are all just worth their cost.
    losses = np.where(has_choice & (tiers != 1), -ratios / (scale or 1), 0).round(_RATIO_DECIMALS)
    _, by_loss = np.unique(losses, return_inverse=True)
    _, ranks = np.unique(tiers * len(losses) + by_loss, return_inverse=True)
    ranks = ranks * min(1, (_LAST - 1) / (ranks.max() + 1))
    return np.where(has_choice, ranks, _LAST).astype(np.int16)


def _in_order(ranks: NDArray[np.int16], most: int) -> Ints:
    """Return each run's first assets, by rank and then by priority."""
    return np.argsort(ranks, axis=1, kind="stable")[:, :most]


def _at(by_asset: Ints, order: Ints) -> Ints:
    """Do as ``np.take_along_axis``, which takes twice as long."""
    runs, assets = by_asset.shape
    return by_asset.take(order + assets * np.arange(runs)[:, None])


def _needed(added: Floats, is_taken: Bools, room: Floats) -> Bools:
    """Mark the further work, in turn, that brings a row within its room."""
    excess = (added * is_taken).sum(axis=1) - room
    if (excess <= 0).all():
        return np.zeros_like(is_taken)
    relief = np.where(is_taken, 0, np.maximum(-added, 0))
    return (relief > 0) & (relief.cumsum(axis=1) - relief < excess[:, None])


def _fitting(costs: Floats, is_taken: Bools, room: Floats) -> Bools:
    """Keep the work, in turn, that fits into some room."""
    left = np.maximum(room, 0)[:, None]
    if ((costs * is_taken).sum(axis=1) <= left[:, 0]).all():
        return is_taken
    is_kept = is_taken & (costs <= 0)
    for _ in range(_PASSES):
        is_open = is_taken & ~is_kept & (costs <= left)
        fits = is_open & ((costs * is_open).cumsum(axis=1) <= left)
        is_kept |= fits
        left = left - (costs * fits).sum(axis=1, keepdims=True)
    return is_kept
