"""A network's pairs as users name them, and so the way between its shares and their policy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.asset_filter import AssetFilter
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.treatment import KEEP
from mdp_models.portfolio.asset_class import INSPECT
from mdp_models.portfolio.component import NO_DEADLINE
from mdp_models.portfolio.lowering import checked_filters, lower, pairs_in
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import Network
from mdp_models.portfolio.policy import (
    GRADES,
    GROUP,
    SIZE,
    YEARS_LEFT,
    YEARS_SINCE,
    PortfolioPolicy,
    Situations,
    grades_key,
    group_key,
)
from mdp_models.portfolio.states import AssetStates


def treatments_of(states: AssetStates, action: int) -> list[tuple[str, str]]:
    """Return each treatment in an action, after its component's name or else a blank."""
    actions = states.actions
    if actions.of_whole[action]:
        return [("", states.asset_class.whole_actions.names[actions.of_whole[action]])]
    chosen = zip(states.parts, actions.of_parts[action], strict=True)
    return [(part.name, part.actions.names[number]) for part, number in chosen if number]


def treatment_key(component: str, treatment: str) -> str:
    """Name a treatment for programs, as in "overlay" or "deck: overlay"."""
    return f"{component}: {treatment}" if component else treatment


def treatment_keys(states: AssetStates, action: int) -> list[str]:
    """Name each treatment in an action."""
    return [treatment_key(*each) for each in treatments_of(states, action)]


def action_names(states: AssetStates) -> NDArray[Any]:
    """Name each action, as in "deck: overlay + girder: painting"."""
    names = [KEEP]
    for action in range(1, len(states.actions.of_whole) - 1):
        names.append(" + ".join(treatment_keys(states, action)))
    return np.array([*names, INSPECT], dtype=object)


def treatments_in(name: str) -> frozenset[str]:
    """Return the treatments in an action's name, as keys that ignore order, case and spacing."""
    return frozenset("".join(label_key(each).split()) for each in name.split("+"))


def action_number(states: AssetStates, name: str) -> int | None:
    """Find an action by its name, as a person may have typed it."""
    wanted = treatments_in(name)
    names = action_names(states).tolist()
    return next((k for k, each in enumerate(names) if treatments_in(each) == wanted), None)


def pair_names(network: Network) -> NDArray[Any]:
    """Name each pair's action."""
    return network.from_states(lambda states: action_names(states)[states.pair_actions])


def choices_of(network: Network) -> tuple[tuple[str, int, str], ...]:
    """Return each pair's class, grade and action."""
    class_names = np.array([each.name for each in network.model.classes], dtype=object)
    grades = network.from_best[network.mdp.pair_states] + 1
    columns = class_names[network.pair_classes], grades, pair_names(network)
    return tuple(zip(*(column.tolist() for column in columns), strict=True))


def situations_of(network: Network) -> Situations | None:
    """Return what else is known in each pair, unless its grade is all."""
    if all(each.goes_by_grade for each in network.model.classes) and not network.filters:
        return None
    years_left = network.from_states(lambda states: states.years_left)
    by_state = {
        GRADES: network.from_states(_grades_keys),
        YEARS_SINCE: network.from_states(lambda states: states.years_since),
        YEARS_LEFT: np.where(years_left < NO_DEADLINE, years_left, 0),
        SIZE: np.nan_to_num([each.size for each in network.cohorts])[network.cohort_of],
    }
    if network.filters:
        groups = [group_key(x in each.filters for x in network.filters) for each in network.cohorts]
        by_state[GROUP] = np.array(groups)[network.cohort_of]
    return {name: frozen(column[network.mdp.pair_states]) for name, column in by_state.items()}


def pair_keys(network: Network) -> list[tuple[Any, ...]]:
    """Name each pair uniquely: by its class, its grade or else its situation, and its action."""
    choices = choices_of(network)
    situations = situations_of(network)
    if situations is None:
        return list(choices)
    rows = zip(*(column.tolist() for column in situations.values()), strict=True)
    return [(name, *row, action) for (name, _, action), row in zip(choices, rows, strict=True)]


def policy_of(network: Network, shares: Floats) -> PortfolioPolicy:
    """Return a plan as the user keeps it."""
    filters = tuple(dict(each) for each in network.filters)
    return PortfolioPolicy(choices_of(network), frozen(shares), situations_of(network), filters)


def set_aside_by(policy: PortfolioPolicy, network: Network) -> Floats:
    """Return a plan's money set aside as [year][pair], spread over the network by size."""
    by_year = np.zeros(network.model.years)
    stated = policy.set_aside[: len(by_year)]
    by_year[: len(stated)] = stated
    return np.outer(by_year, network.pair_amounts / network.total_amount)


def plan_in(model: PortfolioModel, policy: object) -> tuple[Network, Floats]:
    """Return the network as a plan and the model's limits split it, and the plan's shares."""
    if not isinstance(policy, PortfolioPolicy):
        given = type(policy).__name__
        raise ModelError(say("the policy must be a PortfolioPolicy, not a {given}", given=given))
    network = lower(model, [AssetFilter(each) for each in policy.filters])
    shares = _shares_of(network, policy)
    further = [each for each in checked_filters(model) if each not in network.filters]
    if not further:
        return network, shares
    finer = lower(model, [*network.filters, *further])
    return finer, shares[:, pairs_in(network, finer)]


def _shares_of(network: Network, policy: PortfolioPolicy) -> Floats:
    """Check that a plan fits a network, and return its shares."""
    if policy.choices != choices_of(network) or len(policy.shares) < network.model.years:
        raise ModelError(
            say(
                "the plan does not fit this model: it needs the same classes, grades and "
                "treatments, in the same order, and at least as many years"
            )
        )
    if not _are_same(policy.situations, situations_of(network)):
        raise ModelError(
            say(
                "the plan does not fit this model: it needs the same components, inspection "
                "intervals, deadlines and assets"
            )
        )
    return policy.shares[: network.model.years]


def _grades_keys(states: AssetStates) -> NDArray[Any]:
    """Write each state's grades, with a place for every component of its class."""
    names = [part.name for part in states.parts]
    keys = []
    for combination in (states.combinations + 1).tolist():
        by_name = dict(zip(names, combination, strict=True))
        keys.append(grades_key([by_name.get(part.name) for part in states.asset_class.parts]))
    return np.array(keys)[states.rated]


def _are_same(first: Situations | None, second: Situations | None) -> bool:
    if first is None or second is None:
        return first is second
    are_equal = all(np.array_equal(first[name], second[name]) for name in first if name != SIZE)
    return are_equal and np.allclose(first[SIZE], second[SIZE], atol=0)
