"""The condition of the subsystems as a Markov chain, aggregated or exact, for one critical grade.

Grade D is the last before the critical grade k*, and G is all better grades. After repairs, one
subsystem's stationary law is omega(k), proportional to 1 / nu(k) for k < k*.

Throughout, ``steps`` holds nu(k), the chance of dropping a grade, for the grades from 1 to D.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from mdp_models.core import counts
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.language import term


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions that a period can start in. Arrays are by [condition], but for ``moves``.

    Attributes:
        columns: What tells the conditions apart, by name.
        in_d: The number of subsystems in grade D.
        due: The number due for repair.
        repaired: Each condition's row of ``moves``.
        moves: The chances by [condition after repairs][next condition].
        stationary: The long-run law of the condition.
    """

    columns: dict[str, Ints]
    in_d: Ints
    due: Ints
    repaired: Ints
    moves: sparse.csr_array
    stationary: Floats


def step_chances(steps: Floats, subsystems: int, in_d: Ints) -> tuple[Floats, Floats]:
    """Return the chances that a subsystem enters D (lambda), and that one leaves it (mu)."""
    has_g = len(steps) > 1
    chance_of_leaving_g = 1 / _mean_stay_in_g(steps) if has_g else 0.0
    in_g = (subsystems - in_d).astype(float)
    return in_g * chance_of_leaving_g, in_d * steps[-1]


def busiest_period(steps: Floats, subsystems: int) -> tuple[float, int]:
    """Return the most that lambda + mu can be, and the number in D then.

    The sum is linear in that number, so it is greatest with none in D or with all.
    """
    ends = np.array([0, subsystems])
    entering, leaving = step_chances(steps, subsystems, ends)
    totals = entering + leaving
    return float(totals.max()), int(ends[totals.argmax()])


def aggregated(steps: Floats, subsystems: int) -> Conditions:
    """Track the number in D, and whether one is due; at most one subsystem changes a period.

    Condition 2n has n subsystems in D and none due. Condition 2n + 1 has one due as well.
    """
    if len(steps) == 1:
        return _aggregated_without_g(steps[0], subsystems)
    in_d, due = np.divmod(np.arange(2 * subsystems + 1), 2)

    # After repairs a condition is just n. Then one leaves D and is due, none moves, or one enters.
    levels = np.arange(subsystems + 1)
    entering, leaving = step_chances(steps, subsystems, levels)
    unchanged = (1 - entering - leaving).clip(0)
    chances = np.column_stack([leaving, unchanged, entering])  # by [n][move], as are the targets
    targets = np.column_stack([2 * (levels - 1) + 1, 2 * levels, 2 * (levels + 1)])
    is_possible = chances > 0
    rows, _ = np.nonzero(is_possible)
    entries = chances[is_possible], (rows, targets[is_possible])
    moves = sparse.csr_array(entries, shape=(len(levels), len(in_d)))

    in_g_and_d = np.column_stack([subsystems - levels, levels])
    mean_stays = np.array([_mean_stay_in_g(steps), 1 / steps[-1]])
    stationary = _multinomial(in_g_and_d, mean_stays) @ moves
    return Conditions(
        _columns(in_d, due), in_d, due, repaired=in_d, moves=moves, stationary=stationary
    )


def _aggregated_without_g(step: float, subsystems: int) -> Conditions:
    """D is the best grade, so after repairs all are in D. Then one is due, or none is."""
    in_d = np.array([subsystems - 1, subsystems])
    due = np.array([1, 0])
    leaving = min(subsystems * step, 1)
    stationary = np.array([leaving, 1 - leaving], dtype=float)
    return Conditions(
        _columns(in_d, due),
        in_d,
        due,
        repaired=np.array([0, 0]),
        moves=sparse.csr_array(stationary[None]),
        stationary=stationary,
    )


def exact(steps: Floats, subsystems: int) -> Conditions:
    """Track the number in every grade up to the critical one; any number may change."""
    vectors = counts.count_vectors(subsystems, len(steps) + 1)  # by [condition][grade]
    due = vectors[:, -1]
    mended = vectors[:, :-1].copy()
    mended[:, 0] += due

    after_repairs = counts.count_vectors(subsystems, len(steps))
    with_none_due = np.pad(after_repairs, ((0, 0), (0, 1)))
    moves_of_one = np.diag(np.append(1 - steps, 1)) + np.diag(steps, 1)
    moves = counts.next_counts(with_none_due, moves_of_one)
    names = [f"grade {grade}" for grade in range(1, len(steps) + 2)]  # not translated
    return Conditions(
        columns=dict(zip(names, vectors.T, strict=True)),
        in_d=vectors[:, -2],
        due=due,
        repaired=counts.rank(mended),
        moves=moves,
        stationary=_multinomial(after_repairs, 1 / steps) @ moves,
    )


def _columns(in_d: Ints, due: Ints) -> dict[str, Ints]:
    return {term("in D"): in_d, term("due"): due}


def _mean_stay_in_g(steps: Floats) -> float:
    return (1 / steps[:-1]).sum()


def _multinomial(vectors: Ints, weights: Floats) -> Floats:
    """Return the chance of each vector of counts, if each subsystem falls by these weights."""
    shares = weights / weights.sum()
    # The factorial of the total is the same for all, so it goes when the chances are normalised.
    logs = (xlogy(vectors, shares) - gammaln(vectors + 1)).sum(axis=1)
    chances = np.exp(logs - logs.max())
    return chances / chances.sum()
