"""Reads users' arrays or lists as one list of state-action pairs, and checks their shapes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, say_counted, term, translated

# Caps on memory, at a few gigabytes. They also keep every index within 32 bits.
MOST_STATES = 10_000_000
MOST_TRANSITIONS = 200_000_000


@dataclass(frozen=True)
class GivenPairs:
    """State-action pairs in the user's order, with a row of ``transitions`` for each.

    ``read(name, values)`` turns costs or a measure, as the user laid them out, into one value for
    each pair.
    """

    states: Ints
    actions: Ints
    transitions: sparse.csr_array
    state_labels: Sequence[Hashable]
    action_labels: Sequence[Hashable]
    read: Callable[[str, Any], Floats]

    def name(self, pair: int) -> str:
        """Name a pair for an error."""
        return say(
            "state {state!r}, action {action!r}",
            state=self.state_labels[self.states[pair]],
            action=self.action_labels[self.actions[pair]],
        )


class GivenObjective(NamedTuple):
    """The costs or the rewards, still unchecked."""

    name: str
    values: Any
    maximize: bool


def objective_of(costs: Any, rewards: Any) -> GivenObjective:
    """Return whichever of the two was given."""
    if (costs is None) == (rewards is None):
        raise ModelError(say("give either costs (to minimise) or rewards (to maximise)"))
    if rewards is None:
        return GivenObjective(term("cost"), costs, maximize=False)
    return GivenObjective(term("reward"), rewards, maximize=True)


def pairs_from_arrays(
    transitions: Any, objective: GivenObjective, state_labels: Any, action_labels: Any
) -> GivenPairs:
    """List the pairs of [action][state][next] arrays, less those of infinitely bad objective."""
    matrices = _matrices_by_action(transitions)
    state_count = matrices[0].shape[0]
    action_count = len(matrices)
    shape = state_count, action_count
    keyword = "rewards" if objective.maximize else "costs"
    missing_action = -np.inf if objective.maximize else np.inf
    states, actions = np.nonzero(_table(keyword, objective.values, shape) != missing_action)
    return GivenPairs(
        states,
        actions,
        sparse.vstack(matrices, format="csr")[actions * state_count + states],
        _labels("state_labels", term("state"), state_labels, state_count),
        _labels("action_labels", term("action"), action_labels, action_count),
        read=lambda name, values: _table(name, values, shape)[states, actions],
    )


def _matrices_by_action(transitions: Any) -> list[sparse.csr_array]:
    """Check that there is a square matrix for each action, all of one size."""
    if sparse.issparse(transitions) and transitions.ndim == 2:
        raise ModelError(say("transitions needs a matrix for each action; or use MDP.from_pairs"))
    matrices = [
        _matrix(f"transitions[{action}]", matrix)
        for action, matrix in enumerate(checks.items("transitions", transitions))
    ]
    if not matrices:
        raise ModelError(say("transitions needs a matrix for at least one action"))
    state_count = matrices[0].shape[0]
    square = state_count, state_count
    for action, matrix in enumerate(matrices):
        if matrix.shape != square:
            raise ModelError(
                say(
                    "transitions[{action}] has shape {shape}, not {expected}: "
                    "the order is [action][state][next state]",
                    action=action,
                    shape=matrix.shape,
                    expected=square,
                )
            )
    _check_transition_count(sum(matrix.nnz for matrix in matrices))
    return matrices


def _table(name: str, values: Any, shape: tuple[int, int]) -> Floats:
    """Return values as [state][action]. Those given by state alone hold for every action."""
    values = values.toarray() if sparse.issparse(values) else values
    is_by_state = all(np.isscalar(first) for first in checks.items(name, values)[:1])
    array = checks.array(name, values, 1 if is_by_state else 2)
    if array.shape != shape[: array.ndim]:
        raise ModelError(
            say(
                "{name} has shape {shape}, not {expected}: use [state][action]",
                name=name,
                shape=array.shape,
                expected=shape,
            )
        )
    return np.broadcast_to(array.reshape(shape[0], -1), shape)


def pairs_from_lists(states: Any, actions: Any, transitions: Any, state_labels: Any) -> GivenPairs:
    """List the pairs given one by one."""
    matrix = _matrix("transitions", transitions)
    _check_transition_count(matrix.nnz)
    pair_count, state_count = matrix.shape
    states = _plain("states", states)
    actions = _plain("actions", actions)
    if not len(states) == len(actions) == pair_count:
        raise ModelError(
            say(
                "states, actions and transitions need an entry for each pair, "
                "but have {states}, {actions} and {transitions}",
                states=len(states),
                actions=len(actions),
                transitions=pair_count,
            )
        )
    are_whole_numbers = all(isinstance(state, int) for state in states)
    if state_labels is None and not are_whole_numbers:
        state_labels = _in_order_of_appearance(states, state_count)
    labels = _labels("state_labels", term("state"), state_labels, state_count)
    # Whole numbers are labels if they all can be, and otherwise positions of columns.
    are_positions = are_whole_numbers and not set(states) <= set(labels)
    action_labels = list(dict.fromkeys(actions))
    if all(isinstance(action, int) for action in action_labels):
        action_labels.sort()
    return GivenPairs(
        positions_of(say("state"), states, range(state_count) if are_positions else labels),
        positions_of(say("action"), actions, action_labels),
        matrix,
        labels,
        tuple(action_labels),
        read=lambda name, values: _one_for_each_pair(name, values, pair_count),
    )


def _in_order_of_appearance(states: Sequence[Hashable], columns: int) -> list[Hashable]:
    labels = list(dict.fromkeys(states))
    if len(labels) != columns:
        raise ModelError(
            say(
                "transitions has {columns} columns, but the pairs name {states} states: "
                "every state needs an action, and state_labels names the columns",
                columns=columns,
                states=len(labels),
            )
        )
    return labels


def _one_for_each_pair(name: str, values: Any, pair_count: int) -> Floats:
    values = values.toarray().ravel() if sparse.issparse(values) else values
    array = checks.array(name, values, 1)
    if len(array) != pair_count:
        raise ModelError(
            say(
                "{name} needs one value for each pair ({pairs}), not {given}",
                name=name,
                pairs=pair_count,
                given=len(array),
            )
        )
    return array


def _matrix(name: str, values: Any) -> sparse.csr_array:
    matrix = values if sparse.issparse(values) else checks.array(name, values, 2)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ModelError(say("{name} must be a matrix with at least one row and column", name=name))
    checks.size(
        say("the number of states"), matrix.shape[1], MOST_STATES, say("merge similar states")
    )
    return sparse.csr_array(matrix)


def _check_transition_count(count: int) -> None:
    checks.size(
        say("the number of transitions"), count, MOST_TRANSITIONS, say("merge similar states")
    )


def _plain(name: str, labels: Any) -> list[Any]:
    """Return labels as Python's own values, in place of NumPy's."""
    if isinstance(labels, np.ndarray) and labels.ndim == 1:
        return labels.tolist()
    plain = [x.item() if isinstance(x, np.generic) else x for x in checks.items(name, labels)]
    if not all(isinstance(label, int | float | str | tuple) for label in plain):
        raise ModelError(say("{name} must be numbers, text or tuples", name=name))
    return plain


def _labels(keyword: str, each: str, given: Any, count: int) -> Sequence[Hashable]:
    """Check the names of the states or of the actions. They are 0, 1, ... unless given."""
    if given is None:
        return range(count)
    labels = tuple(_plain(keyword, given))
    if len(labels) != count:
        raise ModelError(
            say_counted(
                "{keyword} needs {count} name, one for each {item}",
                "{keyword} needs {count} names, one for each {item}",
                count,
                keyword=keyword,
                item=translated(each),
            )
        )
    if len(set(labels)) != count:
        repeated, _ = Counter(labels).most_common(1)[0]
        raise ModelError(say("{keyword} repeats {label!r}", keyword=keyword, label=repeated))
    return labels


def positions_of(what: str, names: Sequence[Any], labels: Sequence[Hashable]) -> Ints:
    """Return where each name is among the labels. Refuse one that is not there."""
    index = {label: position for position, label in enumerate(labels)}
    try:
        return np.array([index[name] for name in names], dtype=np.int64)
    except KeyError as missing:
        raise unknown_name(what, missing.args[0], labels) from None
