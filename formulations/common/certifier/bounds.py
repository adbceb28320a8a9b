"""A cost that no policy can beat, with the rounding of its own arithmetic allowed for.

Bellman's test alone charges every policy with the worst rounding anywhere. That is too coarse where
values differ hugely, as beside a prohibitive cost, or where the gains differ by state. Two sharper
bounds follow, and each is valid whatever the quality of the values behind it.

Without a discount, a cycle at no cost leaves no room for any allowance. Values that are exactly
level over each such end component need none.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from formulations.common.certifier.bellman import BellmanTest, improve_until_stable, least_rate
from formulations.common.certifier.chain import Valuation
from formulations.common.certifier.graph import end_components
from formulations.common.certifier.proof import PrecisionError, rounding
from formulations.common.family import Deadline
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import Measure, SparseMDP

# The second pass rounds its own sums, which are as small as the first pass's errors. This share
# of the largest error covers that many times over, and costs the bound next to nothing.
_MARGIN = 1e-10


def proven_bound(test: BellmanTest, pairs: Ints, enough: float, deadline: Deadline) -> float:
    """Return a lower bound for the test's costs, and stop sharpening it once it is ``enough``."""
    bound = test.lower_bound()
    if bound < enough:
        bound = max(bound, least_rate(test.costs, test.mdp.durations))
    if not bound < enough:
        return bound
    with suppress(PrecisionError):  # then the best bound so far stands
        if test.mdp.is_undiscounted:
            return max(bound, _to_goal(test, pairs, deadline))
        base, second = _second_pass(test, pairs, deadline)
        bound = max(bound, base + least_rate(_least_additions(second), test.mdp.durations))
        if bound < enough and test.mdp.is_average:
            bound = max(bound, _by_end_components(second, deadline))
    return bound


def _least_additions(test: BellmanTest) -> Floats:
    """Return the least that each pair can add to the values, whatever the rounding."""
    mdp = test.mdp
    amounts = test.reduced - test.errors()
    if test.valuation.gains is not None:
        amounts += mdp.durations * test.valuation.gains[mdp.pair_states]
    return amounts


def _second_pass(test: BellmanTest, pairs: Ints, deadline: Deadline) -> tuple[float, BellmanTest]:
    """Solve the problem again with the reduced costs, less their errors, as its costs.

    This is iterative refinement: each pair's error is charged only as often as the pair is used.
    Return what the two valuations come to, and the test of the second.
    """
    mdp, errors = test.mdp, test.errors()
    costs = _least_additions(test)
    # Aiming a little lower leaves room for the second pass's own rounding.
    aim = costs - errors - _MARGIN * errors.max()
    valuation = improve_until_stable(mdp, aim, pairs, deadline).test.valuation
    second = BellmanTest(mdp, costs, valuation)
    if mdp.is_average:
        return 0.0, second
    size = mdp.initial @ np.abs(test.valuation.values)
    return test.estimate + second.estimate - rounding(mdp.widest_row) * size, second


def _to_goal(test: BellmanTest, pairs: Ints, deadline: Deadline) -> float:
    """Make the second pass with level values on free cycles, whose reduced costs are then 0."""
    mdp = test.mdp
    groups, is_free = end_components(mdp, (test.costs == 0) & (mdp.durations == 0))

    def levelled(costs: Floats, valuation: Valuation) -> tuple[BellmanTest, Floats, Floats]:
        """Return the test, the least that each reduced cost can be, and its error."""
        levels = np.full(groups.max() + 1, np.inf)
        np.minimum.at(levels, groups, valuation.values)
        level = BellmanTest(mdp, costs, Valuation(levels[groups]))
        errors = level.errors()
        return level, np.where(is_free, 0, level.reduced - errors), errors

    first, costs, errors = levelled(test.costs, test.valuation)
    aim = np.where(is_free, 0, costs - errors - _MARGIN * errors.max())
    refined = improve_until_stable(mdp, aim, pairs, deadline).test.valuation
    second, amounts, _ = levelled(costs, refined)
    size = mdp.initial @ (np.abs(first.valuation.values) + np.abs(second.valuation.values))
    base = first.estimate + second.estimate - rounding(mdp.widest_row) * size
    return base + least_rate(amounts, mdp.durations)


def _by_end_components(test: BellmanTest, deadline: Deadline) -> float:
    """Bound each end component's average, and then the best choice of where to end."""
    groups, staying = end_components(test.mdp)
    rates = _least_additions(test) / test.mdp.durations
    floors = np.full(groups.max() + 1, np.inf)  # no policy that stays in a group averages less
    np.minimum.at(floors, groups[test.mdp.pair_states[staying]], rates[staying])
    routes = _routes(test.mdp, groups, np.flatnonzero(~staying), floors)
    best = improve_until_stable(routes, routes.costs, routes.first_pairs, deadline)
    return proven_bound(best.test, best.pairs, np.inf, deadline)


def _routes(mdp: SparseMDP, groups: Ints, leaving: Ints, floors: Floats) -> SparseMDP:
    """Return the problem of moving freely between groups, and stopping in one at its floor.

    Its states are the groups. Its pairs are the ``leaving`` pairs, which cost nothing and go on,
    and one for each group that can be stayed in, which costs the floor and ends.
    """
    group_count = len(floors)
    origins = groups[mdp.pair_states[leaving]]
    moves = mdp.transitions[mdp.rows[leaving]].tocoo()
    destinations = groups[moves.col]
    # Staying put for a while costs nothing, so only where a pair leads in the end matters.
    chances = np.where(destinations != origins[moves.row], moves.data, 0)
    chances /= np.bincount(moves.row, chances)[moves.row]

    stops = np.flatnonzero(np.isfinite(floors))
    states = np.append(origins, stops)
    costs = np.append(np.zeros(len(leaving)), floors[stops])
    goes_on = np.arange(len(states)) < len(leaving)
    shape = len(states), group_count
    transitions = sparse.csr_array((chances, (moves.row, destinations)), shape=shape)
    order = np.argsort(states, kind="stable")  # a sparse MDP lists its pairs state by state
    return SparseMDP(
        pair_states=states[order],
        pair_actions=order,
        transitions=transitions[order],
        discount=goes_on[order].astype(float),
        initial=np.bincount(groups, mdp.initial).astype(float),
        measures={"floor": Measure(costs[order])},
        objective="floor",
        state_labels=range(group_count),
        action_labels=range(len(states)),
    )
