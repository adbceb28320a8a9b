"""The referee itself: it agrees with closed forms and with SciPy, and it catches lies."""

from dataclasses import replace

import numpy as np
import pytest
from gmpy2 import mpq
from scipy.optimize import linprog

import infra_mdp as im
from tests.referee import judge
from tests.referee.algebra import minimise
from tests.referee.drawing import Case, call
from tests.referee.goals import GoalProcess
from tests.referee.random_mdps import exact_policy, exact_process

STAY, SWAP = [[1.0, 0.0], [0.0, 1.0]], [[0.0, 1.0], [1.0, 0.0]]


def two_states(moving_cost=0.0, level=0.5, discount=None, initial=(1.0, 0.0)):
    """State 0 is free but loaded, and state 1 costs 1."""
    keywords = {
        "transitions": [STAY, SWAP],
        "costs": [[0.0, moving_cost], [1.0, 1.0 + moving_cost]],
        "measures": {"load": [[1.0, 1.0], [0.0, 0.0]]},
        "initial": list(initial),
    }
    process = exact_process(keywords, discount)
    return Case(
        source=call("im.MDP.from_arrays", **keywords, discount_factor=discount),
        processes=[process],
        sign=1,
        limits=[im.Limit("load", at_most=level)],
        policy="randomized",
        read_policy=lambda policy: (process, exact_policy(process, policy)),
    )


def raising(error):
    def solve(*arguments, **keywords):
        raise error

    return solve


@pytest.mark.parametrize("seed", range(20))
def test_the_exact_simplex_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    costs, rows, bounds = (
        rng.integers(-5, 6, 6),
        rng.integers(-3, 4, (3, 6)),
        rng.integers(-2, 3, 3),
    )
    theirs = linprog(costs, rows, bounds, np.ones((2, 6)), [1, 1])
    ours = minimise(
        [mpq(cost) for cost in costs.tolist()],
        [([mpq(1)] * 6, mpq(1))] * 2,
        [(list(map(mpq, a)), mpq(b)) for a, b in zip(rows.tolist(), bounds.tolist(), strict=True)],
    )
    assert (ours is not None) == theirs.success
    assert ours is None or float(ours[0]) == pytest.approx(theirs.fun)


def test_the_optimum_of_a_closed_form():
    assert judge.exact_optimum(two_states(level=0.25), slack=0)[0] == mpq(3, 4)
    # Two discounted steps in all, of which 1.5 may be loaded.
    assert judge.exact_optimum(two_states(level=1.5, discount=0.5), slack=0)[0] == mpq(1, 2)
    assert judge.exact_optimum(two_states(level=0.9, discount=0.5)) is None


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (two_states(moving_cost=1.0), judge.NEEDS_MEMORY),
        (two_states(moving_cost=0.0), judge.WRONG),
        (two_states(moving_cost=1.0, initial=(0.5, 0.5)), judge.WRONG),
        (two_states(moving_cost=1.0, level=-1), judge.WRONG),
    ],
)
def test_a_claim_that_memory_is_needed_is_decided(case, verdict):
    solve = raising(im.SolverError("no stationary policy was found"))
    assert judge.judge(case, "lp", solve).kind == verdict


def test_lies_are_caught():
    case = two_states(level=1.5, discount=0.5)
    honest = im.solve(case.model(), case.limits)
    dearer, looser = (im.solve(case.model(), im.Limit("load", at)) for at in (1.4999, 1.5001))
    proof = honest.certificate
    lies = {
        "the objective is given as": replace(honest, objective=0.50001),
        "load is given as": replace(honest, metrics={**honest.metrics, "load": 1.49}),
        "is called optimal": replace(dearer, certificate=proof),
        "which breaks": looser,
        "is beaten by": replace(honest, certificate=replace(proof, bound=0.50001)),
    }
    assert judge.judge(case, "lp").kind == judge.RIGHT
    for reason, lie in lies.items():
        assert reason in judge.judge(case, "lp", lambda *_, lie=lie, **__: lie).reason
    assert "called infeasible" in judge.judge(case, "lp", raising(im.InfeasibleError(""))).reason
    assert judge.judge(case, "lp", raising(im.SolverError("too hard"))).kind == judge.REFUSED


def to_a_goal(detour, limits):
    """State 1 can circle for a gain of 1 and a load of 1. The way through it costs ``detour``."""
    direct, other = [[0.0, 0.0, 1.0]] * 3, [[0.0, 1.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
    keywords = {
        "transitions": [direct, other],
        "costs": [[0.0, detour], [0.0, -1.0], [0.0, 0.0]],
        "measures": {"load": [[0.0, 0.0], [0.0, 1.0], [0.0, 0.0]]},
        "initial": [1.0, 0.0, 0.0],
    }
    process = GoalProcess.of(exact_process(keywords, 1), [x.measure for x in limits])
    return Case(
        source=call("im.MDP.from_arrays", **keywords, discount_factor=1),
        processes=[process],
        sign=1,
        limits=limits,
        policy="randomized",
        read_policy=lambda policy: (process, exact_policy(process, policy)),
    )


def test_claims_about_a_cycle_on_the_way_to_a_goal_are_decided():
    limits = [im.Limit("load", at_most=4)]
    cases = to_a_goal(0.0, limits), to_a_goal(1.0, limits), to_a_goal(0.0, [])
    assert [judge.exact_optimum(case, slack=0)[0] for case in cases[:2]] == [-4, -4]

    def verdicts(error):
        return [judge.judge(case, "lp", raising(error)).kind for case in cases]

    wrong = judge.WRONG
    assert verdicts(im.SolverError("no stationary policy")) == [wrong, judge.NOT_ATTAINED, wrong]
    assert verdicts(im.ModelError("the cost is unbounded")) == [wrong, wrong, judge.UNBOUNDED]
    assert verdicts(im.ModelError("it is unbounded: no policy is sure to end")) == [wrong] * 3
    assert verdicts(im.InfeasibleError("")) == [wrong] * 3
