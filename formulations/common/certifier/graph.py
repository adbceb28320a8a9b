"""Reachability in an MDP. Graphs join states to rows of transitions, so they stay sparse."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.sparse import SparseMDP


def _graph(mdp: SparseMDP, allowed: Bools) -> sparse.csr_array:
    """Link each state to the rows of its allowed pairs, and each row to the states it can reach.

    The nodes are the states, and after them the rows of transitions.
    """
    links = mdp.pair_states[allowed], mdp.rows[allowed]
    row_count, state_count = mdp.transitions.shape
    choices = sparse.csr_array((np.ones(int(allowed.sum())), links), shape=(state_count, row_count))
    return sparse.block_array([[None, choices], [mdp.transitions, None]], format="csr")


def _distances(graph: sparse.csr_array, sources: Bools) -> np.ndarray:
    """Count the links to each node from the nearest source; infinity if there is no way."""
    return csgraph.dijkstra(graph, indices=np.flatnonzero(sources), unweighted=True, min_only=True)


def closed_classes(moves: Any) -> Ints:
    """Number each state's closed class from 0, or give it -1 if it is transient."""
    tails, heads = moves.nonzero()
    count = moves.shape[0]
    starts = np.searchsorted(tails, np.arange(count + 1))
    graph = sparse.csr_array((np.ones(len(heads)), heads.copy(), starts), shape=(count, count))
    components, component = csgraph.connected_components(graph, connection="strong")
    leaves_its_component = component[tails] != component[heads]
    is_closed = np.ones(components, dtype=bool)
    is_closed[component[tails[leaves_its_component]]] = False
    class_of_component = np.where(is_closed, np.cumsum(is_closed) - 1, -1)
    return class_of_component[component]


def end_components(mdp: SparseMDP, allowed: Bools | None = None) -> tuple[Ints, Bools]:
    """Group the states that a policy can circle among for ever, and mark the pairs that do so.

    Every other state is a group of its own. Only the marked pairs can be used in the long run.
    """
    moves = mdp.transitions.tocoo()
    staying = np.ones(mdp.pair_count, dtype=bool) if allowed is None else allowed
    while True:  # Dropping the pairs that can leave a component may split it further.
        _, component = csgraph.connected_components(_graph(mdp, staying), connection="strong")
        of_state, of_row = component[: mdp.state_count], component[mdp.state_count :]
        row_leaks = np.zeros(moves.shape[0], dtype=bool)
        row_leaks[moves.row[of_row[moves.row] != of_state[moves.col]]] = True
        stays = staying & (of_state[mdp.pair_states] == of_row[mdp.rows])
        stays &= ~row_leaks[mdp.rows]
        if np.array_equal(stays, staying):
            _, groups = np.unique(of_state, return_inverse=True)
            return groups, staying
        staying = stays


def start_matters(mdp: SparseMDP) -> bool:
    """Whether the long run depends on the start: some places to stay cannot reach each other."""
    groups, staying = end_components(mdp)
    return bool(np.ptp(groups[mdp.pair_states[staying]]))


def reached(mdp: SparseMDP, used: Bools, starts: Bools) -> Bools:
    """Mark the states that can be visited from some starts through the used pairs."""
    return np.isfinite(_distances(_graph(mdp, used), starts)[: mdp.state_count])


def route_to(mdp: SparseMDP, goal: Bools, otherwise: Ints) -> Ints:
    """Return for each state a pair that leads towards the goal states, if it has one."""
    everything = np.ones(mdp.pair_count, dtype=bool)
    to_goal = _distances(_graph(mdp, everything).T, goal)  # for each node, along reversed links
    distance = to_goal[mdp.state_count + mdp.rows]
    nearest = mdp.best_pairs(distance)
    return np.where(np.isfinite(distance[nearest]), nearest, otherwise)
