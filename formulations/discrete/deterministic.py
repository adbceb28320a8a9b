"""The best policy with one action in each state, under limits.

The proof is our own branch and bound: where the best mixture of policies disagrees in a state, one
branch fixes an action there and the other forbids it. Each branch has a certified Lagrangian bound.

The LP method first solves a MILP. HiGHS has called dearer solutions optimal, and its tolerances let
occupation leak past the chosen actions, so its policy only starts the search.

Without a discount, a mixture may also hold a cycle that is never left. Every deterministic policy
that ends must break it somewhere, so the search branches on its actions too.
"""

import heapq
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations.common import progress
from formulations.common.certifier.goals import may_not_end
from formulations.common.certifier.graph import route_to
from formulations.common.certifier.proof import MOST_GAP
from formulations.discrete.candidate import Candidate
from formulations.discrete.circulation import detached
from formulations.discrete.part import Part, default_pairs
from formulations.discrete.problem import Problem
from formulations.discrete.relaxation import Relaxation, UnboundedError, relax
from mdp_models.core import notes
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.language import say
from mdp_models.core.notes import Note
from mdp_models.core.sparse import SparseMDP

# Caps on work, since a search can grow exponentially. One that is cut short still gives a bound.
MOST_BRANCHES = 2_000
_MOST_MILP_NODES = 2_000
# The search stops within half the gap that a proof allows, which leaves room for rounding. A new
# policy must win by half of that again, so that rounding does not decide a tie.
_CLOSE_ENOUGH = MOST_GAP / 2
_CLEARLY_BETTER = MOST_GAP / 4


class _OpenBranch(NamedTuple):
    """The policies that use only the ``allowed`` pairs. Branches sort by bound, then by number."""

    bound: float
    number: int
    allowed: Bools
    start: Ints | None  # the parent's best pairs, from which iteration starts


class Search:
    """The branch and bound of one problem, which can be run in stages.

    Attributes:
        best: The best policy so far that meets the limits.
    """

    def __init__(self, problem: Problem, method: str) -> None:
        self.problem = problem
        self._method = method
        self.best: Candidate | None = None
        self._solver_cost: float | None = None
        self._fallbacks: tuple[Note, ...] = ()
        self._notes: tuple[Note, ...] = ()
        self._offered: set[bytes] = set()
        self._elsewhere = default_pairs(problem.mdp)
        self._settled_bound = math.inf  # the least bound of the branches that need no splitting
        self._explored = 0
        everything = np.ones(problem.mdp.pair_count, dtype=bool)
        self._open = [_OpenBranch(-math.inf, 0, everything, None)]  # a heap, least bound first

    @property
    def bound(self) -> float:
        """A cost that no deterministic policy within the limits beats."""
        return min(self._settled_bound, self._open[0].bound if self._open else math.inf)

    @property
    def candidate(self) -> Candidate | None:
        """The best policy so far, with the search's bound and notes."""
        if self.best is None:
            return None
        found = replace(self.best, bound=self.bound, solver_cost=self._solver_cost)
        return replace(found, notes=self._notes, fallbacks=self._fallbacks)

    def start_from_milp(self) -> None:
        """Take the policy that HiGHS proposes, if it finds one."""
        from formulations.discrete.occupation_lp import add_one_action, build_lp
        from formulations.lp.highs import Program

        problem = self.problem
        mdp = problem.mdp
        lp = build_lp(problem)
        add_one_action(lp, problem)
        program = Program(lp, problem.effort)
        if not program.search(problem.deadline, most_nodes=_MOST_MILP_NODES):
            return
        self._solver_cost = program.objective * lp.cost_scale
        pairs = mdp.best_pairs(-program.values(lp.chosen.values()))
        # The MILP's choice is arbitrary in states without occupation. It must not keep the process
        # from ending, nor, for an average, from reaching the states that have occupation.
        if mdp.is_undiscounted:
            is_endless = may_not_end(mdp, mdp.certain(pairs) > 0)
            pairs = np.where(is_endless, self._elsewhere, pairs)
        self._offer(pairs)
        occupied = mdp.by_state(program.values(lp.occupation.values())) > 0
        if mdp.is_average and occupied.any():
            self._offer(np.where(occupied, pairs, route_to(mdp, occupied, pairs)))

    def run(self, most_branches: int, to_beat: float = math.inf) -> None:
        """Branch until the best policy is proven, or no policy here can cost under ``to_beat``."""
        while self._open and self._explored < most_branches and self._is_worthwhile(to_beat):
            self._explored += 1
            progress.report(say("branch {number:,}", number=self._explored))
            branch = heapq.heappop(self._open)
            self._explore(branch.allowed, branch.start)

    def _is_worthwhile(self, to_beat: float) -> bool:
        """Whether an open branch could beat both the best policy so far and ``to_beat``."""
        least = self._open[0].bound
        if self.best and least >= self.best.cost - _CLOSE_ENOUGH * self.best.proof.size:
            return False
        return least < to_beat

    def _explore(self, allowed: Bools, start: Ints | None) -> None:
        """Find a branch's best mixture and try its policies. Split the branch if they disagree."""
        part = Part.among(self.problem.mdp, allowed)
        if part is None:
            return
        branch = part.narrowed(self.problem)
        in_whole = np.flatnonzero(part.kept)  # each of the branch's pairs, as the whole numbers it
        if start is not None:
            # Keep the parent's pair in each state where it is still allowed.
            start = branch.mdp.best_pairs(-part.whole.certain(start)[part.kept])
        # Once policy iteration has had to help, the method that stalled is not tried again.
        uses_own_method = self._method != "lp" and not self._fallbacks
        method = self._method if uses_own_method else "policy_iteration"
        try:
            relaxed = relax(branch, method, start)
        except UnboundedError as error:
            on_cycle = _avoidable_pair(branch.mdp, error.cycle)
            self._branch(part, in_whole[on_cycle], -math.inf, None)
            return
        if relaxed is None:
            return
        if uses_own_method:
            self._fallbacks = relaxed.fallbacks
        self._notes = self._notes or relaxed.notes
        for rule in relaxed.rules:
            is_new_best = self._offer(part.whole_pairs(rule, self._elsewhere))
            if is_new_best and self._method == "lp":
                self._fallbacks = (notes.LP_REPLACED,)
        disputed = _disputed_pair(branch.mdp, relaxed)
        if disputed is None:
            self._settled_bound = min(self._settled_bound, relaxed.bound)
        else:
            self._branch(part, in_whole[disputed], relaxed.bound, in_whole[relaxed.pairs])

    def _branch(self, part: Part, pair: int, bound: float, start: Ints | None) -> None:
        """Open two branches: one that must use a pair in its state, and one that must not."""
        for side, allowed in enumerate(_split(part.whole, part.kept, pair)):
            number = 2 * self._explored + side
            heapq.heappush(self._open, _OpenBranch(bound, number, allowed, start))

    def _offer(self, pairs: Ints) -> bool:
        """Keep a policy if it meets the limits and is clearly the best so far, and say so."""
        if pairs.tobytes() in self._offered:
            return False
        self._offered.add(pairs.tobytes())
        found = Candidate.unproven(self.problem, self.problem.mdp.certain(pairs))
        to_beat = math.inf
        if self.best:
            to_beat = self.best.cost - _CLEARLY_BETTER * self.best.proof.size
        is_better = found.proof.keeps_limits and found.cost < to_beat
        if is_better:
            self.best = found
        return is_better


def _disputed_pair(mdp: SparseMDP, relaxed: Relaxation) -> int | None:
    """Return the busiest pair of the state where the mixed policies disagree most."""
    if mdp.is_undiscounted:
        cycle = detached(mdp, relaxed.occupation)
        if cycle.any():
            return _avoidable_pair(mdp, cycle)
    flow = relaxed.occupation + relaxed.passage
    busiest = mdp.best_pairs(-flow)
    flow[busiest] = 0
    dissent = mdp.by_state(flow)  # each state's flow through its other actions
    return int(busiest[dissent.argmax()]) if dissent.any() else None


def _avoidable_pair(mdp: SparseMDP, cycle: Bools) -> int:
    """Return a pair of a cycle whose state has another. One has, since every state can end."""
    has_choice = np.bincount(mdp.pair_states) > 1
    return int((cycle & has_choice[mdp.pair_states]).argmax())


def _split(mdp: SparseMDP, allowed: Bools, pair: int) -> tuple[Bools, Bools]:
    """Return the pairs that are left if a pair is fixed in its state, and if it is forbidden."""
    is_pair = np.arange(mdp.pair_count) == pair
    is_elsewhere = mdp.pair_states != mdp.pair_states[pair]
    return allowed & (is_pair | is_elsewhere), allowed & ~is_pair
