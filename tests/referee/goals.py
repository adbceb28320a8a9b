"""Totals to a goal, over the policies that are sure to reach it, in exact arithmetic.

The flow equations describe these policies, but also flows that circle where they never enter. So
each set of states is tried as the set that the policy visits. A policy also finishes by staying for
ever on pairs that are free in every deciding measure. In a flow, that is a pair with no moves.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from gmpy2 import mpq

from tests.referee.algebra import ONE, ZERO, UnboundedError, minimise
from tests.referee.process import Pair, Process, chain, closed_classes, reachable

REST = object()
CANCELS = mpq(6, 10**14)  # docs/mdp.md: a gain under this share of its terms counts as none


@dataclass(frozen=True, eq=False)
class GoalProcess(Process):
    """A process without a discount. The pairs of a goal have no moves."""

    deciding: tuple = ()

    @classmethod
    def of(cls, process, limited):
        """Find where a process with undiscounted moves can finish, as docs/mdp.md defines it."""
        moves = chain(dict.fromkeys(process.pairs, ONE))
        accruing = {pair.state for pair in process.pairs if any(pair.amounts.values())}
        pairs = [
            x if reachable(moves, {x.state}) & accruing else replace(x, moves={})
            for x in process.pairs
        ]
        plain = cls(pairs, process.initial, False, process.objective, (process.objective, *limited))
        states = set(range(len(process.initial)))
        while (fewer := plain.can_stay(states)) != states:
            states = fewer
        nothing = dict.fromkeys(pairs[0].amounts, ZERO)
        rests = [Pair(x, REST, {}, nothing) for x in sorted(states) if plain.choices[x][0].moves]
        return replace(plain, pairs=pairs + rests)

    @cached_property
    def rests(self):
        return {pair.state: pair for pair in self.pairs if pair.action is REST}

    def is_free(self, pair):
        return pair.action is not REST and not any(pair.amounts[name] for name in self.deciding)

    def can_stay(self, states):
        """Return those of some states that have a free pair which leads only to them."""
        return states & {x.state for x in self.pairs if self.is_free(x) and set(x.moves) <= states}

    def stationary_forms(self):
        """Yield the process for each set of states in which a stationary policy can be at rest."""
        for size in range(len(self.rests) + 1):
            for states in map(set, combinations(self.rests, size)):
                goals = {x.state for x in self.pairs if not x.moves and x.action is not REST}
                if states <= self.can_stay(states | goals):
                    pairs = [x for x in self.pairs if (x.action is REST) == (x.state in states)]
                    yield replace(self, pairs=pairs)

    def at_rest(self, policy):
        """Return the closed classes, outside the goals, that a policy reaches and rests in."""
        moves = chain(policy)
        reach = {state: reachable(moves, {state}) for state in reachable(moves, self.starts)}
        return [
            states
            for states in closed_classes(reach)
            if all(x.moves and self.is_free(x) for x in policy if x.state in states)
        ]

    def settled(self, policy):
        states = set().union(*self.at_rest(policy))
        going_on = {pair: share for pair, share in policy.items() if pair.state not in states}
        return going_on | {self.rests[state]: ONE for state in states}

    def endless_total(self, policy, measure):
        """Return inf, -inf or nan if a measure accrues where a policy rests, and else None."""
        signs = set()
        for states in self.at_rest(policy):
            if any(x.amounts[measure] for x in policy if x.state in states):
                average = replace(self.starting_at(min(states)), is_average=True)
                use = Process.occupation(average, policy)
                mean = average.figure(measure, use)
                rounding = CANCELS * average.figure(measure, use, size=True)
                signs.add((mean > rounding) - (mean < -rounding))
        if not signs:
            return None
        return signs.pop() * math.inf if len(signs) == 1 else math.nan

    def occupation(self, policy):
        return super().occupation(self.settled(policy))

    def as_typed(self):
        """Return the process with its amounts read as decimals, in which 0.1 + 0.2 is 0.3."""

        def decimals(amounts):
            return {name: mpq(Fraction(repr(float(x)))) for name, x in amounts.items()}

        return replace(self, pairs=[replace(x, amounts=decimals(x.amounts)) for x in self.pairs])

    @cached_property
    def deterministic_occupations(self):
        own = replace(self, pairs=[pair for pair in self.pairs if pair.action is not REST])
        policies = (dict.fromkeys(pairs, ONE) for pairs in own._rules({}))
        return [self.occupation(policy) for policy in policies if self.ends(policy)]

    def ends(self, policy):
        moves = chain(self.settled(policy))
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
    rows = [*rows, (_costs(process, sign, ZERO), least)]
    return any(any(_visitable(form, rows)) for form in process.stationary_forms())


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
