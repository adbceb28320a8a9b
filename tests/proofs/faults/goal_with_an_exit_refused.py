"""A state where one can stay for free is a goal, though another action leads out of it."""

import infra_mdp as im

right, left = [[0, 1, 0], [0, 0, 1], [0, 0, 1]], [[1, 0, 0], [1, 0, 0], [0, 1, 0]]
costs = [[1, 1], [1, 1], [0, 1]]
model = im.MDP.from_arrays([right, left], costs, discount_factor=1, initial=[1, 0, 0])
assert abs(im.solve(model).objective - 2) < 1e-9
assert abs(im.evaluate(model, [0, 0, 0]).objective - 2) < 1e-9
assert im.simulate(model, [0, 0, 0]).objective == 2
