"""The graph structure of a chain: closed classes, transient states and periods."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mdp_models.core.arrays import Bools, Floats


@dataclass(frozen=True)
class ChainStructure:
    """Where a chain ends up.

    Attributes:
        closed_classes: The sets of states that are never left once entered.
        periods: The period of each closed class; 1 means aperiodic.
        transient_states: All other states.
    """

    closed_classes: tuple[tuple[Hashable, ...], ...]
    periods: tuple[int, ...]
    transient_states: tuple[Hashable, ...]


def chain_structure(moves: sparse.csr_array, labels: Sequence[Hashable]) -> ChainStructure:
    """Classify the states of the chain with the given state-to-state matrix."""
    import networkx as nx

    graph = nx.from_scipy_sparse_array(moves, create_using=nx.DiGraph)
    classes = sorted(sorted(states) for states in nx.attracting_components(graph))
    recurrent = {state for states in classes for state in states}
    return ChainStructure(
        closed_classes=tuple(tuple(labels[state] for state in states) for states in classes),
        periods=tuple(_period(graph.subgraph(states)) for states in classes),
        transient_states=tuple(labels[state] for state in graph if state not in recurrent),
    )


def _period(closed_class: Any) -> int:
    """Return the gcd of a class's cycle lengths, from how far each edge skips among depths."""
    import networkx as nx

    depth = nx.single_source_shortest_path_length(closed_class, next(iter(closed_class)))
    return math.gcd(*(depth[tail] + 1 - depth[head] for tail, head in closed_class.edges))


def steps_to(moves: sparse.csr_array, targets: Bools) -> Floats:
    """Return the fewest moves from each state to a target; infinity if there is no way."""
    if not targets.any():
        return np.full(len(targets), np.inf)
    links = sparse.csr_array(moves.T > 0)
    return csgraph.dijkstra(links, indices=np.flatnonzero(targets), unweighted=True, min_only=True)


def can_reach(moves: sparse.csr_array, targets: Bools) -> Bools:
    """Mark the states from which some target can be reached, the targets included."""
    return np.isfinite(steps_to(moves, targets))
