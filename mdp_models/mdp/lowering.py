"""Restates an MDP for the solvers: a horizon or a goal as an end, and like rows as one."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Bools
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term
from mdp_models.core.sparse import Measure, SparseMDP
from mdp_models.core.structure import can_reach
from mdp_models.mdp.given import MOST_STATES, MOST_TRANSITIONS

_PAIRS_WORTH_SHARING = 5_000  # a rough size below which there is little time to save


def with_criterion(mdp: SparseMDP, horizon: int | None, end_values: Any) -> SparseMDP:
    """Return the problem that the solvers take."""
    if horizon is not None:
        return _over_horizon(mdp, checks.whole("horizon", horizon, at_least=1), end_values)
    if end_values is not None:
        raise ModelError(say("end_values are what is left when the horizon ends: give a horizon"))
    return _to_goal(mdp) if mdp.discount == 1 else mdp


def with_shared_rows(mdp: SparseMDP) -> SparseMDP:
    """Store like rows of transitions once, as where a repair leads to what a better state would."""
    if mdp.pair_count < _PAIRS_WORTH_SHARING or mdp.after is not None:
        return mdp
    # Like rows have the same product with a random vector. Sharing must at least halve the rows.
    fingerprints = mdp.transitions @ np.random.default_rng(0).random(mdp.state_count)
    if 2 * len(np.unique(fingerprints)) > mdp.pair_count:
        return mdp
    _, firsts, groups = np.unique(fingerprints, return_index=True, return_inverse=True)
    # A fingerprint cannot see a tiny chance, so each row is compared with its group's first.
    differences = mdp.transitions != mdp.transitions[firsts[groups]]
    is_alike = np.diff(differences.indptr) == 0
    row_to_use = np.where(is_alike, firsts[groups], np.arange(mdp.pair_count))
    kept, after = np.unique(row_to_use, return_inverse=True)
    return replace(mdp, transitions=mdp.transitions[kept], after=after)


def _to_goal(mdp: SparseMDP) -> SparseMDP:
    """End the process in the goal: the states from which nothing more can accrue."""
    goes_on = can_reach(mdp.moves(np.ones(mdp.pair_count)), mdp.has_any(_accrues(mdp)))
    return replace(mdp, discount=goes_on[mdp.pair_states].astype(float))


def _accrues(mdp: SparseMDP) -> Bools:
    """Mark the pairs that add to any measure."""
    return np.any([measure.values != 0 for measure in mdp.measures.values()], axis=0)


def _over_horizon(mdp: SparseMDP, horizon: int, end_values: Any) -> SparseMDP:
    """Give each step a copy of the states, labelled (step, state) with steps from 1."""
    remedy = say("shorten the horizon")
    count = mdp.state_count
    checks.size(say("the states over the horizon"), horizon * count, MOST_STATES, remedy)
    moves = horizon * mdp.transitions.nnz
    checks.size(say("the transitions over the horizon"), moves, MOST_TRANSITIONS, remedy)
    factor = 1.0 if mdp.discount is None else float(mdp.discount)
    steps = np.arange(horizon).repeat(mdp.pair_count)
    is_last = steps == horizon - 1
    measures = {name: np.tile(each.values, horizon) for name, each in mdp.measures.items()}
    if end_values is not None:
        worth = checks.vector("end_values", end_values, length=count, each=term("state"))
        measures[mdp.objective][is_last] += factor * (mdp.transitions @ worth)
    # Each step leads to the next. The last leads to itself, and its discount of 0 ends the process.
    following = np.minimum(np.arange(1, horizon + 1), horizon - 1)
    onward = sparse.csr_array((np.ones(horizon), (np.arange(horizon), following)))
    return replace(
        mdp,
        pair_states=steps * count + np.tile(mdp.pair_states, horizon),
        pair_actions=np.tile(mdp.pair_actions, horizon),
        transitions=sparse.csr_array(sparse.kron(onward, mdp.transitions, format="csr")),
        discount=np.where(is_last, 0, factor),
        initial=np.pad(mdp.initial, (0, (horizon - 1) * count)),
        measures={name: Measure(values) for name, values in measures.items()},
        state_labels=[(step + 1, x) for step in range(horizon) for x in mdp.state_labels],
    )
