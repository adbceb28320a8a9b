"""Checks users' arrays or pairs, and builds the sparse MDP from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.sparse import Measure, SparseMDP

MOST_STATES = 10_000_000
MOST_TRANSITIONS = 200_000_000


@dataclass(frozen=True)
class GivenPairs:
    """State-action pairs in the user's order, and how to read one value for each."""

    states: Ints
    actions: Ints
    transitions: sparse.csr_array
    state_labels: Sequence[Hashable]
    action_labels: Sequence[Hashable]
    read: Callable[[str, Any], Floats]

    def name(self, pair: int) -> str:
        state, action = self.state_labels[self.states[pair]], self.action_labels[self.actions[pair]]
        return f"state {state!r}, action {action!r}"


def objective_of(costs: Any, rewards: Any) -> tuple[str, Any]:
    """Return the name and values of whichever of the two was given."""
    if (costs is None) == (rewards is None):
        raise ModelError("give either costs (to minimise) or rewards (to maximise)")
    return ("cost", costs) if rewards is None else ("reward", rewards)


def pairs_from_arrays(
    transitions: Any, objective: tuple[str, Any], state_labels: Any, action_labels: Any
) -> GivenPairs:
    """List the pairs of [action][state][next] arrays, less those of infinitely bad objective."""
    if sparse.issparse(transitions) and transitions.ndim == 2:
        raise ModelError("transitions needs a matrix for each action; or use MDP.from_pairs")
    matrices = [
        _matrix(f"transitions[{action}]", matrix)
        for action, matrix in enumerate(checks.items("transitions", transitions))
    ]
    if not matrices:
        raise ModelError("transitions needs a matrix for at least one action")
    shape = matrices[0].shape[0], len(matrices)
    for action, matrix in enumerate(matrices):
        if matrix.shape != (shape[0], shape[0]):
            raise ModelError(
                f"transitions[{action}] has shape {matrix.shape}, not {(shape[0], shape[0])}: "
                "the order is [action][state][next state]"
            )
    _check_transition_count(sum(matrix.nnz for matrix in matrices))

    def table(name: str, values: Any) -> Floats:
        values = values.toarray() if sparse.issparse(values) else values
        by_state = all(np.isscalar(first) for first in checks.items(name, values)[:1])
        array = checks.array(name, values, 1 if by_state else 2)
        if array.shape != shape[: array.ndim]:
            raise ModelError(f"{name} has shape {array.shape}, not {shape}: use [state][action]")
        return np.broadcast_to(array.reshape(shape[0], -1), shape)

    name, values = objective
    states, actions = np.nonzero(
        table(f"{name}s", values) != (np.inf if name == "cost" else -np.inf)
    )
    return GivenPairs(
        states,
        actions,
        sparse.vstack(matrices, format="csr")[actions * shape[0] + states],
        _labels("state", state_labels, shape[0]),
        _labels("action", action_labels, shape[1]),
        lambda name, values: table(name, values)[states, actions],
    )


def pairs_from_lists(states: Any, actions: Any, transitions: Any, state_labels: Any) -> GivenPairs:
    """List the pairs given one by one."""
    matrix = _matrix("transitions", transitions)
    _check_transition_count(matrix.nnz)
    count, state_count = matrix.shape
    states, actions = _plain("states", states), _plain("actions", actions)
    if not len(states) == len(actions) == count:
        raise ModelError(
            f"states, actions and transitions need an entry for each pair, "
            f"but have {len(states)}, {len(actions)} and {count}"
        )
    are_indices = all(isinstance(state, int) for state in states)
    if state_labels is None and not are_indices:
        state_labels = list(dict.fromkeys(states))
        if len(state_labels) != state_count:
            raise ModelError(
                f"transitions has {state_count} columns, but the pairs name {len(state_labels)} "
                "states: every state needs an action, and state_labels names the columns"
            )
    labels = _labels("state", state_labels, state_count)
    by_index = are_indices and not set(states) <= set(labels)
    action_labels = list(dict.fromkeys(actions))
    if all(isinstance(action, int) for action in action_labels):
        action_labels.sort()

    def column(name: str, values: Any) -> Floats:
        array = checks.array(
            name, values.toarray().ravel() if sparse.issparse(values) else values, 1
        )
        if len(array) != count:
            raise ModelError(f"{name} needs one value for each pair ({count}), not {len(array)}")
        return array

    return GivenPairs(
        _indices("state", states, range(state_count) if by_index else labels),
        _indices("action", actions, action_labels),
        matrix,
        labels,
        tuple(action_labels),
        column,
    )


def build(
    pairs: GivenPairs,
    objective: tuple[str, Any],
    discount_factor: float | None,
    initial: Any,
    measures: Mapping[str, Any] | None,
    normalize: bool,
) -> SparseMDP:
    """Check everything, and sort the pairs by state and action."""
    order = _order(pairs)
    transitions = checks.probability_rows(
        pairs.transitions,
        lambda pair: f"transition row for {pairs.name(pair)}",
        lambda state: f"next state {pairs.state_labels[state]!r}",
        normalize=checks.flag("normalize", normalize),
    )
    if not isinstance(measures or {}, Mapping) or objective[0] in (measures or {}):
        raise ModelError(f"measures must map names other than {objective[0]!r} to values")
    checked = {}
    for name, given in (objective, *(measures or {}).items()):
        values = pairs.read(checks.text("a measure's name", name), given)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            found = "NaN" if np.isnan(values[bad[0]]) else values[bad[0]]
            raise ModelError(f"{name} for {pairs.name(bad[0])} is {found}, not a finite number")
        checked[name] = Measure(values[order])
    is_sorted = (np.diff(order) > 0).all()
    return SparseMDP(
        pair_states=pairs.states[order],
        pair_actions=pairs.actions[order],
        transitions=_compact(transitions if is_sorted else transitions[order]),
        discount=None
        if discount_factor is None
        else checks.discount_factor(discount_factor, may_be_one=True),
        initial=_initial(initial, pairs.state_labels),
        measures=checked,
        objective=objective[0],
        maximize=objective[0] == "reward",
        state_labels=pairs.state_labels,
        action_labels=pairs.action_labels,
    )


def _order(pairs: GivenPairs) -> Ints:
    keys = pairs.states * len(pairs.action_labels) + pairs.actions
    order = np.argsort(keys, kind="stable")
    if (repeats := np.flatnonzero(np.diff(keys[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ModelError(
            f"duplicate pair: {pairs.name(first)} is given twice, at positions {first} and {second}"
        )
    counts = np.bincount(pairs.states, minlength=len(pairs.state_labels))
    if not counts.all():
        raise ModelError(
            f"state {pairs.state_labels[int(counts.argmin())]!r} has no action: "
            "give it one, if only to stay where it is"
        )
    return order


def _matrix(name: str, values: Any) -> sparse.csr_array:
    matrix = values if sparse.issparse(values) else checks.array(name, values, 2)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ModelError(f"{name} must be a matrix with at least one row and column")
    checks.size("the number of states", matrix.shape[1], MOST_STATES, "merge similar states")
    return sparse.csr_array(matrix)


def _check_transition_count(count: int) -> None:
    checks.size("the number of transitions", count, MOST_TRANSITIONS, "merge similar states")


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    """Use 32-bit indices, which the size limits allow and which make products faster."""
    indices = (each.astype(np.int32, copy=False) for each in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, *indices), shape=matrix.shape)


def _plain(name: str, labels: Any) -> list[Any]:
    if isinstance(labels, np.ndarray) and labels.ndim == 1:
        return labels.tolist()
    plain = [x.item() if isinstance(x, np.generic) else x for x in checks.items(name, labels)]
    if not all(isinstance(label, int | float | str | tuple) for label in plain):
        raise ModelError(f"{name} must be numbers, text or tuples")
    return plain


def _labels(what: str, given: Any, count: int) -> Sequence[Hashable]:
    if given is None:
        return range(count)
    labels = tuple(_plain(f"{what}_labels", given))
    if len(labels) != count:
        raise ModelError(f"{what}_labels needs {count} names, one for each {what}")
    if len(set(labels)) != count:
        raise ModelError(f"{what}_labels repeats {Counter(labels).most_common(1)[0][0]!r}")
    return labels


def _indices(what: str, names: Sequence[Any], labels: Sequence[Hashable]) -> Ints:
    index = {label: position for position, label in enumerate(labels)}
    try:
        return np.array([index[name] for name in names], dtype=np.int64)
    except KeyError as missing:
        raise unknown_name(what, missing.args[0], labels) from None


def _initial(initial: Any, labels: Sequence[Hashable]) -> Floats:
    if initial is None:
        return np.full(len(labels), 1 / len(labels))
    if isinstance(initial, Mapping):
        law = np.zeros(len(labels))
        shares = checks.array("initial", list(initial.values()), 1)
        law[_indices("state in initial", list(initial), labels)] = shares
    elif len(law := checks.array("initial", initial, 1)) != len(labels):
        raise ModelError(f"initial needs {len(labels)} probabilities, one for each state")
    row = checks.probability_rows(law[None], lambda _: "initial", lambda k: f"state {labels[k]!r}")
    return row.toarray()[0]
