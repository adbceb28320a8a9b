"""Follows many whole assets of each class through a plan, by chance."""

import numpy as np

from formulations.common.sampling import sampling_certificate
from formulations.portfolio.problem import life_cycle_costs
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.core.result import Certificate
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.outcome import Forecast, plan_figures, yearly_levels

MOST_COUNTS = 100_000_000  # of eight bytes each, so 800 MB
MOST_ASSETS = 10**12  # of a class: beyond any real network, and still exact in floating point


def simulate(
    network: Network, shares: Floats, seed: int, runs: int, assets: int
) -> tuple[Forecast, Certificate]:
    """Return the mean forecast over some runs of so many assets a class, and its intervals."""
    what = say("runs times years times choices")
    checks.size(what, runs * shares.size, MOST_COUNTS, say("ask for fewer runs"))
    rng = np.random.default_rng(seed)
    occupations = np.zeros((runs, *shares.shape))  # [run][year][pair]
    for cohort in range(len(network.cohorts)):
        _count_assets(network, cohort, shares, assets, rng, out=occupations)
    occupations /= assets
    costs = life_cycle_costs(network)
    by_run = plan_figures(network, occupations, costs)
    samples = {name: by_run[name] for name in ("cost", "spending", "risk", "condition")}
    certificate = sampling_certificate({"objective": samples["cost"], **samples})
    mean = occupations.mean(axis=0)
    return Forecast(network, shares, mean, costs, yearly_levels(network, mean)), certificate


def _count_assets(
    network: Network,
    cohort: int,
    shares: Floats,
    assets: int,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    """Write the number of one cohort's assets in each of its pairs into ``out``.

    Each asset's action, its effect and the decline are drawn in turn. The MDP's transitions are
    not used, so that a simulation checks them.
    """
    class_states = network.states_of(cohort)
    pairs, actions, states = network.pairs_of(cohort)
    effects = class_states.effects[actions, states]  # [pair][state after the work]
    action_chances = np.zeros(class_states.allowed.T.shape)  # [state][action]
    in_state = rng.multinomial(assets, class_states.initial, len(out))  # [run][state]
    for year, year_shares in enumerate(shares):
        action_chances[states, actions] = year_shares[pairs]
        in_pair = rng.multinomial(in_state, action_chances)[:, states, actions]  # [run][pair]
        out[:, year, pairs] = in_pair
        after_work = rng.multinomial(in_pair, effects).sum(axis=1)
        in_state = rng.multinomial(after_work, class_states.decline).sum(axis=1)
