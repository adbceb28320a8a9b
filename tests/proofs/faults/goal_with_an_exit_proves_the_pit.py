"""A dear pit that cannot be left must not beat a goal that has an exit."""

import infra_mdp as im

right = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
left = [[0, 0, 0, 1], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
costs = [[1, 100], [1, 1], [0, 1], [0, 0]]
model = im.MDP.from_arrays([right, left], costs, discount_factor=1, initial=[1, 0, 0, 0])
result = im.solve(model)
assert abs(result.objective - 2) < 1e-9
assert result.certificate.proven_optimal
