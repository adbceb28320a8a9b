"""The general solvers, on random MDPs (5 actions, 10 successors) and on a bridge of components.

Our times are whole default ``solve`` calls, with the certificate and the Result. QuantEcon's are
``DiscreteDP.solve`` at a discount factor of 0.99 with epsilon 1e-6, after its compilation. Its
modified policy iteration is its fastest here: a sparse factorisation of this size does not finish.
Storm's are its default check of the long-run average. No time includes stating the model,
which is when we find the bridge's like rows; the readings give that time too.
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


def bridge_pairs(components: int) -> dict[str, Any]:
    """Each component is in one of 7 grades, and at most one of them is repaired in a year."""
    rng, grades = np.random.default_rng(0), 7
    conditions = np.indices((grades,) * components).reshape(components, -1)
    ageing = sparse.csr_array(np.ones((1, 1)))
    for _ in range(components):
        declines = np.append(rng.uniform(0.05, 0.3, grades - 1), 0)
        ageing = sparse.kron(ageing, np.diag(1 - declines) + np.diag(declines[:-1], 1), "csr")
    ageing.eliminate_zeros()
    is_repaired = np.eye(components + 1, components, k=-1, dtype=bool)
    after = np.where(is_repaired[:, :, None], 0, conditions)
    damage = (rng.uniform(0.5, 1.5, components) @ after**2.0).T
    work = np.append(0, rng.uniform(20, 60, components))
    rows = np.ravel_multi_index(after.transpose(1, 2, 0), (grades,) * components).ravel()
    return {
        "states": np.arange(grades**components).repeat(components + 1),
        "actions": np.tile(np.arange(components + 1), grades**components),
        "transitions": ageing[rows],
        "costs": (damage + work).ravel(),
    }


def against_quantecon(name: str, pairs: dict[str, Any], goal: float | None) -> Iterator[Figure]:
    from quantecon.markov import DiscreteDP

    stating, model = timed(partial(im.MDP.from_pairs, **pairs, discount_factor=DISCOUNT))
    ours, result = timed(partial(im.solve, model), 5)
    peer = DiscreteDP(
        -pairs["costs"], pairs["transitions"], DISCOUNT, pairs["states"], pairs["actions"]
    )
    solve = partial(peer.solve, "mpi", epsilon=ACCURACY, max_iter=10_000)
    solve()
    runs = {k: timed(partial(solve, k=k), 3) for k in (5, 10, 20, 40)}
    best = min(runs, key=lambda k: runs[k][0])
    yield Figure(
        f"{name}: QuantEcon's best time / our default call",
        runs[best][0] / ours,
        at_least=1.3,
        goal=goal,
        readings=f"{result.method} {ours:.3f} s (stating {stating:.2f} s); "
        f"modified policy iteration, k={best}, {runs[best][0]:.3f} s",
    )
    assert result.certificate.proven_optimal
    np.testing.assert_allclose(result.values, -runs[best][1].v, rtol=0, atol=ACCURACY)


def against_storm(name: str, pairs: dict[str, Any]) -> Iterator[Figure]:
    import stormpy
    from stormpy import datastructures, models

    moves, count = pairs["transitions"].tocoo(), pairs["states"][-1] + 1
    builder = datastructures.SparseMatrixBuilder(
        force_dimensions=False, has_custom_row_grouping=True
    )
    firsts = np.searchsorted(pairs["states"], np.arange(count)).tolist()
    builder.add_next_values(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), firsts)
    labels = models.StateLabeling(count)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    costs = models.SparseRewardModel(optional_state_action_reward_vector=pairs["costs"].tolist())
    peer = models.SparseMdp(models.SparseModelComponents(builder.build(), labels, {"c": costs}))
    (question,) = stormpy.parse_properties("Rmin=? [LRA]")
    theirs, answer = timed(lambda: stormpy.model_checking(peer, question).get_value(0), 3)
    ours, result = timed(partial(im.solve, im.MDP.from_pairs(**pairs)), 5)
    assert result.certificate.proven_optimal
    np.testing.assert_allclose(result.objective, answer, rtol=1e-5)
    yield Figure(
        f"{name}, average cost: Storm's time / our default call",
        theirs / ours,
        at_least=3,
        readings=f"{result.method} {ours:.3f} s; Storm {theirs:.3f} s",
    )


def structured_lp() -> Iterator[Figure]:
    model = im.MDP.from_pairs(**bridge_pairs(4), discount_factor=DISCOUNT)
    seconds, result = timed(partial(im.solve, model, method="lp"), 2)
    assert result.certificate.solved_by == ("lp",)
    yield Figure("Bridge of 2,401 states: seconds by LP", seconds)


def follow_ups() -> Figure:
    case = im.read_case("deck", {"model.follow_up_cost": 4, "solve.policy": "deterministic"})
    seconds, result = timed(case.solve)
    assert result.certificate.proven_optimal
    return Figure("The deck case, deterministic with follow-ups: seconds", seconds)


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
    state = partial(im.MDP.from_pairs, **pairs, discount_factor=DISCOUNT)
    ours, result = timed(lambda: im.solve(state(), method="lp"), 3)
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
    problems = {
        "Random, 100,000 states": (random_pairs(100_000), 2),
        "Bridge of 16,807 states": (bridge_pairs(5), None),
    }
    for name, (pairs, goal) in problems.items():
        yield from against_quantecon(name, pairs, goal)
        yield from against_storm(name, pairs)
    yield from structured_lp()
    yield follow_ups()
    yield from memory()
    yield from against_linprog()
