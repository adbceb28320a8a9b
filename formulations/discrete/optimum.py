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
from mdp_models.core.limits import Limit, blame
from mdp_models.core.outcome import Option, Outcome, Solution

_POLICY_WORDS = {
    "randomized": "policy",
    "deterministic": "deterministic policy",
    "threshold": "threshold rule",
}
_SAME_COST = 1e-10
_BRANCHES_FOR_THE_TABLE, _FEW_BRANCHES = 30, 5
_PAIRS_OF_A_CHEAP_MILP = 100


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
        self.options, self.request = options, request
        self._threshold_rules = threshold_rules
        self._solvers = [RandomizedSolver(request.method) for _ in options]
        self._effort = Effort()

    def solve(self, limits: Sequence[Limit]) -> Solution:
        """Return the best policy, or raise InfeasibleError with the best attainable level."""
        if (solution := self.find(limits)) is None:
            policies = _POLICY_WORDS[self.request.policy]
            raise blame(limits, lambda limit, *rest: self.extreme(limit.measure, *rest), policies)
        return solution

    def find(self, limits: Sequence[Limit]) -> Solution | None:
        """Return the best policy, or None if the limits cannot be met."""
        self._effort = Effort()
        problems = [self._problem(option, limits) for option in self.options]
        rules = [self._best_rule(k, problem) for k, problem in enumerate(problems)]
        floor = math.inf
        if self.request.policy == "threshold":
            if not any(self._rule_chains):
                raise ModelError("this model has no threshold rules: use policy='deterministic'")
            found = rules
        elif self.request.policy == "deterministic" and limits:
            found, floor = self._best_deterministic(problems)
        else:
            found = [
                each.solve(problem) for each, problem in zip(self._solvers, problems, strict=True)
            ]
        if (chosen := _cheapest(found)) is None:
            return None
        pairs = zip(self.options, found, strict=True)
        best_rule = _cheapest(rules)
        return Solution(
            best=self._certified(found, chosen, floor),
            method=self.request.method,
            limits=tuple(limits),
            by_option=[(option, each.outcome(option) if each else None) for option, each in pairs],
            threshold_rule=best_rule.outcome(self.options[rules.index(best_rule)])
            if best_rule
            else None,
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
            mdp, problem = option.mdp, self._problem(option, limits)
            for chain in chains:
                if (proof := problem.proof(chain.occupation, -math.inf)).keeps_limits:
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
        searches: list[tuple[float, int]] = []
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
            search = Search(problems[k], self.request.method)
            to_beat = min((each.cost for each in found if each), default=math.inf)
            is_cheap = problems[k].mdp.pair_count <= _PAIRS_OF_A_CHEAP_MILP
            if self.request.method == "lp" and (least < to_beat or is_cheap):
                search.start_from_milp()
            if least < to_beat:
                search.run(MOST_BRANCHES, to_beat)
            if self.request.method != "lp" or search.best is None:
                search.run(_BRANCHES_FOR_THE_TABLE if is_cheap else _FEW_BRANCHES)
            bound = max(least, search.bound)
            found[k], floor = (
                search.candidate and replace(search.candidate, bound=bound),
                min(floor, bound),
            )
        if floor < math.inf and not any(found):
            raise SolverError(
                f"no deterministic policy within the limits was found in {MOST_BRANCHES:,} "
                "branches, though one may exist: loosen a limit, or use policy='randomized'"
            )
        return found, floor

    @cached_property
    def _rule_chains(self) -> list[list[Chain]]:
        return [
            [checked_chain(x.mdp, x.mdp.certain(pairs)) for pairs in self._threshold_rules(x)]
            for x in self.options
        ]

    def _best_rule(self, index: int, problem: Problem) -> Candidate | None:
        prices = np.zeros(len(problem.rows))
        rules = (Candidate(problem, chain, -math.inf, prices) for chain in self._rule_chains[index])
        feasible = (rule for rule in rules if rule.proof.keeps_limits)
        best = min(feasible, key=lambda rule: rule.cost, default=None)
        return best and replace(best, bound=best.cost).noting(notes.THRESHOLDS_ENUMERATED)

    def _certified(
        self, found: Sequence[Candidate | None], chosen: Candidate, floor: float
    ) -> Outcome:
        """Make the certificate hold for the choice among options, not only within the chosen."""
        option, rivals = self.options[found.index(chosen)], [each for each in found if each]
        # An option that HiGHS took for cheaper was ruled out by whatever corrected it.
        misled = (x for x in rivals if x.solver_cost is not None and x.solver_cost < chosen.cost)
        fallbacks = (*chosen.fallbacks, *(note for each in misled for note in each.fallbacks))
        best = replace(chosen, bound=min(floor, *(x.bound for x in rivals)), fallbacks=fallbacks)
        if self.request.policy != "randomized" and chosen.problem.rows:
            best = best.noting(notes.STEPWISE)
        if best.proof.is_optimal and not all(each.proof.is_optimal for each in rivals):
            best = best.noting(notes.UNPROVEN_OPTIONS)
        return best.outcome(option, self.request.solved_by(bool(fallbacks)))


def _least_of_mixtures(problem: Problem) -> float | None:
    smaller = Part.of(problem.mdp).narrowed(problem)
    try:
        relaxed = relax(smaller, "policy_iteration")
    except UnboundedError:
        return -math.inf
    return float(smaller.mdp.costs @ relaxed.occupation) if relaxed else None


def _least_of_rules(problem: Problem) -> float | None:
    search = Search(problem, "policy_iteration")
    search.run(MOST_BRANCHES)
    found = search.candidate
    return found.cost if found and found.proof.is_optimal else None


def _least_level(costs: Sequence[float | None], sign: int) -> float | None:
    least = min((cost for cost in costs if cost is not None), default=None)
    return None if least is None else sign * least


def _cheapest(candidates: Sequence[Candidate | None]) -> Candidate | None:
    """Return the first candidate of least cost, so that rounding never decides a tie."""
    found = [candidate for candidate in candidates if candidate]
    least = min((candidate.cost for candidate in found), default=0.0)
    return next((each for each in found if each.cost <= least + _SAME_COST * abs(least)), None)
