"""With discount_factor=1, the total must be right even if the goal is rare."""

import infra_mdp as im

chance = 2.0**-40  # so that the row is exact in binary
moves = [[[1 - chance, chance], [0, 1]]]
model = im.MDP.from_arrays(moves, [1, 0], discount_factor=1, initial=[1, 0])
for method in ("lp", "policy_iteration", "value_iteration"):
    result = im.solve(model, method=method)
    assert abs(result.objective * chance - 1) < 1e-12
    assert result.certificate.proven_optimal
assert abs(im.evaluate(model, [0, 0]).objective * chance - 1) < 1e-12
