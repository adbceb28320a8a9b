"""Judges what the public ``solve`` says about a case against the exact answer."""

import math
from typing import NamedTuple

from gmpy2 import mpq

import infra_mdp as im
from tests.referee import goals, optimum
from tests.referee.algebra import ZERO

RIGHT, NEEDS_MEMORY, NOT_PROVEN = "right", "needs memory", "not proven"
UNBOUNDED, NOT_ATTAINED = "unbounded", "not attained"
REFUSED, WRONG = "refused", "wrong"
VERDICTS = (RIGHT, NEEDS_MEMORY, UNBOUNDED, NOT_ATTAINED, NOT_PROVEN, REFUSED, WRONG)

# A figure may be off by this share of its terms, and by a trace of its measure's least amount.
ACCURACY = mpq(1, 10**6)
TRACE = mpq(1, 10**12)
# A solver need not find a policy that meets a limit by less than this share of its terms.
MARGIN = mpq(1, 10**9)
# A cycle that gains less than the first share of its terms must be taken to cancel, and one that
# gains more than the second must not.
SURELY_CANCELS, SURELY_GAINS = mpq(1, 10**14), mpq(1, 10**13)
TIME_LIMIT = 10


class Verdict(NamedTuple):
    kind: str
    reason: str = ""


def judge(case, method, solve=im.solve):
    """Solve a case by one method, and say whether every claim of the answer is true."""
    try:
        asked = {"method": method, "policy": case.policy, "minimize": case.minimize}
        result = solve(case.model(), case.limits, time_limit=TIME_LIMIT, **asked)
    except im.InfeasibleError as error:
        return _verdict(_faults_of_infeasibility(case, error), Verdict(RIGHT))
    except im.InfraMDPError as error:
        if _is_to_a_goal(case) and "is unbounded" in str(error):
            return _verdict(_faults_of_being_unbounded(case, error), Verdict(UNBOUNDED))
        if _is_to_a_goal(case) and "no stationary policy" in str(error):
            return _verdict(_faults_of_not_being_attained(case), Verdict(NOT_ATTAINED))
        if "no stationary policy" in str(error):
            return _verdict(_faults_of_needing_memory(case), Verdict(NEEDS_MEMORY))
        return Verdict(REFUSED, str(error))
    except Exception as error:
        return Verdict(WRONG, f"it crashed with {error!r}")
    certificate = result.certificate
    unproven = Verdict(NOT_PROVEN, f"the gap is {certificate.duality_gap}")
    return _verdict(
        _faults(case, result), Verdict(RIGHT) if certificate.proven_optimal else unproven
    )


def exact_optimum(case, slack=-MARGIN):
    """Return (cost, process, occupation) of the best policy in the case's class, or None."""
    found = []
    for process in case.processes:
        rows = optimum.limit_rows(process, case.limits, slack)
        if case.policy == "randomized" and _is_to_a_goal(case):
            best = goals.best_flow(process, case.sign, rows, _tilt(case, rows))
        elif case.policy == "randomized":
            best = optimum.best_mixture(process, case.sign, rows)
        else:
            best = optimum.best_single(process, _occupations(case, process), case.sign, rows)
        if best is not None:
            found.append((case.sign * process.figure(process.objective, best), process, best))
    return min(found, key=lambda each: each[0], default=None)


def gains_without_end(case, slack=-MARGIN, tilt=SURELY_GAINS):
    """Whether policies that may mix, and that reach the goal within the limits, have no infimum."""
    if not _is_to_a_goal(case):
        return False
    (process,) = case.processes
    rows = optimum.limit_rows(process, case.limits, slack)
    return goals.is_unbounded(process, case.sign, rows, tilt)


def _tilt(case, rows):
    """Return the share by which to raise the costs, where a cycle gains by rounding alone."""
    return SURELY_GAINS if goals.is_unbounded(case.processes[0], case.sign, rows, ZERO) else ZERO


def _is_to_a_goal(case):
    return isinstance(case.processes[0], goals.GoalProcess)


def _occupations(case, process):
    if case.policy == "threshold":
        return [process.occupation(rule) for rule in case.threshold_rules(process)]
    return process.deterministic_occupations


def _verdict(faults, otherwise):
    reason = "; ".join(faults)
    return Verdict(WRONG, reason) if reason else otherwise


def _tolerance(process, measure, occupation):
    amounts = [abs(pair.amounts[measure]) for pair in process.pairs if pair.amounts[measure]]
    size = process.figure(measure, occupation, size=True)
    return ACCURACY * size + TRACE * min(amounts, default=1)


def _misstated(what, stated, process, measure, occupation):
    true = process.figure(measure, occupation)
    tolerance = _tolerance(process, measure, occupation)
    if not math.isfinite(stated) or abs(mpq(stated) - true) > tolerance:
        yield f"{what} is given as {stated:.10g}, but is {float(true):.10g}"


def _faults(case, result):
    process, policy = case.read_policy(result.policy)
    if not process.ends(policy):
        yield "the policy may never reach the goal"
        return
    if gains_without_end(case):
        yield "there is an answer, but a cycle gains without end"
        return
    occupation, objective = process.occupation(policy), process.objective
    if case.policy != "randomized" and any(share != 1 for share in policy.values()):
        yield "the policy mixes actions"
    if case.policy == "threshold" and not any(
        rule.keys() <= policy.keys() for rule in case.threshold_rules(process)
    ):
        yield "the policy is no threshold rule"

    yield from _misstated("the objective", result.objective, process, objective, occupation)
    for measure in process.pairs[0].amounts:
        stated = result.metrics[measure]
        endless = process.endless_total(policy, measure) if _is_to_a_goal(case) else None
        if endless is None:
            yield from _misstated(measure, stated, process, measure, occupation)
        elif str(float(stated)) != str(endless):
            yield f"{measure} is given as {stated:.10g}, but is {endless}"
    for state, value in zip(case.valued_states, result.values.tolist(), strict=False):
        yield from _faults_of_value(case, process.starting_at(state), policy, state, value)

    for limit in case.limits:
        level = process.figure(limit.measure, occupation)
        tolerance = _tolerance(process, limit.measure, occupation)
        too_high = limit.at_most is not None and level > mpq(limit.at_most) + tolerance
        too_low = limit.at_least is not None and level < mpq(limit.at_least) - tolerance
        if too_high or too_low:
            yield f"the policy's {limit.measure} is {float(level):.10g}, which breaks {limit}"
    yield from _faults_of_certificate(case, result.certificate, process, occupation)


def _faults_of_value(case, process, policy, state, value):
    what, objective = f"the value of state {state}", process.objective
    if process.ends(policy):
        yield from _misstated(what, value, process, objective, process.occupation(policy))
    elif case.sign * value != math.inf:
        yield f"{what} is given as {value:.10g}, but the policy may never end from there"
    elif process.deterministic_occupations:
        yield f"{what} is given as infinite, but some policy is sure to end from there"


def _faults_of_certificate(case, certificate, process, occupation):
    if (best := exact_optimum(case)) is None:
        return
    least, best_process, best_occupation = best
    objective, shown = process.objective, f"{float(case.sign * least):.10g}"
    tolerance = max(
        _tolerance(process, objective, occupation),
        _tolerance(best_process, objective, best_occupation),
    )
    attained = process.figure(objective, occupation)
    if certificate.proven_optimal and case.sign * attained > least + tolerance:
        yield f"{float(attained):.10g} is called optimal, but the best is {shown}"
    if certificate.bound is None:
        if certificate.proven_optimal:
            yield "the proof has no bound"
    elif not case.sign * certificate.bound <= least + tolerance:
        yield f"the bound {certificate.bound:.10g} is beaten by {shown}"


def _faults_of_infeasibility(case, error):
    if gains_without_end(case):
        yield "called infeasible, but a cycle gains without end within the limits"
    elif (best := exact_optimum(case)) is not None:
        yield f"called infeasible, but a policy attains {float(case.sign * best[0]):.10g}"
    elif len(case.limits) == 1 and error.best_attainable is not None:
        (limit,) = case.limits
        sign, measure = 1 if limit.at_least is None else -1, limit.measure
        process, nearest = min(
            ((process, x) for process in case.processes for x in _occupations(case, process)),
            key=lambda each: sign * each[0].figure(measure, each[1]),
        )
        stated = error.best_attainable
        yield from _misstated(f"the best attainable {measure}", stated, process, measure, nearest)


def _faults_of_being_unbounded(case, error):
    can_end = bool(case.processes[0].deterministic_occupations)
    if "no policy is sure" in str(error):
        if can_end:
            yield "no policy is said to be sure to end, but one is"
    elif not any(gains_without_end(case, slack, SURELY_CANCELS) for slack in (ZERO, MARGIN)):
        yield "called unbounded, but no cycle gains without end"


def _faults_of_not_being_attained(case):
    process = case.processes[0].as_typed()
    rows = optimum.limit_rows(process, case.limits)
    if case.policy != "randomized" or gains_without_end(case):
        yield "an infimum is said not to be attained, where there is no such thing"
    elif (best := exact_optimum(case, slack=0)) is None:
        yield "an infimum is said not to be attained, but no policy meets the limits"
    elif goals.is_attained(process, case.sign, rows):
        yield f"{float(case.sign * best[0]):.10g} is said not to be attained, but it is"


def _faults_of_needing_memory(case):
    if case.policy != "randomized" or not case.processes[0].is_average:
        yield "memory is said to be needed, where it never is"
    elif (best := exact_optimum(case, slack=0)) is None:
        if exact_optimum(case, slack=ACCURACY) is None:
            yield "memory is said to be needed, but no policy at all meets the limits"
    elif any(
        optimum.stationary_policy_attains(
            process, case.sign, optimum.limit_rows(process, case.limits), best[0]
        )
        for process in case.processes
    ):
        shown = f"{float(case.sign * best[0]):.10g}"
        yield f"memory is said to be needed, but a stationary policy attains {shown}"
