"""Merely reporting a measure must not change the least cost."""

import math

import infra_mdp as im

cheap, dear = [[0, 1, 0], [0, 1, 0], [0, 0, 1]], [[0, 0, 1], [0, 1, 0], [0, 0, 1]]
model = im.MDP.from_arrays(
    [cheap, dear],
    [[1, 9], [0, 0], [0, 0]],
    measures={"risk": [0, 1, 0]},
    discount_factor=1,
    initial=[1, 0, 0],
)
result = im.solve(model)
assert (result.objective, result.metrics["risk"]) == (1, math.inf)
assert im.solve(model, im.Limit("risk", 1000)).objective == 9
