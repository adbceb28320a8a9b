"""State elimination without subtraction (Grassmann, Taksar and Heyman).

A state's chance of moving is summed from its moves and its exit, and never found as 1 less its
chance of staying. Every step then adds, multiplies or divides numbers that are not negative. So
each entry of the result has a small relative error, however slowly the chain mixes (O'Cinneide,
"Entrywise perturbation theory and error analysis for Markov chains").
"""

import numpy as np

from formulations.common.certifier.proof import PrecisionError
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say

_ONE_BY_ONE = 32  # states; with fewer, halving again costs more calls than its products save


def expected_visits(moves: Floats, exits: Floats) -> Floats:
    """Return the visits to each state from each state before an exit. The diagonal is ignored."""
    with np.errstate(all="ignore"):
        visits = _by_halves(moves, exits)
    if not np.isfinite(visits).all():
        raise overflow()
    return visits


def overflow() -> PrecisionError:
    """Build the error for equations that floats cannot hold."""
    return PrecisionError(
        say(
            "a policy's equations overflow or are singular to machine precision: look for "
            "vanishingly small probabilities, or costs near 1e308"
        )
    )


def _by_halves(moves: Floats, exits: Floats) -> Floats:
    """Eliminate the first half of the states, so that most of the work is in matrix products."""
    if len(exits) <= _ONE_BY_ONE:
        return _one_by_one(moves, exits)
    half = len(exits) // 2
    first, rest = slice(half), slice(half, None)
    # Visits within the first half, until an exit or a move to the rest.
    within_first = _by_halves(moves[first, first], exits[first] + moves[first, rest].sum(axis=1))
    crossings = within_first @ moves[first, rest]  # where the rest is then entered
    detours = moves[rest, first] @ within_first  # visits to the first half on one trip from it
    # The rest as a chain of its own, in which a trip through the first half is one move.
    rest_moves = moves[rest, rest] + moves[rest, first] @ crossings
    rest_exits = exits[rest] + detours @ exits[first]
    rest_to_rest = _by_halves(rest_moves, rest_exits)
    rest_to_first = rest_to_rest @ detours
    first_to_first = within_first + crossings @ rest_to_first
    first_to_rest = crossings @ rest_to_rest
    return np.block([[first_to_first, first_to_rest], [rest_to_first, rest_to_rest]])


def _one_by_one(moves: Floats, exits: Floats) -> Floats:
    """Run Gauss-Jordan elimination on [moves | exits | I], whose last block becomes the visits."""
    count = len(exits)
    table = np.hstack([moves, exits[:, None], np.eye(count)])
    for state, row in enumerate(table):
        row[state] = 0
        chance_of_leaving = row[: count + 1].sum()
        row /= chance_of_leaving
        table += table[:, state, None] * row  # whoever moved to this state now moves on from it
        table[:, state] = 0
    return table[:, count + 1 :]
