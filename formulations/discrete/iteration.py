"""Policy iteration and value iteration, for given costs and without limits.

Policy iteration evaluates a policy exactly, switches each state to a strictly better action, and
stops when none is left. For an average it improves gains before values (Howard's multichain rule).
A large problem starts from partial evaluations, and ends there if their bounds meet.

Value iteration repeats v <- min_a (c + discount * P v). The residual per duration brackets the
optimum between its least and greatest entries (MacQueen's bounds; Odoni's for an average), and the
sweeps stop when these meet. They cannot meet where gains differ by state, and meet slowly where a
chain mixes slowly. So at sweeps 32, 64, 128, ... the greedy policy is also put to Bellman's test,
and the sweeps stop if it passes. Damped sweeps keep a periodic chain from oscillating. Where a
slightly better gain would take many sweeps to tell, the values skip ahead along the present gains.
After ``MOST_SWEEPS``, policy iteration finishes the work, and the answer says so.

Without a discount, both start from a policy that is sure to end, and switch only where that is
strictly better. So the values fall towards the best total of such policies; sweeps from zero could
settle on a cycle that never ends. A cycle that gains raises GainingCycleError.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formulations.common.certifier.bellman import BellmanTest, improve_until_stable, tested
from formulations.common.certifier.bounds import proven_bound
from formulations.common.certifier.chain import Chain, chain_of
from formulations.common.certifier.cycles import without_cycles
from formulations.common.certifier.goals import made_proper, way_to_end
from formulations.common.certifier.proof import MOST_ERROR, rounding
from formulations.common.family import Deadline
from formulations.discrete.warm_start import first_policy
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.sparse import SparseMDP

MOST_SWEEPS = 2**13  # a cap on work; a power of two, so that the last sweep is tested
_FIRST_TEST = 32  # a test solves a linear system, which costs as much as many sweeps
_BOUNDS_MEET = 1e-10  # a relative gap well inside what a proof allows, and well above rounding
_DAMPING = 0.9  # any share under 1 stops a periodic chain's oscillation; one near 1 slows it least


@dataclass(frozen=True, eq=False)
class Iterate:
    """A deterministic policy, with its Bellman test and the steps taken.

    ``has_stalled`` says that value iteration gave up, and policy iteration finished.
    """

    pairs: Ints
    test: BellmanTest
    steps: int
    deadline: Deadline
    known_chain: Chain | None = None
    has_stalled: bool = False

    @cached_property
    def chain(self) -> Chain:
        return self.known_chain or chain_of(self.test.mdp, self.test.mdp.certain(self.pairs))

    @cached_property
    def bound(self) -> float:
        """A cost that no policy beats."""
        enough = self.test.estimate - _BOUNDS_MEET * abs(self.test.estimate)
        return proven_bound(self.test, self.pairs, enough, self.deadline)


def policy_iteration(
    mdp: SparseMDP, costs: Floats, deadline: Deadline, start: Ints | None = None
) -> Iterate:
    """Return a policy that is best from every state, starting from the given pairs."""
    guess = None
    if start is None:
        pairs, guess = first_policy(mdp, costs)
    elif mdp.is_undiscounted:
        pairs = made_proper(mdp, start)
    else:
        pairs = start
    if guess is not None:
        test = BellmanTest(mdp, costs, guess)
        # Every state's value shares this error, so it must be small beside the least of them too.
        least = np.inf if mdp.is_average else np.abs(guess.values).min()
        allowed = min(_BOUNDS_MEET * abs(test.estimate), MOST_ERROR * least)
        if test.upper_bound(pairs) - test.lower_bound() <= allowed:
            return Iterate(pairs, test, 1, deadline)
    values = None if guess is None else guess.values
    pairs, chain, test, steps = improve_until_stable(mdp, costs, pairs, deadline, values)
    return Iterate(pairs, test, steps, deadline, chain)


def value_iteration(
    mdp: SparseMDP, costs: Floats, deadline: Deadline, start: Ints | None = None
) -> Iterate:
    """Return a policy that is best from every state. The sweeps take no notice of ``start``."""
    if mdp.is_undiscounted:
        return _sweep_to_goal(mdp, costs, deadline)
    values = np.zeros(mdp.state_count)
    next_test = _FIRST_TEST
    for sweep in range(1, MOST_SWEEPS + 1):
        deadline.check()
        scores, change, rates = _sweep(mdp, costs, values)
        lower_bound = rates.min() + (0 if mdp.is_average else mdp.initial @ values)
        bounds_meet = np.ptp(rates) <= _BOUNDS_MEET * abs(lower_bound)
        if bounds_meet or sweep == next_test:
            pairs = mdp.best_pairs(scores)
            guess = values + rates.mean() if mdp.common_duration else None
            chain, test = tested(mdp, costs, pairs, guess)
            found = Iterate(pairs, test, sweep, deadline, chain)
            if bounds_meet or np.array_equal(test.improved(pairs), pairs):
                return found
            if mdp.is_average:
                # Relative values need not be best, only gains: the sweeps' own may show those.
                swept = BellmanTest(mdp, costs, replace(test.valuation, values=values))
                if swept.has_best_gains(_BOUNDS_MEET):
                    return found
                values = values + swept.head_start()
            next_test *= 2
        is_damped = mdp.is_average or sweep > _FIRST_TEST
        values += change * (_DAMPING if is_damped else 1)
        if mdp.is_average:
            values -= values[0]
    return _handed_over(mdp, costs, deadline, pairs, MOST_SWEEPS)


def _sweep_to_goal(mdp: SparseMDP, costs: Floats, deadline: Deadline) -> Iterate:
    """Sweep down from the values of a proper policy, until the greedy one passes Bellman's test."""
    pairs = way_to_end(mdp)
    proper = pairs  # the latest policy that is known to be sure to end
    values = chain_of(mdp, mdp.certain(pairs)).valuation(costs).values
    next_test = _FIRST_TEST
    for sweep in range(1, MOST_SWEEPS + 1):
        deadline.check()
        scores = costs + mdp.ahead(values)
        best = mdp.best_pairs(scores)
        noise = rounding(mdp.widest_row) * (np.abs(costs[best]) + np.abs(values))
        falls = scores[best] < values - noise
        pairs = np.where(falls, best, pairs)
        values = np.where(falls, scores[best], values)
        if sweep == next_test or not falls.any():
            pairs = without_cycles(mdp, costs, proper, pairs)
            proper = pairs
            chain, test = tested(mdp, costs, pairs, values)
            improved = without_cycles(mdp, costs, pairs, test.improved(pairs))
            if np.array_equal(improved, pairs):
                return Iterate(pairs, test, sweep, deadline, chain)
            if not falls.any():
                break
            next_test *= 2
    return _handed_over(mdp, costs, deadline, pairs, sweep)


def _handed_over(
    mdp: SparseMDP, costs: Floats, deadline: Deadline, pairs: Ints, sweeps: int
) -> Iterate:
    """Let policy iteration finish from where the sweeps stalled."""
    finished = policy_iteration(mdp, costs, deadline, pairs)
    return replace(finished, steps=sweeps + finished.steps, has_stalled=True)


class _SweepResult(NamedTuple):
    scores: Floats  # for each pair; a state's best action has the least
    change: Floats  # for each state, what an undamped sweep adds to its value
    rates: Floats  # for each state, its least residual per duration


def _sweep(mdp: SparseMDP, costs: Floats, values: Floats) -> _SweepResult:
    """Apply Bellman's operator once. A residual is cost + value ahead - value here."""
    scores = mdp.ahead(values)
    scores += costs
    if mdp.common_duration:
        change = mdp.least(scores) - values
        return _SweepResult(scores, change, change / mdp.common_duration)
    residuals = scores - values[mdp.pair_states]
    pair_rates = residuals / mdp.durations
    rates = mdp.least(pair_rates)
    if mdp.is_average:
        # Pairs last for different times, so each state advances by the shortest of them.
        return _SweepResult(pair_rates, mdp.durations.min() * rates, rates)
    return _SweepResult(residuals, mdp.least(residuals), rates)


ITERATIONS = {"policy_iteration": policy_iteration, "value_iteration": value_iteration}
