"""Totals to a goal, over the policies that are sure to reach it, in exact arithmetic.

The flow equations describe these policies, but also flows that circle where they never enter. So
each set of states is tried as the set that the policy visits.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from gmpy2 import mpq

from tests.referee.algebra import ONE, ZERO, UnboundedError, minimise
from tests.referee.process import Process, chain, reachable


class GoalProcess(Process):
    """A process without a discount. The pairs of a goal have no moves."""

    @classmethod
    def of(cls, process, sign):
        """Find the goals of a process whose moves are undiscounted, as docs/mdp.md defines them."""
        pairs = []
        for state, choices in enumerate(process.choices):
            free = [pair for pair in choices if not any(pair.amounts.values())]
            stays = all(set(pair.moves) == {state} for pair in choices)
            gains = any(sign * pair.amounts[process.objective] < 0 for pair in choices)
            pairs += free if free and stays and not gains else choices
        moves = chain(dict.fromkeys(pairs, ONE))
        accruing = {pair.state for pair in pairs if any(pair.amounts.values())}
        pairs = [
            x if reachable(moves, {x.state}) & accruing else replace(x, moves={}) for x in pairs
        ]
        return cls(pairs, process.initial, False, process.objective)

    def as_typed(self):
        """Return the process with its amounts read as decimals, in which 0.1 + 0.2 is 0.3."""

        def decimals(amounts):
            return {name: mpq(Fraction(repr(float(x)))) for name, x in amounts.items()}

        return replace(self, pairs=[replace(x, amounts=decimals(x.amounts)) for x in self.pairs])

    @cached_property
    def deterministic_occupations(self):
        policies = (dict.fromkeys(pairs, ONE) for pairs in self._rules({}))
        return [self.occupation(policy) for policy in policies if self.ends(policy)]

    def ends(self, policy):
        moves = chain(policy)
        goals = {state for state, row in moves.items() if not row}
        return all(reachable(moves, {state}) & goals for state in reachable(moves, self.starts))


def best_flow(process, sign, rows, tilt=ZERO):
    """Return a flow whose cost is the infimum over policies within the rows, or None.

    Raise UnboundedError if there is no infimum. Each cost is raised by ``tilt`` of its size.
    """
    costs = _costs(process, sign, tilt)
    flows = [_least(process, pairs, costs, rows) for pairs in _visitable(process, rows)]
    return min(flows, key=lambda x: sum(costs[pair] * use for pair, use in x.items()), default=None)


def is_unbounded(process, sign, rows, tilt):
    try:
        best_flow(process, sign, rows, tilt)
    except UnboundedError:
        return True
    return False


def is_attained(process, sign, rows):
    """Say whether some policy within the rows has the cost of the best flow."""
    if (best := best_flow(process, sign, rows)) is None:
        return False
    least = sign * process.figure(process.objective, best)
    return any(_visitable(process, [*rows, (_costs(process, sign, ZERO), least)]))


def _costs(process, sign, tilt):
    amounts = {pair: pair.amounts[process.objective] for pair in process.pairs}
    return {pair: sign * amount + tilt * abs(amount) for pair, amount in amounts.items()}


def _visitable(process, rows):
    """Yield the pairs inside each largest set of states that a policy within the rows visits."""
    everywhere = reachable(chain(dict.fromkeys(process.pairs, ONE)), process.starts)
    others, found = sorted(everywhere - process.starts), []
    for size in range(len(others), -1, -1):
        for more in combinations(others, size):
            states = process.starts.union(more)
            if any(states <= each for each in found):
                continue
            pairs = [x for x in process.pairs if x.state in states and set(x.moves) <= states]
            usable = _usable(process, pairs, rows)
            if usable and reachable(chain(dict.fromkeys(usable, ONE)), process.starts) == states:
                found.append(states)
                yield pairs


def _usable(process, pairs, rows):
    """Return the pairs that some flow uses. The mean of those flows uses them all."""
    if (first := _least(process, pairs, dict.fromkeys(pairs, ZERO), rows)) is None:
        return set()
    usable = set(first)
    while True:
        untried = {pair: mpq(pair not in usable) for pair in pairs}
        wanted = {pair: -weight for pair, weight in untried.items()}
        flow = _least(process, pairs, wanted, [*rows, (untried, ONE)])
        if flow.keys() <= usable:
            return usable
        usable |= flow.keys()


def _least(process, pairs, costs, rows):
    """Return the cheapest flow over some pairs, or None if there is none."""
    balance = [
        ([(pair.state == state) - pair.moves.get(state, ZERO) for pair in pairs], start)
        for state, start in enumerate(process.initial)
    ]
    limits = [([weights[pair] for pair in pairs], bound) for weights, bound in rows]
    found = minimise([costs[pair] for pair in pairs], balance, limits)
    return found and {pair: use for pair, use in zip(pairs, found[1], strict=True) if use}
