"""The general solvers on random MDPs: 5 actions, 10 successors, discount factor 0.99.

Our times are whole ``solve`` calls, with the certificate and the Result. QuantEcon's
are ``DiscreteDP.solve`` with epsilon 1e-6, after its compilation. Neither includes stating the
model. Its policy iteration is left out: a sparse factorisation at 100,000 scattered states does not
finish. Its value iteration is timed once, and everything else at the best of three.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import infra_mdp as im
from benchmarks.harness import Figure, allocated_megabytes, timed

ACTIONS, SUCCESSORS, DISCOUNT, ACCURACY = 5, 10, 0.99, 1e-6
ITERATIONS = ("policy_iteration", "value_iteration")


def random_pairs(states: int) -> dict[str, Any]:
    rng, pairs = np.random.default_rng(0), states * ACTIONS
    gaps = rng.integers(1, states // SUCCESSORS, (pairs, SUCCESSORS))
    successors = np.sort((rng.integers(states, size=(pairs, 1)) + gaps.cumsum(axis=1)) % states)
    chances = rng.dirichlet(np.ones(SUCCESSORS), pairs)
    starts = np.arange(pairs + 1, dtype=np.int32) * SUCCESSORS
    rows = chances.ravel(), successors.ravel().astype(np.int32), starts
    return {
        "states": np.repeat(np.arange(states), ACTIONS),
        "actions": np.tile(np.arange(ACTIONS), states),
        "transitions": sparse.csr_array(rows, shape=(pairs, states)),
        "costs": rng.random(pairs),
    }


def against_quantecon() -> Iterator[Figure]:
    from quantecon.markov import DiscreteDP

    pairs = random_pairs(100_000)
    model = im.MDP.from_pairs(**pairs, discount_factor=DISCOUNT)
    ours = {method: timed(partial(im.solve, model, method=method), 3) for method in ITERATIONS}
    peer = DiscreteDP(
        -pairs["costs"], pairs["transitions"], DISCOUNT, pairs["states"], pairs["actions"]
    )
    solve = partial(peer.solve, epsilon=ACCURACY, max_iter=10_000)
    solve("mpi")
    theirs = {
        f"modified policy iteration, k={k}": timed(partial(solve, "mpi", k=k), 3)
        for k in (5, 10, 20)
    }
    theirs["value iteration"] = timed(partial(solve, "vi"))
    our_best, their_best = (min(runs, key=lambda name: runs[name][0]) for runs in (ours, theirs))
    yield Figure(
        "100,000 states: QuantEcon's best time / our best",
        theirs[their_best][0] / ours[our_best][0],
        at_least=1,
        readings=", ".join(f"{name} {seconds:.2f} s" for name, (seconds, _) in ours.items())
        + f"; QuantEcon's {their_best} {theirs[their_best][0]:.2f} s",
    )
    difference = np.abs(ours[our_best][1].values + theirs[their_best][1].v).max()
    yield Figure("100,000 states: largest difference in value", difference, at_most=ACCURACY)


def memory() -> Iterator[Figure]:
    def peak(states: int) -> float:
        pairs = random_pairs(states)
        state = partial(im.MDP.from_pairs, **pairs, discount_factor=DISCOUNT)
        return allocated_megabytes(lambda: im.solve(state(), method="policy_iteration"))

    small, large = peak(10_000), peak(100_000)
    yield Figure(
        "Memory to state and solve, for 10 times the nonzeros",
        large / small,
        at_most=11,
        readings=f"{small:.0f} MB, {large:.0f} MB",
    )


def against_linprog() -> Iterator[Figure]:
    states = 1_000
    pairs = random_pairs(states)
    im.solve(im.MDP.from_pairs(**random_pairs(50), discount_factor=DISCOUNT))  # imports Pyomo
    ours, result = timed(lambda: im.solve(im.MDP.from_pairs(**pairs, discount_factor=DISCOUNT)), 3)
    leaving = sparse.kron(sparse.eye_array(states), np.ones((1, ACTIONS)))
    flow = {
        "A_eq": leaving - DISCOUNT * pairs["transitions"].T,
        "b_eq": np.full(states, 1 / states),
    }
    theirs, answer = timed(lambda: linprog(pairs["costs"], **flow, method="highs-ds"))
    yield Figure(
        "1,000 states: linprog highs-ds time / our LP, building included",
        theirs / ours,
        at_least=8,
        readings=f"{theirs:.1f} s, {ours:.2f} s",
    )
    difference = abs(result.objective / answer.fun - 1)
    yield Figure("1,000 states: relative difference in objective", difference, at_most=ACCURACY)


def run() -> Iterator[Figure]:
    yield from against_quantecon()
    yield from memory()
    yield from against_linprog()
