"""Looks for a stationary policy with the best long-run average under limits.

The best mixture of policies may send some assets out of a closed class and keep others in it for
ever, which no stationary policy can do. One of three things must then change: the way out is not
used, the class is broken up, or the way out becomes part of a larger class. The search tries each.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formulations.common.certifier.chain import chain_of
from formulations.common.certifier.figures import checked_chain
from formulations.common.certifier.graph import closed_classes
from formulations.common.certifier.proof import MOST_GAP
from formulations.discrete.candidate import Candidate, attained, shares
from formulations.discrete.problem import Problem
from formulations.discrete.relaxation import Relaxation, relax
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say, translated

_MOST_BRANCHES = 200  # a cap on work: each branch solves several relaxations
# Shares of a blend for the policy that joins classes. A large one is evaluated more precisely, and
# a small one leaves more room under the limits.
_LINK_WEIGHTS = (1e-1, 1e-3, 1e-6)


class NoStationaryPolicyError(SolverError):
    """The optimum needs a policy that remembers."""


def search(problem: Problem, best: Relaxation) -> Candidate | None:
    """Return a stationary policy that attains the relaxation, if one is found."""
    mdp = problem.mdp
    proof = problem.proof(best.occupation, best.bound)
    most_cost = proof.cost + MOST_GAP * proof.size
    waiting = [np.ones(mdp.pair_count, dtype=bool)]
    seen: set[bytes] = set()
    while waiting and len(seen) < _MOST_BRANCHES:
        allowed = waiting.pop(0)
        if allowed.tobytes() in seen or not mdp.has_any(allowed).all():
            continue
        seen.add(allowed.tobytes())
        branch = problem.restricted(allowed)
        relaxed = best if allowed.all() else relax(branch, "policy_iteration")
        if relaxed is None or relaxed.bound > most_cost:
            continue
        for variant in _variants(branch, relaxed):
            found = attained(branch, replace(variant, bound=best.bound))
            if found.proof.is_optimal:
                probabilities = np.zeros(mdp.pair_count)
                probabilities[allowed] = found.chain.probabilities
                chain = checked_chain(mdp, probabilities)
                return Candidate(problem, chain, best.bound, best.prices, fallbacks=best.fallbacks)
        for pair in np.flatnonzero(allowed)[_in_conflict(branch, relaxed)]:
            waiting.append(allowed & (np.arange(mdp.pair_count) != pair))
    return None


def needs_memory(problem: Problem, relaxed: Relaxation) -> NoStationaryPolicyError | None:
    """Return the error to raise, if the relaxation does share its time among closed classes."""
    mdp = problem.mdp
    numbers, first_states = np.unique(_classes(problem, relaxed), return_index=True)
    named = [mdp.state_labels[state] for state in np.sort(first_states[numbers >= 0])]
    if len(named) < 2:
        return None
    return NoStationaryPolicyError(
        say(
            "no stationary policy was found that attains the best {objective}, {level:,.6g}: "
            "it shares time among separate closed classes (such as those of states {state!r} "
            "and {other_state!r}), which takes a policy that remembers. Use a discount_factor, "
            "or policy='deterministic'",
            objective=translated(mdp.objective),
            level=mdp.sign * relaxed.bound,
            state=named[0],
            other_state=named[1],
        )
    )


def _classes(problem: Problem, relaxed: Relaxation) -> Ints:
    """Number the closed classes that the occupation uses; other states get -1."""
    mdp = problem.mdp
    moves = mdp.moves(shares(mdp, relaxed.occupation, mdp.certain(relaxed.pairs)))
    return np.where(mdp.by_state(relaxed.occupation) > 0, closed_classes(moves), -1)


def _in_conflict(problem: Problem, relaxed: Relaxation) -> Bools:
    """Mark the busiest way out of a closed class, and the pairs that make up that class."""
    mdp = problem.mdp
    state_classes = _classes(problem, relaxed)
    pair_classes = state_classes[mdp.pair_states]
    moves = mdp.transitions[mdp.rows].tocoo()  # from a pair (row) to a next state (column)
    changes_class = state_classes[moves.col] != pair_classes[moves.row]
    can_leave = np.bincount(moves.row, changes_class, mdp.pair_count) > 0
    outflow = np.where(can_leave & (pair_classes >= 0), relaxed.passage, 0.0)
    way_out = int(outflow.argmax())
    marked = (pair_classes == pair_classes[way_out]) & (relaxed.occupation > 0)
    marked[way_out] = True
    return marked & outflow.any()


def _variants(problem: Problem, relaxed: Relaxation) -> Iterator[Relaxation]:
    """Yield the relaxation; then blends of it with a policy that joins classes at no extra cost."""
    yield relaxed
    mdp = problem.mdp
    tied = relaxed.ties() | (mdp.certain(relaxed.pairs) > 0)
    # The link picks evenly among the pairs that are best at the prices.
    link = chain_of(mdp, tied / mdp.by_state(tied.astype(float))[mdp.pair_states])
    for weight in _LINK_WEIGHTS:
        # The rest of the blend must fit in what the link leaves of each limit.
        spent = (weight * float(row.weights @ link.occupation) for row in problem.rows)
        rows = tuple(
            replace(row, bound=(row.bound - used) / (1 - weight))
            for row, used in zip(problem.rows, spent, strict=True)
        )
        if rest := relax(replace(problem, rows=rows), "policy_iteration", relaxed.pairs):
            yield replace(
                relaxed,
                occupation=(1 - weight) * rest.occupation + weight * link.occupation,
                passage=(1 - weight) * rest.passage + weight * link.passage,
            )
