"""A small decision process in rational numbers, and the exact figures of its policies."""

from dataclasses import dataclass, replace
from functools import cached_property

from gmpy2 import mpq

from tests.referee.algebra import ONE, ZERO, solve_equations


def law(chances):
    """Return floats as the law that they stand for, which sums to exactly 1."""
    exact = [mpq(chance) for chance in chances]
    total = sum(exact)
    return [chance / total for chance in exact]


@dataclass(frozen=True, eq=False)
class Pair:
    """One action in one state.

    ``moves`` maps each next state to its chance, times any discount. A measure's figure is the sum
    of its ``amounts``; for an average, over the sum of its ``spans``, which are 1 unless given.
    """

    state: int
    action: object
    moves: dict
    amounts: dict
    spans: dict | None = None

    def span(self, measure):
        return self.spans[measure] if self.spans else ONE


@dataclass(frozen=True, eq=False)
class Process:
    """A policy maps pairs to their chances, and an occupation maps pairs to their use."""

    pairs: list
    initial: list
    is_average: bool
    objective: str

    @cached_property
    def choices(self):
        """The pairs of each state."""
        return [[p for p in self.pairs if p.state == state] for state in range(len(self.initial))]

    @cached_property
    def starts(self):
        return {state for state, chance in enumerate(self.initial) if chance}

    @cached_property
    def deterministic_occupations(self):
        """The occupation of every policy with one action in each state that it reaches."""
        return [self.occupation(dict.fromkeys(pairs, ONE)) for pairs in self._rules({})]

    def _rules(self, chosen):
        reached = self.starts.union(*(pair.moves for pair in chosen.values()))
        if not (undecided := reached - set(chosen)):
            yield chosen.values()
            return
        state = min(undecided)
        for pair in self.choices[state]:
            yield from self._rules({**chosen, state: pair})

    def ends(self, policy):
        """Whether a policy has figures at all. Only on the way to a goal may it not."""
        return True

    def occupation(self, policy):
        """Return the discounted use of each pair, or its long-run use in a unit of span."""
        moves = chain(policy)
        reach = {state: reachable(moves, {state}) for state in reachable(moves, self.starts)}
        classes = closed_classes(reach) if self.is_average else set()
        passing = sorted(set(reach).difference(*classes))
        visits = dict(zip(passing, _visits(moves, passing, self.initial), strict=True))
        if not self.is_average:
            return {p: visits[p.state] * share for p, share in policy.items() if p.state in visits}
        occupation = {}
        for states in classes:
            entering = sum(self.initial[j] for j in states) + sum(
                visits[i] * moves[i].get(j, ZERO) for i in passing for j in states
            )
            cycle = _visits_in_a_cycle(moves, sorted(states), len(self.initial))
            use = {p: cycle[p.state] * share for p, share in policy.items() if p.state in states}
            span = sum(amount * pair.span(self.objective) for pair, amount in use.items())
            occupation |= {pair: entering * amount / span for pair, amount in use.items()}
        return occupation

    def figure(self, measure, occupation, size=False):
        """Return a measure's figure, or with ``size`` what it would be if no terms cancelled."""
        terms = (pair.amounts[measure] * use for pair, use in occupation.items())
        total = sum(map(abs, terms) if size else terms, ZERO)
        if not self.is_average:
            return total
        return total / sum(pair.span(measure) * use for pair, use in occupation.items())

    def starting_at(self, state):
        initial = [mpq(state == each) for each in range(len(self.initial))]
        return replace(self, initial=initial)


def chain(policy):
    """Return a policy's chances from state to state."""
    moves = {}
    for pair, share in policy.items():
        row = moves.setdefault(pair.state, {})
        for state, chance in pair.moves.items():
            row[state] = row.get(state, ZERO) + share * chance
    return moves


def reachable(moves, starts):
    found, waiting = set(starts), list(starts)
    while waiting:
        fresh = moves.get(waiting.pop(), {}).keys() - found
        found |= fresh
        waiting += fresh
    return found


def closed_classes(reach):
    """Return the sets of states that are never left, given the states that each can reach."""
    return {frozenset(ahead) for i, ahead in reach.items() if all(i in reach[j] for j in ahead)}


def _visits(moves, states, initial):
    """Return the expected visits to each of some states, before the chain leaves them all."""
    balance = [[(i == j) - moves[i].get(j, ZERO) for i in states] for j in states]
    return solve_equations(balance, [initial[j] for j in states])


def _visits_in_a_cycle(moves, states, count):
    """Return the visits to each state of a closed class, between two visits to its first."""
    first, *others = states
    leaving = [moves[first].get(state, ZERO) for state in range(count)]
    return {first: ONE, **dict(zip(others, _visits(moves, others, leaving), strict=True))}
