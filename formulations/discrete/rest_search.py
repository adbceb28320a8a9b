"""The best policy where one may rest for ever, in the model's own actions.

Under limits, the best flow may both rest in a place and go on from it, which a stationary policy
cannot do. The search then branches on a state in the way: either it rests, or it never does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations.common.certifier.proof import MOST_GAP, finest
from formulations.common.family import Request
from formulations.discrete.candidate import Candidate
from formulations.discrete.optimum import OptionSolver, ThresholdRules
from formulations.discrete.part import Part
from formulations.discrete.rest import Resting, Settled, free_pairs
from formulations.discrete.stationary import NoStationaryPolicyError
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say, translated
from mdp_models.core.limits import Limit
from mdp_models.core.outcome import Option, Outcome, Solution

_MOST_BRANCHES = 200  # a cap on time, since each is a whole solve


def resting_in(option: Option, limited: Iterable[str]) -> Resting | None:
    """Return where a policy may rest, as the objective and the limited measures decide."""
    if not option.may_rest:
        return None
    mdp = option.mdp
    resting = Resting(mdp, free_pairs(mdp, [mdp.objective, *limited]))
    return resting if resting.states.size else None


def solver_for(
    options: Sequence[Option], request: Request, rules: ThresholdRules, traded: Iterable[str] = ()
) -> OptionSolver:
    """Return a solver for the request's limits, and for any on the ``traded`` measures."""
    plain = OptionSolver(options, request, rules)
    limited = [*(limit.measure for limit in request.limits), *traded]
    resting = resting_in(plain.options[0], limited)
    return _RestingSolver(resting, replace(request, minimize=None)) if resting else plain


def with_policy(solution: Solution, settled: Settled) -> Solution:
    """Give a solution's proof to the policy that has the same flow in the model's own actions."""
    found = solution.best
    lifted = settled.outcome()
    if not _is_as_cheap(lifted, found):
        # A state can rest only because its chance of anything better underflows.
        raise SolverError(
            say(
                "the best policy could not be put in the model's own actions without losing its "
                "proof: look for vanishingly small probabilities, or give each place to rest an "
                "action that leads to a goal"
            )
        )
    best = replace(lifted, certificate=found.certificate, shadow_prices=found.shadow_prices)
    return replace(solution, best=best, by_option=[(best.option, best)])


class _Branch(NamedTuple):
    resting: Resting
    solution: Solution


class _RestingSolver(OptionSolver):
    """Solves with rest as an action, and answers without it."""

    def __init__(self, resting: Resting, request: Request) -> None:
        super().__init__([Option(resting.lowered)], request)
        self._resting = resting

    def find(self, limits: Sequence[Limit]) -> Solution | None:
        if (relaxed := super().find(limits)) is None:
            return None
        found = self._search(relaxed, limits) if limits else _Branch(self._resting, relaxed)
        if found is None:
            return None
        resting, solution = found
        # Without limits, all states of a component have one value, so if one rests they all can.
        return with_policy(solution, resting.lifted(solution.best, spare_busy=bool(limits)))

    def _search(self, relaxed: Solution, limits: Sequence[Limit]) -> _Branch | None:
        """Take the cheapest branch, and the newest among equals, until one has no conflict."""
        may_mix = self.request.policy == "randomized"
        waiting = [_Branch(self._resting, relaxed)]
        for _ in range(_MOST_BRANCHES):
            if not waiting:
                break
            waiting.sort(key=lambda each: -each.solution.best.cost)
            branch = waiting.pop()
            state = branch.resting.conflict(branch.solution.best)
            if state is not None:
                waiting += self._split(branch.resting, state, limits)
            elif branch.solution is relaxed:
                return branch
            elif not may_mix:
                rivals = [each.solution.best for each in (branch, *waiting)]
                return self._bounded(branch, rivals, limits)
            elif _is_as_cheap(branch.solution.best, relaxed.best):
                return self._bounded(branch, [relaxed.best], limits)
            else:
                raise _not_attained(relaxed.best)
        if waiting:
            raise SolverError(
                say(
                    "no place to rest within the limits was settled in {branches:,} branches: "
                    "loosen a limit, or give each such place an action that leads to a goal",
                    branches=_MOST_BRANCHES,
                )
            )
        if may_mix:
            raise _not_attained(relaxed.best)
        return None

    def _split(self, resting: Resting, state: int, limits: Sequence[Limit]) -> Iterator[_Branch]:
        """Yield the best flow in which a state rests, and the best in which it never does."""
        forced = replace(resting, forced=[*resting.forced, state])
        barred = replace(resting, barred=[*resting.barred, state])
        for each in (forced, barred):
            if not np.isin(list(each.forced), each.states).all():
                continue
            if not Part.among(each.lowered, np.ones(each.lowered.pair_count, dtype=bool)):
                continue  # No policy is sure to finish.
            try:
                solution = OptionSolver([Option(each.lowered)], self.request).find(limits)
            except NoStationaryPolicyError:  # No policy attains this branch's best flow.
                continue
            if solution:
                yield _Branch(each, solution)

    def _bounded(
        self, branch: _Branch, rivals: Sequence[Outcome], limits: Sequence[Limit]
    ) -> _Branch:
        """Make a branch's certificate hold outside it, by the weakest bound among some rivals."""
        best = branch.solution.best
        sign = best.option.mdp.sign
        stated = [each.certificate.bound for each in rivals]
        bound = min(-np.inf if each is None else sign * each for each in stated)
        proof = Candidate.unproven(self._problem(best.option, limits), best.probabilities).proof
        certificate = replace(proof, bound=bound).certificate(
            sign,
            flow_residual=best.certificate.flow_residual,
            notes=best.certificate.notes,
            solved_by=best.certificate.solved_by,
        )
        best = replace(best, certificate=certificate, shadow_prices=rivals[0].shadow_prices)
        return branch._replace(solution=replace(branch.solution, best=best))


def _is_as_cheap(found: Outcome, relaxed: Outcome) -> bool:
    costs = found.option.mdp.costs
    size = max(float(np.abs(costs) @ found.occupation), finest(costs))
    return found.cost <= relaxed.cost + MOST_GAP * size


def _not_attained(relaxed: Outcome) -> NoStationaryPolicyError:
    return NoStationaryPolicyError(
        say(
            "no stationary policy attains the best {objective}, {level:,.6g}: it takes both "
            "going on from a place and, at other times, resting there for ever. Use "
            "policy='deterministic', or add an action that leads from there to a goal",
            objective=translated(relaxed.option.mdp.objective),
            level=relaxed.objective,
        )
    )
