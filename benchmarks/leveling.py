"""The leveling solvers against the full LP, and how they grow. The paper's case.

The least variance at the mean of the theta = 0.5 rule, at N = 100. Ours is the whole public
call, with its global search. The baseline is told the right target, and formulates and solves one
full occupation LP.

Growth: the least mean at the variance of the theta = 0.5 rule, by LP, each in a new process.

Four grades, N = 50, under a variance limit: the LP against the default, policy iteration.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import infra_mdp as im
from benchmarks.harness import Figure, in_fresh_process, timed

_MATRIX = [[0.90, 0.05, 0.05], [0, 0.85, 0.15], [0, 0, 1]]
_FOUR_GRADES = [[0.9, 0.06, 0.03, 0.01], [0, 0.88, 0.09, 0.03], [0, 0, 0.85, 0.15], [0, 0, 0, 1]]


def run() -> Iterator[Figure]:
    yield from _against_full_lp(_paper(100))
    yield from _four_grades()
    for facilities in (100, 300, 1_000):
        megabytes, seconds = in_fresh_process(_solve_seconds, facilities)
        yield Figure(f"N = {facilities:,}: seconds by LP", seconds)
        yield Figure(f"N = {facilities:,}: peak MB", megabytes, at_most=2_000)


def _paper(facilities: int) -> im.LevelingModel:
    law = im.MarkovDeterioration(_MATRIX)
    return im.LevelingModel(facilities=facilities, deterioration=law, repair_costs=[0, 1, 1])


def _against_full_lp(model: im.LevelingModel) -> Iterator[Figure]:
    mean = im.evaluate(model, im.ThetaRule(0.5)).objective
    limit = im.MeanCostLimit(mean)
    theirs, full = timed(lambda: im.solve(im.formulate(model, limit, "variance", target=mean)))
    for method, target in (("lp", 20), ("policy_iteration", None)):
        ours, result = timed(partial(im.solve, model, limit, method, minimize="variance"), 3)
        np.testing.assert_allclose(result.objective, full.objective, rtol=1e-5)
        what, readings = f"N = 100: the full LP's time / {method}", f"{theirs:.3g} s, {ours:.3g} s"
        yield Figure(what, theirs / ours, at_least=target, readings=readings)


def _four_grades() -> Iterator[Figure]:
    law = im.MarkovDeterioration(_FOUR_GRADES)
    model = im.LevelingModel(facilities=50, deterioration=law, repair_costs=[0, 1, 1, 1])
    solve = partial(im.solve, model, im.VarianceLimit(1.2))
    seconds, result = timed(solve)
    assert result.certificate.proven_optimal
    yield Figure("Four grades, N = 50: seconds by default", seconds, readings=result.method)
    lp_seconds, by_lp = timed(partial(solve, "lp"))
    assert by_lp.certificate.proven_optimal
    assert by_lp.certificate.solved_by == ("lp",)
    np.testing.assert_allclose(by_lp.objective, result.objective, rtol=1e-7)
    what, readings = "Four grades, N = 50: lp / default", f"{lp_seconds:.3g} s, {seconds:.3g} s"
    yield Figure(what, lp_seconds / seconds, at_most=4, readings=readings)


def _solve_seconds(facilities: int) -> float:
    model = _paper(facilities)
    limit = im.VarianceLimit(im.evaluate(model, im.ThetaRule(0.5)).metrics["variance"])
    return timed(lambda: im.solve(model, limit))[0]
