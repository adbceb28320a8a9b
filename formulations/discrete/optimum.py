"""The best policy over a set of options, for one method and one class of policy.

This is the entry for a family that builds its own MDPs::

    optimizer = OptionSolver([Option(mdp)], request)
    solution = optimizer.solve(request.limits)      # again with other levels: the LP is reused
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from formulations.common.certifier.chain import Chain
from formulations.common.certifier.figures import checked_chain
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.discrete.candidate import Candidate
from formulations.discrete.deterministic import MOST_BRANCHES, Search
from formulations.discrete.part import Part
from formulations.discrete.problem import Problem, limit_rows
from formulations.discrete.randomized import RandomizedSolver
from formulations.discrete.relaxation import UnboundedError, relax
from formulations.discrete.stationary import NoStationaryPolicyError
from mdp_models.core import notes
from mdp_models.core.arrays import Ints
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say, term
from mdp_models.core.limits import ANY_POLICY, Limit, blame
from mdp_models.core.outcome import Option, Outcome, Solution

_POLICY_WORDS = {
    "randomized": ANY_POLICY,
    "deterministic": term("deterministic policy"),
    "threshold": term("threshold rule"),
}
_TIED_COST = 1e-10  # a relative difference above rounding, and well inside a proof's gap
# An option that cannot win is searched only briefly, to give the table of options a policy for it.
# These affect that table and the time taken, never the best policy.
_BRANCHES_FOR_THE_TABLE = 30  # for a small problem
_FEW_BRANCHES = 5  # for a larger one
_PAIRS_OF_A_CHEAP_MILP = 100  # the most pairs that count as small


ThresholdRules: TypeAlias = Callable[[Option], Iterable[Ints]]


def no_rules(option: Option) -> Iterable[Ints]:
    """Stand in for a model without threshold rules."""
    return ()


class OptionSolver:
    """Solves the options under given limits, reusing what it can when only levels move."""

    def __init__(
        self,
        options: Sequence[Option],
        request: Request,
        threshold_rules: ThresholdRules = no_rules,
    ) -> None:
        if request.minimize is not None:
            options = [replace(each, mdp=each.mdp.optimizing(request.minimize)) for each in options]
        self.options = options
        self.request = request
        self._threshold_rules = threshold_rules
        self._solvers = [RandomizedSolver(request.method) for _ in options]
        self._effort = Effort()

    def solve(self, limits: Sequence[Limit]) -> Solution:
        """Return the best policy, or raise InfeasibleError with the best attainable level."""

        def nearest(limit: Limit, sign: int, given: Sequence[Limit]) -> float | None:
            return self.extreme(limit.measure, sign, given)

        solution = self.find(limits)
        if solution is None:
            raise blame(limits, nearest, _POLICY_WORDS[self.request.policy])
        return solution

    def find(self, limits: Sequence[Limit]) -> Solution | None:
        """Return the best policy, or None if the limits cannot be met."""
        self._effort = Effort()
        problems = [self._problem(option, limits) for option in self.options]
        rules = [self._best_rule(k, problem) for k, problem in enumerate(problems)]
        floor = math.inf  # a bound for the options in which a search found no policy
        if self.request.policy == "threshold":
            if not any(self._rule_chains):
                raise ModelError(
                    say("this model has no threshold rules: use policy='deterministic'")
                )
            found = rules
        elif self.request.policy == "deterministic" and limits:
            found, floor = self._best_deterministic(problems)
        else:
            found = [
                each.solve(problem) for each, problem in zip(self._solvers, problems, strict=True)
            ]
        if (chosen := _cheapest(found)) is None:
            return None
        best = self._certified(found, chosen, floor)
        by_option = [
            (option, candidate.outcome(option) if candidate else None)
            for option, candidate in zip(self.options, found, strict=True)
        ]
        threshold_rule = None
        if best_rule := _cheapest(rules):
            threshold_rule = best_rule.outcome(self.options[rules.index(best_rule)])
        return Solution(
            best=best,
            method=self.request.method,
            limits=tuple(limits),
            by_option=by_option,
            threshold_rule=threshold_rule,
            iterations=self._effort.iterations,
            timings=dict(self._effort.timings),
        )

    def extreme(self, measure: str, sign: int, given: Sequence[Limit]) -> float | None:
        """Return the least (sign 1) or greatest level of a measure, if the limits can be met."""
        options = [
            replace(each, mdp=each.mdp.optimizing(measure, maximize=sign < 0))
            for each in self.options
        ]
        problems = [self._problem(option, given) for option in options]
        if self.request.policy == "randomized":
            return _least_level([_least_of_mixtures(x) for x in problems], sign)
        request = replace(self.request, minimize=None)
        try:
            solution = OptionSolver(options, request, self._threshold_rules).find(given)
        except UnboundedError:  # Only a policy that mixes can circle for a while and then leave.
            return _least_level([_least_of_rules(x) for x in problems], sign)
        return solution.best.objective if solution else None

    def rule_steps(self, measure: str, limits: Sequence[Limit]) -> list[tuple[float, float]]:
        """Return the level and objective of each threshold rule that beats all of lower level."""
        points = []
        for option, chains in zip(self.options, self._rule_chains, strict=True):
            mdp = option.mdp
            problem = self._problem(option, limits)
            for chain in chains:
                proof = problem.proof(chain.occupation, -math.inf)
                if proof.keeps_limits:
                    points.append((mdp.level(mdp.measures[measure], chain.occupation), proof.cost))
        steps: list[tuple[float, float]] = []
        for level, cost in sorted(points):
            if not steps or cost < steps[-1][1]:
                steps.append((level, cost))
        return [(level, self.options[0].mdp.sign * cost) for level, cost in steps]

    def _problem(self, option: Option, limits: Sequence[Limit]) -> Problem:
        rows = limit_rows(option.mdp, limits)
        return Problem(option.mdp, rows, self.request.deadline, self._effort)

    def _best_deterministic(
        self, problems: Sequence[Problem]
    ) -> tuple[list[Candidate | None], float]:
        """Return each option's best policy, and a bound that covers options without one."""
        found: list[Candidate | None] = [None] * len(problems)
        # The best mixed policy bounds an option's cost, and settles it if it happens not to mix.
        searches: list[tuple[float, int]] = []  # (that bound, the option's index)
        for k, problem in enumerate(problems):
            least = -math.inf
            with suppress(NoStationaryPolicyError):
                if (mixed := self._solvers[k].solve(problem)) is None:
                    continue
                if mixed.proof.is_optimal and np.isin(mixed.chain.probabilities, (0, 1)).all():
                    found[k] = replace(mixed, prices=np.zeros(len(problem.rows)))
                    continue
                least = mixed.bound
            searches.append((least, k))
        floor = math.inf
        for least, k in sorted(searches):
            to_beat = min((each.cost for each in found if each), default=math.inf)
            search = self._searched(problems[k], least, to_beat)
            bound = max(least, search.bound)
            floor = min(floor, bound)
            if candidate := search.candidate:
                found[k] = replace(candidate, bound=bound)
        if floor < math.inf and not any(found):
            raise SolverError(
                say(
                    "no deterministic policy within the limits was found in {branches:,} "
                    "branches, though one may exist: loosen a limit, or use policy='randomized'",
                    branches=MOST_BRANCHES,
                )
            )
        return found, floor

    def _searched(self, problem: Problem, least: float, to_beat: float) -> Search:
        """Search an option fully if its bound, ``least``, lets it win. Else search it briefly."""
        search = Search(problem, self.request.method)
        may_win = least < to_beat
        is_cheap = problem.mdp.pair_count <= _PAIRS_OF_A_CHEAP_MILP
        if self.request.method == "lp" and (may_win or is_cheap):
            search.start_from_milp()
        if may_win:
            search.run(MOST_BRANCHES, to_beat)
        if self.request.method != "lp" or search.best is None:
            search.run(_BRANCHES_FOR_THE_TABLE if is_cheap else _FEW_BRANCHES)
        return search

    @cached_property
    def _rule_chains(self) -> list[list[Chain]]:
        """For each option, the chain of each of its threshold rules."""
        return [
            [checked_chain(x.mdp, x.mdp.certain(pairs)) for pairs in self._threshold_rules(x)]
            for x in self.options
        ]

    def _best_rule(self, index: int, problem: Problem) -> Candidate | None:
        """Return an option's cheapest threshold rule within the limits, if it has one."""
        prices = np.zeros(len(problem.rows))
        rules = (Candidate(problem, chain, -math.inf, prices) for chain in self._rule_chains[index])
        feasible = (rule for rule in rules if rule.proof.keeps_limits)
        best = min(feasible, key=lambda rule: rule.cost, default=None)
        if best is None:
            return None
        return replace(best, bound=best.cost).noting(notes.THRESHOLDS_ENUMERATED)

    def _certified(
        self, found: Sequence[Candidate | None], chosen: Candidate, floor: float
    ) -> Outcome:
        """Make the certificate hold for the choice among options, not only within the chosen."""
        option = self.options[found.index(chosen)]
        rivals = [each for each in found if each]
        # An option that HiGHS took for cheaper was ruled out by whatever corrected it.
        fallbacks = chosen.fallbacks
        for rival in rivals:
            if rival.solver_cost is not None and rival.solver_cost < chosen.cost:
                fallbacks += rival.fallbacks
        bound = min(floor, *(rival.bound for rival in rivals))
        best = replace(chosen, bound=bound, fallbacks=fallbacks)
        if self.request.policy != "randomized" and chosen.problem.rows:
            best = best.noting(notes.STEPWISE)
        if best.proof.is_optimal and not all(each.proof.is_optimal for each in rivals):
            best = best.noting(notes.UNPROVEN_OPTIONS)
        return best.outcome(option, self.request.solved_by(bool(fallbacks)))


def _least_of_mixtures(problem: Problem) -> float | None:
    """Return the least cost of any mixture of policies within the limits, if there is one."""
    smaller = Part.of(problem.mdp).narrowed(problem)
    try:
        relaxed = relax(smaller, "policy_iteration")
    except UnboundedError:
        return -math.inf
    return float(smaller.mdp.costs @ relaxed.occupation) if relaxed else None


def _least_of_rules(problem: Problem) -> float | None:
    """Return the least cost of a deterministic policy within the limits, if it can be proven."""
    search = Search(problem, "policy_iteration")
    search.run(MOST_BRANCHES)
    found = search.candidate
    return found.cost if found and found.proof.is_optimal else None


def _least_level(costs: Sequence[float | None], sign: int) -> float | None:
    """Turn the least of the options' costs back into a level of the measure."""
    least = min((cost for cost in costs if cost is not None), default=None)
    return None if least is None else sign * least


def _cheapest(candidates: Sequence[Candidate | None]) -> Candidate | None:
    """Return the first candidate of least cost, so that rounding never decides a tie."""
    found = [candidate for candidate in candidates if candidate]
    least = min((candidate.cost for candidate in found), default=0.0)
    return next((each for each in found if each.cost <= least + _TIED_COST * abs(least)), None)
