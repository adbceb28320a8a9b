"""What backs a policy that the search chose: exact figures, a certificate and shadow prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from formulations.common.certifier.figures import checked_chain
from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.discrete import candidate
from formulations.discrete.problem import Problem, limit_rows
from formulations.noisy.search import IntervalBest, best_rules
from mdp_models.core import notes
from mdp_models.core.outcome import Outcome
from mdp_models.core.result import Certificate

# A limit is eased by this share of its level: little enough to give a slope, and far more than the
# margin that the search keeps inside a limit.
NUDGE = 1e-5


def evaluated(found: IntervalBest, request: Request) -> Outcome:
    """Return the exact figures of an interval's best policy."""
    option, probabilities = found.survey.chain(found.controller)
    option = replace(option, mdp=option.mdp.optimizing(request.minimize or "cost"))
    return candidate.evaluate(option, checked_chain(option.mdp, probabilities))


def certificate(best: Outcome, found: Sequence[IntervalBest], request: Request) -> Certificate:
    """Recheck the limits on the exact chain, and say what is and is not proven."""
    solved_by: tuple[str, ...]
    bound = min(each.bound for each in found)
    if request.policy == "history":
        solved_by = (request.method, "search")
        note = notes.WITH_MEMORY
    elif request.policy == "randomized":
        solved_by = ("search",)
        note = notes.RULE_ON_RATINGS
    else:
        solved_by = ("enumeration",)
        note = notes.RULES_ENUMERATED
        bound = best.cost  # every rule of the class was tried

    mdp = best.option.mdp
    problem = Problem(mdp, limit_rows(mdp, request.limits), request.deadline, Effort())
    proof = problem.proof(best.occupation, bound)
    if not proof.keeps_limits:
        raise proof.unverified()
    checked = proof.certificate(
        flow_residual=best.certificate.flow_residual, solved_by=solved_by, notes=notes.worded(note)
    )
    if request.policy == "randomized":  # a local search gives no bound
        return replace(checked, bound=None, duality_gap=None)
    return checked


def shadow_prices(chosen: IntervalBest, request: Request) -> dict[str, float]:
    """Return the slope of the best rule's cost as each limit is eased a little."""
    prices = {}
    for limit in request.limits:
        prices[limit.name] = 0.0
        for sign, level in limit.sides():
            step = sign * NUDGE * (abs(level) or NUDGE)
            eased = limit.moved({**dict(limit.sides()), sign: level + step})
            limits = [eased if each is limit else each for each in request.limits]
            (nearby,) = best_rules([chosen.survey], request, limits)
            change = min(nearby.cost - chosen.cost, 0)  # easing a limit cannot truly cost more
            prices[limit.name] += change / step
    return prices
