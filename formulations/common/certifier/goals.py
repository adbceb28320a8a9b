"""Which policies are sure to end, where there is no discount. Only the graph decides.

A total to a goal is taken over the *proper* policies: those that end with probability 1. A pair
ends the process if its discount is below 1, however slightly, and a chance counts however small.
"""

import numpy as np

from formulations.common.certifier.graph import closed_classes, end_components, reached
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.structure import can_reach, steps_to


def _links(mdp: SparseMDP, used: Bools) -> np.ndarray:
    """Weigh the used pairs that go on by 1, and all others by 0."""
    return (used & (mdp.durations < 1)).astype(float)


def _ends_at_once(mdp: SparseMDP, used: Bools) -> Bools:
    """Mark the states in which a used pair has some chance of ending the process."""
    return mdp.has_any(used & (mdp.durations > 0))


def can_end(mdp: SparseMDP, used: Bools) -> Bools:
    """Mark the states from which the used pairs have some chance of ending."""
    return can_reach(mdp.moves(_links(mdp, used)), _ends_at_once(mdp, used))


def may_not_end(mdp: SparseMDP, used: Bools) -> Bools:
    """Mark the states from which a policy that uses these pairs may go on for ever."""
    moves = mdp.moves(_links(mdp, used))
    never_ends = ~can_reach(moves, _ends_at_once(mdp, used))
    return can_reach(moves, never_ends)


def visited(mdp: SparseMDP, used: Bools) -> Bools:
    """Mark the states that the used pairs can visit from the start, before the end."""
    return reached(mdp, used & (mdp.durations < 1), mdp.initial > 0)


def endless_classes(mdp: SparseMDP, used: Bools) -> Ints:
    """Number the closed classes in which a policy never ends. Other states get -1."""
    classes = closed_classes(mdp.moves(_links(mdp, used)))
    classes_that_end = classes[_ends_at_once(mdp, used)]
    return np.where(np.isin(classes, classes_that_end), -1, classes)


def circling_pairs(mdp: SparseMDP, allowed: Bools) -> Bools:
    """Mark the allowed pairs that a policy can use again and again without ever ending."""
    return end_components(mdp, allowed & (mdp.durations == 0))[1]


def safe_pairs(mdp: SparseMDP, allowed: Bools) -> Bools:
    """Mark the allowed pairs after which some policy is still sure to end."""
    while True:
        is_lost = ~can_end(mdp, allowed)
        may_get_lost = mdp.ahead(is_lost.astype(float)) != 0
        safe = allowed & ~is_lost[mdp.pair_states] & ~may_get_lost
        if np.array_equal(safe, allowed):
            return safe
        allowed = safe


def way_to_end(mdp: SparseMDP, safe: Bools | None = None) -> Ints:
    """Return a proper policy: in each state, the safe pair likeliest to move nearer to the end."""
    safe = np.ones(mdp.pair_count, dtype=bool) if safe is None else safe
    steps = steps_to(mdp.moves(_links(mdp, safe)), _ends_at_once(mdp, safe))
    moves = mdp.transitions[mdp.rows].tocoo()
    is_nearer = steps[moves.col] < steps[mdp.pair_states[moves.row]]
    chances_nearer = np.bincount(moves.row, np.where(is_nearer, moves.data, 0), mdp.pair_count)
    progress = chances_nearer + mdp.durations  # a duration is the chance of ending at once
    return mdp.best_pairs(np.where(safe, -progress, np.inf))


def made_proper(mdp: SparseMDP, pairs: Ints) -> Ints:
    """Send the states from which a policy cannot end on their way to the end."""
    is_fine = can_end(mdp, mdp.certain(pairs) > 0)
    return pairs if is_fine.all() else np.where(is_fine, pairs, way_to_end(mdp))


def endless_states(mdp: SparseMDP, probabilities: Floats) -> Bools:
    """Mark the states where a policy has no total, and refuse it if it may start in one."""
    used = probabilities > 0
    is_endless = may_not_end(mdp, used)
    if mdp.initial[is_endless].any():
        stuck = visited(mdp, used) & (endless_classes(mdp, used) >= 0)
        raise ModelError(
            say(
                "the total {objective} to a goal is unbounded or undefined: this policy can reach "
                "state {state!r}, from which it never reaches an end or a goal. Change its "
                "actions from there on, or use a discount_factor below 1",
                objective=mdp.objective,
                state=mdp.state_labels[int(stuck.argmax())],
            )
        )
    return is_endless


def no_sure_end(mdp: SparseMDP) -> ModelError:
    """Build the error for a problem in which every policy may go on for ever."""
    everything = np.ones(mdp.pair_count, dtype=bool)
    stuck = visited(mdp, everything) & (endless_classes(mdp, everything) >= 0)
    return ModelError(
        say(
            "the total {objective} to a goal is unbounded or undefined: no policy is sure to "
            "reach a goal, and from state {state!r} none can. A goal is where a policy can "
            "stay for ever and add nothing to the objective or to a limited measure: give that "
            "state a way to one, or use a discount_factor below 1",
            objective=mdp.objective,
            state=mdp.state_labels[int(stuck.argmax())],
        )
    )
