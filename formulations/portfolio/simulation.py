"""Follows many whole assets of each class through a plan, by chance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from formulations.common.sampling import sampling_certificate
from formulations.portfolio.life_cycle import forecast_of
from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.language import say
from mdp_models.core.result import Certificate
from mdp_models.portfolio.cohorts import Cohort
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.outcome import PlanForecast, plan_figures
from mdp_models.portfolio.states import AssetStates

MOST_COUNTS = 100_000_000  # of eight bytes each, so 800 MB
MOST_ASSETS = 10**12  # of a class: beyond any real network, and still exact in floating point


def simulate(
    network: Network, shares: Floats, set_aside: Floats, seed: int, runs: int, assets: int
) -> tuple[PlanForecast, Certificate]:
    """Return the mean forecast over some runs of so many assets a class, and its intervals."""
    what = say("runs times years times choices")
    checks.size(what, runs * shares.size, MOST_COUNTS, say("ask for fewer runs"))
    rng = np.random.default_rng(seed)
    occupations = np.zeros((runs, *shares.shape))  # [run][year][pair]
    for number, cohort in enumerate(network.cohorts):
        pairs = network.pairs_of(number)
        count = _assets_in(network, cohort, assets)
        _count_assets(cohort, shares[:, pairs], count, rng, out=occupations[:, :, pairs])
        occupations[:, :, pairs] /= count
    forecast = forecast_of(network, shares, occupations.mean(axis=0), set_aside)
    by_run = plan_figures(network, occupations, forecast.costs)
    samples = {name: by_run[name] for name in ("cost", "spending", "risk", "condition")}
    # What is set aside is the same in every run.
    samples["spending"] += forecast.levels["spending"].mean() - samples["spending"].mean()
    return forecast, sampling_certificate({"objective": samples["cost"], **samples})


def _assets_in(network: Network, cohort: Cohort, assets: int) -> int:
    """Return a cohort's part of the assets of its class, by size."""
    return math.ceil(assets * (cohort.amount / network.model.classes[cohort.owner].amount))


class _AssetGroups(NamedTuple):
    """Assets that are alike in their run, their state, their pair and their true grades."""

    counts: Ints
    runs: Ints
    states: Ints
    pairs: Ints
    true_grades: Ints  # [group][part]

    def split(self, chances: Floats, rng: np.random.Generator) -> tuple[_AssetGroups, Ints]:
        """Draw an outcome for every asset. Return the new groups, and each one's outcome."""
        drawn = rng.multinomial(self.counts, chances)
        parents, outcomes = np.nonzero(drawn)
        return _AssetGroups(drawn[parents, outcomes], *(x[parents] for x in self[1:])), outcomes

    def moved(self, part: int, chances: Floats, rng: np.random.Generator) -> _AssetGroups:
        """Draw a new true grade of one part, given each group's chances."""
        groups, grades = self.split(chances, rng)
        groups.true_grades[:, part] = grades
        return groups


def _count_assets(
    cohort: Cohort, shares: Floats, assets: int, rng: np.random.Generator, out: Floats
) -> None:
    """Write the number of a cohort's assets in each of its pairs into ``out``, by run and year.

    Each asset has true grades, which the plan learns only from inspections. Its action, the effect
    on each part and the decline are drawn in turn. The MDP's transitions are not used, so that a
    simulation checks them.
    """
    states = cohort.states
    slots = np.arange(len(states.pair_states)) - states.first_pairs[states.pair_states]
    slot_chances = np.zeros((states.count, slots.max() + 1))
    groups = _today(cohort, assets, len(out), rng)
    for year, year_shares in enumerate(shares):
        slot_chances[states.pair_states, slots] = year_shares
        groups, taken = groups.split(slot_chances[groups.states], rng)
        groups = groups._replace(pairs=states.first_pairs[groups.states] + taken)
        np.add.at(out[:, year], (groups.runs, groups.pairs), groups.counts)
        for index, part in enumerate(states.parts):
            effects = cohort.moves.effects[index] @ part.deterioration.matrix
            actions = states.pair_actions[groups.pairs]
            groups = groups.moved(index, effects[actions, groups.true_grades[:, index]], rng)
        groups = _a_year_later(states, groups)


def _today(cohort: Cohort, assets: int, runs: int, rng: np.random.Generator) -> _AssetGroups:
    """Draw each asset's state, and how its parts have declined since they were last seen."""
    states = cohort.states
    in_state = rng.multinomial(assets, cohort.amounts / cohort.amount, runs)
    in_runs, now = np.nonzero(in_state)
    groups = _AssetGroups(
        in_state[in_runs, now], in_runs, now, states.first_pairs[now], states.part_grades[now]
    )
    for index, part in enumerate(states.parts):
        for year in range(states.years_since[now].max()):
            grades = groups.true_grades[:, index]
            is_unseen = year < states.years_since[groups.states, None]
            stays = np.eye(part.grades)[grades]
            chances = np.where(is_unseen, part.deterioration.matrix[grades], stays)
            groups = groups.moved(index, chances, rng)
    return groups


def _a_year_later(states: AssetStates, groups: _AssetGroups) -> _AssetGroups:
    """Show the inspected assets' true grades, and merge the groups that are now alike."""
    shape = [part.grades for part in states.parts]
    truth = np.ravel_multi_index(tuple(groups.true_grades.T), shape)
    seen = states.is_inspected[groups.pairs]
    later = np.empty_like(groups.states)
    later[seen] = states.after_inspection(truth[seen], states.most_years_left[groups.pairs[seen]])
    later[~seen] = states.after_waiting(groups.states[~seen])
    codes = (groups.runs * states.count + later) * len(states.combinations) + truth
    _, examples, merged = np.unique(codes, return_index=True, return_inverse=True)
    counts = np.bincount(merged, groups.counts).astype(np.int64)
    moved_on = groups._replace(states=later)
    return _AssetGroups(counts, *(column[examples] for column in moved_on[1:]))
