"""Runs a list and the years after it many times, and gathers what happened."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from formulations.common import progress
from formulations.common.family import Deadline
from formulations.portfolio import induction
from formulations.portfolio.plan import Plan
from formulations.portfolio.playing.choosing import YearsRule, rows_in_runs
from formulations.portfolio.playing.decline import AssetDecline
from formulations.portfolio.playing.gauges import AssetBills, Gauge, YearsEnd
from formulations.portfolio.rows import LimitRow
from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.language import say
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.measures import by_figure, yearly_factors
from mdp_models.portfolio.network import MUST_TREAT
from mdp_models.portfolio.prospects import BANDED, COMMITMENTS, Prospects
from mdp_models.portfolio.schedule import SPENDING_CHANGE

MOST_ASSET_YEARS = 20_000_000_000  # over all runs: about half an hour
# By default, the runs take less time than the list itself. The first year is quick to run and
# matters most, so it gets more of them.
_USUAL_ASSET_YEARS = 4_000_000
_MORE_FOR_EACH_CHOICE = 10  # asset-years, as a plan with many choices takes longer itself
_FEWEST_RUNS, _MOST_RUNS = 20, 400
_USUAL_FAILURES = 20  # under a confidence, so many runs lie beyond it: 200 runs at 90%
_ROWS_LIKE_ALL_ELSE = 5  # so many rows in a year take as long as the rest of the rule
_FIRST_YEAR_RUNS = 10  # times as many
_CELLS_AT_ONCE = 60_000  # of [run][asset]: few enough to stay in the processor's cache
_SEED = 0


def runs_for(inventory: Inventory, asked: int | None, confidence: float | None) -> int:
    """Return how many runs to play: the usual, or those asked for if they are enough."""
    model = inventory.network.model
    effort = inventory.asset_count * model.years * (1 + len(model.limited) / _ROWS_LIKE_ALL_ELSE)
    choices = model.years * inventory.network.mdp.pair_count
    affordable = _USUAL_ASSET_YEARS + _MORE_FOR_EACH_CHOICE * choices
    usual = int(np.clip(affordable / effort, _FEWEST_RUNS, _MOST_RUNS))
    if confidence is None:
        return usual if asked is None else asked
    runs_a_failure = round(1 / (1 - confidence))
    if asked is None:
        return max(usual, _USUAL_FAILURES * runs_a_failure)
    what = say("runs, for a confidence of {confidence:g},", confidence=confidence)
    return checks.whole(what, asked, at_least=runs_a_failure)


def play(
    inventory: Inventory,
    first_pairs: Ints,
    plan: Plan,
    rows: Sequence[LimitRow],
    runs: int,
    deadline: Deadline,
) -> Prospects:
    """Play a first year's list, and then a quick rule at a plan's prices that aims at some rows."""
    model = inventory.network.model
    what = say("runs times years times assets")
    count = runs * max(model.years, _FIRST_YEAR_RUNS) * inventory.asset_count
    checks.size(what, count, MOST_ASSET_YEARS, say("ask for fewer runs"))
    player = _Player(inventory, first_pairs, plan, rows, deadline)
    first_year = player.played(_FIRST_YEAR_RUNS * runs, 1)
    all_years = player.played(runs, model.years)
    figures = {}
    for key, limit in player.limits.items():
        factors = yearly_factors(model, limit.measure)
        by_run = all_years.figures[key] * factors
        if limit.measure == SPENDING_CHANGE:
            by_run = np.abs(np.diff(by_run, prepend=np.nan))
        figures[key] = [first_year.figures[key][:, 0], *by_run.T[1:]]
    return Prospects(
        figures=figures,
        rules_kept=all_years.rules_kept,
        required_spending=all_years.required_spending * model.price_levels,
        has_uncertain_laws=player.decline.has_uncertain_laws,
    )


class _Runs(NamedTuple):
    """What happened, as [run][year]. Money is the first year's."""

    figures: dict[str, Floats]
    rules_kept: dict[str, Bools]
    required_spending: Floats


class _Player:
    def __init__(
        self,
        inventory: Inventory,
        first_pairs: Ints,
        plan: Plan,
        rows: Sequence[LimitRow],
        deadline: Deadline,
    ) -> None:
        network = inventory.network
        self._inventory = inventory
        self._first_pairs = first_pairs
        self._deadline = deadline
        self._rows = [row for row in rows if row.limit.name != MUST_TREAT]
        self.decline = AssetDecline(inventory, np.random.default_rng(_SEED))
        self.limits = by_figure(network.model, BANDED)
        bills = AssetBills(inventory)
        self._gauges = {
            key: Gauge(limit, inventory, self.decline, bills) for key, limit in self.limits.items()
        }
        barred = inventory.barred(inventory.rules, network.is_neglect)
        by_projects = inventory.barred_by_projects()
        breaches = {MUST_TREAT: barred & network.is_neglect, COMMITMENTS: by_projects}
        if not any(rule.is_committed for rule in inventory.rules):
            del breaches[COMMITMENTS]  # Exclusions cost nothing, and so are always kept.
        self._breaches = {name: pairs for name, pairs in breaches.items() if pairs.any()}
        values = induction.pair_values(network, plan.problem.priced_costs(plan.prices))
        spending = self._gauges["spending"]
        self._rules = {
            year: YearsRule(year, plan, values[year], barred[year], by_projects[year], spending)
            for year in range(1, network.model.years)
        }

    def played(self, count: int, years: int) -> _Runs:
        """Play so many runs of the first years."""
        record = _Runs(
            figures={key: np.zeros((count, years)) for key in self._gauges},
            rules_kept={name: np.ones((count, years), dtype=bool) for name in self._breaches},
            required_spending=np.zeros((count, years)),
        )
        at_once = max(_CELLS_AT_ONCE // self._inventory.asset_count, 1)
        for first in range(0, count, at_once):
            progress.report(say("run {number:,} of {total:,}", number=first + 1, total=count))
            runs = np.arange(first, min(first + at_once, count))
            for end in self._years_of(runs, years, record):
                self._deadline.check()
                for key, gauge in self._gauges.items():
                    record.figures[key][runs, end.year] = gauge.reached(end)
                for name, is_breach in self._breaches.items():
                    is_broken = is_breach[end.year].take(end.pairs).any(axis=1)
                    record.rules_kept[name][runs, end.year] = ~is_broken
        return record

    def _years_of(self, runs: Ints, years: int, record: _Runs) -> Iterator[YearsEnd]:
        """Yield the end of each year, which must be on ``record`` before the next is chosen."""
        truth = self.decline.today(runs)
        pairs = np.tile(self._first_pairs, (len(runs), 1))
        for year in range(years):
            self.decline.treat(truth, pairs)
            self.decline.decline(truth, runs, year)
            states = self.decline.next_states(pairs, truth)
            yield YearsEnd(year, pairs, truth, states)
            if year + 1 < years:
                pairs = self._choose(year + 1, states, runs, record)

    def _choose(self, year: int, states: Ints, runs: Ints, record: _Runs) -> Ints:
        rule = self._rules[year]
        required = self._gauges["spending"].expected(year, rule.required.take(states))
        record.required_spending[runs, year] = required
        so_far = {key: figures[runs] for key, figures in record.figures.items()}
        due = [row for row in self._rows if row.due_year == year]
        return rule.pairs(states, rows_in_runs(due, self._gauges, so_far))
