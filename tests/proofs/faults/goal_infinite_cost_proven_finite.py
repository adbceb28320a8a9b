"""With discount_factor=1, a limit that only an endless cost can keep must be refused."""

import pytest

import infra_mdp as im

wait, go = [[1, 0], [0, 1]], [[0, 1], [0, 1]]
model = im.MDP.from_arrays(
    [wait, go],
    costs=[[1, 1], [0, 0]],
    measures={"use": [[0, 1], [0, 0]]},
    discount_factor=1,
    initial=[1, 0],
)
for method in ("lp", "policy_iteration", "value_iteration"):
    for policy in ("randomized", "deterministic"):
        with pytest.raises(im.InfeasibleError) as refusal:
            im.solve(model, [im.Limit("use", at_most=0.995)], method, policy=policy)
        assert refusal.value.best_attainable == 1  # every way to the goal uses exactly 1
