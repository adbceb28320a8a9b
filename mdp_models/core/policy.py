"""The policy of a general MDP, by state and action labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints, frozen
from mdp_models.core.codec import saveable
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, term
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.table import Table


@saveable("mdp_policy")
@dataclass(frozen=True, eq=False, repr=False)
class Policy(Mapping[Hashable, dict[Hashable, float]]):
    """A stationary policy: ``policy[state]`` maps each action used there to its probability."""

    state_labels: Sequence[Hashable]
    action_labels: Sequence[Hashable]
    pair_states: Ints
    pair_actions: Ints
    probabilities: Floats

    @classmethod
    def of(cls, mdp: SparseMDP, probabilities: Floats) -> Policy:
        """Keep the pairs that have a positive probability."""
        used = np.flatnonzero(probabilities > 0)
        states, actions = frozen(mdp.pair_states[used]), frozen(mdp.pair_actions[used])
        return cls(
            mdp.state_labels, mdp.action_labels, states, actions, frozen(probabilities[used])
        )

    @property
    def is_deterministic(self) -> bool:
        """Whether each state has one action."""
        return len(self.pair_states) == len(self)

    def action(self, state: Hashable) -> Hashable:
        """Return the action for a state, or the likeliest where the policy mixes."""
        chances = self[state]
        return max(chances, key=chances.__getitem__)

    def to_array(self) -> Floats:
        """Return the probabilities as [state][action]."""
        array = np.zeros((len(self), len(self.action_labels)))
        array[self.pair_states, self.pair_actions] = self.probabilities
        return array

    @cached_property
    def _state_index(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.state_labels)}

    def __getitem__(self, state: Hashable) -> dict[Hashable, float]:
        index = self._state_index[state]
        pairs = range(*np.searchsorted(self.pair_states, [index, index + 1]))
        return {
            self.action_labels[self.pair_actions[k]]: float(self.probabilities[k]) for k in pairs
        }

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.state_labels)

    def __len__(self) -> int:
        return len(self.state_labels)

    def _repr_html_(self) -> str:
        columns = {
            term("state"): label_column(self.state_labels)[self.pair_states],
            term("action"): label_column(self.action_labels)[self.pair_actions],
            term("probability"): self.probabilities,
        }
        return Table(columns, say("Policy"))._repr_html_()

    def __repr__(self) -> str:
        kind = "Deterministic" if self.is_deterministic else "Randomized"
        return f"<{kind} policy for {len(self)} states>"


def label_column(labels: Sequence[Hashable]) -> np.ndarray[Any, Any]:
    """Return labels as a table's column: whole numbers, or else text."""
    if isinstance(labels, range):
        return np.arange(len(labels))
    are_whole = all(isinstance(label, int) for label in labels)
    return np.array(labels if are_whole else [str(label) for label in labels])


def pair_probabilities(mdp: SparseMDP, policy: Any) -> Floats:
    """Read a policy as a probability for each pair.

    It is a mapping from states, or a list in state order. Each entry is an action, a mapping from
    actions to probabilities, or a row of probabilities over all actions.
    """
    action_index = {label: index for index, label in enumerate(mdp.action_labels)}
    pairs = zip(mdp.pair_states.tolist(), mdp.pair_actions.tolist(), strict=True)
    pair_index = {pair: index for index, pair in enumerate(pairs)}
    probabilities = np.zeros(mdp.pair_count)
    for state, entry in enumerate(_entries(mdp, policy)):
        where = say("the policy for state {state!r}", state=mdp.state_labels[state])
        for action, chance in _chances(where, entry, action_index).items():
            if checks.share(say("a probability of {policy}", policy=where), chance):
                if (pair := pair_index.get((state, action_index.get(action, -1)))) is None:
                    raise ModelError(
                        say(
                            "{policy} uses action {action!r}, which that state lacks",
                            policy=where,
                            action=action,
                        )
                    )
                probabilities[pair] = chance
    totals = mdp.by_state(probabilities)
    if (wrong := np.flatnonzero(np.abs(totals - 1) > 1e-6)).size:
        label, total = mdp.state_labels[wrong[0]], totals[wrong[0]]
        raise ModelError(
            say(
                "the policy's probabilities for state {label!r} sum to {total:g}, not 1",
                label=label,
                total=total,
            )
        )
    return probabilities / totals[mdp.pair_states]


def _entries(mdp: SparseMDP, policy: Any) -> Sequence[Any]:
    if not isinstance(policy, Mapping):
        entries = checks.items("policy", policy)
        if len(entries) != mdp.state_count:
            raise ModelError(
                say(
                    "the policy has {count} entries for {states} states",
                    count=len(entries),
                    states=mdp.state_count,
                )
            )
        return entries
    known = set(mdp.state_labels)
    for state in policy:
        if state not in known:
            raise unknown_name(say("state in the policy"), state, mdp.state_labels)
    for state in mdp.state_labels:
        if state not in policy:
            raise ModelError(say("the policy has no action for state {state!r}", state=state))
    return [policy[state] for state in mdp.state_labels]


def _chances(where: str, entry: Any, actions: Mapping[Hashable, int]) -> Mapping[Hashable, Any]:
    if isinstance(entry, Mapping):
        return entry
    if isinstance(entry, list | np.ndarray) or (isinstance(entry, tuple) and entry not in actions):
        row = checks.vector(where, entry, length=len(actions), each=term("action"))
        return dict(zip(actions, row, strict=True))
    return {entry: 1.0}
