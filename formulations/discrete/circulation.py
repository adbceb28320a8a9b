"""The best proper policy under limits, where the best flow circles in a place that it never enters.

Without a discount, the flow equations also hold for a *circulation* that is detached from the
start. No policy has such a flow. A flow is a policy's exactly if its own pairs lead from the start
to all of it, and the mean of several flows enters wherever any of them does. So:

1. Find the states that some policy within the limits can enter, and solve again on those alone.
   That gives the true infimum, since a little of such a policy joins any circulation to the start.
2. Do the same among the flows that are best there. If one is joined up, it is the answer. If none
   is, policies only approach the infimum, by entering ever more rarely and staying ever longer.

Whether a flow is zero cannot be told from rounded figures, so all of this is in exact fractions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formulations.common.certifier.goals import visited
from formulations.discrete.candidate import Candidate, attained, widened
from formulations.discrete.part import Part
from formulations.discrete.problem import Problem, limit_rows
from formulations.discrete.relaxation import Relaxation, relax_exactly
from formulations.discrete.stationary import NoStationaryPolicyError
from mdp_models.core import notes
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.language import say, translated
from mdp_models.core.limits import Limit
from mdp_models.core.sparse import Measure, SparseMDP


def detached(mdp: SparseMDP, occupation: Floats) -> Bools:
    """Mark the pairs with a flow that does not come from the start."""
    used = occupation > 0
    return used & ~visited(mdp, used)[mdp.pair_states]


def best_joined(problem: Problem) -> Candidate | None:
    """Return the best policy, or None if none meets the limits. Raise if there is no best."""
    entered = _entered(problem, allowed=np.ones(problem.mdp.pair_count, dtype=bool))
    if entered is None:
        return None
    part, _ = entered
    smaller = part.narrowed(problem)
    if (relaxed := relax_exactly(smaller, None)) is None:
        return None
    found = attained(smaller, relaxed)
    if not found.proof.is_optimal and detached(smaller.mdp, relaxed.occupation).any():
        found = attained(smaller, replace(relaxed, occupation=_joined_optimum(smaller, relaxed)))
    if not found.proof.keeps_limits:
        raise found.proof.unverified()
    return replace(widened(found, part, problem), fallbacks=(notes.SEARCHED_FOR_A_WAY_IN,))


def not_attained(mdp: SparseMDP, relaxed: Relaxation) -> NoStationaryPolicyError:
    """Build the error for an optimum that rests on a detached circulation."""
    state = mdp.pair_states[detached(mdp, relaxed.occupation).argmax()]
    return NoStationaryPolicyError(
        say(
            "no stationary policy was found that attains the best {objective}, {level:,.6g}: "
            "it is approached only by entering the cycle at state {state!r} ever more rarely, "
            "and staying there ever longer. Use a discount_factor below 1, or "
            "policy='deterministic'",
            objective=translated(mdp.objective),
            level=mdp.sign * relaxed.bound,
            state=mdp.state_labels[state],
        )
    )


def _joined_optimum(problem: Problem, best: Relaxation) -> Floats:
    """Return an optimal flow that some policy produces from the start, or raise if there is none.

    By complementary slackness, a flow is optimal exactly when it uses only pairs of zero reduced
    cost (the ties), and meets with equality each limit that has a price.
    """
    # Adding a limit's opposite side makes it hold with equality.
    opposite_rows = [
        replace(row, weights=-row.weights, bound=-row.bound)
        for row, price in zip(problem.rows, best.prices, strict=True)
        if price > 0
    ]
    entered = _entered(replace(problem, rows=(*problem.rows, *opposite_rows)), best.ties())
    if entered is None:
        raise not_attained(problem.mdp, best)
    part, flow = entered
    occupation = np.zeros(problem.mdp.pair_count)
    occupation[part.kept] = flow
    return occupation


def _entered(problem: Problem, allowed: Bools) -> tuple[Part, Floats] | None:
    """Return the part that policies within the limits can enter, and a flow that enters it all."""
    while part := Part.among(problem.mdp, allowed):
        smaller = part.narrowed(problem)
        if (flow := _widest_flow(smaller)) is None:
            return None
        is_entered = visited(smaller.mdp, flow > 0)
        if is_entered.all():
            return part, flow
        allowed = part.kept.copy()
        allowed[part.kept] = is_entered[smaller.mdp.pair_states]
    return None


def _widest_flow(problem: Problem) -> Floats | None:
    """Return a flow within the limits that enters every state that any such flow enters."""
    mdp = problem.mdp
    any_flow = _most_through(problem, np.zeros(mdp.pair_count, dtype=bool))
    if any_flow is None:
        return None
    flows = [any_flow]
    while True:
        mean = np.mean(flows, axis=0)
        is_entered = visited(mdp, mean > 0)
        leads_to_new_state = mdp.ahead((~is_entered).astype(float)) > 0
        ways_on = is_entered[mdp.pair_states] & leads_to_new_state
        further = _most_through(problem, ways_on) if ways_on.any() else None
        if further is None or not further[ways_on].any():
            return mean
        flows.append(further)


def _most_through(problem: Problem, pairs: Bools) -> Floats | None:
    """Return the flow within the limits that uses some pairs most, up to once in all."""
    use = Measure(pairs.astype(float))
    mdp = replace(problem.mdp, measures={"use": use}, objective="use", maximize=True)
    rows = (*problem.rows, *limit_rows(mdp, [Limit("use", at_most=1)]))
    relaxed = relax_exactly(replace(problem, mdp=mdp, rows=rows), None)
    return relaxed.occupation if relaxed else None
