"""Small random MDPs, and their answers by trying every policy with dense algebra."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

import infra_mdp as im

METHODS = ("lp", "policy_iteration", "value_iteration")
SHAPES = ("dense", "sparse", "ties", "unreachable", "periodic", "multichain")


@dataclass
class Sample:
    transitions: np.ndarray
    costs: np.ndarray
    measures: dict
    initial: np.ndarray
    discount: float | None

    def model(self, scale=1.0):
        return im.MDP.from_arrays(
            self.transitions,
            self.costs * scale,
            discount_factor=self.discount,
            initial=self.initial,
            measures=self.measures,
        )

    def visits(self, policy):
        """The matrix that turns costs by state into values (or gains) by state."""
        chain = np.einsum("sa,ast->st", policy, self.transitions)
        identity = np.eye(len(chain))
        if self.discount is not None:
            return np.linalg.inv(identity - self.discount * chain)
        limit = (identity + chain) / 2
        for _ in range(70):
            limit = limit @ limit
            limit /= limit.sum(axis=1, keepdims=True)
        return limit

    def levels(self, policy):
        """The cost, then each measure, of a policy given as [state][action]."""
        occupation = (self.initial @ self.visits(policy))[:, None] * policy
        return np.array([(occupation * v).sum() for v in (self.costs, *self.measures.values())])

    def policies(self):
        states, actions = self.costs.shape
        return [np.eye(actions)[list(c)] for c in itertools.product(range(actions), repeat=states)]

    def table(self):
        return np.array([self.levels(policy) for policy in self.policies()])


def random_sample(seed, shape, discount, states=4, actions=3):
    rng = np.random.default_rng(seed)
    weights = rng.random((actions, states, states)) + 0.01
    initial = np.full(states, 1 / states)
    if shape in ("sparse", "ties", "multichain"):
        kept = rng.random(weights.shape) < (0.1 if shape == "multichain" else 0.3)
        weights *= kept | np.eye(states, dtype=bool)[rng.integers(states, size=(actions, states))]
    if shape == "multichain":
        weights[:, 0] = np.eye(states)[0]
    if shape == "unreachable":
        weights[:, :, -1] = 0
        initial = np.eye(states)[0]
    if shape == "periodic":
        weights *= np.add.outer(np.arange(states), np.arange(states)) % 2
    costs, risk, wear = rng.random((3, states, actions))
    if shape == "ties":
        weights = (weights > 0) * 1.0
        costs, risk, wear = rng.integers(3, size=(3, states, actions)) * 1.0
    transitions = weights / weights.sum(axis=2, keepdims=True)
    return Sample(transitions, costs, {"risk": risk, "wear": wear}, initial, discount)


def best_mixture(table, levels):
    """The least cost over mixtures of all policies, with the first measures at most ``levels``."""
    scale = np.abs(table).max(axis=0) + 1e-300
    count = len(levels)
    answer = linprog(
        table[:, 0] / scale[0],
        A_ub=(table / scale)[:, 1 : 1 + count].T,
        b_ub=levels / scale[1 : 1 + count],
        A_eq=np.ones((1, len(table))),
        b_eq=[1],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return answer.fun * scale[0] if answer.status == 0 else None


def best_pair(table, level):
    """The least cost under one limit, from every pair of policies on either side of it."""
    within, over = table[table[:, 1] <= level], table[table[:, 1] > level]
    share = (level - within[:, 1, None]) / (over[:, 1] - within[:, 1, None])
    mixed = within[:, 0, None] + share * (over[:, 0] - within[:, 0, None])
    return min(within[:, 0].min(), mixed.min(initial=np.inf))


def best_single(table, levels):
    meets = (table[:, 1 : 1 + len(levels)] <= levels + 1e-10 * np.abs(levels) + 1e-14).all(axis=1)
    return table[meets, 0].min() if meets.any() else None
