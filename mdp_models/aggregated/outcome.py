"""A solved aggregated model, in numbers: where it is kept, and for how long."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mdp_models.aggregated.lowering import Operation
from mdp_models.core.arrays import Ints
from mdp_models.core.outcome import Outcome

# What is decided in a cell. It is mixed if the policy draws lots, or if the conditions of the exact
# model that fall in the cell differ. It is absent if no condition falls there.
KEEP, CONVERT, MIXED, ABSENT = range(4)
# An added chance of ending at each step: about the least that keeps a few digits beside 1.
_LEAK = 1e-13
# A life that the leak shortens by more than this share counts as endless. That takes about a
# billion steps.
_MOST_SHORTENING = 1e-4


def economic_life(outcome: Outcome) -> float:
    """Return the expected steps until conversion; infinity if it may never come.

    The life from each state after repairs solves  life = 1 + moves @ (chance of keeping * life).
    A tiny leak keeps that solvable if the system is kept for ever, and how much the leak shortens
    the answer shows whether that is so.
    """
    mdp = outcome.option.mdp
    chances_of_keeping = outcome.probabilities[::2]
    rows_if_kept = mdp.rows[::2]
    row_count = mdp.transitions.shape[0]
    # By [state][state after repairs]. The latter are fewer, and leave out states that convert.
    entries = chances_of_keeping, (np.arange(mdp.state_count), rows_if_kept)
    going_on = sparse.csr_array(entries, shape=(mdp.state_count, row_count))
    going_on.eliminate_zeros()

    system = (1 + _LEAK) * sparse.eye_array(row_count) - mdp.transitions @ going_on
    factors = splu(system.tocsc())
    start = mdp.initial @ going_on
    lives = factors.solve(np.ones(row_count))
    life = float(start @ lives)
    shortening = _LEAK * (start @ factors.solve(lives))  # to first order
    return life if shortening <= _MOST_SHORTENING * life else math.inf


def decision_cells(operation: Operation, outcome: Outcome) -> Ints:
    """Return the decision as [economy][repair due or not][number in D]."""
    conditions = operation.conditions
    convert = operation.chances_of_converting(outcome.probabilities)
    economies = np.arange(len(convert))
    shape = len(economies), 2, conditions.in_d.max() + 1
    cell_of_state = economies[:, None], np.minimum(conditions.due, 1), conditions.in_d

    # The least and the greatest chance of converting, among the states that fall in each cell.
    least = np.full(shape, np.inf)
    most = np.full(shape, -np.inf)
    np.minimum.at(least, cell_of_state, convert)
    np.maximum.at(most, cell_of_state, convert)
    return np.select([most < 0, most == 0, least == 1], [ABSENT, KEEP, CONVERT], default=MIXED)
