"""Checks the numbers that users gave for their pairs, and builds the sparse MDP."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.mdp.given import GivenObjective, GivenPairs, positions_of


def build(
    pairs: GivenPairs,
    objective: GivenObjective,
    discount_factor: float | None,
    initial: Any,
    measures: Mapping[str, Any] | None,
    normalize: bool,
) -> SparseMDP:
    """Check everything, and sort the pairs by state and action."""
    order = _order(pairs)
    transitions = checks.probability_rows(
        pairs.transitions,
        lambda pair: say("transition row for {pair}", pair=pairs.name(pair)),
        lambda state: say("next state {state!r}", state=pairs.state_labels[state]),
        normalize=checks.flag("normalize", normalize),
    )
    measures = measures or {}
    if not isinstance(measures, Mapping) or objective.name in measures:
        raise ModelError(
            say("measures must map names other than {name!r} to values", name=objective.name)
        )
    checked = {
        name: Measure(_finite_values(pairs, name, given)[order])
        for name, given in {objective.name: objective.values, **measures}.items()
    }
    discount = None
    if discount_factor is not None:
        discount = checks.discount_factor(discount_factor, may_be_one=True)
    is_sorted = (np.diff(order) > 0).all()
    return SparseMDP(
        pair_states=pairs.states[order],
        pair_actions=pairs.actions[order],
        transitions=_compact(transitions if is_sorted else transitions[order]),
        discount=discount,
        initial=_initial(initial, pairs.state_labels),
        measures=checked,
        objective=objective.name,
        maximize=objective.maximize,
        state_labels=pairs.state_labels,
        action_labels=pairs.action_labels,
    )


def _finite_values(pairs: GivenPairs, name: str, given: Any) -> Floats:
    values = pairs.read(checks.text(say("a measure's name"), name), given)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise ModelError(
            say(
                "{name} for {pair} is {found}, not a finite number",
                name=name,
                pair=pairs.name(bad[0]),
                found="NaN" if np.isnan(values[bad[0]]) else values[bad[0]],
            )
        )
    return values


def _order(pairs: GivenPairs) -> Ints:
    """Return the order that sorts the pairs. Refuse a repeated pair, or a state without any."""
    keys = pairs.states * len(pairs.action_labels) + pairs.actions
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ModelError(
            say(
                "duplicate pair: {pair} is given twice, at positions {first} and {second}",
                pair=pairs.name(first),
                first=first,
                second=second,
            )
        )
    counts = np.bincount(pairs.states, minlength=len(pairs.state_labels))
    if not counts.all():
        raise ModelError(
            say(
                "state {state!r} has no action: give it one, if only to stay where it is",
                state=pairs.state_labels[int(counts.argmin())],
            )
        )
    return order


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    """Use 32-bit indices, which the size limits allow and which make products faster."""
    indices = (each.astype(np.int32, copy=False) for each in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, *indices), shape=matrix.shape)


def _initial(initial: Any, labels: Sequence[Hashable]) -> Floats:
    """Return the law of the first state, from a list or from shares by label."""
    if initial is None:
        return np.full(len(labels), 1 / len(labels))
    if isinstance(initial, Mapping):
        law = np.zeros(len(labels))
        shares = checks.array("initial", list(initial.values()), 1)
        law[positions_of(say("state in initial"), list(initial), labels)] = shares
    else:
        law = checks.array("initial", initial, 1)
    if len(law) != len(labels):
        raise ModelError(
            say_counted(
                "initial needs {count} probability, one for each state",
                "initial needs {count} probabilities, one for each state",
                len(labels),
            )
        )
    row = checks.probability_rows(
        law[None], lambda _: "initial", lambda state: say("state {state!r}", state=labels[state])
    )
    return row.toarray()[0]
